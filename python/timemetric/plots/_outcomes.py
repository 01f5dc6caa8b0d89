"""What happened to the subjects: over time, and beside their predicted risks."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from timemetric._checks.arguments import one_horizon
from timemetric._checks.arrays import Floats, number
from timemetric._errors import InputError
from timemetric._outcome import Outcome, as_outcome
from timemetric._predictions import IncidenceCurves, Risk, SurvivalCurves
from timemetric.plots import _style, _times

_WithRisks: TypeAlias = IncidenceCurves | SurvivalCurves | Risk

# More steps than this look no different.
_MOST_STEPS = 500
_MOST_CAUSES = 7
_SHARES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_BINS = 100


def cumulative_incidence(
    outcome: Outcome,
    *,
    horizon: float | None = None,
    cause: int | None = None,
    cause_names: Mapping[int, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The Aalen–Johansen risk of each cause over time, with the numbers at risk below it.

    With one kind of event that is 1 − the Kaplan–Meier estimate. The curves take sampling weights
    and delayed entry into account; the numbers at risk count the rows that have a weight.

    Args:
        outcome: What was observed.
        horizon: A time to mark with a dashed line. The plot then goes at most as far again.
        cause: The cause to draw first. Of more than seven, it is the only one drawn.
        cause_names: A name for each status, such as `{1: "death"}`.
        ax: The axes to draw on.
    """
    core, causes = as_outcome(outcome)._core, list(outcome.causes)
    if cause is not None or len(causes) > _MOST_CAUSES:
        first = outcome._cause(cause)
        causes = [first, *(own for own in causes if own != first and len(causes) <= _MOST_CAUSES)]
    tau = math.inf if horizon is None else one_horizon(horizon)
    entry, end = outcome.entry, core.last_time
    start = 0.0 if entry is None else min(float(entry.min()), end)
    if entry is not None:
        # Nothing is known after the risk set has emptied.
        end = min(end, core.last_usable_horizon)
    if tau > start:
        end = min(end, 2 * tau - start)
    times = outcome.time
    times = np.unique(times[(outcome.status > 0) & (times <= end)])
    if len(times) > _MOST_STEPS:
        times = np.linspace(start, end, _MOST_STEPS)
    times = np.union1d(times, [start, min(max(tau, start), end), end])
    times = times[times <= end]
    ax = _style.axes(ax)
    entries: list[tuple[Artist, str]] = []
    for place, own in enumerate(causes):
        risks = core.incidence(own, times.tolist())
        (line,) = ax.step([start, *times], [0, *risks], where="post", **_style.line(place))
        entries.append((line, _style.short((cause_names or {}).get(own, f"cause {own}"))))
    if tau <= end:
        ax.axvline(tau, color=_style.GREY, linestyle="--", linewidth=0.8)
    steps = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(start, end if end > start else end + 1)
    ticks = [float(tick) for tick in steps if start <= tick <= end] or [start]
    ax.set_xticks(ticks)
    ax.margins(x=0.01)
    ax.set_ylim(0, None)
    below: dict[str, Any] = {"textcoords": "offset fontsize", "va": "top", "annotation_clip": False}
    # Those who enter first are at risk just after that time.
    earliest = math.nextafter(start, math.inf) if start else 0
    counts = [f"{core.count_at_risk(max(tick, earliest)):,}" for tick in ticks]
    for tick, count in zip(ticks, counts, strict=True):
        at = ax.get_xaxis_transform()
        ax.annotate(count, (tick, 0), (0, -4), xycoords=at, ha="center", **below)
    left = -0.8 - 0.3 * len(counts[0])
    ax.annotate("At risk", (0, 0), (left, -4), xycoords="axes fraction", ha="right", **below)
    _style.name(ax, "Time", "Cumulative incidence")
    if len(causes) > 1 or cause_names:
        _style.legend(ax, entries, loc="upper left")
    return ax


