import pytest
from hypothesis import settings

import timemetric as tm
from tests import samples

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(params=samples.VARIANTS, ids=lambda v: "-".join(f"{k}={v[k]:d}" for k in v))
def sample(request):
    """One cause or three, with and without ties, with and without sampling weights."""
    return samples.draw(samples.VARIANTS.index(request.param), **request.param)


@pytest.fixture
def threads():
    """Set the thread count for one test."""
    yield tm.set_num_threads
    tm.set_num_threads(None)
