import gc
import os
import sys

import pytest
from hypothesis import settings

import timemetric as tm
from tests import samples

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# For the processes that we start: the libraries' idle threads would spin on the others' cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
# With so many libraries loaded, a full collection takes most of a second.
gc.set_threshold(50_000, 20, 20)


def pytest_collection_modifyitems(items):
    """Side by side at the front, these tests go to one process, which starts its workers once."""
    items.sort(key=lambda item: item.get_closest_marker("workers") is None)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(params=samples.VARIANTS, ids=lambda v: "-".join(f"{k}={v[k]:d}" for k in v))
def sample(request):
    """One cause or three, with and without ties, with and without sampling weights."""
    return samples.draw(samples.VARIANTS.index(request.param), **request.param)


@pytest.fixture
def threads():
    """Set the thread count for one test."""
    yield tm.set_num_threads
    tm.set_num_threads(None)


@pytest.fixture(scope="module")
def client():
    """A Dask cluster of two worker processes on loopback."""
    import dask
    from distributed import Client, LocalCluster

    # Workers that are forked from a server need not each import Dask.
    method = "forkserver" if sys.platform == "linux" else "spawn"
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": method}),
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client
