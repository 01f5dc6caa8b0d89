"""Time rivals in turn, and print each ratio beside its target."""

import gc
import multiprocessing
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np


def race(*calls: Callable[[], Any], seconds: float = 2.0, least: int = 3) -> list[float]:
    """The median seconds of each call. They take turns, so that a busy spell slows them alike."""
    repeats = [max(1, int(0.01 / _timed(call, 1))) for call in calls]
    times: list[list[float]] = [[] for _ in calls]
    deadline = time.perf_counter() + seconds
    while len(times[0]) < least or time.perf_counter() < deadline:
        for call, count, record in zip(calls, repeats, times, strict=True):
            record.append(_timed(call, count))
    return [statistics.median(record) for record in times]


def once(call: Callable[[], Any]) -> tuple[Any, float]:
    """The answer and the seconds of a call that is too slow to repeat."""
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def _timed(call: Callable[[], Any], count: int) -> float:
    start = time.perf_counter()
    for _ in range(count):
        call()
    return (time.perf_counter() - start) / count


def check_equal(ours: Any, theirs: Any, tolerance: float = 1e-9) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=tolerance, err_msg="the rivals disagree")


def heading(title: str) -> None:
    print(f"\n## {title}\n\n| work | ours | beside | ratio | target |\n|---|---|---|---|---|")


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{seconds * 1e6:.0f} µs"
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def verdict(target: str, met: bool) -> str:
    return target if met else f"{target}: **missed**"


def at_most(work: str, ours: float, rival: str, theirs: float, target: float | None) -> None:
    """A row for our time as a multiple of the rival's."""
    goal = "" if target is None else verdict(f"≤ {target:g}", ours / theirs <= target)
    row(work, duration(ours), f"{rival}, {duration(theirs)}", f"{ours / theirs:.2f} ×", goal)


def faster(work: str, ours: float, rival: str, theirs: float, target: float | None) -> None:
    """A row for how many times faster we are than the rival."""
    goal = "" if target is None else verdict(f"≥ {target:,g}", theirs / ours >= target)
    ratio = f"{theirs / ours:,.{0 if theirs / ours >= 100 else 1 + (theirs / ours < 3)}f} × faster"
    row(work, duration(ours), f"{rival}, {duration(theirs)}", ratio, goal)


def extra_bytes(prepare: Callable[..., Callable[[], Any]], *arguments: Any) -> int:
    """The peak memory that `prepare(*arguments)()` adds to a fresh process. Linux only."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_peak_growth, (prepare, arguments))


def _peak_growth(prepare: Callable[..., Callable[[], Any]], arguments: tuple[Any, ...]) -> int:
    import ctypes

    call = prepare(*arguments)
    gc.collect()
    # Freed memory that is still resident would hide what the call takes.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = _resident("VmRSS")
    call()
    return _resident("VmHWM") - before


def _resident(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * int(next(line for line in lines if line.startswith(field)).split()[1])
