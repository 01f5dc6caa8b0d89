"""Run the replicates of a simulation, here or spread over joblib's workers."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from timemetric._checks.arrays import whole_number
from timemetric._runtime import workers
from timemetric._runtime.progress import progress_bar

T = TypeVar("T")


def replicate(
    function: Callable[[np.random.Generator], T],
    count: int,
    *,
    seed: int,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> list[T]:
    """Call `function` `count` times, each with its own random generator, and list the results.

    A replicate's generator depends only on `seed` and its position. So the results are the same
    on any number of workers, and a larger `count` extends the list without changing its start.

    Args:
        function: One replicate. It must draw all of its random numbers from its argument.
        count: The number of replicates.
        seed: The seed of the whole simulation.
        n_jobs: Spread the replicates over this many joblib workers; -1 is all of them. Inside
            `joblib.parallel_config("dask")` they go to the Dask cluster.
        progress: Show a progress bar. By default a long run does, in a terminal or notebook.

    >>> def roll(generator):
    ...     return int(generator.integers(1, 7))
    >>> replicate(roll, 5, seed=1)[:3] == replicate(roll, 3, seed=1)
    True
    """
    if not callable(function):
        raise TypeError(
            f"function must be callable, got {type(function).__name__}. Pass a function that "
            "takes a NumPy random generator and runs one replicate."
        )
    count, seed = whole_number("count", count, 1), whole_number("seed", seed, 0)
    with progress_bar("Replicates", count, progress) as show:
        results = []
        calls = ((function, seed, position) for position in range(count))
        for result in workers.each(_run_one, calls, n_jobs):
            results.append(result)
            show(len(results))
    return results


def _run_one(function: Callable[[np.random.Generator], T], seed: int, position: int) -> T:
    # Made where it is used, so that a replicate redone after a lost worker starts afresh.
    return function(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(position,))))
