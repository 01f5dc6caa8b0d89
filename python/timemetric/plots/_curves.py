"""Calibration and ROC curves."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from timemetric._checks.arrays import number
from timemetric._errors import InputError
from timemetric._metrics.auc import RocCurve
from timemetric._metrics.calibration import CalibrationResult
from timemetric.plots import _style

_Result = TypeVar("_Result", CalibrationResult, RocCurve)

# A line through more points than this looks no different.
_MOST_POINTS = 2000
_RUG_MARKS = 200


def calibration(
    results: CalibrationResult | Mapping[str, CalibrationResult], *, ax: Axes | None = None
) -> Axes:
    """Observed against predicted risk. Marks along the bottom show where the predictions lie.

    Args:
        results: What `timemetric.calibration` returned at one horizon, or several by name.
        ax: The axes to draw on.
    """
    named, horizon = _named("results", results, CalibrationResult, "calibration")
    ax = _style.axes(ax)
    entries: list[tuple[Artist, str]] = []
    highest = 0.0
    for place, (name, result) in enumerate(named.items()):
        predicted, calibrated = result.predicted.ravel(), result.calibrated.ravel()
        known = np.flatnonzero(~np.isnan(calibrated))
        order = known[np.argsort(predicted[known])]
        rows = order[_style.evenly(len(order), _MOST_POINTS)]
        # Risk groups are points, and a line between them would claim too much.
        dots: dict[str, Any] = (
            {"marker": _style.marker(place)} if len(np.unique(predicted[rows])) < 10 else {}
        )
        (line,) = ax.plot(predicted[rows], calibrated[rows], **_style.line(place), **dots)
        rug = predicted[order[_style.evenly(len(order), _RUG_MARKS)]]
        level = np.full(len(rug), 0.015 + 0.025 * place)
        ax.plot(
            rug,
            level,
            "|",
            color=line.get_color(),
            alpha=0.4,
            markersize=5,
            transform=ax.get_xaxis_transform(),
        )
        entries.append((line, _entry(name, "ICI", float(result))))
        highest = max(highest, predicted.max(), calibrated[rows].max(initial=0))
    _square(ax, min(1, 1.05 * highest) or 1)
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
        rows = np.arange(len(x))
        if len(x) > _MOST_POINTS:
            # Even in length along the curve, with the start of each long step: no corner is cut.
            ends = np.searchsorted(x + y, np.linspace(0, 2, _MOST_POINTS // 2))
            rows = np.union1d(ends - 1, ends).clip(0, len(x) - 1)
        (line,) = ax.plot(x[rows], y[rows], clip_on=False, **_style.line(place))
        entries.append((line, _entry(name, "AUC", curve.auc)))
    _square(ax, 1)
    _style.name(ax, "1 − specificity", f"Sensitivity for an event by {horizon}")
    _style.legend(ax, entries, loc="lower right")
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


def _entry(name: str, measure: str, value: float) -> str:
    figure = f"{measure} {'undefined' if np.isnan(value) else format(value, '.3f')}"
    return figure if name == "" else f"{_style.short(name)}: {figure}"


def _square(ax: Axes, limit: float) -> None:
    ax.plot([0, limit], [0, limit], color=_style.GREY, linestyle=":", linewidth=1, zorder=1)
    ax.set(xlim=(0, limit), ylim=(0, limit), aspect="equal")
