"""Samples with a known model, from useless to very strong, under light and heavy censoring."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

import timemetric as tm

Floats = NDArray[np.float64]

# The log hazard ratio per standard deviation. The AUCs are about 0.5, 0.56, 0.73 and 0.95.
STRENGTHS = {"useless": 0.0, "weak": 0.2, "moderate": 0.8, "strong": 3.5}
# The share that is censored, and the chance of being uncensored at the horizon.
CENSORING = {0.3: 0.7, 0.8: 0.3}
COMPETING_RATE = 0.5
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(80)


class Scenario(NamedTuple):
    """Cause 1 has the hazard exp(b (x₁ + x₂) / √2) and cause 2 has 0.5, for standard normal x."""

    strength: str
    censored: float

    @property
    def effect(self) -> float:
        return STRENGTHS[self.strength]

    @property
    def censoring_rate(self) -> float:
        return _censoring_rate(self.effect, self.censored)

    @property
    def horizon(self) -> float:
        return float(-np.log(CENSORING[self.censored]) / self.censoring_rate)

    def size_for(self, cases: int) -> int:
        """The subjects among whom so many cases are expected by the horizon."""
        own = np.exp(self.effect * _NODES)
        total = own + COMPETING_RATE + self.censoring_rate
        share = np.average(own / total * -np.expm1(-total * self.horizon), weights=_WEIGHTS)
        return round(cases / share)

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats, Floats]:
        """The times, the statuses and x, as (2, subjects)."""
        x = rng.normal(size=(2, size))
        rates = [self.censoring_rate, np.exp(self.effect * x.sum(axis=0) / 2**0.5), COMPETING_RATE]
        times = np.array([rng.exponential(size=size) / rate for rate in rates])
        return times.min(axis=0), times.argmin(axis=0), x

    def curves(self, log_hazard: Floats) -> tm.IncidenceCurves:
        times = self.horizon * np.linspace(0, 1, 13)[1:] ** 2
        return tm.IncidenceCurves(incidence(log_hazard, times), times, interpolation="linear")


def incidence(log_hazard: Floats, times: Floats) -> Floats:
    own = np.exp(log_hazard)[:, None]
    return own / (own + COMPETING_RATE) * -np.expm1(-(own + COMPETING_RATE) * times)


@functools.cache
def _censoring_rate(effect: float, share: float) -> float:
    events = np.exp(effect * _NODES) + COMPETING_RATE
    return brentq(lambda rate: np.average(rate / (rate + events), weights=_WEIGHTS) - share, 0, 1e4)
