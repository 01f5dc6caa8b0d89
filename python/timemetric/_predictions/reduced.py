"""Curves of which only what one request reads is kept."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from timemetric import _core
from timemetric._checks.arrays import Floats, as_float64
from timemetric._checks.immutable import assign
from timemetric._predictions.base import Prediction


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
