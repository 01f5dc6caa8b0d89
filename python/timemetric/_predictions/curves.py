"""Predictions with a curve for each subject."""

import sys
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric import _core
from timemetric._checks.arguments import choice, horizons
from timemetric._checks.arrays import (
    Floats,
    as_float64,
    index_of,
    is_borrowable,
    number,
    read_only,
    real_array,
    vector,
)
from timemetric._errors import ExtrapolationWarning, InputError, warn
from timemetric._predictions import blocks
from timemetric._predictions.base import Prediction
from timemetric._predictions.reduced import Reduced, latest_time
from timemetric._predictions.summaries import MeanTime, Risk


class _Curves(Prediction):
    __slots__ = ("_checked", "_end", "_linear")
    _survival: ClassVar[bool]
    _example = Reduced._example

    def __init__(
        self,
        values: ArrayLike,
        times: ArrayLike,
        *,
        interpolation: Literal["step", "linear"] = "step",
    ) -> None:
        matrix: Any = values if blocks.is_dask(values) else real_array("values", values)
        grid = vector("times", times)
        self._linear = choice("interpolation", interpolation, ("step", "linear")) == "linear"
        self._checked = _core.Prediction.curves(matrix, grid, self._survival, self._linear)
        if matrix.shape[1:] != grid.shape or not matrix.shape[0] > 0:
            _refuse_shape(matrix.shape, len(grid))
        self._index, self._values, self._end = index_of(values), matrix, grid.item(-1)

    @property
    def times(self) -> Floats:
        """The time of each column."""
        return read_only(self._checked.times)

    @property
    def interpolation(self) -> Literal["step", "linear"]:
        """What the curves do between their times."""
        return "linear" if self._linear else "step"

    def mean_time(self, *, horizon: ArrayLike) -> MeanTime:
        """The restricted mean: the integral of 1 − F from 0 to each horizon.

        Args:
            horizon: A time, for (subjects,); or a sequence, for (subjects, horizons).
        """
        return MeanTime(self._indexed("means", horizon))

    def risk(self, *, horizon: ArrayLike) -> Risk:
        """The probability F of the event by each horizon.

        Args:
            horizon: A time, for (subjects,); or a sequence, for (subjects, horizons).
        """
        return Risk(self._indexed("risks", horizon))

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        return None, {
            "_index": self._index,
            "_linear": self._linear,
            "_times": self.times,
            "_values": self._values,
        }

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        stored = state[1]
        # Release 0.1.0 had only steps.
        form: Any = "linear" if stored.get("_linear") else "step"
        _Curves.__init__(self, stored["_values"], stored["_times"], interpolation=form)
        self._index = stored["_index"]

    def _indexed(self, kind: str, horizon: ArrayLike) -> Any:
        values = self._summary(kind, horizon)
        self._check_use(max(horizons(horizon)[0]))
        if self._index is None:
            return values
        pandas = sys.modules["pandas"]
        kind_of = pandas.DataFrame if values.ndim == 2 else pandas.Series
        return kind_of(values, self._index, copy=False)

    def _summary(self, kind: str, horizon: ArrayLike) -> Floats:
        times, several = horizons(horizon)
        wanted = {"means": [], "risks": [], "whole": None, kind: times}
        summaries = blocks.summarise(self._values, self.times, self._form(), wanted)
        return summaries.T if several else summaries[0]

    def _form(self) -> dict[str, bool]:
        return {"survival": self._survival, "linear": self._linear}

    def _check_use(self, latest: float) -> None:
        if self._checked.has_changed():
            warn(
                f"the matrix of these {type(self).__name__} was changed after they were made, and "
                "is read as it is now. Curves borrow their matrix: pass a copy if it is reused."
            )
        if 1.1 * self._end < latest < np.inf:
            warn(
                f"horizon {number(latest)} lies more than 10% past the curves' last time, "
                f"{number(self._end)}, so their last values are carried forward. Check "
                "that the times and the horizon are in the same unit.",
                ExtrapolationWarning,
            )

    def _input(self, request: _core.Request) -> _core.Prediction:
        values = self._values
        if type(values) is not np.ndarray or not is_borrowable(values):
            return self._reduced(request.summary_times)._input(request)
        self._check_use(request.latest_time)
        return self._checked

    def _reduced(self, times: dict[str, Any]) -> Reduced:
        values, form, is_read_whole = self._values, self._form(), times["whole"] is not None
        if is_read_whole and blocks.is_dask(values):
            raise InputError(
                "values must be in memory or memory-mapped for a measure that reads whole curves, "
                "got a Dask array. Store it with dask.array.store first."
            )
        summaries = blocks.summarise(values, self.times, form, times)
        self._check_use(latest_time(times))
        whole = (values if is_borrowable(values) else as_float64(values)) if is_read_whole else None
        return Reduced(summaries, times, self.times, form, whole)

    def _rows(self, rows: NDArray[np.intp]) -> Self:
        return type(self)(self._values[rows], self.times, interpolation=self.interpolation)


class IncidenceCurves(_Curves):
    """The predicted cumulative incidence F of the cause of interest.

    F starts at 0, and is carried forward after the last time.

    Args:
        values: (subjects, times); may be an `np.memmap` or a Dask array. The matrix is read in
            place, and checked when a metric reads it. Values past the horizon may be missing.
        times: The rising time of each column.
        interpolation: `"step"` for right-continuous steps, as a Cox model's. `"linear"` joins the
            points by lines, from F(0) = 0, which suits a smooth model on a coarse grid.

    >>> curves = IncidenceCurves([[0.25, 0.5], [0.0, 1.0]], times=[1, 3])
    >>> curves.risk(horizon=2).values, curves.mean_time(horizon=3).values
    (array([0.25, 0.  ]), array([2.5, 3. ]))
    """

    __slots__ = ()
    _survival = False


class SurvivalCurves(_Curves):
    """Predicted survival, 1 − F, for an outcome with one kind of event.

    Args:
        values: (subjects, times); may be an `np.memmap` or a Dask array. The matrix is read in
            place, and checked when a metric reads it. Values past the horizon may be missing.
        times: The rising time of each column.
        interpolation: `"step"` for right-continuous steps, as a Cox model's. `"linear"` joins the
            points by lines, from 1 at time 0, which suits a smooth model on a coarse grid.
    """

    __slots__ = ()
    _survival = True


def _refuse_shape(shape: tuple[int, ...], times: int) -> None:
    remedy = "Give each subject a row, with one column for each time."
    if len(shape) == 2 and shape[0] == times and shape[1] != times:
        remedy = "The matrix looks transposed: pass values.T."
    elif len(shape) == 3:
        remedy = "Select the cause of interest first."
    elif np.isnan(shape).any():
        remedy = "Call compute_chunk_sizes() on the Dask array."
    raise InputError(
        f"values must be non-empty, with shape (subjects, times), got {shape} for {times} times. "
        f"{remedy}"
    )
