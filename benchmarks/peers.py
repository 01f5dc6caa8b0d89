"""Concordance, Brier score and AUC beside other Python packages (the `benchmarks` group)."""

import sys
from collections.abc import Callable
from typing import Any

import fast_cindex
import numpy as np
import pandas as pd
import survival
from hazardous.metrics import concordance_index_incidence

import timemetric as tm
from benchmarks import harness
from benchmarks.data import HORIZON, subjects

Call = Callable[[], Any]
# A peer's call, how closely it must agree, and the target if there is one.
Peer = tuple[Call, float, float | None]


def compare(work: str, ours: Call, peers: dict[str, Peer], least: int = 3) -> None:
    answers: dict[str, Any] = {}
    calls = (
        lambda name=name, call=call: answers.update({name: call()})
        for name, (call, _, _) in peers.items()
    )
    own_time, *times = harness.race(ours, *calls, least=least)
    for (name, (_, tolerance, target)), time in zip(peers.items(), times, strict=True):
        harness.check_equal(ours(), answers[name], tolerance)
        harness.faster(work, own_time, name, time, target)


def concordances() -> None:
    time, status, rate = subjects(1_000_000, causes=1)
    codes = status.astype(np.int32)

    def ours(**options: Any) -> tm.Result:
        return tm.concordance(tm.Outcome(time, status), tm.RiskScore(rate), **options)

    def fit(**options: Any) -> Any:
        data, x = (
            survival.core.SurvivalData(time, codes),
            survival.core.CovariateMatrix(rate, len(rate), 1),
        )
        return survival.core.concordancefit(data, x, reverse=True, timefix=False, **options)

    compare(
        "Harrell",
        lambda: ours(method="harrell").value,
        {"fast-cindex": (lambda: fast_cindex.cindex(time, -rate, status), 1e-9, 12)},
    )
    compare(
        "Uno",
        lambda: ours(horizon=HORIZON).value,
        {
            "survival": (
                lambda: fit(timewt="n/G2", ymax=HORIZON, std_err=False).concordance[0],
                1e-9,
                10,
            )
        },
    )
    compare(
        "Harrell with SE",
        lambda: ours(method="harrell", se=True).se,
        {"survival": (lambda: np.sqrt(np.ravel(fit().var)[0]), 1e-7, 10)},
    )


def wolbers() -> None:
    time, status, rate = subjects(100_000)
    frame, risk = pd.DataFrame({"event": status, "duration": time}), rate / rate.max()

    def ours() -> float:
        outcome = tm.Outcome(time, status)
        return tm.concordance(outcome, tm.Risk(risk), horizon=HORIZON, cause=1).value

    def theirs() -> float:
        values, grid = np.column_stack([risk, risk]), np.array([0, HORIZON])
        options = {"y_train": frame, "time_grid": grid, "taus": HORIZON, "tied_tol": 0}
        return concordance_index_incidence(frame, values, **options)[0]

    # hazardous interpolates G between its steps.
    compare("Wolbers, 1e5 subjects", ours, {"hazardous": (theirs, 1e-5, 1000)}, least=1)


def at_ten_horizons() -> None:
    time, status, rate = data = subjects(1_000_000, causes=1)
    horizons, codes = np.linspace(1, HORIZON, 10), status.astype(np.int32)
    risks = data.risks(horizons)
    by_horizon, alive = np.ascontiguousarray(risks.T), 1 - risks
    validation = survival.validation
    # survival's Brier score is 3e-9 away from one computed in extended precision.
    brier: dict[str, Peer] = {
        "survival": (
            lambda: validation.brier(time, codes, horizons, by_horizon, timefix=False).brier,
            1e-8,
            15,
        )
    }
    auc: dict[str, Peer] = {
        "survival": (
            lambda: validation.cumulative_dynamic_auc(time, codes, rate, horizons).auc,
            1e-6,
            8,
        )
    }
    if sys.version_info >= (3, 12):
        from tausurv import metrics

        brier["tausurv"] = (lambda: metrics.brier.score(time, status, alive, horizons), 1e-6, None)
        auc["tausurv"] = (lambda: metrics.auc.uno(time, status, rate, horizons), 1e-6, None)

    def ours(metric: Any, kind: Any, values: Any) -> Call:
        return lambda: metric(tm.Outcome(time, status), kind(values), horizon=horizons).value

    compare("Brier at 10 horizons", ours(tm.brier_score, tm.Risk, risks), brier)
    compare("AUC at 10 horizons", ours(tm.auc, tm.RiskScore, rate), auc)
    # The peer takes one ranking for all horizons. We also take a column for each.
    compare(
        "the same from 10 columns of risks",
        ours(tm.auc, tm.Risk, risks),
        {"survival": auc["survival"]},
    )
    # The peer would need a call for each of these columns. It is timed on one ranking.
    crossing = data.crossing_risks(horizons)
    unshared, last = ours(tm.auc, tm.Risk, crossing), np.ascontiguousarray(crossing[:, -1])
    harness.check_equal(
        unshared()[-1],
        validation.cumulative_dynamic_auc(time, codes, last, horizons[-1:]).auc,
        1e-6,
    )
    own, peer = harness.race(unshared, auc["survival"][0])
    harness.faster("the same, where they share no ranking", own, "survival", peer, 8)


def main() -> None:
    harness.heading("Beside other packages: 1e6 subjects, building the `Outcome`")
    concordances()
    wolbers()
    at_ten_horizons()


if __name__ == "__main__":
    main()
