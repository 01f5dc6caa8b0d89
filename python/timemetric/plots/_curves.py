"""Calibration, ROC and decision curves."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats, number
from timemetric._errors import InputError
from timemetric._metrics.auc import RocCurve
from timemetric._metrics.calibration import CalibrationGroups, CalibrationResult
from timemetric._metrics.decisions import NetBenefitResult
from timemetric.plots import _style

_Result = TypeVar("_Result", CalibrationResult, CalibrationGroups, NetBenefitResult, RocCurve)

# A line through more points than this looks no different.
_MOST_POINTS = 2000
_MOST_SMOOTH_POINTS = 400
_BARS = 40
# The share of the height that the tallest bar of a histogram has.
_BAR_HEIGHT = 0.13
# More bands than this hide one another.
_MOST_BANDS = 3
_SAME_RISK = 1e-6


def calibration(
    results: CalibrationResult | Mapping[str, CalibrationResult],
    *,
    groups: CalibrationGroups | Mapping[str, CalibrationGroups] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Observed against predicted risk, over a histogram of the subjects' predicted risks.

    Up to three curves of the regression smoother are drawn with their pointwise bands.

    Args:
        results: What `timemetric.calibration` returned at one horizon, or several by name.
        groups: What `timemetric.calibration_groups` returned, under the same names. Each group is
            a point, with its interval if it has one.
        ax: The axes to draw on.
    """
    named, horizon = _named("results", results, CalibrationResult, "calibration")
    points: dict[str, CalibrationGroups] = {}
    if groups is not None:
        points, theirs = _named("groups", groups, CalibrationGroups, "calibration_groups")
        if theirs != horizon or not points.keys() <= named.keys():
            raise InputError(
                f"groups must have the horizon and names of results, {horizon} and {list(named)}, "
                f"got {theirs} and {list(points)}. Make both from the same predictions."
            )
    ax = _style.axes(ax)
    entries: list[tuple[Artist, str]] = []
    highest, risks = 0.0, []
    for place, (name, result) in enumerate(named.items()):
        predicted, calibrated = result.predicted.ravel(), result.calibrated.ravel()
        known = np.flatnonzero(~np.isnan(calibrated))
        rows = known[_spread(predicted[known])]
        x, colour = predicted[rows], _style.line(place)["color"]
        # Risk groups are points, and a line between them would claim too much.
        dots: dict[str, Any] = {"marker": _style.marker(place)} if len(np.unique(x)) < 10 else {}
        (line,) = ax.plot(x, calibrated[rows], **_style.line(place), **dots)
        if result.lower is not None and result.upper is not None and len(named) <= _MOST_BANDS:
            _style.band(ax, x, result.lower.ravel()[rows], result.upper.ravel()[rows], colour)
        entries.append((line, _entry(name, "ICI", float(result))))
        risks.append(predicted[known] if len(known) else predicted)
        highest = max(highest, risks[-1].max(), calibrated[rows].max(initial=0))
        if name in points:
            highest = max(highest, _draw_groups(ax, points[name], place))
    limit = min(1, 1.05 * highest) or 1
    for place, own in enumerate(risks):
        counts, edges = np.histogram(own, _BARS, (0, limit))
        ax.stairs(
            _BAR_HEIGHT * counts / max(counts.max(), 1),
            edges,
            fill=len(named) == 1,
            color="#c8c8c8" if len(named) == 1 else _style.line(place)["color"],
            linewidth=0.6 * (len(named) > 1),
            zorder=0.5,
            transform=ax.get_xaxis_transform(),
        )
    _square(ax, limit)
    # The histogram has a strip of its own, under an observed risk of 0.
    ticks = [tick for tick in ax.get_xticks() if 0 <= tick <= limit * (1 + 1e-9)]
    ax.set(xticks=ticks, yticks=ticks, ylim=(-limit * (_BAR_HEIGHT + 0.04), limit))
    _style.name(ax, f"Predicted risk by {horizon}", "Observed risk")
    _style.legend(ax, entries, loc="upper left")
    return ax


