"""Lay a report out for reading, in a terminal or as an HTML fragment."""

import html
import math
import textwrap
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from timemetric._checks.arrays import number
from timemetric._checks.text import printable
from timemetric._metrics import METRICS, metric_of_row
from timemetric._metrics.metric import Method
from timemetric._report.records import NULL_MODEL, Cohort, Contents, Contrast, Estimate

_WIDTH, _LONG_LABEL = 100, 32
_MOST_MODELS = 12
_MOST_NOTES = 20
_MOST_THRESHOLDS = 5
_MOST_DIFFERENCES = 120
# Up to so many metrics, and thresholds, are all main ones.
_FEW_METRICS, _FEW_THRESHOLDS = 5, 3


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


def method(report: Contents, name: str) -> Method:
    """How the report's metric `name` was computed."""
    metric, settings = METRICS[name], report.settings
    if isinstance(metric.method, Method):
        return metric.method
    options = {key: report._option(name, key, own.default) for key, own in metric.options.items()}
    if not report.details.observed:
        # Release 0.1.0 recorded its two options in the settings alone.
        options |= {key: getattr(settings, key) for key in options.keys() & {"weighting", "method"}}
    competing = any(cause != settings.cause for cause, _ in report.cohort.events)
    return metric.method(**options, competing=competing)


def label(report: Contents, row: str, threshold: float | None = None, named: bool = True) -> str:
    """What a table calls a name in the `metric` column. A part's label is indented."""
    owner = metric_of_row(row)
    if owner is None or owner.name != row:
        return row if owner is None else f"  {dict(owner.parts.values())[row]}"
    name = owner.label if threshold is None else f"{owner.label} at {100 * threshold:.6g}%"
    remarks = [method(report, row).variant, direction(row)] if named else []
    return f"{name} ({'; '.join(filter(None, remarks))})" if any(remarks) else name


def direction(name: str) -> str:
    """How to read a metric whose highest value is not its best."""
    best = METRICS[name].best
    return "" if best == math.inf else "lower is better" if best < 0 else f"best at {best:g}"


def only(report: Contents, keep: Callable[[Any], bool]) -> Contents:
    """The report with those of its estimates and contrasts that `keep` is true of."""
    estimates = tuple(filter(keep, report._estimates))
    models = {row.model for row in estimates}
    contrasts = tuple(row for row in report._contrasts if keep(row) and row.reference in models)
    return Contents(report.cohort, report.settings, (), estimates, contrasts, report.details)


def thinned(report: Contents, most: int) -> Contents:
    """With at most so many of the thresholds, evenly spread."""
    every = thresholds(report)
    kept = {every[round(k * (len(every) - 1) / (most - 1))] for k in range(most) if every}
    return only(report, lambda row: row.threshold is None or row.threshold in kept)


def main(report: Contents) -> Contents:
    """With the few metrics that a summary has room for, and without their parts."""
    names = [name for name in dict.fromkeys(r.metric for r in report._estimates) if name in METRICS]
    if len(names) > _FEW_METRICS:
        names = [name for name in names if METRICS[name].main] or names[:_FEW_METRICS]
    return thinned(only(report, lambda row: row.metric in names), _FEW_THRESHOLDS)


def thresholds(report: Contents) -> list[float]:
    return sorted({row.threshold for row in report._estimates if row.threshold is not None})


def estimates(report: Contents, horizon: float) -> Table:
    """The whole sample's: a row for each metric, and a column for each model."""
    models, rows = model_names(report), []
    for (name, threshold), cells in _cells(report, horizon).items():
        own = [cells.get((model, None)) for model in models]
        rows.append([label(report, name, threshold), *map(_shown, own)])
        owner = metric_of_row(name)
        tests = [row.p_value if row and row.model != NULL_MODEL else math.nan for row in own]
        for output, test in owner.tests.items() if owner else ():
            if owner and owner.rows[output] == name and not all(map(math.isnan, tests)):
                rows.append([f"  {test}, p", *map(p_value, tests)])
    title = f"Horizon {number(horizon)}: {_counts(report.cohort, horizon)}"
    return Table(title, ["", *models], rows)


def subgroups(report: Contents, horizon: float) -> Table:
    """Under each metric, a row for each group. The null model is left out."""
    models, rows = [model for model in model_names(report) if model != NULL_MODEL], []
    groups = report.details.groups
    for (name, threshold), cells in _cells(report, horizon).items() if groups else ():
        rows.append([label(report, name, threshold), *[""] * len(models)])
        for group, _ in groups:
            rows.append([f"  {group}", *(_shown(cells.get((model, group))) for model in models)])
    title = f"By {report.details.by or 'group'} at horizon {number(horizon)}"
    return Table(title, ["", *models], rows)


def differences(report: Contents, horizon: float, group: str | None = None) -> Table:
    where = (horizon, group)
    values = {
        (row.metric, row.threshold, row.model): row.value
        for row in report._estimates
        if (row.horizon, row.group) == where
    }
    # A repeated horizon repeats its rows.
    own = {(*r[:3], r.threshold): r for r in report._contrasts if (r.horizon, r.group) == where}
    rows, previous = [], None
    for row in own.values():
        name = label(report, row.metric, row.threshold, named=False)
        name += f" ({direction(row.metric)})" * math.isfinite(METRICS[row.metric].best)
        pair, p = f"{row.model} - {row.reference}", p_value(row.p_value)
        difference = with_interval(row.difference, row.lower, row.upper, "+")
        rows.append([name * (name != previous), pair, difference, p, _verdict(row, values)])
        previous = name
    width = 4 + any(row[4] for row in rows)
    within = "" if group is None else f" in {report.details.by or 'group'} {group}"
    header = ["", "models", "difference", "p", "first is"][:width]
    title = f"Differences at horizon {number(horizon)}{within}"
    return Table(title, header, [row[:width] for row in rows])


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}".replace("nan", "-")


