"""The times at which curves are predicted."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric import _core
from timemetric._checks.arrays import Floats, as_float64, real_array, vector

_SMOOTH_STEPS = 500
_LARGEST_LOG_TIME = 700


def requested(times: ArrayLike, name: str = "times") -> Floats:
    """The caller's times, if they can be a grid. A single time is a grid of one."""
    grid = vector(name, np.atleast_1d(real_array(name, times)))
    _core.check_grid(grid)
    return grid


def smooth(observed: ArrayLike) -> Floats:
    """A grid for a smooth model: fine both in time and in the share of `observed` times."""
    times = np.asarray(observed, dtype=np.float64)
    times = np.maximum(times[np.isfinite(times)], 0)
    shares = np.arange(1, _SMOOTH_STEPS + 1) / _SMOOTH_STEPS
    return np.union1d(np.quantile(times, shares, method="inverted_cdf"), shares * times.max())


def logarithmic(low: float, high: float) -> Floats:
    """A grid for a smooth model that keeps no times: even steps between two log times."""
    ends = np.clip([low, high], -_LARGEST_LOG_TIME, _LARGEST_LOG_TIME)
    return np.unique(np.exp(np.linspace(ends[0], ends[1], 2 * _SMOOTH_STEPS)))


def union(grids: Iterable[ArrayLike]) -> Floats:
    """The times of all the grids."""
    return as_float64(np.unique(np.concatenate(list(grids))))


def steps_taken(grid: Floats, times: Floats) -> NDArray[np.intp]:
    """How many of the steps at `grid` have been taken by each of `times`."""
    return np.searchsorted(grid, times, side="right")


def read_steps(
    values: ArrayLike, grid: ArrayLike, times: Floats | None, start: float
) -> tuple[Floats, Floats]:
    """Rows of right-continuous steps that begin at `start`, read at `times` or where they step."""
    rows, own = np.asarray(values), as_float64(np.asarray(grid))
    if times is None:
        if (np.diff(own) > 0).all():
            return rows, own
        times = np.unique(own)
    taken = steps_taken(own, times)
    read: Floats = rows.take(taken - 1, axis=1)
    read[:, taken == 0] = start
    return read, times
