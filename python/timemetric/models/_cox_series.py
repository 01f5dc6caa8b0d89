"""A Cox model's risks and restricted means at a few times, without a pass over every step.

Over a short run of steps, what happens to a subject is a power series in its relative risks, whose
coefficients all subjects share. It is cut where the remainder is below rounding error.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats

RUNS = 32
_DEGREE = 11
# A subject's hazard within one run. The remainder is then under 0.3¹² / 12! = 1.1e-15.
_LARGEST_HAZARD = 0.3
_BLOCK_SUBJECTS = 1024


def summaries(grid: Floats, jumps: Floats, risks: Floats, times: Floats) -> tuple[Floats, Floats]:
    """The first cause's incidence F, and the integral of 1 − F, each as (subjects, times).

    `jumps` are the baselines' at `grid`, as (causes, grid), and `risks` is (causes, subjects). One
    cause has the survival exp(−H), and two have the product limit. A subject whose hazard is too
    large for the series gets NaN.
    """
    taken = np.searchsorted(grid, times, side="right")
    edges = np.union1d(np.linspace(0, taken.max(), RUNS + 1).astype(np.intp), taken)
    places = edges[:-1, None] + np.arange(np.diff(edges).max())
    is_step = places < edges[1:, None]
    places = np.where(is_step, places, 0)
    steps = jumps[:, places] * is_step
    # On this scale a risk is the subject's hazard in the steepest run, so no power overflows.
    scale = steps.sum(axis=2).max(axis=1)
    steps, risks = steps / np.where(scale > 0, scale, 1)[:, None, None], risks * scale[:, None]
    degrees = itertools.product(range(_DEGREE + 1), repeat=len(jumps))
    powers = np.array([each for each in degrees if sum(each) <= _DEGREE])
    series = _of_one_cause if len(jumps) == 1 else _of_two_causes
    coefficients = np.ascontiguousarray(series(steps, grid[places], powers))

    incidence, mean = np.full((2, risks.shape[1], len(times)), math.nan)
    served, ends = np.flatnonzero(risks.sum(axis=0) <= _LARGEST_HAZARD), edges.searchsorted(taken)
    for start in range(0, len(served), _BLOCK_SUBJECTS):
        rows = served[start : start + _BLOCK_SUBJECTS]
        # Not by BLAS, whose rounding may depend on the row: equal subjects must stay tied.
        kept, *added = np.einsum("krp,ps->krs", coefficients, _terms(risks[:, rows], powers))
        survival, sums = np.ones(len(rows)), np.zeros((len(edges), 2, len(rows)))
        for run, (through, *own) in enumerate(zip(kept, *added, strict=True)):
            sums[run + 1] = sums[run] + survival * own
            survival = survival * through
        failed, lived = sums[ends].transpose(1, 2, 0)
        incidence[rows] = np.clip(failed, 0, 1)
        mean[rows] = times * (1 - incidence[rows]) + lived
    return incidence, mean


def _terms(risks: Floats, powers: NDArray[np.intp]) -> Floats:
    """Each product of powers of the causes' risks, as (powers, subjects)."""
    tables = np.ones((_DEGREE + 1, *risks.shape))
    for degree in range(_DEGREE):
        tables[degree + 1] = tables[degree] * risks
    terms: Floats = tables[powers[:, 0], 0]
    if len(risks) > 1:
        terms *= tables[powers[:, 1], 1]
    return terms


def _of_one_cause(steps: Floats, times: Floats, powers: NDArray[np.intp]) -> Floats:
    """For each run and power: the survival through it, Σ ΔF, and Σ t ΔF."""
    hazard = np.pad(np.cumsum(steps[0], axis=1), ((0, 0), (1, 0)))
    factorials = [float(math.factorial(power)) for power in powers[:, 0]]
    terms = np.vander(-hazard.ravel(), len(powers), increasing=True) / factorials
    survival = terms.reshape(*hazard.shape, -1)
    failed = -np.diff(survival, axis=1)
    lived = (times[..., None] * failed).sum(axis=1)
    return np.stack([survival[:, -1], survival[:, 0] - survival[:, -1], lived])


def _of_two_causes(steps: Floats, times: Floats, powers: NDArray[np.intp]) -> Floats:
    """As for one. Multiplying by a cause's risk moves the coefficients one place along its axis."""
    series = np.zeros((3, _DEGREE + 1, _DEGREE + 1, len(times)))
    survival, failed, lived = series
    survival[0, 0] = 1
    for own, other, time in zip(steps[0].T, steps[1].T, times.T, strict=True):
        first, second = own * survival[:-1], other * survival[:, :-1]
        failed[1:] += first
        lived[1:] += time * first
        survival[1:] -= first
        survival[:, 1:] -= second
    return series[:, powers[:, 0], powers[:, 1]].transpose(0, 2, 1)
