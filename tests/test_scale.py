"""Curves that do not fit in memory, and replicates spread over processes."""

import os
import subprocess
import sys

import dask.array
import joblib
import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from tests import samples
from timemetric._runtime import workers

SAMPLE = samples.draw(0, 5000)


def evaluate(values=SAMPLE.values, **options):
    curves = tm.IncidenceCurves(values, SAMPLE.times)
    return tm.evaluate(SAMPLE.outcome, curves, horizon=[4, 2], cause=1, **options)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_memory_map(tmp_path, order, dtype):
    values = np.asarray(SAMPLE.values, dtype, order=order)
    np.save(tmp_path / "curves.npy", values)
    assert evaluate(np.load(tmp_path / "curves.npy", mmap_mode="r")) == evaluate(values)


@pytest.mark.parametrize("chunks", [(700, -1), (1999, 3), ((1, 0, 4999), (8,))])
def test_a_dask_array(chunks):
    assert evaluate(dask.array.from_array(SAMPLE.values, chunks)) == evaluate()


def test_errors_in_a_dask_array_name_the_row_of_the_whole():
    values = SAMPLE.values.copy()
    values[4321, 5] = 7
    with pytest.raises(tm.InputError, match="got 7 at row 4321, column 5"):
        evaluate(dask.array.from_array(values, (700, 2)))
    with pytest.raises(tm.InputError, match="use SurvivalCurves"):
        evaluate(dask.array.from_array(1 - SAMPLE.values, (700, 2)))
    lazy = dask.array.from_array(SAMPLE.values)
    with pytest.raises(tm.InputError, match="compute_chunk_sizes"):
        evaluate(lazy[lazy[:, 0] > 0])


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.workers
def test_joblib_gives_the_same_replicates(backend):
    with joblib.parallel_config(backend):
        assert evaluate(bootstrap=21, seed=3, n_jobs=2) == evaluate(bootstrap=21, seed=3)


def dying_once(function, marker):
    """The first worker process that calls this dies, with whatever it holds."""
    parent = os.getpid()

    def call(*arguments):
        assert os.getpid() != parent
        result = function(*arguments)
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return result
        os._exit(1)

    return call


def test_a_cluster_loses_a_worker_while_it_reduces_curves(client, tmp_path):
    values = dask.array.from_array(SAMPLE.values, (500, -1))
    lossy = values.map_blocks(dying_once(np.copy, tmp_path / "died"), meta=values._meta)
    assert evaluate(lossy) == evaluate()
    assert (tmp_path / "died").exists()


def test_a_cluster_loses_a_worker_during_the_bootstrap(client, tmp_path, monkeypatch):
    client.wait_for_workers(2, timeout=60)
    expected = evaluate(bootstrap=40)

    def share(*arguments):
        return tm._metrics.request._replicates(*arguments)

    each, lossy = workers.each, dying_once(share, tmp_path / "died")
    monkeypatch.setattr(workers, "each", lambda _, *calls: each(lossy, *calls))
    with joblib.parallel_config("dask"):
        assert evaluate(bootstrap=40, n_jobs=-1) == expected
    assert (tmp_path / "died").exists()


CAPPED = """
import re, resource, sys
import dask, dask.array, numpy as np, timemetric as tm

subjects, columns, cap = 100_000, 1000, 160 * 2**20
rate = np.random.default_rng(0).uniform(0.1, 1, subjects)
outcome = tm.Outcome(np.random.default_rng(1).exponential(1 / rate), np.ones(subjects))
times = np.arange(1, columns + 1) / columns

def curves(rate):
    return np.outer(rate, times)

if sys.argv[1] == "dask":
    dask.config.set(scheduler="synchronous")
    blocks = dask.array.from_array(rate, 2000)
    values = blocks.map_blocks(curves, new_axis=1, chunks=(2000, columns), dtype=float)
else:
    with open(sys.argv[2], "wb") as file:
        for block in np.split(rate, 50):
            curves(block).tofile(file)
    values = np.memmap(sys.argv[2], float, "r", shape=(subjects, columns))

tm.set_num_threads(2)
in_use = 1024 * int(re.search(r"VmData:\\s*(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.RLIMIT_DATA, (in_use + cap, in_use + cap))
try:
    np.ones(values.shape)
except MemoryError:
    exact = tm.MeanTime(1 - rate * times[:-1].sum() / columns)
    for prediction in (tm.IncidenceCurves(values, times), exact):
        print(tm.pseudo_r2(outcome, prediction, horizon=1).value)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize("kind", ["dask", "memmap"])
def test_a_matrix_five_times_the_memory_cap(kind, tmp_path):
    path = tmp_path / "curves"
    try:
        printed = subprocess.check_output([sys.executable, "-c", CAPPED, kind, path], text=True)
    finally:
        path.unlink(missing_ok=True)
    found, expected = map(float, printed.split())
    assert found == approx(expected, rel=1e-10)
