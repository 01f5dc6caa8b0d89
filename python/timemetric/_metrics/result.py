"""What a metric returns."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeAlias

import numpy as np

from timemetric._checks.arrays import Floats

# A float for one horizon, and an array for a sequence of them. Any, so that either type-checks.
PerHorizon: TypeAlias = Any


class _ByValue:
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
class Result(_ByValue):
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
    interval: tuple[PerHorizon, PerHorizon] | None = None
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
        return f"[{', '.join(map(_brief, value.tolist()))}]"
    return f"{value:.0f}" if abs(value) >= 1000 and value % 1 == 0 else f"{value:.4g}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PseudoR2Result(Result):
    """A pseudo R², which is `r2` × `l2`.

    Attributes:
        r2: The share of the variance that the linearly corrected prediction explains.
        l2: The share of the squared error that the correction leaves; 1 needs no correction.
    """

    r2: PerHorizon
    l2: PerHorizon


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConcordanceResult(Result):
    """A concordance, with its pair counts. Each pair counts with its weight.

    Attributes:
        concordant: Pairs in which the case has the higher predicted risk.
        discordant: Pairs in which it has the lower.
        tied: Pairs with equal predictions.
    """

    concordant: PerHorizon
    discordant: PerHorizon
    tied: PerHorizon

    @property
    def comparable(self) -> PerHorizon:
        """All pairs that count."""
        return self.concordant + self.discordant + self.tied


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CalibrationResult(Result):
    """The gaps between predicted and calibrated risk. `value` is their mean, the ICI.

    Attributes:
        e50: The median gap.
        e90: Its 90th percentile.
        e50_interval: The bootstrap's confidence limits, as `interval` is for the ICI.
        e90_interval: Likewise.
        predicted: Each subject's risk, in the order given: (subjects,) or (subjects, horizons).
        calibrated: The risk observed at that prediction; NaN for a subject without weight.
    """

    e50: PerHorizon
    e90: PerHorizon
    e50_interval: tuple[PerHorizon, PerHorizon] | None = None
    e90_interval: tuple[PerHorizon, PerHorizon] | None = None
    predicted: Floats = field(repr=False)
    calibrated: Floats = field(repr=False)

    @property
    def ici(self) -> PerHorizon:
        """The integrated calibration index: another name for `value`."""
        return self.value


@dataclass(frozen=True, eq=False, kw_only=True)
class RocCurve(_ByValue):
    """The ROC curve at one horizon, from (0, 0) to (1, 1). The arrays are empty if undefined.

    Attributes:
        false_positive_rate: The weighted share of non-cases at least as risky as the threshold.
        true_positive_rate: That of the cases.
        thresholds: The distinct predictions, from the riskiest down, after an infinite one.
        auc: The area under the curve.
    """

    false_positive_rate: Floats
    true_positive_rate: Floats
    thresholds: Floats
    auc: float
    horizon: float
    cause: int
