"""What an accelerated failure time (AFT) model of any library says about some subjects."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

from timemetric import _core
from timemetric._checks.arrays import Floats

Family: TypeAlias = Literal["extreme", "logistic", "gaussian", "t"]

_ALTERNATING_TERMS = 22


@dataclass(frozen=True, slots=True)
class FailureTimes:
    """T, or its logarithm, is `location + scale * error`, with the error from `family`."""

    grid: Floats
    family: Family
    logarithmic: bool
    location: Floats
    scale: Floats
    df: float = math.nan

    @property
    def risk_score(self) -> Floats:
        return -self.location

    @property
    def end(self) -> float:
        """Its curves are defined at any time, and are never carried forward."""
        return math.inf

    def of_rows(self, rows: NDArray[np.intp]) -> "FailureTimes":
        return replace(self, location=self.location[rows], scale=self.scale[rows])

    def survival(self, times: Floats) -> Floats:
        """P(T > t), as (subjects, times)."""
        with np.errstate(divide="ignore", over="ignore"):
            z: Floats = (np.log(times) if self.logarithmic else times) - self.location[:, None]
            z /= self.scale[:, None]
            if self.family == "extreme":
                return np.exp(np.negative(np.exp(z, out=z), out=z), out=z)
        np.negative(z, out=z)
        if self.family == "t":
            return special.stdtr(self.df, z, out=z)
        return special.expit(z, out=z) if self.family == "logistic" else special.ndtr(z, out=z)

    def mean(self, horizon: float) -> Floats:
        """E[min(T, horizon)], which may be infinite if the horizon is."""
        location, scale = self.location, self.scale
        if not self.logarithmic:
            centre = -np.euler_gamma if self.family == "extreme" else 0.0
            lost = 0.0 if horizon == math.inf else self._excess((horizon - location) / scale)
            return location + scale * (centre - lost)
        if horizon == 0:
            return np.zeros_like(location)
        mean = {"extreme": _weibull, "gaussian": _log_normal, "logistic": _log_logistic}
        with np.errstate(over="ignore"):
            return mean[self.family](location, scale, horizon)

    def _excess(self, z: Floats) -> Floats:
        """E[max(error − z, 0)]."""
        excess: Floats
        if self.family == "extreme":
            within = special.exp1(np.exp(np.clip(z, -40, 40)))
            excess = np.where(z < -40, -z - np.euler_gamma, within)
        elif self.family == "logistic":
            excess = np.logaddexp(0, -z)
        elif self.family == "gaussian":
            density = np.exp(-(np.clip(z, -40, 40) ** 2) / 2) / math.sqrt(2 * math.pi)
            excess = density - z * special.ndtr(-z)
        else:
            root = math.sqrt(self.df)
            height = root / ((self.df - 1) * special.beta(self.df / 2, 0.5))
            excess = height * np.hypot(1, z / root) ** (1 - self.df) - z * special.stdtr(
                self.df, -z
            )
        return excess


def incidence(causes: Sequence[FailureTimes], times: Floats) -> Floats:
    """The first cause's incidence, as (subjects, times)."""
    values = np.empty((len(causes[0].location), len(times)))
    _core.aft_incidence(causes, times, values)
    return values


def restricted_means(causes: Sequence[FailureTimes], horizons: list[float]) -> Floats:
    """The integral of 1 − the first cause's incidence, as (subjects, horizons)."""
    return np.column_stack([_restricted_mean(causes, horizon) for horizon in horizons])


def _restricted_mean(causes: Sequence[FailureTimes], horizon: float) -> Floats:
    if len(causes) == 1:
        # A model of T itself puts some mass below 0, which counts as an event at 0.
        return np.clip(causes[0].mean(horizon) - causes[0].mean(0), 0, horizon)
    means = np.zeros(len(causes[0].location))
    if horizon > 0:
        _core.aft_restricted_mean(causes, horizon, means)
    return means


def _weibull(location: Floats, scale: Floats, horizon: float) -> Floats:
    hazard = np.exp((math.log(horizon) - location) / scale)
    means = np.empty_like(location)
    # Well before the typical time, the usual form would be a huge number times a tiny one.
    early = hazard < scale + 1
    x, shape = hazard[early], scale[early]
    means[early] = horizon * np.exp(-x) * special.hyp1f1(1, 1 + shape, x)
    x, shape = hazard[~early], scale[~early]
    whole = np.exp(location[~early] + special.gammaln(1 + shape))
    means[~early] = whole * special.gammainc(shape, x)
    return means


def _log_normal(location: Floats, scale: Floats, horizon: float) -> Floats:
    z = (math.log(horizon) - location) / scale
    before: Floats = np.exp(location + scale**2 / 2 + special.log_ndtr(z - scale))
    return before if horizon == math.inf else before + horizon * special.ndtr(-z)


def _log_logistic(location: Floats, scale: Floats, horizon: float) -> Floats:
    """Expand S in powers of the odds before the median, and of their inverse after it.

    The hypergeometric closed form loses its digits for scales near a whole number.
    """
    if horizon == math.inf:
        return np.where(scale < 1, np.exp(location) / np.sinc(np.minimum(scale, 1)), math.inf)
    z = (math.log(horizon) - location) / scale
    before, after = np.minimum(z, 0), np.maximum(z, 0)
    log_median = np.minimum(location, math.log(horizon))
    total = np.zeros_like(location)
    for power, weight in enumerate(_alternating_weights()):
        rate = (scale - 1 - power) * after
        early = np.exp(log_median + power * before) / (scale + power)
        late = np.exp(log_median + np.maximum(rate, 0)) * after * special.exprel(-abs(rate))
        total += weight * (early + late)
    return scale * total


def _alternating_weights() -> Floats:
    """Weights whose polynomial is 1 / (1 + x) on [0, 1] to rounding error.

    They come from a Chebyshev polynomial, as in Cohen, Rodriguez Villegas and Zagier (2000).
    """
    n = _ALTERNATING_TERMS
    sizes = [n * math.comb(n + k, 2 * k) * 4**k // (n + k) for k in range(n + 1)]
    return np.array([(-1) ** k * sum(sizes[k + 1 :]) / sum(sizes) for k in range(n)])
