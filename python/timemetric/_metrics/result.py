"""What a metric returns."""

from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np

# A float for one horizon, and an array for a sequence of them. Any, so that either type-checks.
PerHorizon: TypeAlias = Any
Interval: TypeAlias = tuple[PerHorizon, PerHorizon] | None


class ByValue:
    """Equality of dataclasses that hold arrays, with NaN equal to NaN."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        names = [field.name for field in fields(self)]  # type: ignore[arg-type]
        return all(_same(getattr(self, name), getattr(other, name)) for name in names)

    def __hash__(self) -> int:
        return hash(type(self))


def _same(left: Any, right: Any) -> bool:
    if left is None or right is None or isinstance(left, str):
        return left is right or (isinstance(right, str) and left == right)
    return np.array_equal(left, right, equal_nan=True)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ByValue):
    """A metric's estimate. With a sequence of horizons the numbers are arrays, in its order.

    Attributes:
        metric: The name of the function that made it.
        value: The estimate; NaN where the data leave it undefined.
        horizon: The horizon used.
        cause: The cause used.
        se: The standard error, if `se=True` or `bootstrap` asked for it.
        interval: The (lower, upper) confidence limits, likewise.
        level: The confidence level of the interval.
        seed: The bootstrap's seed.
        undefined_replicates: In how many bootstrap replicates the metric was undefined.
    """

    metric: str
    value: PerHorizon
    horizon: PerHorizon
    cause: int | None
    se: PerHorizon | None = None
    interval: Interval = None
    level: float | None = None
    seed: int | None = None
    undefined_replicates: PerHorizon | None = None

    def __float__(self) -> float:
        if np.size(self.value) != 1:
            raise TypeError(
                f"float() needs a result at one horizon, got {np.size(self.value)}. Use .value."
            )
        return float(np.ravel(self.value)[0])

    def __repr__(self) -> str:
        values = {field.name: getattr(self, field.name) for field in fields(self)[1:] if field.repr}
        shown = (f"{name}={_brief(value)}" for name, value in values.items() if value is not None)
        return f"{self.metric}({', '.join(shown)})"


def _brief(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_brief, value))})"
    if isinstance(value, np.ndarray):
        return f"[{', '.join(map(_brief, value))}]"
    return f"{value:.0f}" if abs(value) >= 1000 and value % 1 == 0 else f"{value:.4g}"
