"""What all predictions share."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from timemetric import _core
from timemetric._checks.arrays import read_only


class Prediction:
    """The base of the five prediction types."""

    __slots__ = ("_index", "_values")
    _index: Any
    _values: Any
    # Any prediction of this type, to ask the core what the type can serve.
    _example: ClassVar[_core.Prediction]

    @property
    def values(self) -> Any:
        """The predictions, with a row for each subject."""
        values = self._values
        return read_only(values) if isinstance(values, np.ndarray) else values

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: shape {self._values.shape}>"

    def _input(self, request: _core.Request) -> _core.Prediction:
        raise NotImplementedError

    def _reduced(self, times: dict[str, Any]) -> "Prediction":
        """No more than a request's `summary_times`, for several uses or for other processes."""
        return self

    def _rows(self, rows: NDArray[np.intp]) -> Self:
        """The prediction for some of the subjects."""
        raise NotImplementedError


class _NullModel(Prediction):
    """It predicts each sample's own Aalen–Johansen estimate for everyone."""

    __slots__ = ()
    _example = _core.Prediction.null()

    def _input(self, request: _core.Request) -> _core.Prediction:
        return self._example


NULL = _NullModel()
