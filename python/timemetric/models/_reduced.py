"""Reduce the curves of each fit to what the metrics read, and join those of several fits."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from timemetric import _core
from timemetric._checks.arrays import Floats, as_float64
from timemetric._predictions import IncidenceCurves, Reduced, SurvivalCurves
from timemetric._predictions.reduced import latest_time


class Reading(NamedTuple):
    """Where one or several requests read curves. Unlike a request, it holds no outcome."""

    means: tuple[float, ...]
    risks: tuple[float, ...]
    # How far they are read whole, if they are.
    whole: float | None = None

    @classmethod
    def by(cls, request: _core.Request) -> "Reading":
        times = request.summary_times
        return cls(tuple(times["means"]), tuple(times["risks"]), times["whole"])

    def __or__(self, other: "Reading") -> "Reading":
        wholes = [each.whole for each in (self, other) if each.whole is not None]
        return Reading(
            tuple(dict.fromkeys(self.means + other.means)),
            tuple(dict.fromkeys(self.risks + other.risks)),
            max(wholes, default=None),
        )

    @property
    def summary_times(self) -> dict[str, Any]:
        return {"means": list(self.means), "risks": list(self.risks), "whole": self.whole}

    @property
    def latest_time(self) -> float:
        return latest_time(self.summary_times)

    def as_read(self, horizon: float) -> float:
        """The core takes a horizon for an observed time that is its rounding to float32."""
        near = (time for time in self.risks if math.isclose(time, horizon, rel_tol=1e-7))
        return horizon if horizon in self.risks else next(near, horizon)

    def of(self, curves: IncidenceCurves | SurvivalCurves) -> Reduced:
        return curves._reduced(self.summary_times)


def joined(parts: Sequence[Reduced], rows: NDArray[np.intp]) -> Reduced:
    """Parts that are alike, whose subjects in turn are the `rows` of the result.

    Whole curves move to the union of their grids, which changes neither steps nor lines.
    """
    first, end = parts[0], parts[0].times["whole"]
    values = np.empty((first.values.shape[1], len(rows)))
    values[:, rows] = np.concatenate([part.values for part in parts]).T
    grid = np.unique(np.concatenate([part.grid for part in parts]))
    if end is None:
        return Reduced(values, first.times, grid, first.form)
    # The core reads a time that is a rounding error past the end; a line needs the next one.
    grid = grid[: np.searchsorted(grid, end * (1 + 1e-6), side="right") + 1]
    whole, start = np.empty((len(rows), len(grid))), 0
    for part in parts:
        whole[rows[start : start + len(part)]] = _on(part, grid)
        start += len(part)
    return Reduced(values, first.times, grid, first.form, whole)


def description(curves: Reduced) -> str:
    """What parts must share to be joined. Summaries of any curves are alike."""
    if curves.whole is None:
        return "curves"
    kind = "SurvivalCurves" if curves.form["survival"] else "IncidenceCurves"
    return f"{kind} of {'lines' if curves.form['linear'] else 'steps'}"


def columns(curves: Reduced, kind: str, times: Sequence[float]) -> Floats:
    """Some of the `"means"` or the `"risks"`, as (subjects, times)."""
    first = len(curves.times["means"]) if kind == "risks" else 0
    places = {time: place for place, time in enumerate(curves.times[kind], first)}
    values: Floats = curves.values[:, [places[time] for time in times]]
    return values


def as_incidence(survival: Reduced) -> Reduced:
    whole = None if survival.whole is None else 1 - survival.whole
    form = survival.form | {"survival": False}
    return Reduced(survival._values.T, survival.times, survival.grid, form, whole)


def _on(curves: Reduced, times: Floats) -> Floats:
    assert curves.whole is not None
    grid, start = np.append(0.0, curves.grid), curves.form["survival"]
    values: Floats = np.pad(as_float64(curves.whole), ((0, 0), (1, 0)), constant_values=start)
    before = np.searchsorted(grid, times, side="right") - 1
    read = values[:, before]
    if curves.form["linear"]:
        between = np.flatnonzero((grid[before] < times) & (times < grid[-1]))
        low = before[between]
        share = (times[between] - grid[low]) / (grid[low + 1] - grid[low])
        read[:, between] += share * (values[:, low + 1] - values[:, low])
    return read
