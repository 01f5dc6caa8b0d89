"""One call for many replicates or many models, beside a loop of single calls."""

import os

import numpy as np

import timemetric as tm
from benchmarks import harness
from benchmarks.data import HORIZON, subjects

COUNT = 1000


def bootstrap() -> None:
    time, status, _ = data = subjects(10_000)
    values, times = data.curves()
    outcome = tm.Outcome(time, status)
    everyone = np.arange(len(time))
    # The loop gets the bootstrap's own draws, so that the answers can be compared.
    draws = [np.repeat(everyone, outcome._core.multiplicities(0, r)) for r in range(COUNT)]
    reports: dict[str, list[tm.Report]] = {}

    def report(outcome: tm.Outcome, values: np.ndarray, **options: int) -> tm.Report:
        curves = tm.IncidenceCurves(values, times)
        return tm.evaluate(outcome, curves, horizon=HORIZON, cause=1, se=False, **options)

    def ours() -> None:
        reports["ours"] = [report(tm.Outcome(time, status), values, bootstrap=COUNT)]

    def loop() -> None:
        reports["loop"] = [report(tm.Outcome(time[r], status[r]), values[r]) for r in draws]

    own_time, loop_time = harness.race(ours, loop)
    errors = np.std([each.to_frame()["value"] for each in reports["loop"]], axis=0, ddof=1)
    harness.check_equal(1 + reports["ours"][0].to_frame()["se"], 1 + errors)
    work = "1,000 bootstrap replicates of the default report, 1e4 subjects"
    harness.faster(work, own_time, "a loop on resampled rows", loop_time, 4)


def candidates() -> None:
    time, status, rate = subjects(20_000)
    outcome, rng = tm.Outcome(time, status), np.random.default_rng(1)
    models = {str(k): tm.RiskScore(rate + rng.normal(size=len(rate))) for k in range(COUNT)}
    options = {"horizon": HORIZON, "cause": 1}

    def ours() -> np.ndarray:
        report = tm.evaluate(
            outcome, models, metrics="concordance", se=False, null_model=False, **options
        )
        return report.to_frame()["value"].to_numpy()

    def loop() -> list[float]:
        return [tm.concordance(outcome, model, **options).value for model in models.values()]

    harness.check_equal(ours(), loop())
    own_time, loop_time = harness.race(ours, loop)
    work = f"concordance of 1,000 candidates, 2e4 subjects, {os.cpu_count()} cores"
    harness.faster(work, own_time, "a loop", loop_time, None)


def main() -> None:
    harness.heading("Many in one call")
    bootstrap()
    candidates()


if __name__ == "__main__":
    main()
