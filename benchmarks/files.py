"""`timemetric evaluate` on a CSV file, as a whole process, beside pandas merely reading it.

`python -m benchmarks.files ROWS` puts another size in the place of ten million. Linux only.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks import data, harness

MILLION = 1_000_000
_RIVAL = "pandas.read_csv"


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: float


def write(path: Path, size: int) -> None:
    """Ids in no order, and every digit of a time and of two models' predictions."""
    subjects, rng = data.subjects(size), np.random.default_rng(1)
    columns = {
        "id": rng.permutation(size),
        "time": subjects.time,
        "status": subjects.status,
        "risk": subjects.risks(np.array([data.HORIZON]))[:, 0],
        "mean": subjects.mean_time(),
        "age": rng.integers(18, 90, size),
    }
    pyarrow.csv.write_csv(pa.table(columns), path)


def evaluate(path: Path, *more: str) -> list[str]:
    options = f"--time time --status status --cause 1 --horizon {data.HORIZON}"
    return ["-m", "timemetric", "evaluate", str(path), *options.split(), "--risk", "risk", *more]


def read_csv(path: Path) -> list[str]:
    return ["-c", f"import pandas; pandas.read_csv({str(path)!r})"]


def race(*commands: list[str], rounds: int) -> list[Cost]:
    """The median cost of each. They take turns, so that a busy spell slows them alike."""
    costs = [[_run(command) for command in commands] for _ in range(rounds)]
    return [
        Cost(*map(statistics.median, zip(*runs, strict=True))) for runs in zip(*costs, strict=True)
    ]


def _run(arguments: list[str]) -> Cost:
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, arguments)
    seconds = time.perf_counter() - start
    return Cost(seconds, usage.ru_utime + usage.ru_stime, 1024 * usage.ru_maxrss)


def _compare(work: str, ours: Cost, rival: str, theirs: Cost, target: float) -> None:
    harness.at_most(work, ours.seconds, rival, theirs.seconds, target)
    harness.at_most("the same in CPU time", ours.cpu_seconds, rival, theirs.cpu_seconds, None)


def _memory(ours: Cost, theirs: Cost | None, target: int | None) -> None:
    megabytes = ours.peak_bytes / 1e6
    goal = "" if target is None else harness.verdict(f"< {target} MB", megabytes < target)
    beside = "" if theirs is None else f"{_RIVAL}, {theirs.peak_bytes / 1e6:,.0f} MB"
    harness.row("its peak memory", f"{megabytes:,.0f} MB", beside, "", goal)


def main(most: int = 10 * MILLION) -> None:
    harness.heading("From a CSV file to the result, as whole processes")
    with tempfile.TemporaryDirectory() as folder:
        small, large, largest = (Path(folder, f"{name}.csv") for name in "abc")
        # A child's peak memory starts from its parent's, which must therefore stay small.
        for path, size in ((small, 300), (large, MILLION), (largest, most)):
            _run(["-c", f"from benchmarks.files import write; write({str(path)!r}, {size})"])

        ours, theirs = race(evaluate(small), read_csv(small), rounds=7)
        _compare("evaluate, 300 rows", ours, _RIVAL, theirs, 1.5)

        two_models = evaluate(large, "--mean-time", "mean")
        ours, two, theirs = race(evaluate(large), two_models, read_csv(large), rounds=3)
        _compare("evaluate, 1e6 rows", ours, _RIVAL, theirs, 2)
        _memory(ours, theirs, 500)
        _compare("evaluate, 1e6 rows, two models", two, _RIVAL, theirs, 2)
        _memory(two, theirs, 500)
        (report,) = race(evaluate(large, "--report", f"{folder}/report.html"), rounds=1)
        _compare("evaluate, 1e6 rows, with --report", report, _RIVAL, theirs, 4)

        (scaled,) = race(evaluate(largest), rounds=1)
        _compare(f"evaluate, {most:,} rows", scaled, "1e6 rows", ours, 1.2 * most / MILLION)
        _memory(scaled, None, None)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
