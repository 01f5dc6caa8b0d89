"""Lay a report out for reading, in a terminal or as an HTML fragment."""

from __future__ import annotations

import html
import math
import textwrap
from typing import TYPE_CHECKING, NamedTuple

from timemetric._checks.arrays import number
from timemetric._checks.text import printable
from timemetric._metrics.catalogue import METRICS

if TYPE_CHECKING:
    from timemetric._report import Contrast, Estimate, FollowUp, Report

_WIDTH = 100
_MOST_MODELS = 12
_MOST_NOTES = 20

# The label of each name in the `metric` column, and whether it is a part of the row above.
LABELS = {metric.name: (metric.label, False) for metric in METRICS.values()} | {
    name: (label, True) for metric in METRICS.values() for name, label in metric.parts
}


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def summary(report: Report) -> list[str]:
    """Who was evaluated, and how the intervals were made."""
    cohort, settings = report.cohort, report.settings
    cases = dict(cohort.events).get(settings.cause, 0)
    competing = cohort.subjects - cohort.censored - cases
    counts = f"{cases:,} events"
    if competing:
        counts += f" of cause {settings.cause}, {competing:,} competing"
    lines = [f"{cohort.subjects:,} subjects: {counts}, {cohort.censored:,} censored."]
    intervals = f"In brackets: {100 * settings.level:.6g}% confidence intervals"
    if report._uncertainty == "analytic":
        lines.append(f"{intervals}, analytic.")
    elif report._uncertainty == "bootstrap":
        replicates = f"{settings.bootstrap:,} bootstrap replicates"
        lines.append(f"{intervals}, from {replicates} with seed {settings.seed}.")
    return lines


def tables(report: Report, models: list[str]) -> list[Table]:
    """For each horizon, the estimates of `models`, and then their contrasts."""
    made = []
    for follow_up in report.cohort.follow_up:
        estimates = [row for row in report._estimates if row.horizon == follow_up.horizon]
        made.append(_estimates(estimates, follow_up, models))
        contrasts = [row for row in report._contrasts if row.horizon == follow_up.horizon]
        made.append(_contrasts(contrasts, follow_up.horizon, models))
    return [table for table in made if table.rows]


def model_names(report: Report) -> list[str]:
    return list(dict.fromkeys(row.model for row in report._estimates))


def as_text(report: Report) -> str:
    shown, notes = _abridged(report)
    blocks = ["\n".join(summary(report)), *map(_text_table, shown)]
    if notes:
        wrapper = textwrap.TextWrapper(_WIDTH, initial_indent="- ", subsequent_indent="  ")
        blocks.append("\n".join(["Notes", *(wrapper.fill(printable(note)) for note in notes)]))
    return "\n\n".join(blocks)


def as_html(report: Report) -> str:
    def cells(tag: str, texts: list[str]) -> str:
        style = "text-align:left;white-space:pre"
        row = "".join(f'<{tag} style="{style}">{html.escape(text)}</{tag}>' for text in texts)
        return f"<tr>{row}</tr>"

    shown, notes = _abridged(report)
    parts = [f"<p>{html.escape(' '.join(summary(report)))}</p>"]
    for title, header, rows in shown:
        caption = (
            f'<caption style="caption-side:top;text-align:left">{html.escape(title)}</caption>'
        )
        body = "".join(cells("td", row) for row in rows)
        parts.append(
            f"<table>{caption}<thead>{cells('th', header)}</thead><tbody>{body}</tbody></table>"
        )
    parts.append(f"<ul>{''.join(f'<li>{html.escape(note)}</li>' for note in notes)}</ul>")
    # The classes keep Jupyter from reading dollar signs in a name as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _abridged(report: Report) -> tuple[list[Table], list[str]]:
    models, notes = model_names(report), list(report.notes[:_MOST_NOTES])
    if len(report.notes) > _MOST_NOTES:
        notes.append(f"{len(report.notes) - _MOST_NOTES:,} more notes are in .notes.")
    if len(models) > _MOST_MODELS:
        notes.append(f"{len(models) - _MOST_MODELS:,} more models are in .to_frame().")
    return tables(report, models[:_MOST_MODELS]), notes


def _label(metric: str) -> str:
    label, is_part = LABELS[metric]
    if is_part:
        return f"  {label}"
    return label if METRICS[metric].higher_is_better else f"{label} (lower is better)"


def _with_interval(value: float, lower: float, upper: float, sign: str = "") -> str:
    if math.isnan(value):
        return "undefined"
    shown = f"{value:{sign}z.3f}"
    return shown if math.isnan(lower) or lower == upper else f"{shown} ({lower:z.3f}, {upper:z.3f})"


def _estimates(rows: list[Estimate], follow_up: FollowUp, models: list[str]) -> Table:
    cells = {(r.metric, r.model): _with_interval(r.value, r.lower, r.upper) for r in rows}
    return Table(
        f"Horizon {number(follow_up.horizon)}: {follow_up.cases:,} cases by then, "
        f"{follow_up.at_risk:,} still at risk",
        ["", *models],
        [
            [_label(metric), *(cells.get((metric, model), "-") for model in models)]
            for metric in dict.fromkeys(row.metric for row in rows)
        ],
    )


def _contrasts(rows: list[Contrast], horizon: float, models: list[str]) -> Table:
    lines, previous = [], None
    # A repeated horizon repeats its rows.
    for row in {row[:3]: row for row in rows}.values():
        if row.model in models and row.reference in models:
            p_value = "<0.001" if row.p_value < 0.001 else f"{row.p_value:.3f}".replace("nan", "-")
            label = "" if row.metric == previous else LABELS[row.metric][0]
            difference = _with_interval(row.difference, row.lower, row.upper, "+")
            lines.append([label, f"{row.model} - {row.reference}", difference, p_value])
            previous = row.metric
    header = ["", "models", "difference", "p"]
    return Table(f"Differences at horizon {number(horizon)}", header, lines)


def _text_table(table: Table) -> str:
    """Columns that do not fit the width go on below, beside the labels again."""
    labels, *columns = (
        [cell.ljust(max(map(len, column))) for cell in column]
        for column in zip(
            *(map(printable, row) for row in [table.header, *table.rows]), strict=True
        )
    )
    blocks = [labels]
    for column in columns:
        if blocks[-1] is not labels and len(blocks[-1][0]) + 2 + len(column[0]) > _WIDTH:
            blocks.append(labels)
        blocks[-1] = [f"{left}  {cell}" for left, cell in zip(blocks[-1], column, strict=True)]
    body = "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks)
    return f"{table.title}\n{body}"