def roc(curves: RocCurve | Mapping[str, RocCurve], *, ax: Axes | None = None) -> Axes:
    """Sensitivity against 1 − specificity.

    Args:
        curves: What `timemetric.roc_curve` returned, or several by name.
        ax: The axes to draw on.
    """
    named, horizon = _named("curves", curves, RocCurve, "roc_curve")
    ax = _style.axes(ax)
    entries: list[tuple[Artist, str]] = []
    for place, (name, curve) in enumerate(named.items()):
        x, y = curve.false_positive_rate, curve.true_positive_rate
        if len(x) > _MOST_POINTS:
            # Even in length along the curve, with the start of each long step: no corner is cut.
            ends = np.searchsorted(x + y, np.linspace(0, 2, _MOST_POINTS // 2))
            rows = np.union1d(ends - 1, ends).clip(0, len(x) - 1)
            x, y = x[rows], y[rows]
        (line,) = ax.plot(x, y, clip_on=False, in_layout=False, **_style.line(place))
        entries.append((line, _entry(name, "AUC", curve.auc)))
    _square(ax, 1)
    _style.name(ax, "1 − specificity", f"Sensitivity for an event by {horizon}")
    _style.legend(ax, entries, loc="lower right")
    return ax


def decision_curve(
    results: NetBenefitResult | Mapping[str, NetBenefitResult], *, ax: Axes | None = None
) -> Axes:
    """Net benefit against the threshold, beside that of treating all and of treating none.

    Up to three results with intervals are drawn with their pointwise bands.

    Args:
        results: What `timemetric.net_benefit` returned for a sequence of thresholds at one
            horizon, or several by name, all on the same subjects.
        ax: The axes to draw on.
    """
    named, horizon = _named("results", results, NetBenefitResult, "net_benefit")
    for result in named.values():
        if np.size(result.threshold) < 2:
            raise InputError(
                "results must have two thresholds or more, got one. Pass net_benefit a sequence, "
                "such as threshold=np.arange(1, 51) / 100."
            )
    c, treat_all = (
        np.concatenate([np.ravel(getattr(result, field)) for result in named.values()])
        for field in ("threshold", "treat_all")
    )
    c, treat_all = c[~np.isnan(treat_all)], treat_all[~np.isnan(treat_all)]
    # Treating all has the net benefit (r − c) / (1 − c), for the subjects' observed risk r.
    risks = c + treat_all * (1 - c)
    if len(risks) and np.ptp(risks) > _SAME_RISK:
        raise InputError(
            f"results must be on the same subjects, got observed risks from {risks.min():.3g} to "
            f"{risks.max():.3g}. Treating all differs between them: draw each on its own axes."
        )
    everyone = dict(sorted(zip(c.tolist(), treat_all.tolist(), strict=True)))
    ax = _style.axes(ax)
    entries: list[tuple[Artist, str]] = []
    highest = max(everyone.values(), default=0.0)
    for place, (name, result) in enumerate(named.items()):
        order = np.argsort(result.threshold)
        x, value = result.threshold[order], np.ravel(result.value)[order]
        (line,) = ax.plot(x, value, **_style.line(place))
        if result.interval is not None and len(named) <= _MOST_BANDS:
            lower, upper = (np.ravel(limit)[order] for limit in result.interval)
            _style.band(ax, x, lower, upper, line.get_color())
            value = np.fmax(value, upper)
        entries.append((line, _style.short(name or "model")))
        highest = np.fmax.reduce(value, initial=highest)
    (line,) = ax.plot(list(everyone), list(everyone.values()), color=_style.GREY, linewidth=1.1)
    entries += [(line, "treat all"), (ax.axhline(0, color="black", linewidth=0.8), "treat none")]
    # Far below 0 a curve says no more, and would flatten the rest.
    top = 1.05 * highest if highest > 0 else 0.01
    ax.set(xlim=(0, None), ylim=(-0.15 * top, top))
    _style.name(ax, f"Threshold: risk by {horizon}", "Net benefit")
    _style.legend(ax, entries, loc="upper right")
    return ax


def _named(
    argument: str, given: object, kind: type[_Result], maker: str
) -> tuple[dict[str, _Result], str]:
    """The results by name, and the horizon that they share."""
    named: dict[str, Any] = dict(given) if isinstance(given, Mapping) else {"": given}
    if not named:
        raise InputError(f"{argument} must not be empty, got none. Pass at least one.")
    for result in named.values():
        if not isinstance(result, kind):
            raise TypeError(
                f"{argument} must be a {kind.__name__}, or a dict of them, got "
                f"{type(result).__name__}. Call timemetric.{maker} first."
            )
    horizons = sorted({float(t) for result in named.values() for t in np.ravel(result.horizon)})
    if len(horizons) != 1 or any(np.size(result.horizon) > 1 for result in named.values()):
        raise InputError(
            f"{argument} must be at one horizon, got {horizons}. Draw each on its own axes."
        )
    return named, number(horizons[0])


def _spread(x: Floats) -> NDArray[np.intp]:
    """Places in `x`, in its rising order: all, or both ends and one in each narrow band."""
    rows = np.arange(len(x))
    if len(x) > _MOST_SMOOTH_POINTS:
        first, last = x.argmin(), x.argmax()
        bands = (x - x[first]) / (x[last] - x[first] or 1) * (_MOST_SMOOTH_POINTS - 1)
        chosen = np.full(_MOST_SMOOTH_POINTS, first)
        chosen[bands.astype(np.intp)] = rows
        rows = np.union1d(chosen, [first, last])
    return rows[np.argsort(x[rows])]


def _draw_groups(ax: Axes, groups: CalibrationGroups, place: int) -> float:
    """Returns the highest observed risk."""
    x, y, colour = np.ravel(groups.predicted), np.ravel(groups.value), _style.line(place)["color"]
    if groups.interval is not None:
        lower, upper = map(np.ravel, groups.interval)
        ax.vlines(x, lower, upper, color=colour, linewidth=0.8)
    look: dict[str, Any] = {"markersize": 4, "markerfacecolor": "white", "clip_on": False}
    ax.plot(x, y, _style.marker(place), color=colour, **look)
    return float(np.fmax.reduce(y, initial=0))


def _entry(name: str, measure: str, value: float) -> str:
    figure = f"{measure} {'undefined' if np.isnan(value) else format(value, '.3f')}"
    return figure if name == "" else f"{_style.short(name)}: {figure}"


def _square(ax: Axes, limit: float) -> None:
    ax.plot([0, limit], [0, limit], color=_style.GREY, linestyle=":", linewidth=1, zorder=1)
    ax.set(xlim=(0, limit), ylim=(0, limit), aspect="equal")
