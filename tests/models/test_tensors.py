"""Tensors that NumPy cannot read as they are. `live_torch.py` runs these tests on real ones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import timemetric as tm
from timemetric import models
from timemetric._checks.tensors import from_tensor


class StandIn:
    """Refuses NumPy where a tensor of torch does."""

    dtype = property(lambda self: f"torch.{self._type}")

    def __init__(self, values, dtype, requires_grad=False, on_cpu=False):
        self._values, self._type, self._on_cpu = values, dtype, on_cpu
        self.requires_grad = requires_grad

    def detach(self):
        return StandIn(self._values, self._type, False, self._on_cpu)

    def cpu(self):
        return StandIn(self._values, self._type, self.requires_grad, True)

    def float(self):
        return StandIn(self._values, "float32", self.requires_grad, self._on_cpu)

    def __array__(self, dtype=None, copy=None):
        if self.requires_grad:
            raise RuntimeError("it needs a gradient")
        if not self._on_cpu or self._type.startswith(("bfloat", "float8")):
            raise TypeError("NumPy cannot read it")
        return np.array(self._values, self._type)


@pytest.fixture
def tensor():
    return StandIn


@pytest.mark.parametrize("requires_grad", [False, True])
@pytest.mark.parametrize("dtype", ["float64", "float16", "bfloat16", "float8_e5m2"])
def test_a_tensor_is_read_and_left_as_it_was(tensor, dtype, requires_grad):
    values = [[0.75, 0.5], [0.5, 0.125]]
    given = tensor(values, dtype, requires_grad)
    curves = tm.SurvivalCurves(given, tensor([1.0, 2.0], dtype, requires_grad))
    assert_array_equal(curves.values, values)
    assert given.requires_grad == requires_grad
    rows = [tensor(row, dtype, requires_grad) for row in values]
    hazards = models.curves_from_discrete_hazards(rows, [1, 2])
    assert_array_equal(hazards.values, [[0.25, 0.125], [0.5, 0.4375]])


def test_no_digit_is_lost(tensor):
    assert tm.RiskScore(tensor([1 + 2**-40], "float64", True)).values[0] == 1 + 2**-40
    assert from_tensor(tensor([2**60 + 1], "int64"))[0] == 2**60 + 1


def test_a_list_of_single_values_is_compared_by_value(tensor):
    assert set(from_tensor([tensor(label, "int64") for label in (1, 2, 1)])) == {1, 2}


def test_a_softmax_in_bfloat16_may_sum_to_a_little_over_one(tensor):
    thirds = tensor([[171 / 512] * 3], "bfloat16", True)
    survival = models.curves_from_discrete_probabilities(thirds, [1, 2, 3]).values
    assert survival[0] == pytest.approx([2 / 3, 1 / 3, 0])


def test_anything_else_is_returned_as_it_is():
    labels = pd.Series(["bfloat16"], dtype="category")
    for values in ([], [1.0], np.ones(2), labels, pd.DataFrame({"detach": [1], "dtype": [2]})):
        assert from_tensor(values) is values
