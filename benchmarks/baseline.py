"""This build beside another: `TIMEMETRIC_BASELINE=FOLDER python -m benchmarks baseline`.

FOLDER holds the other build's `timemetric` package, as from `pip install --target FOLDER`. Each
build runs in its own process, and they take turns.
"""

import functools
import multiprocessing
import os
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from benchmarks import harness
from benchmarks.data import HORIZON, subjects

MILLION = 1_000_000
AT = {"horizon": HORIZON, "cause": 1}
TARGETS = {"`evaluate`, two models, 300 subjects": 2.5, "`evaluate`, two models, 1e6 subjects": 1.5}


@functools.cache
def works() -> dict[str, Callable[[], Any]]:
    """Calls that every release has. Each builds its `Outcome`, unless it says "prepared"."""
    import timemetric as tm

    big, single, small, middle = (
        subjects(MILLION),
        subjects(MILLION, 1),
        subjects(300),
        subjects(10_000),
    )
    horizons = np.linspace(1, HORIZON, 10)
    shared, means, prepared = single.risks(horizons), big.mean_time(), tm.Outcome(*big[:2])
    unshared = single.crossing_risks(horizons)
    curves = {order: big.curves(np.float32, order) for order in "CF"}
    small_curves, middle_curves = small.curves(), middle.curves()

    def report(data: Any) -> Callable[[], Any]:
        first, second = data.crossing_risks(np.array([HORIZON, HORIZON])).T.copy()
        models = lambda: {"a": tm.Risk(first), "b": tm.Risk(second)}  # noqa: E731
        return lambda: tm.evaluate(tm.Outcome(*data[:2]), models(), **AT)

    def of_single(metric: Any, kind: Any, values: Any, **options: Any) -> Callable[[], Any]:
        return lambda: metric(tm.Outcome(*single[:2]), kind(values), **options)

    def of_small(**options: Any) -> Callable[[], Any]:
        return lambda: tm.pseudo_r2(
            tm.Outcome(*small[:2]), tm.IncidenceCurves(*small_curves), **AT, **options
        )

    def of_curves(order: str) -> Callable[[], Any]:
        return lambda: tm.pseudo_r2(prepared, tm.IncidenceCurves(*curves[order]), **AT)

    mean_time = tm.MeanTime(means)
    return {
        "`evaluate`, two models, 300 subjects": report(small),
        "`evaluate`, two models, 1e6 subjects": report(big),
        "pseudo R², 300 × 100 curves": of_small(),
        "the same with `se=True`": of_small(se=True),
        "pseudo R², 1e6": lambda: tm.pseudo_r2(tm.Outcome(*big[:2]), tm.MeanTime(means), **AT),
        "the same with `se=True`, prepared": lambda: tm.pseudo_r2(
            prepared, mean_time, se=True, **AT
        ),
        "1e6 × 100 float32 curves, prepared": of_curves("C"),
        "the same in F order": of_curves("F"),
        "Harrell": of_single(tm.concordance, tm.RiskScore, single.rate, method="harrell"),
        "Harrell with SE": of_single(
            tm.concordance, tm.RiskScore, single.rate, method="harrell", se=True
        ),
        "Uno": of_single(tm.concordance, tm.RiskScore, single.rate, horizon=HORIZON),
        "Wolbers": lambda: tm.concordance(tm.Outcome(*big[:2]), tm.RiskScore(big.rate), **AT),
        "Brier at 10 horizons": of_single(tm.brier_score, tm.Risk, shared, horizon=horizons),
        "AUC at 10 horizons": of_single(tm.auc, tm.RiskScore, single.rate, horizon=horizons),
        "AUC from 10 columns": of_single(tm.auc, tm.Risk, shared, horizon=horizons),
        "the same with no shared ranking": of_single(tm.auc, tm.Risk, unshared, horizon=horizons),
        "200 bootstrap replicates, 1e4 subjects": lambda: tm.evaluate(
            tm.Outcome(*middle[:2]), tm.IncidenceCurves(*middle_curves), bootstrap=200, **AT
        ),
    }


def _load_from(folder: str | None) -> None:
    if folder is not None:
        # A spawned process has imported this build along with the main module.
        for name in [name for name in sys.modules if name.partition(".")[0] == "timemetric"]:
            del sys.modules[name]
        sys.path.insert(0, folder)


def _names() -> list[str]:
    return list(works())


def _values(name: str) -> Any:
    found = works()[name]()
    return found.to_frame()["value"].to_numpy() if hasattr(found, "to_frame") else found.value


def _seconds(name: str) -> float:
    call, count, start = works()[name], 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < 0.02:
        call()
        count += 1
    return elapsed / count


def main(only: str = "") -> None:
    if (folder := os.environ.get("TIMEMETRIC_BASELINE")) is None:
        print("\nSet TIMEMETRIC_BASELINE to compare with another build.")
        return
    harness.heading("Beside another build")
    spawn = multiprocessing.get_context("spawn")
    with (
        ProcessPoolExecutor(1, spawn) as ours,
        ProcessPoolExecutor(1, spawn, _load_from, (folder,)) as theirs,
    ):
        for name in (name for name in ours.submit(_names).result() if only in name):
            harness.check_equal(
                *(1 + pool.submit(_values, name).result() for pool in (ours, theirs))
            )
            turns, deadline = [], time.perf_counter() + 1.5
            while len(turns) < 5 or time.perf_counter() < deadline:
                turns.append([pool.submit(_seconds, name).result() for pool in (ours, theirs)])
            own, other = map(statistics.median, zip(*turns, strict=True))
            harness.faster(name, own, "the other", other, TARGETS.get(name, 1))
