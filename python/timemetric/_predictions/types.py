"""What a model predicted. The type says what the numbers are, so none is read the wrong way."""

import sys
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric import _core
from timemetric._checks.arguments import horizons
from timemetric._checks.arrays import (
    Floats,
    as_float64,
    index_of,
    is_borrowable,
    number,
    read_only,
    real_array,
    require,
    vector,
)
from timemetric._checks.immutable import Immutable, assign
from timemetric._errors import ExtrapolationWarning, InputError, warn
from timemetric._predictions import blocks

# What a metric can read from a prediction: restricted means, risks, a ranking, or whole curves.
Reading: TypeAlias = Literal["mean", "risk", "score", "curves"]
# A reading, its time, and the place of that time among the caller's horizons.
Need: TypeAlias = tuple[Reading, float, int]
# For the core: (values, higher is riskier) or (values, times, they are survival).
Input: TypeAlias = tuple[NDArray[Any], bool] | tuple[NDArray[Any], Floats, bool]

_LARGEST = sys.float_info.max


class Prediction(Immutable):
    """The base of the five prediction types. The values are borrowed, not copied."""

    __slots__ = ("_index", "_values")
    _index: Any
    _values: Any
    _readings: ClassVar[tuple[Reading, ...]]

    @property
    def values(self) -> Any:
        """The predictions, with a row for each subject."""
        values = self._values
        return read_only(values) if isinstance(values, np.ndarray) else values

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: shape {self._values.shape}>"

    def _inputs(self, needs: Sequence[Need], horizon_count: int) -> list[Input]:
        """The core's input for each need. Needs that read the same numbers get the same object."""
        raise NotImplementedError


class _Curves(Prediction):
    __slots__ = ("_times",)
    _times: Floats
    _readings = ("mean", "risk", "curves")
    _survival: ClassVar[bool]

    def __init__(self, values: ArrayLike, times: ArrayLike) -> None:
        matrix: Any = values
        index = None
        if not blocks.is_dask(values):
            matrix, index = real_array("values", values), index_of(values)
        grid = vector("times", times).copy()
        if not _core.is_grid(grid):
            _refuse_grid(grid)
        if matrix.ndim != 2 or matrix.shape[1] != len(grid) or not matrix.shape[0] > 0:
            _refuse_shape(matrix.shape, len(grid))
        assign(self, "_index", index)
        assign(self, "_times", grid)
        assign(self, "_values", matrix)

    @property
    def times(self) -> Floats:
        """The times at which the curves step."""
        return read_only(self._times)

    def mean_time(self, *, horizon: ArrayLike) -> "MeanTime":
        """The restricted mean: the integral of 1 − F from 0 to each horizon."""
        return MeanTime(self._summary("mean", horizon))

    def risk(self, *, horizon: ArrayLike) -> "Risk":
        """The probability F of the event by each horizon."""
        return Risk(self._summary("risk", horizon))

    def _summary(self, reading: Reading, horizon: ArrayLike) -> Any:
        times, several = horizons(horizon)
        means, risks = (times, []) if reading == "mean" else ([], times)
        summaries = self._summarise(means, risks, max(times))
        values = summaries.T if several else summaries[0]
        if self._index is None:
            return values
        pandas = sys.modules["pandas"]
        return (pandas.DataFrame if several else pandas.Series)(values, self._index, copy=False)

    def _summarise(self, means: list[float], risks: list[float], latest: float) -> Floats:
        if latest > _LARGEST:
            raise InputError(
                "horizon must be finite for curves, got inf: they end at "
                f"{number(self._times[-1])}. Pass a finite horizon, or unrestricted means as "
                "MeanTime."
            )
        summaries = blocks.summarise(self._values, self._times, self._survival, means, risks)
        if latest > 1.1 * self._times.item(-1):
            warn(
                f"horizon {number(latest)} lies more than 10% past the curves' last time, "
                f"{number(self._times[-1])}, so their last values are carried forward. Check "
                "that the times and the horizon are in the same unit.",
                ExtrapolationWarning,
            )
        return summaries

    def _inputs(self, needs: Sequence[Need], horizon_count: int) -> list[Input]:
        wanted: dict[Reading, dict[float, Any]] = {"mean": {}, "risk": {}, "curves": {}}
        latest = 0.0
        for reading, time, _ in needs:
            wanted[reading][time] = None
            if time > latest:
                latest = time
        means, risks, curves = wanted.values()
        summaries = self._summarise(list(means), list(risks), latest)
        for row, time in enumerate(means):
            means[time] = (summaries[row], False)
        for row, time in enumerate(risks, len(means)):
            risks[time] = (summaries[row], True)
        if curves:
            curves.update(dict.fromkeys(curves, self._whole()))
        return [wanted[reading][time] for reading, time, _ in needs]

    def _whole(self) -> Input:
        if blocks.is_dask(self._values):
            raise InputError(
                "values must be in memory or memory-mapped for schemper_henderson_r2, which "
                "reads whole curves, got a Dask array. Store it with dask.array.store first."
            )
        values = self._values if is_borrowable(self._values) else as_float64(self._values)
        return (values, self._times, self._survival)


