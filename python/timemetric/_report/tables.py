"""Lay a report out for reading, in a terminal or as an HTML fragment."""

import html
import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from timemetric._checks.arrays import number
from timemetric._checks.text import printable
from timemetric._metrics import METRICS, metric_of_row
from timemetric._report.records import NULL_MODEL, Cohort, Contents, Contrast, Estimate

_WIDTH = 100
_MOST_MODELS = 12
_MOST_NOTES = 20
_CALIBRATION_TEST = "  Calibration test (L² = 1), p"


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def summary(report: Contents) -> list[str]:
    """Who was evaluated, and how the intervals were made."""
    cohort, settings = report.cohort, report.settings
    cases = dict(cohort.events).get(settings.cause, 0)
    competing = cohort.subjects - cohort.censored - cases
    counts = f"{cases:,} events"
    if competing:
        counts += f" of cause {settings.cause}, {competing:,} competing"
    details, unit = report.details, "start-stop rows" if report.details.start_stop else "subjects"
    unit += " with delayed entry" * (details.delayed_entry and not details.start_stop)
    if details.clusters:
        unit += f" in {details.clusters:,} clusters"
    lines = [f"{cohort.subjects:,} {unit}: {counts}, {cohort.censored:,} censored."]
    if details.folds:
        repeats = f", repeated {details.repeats} times" * (details.repeats != 1)
        lines[0] += f" Cross-validated in {details.folds:,} folds{repeats}."
    intervals = f"In brackets: {100 * settings.level:.6g}% confidence intervals"
    if report._uncertainty == "analytic":
        lines.append(f"{intervals}, analytic.")
    elif report._uncertainty == "bootstrap":
        replicates = f"{settings.bootstrap:,} bootstrap replicates"
        lines.append(f"{intervals}, from {replicates} with seed {settings.seed}.")
    return lines


def tables(report: Contents, models: list[str]) -> list[Table]:
    """For the sample and then each group, at each horizon: the estimates, and the contrasts."""
    made = []
    for group, cohort in [(None, report.cohort), *report.details.groups]:
        for horizon in (row.horizon for row in report.cohort.follow_up):
            where = (horizon, group)
            estimates = [row for row in report._estimates if (row.horizon, row.group) == where]
            contrasts = [row for row in report._contrasts if (row.horizon, row.group) == where]
            within = "" if group is None else f" in {report.details.by or 'group'} {group}"
            title = _title(cohort, horizon, within)
            made.append(Table(title, ["", *models], list(_estimates(estimates, models))))
            title, header = (
                f"Differences at horizon {number(horizon)}{within}",
                ["", "models", "difference", "p"],
            )
            made.append(Table(title, header, list(_contrasts(contrasts, estimates, models))))
    return [table for table in made if table.rows]


def label(row: str, threshold: float | None = None) -> str:
    """What a table calls a name in the `metric` column. A part's label is indented."""
    owner = metric_of_row(row)
    if owner is not None and owner.name != row:
        return f"  {dict(owner.parts.values())[row]}"
    name = row if owner is None else owner.label
    return name if threshold is None else f"{name} at {100 * threshold:.6g}%"


def direction(row: str) -> str:
    """How to read a metric whose highest value is not its best."""
    best = METRICS[row].best if row in METRICS else math.inf
    return "" if best == math.inf else " (lower is better)" if best < 0 else f" (best at {best:g})"


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}".replace("nan", "-")


def model_names(report: Contents) -> list[str]:
    return list(dict.fromkeys(row.model for row in report._estimates))


def as_text(report: Contents) -> str:
    shown, notes = _abridged(report)
    blocks = ["\n".join(summary(report)), *map(_text_table, shown)]
    if notes:
        wrapper = textwrap.TextWrapper(_WIDTH, initial_indent="- ", subsequent_indent="  ")
        blocks.append("\n".join(["Notes", *(wrapper.fill(printable(note)) for note in notes)]))
    return "\n\n".join(blocks)


def as_html(report: Contents) -> str:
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


def _abridged(report: Contents) -> tuple[list[Table], list[str]]:
    models, notes = model_names(report), list(report.notes[:_MOST_NOTES])
    if len(report.notes) > _MOST_NOTES:
        notes.append(f"{len(report.notes) - _MOST_NOTES:,} more notes are in .notes.")
    if len(models) > _MOST_MODELS:
        notes.append(f"{len(models) - _MOST_MODELS:,} more models are in .to_frame().")
    return tables(report, models[:_MOST_MODELS]), notes


def with_interval(value: float, lower: float, upper: float, sign: str = "") -> str:
    if math.isnan(value):
        return "undefined"
    shown = f"{value:{sign}z.3f}"
    return shown if math.isnan(lower) or lower == upper else f"{shown} ({lower:z.3f}, {upper:z.3f})"


def _title(cohort: Cohort, horizon: float, within: str) -> str:
    counts = [f"{cohort.subjects:,} subjects"] * bool(within)
    for row in (row for row in cohort.follow_up if row.horizon == horizon):
        counts += [f"{row.cases:,} cases by then", f"{row.at_risk:,} still at risk"]
    return f"Horizon {number(horizon)}{within}: {', '.join(counts)}"


def _estimates(rows: Sequence[Estimate], models: list[str]) -> Iterator[list[str]]:
    cells = {(row.metric, row.threshold, row.model): row for row in rows}
    # The null model lacks some metrics, so the fullest model sets their order.
    counts = Counter(row.model for row in rows)
    for metric, threshold in dict.fromkeys(
        (row.metric, row.threshold) for row in sorted(rows, key=lambda row: -counts[row.model])
    ):
        own = [cells.get((metric, threshold, model)) for model in models]
        shown = [with_interval(row.value, row.lower, row.upper) if row else "-" for row in own]
        yield [label(metric, threshold) + direction(metric), *shown]
        tests = [row.p_value if row and row.model != NULL_MODEL else math.nan for row in own]
        if metric.startswith("l2") and not all(map(math.isnan, tests)):
            yield [_CALIBRATION_TEST, *map(p_value, tests)]


def _contrasts(
    rows: Iterable[Contrast], estimates: Sequence[Estimate], models: list[str]
) -> Iterator[list[str]]:
    values, previous = {(r.metric, r.threshold, r.model): r.value for r in estimates}, None
    # A repeated horizon repeats its rows.
    for row in {(*row[:3], row.threshold): row for row in rows}.values():
        if row.model in models and row.reference in models:
            name, best = label(row.metric, row.threshold), METRICS[row.metric].best
            difference = with_interval(row.difference, row.lower, row.upper, "+")
            if math.isfinite(best) and abs(row.difference) > 0:
                # The sign alone does not say which model is the better.
                pair = (row.model, row.reference)
                nearer = min(
                    pair, key=lambda model: abs(values[row.metric, row.threshold, model] - best)
                )
                difference += f"; {nearer} is nearer {best:g}"
            first = "" if name == previous else name
            yield [first, f"{row.model} - {row.reference}", difference, p_value(row.p_value)]
            previous = name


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
    return f"{printable(table.title)}\n{body}"
