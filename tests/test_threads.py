"""Threads and processes change no bit, and a fork hangs nothing."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest

import timemetric as tm
from tests import samples
from tests.samples import large, large_report


def test_any_thread_count_gives_the_same_bits(threads):
    sample = samples.draw(1, 150_000, weighted=True)
    reports = []
    for count in (1, 2, 3, 7):
        threads(count)
        assert tm.get_num_threads() == count
        for options in ({}, {"se": False}, {"bootstrap": 3}):
            reports.append(
                tm.evaluate(sample.outcome, sample.curves, horizon=4, cause=1, **options)
            )
    assert reports == reports[:3] * 4


def test_concurrent_calls_share_an_outcome(threads):
    def while_resizing(turn):
        threads(1 + turn % 3)
        return large_report()

    expected = large_report()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(while_resizing, range(8))) == [expected] * 8


def test_python_runs_while_the_core_works():
    outcome, curves = large()
    score, turns, working = curves.risk(horizon=4), [], threading.Event()

    def count_turns():
        working.wait()
        turns.append(1)

    other, interval = threading.Thread(target=count_turns), sys.getswitchinterval()
    other.start()
    # Python itself will not hand the GIL over now; only the core can.
    sys.setswitchinterval(1000)
    try:
        working.set()
        for _ in range(100):
            if not turns:
                tm.concordance(outcome, score, cause=1)
        assert turns
    finally:
        sys.setswitchinterval(interval)
        other.join()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_workers_after_the_parent_has_used_its_threads(method, threads):
    threads(2)
    expected = large_report()
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map_async(large_report, range(2)).get(timeout=120) == [expected] * 2


@pytest.mark.workers
def test_joblib_workers_receive_a_pickled_outcome():
    outcome, curves = large()
    call = joblib.delayed(tm.evaluate)(outcome, curves, horizon=[2, 4], cause=1)
    assert joblib.Parallel(2)([call, call]) == [large_report()] * 2


@pytest.mark.parametrize(("own", "expected"), [("3", 3), ("many", 5)])
def test_the_environment_sets_the_default(own, expected):
    environment = os.environ | {"TIMEMETRIC_NUM_THREADS": own, "OMP_NUM_THREADS": "5"}
    code = "import timemetric; print(timemetric.get_num_threads())"
    assert int(subprocess.check_output([sys.executable, "-c", code], env=environment)) == expected


@pytest.mark.parametrize("count", [0, -1, 1.5, "2", True, 10**6])
def test_a_bad_thread_count(count):
    with pytest.raises(tm.InputError, match="count must be"):
        tm.set_num_threads(count)