def model_names(report: Contents) -> list[str]:
    return list(dict.fromkeys(row.model for row in report._estimates))


def as_text(report: Contents) -> str:
    return laid_out(report, *_abridged(report))


def laid_out(report: Contents, shown: Sequence[Table], notes: Sequence[str]) -> str:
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


def with_interval(value: float, lower: float, upper: float, sign: str = "") -> str:
    if math.isnan(value):
        return "undefined"
    # The figures of a rare event would all round to 0.
    form = "z.5f" if 1e-5 < max(abs(value), abs(lower), abs(upper)) < 1e-3 else "z.3f"
    shown = f"{value:{sign}{form}}"
    return (
        shown
        if math.isnan(lower) or lower == upper
        else f"{shown} ({lower:{form}}, {upper:{form}})"
    )


def _abridged(report: Contents) -> tuple[list[Table], list[str]]:
    models, notes = model_names(report), list(report.notes[:_MOST_NOTES])
    kept = thinned(only(report, lambda row: row.model in models[:_MOST_MODELS]), _MOST_THRESHOLDS)
    brief, groups, shown = main(kept), report.details.groups, []
    has_room = sum(row.group is None for row in kept._contrasts) <= _MOST_DIFFERENCES * len(
        report.cohort.follow_up
    )
    for horizon in (row.horizon for row in report.cohort.follow_up):
        sizes = [[name, f"{own.subjects:,}", _counts(own, horizon)] for name, own in groups]
        shown += [estimates(kept, horizon), differences(kept if has_room else brief, horizon)]
        shown.append(Table(f"Groups at horizon {number(horizon)}", ["", "subjects", ""], sizes))
        shown.append(subgroups(brief, horizon))
    for count, what, where in (
        (len(report.notes) - _MOST_NOTES, "notes", ".notes"),
        (len(models) - _MOST_MODELS, "models", ".to_frame()"),
        (len(thresholds(report)) - _MOST_THRESHOLDS, "thresholds", ".to_frame()"),
    ):
        notes += [f"{count:,} more {what} are in {where}."] * (count > 0)
    if not has_room and len(brief._contrasts) < len(kept._contrasts):
        notes.append("The differences in the other metrics are in .contrasts().")
    if groups:
        notes.append("All of the groups' estimates are in .to_frame().")
        notes += ["The differences within groups are in .contrasts()."] * bool(report._contrasts)
    return [table for table in shown if table.rows], notes


def _counts(cohort: Cohort, horizon: float) -> str:
    own = (row for row in cohort.follow_up if row.horizon == horizon)
    return "".join(
        f"{row.cases:,} case{'s' * (row.cases != 1)} by then, {row.at_risk:,} still at risk"
        for row in own
    )


def _cells(report: Contents, horizon: float) -> dict[tuple[str, Any], dict[Any, Estimate]]:
    """By metric and threshold, and then by model and group."""
    rows = [row for row in report._estimates if row.horizon == horizon]
    cells: dict[tuple[str, Any], dict[Any, Estimate]] = {}
    # The null model lacks some metrics, so the fullest model sets their order.
    counts = Counter(row.model for row in rows)
    for row in sorted(rows, key=lambda row: -counts[row.model]):
        cells.setdefault((row.metric, row.threshold), {})[row.model, row.group] = row
    return cells


def _shown(row: Estimate | None) -> str:
    return with_interval(row.value, row.lower, row.upper) if row else "-"


def _verdict(row: Contrast, values: dict[Any, float]) -> str:
    """Where a metric is best at 1 or 0, the sign alone does not say which model is the better."""
    best = METRICS[row.metric].best
    if not (math.isfinite(best) and abs(row.difference) > 0):
        return ""
    own, other = (abs(values[row.metric, row.threshold, model] - best) for model in row[:2])
    return "nearer" if own < other else "further"


def _text_table(table: Table) -> str:
    rows = [list(map(printable, row)) for row in [table.header, *table.rows]]
    if table.header[1:3] == ["models", "difference"]:
        # A p-value must stay beside its pair of models.
        blocks = _blocks(rows, math.inf)
    else:
        folded = [line for row in rows for line in _folded(row, table.header[1] == NULL_MODEL)]
        blocks = min(_blocks(rows, _WIDTH), _blocks(folded, _WIDTH), key=len)
    body = "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks)
    return f"{printable(table.title)}\n{body}"


def _folded(row: list[str], has_null: bool) -> list[list[str]]:
    """With a long label's remark, and the null model's interval, on a line below."""
    first, below = list(row), [""] * len(row)
    is_long = len(row[0]) > _LONG_LABEL and not row[0].startswith(" ")
    for place in [0] * is_long + [1] * has_null:
        first[place], opening, rest = row[place].partition(" (")
        below[place] = ("  (" if place == 0 else "(") + rest if opening else ""
    return [first, below] if any(below) else [first]


def _blocks(rows: list[list[str]], width: float) -> list[list[str]]:
    """Columns that do not fit the width go on below, beside the labels again."""
    sized = ((column, max(map(len, column))) for column in zip(*rows, strict=True))
    labels, *columns = ([cell.ljust(size) for cell in column] for column, size in sized)
    blocks = [labels]
    for column in columns:
        if blocks[-1] is not labels and len(blocks[-1][0]) + 2 + len(column[0]) > width:
            blocks.append(labels)
        blocks[-1] = [f"{left}  {cell}" for left, cell in zip(blocks[-1], column, strict=True)]
    return blocks
