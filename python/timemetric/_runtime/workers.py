"""Spread calls over joblib's workers, which may be a Dask cluster's."""

import numbers
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from timemetric._checks.arrays import offence
from timemetric._errors import optional_import

_Value = TypeVar("_Value")


def checked(n_jobs: object) -> int | None:
    """`n_jobs`, if it is None or a number of workers as joblib counts them."""
    if n_jobs is None:
        return None
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise offence("n_jobs", "be a number of workers", n_jobs, (), "Pass -1 to use all.")
    return int(n_jobs)


def count(n_jobs: int | None) -> int:
    joblib = optional_import("joblib", "n_jobs", "parallel")
    return max(1, int(joblib.effective_n_jobs(checked(n_jobs))))


def each(
    function: Callable[..., _Value], calls: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[_Value]:
    """`function` of each tuple of arguments, in order: here, or else on `n_jobs` workers."""
    if checked(n_jobs) is None:
        return (function(*arguments) for arguments in calls)
    joblib = optional_import("joblib", "n_jobs", "parallel")
    streams = joblib.parallel.get_active_backend()[0].supports_return_generator
    pool = joblib.Parallel(checked(n_jobs), return_as="generator" if streams else "list")
    return iter(pool(joblib.delayed(function)(*arguments) for arguments in calls))
