"""Predictions with one number for each subject and horizon."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric import _core
from timemetric._checks.arrays import as_float64, index_of, is_borrowable, real_array
from timemetric._errors import InputError
from timemetric._predictions.base import Prediction


class _Summaries(Prediction):
    __slots__ = ("_checked",)
    _checked: _core.Prediction
    # The core's constructor, which copies the values and checks them.
    _check: ClassVar[Any]

    def __init__(self, values: ArrayLike) -> None:
        array = real_array("values", values)
        if array.ndim not in (1, 2) or array.size == 0:
            raise InputError(
                "values must be non-empty, with shape (subjects,) or (subjects, horizons), got "
                f"{array.shape}. Give each subject one value for each horizon."
            )
        self._checked = type(self)._check(array if is_borrowable(array) else as_float64(array))
        self._index, self._values = index_of(values), self._checked.values

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        return None, {"_index": self._index, "_values": self._values}

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        _Summaries.__init__(self, state[1]["_values"])
        self._index = state[1]["_index"]

    def _input(self, request: _core.Request) -> _core.Prediction:
        return self._checked

    def _rows(self, rows: NDArray[np.intp]) -> Self:
        return type(self)(self._values[rows])


class Risk(_Summaries):
    """The probability of the event by the horizon.

    Args:
        values: (subjects,), or (subjects, horizons). They are copied.
    """

    __slots__ = ()
    _check = _core.Prediction.risk
    _example = _check(np.zeros((1, 1)))


class MeanTime(_Summaries):
    """The predicted mean time, restricted to the horizon; higher is later.

    With competing risks it is the integral of 1 − F, in which a competing event counts as no
    event. Any predicted time, such as a median, serves for ranking, and may then be infinite.

    Args:
        values: (subjects,), or (subjects, horizons). They are copied.
    """

    __slots__ = ()
    _check = _core.Prediction.mean_time
    _example = _check(np.zeros((1, 1)))


class RiskScore(_Summaries):
    """A ranking only, such as a linear predictor; higher is riskier.

    Args:
        values: (subjects,), which serves every horizon, or (subjects, horizons). They are copied.
    """

    __slots__ = ()
    _check = _core.Prediction.risk_score
    _example = _check(np.zeros((1, 1)))
