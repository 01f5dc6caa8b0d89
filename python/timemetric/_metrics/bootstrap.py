"""Run bootstrap replicates in the core, here or spread over joblib's workers."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from timemetric import _core
from timemetric._checks.arrays import Floats, offence
from timemetric._errors import optional_import
from timemetric._outcome import Outcome
from timemetric._predictions import Input
from timemetric._runtime.progress import progress_bar

# Each share sorts the predictions again, and a lost one is redone: a few for each worker.
_SHARES_PER_WORKER = 4


class Job(NamedTuple):
    """Everything that the core needs for an evaluation. It pickles."""

    outcome: Outcome
    cause: int
    strata: NDArray[np.uint32] | None
    inputs: list[Input]
    requests: list[tuple[str, list[tuple[float, float]], list[list[int]], int, int]]


def resample(job: Job, count: int, seed: int, progress: bool | None, n_jobs: int | None) -> Floats:
    """The core's values, as (replicates, models of all requests, values); NaN where undefined."""
    with progress_bar("Bootstrap", count, progress) as show:
        if n_jobs is None:
            values = _replicates(job, seed, 0, count, show)
        else:
            values = _fan_out(job, count, seed, n_jobs, show)
        show(count)
    return values.reshape(count, sum(len(request[2]) for request in job.requests), -1)


def _replicates(job: Job, seed: int, start: int, stop: int, show: Any = int) -> Floats:
    return _core.resample((job.outcome._sorted, *job[1:]), seed, start, stop, show)


def _fan_out(job: Job, count: int, seed: int, n_jobs: int, show: Any) -> Floats:
    if type(n_jobs) is not int or n_jobs == 0:
        raise offence("n_jobs", "be a number of workers", n_jobs, (), "Pass -1 to use all.")
    joblib = optional_import("joblib", "n_jobs", "parallel")
    shares = min(count, _SHARES_PER_WORKER * max(1, joblib.effective_n_jobs(n_jobs)))
    ranges = list(itertools.pairwise(count * share // shares for share in range(shares + 1)))
    calls = (joblib.delayed(_replicates)(job, seed, *bounds) for bounds in ranges)
    streams = joblib.parallel.get_active_backend()[0].supports_return_generator
    results = joblib.Parallel(n_jobs, return_as="generator" if streams else "list")(calls)
    values = []
    for (_, stop), share in zip(ranges, results, strict=True):
        values.append(share)
        show(stop)
    return np.concatenate(values)
