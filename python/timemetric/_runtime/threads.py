"""How many threads the core uses."""

from timemetric import _core
from timemetric._checks.arrays import whole_number
from timemetric._errors import InputError

_MOST_THREADS = 4096


def set_num_threads(count: int | None) -> None:
    """Set the threads for large problems, in this process. No result depends on them.

    Args:
        count: How many. `None` restores the default: `TIMEMETRIC_NUM_THREADS`, else
            `OMP_NUM_THREADS` (which joblib and Dask set in their workers), else every core.
    """
    threads = 0 if count is None else whole_number("count", count, 1)
    if threads > _MOST_THREADS:
        raise InputError(
            f"count must be at most {_MOST_THREADS}, got {threads}. Pass the number of cores."
        )
    _core.set_threads(threads)


def get_num_threads() -> int:
    """The number of threads that large problems use."""
    return _core.threads()
