"""Antolini's C from pycox and SurvivalEVAL, which are installed without their dependencies.

Both import PyTorch, which neither uses for this measure.
"""

import functools
import importlib.util
import sys
import types
from pathlib import Path
from unittest import mock

import numpy as np

from tests.optional import require, unavailable


@functools.cache
def _pycox(compiled):
    """Its concordance module alone, which needs only numba."""
    numba = require("numba")
    if (package := importlib.util.find_spec("pycox")) is None:
        unavailable("pycox is not installed")
    path = Path(package.origin).parent / "evaluation" / "concordance.py"
    spec = importlib.util.spec_from_file_location("pycox_concordance", path)
    module = importlib.util.module_from_spec(spec)
    with mock.patch.object(numba.config, "DISABLE_JIT", not compiled):
        spec.loader.exec_module(module)
    return module


@functools.cache
def _survival_eval():
    """It asks only whether an array is a tensor, so an empty class stands in while it loads."""
    if importlib.util.find_spec("torch") is not None:
        return require("SurvivalEVAL")
    # These look for PyTorch themselves, and must not find the stand-in.
    require("scipy.stats"), require("sklearn"), require("lifelines")
    sys.modules["torch"] = types.SimpleNamespace(Tensor=type("Tensor", (), {}))
    try:
        return require("SurvivalEVAL")
    finally:
        del sys.modules["torch"]


def of_steps(time, status, survival, times, compiled=True):
    """pycox. `survival` is (subjects, times), from time 0. Tied predictions count as discordant."""
    columns = np.searchsorted(times, time, side="right") - 1
    by_time = np.ascontiguousarray(survival.T)
    return _pycox(compiled).concordance_td(time, status, by_time, columns, method="antolini")


def of_lines(time, status, survival, times):
    """SurvivalEVAL, which joins the points by lines."""
    evaluator = _survival_eval().SurvivalEvaluator(survival, times, time, status)
    return evaluator.concordance_time_dependent(method="Antolini", ties="Risk")[0]
