"""The tests of tensors, on those of torch itself.

Install the dependency group `torch`, and run `pytest tests/models/live_torch.py`. Its name keeps it
out of the ordinary tests.
"""

import pytest

from tests.models.test_tensors import *  # noqa: F403


@pytest.fixture
def tensor():
    # Here, because the search for doctests imports every module.
    import torch

    def make(values, dtype, requires_grad=False):
        return torch.tensor(values, dtype=getattr(torch, dtype), requires_grad=requires_grad)

    return make
