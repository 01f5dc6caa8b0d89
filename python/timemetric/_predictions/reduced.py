"""Curves of which only what one request reads is kept."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from timemetric import _core
from timemetric._checks.arrays import Floats, as_float64
from timemetric._predictions.base import Prediction


def latest_time(times: dict[str, Any]) -> float:
    """The last of a request's `summary_times`."""
    return float(max((*times["means"], *times["risks"], times["whole"] or 0)))


class Reduced(Prediction):
    """`summaries` has a row of subjects for each of the `times`' means, and then of their risks.

    `whole` is the matrix if a measure reads it; `grid` and `form` describe the curves.
    """

    __slots__ = ("form", "grid", "times", "whole")
    _example = _core.Prediction.curves(np.zeros((1, 1)), np.ones(1), survival=False, linear=False)

    def __init__(
        self,
        summaries: Floats,
        times: dict[str, Any],
        grid: Floats,
        form: dict[str, bool],
        whole: NDArray[Any] | None = None,
    ) -> None:
        self._index, self._values = None, summaries.T
        self.times, self.grid, self.form, self.whole = times, grid, form, whole

    def __reduce__(self) -> tuple[Any, ...]:
        # joblib would map a mapped file again, and miss a view's strides or unsaved changes.
        whole = None if self.whole is None else np.array(self.whole)
        return Reduced, (self._values.T, self.times, self.grid, self.form, whole)

    def _input(self, request: _core.Request) -> _core.Prediction:
        matrix = np.zeros((1, len(self.grid))) if self.whole is None else self.whole
        curves = _core.Prediction.curves(matrix, self.grid, **self.form)
        return curves.with_summaries(as_float64(self._values.T).ravel(), self.times)

    def _rows(self, rows: NDArray[np.intp]) -> Self:
        whole = None if self.whole is None else self.whole[rows]
        return type(self)(self._values[rows].T, self.times, self.grid, self.form, whole)
