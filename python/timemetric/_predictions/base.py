"""What all predictions share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from timemetric import _core
from timemetric._checks.arrays import read_only
from timemetric._checks.immutable import Immutable


class Prediction(Immutable):
    """The base of the five prediction types."""

    __slots__ = ("_index", "_values")
    _index: Any
    _values: Any

    @property
    def values(self) -> Any:
        """The predictions, with a row for each subject."""
        values = self._values
        return read_only(values) if isinstance(values, np.ndarray) else values

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: shape {self._values.shape}>"

    @classmethod
    def _example(cls) -> _core.Prediction:
        """Any prediction of this type, to ask the core what the type can serve."""
        raise NotImplementedError

    def _input(self, request: _core.Request) -> _core.Prediction:
        raise NotImplementedError

    def _reduced(self, request: _core.Request) -> "Prediction":
        """No more than `request` reads, for several uses or for other processes."""
        return self

    def _rows(self, rows: NDArray[np.intp]) -> "Prediction":
        """The prediction for some of the subjects."""
        raise NotImplementedError