class IncidenceCurves(_Curves):
    """The predicted cumulative incidence of the cause of interest, as (subjects, times).

    Curves are right-continuous steps: 0 before the first time, and carried forward after the
    last. The matrix is read in place, and its values are checked when a metric reads them.
    It may be an `np.memmap` or a Dask array.

    >>> curves = IncidenceCurves([[0.25, 0.5], [0.0, 1.0]], times=[1, 3])
    >>> curves.risk(horizon=2).values, curves.mean_time(horizon=3).values
    (array([0.25, 0.  ]), array([2.5, 3. ]))
    """

    __slots__ = ()
    _survival = False


class SurvivalCurves(_Curves):
    """Predicted survival, as (subjects, times), for an outcome with one kind of event.

    These are 1 − `IncidenceCurves`, and follow the same rules.
    """

    __slots__ = ()
    _survival = True


class _Summaries(Prediction):
    __slots__ = ()
    _higher_is_riskier: ClassVar[bool] = True

    def __init__(self, values: ArrayLike) -> None:
        array = real_array("values", values)
        if array.ndim not in (1, 2) or array.size == 0:
            raise InputError(
                "values must be non-empty, with shape (subjects,) or (subjects, horizons), got "
                f"{array.shape}. Give each subject one value for each horizon."
            )
        assign(self, "_index", index_of(values))
        assign(self, "_values", array if is_borrowable(array) else as_float64(array))
        self._check()

    def _check(self) -> None:
        values = self._values
        if not _core.all_between(values, -_LARGEST, _LARGEST):
            remedy = "Correct or remove those subjects."
            require("values", values, np.isfinite(values), "be finite", remedy)

    def _inputs(self, needs: Sequence[Need], horizon_count: int) -> list[Input]:
        # The caller may have changed the borrowed values since.
        self._check()
        values, upward = self._values, self._higher_is_riskier
        columns = values.shape[1] if values.ndim == 2 else 1
        if columns == horizon_count and values.ndim == 2:
            inputs: list[Input] = [(column, upward) for column in values.T]
            return [inputs[place] for _, _, place in needs]
        if values.ndim == 1 and (horizon_count == 1 or all(n[0] == "score" for n in needs)):
            return [(values, upward)] * len(needs)
        raise InputError(
            f"prediction must have one column for each horizon, got a {type(self).__name__} of "
            f"shape {values.shape} for {horizon_count} horizon(s). Pass (subjects, horizons) or "
            "curves; a ranking that holds at every horizon is a RiskScore."
        )


class Risk(_Summaries):
    """The probability of the event by the horizon, as (subjects,) or (subjects, horizons)."""

    __slots__ = ()
    _readings = ("risk",)

    def _check(self) -> None:
        values = self._values
        if not _core.all_between(values, blocks.LOWEST, blocks.HIGHEST):
            valid = (values >= np.float64(blocks.LOWEST)) & (values <= np.float64(blocks.HIGHEST))
            where = tuple(map(int, np.argwhere(~valid)[0]))
            raise blocks.not_a_probability(values[where], where)


class MeanTime(_Summaries):
    """The predicted mean time, restricted to the horizon; higher is later.

    The shape is (subjects,) or (subjects, horizons). With competing risks it is the integral of
    1 − F, in which a competing event counts as no event.
    """

    __slots__ = ()
    _readings = ("score", "mean")
    _higher_is_riskier = False


class RiskScore(_Summaries):
    """A ranking only, such as a linear predictor; higher is riskier.

    The shape is (subjects,), which serves every horizon, or (subjects, horizons).
    """

    __slots__ = ()
    _readings = ("score",)


PREDICTION_TYPES = (IncidenceCurves, SurvivalCurves, Risk, MeanTime, RiskScore)


def _refuse_grid(times: Floats) -> None:
    valid = np.isfinite(times) & (times >= 0)
    remedy = "Give the time of each column, from the start of follow-up."
    require("times", times, valid, "be finite and not negative", remedy)
    if not len(times):
        raise InputError(f"times must not be empty, got 0 times. {remedy}")
    rises = np.diff(times, prepend=-1) > 0
    remedy = "Sort the times together with the columns, and drop repeated ones."
    require("times", times, rises, "be strictly increasing", remedy)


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
