"""Pseudo R² beside the least that NumPy could do with the same data."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import timemetric as tm
from benchmarks import harness
from benchmarks.data import HORIZON, Floats, subjects

MILLION = 1_000_000
score = partial(tm.pseudo_r2, horizon=HORIZON, cause=1)


def numpy_pseudo_r2(time: Floats, status: Any, mean: Floats) -> float:
    """Vectorised, with no checks, and right only for untied times."""
    order = np.argsort(time)
    time, status, m = time[order], status[order], mean[order]
    g = np.ones(len(time))
    np.cumprod(1 - (status[:-1] == 0) / np.arange(len(time), 1, -1), out=g[1:])
    cut = np.searchsorted(time, HORIZON)
    w = (status > 0) / g
    w[cut:] = 1 / g[cut]
    w /= w.sum()
    y = np.where((status == 1) & (time <= HORIZON), time, HORIZON)
    dy, dm = y - w @ y, m - w @ m
    variance, explained = w @ (dy * dy), (w @ (dy * dm)) ** 2 / (w @ (dm * dm))
    return float(explained / variance * (variance - explained) / (w @ (y - m) ** 2))


def numpy_mean_time(values: Floats, times: Floats) -> Floats:
    return HORIZON - values @ np.diff(np.minimum(times, HORIZON), append=HORIZON)


def from_mean_times() -> None:
    time, status, _ = data = subjects(MILLION)
    mean = data.mean_time()

    def build_and_score(se: bool = False) -> tm.Result:
        return score(tm.Outcome(time, status), tm.MeanTime(mean), se=se)

    harness.check_equal(build_and_score().value, numpy_pseudo_r2(time, status, mean))
    ours, with_se, argsort = harness.race(
        build_and_score, partial(build_and_score, True), time.argsort
    )
    work = "1e6 `MeanTime`, building the `Outcome`"
    harness.at_most(work, ours, "`np.argsort`", argsort, 1)
    harness.at_most("the same with `se=True`", with_se, "without", ours, 2)
    prepared = partial(score, tm.Outcome(time, status), tm.MeanTime(mean))
    with_se, ours = harness.race(partial(prepared, se=True), prepared)
    harness.at_most("`se=True`, prepared `Outcome`", with_se, "without", ours, 2)


def from_curves() -> None:
    data = subjects(MILLION)
    outcome = tm.Outcome(data.time, data.status)
    for dtype in ("float64", "float32"):
        for order in "CF":
            values, times = data.curves(dtype, order)

            def call(values: Floats = values, times: Floats = times) -> tm.Result:
                return score(outcome, tm.IncidenceCurves(values, times))

            expected = numpy_pseudo_r2(data.time, data.status, numpy_mean_time(values, times))
            harness.check_equal(call().value, expected)
            ours, total = harness.race(call, values.sum)
            work = f"1e6 × 100 curves, {dtype}, {order} order"
            harness.at_most(work, ours, "`values.sum()`", total, 1)
    extra = harness.extra_bytes(_curves_call) / MILLION
    verdict = harness.verdict("< 100", extra < 100)
    harness.row("extra memory for those curves", f"{extra:.0f} bytes a subject", "", "", verdict)


def _curves_call() -> Callable[[], Any]:
    data = subjects(MILLION)
    return partial(score, tm.Outcome(data.time, data.status), tm.IncidenceCurves(*data.curves()))


def small_calls() -> None:
    time, status, _ = data = subjects(300)
    values, times = data.curves()

    def ours(se: bool = False) -> float:
        curves = tm.IncidenceCurves(values, times)
        return tm.pseudo_r2(tm.Outcome(time, status), curves, horizon=HORIZON, cause=1, se=se).value

    def theirs() -> float:
        return numpy_pseudo_r2(time, status, numpy_mean_time(values, times))

    harness.check_equal(ours(), theirs())
    plain, with_se, unchecked = harness.race(ours, partial(ours, True), theirs)
    harness.at_most("300 × 100 curves, building everything", plain, "NumPy", unchecked, 0.5)
    harness.at_most("the same with `se=True`", with_se, "without", plain, 2)

    def of_columns(time: Any, status: Any, mean: Any) -> float:
        return score(tm.Outcome(time, status), tm.MeanTime(mean)).value

    arrays = {"time": time, "status": status, "mean": data.mean_time()}
    calls = [partial(of_columns, **columns) for columns in (dict(pd.DataFrame(arrays)), arrays)]
    harness.check_equal(*(call() for call in calls))
    on_series, on_arrays = harness.race(*calls)
    harness.at_most("300 `MeanTime`, from pandas Series", on_series, "arrays", on_arrays, 1.5)


def main() -> None:
    harness.heading("Pseudo R²")
    from_mean_times()
    from_curves()
    small_calls()


if __name__ == "__main__":
    main()
