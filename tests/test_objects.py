"""Outcomes, predictions and results as objects: what they accept, keep and forbid."""

import dataclasses
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest

import timemetric as tm
from tests import samples

SAMPLE = samples.draw(0, 50, tied=True, weighted=True)


class ArrayLike:
    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


@pytest.mark.parametrize(
    ("column", "table"),
    [
        (np.ndarray.tolist, np.ndarray.tolist),
        (pd.Series, pd.DataFrame),
        (lambda v: pd.Series(v).convert_dtypes(), lambda v: pd.DataFrame(v).convert_dtypes()),
        (lambda v: pd.Series(v, dtype="category"), lambda v: pd.DataFrame(v, dtype=object)),
        (pl.Series, lambda v: pl.DataFrame(v, orient="row")),
        (np.ma.array, np.ma.array),
        (ArrayLike, ArrayLike),
    ],
)
def test_containers(column, table):
    outcome = tm.Outcome(column(SAMPLE.time), column(SAMPLE.status), column(SAMPLE.a))
    curves = tm.IncidenceCurves(table(SAMPLE.values), column(SAMPLE.times))
    expected = tm.pseudo_r2(SAMPLE.outcome, SAMPLE.curves, horizon=4, cause=1).value
    assert tm.pseudo_r2(outcome, curves, horizon=4, cause=1).value == pytest.approx(expected, 1e-13)


@pytest.mark.parametrize("frame_type", [dict, pd.DataFrame, pl.DataFrame])
def test_from_a_frame(frame_type):
    frame = frame_type({"days": [3, 1, 2], "end": ["alive", "death", "death"], "w": [1, 2, 3]})
    labels = {"alive": 0, "transplant": 1, "death": 2}
    outcome = tm.Outcome.from_frame(frame, time="days", status="end", weights="w", labels=labels)
    assert np.array([outcome.time, outcome.status, outcome.weights]).tolist() == [
        [3, 1, 2],
        [0, 2, 2],
        [1, 2, 3],
    ]
    assert outcome.causes == (1, 2)
    with pytest.raises(tm.InputError, match=r"got 'time'. The columns are \['days'"):
        tm.Outcome.from_frame(frame)
    with pytest.raises(tm.InputError, match="or come with labels, got 'alive'"):
        tm.Outcome.from_frame(frame, time="days", status="end")
    with pytest.raises(tm.InputError, match="got 'death' at position 1"):
        tm.Outcome.from_frame(frame, time="days", status="end", labels={"alive": 0})


@pytest.mark.parametrize(
    "dtype",
    [
        [("cens", "?"), ("days", "f8")],
        [("days", "i4"), ("cens", "?")],
        [("cens", "i8"), ("days", "f8")],
        [("Time", "i8"), ("cens", "i8")],
    ],
)
def test_from_a_structured_array(dtype):
    array = np.zeros(2, dtype)
    for name in array.dtype.names:
        array[name] = [1, 0] if name == "cens" else [5, 7]
    outcome = tm.Outcome.from_structured(array)
    assert (outcome.time.tolist(), outcome.status.tolist()) == ([5, 7], [1, 0])


@pytest.mark.parametrize("array", [np.zeros(2, [("a", "i8"), ("b", "i8")]), np.zeros(2), [1]])
def test_an_ambiguous_structured_array(array):
    with pytest.raises(tm.InputError, match="told apart"):
        tm.Outcome.from_structured(array)


def test_nothing_can_be_changed():
    time = SAMPLE.time.copy()
    outcome, curves = tm.Outcome(time, SAMPLE.status), SAMPLE.curves
    time[:] = 0
    assert outcome.time.tolist() == SAMPLE.time.tolist()
    result = tm.auc(outcome, curves, horizon=[2, 4], cause=1)
    for thing, name in ((outcome, "time"), (curves, "values"), (result, "value")):
        with pytest.raises((AttributeError, dataclasses.FrozenInstanceError)):
            setattr(thing, name, None)
        with pytest.raises(ValueError, match="read-only"):
            getattr(thing, name)[0] = 0
    assert SAMPLE.values.flags.writeable


def test_results():
    result = tm.pseudo_r2(SAMPLE.outcome, SAMPLE.curves, cause=1)
    assert (float(result), result.se, result.interval) == (result.r2 * result.l2, None, None)
    assert (result.horizon, result.cause) == (SAMPLE.time[SAMPLE.a > 0].max(), 1)
    with pytest.raises(TypeError, match="one horizon"):
        float(tm.pseudo_r2(SAMPLE.outcome, SAMPLE.curves, horizon=[2, 4], cause=1))


def test_everything_pickles():
    predictions = [
        SAMPLE.curves,
        tm.Risk(SAMPLE.risk),
        tm.MeanTime(SAMPLE.mean),
        tm.RiskScore(SAMPLE.x),
    ]
    for prediction in predictions:
        copies = pickle.loads(pickle.dumps((SAMPLE.outcome, prediction)))
        for metric in (tm.concordance, tm.roc_curve):
            result = metric(SAMPLE.outcome, prediction, horizon=[4], cause=1)
            assert pickle.loads(pickle.dumps(result)) == metric(*copies, horizon=[4], cause=1)
            assert result != metric(*copies, horizon=[3], cause=1)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["f8", "f4", "f2", ">f8"])
def test_a_matrix_is_never_copied_whole(order, dtype):
    values = np.zeros((20_000, 600), dtype, order)
    tracemalloc.start()
    means = tm.IncidenceCurves(values, np.arange(600)).mean_time(horizon=9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert set(means.values) == {9}
    assert peak < values.nbytes / 2


def test_importing_loads_only_numpy():
    code = """
import sys, numpy
before = set(sys.modules)
import timemetric
loaded = {name.partition(".")[0] for name in set(sys.modules) - before}
print(*loaded - sys.stdlib_module_names - {"numpy"})
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "timemetric\n"


@pytest.mark.parametrize(
    "labels", [[], [5, 2, 5, 0, 2, 6], [-1, 7, -1, 3], [2**63, 1, 2**63], [10**9, 3, 3], [1]]
)
def test_whole_labels_are_numbered_alike_without_pandas(labels):
    labels = np.array(labels, np.int64 if min(labels, default=0) < 0 else np.uint64)
    found, (codes, names) = tm._checks.labels._without_pandas(labels), pd.factorize(labels)
    assert (found.codes.tolist(), found.names.tolist()) == (codes.tolist(), names.tolist())
