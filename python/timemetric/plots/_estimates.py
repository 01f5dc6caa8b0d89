"""A report's estimates, with their intervals."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from timemetric._checks.arguments import choice, one_horizon
from timemetric._checks.arrays import is_numeric, number, offence
from timemetric._errors import InputError
from timemetric._metrics import METRICS, metric_of_row
from timemetric._report import NULL_MODEL, Cohort, Estimate, Report, tables
from timemetric.plots import _style

_MOST_ROWS = 30
_MOST_LINES = 12


def comparison(
    report: Report,
    *,
    metric: str | None = None,
    horizon: float | None = None,
    threshold: float | None = None,
    group: object = None,
    ax: Axes | None = None,
) -> Axes:
    """The models side by side, each with its interval.

    The null model is a dotted line. If the metric is best at 1 or 0, a solid line is there.

    Args:
        report: What `evaluate` returned, for up to 30 models.
        metric: A name from its `metric` column. The default is the first.
        horizon: One of its horizons. It may be left out if there is only one.
        threshold: One of the metric's thresholds, likewise.
        group: One of its subgroups. The default is the whole sample.
        ax: The axes to draw on.
    """
    rows = _at(_of_group(report, _rows(report, metric, threshold, _MOST_ROWS), group), horizon)
    by_model = {row.model: row for row in rows}
    ax = _style.axes(ax)
    if null := by_model.pop(NULL_MODEL, None):
        ax.axvline(null.value, color=_style.GREY, linestyle=":", linewidth=1.2)
    for place, row in enumerate(by_model.values()):
        _draw(ax, row, place, 0)
    _finish(ax, report, rows[0], list(map(_style.wrapped, by_model)), _within(report, rows[0]))
    return ax


def subgroups(
    report: Report,
    *,
    metric: str | None = None,
    horizon: float | None = None,
    threshold: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A forest plot: each model's estimate and interval in the whole sample and in each group.

    If the metric is best at 1 or 0, a solid line is there. The null model is left out.

    Args:
        report: What `evaluate` returned with `by`, for up to 12 models.
        metric: A name from its `metric` column. The default is the first.
        horizon: One of its horizons. It may be left out if there is only one.
        threshold: One of the metric's thresholds, likewise.
        ax: The axes to draw on.
    """
    rows = _at(_rows(report, metric, threshold, _MOST_LINES), horizon)
    if not report.details.groups:
        raise InputError("report must have subgroups, got none. Pass by= to evaluate.")
    sizes: dict[str | None, Cohort] = {None: report.cohort}
    sizes.update(report.details.groups)
    places = {group: place for place, group in enumerate(sizes)}
    models = [model for model in tables.model_names(report) if model != NULL_MODEL]
    shown = [model for model in models if any(row.model == model for row in rows)]
    ax = _style.axes(ax)
    points: dict[str, Artist] = {}
    for row in rows:
        if row.model != NULL_MODEL:
            shift = 0.7 * ((shown.index(row.model) + 0.5) / len(shown) - 0.5)
            points[row.model] = _draw(ax, row, places[row.group] + shift, models.index(row.model))
    for place in range(0, len(sizes), 2):
        ax.axhspan(place - 0.5, place + 0.5, color="#f3f3f3", linewidth=0, zorder=0)
    names = [
        f"{_style.wrapped(report._whole_sample if group is None else group)} (n = {own.subjects:,})"
        for group, own in sizes.items()
    ]
    _finish(ax, report, rows[0], names, "")
    entries = [(point, _style.short(model)) for model, point in points.items()]
    _style.legend(ax, entries, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax


def over_horizons(
    report: Report,
    *,
    metric: str | None = None,
    threshold: float | None = None,
    group: object = None,
    ax: Axes | None = None,
) -> Axes:
    """A line for each model over the report's horizons, with its pointwise intervals as a band.

    If the metric is best at 1 or 0, a solid line is there.

    Args:
        report: What `evaluate` returned, for up to 12 models and two horizons or more.
        metric: A name from its `metric` column. The default is the first.
        threshold: One of the metric's thresholds. It may be left out if there is only one.
        group: One of its subgroups. The default is the whole sample.
        ax: The axes to draw on.
    """
    rows = _of_group(report, _rows(report, metric, threshold, _MOST_LINES), group)
    if len({row.horizon for row in rows}) < 2:
        raise InputError(
            f"report must have {rows[0].metric} at two horizons or more, got one. Evaluate at a "
            "sequence of horizons, or use comparison."
        )
    ax = _style.axes(ax)
    entries: list[tuple[Artist, str]] = []
    models = [model for model in tables.model_names(report) if model != NULL_MODEL]
    for model in dict.fromkeys(row.model for row in rows):
        own = sorted((r.horizon, r.value, r.lower, r.upper) for r in rows if r.model == model)
        time, value, lower, upper = np.array(own).T
        if model == NULL_MODEL:
            (line,) = ax.plot(time, value, color=_style.GREY, linestyle=":")
        else:
            place = models.index(model)
            marks: dict[str, Any] = {
                "marker": _style.marker(place),
                "markersize": 4,
                "markevery": 1 + len(time) // 25,
            }
            (line,) = ax.plot(time, value, **_style.line(place), **marks)
            _style.band(ax, time, lower, upper, line.get_color())
        entries.append((line, _style.short(model)))
    _mark_best(ax.axhline, rows[0].metric)
    ax.locator_params(nbins=5)
    ax.set_xlabel(_style.literal(f"Horizon{_within(report, rows[0])}"))
    ax.set_ylabel(_label(report, rows[0], ""))
    _style.legend(ax, entries)
    return ax


def _rows(report: Report, metric: str | None, threshold: float | None, most: int) -> list[Estimate]:
    if not isinstance(report, Report):
        raise TypeError(f"report must be a Report, got {type(report).__name__}. Call evaluate.")
    names = tuple(dict.fromkeys(row.metric for row in report._estimates))
    name = names[0] if metric is None else choice("metric", metric, names)
    rows = [row for row in report._estimates if row.metric == name]
    if (count := len({row.model for row in rows} - {NULL_MODEL})) > most:
        raise InputError(
            f"report must have at most {most} models for this plot to be legible, got {count}. "
            "Evaluate the ones to show."
        )
    if threshold is not None and rows[0].threshold is None:
        raise offence("threshold", f"be left out for {name}", threshold, (), "It has none.")
    return _chosen(rows, "threshold", threshold)


def _at(rows: list[Estimate], horizon: float | None) -> list[Estimate]:
    return _chosen(rows, "horizon", None if horizon is None else one_horizon(horizon))


def _chosen(rows: list[Estimate], field: str, value: Any) -> list[Estimate]:
    """The rows with that value, which may be None if they all have the same."""
    known = list(dict.fromkeys(getattr(row, field) for row in rows))
    if value is None and len(known) == 1:
        return rows
    if np.ndim(value) or value not in known:
        raise offence(field, f"be one of the report's, {known}", value, (), "Choose one.")
    return [row for row in rows if getattr(row, field) == value]


def _of_group(report: Report, rows: list[Estimate], group: Any) -> list[Estimate]:
    name = None if group is None else number(group) if is_numeric(group) else str(group)
    known = [report._whole_sample, *(own.name for own in report.details.groups)]
    if name is not None and name not in known:
        raise offence("group", f"be one of the report's, {known}", group, (), "Choose one.")
    return [row for row in rows if row.group == (None if name == known[0] else name)]


def _draw(ax: Axes, row: Estimate, height: float, style: int) -> Artist:
    colour = _style.line(style)["color"]
    ax.plot([row.lower, row.upper], [height] * 2, color=colour, linewidth=1.6)
    (point,) = ax.plot(row.value, height, _style.marker(style), color=colour, markersize=5)
    if math.isnan(row.value):
        look: dict[str, Any] = {"ha": "center", "va": "center", "color": colour, "size": "small"}
        ax.text(0.5, height, "undefined", transform=ax.get_yaxis_transform(), **look)
    return point


def _finish(ax: Axes, report: Report, row: Estimate, names: Sequence[str], within: str) -> None:
    _mark_best(ax.axvline, row.metric)
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.locator_params(axis="x", nbins=5)
    ax.grid(axis="x", color="#e4e4e4")
    ax.set_xlabel(_label(report, row, f", horizon {number(row.horizon)}{within}"))


def _mark_best(line: Any, metric: str) -> None:
    if metric in METRICS and math.isfinite(best := METRICS[metric].best):
        line(best, color="black", linewidth=0.8, zorder=1.8)


def _within(report: Report, row: Estimate) -> str:
    return "" if row.group is None else f", in {report.details.by or 'group'} {row.group}"


def _label(report: Report, row: Estimate, where: str) -> str:
    """The metric and `where`, and on a second line its variant and how to read it."""
    label = tables.label(report, row.metric, row.threshold, named=False).strip()
    lines = [label + where]
    if owner := metric_of_row(row.metric):
        whole = owner.label * (owner.name != row.metric)
        remarks = (whole, tables.method(report, owner.name).variant, tables.direction(owner.name))
        lines += [f"({'; '.join(filter(None, remarks))})"] * any(remarks)
    return "\n".join(map(_style.literal, lines))
