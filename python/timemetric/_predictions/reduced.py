"""Curves of which only what one request reads is kept."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from timemetric import _core
from timemetric._checks.arrays import Floats, as_float64
from timemetric._checks.immutable import assign
from timemetric._predictions.base import Prediction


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
        return max((*self.means, *self.risks, self.whole or 0.0))

    def as_read(self, horizon: float) -> float:
        """The core takes a horizon for an observed time that is its rounding to float32."""
        near = (time for time in self.risks if math.isclose(time, horizon, rel_tol=1e-7))
        return horizon if horizon in self.risks else next(near, horizon)

    def of(self, curves: Prediction) -> "Reduced":
        # These two properties are all that curves ask of a request.
        return cast(Reduced, curves._reduced(cast(_core.Request, self)))


class Reduced(Prediction):
    """`summaries` has a row of subjects for each of the `times`' means, and then of their risks.

    `whole` is the matrix if a measure reads it; `grid` and `form` describe the curves.
    """

    __slots__ = ("_form", "_grid", "_times", "_whole")
    _form: dict[str, bool]
    _grid: Floats
    _times: dict[str, Any]
    _whole: NDArray[Any] | None

    def __init__(
        self,
        summaries: Floats,
        times: dict[str, Any],
        grid: Floats,
        form: dict[str, bool],
        whole: NDArray[Any] | None = None,
    ) -> None:
        assign(self, "_form", form)
        assign(self, "_grid", grid)
        assign(self, "_index", None)
        assign(self, "_times", times)
        assign(self, "_values", summaries.T)
        assign(self, "_whole", whole)

    @classmethod
    def joined(cls, parts: Sequence["Reduced"], rows: NDArray[np.intp]) -> "Reduced":
        """Parts that are alike, whose subjects in turn are the `rows` of the result.

        Whole curves move to the union of their grids, which changes neither steps nor lines.
        """
        first, end = parts[0], parts[0]._times["whole"]
        values = np.empty((first._values.shape[1], len(rows)))
        values[:, rows] = np.concatenate([part._values for part in parts]).T
        grid = np.unique(np.concatenate([part._grid for part in parts]))
        if end is None:
            return cls(values, first._times, grid, first._form)
        # The core reads a time that is a rounding error past the end; a line needs the next one.
        grid = grid[: np.searchsorted(grid, end * (1 + 1e-6), side="right") + 1]
        whole, start = np.empty((len(rows), len(grid))), 0
        for part in parts:
            whole[rows[start : start + len(part)]] = part._on(grid)
            start += len(part)
        return cls(values, first._times, grid, first._form, whole)

    @property
    def is_survival(self) -> bool:
        return self._form["survival"]

    @property
    def has_means(self) -> bool:
        return bool(self._times["means"])

    @property
    def description(self) -> str:
        """What parts must share to be joined. Summaries of any curves are alike."""
        if self._whole is None:
            return "curves"
        kind = "SurvivalCurves" if self.is_survival else "IncidenceCurves"
        return f"{kind} of {'lines' if self._form['linear'] else 'steps'}"

    def columns(self, kind: str, times: Sequence[float]) -> Floats:
        """Some of the `"means"` or the `"risks"`, as (subjects, times)."""
        first = len(self._times["means"]) if kind == "risks" else 0
        places = {time: place for place, time in enumerate(self._times[kind], first)}
        values: Floats = self._values[:, [places[time] for time in times]]
        return values

    def as_incidence(self) -> "Reduced":
        """Of survival curves, 1 − S."""
        whole = None if self._whole is None else 1 - self._whole
        form = self._form | {"survival": False}
        return Reduced(self._values.T, self._times, self._grid, form, whole)

    def _on(self, times: Floats) -> Floats:
        assert self._whole is not None
        grid = np.append(0.0, self._grid)
        values: Floats = np.pad(
            as_float64(self._whole), ((0, 0), (1, 0)), constant_values=self.is_survival
        )
        before = np.searchsorted(grid, times, side="right") - 1
        read = values[:, before]
        if self._form["linear"]:
            between = np.flatnonzero((grid[before] < times) & (times < grid[-1]))
            low = before[between]
            share = (times[between] - grid[low]) / (grid[low + 1] - grid[low])
            read[:, between] += share * (values[:, low + 1] - values[:, low])
        return read

    def __reduce__(self) -> tuple[Any, ...]:
        # joblib would map a mapped file again, and miss a view's strides or unsaved changes.
        whole = None if self._whole is None else np.array(self._whole)
        return Reduced, (self._values.T, self._times, self._grid, self._form, whole)

    @classmethod
    @functools.cache
    def _example(cls) -> _core.Prediction:
        return _core.Prediction.curves(np.zeros((1, 1)), np.ones(1), survival=False, linear=False)

    def _input(self, request: _core.Request) -> _core.Prediction:
        matrix = np.zeros((1, len(self._grid))) if self._whole is None else self._whole
        curves = _core.Prediction.curves(matrix, self._grid, **self._form)
        return curves.with_summaries(as_float64(self._values.T).ravel(), self._times)

    def _rows(self, rows: NDArray[np.intp]) -> "Reduced":
        whole = None if self._whole is None else self._whole[rows]
        return Reduced(self._values[rows].T, self._times, self._grid, self._form, whole)
