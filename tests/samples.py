"""Seeded samples with informative predictions."""

import functools
from dataclasses import dataclass

import numpy as np

import timemetric as tm
from tests import twins


@dataclass
class Sample:
    a: np.ndarray
    time: np.ndarray
    status: np.ndarray
    values: np.ndarray
    times: np.ndarray
    x: np.ndarray
    horizon: float

    @property
    def outcome(self):
        return tm.Outcome(self.time, self.status, weights=self.a)

    @property
    def curves(self):
        return tm.IncidenceCurves(self.values, self.times)

    @property
    def risk(self):
        return twins.risk_at(self.values, self.times, self.horizon)

    @property
    def mean(self):
        return twins.restricted_mean(self.values, self.times, self.horizon)

    def rows(self, rows):
        a, time, status, values, x = (
            v[rows] for v in (self.a, self.time, self.status, self.values, self.x)
        )
        return Sample(a, time, status, values, self.times, x, self.horizon)


def draw(seed, size=40, *, causes=2, tied=False, weighted=False):
    """With `tied`, times, predictions and the horizon all fall on a coarse grid."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=size)
    event, censoring = rng.exponential(5 * np.exp(-x)), rng.exponential(10, size)
    time = np.minimum(event, censoring)
    status = np.where(event <= censoring, rng.integers(1, causes + 1, size), 0)
    if tied:
        time, x = np.round(time), np.round(x * 2) / 2
    times = np.array([0.5, 1, 2, 3, 4.5, 7, 12, 200])
    values = -np.expm1(-np.outer(np.exp(0.8 * x), times / 6)) / causes
    a = rng.choice([0, 0.5, 1, 2, 3.25], size) if weighted else np.ones(size)
    return Sample(a, time, status, values, times, x, 4.0)


VARIANTS = [
    {"causes": causes, "tied": tied, "weighted": weighted}
    for causes in (1, 3)
    for tied in (False, True)
    for weighted in (False, True)
]


@functools.cache
def large():
    sample = draw(0, 150_000, weighted=True)
    return sample.outcome, sample.curves


def large_report(_=None):
    """For other processes, which then need not import a module of tests."""
    outcome, curves = large()
    return tm.evaluate(outcome, curves, horizon=[2, 4], cause=1)
