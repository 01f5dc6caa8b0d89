"""Fixtures that spare small fits the start-up costs meant for large ones."""

import sys

import pytest

from tests.optional import require


@pytest.fixture
def uncompiled(monkeypatch):
    """Run comprisk's kernels as plain Python, since numba takes some 20 s to compile them."""
    require("comprisk")
    monkeypatch.setattr(require("numba").config, "DISABLE_JIT", True)
    for name, module in list(sys.modules.items()):
        if name.startswith("comprisk."):
            for attribute, value in list(vars(module).items()):
                if hasattr(value, "py_func"):
                    monkeypatch.setattr(module, attribute, value.py_func)


@pytest.fixture
def one_thread():
    """On a busy machine, OpenMP's threads spend a small boosted fit waiting for each other."""
    require("sklearn.ensemble")
    with require("threadpoolctl").threadpool_limits(1):
        yield
