"""A report's estimates, with their intervals."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from timemetric._checks.arguments import choice, one_horizon
from timemetric._checks.arrays import number, offence
from timemetric._errors import InputError
from timemetric._metrics import metric_of_row
from timemetric._report import NULL_MODEL, Estimate, Report, tables
from timemetric.plots import _style

_MOST_ROWS = 30
_MOST_LINES = 12


def comparison(
    report: Report,
    *,
    metric: str | None = None,
    horizon: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The models side by side, each with its interval. The null model is a dotted line.

    Args:
        report: What `evaluate` returned, for up to 30 models.
        metric: A name from its `metric` column. The default is the first.
        horizon: One of its horizons. It may be left out if there is only one.
        ax: The axes to draw on.
    """
    rows = _rows(report, metric, _MOST_ROWS)
    known = list(dict.fromkeys(row.horizon for row in rows))
    tau = one_horizon(horizon) if horizon is not None else known[0] if len(known) == 1 else None
    if tau not in known:
        raise offence("horizon", f"be one of the report's, {known}", horizon, (), "Choose one.")
    by_model = {row.model: row for row in rows if row.horizon == tau}
    ax = _style.axes(ax)
    if null := by_model.pop(NULL_MODEL, None):
        ax.axvline(null.value, color=_style.GREY, linestyle=":", linewidth=1.2)
    for place, row in enumerate(by_model.values()):
        colour = _style.COLOURS[0]
        ax.plot([row.lower, row.upper], [place] * 2, color=colour, linewidth=1.8)
        ax.plot(row.value, place, "o", color=colour)
        if math.isnan(row.value):
            ax.text(
                0.5,
                place,
                "undefined",
                transform=ax.get_yaxis_transform(),
                ha="center",
                va="center",
            )
    ax.set_yticks(range(len(by_model)), map(_style.short, by_model))
    ax.set_ylim(len(by_model) - 0.5, -0.5)
    ax.grid(axis="x", color="#eeeeee")
    _style.name(ax, _label(rows[0].metric, f" at {number(tau)}"), "")
    return ax


def over_horizons(report: Report, *, metric: str | None = None, ax: Axes | None = None) -> Axes:
    """A line for each model over the report's horizons, with its pointwise intervals as a band.

    The arguments are those of `comparison`, for up to 12 models.
    """
    rows = _rows(report, metric, _MOST_LINES)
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
            ax.fill_between(time, lower, upper, color=line.get_color(), alpha=0.15, linewidth=0)
        entries.append((line, _style.short(model)))
    _style.name(ax, "Horizon", _label(rows[0].metric, ""))
    _style.legend(ax, entries)
    return ax


def _rows(report: Report, metric: str | None, most: int) -> list[Estimate]:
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
    return rows


def _label(name: str, where: str) -> str:
    owner, label = metric_of_row(name), tables.label(name).strip()
    if owner is not None and owner.name != name:
        label += f" ({owner.label})"
    return label + where + tables.direction(owner.name if owner else name)