def risks_by_outcome(
    outcome: Outcome,
    predictions: _WithRisks | Mapping[str, _WithRisks],
    *,
    horizon: float,
    cause: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The predicted risks of the cases, of the event-free, and of those with a competing event.

    Each is a density, with its median, a bar between the quartiles, and a line from the 5th to the
    95th percentile. Subjects carry their horizon weights, and so stand in for the censored.

    Args:
        outcome: What was observed.
        predictions: Curves, (subjects, times), or `Risk`, (subjects,); or several by name.
        horizon: The one time that the risks are for.
        cause: The cause of interest. It may be left out with one kind of event.
        ax: The axes to draw on.
    """
    own, tau = as_outcome(outcome)._cause(cause), one_horizon(horizon)
    named = dict(predictions) if isinstance(predictions, Mapping) else {"": predictions}
    if not named:
        raise InputError("predictions must not be empty, got none. Pass at least one.")
    if outcome._core.is_start_stop:
        raise InputError(
            "outcome must have one row for each subject, got start-stop rows. Take the rows at "
            "risk at a landmark, with outcome.at_landmark."
        )
    risks = {}
    for name, prediction in named.items():
        if not isinstance(prediction, (IncidenceCurves, SurvivalCurves, Risk)):
            raise TypeError(
                "predictions must be IncidenceCurves, SurvivalCurves or Risk, got "
                f"{type(prediction).__name__}. Pass a type that gives a risk."
            )
        _times.require_one_cause(outcome, prediction)
        risk = prediction if isinstance(prediction, Risk) else prediction.risk(horizon=tau)
        risks[name] = _times.column("predictions", risk, outcome)
    weights, status = outcome.censoring_weights(horizon=tau), outcome.status
    # A horizon stands for its float32 too, as in the metrics.
    ended = (outcome.time <= max(tau, float(np.float32(tau)))) & (status > 0)
    kinds = {"event": ended & (status == own), "event-free": ~ended}
    kinds["competing event"] = ended & (status != own)
    members = {kind: np.flatnonzero(mask & (weights > 0)) for kind, mask in kinds.items()}
    members = {kind: rows for kind, rows in members.items() if len(rows)}
    colours = dict(zip(kinds, (_style.COLOURS[0], _style.GREY, _style.COLOURS[1]), strict=True))
    limit = max(float(risk.max()) for risk in risks.values()) or 1
    ax = _style.axes(ax)
    bars: dict[str, Artist] = {}
    room = 0.84 / max(len(members), 1)
    for place, values in enumerate(risks.values()):
        for step, (kind, rows) in enumerate(members.items()):
            height = place - 0.42 + room * (step + 0.5)
            bars[kind] = _violin(ax, values[rows], weights[rows], height, room, colours[kind])
    for place in range(1, len(risks)):
        ax.axhline(place - 0.5, color="#dddddd", linewidth=0.8)
    ax.set_yticks(range(len(risks)), map(_style.wrapped, risks))
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(0, min(1, 1.03 * limit)), ylim=(len(risks) - 0.5, -0.5))
    _style.name(ax, f"Predicted risk by {number(tau)}", "")
    entries = [(bar, kind) for kind, bar in bars.items()]
    look: dict[str, Any] = {"ncols": 3, "handlelength": 1, "columnspacing": 1}
    _style.legend(ax, entries, loc="lower center", bbox_to_anchor=(0.5, 1), **look)
    return ax


def _violin(
    ax: Axes, risks: Floats, weights: Floats, height: float, room: float, colour: str
) -> Artist:
    order = np.argsort(risks)
    risks, reached = risks[order], np.cumsum(weights[order])
    low, first, median, third, high = risks[np.searchsorted(reached, _SHARES * reached[-1])]
    if (width := risks[-1] - risks[0]) > 0:
        edges = np.linspace(risks[0], risks[-1], _BINS + 1)
        through = reached[np.searchsorted(risks, edges[1:], side="right") - 1]
        # A Gaussian kernel of about Silverman's width, counted in bins.
        spread = max(0.27 * (high - low) * len(risks) ** -0.2 * _BINS / width, 1)
        apart = np.subtract.outer(np.arange(_BINS), np.arange(_BINS)) / spread
        density = (np.exp(-(apart**2) / 2) * np.diff(through, prepend=0)).sum(axis=1)
        half = 0.47 * room * density / density.max()
        x = np.linspace(risks[0], risks[-1], _BINS)
        ax.fill_between(x, height - half, height + half, color=colour, alpha=0.25, linewidth=0)
    ax.plot([low, high], [height] * 2, color=colour, linewidth=1)
    (bar,) = ax.plot([first, third], [height] * 2, color=colour, linewidth=4, solid_capstyle="butt")
    ax.plot(median, height, "o", color=colour, markerfacecolor="white", markersize=4.5)
    return bar
