"""Refuse a matrix of R's interface that the machine cannot hold, before it is filled."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

from timemetric._errors import InputError

# Where Linux states a container's limit, in cgroups 2 and 1.
_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@contextlib.contextmanager
def room_for(name: str, rows: int, columns: int, copies: int = 1) -> Iterator[None]:
    """Guard the making of a float64 matrix, of which `copies` exist at once."""
    size = 8 * rows * columns * copies
    refusal = InputError(
        f"{name} must fit in memory, got {rows:,} × {columns:,} values, which take "
        f"{size / 2**30:,.1f} GiB to build. The native API needs no such matrix: pass "
        "timemetric.models.predict(model, data, times=...) to timemetric.evaluate."
    )
    if size > _available():
        raise refusal
    try:
        yield
    except MemoryError:
        raise refusal from None


def _available() -> float:
    """Bytes; infinite where the system does not tell, and fails the allocation instead."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError, IndexError):
        limits.append(
            1024 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
        )
    for path in _LIMIT_FILES:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)
