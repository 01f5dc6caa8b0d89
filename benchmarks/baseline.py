"""This build beside another: `TIMEMETRIC_BASELINE=FOLDER python -m benchmarks baseline`.

FOLDER holds the other build's `timemetric` package, as from `pip install --target FOLDER`.
"""

import importlib
import os
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

import timemetric
from benchmarks import harness
from benchmarks.data import HORIZON, subjects

MILLION = 1_000_000
AT = {"horizon": HORIZON, "cause": 1}
TARGETS = {"`evaluate`, two models, 300 subjects": 2.5, "`evaluate`, two models, 1e6 subjects": 1.5}


def works(tm: ModuleType) -> dict[str, Callable[[], Any]]:
    """Calls that every release has. Each builds its `Outcome`, unless it says "prepared"."""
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

    mean_time, ready = tm.MeanTime(means), (tm.Outcome(*small[:2]), tm.MeanTime(small.mean_time()))
    return {
        "`evaluate`, two models, 300 subjects": report(small),
        "`evaluate`, two models, 1e6 subjects": report(big),
        "pseudo R², 300 × 100 curves": of_small(),
        "those 300 × 100 with `se=True`": of_small(se=True),
        "pseudo R² of 300 mean times, prepared": lambda: tm.pseudo_r2(*ready, **AT),
        "those 300 with `se=True`": lambda: tm.pseudo_r2(*ready, se=True, **AT),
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


def _loaded_from(folder: str) -> ModuleType:
    """The package in `folder`, beside ours: one process gives both the same processor."""

    def unload() -> dict[str, ModuleType]:
        names = [name for name in sys.modules if name.partition(".")[0] == "timemetric"]
        return {name: sys.modules.pop(name) for name in names}

    ours = unload()
    sys.path.insert(0, folder)
    other = importlib.import_module("timemetric")
    sys.path.remove(folder)
    unload()
    sys.modules.update(ours)
    if other.__file__ == timemetric.__file__:
        raise SystemExit(f"{folder} holds no other build of timemetric.")
    return other


def _values(found: Any) -> Any:
    return found.to_frame()["value"].to_numpy() if hasattr(found, "to_frame") else found.value


def main(only: str = "") -> None:
    if (folder := os.environ.get("TIMEMETRIC_BASELINE")) is None:
        print("\nSet TIMEMETRIC_BASELINE to compare with another build.")
        return
    harness.heading("Beside another build")
    ours, theirs = works(timemetric), works(_loaded_from(folder))
    for name in (name for name in ours if only in name):
        harness.check_equal(1 + _values(ours[name]()), 1 + _values(theirs[name]()))
        own, other = harness.race(ours[name], theirs[name], least=7)
        harness.faster(name, own, "the other", other, TARGETS.get(name, 1))
