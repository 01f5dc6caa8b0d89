"""Seeded subjects and predictions for the benchmarks."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

HORIZON = 8.0


class Subjects(NamedTuple):
    """Exponential event times at each subject's `rate`, with about a third censored."""

    time: Floats
    status: NDArray[np.int64]
    rate: Floats

    def risks(self, times: Floats) -> Floats:
        values = np.outer(-self.rate, times)
        return np.negative(np.expm1(values, out=values), out=values)

    def crossing_risks(self, times: Floats) -> Floats:
        """Each time has noise of its own, so no two share a ranking."""
        noise = np.random.default_rng(1).lognormal(0, 0.3, (len(self.rate), len(times)))
        return -np.expm1(-np.outer(self.rate, times) * noise)

    def mean_time(self) -> Floats:
        return -np.expm1(-self.rate * HORIZON) / self.rate

    def curves(self, dtype: Any = np.float64, order: Any = "C") -> tuple[NDArray[Any], Floats]:
        times = np.linspace(HORIZON / 100, HORIZON, 100)
        return np.asarray(self.risks(times), dtype, order=order), times


def subjects(size: int, causes: int = 2) -> Subjects:
    rng = np.random.default_rng(0)
    rate = np.exp(rng.normal(size=size)) / 5
    event, censoring = rng.exponential(1 / rate), rng.exponential(12, size)
    status = np.where(event <= censoring, rng.integers(1, causes + 1, size), 0)
    return Subjects(np.minimum(event, censoring), status, rate)
