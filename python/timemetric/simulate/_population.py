"""Averages over the population, by quadrature, so that what is solved for depends on no seed.

With the shape v, the rate λ₁ and a subject's total hazard ratio h (relative to cause 1 at x = 0),
the event time Y has v log(λ₁ Y) = log E − log h, for a standard exponential E. That "standard
log time" is free of v and λ₁, and everything here is on its scale.

Each integrand is smooth and dies away fast, where the trapezoid rule converges geometrically.
"""

import functools
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import optimize, special

from timemetric._checks.arrays import Floats

Coefficients: TypeAlias = tuple[float, ...]

_STEP = 0.4
_NORMAL_REACH = 8.0
_LOG_EXPONENTIAL = np.arange(-30, 4, _STEP)
_LOG_EXPONENTIAL_WEIGHTS = _STEP * np.exp(_LOG_EXPONENTIAL - np.exp(_LOG_EXPONENTIAL))
# exp(−exp(x)) is 0 long before this, and exp(x) is still finite.
LARGEST_LOG_HAZARD = 700.0


class Population:
    """Subjects with standard normal covariates, of whom `share` end in cause 1."""

    def __init__(self, first: Coefficients, second: Coefficients, share: float) -> None:
        # Only the plane of the two coefficient vectors matters, however many covariates there are.
        plane = np.linalg.qr(np.column_stack([first, second]), mode="r")
        axes = [_normal_nodes(max(*np.abs(row), abs(row[0] - row[1]))) for row in plane]
        points = np.stack([axis.ravel() for axis in np.meshgrid(*axes)], axis=1)
        weights = np.exp(-0.5 * np.square(points).sum(axis=1))
        self._weights: Floats = weights / weights.sum()
        own, other = (points @ plane).T

        # The log hazard ratio of cause 2 to cause 1 at x = 0.
        self.offset = -math.inf
        if share < 1:
            self.offset = _solve(lambda at: self._mean(special.expit(own - other - at)), share)
        self._log_hazard: Floats = np.logaddexp(own, other + self.offset)
        centred = self._log_hazard - self._mean(self._log_hazard)
        self.log_time_deviation = math.sqrt(math.pi**2 / 6 + self._mean(np.square(centred)))
        self._censoring_centres: dict[float, float] = {}

    def log_time_quantile(self, probability: float) -> float:
        """The standard log time by which that share of the subjects has had an event."""

        def incidence(log_time: float) -> float:
            log_hazard = np.minimum(log_time + self._log_hazard, LARGEST_LOG_HAZARD)
            return self._mean(-np.expm1(-np.exp(log_hazard)))

        return _solve(incidence, probability)

    def censoring_centre(self, rate: float) -> float:
        """The mean of the normal standard log censoring time that censors that share."""

        def censored(centre: float) -> float:
            margins = (draw - self._log_hazard - centre for draw in _LOG_EXPONENTIAL)
            shares = [self._mean(special.ndtr(each / self.log_time_deviation)) for each in margins]
            return float(np.average(shares, weights=_LOG_EXPONENTIAL_WEIGHTS))

        if rate not in self._censoring_centres:
            self._censoring_centres[rate] = _solve(censored, rate)
        return self._censoring_centres[rate]

    def _mean(self, values: Floats) -> float:
        # Not a dot product, whose rounding may depend on the number of BLAS threads.
        return float((self._weights * values).sum())


@functools.lru_cache(maxsize=32)
def population(first: Coefficients, second: Coefficients, share: float) -> Population:
    """Solved once in each process, since every replicate asks for the same one."""
    return Population(first, second, share)


def _normal_nodes(slope: float) -> Floats:
    """Nodes for a standard normal variable that enters a log hazard with up to that slope."""
    if slope < 1e-12:
        return np.zeros(1)
    count = math.ceil(_NORMAL_REACH * max(1, slope) / _STEP)
    return np.linspace(-_NORMAL_REACH, _NORMAL_REACH, 2 * count + 1)


def _solve(monotone: Callable[[float], float], target: float) -> float:
    reach = 4.0
    while (monotone(-reach) > target) == (monotone(reach) > target):
        reach *= 4
    return float(optimize.brentq(lambda at: monotone(at) - target, -reach, reach, xtol=1e-13))
