"""Where threads start to pay: the measurement behind the core's `THREADED_FROM`."""

from functools import partial
from typing import Any

import timemetric as tm
from benchmarks import harness
from benchmarks.data import HORIZON, Subjects, subjects


def call(data: Subjects, mean: Any, threads: int) -> float:
    tm.set_num_threads(threads)
    outcome = tm.Outcome(data.time, data.status)
    return tm.pseudo_r2(outcome, tm.MeanTime(mean), horizon=HORIZON, cause=1).value


def main() -> None:
    harness.heading("Threads: pseudo R², building the `Outcome`")
    threads = tm.get_num_threads()
    for size in (2**14, 2**15, 2**16, 2**17, 2**18, 2**20):
        data = subjects(size)
        alone, threaded = (partial(call, data, data.mean_time(), count) for count in (1, threads))
        harness.check_equal(threaded(), alone(), 0)
        one, every = harness.race(alone, threaded, seconds=1)
        harness.faster(f"{size:,} subjects", every, "one thread", one, None)


if __name__ == "__main__":
    main()
