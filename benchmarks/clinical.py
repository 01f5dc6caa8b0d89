"""A whole validation, beside the default report of one `Risk` and beside dcurves."""

from functools import partial

import numpy as np
import pandas as pd
from dcurves import dca

import timemetric as tm
from benchmarks import harness
from benchmarks.data import HORIZON, subjects

THRESHOLDS = np.arange(1, 100) / 100


def beside_the_default() -> None:
    data = subjects(1_000_000)
    risk = tm.Risk(data.risks(np.array([HORIZON]))[:, 0] / 2)
    given, at = (tm.Outcome(data.time, data.status), risk), {"horizon": HORIZON, "cause": 1}
    works = {
        ("decision curve, 99 thresholds", 1): partial(
            tm.net_benefit, threshold=THRESHOLDS, se=True
        ),
        ("calibration curve", 2): partial(tm.calibration, smoother="regression", se=True),
        ("complete report", 4): partial(tm.evaluate, metrics="complete", thresholds=0.3),
    }
    default, *times = harness.race(
        *(partial(call, *given, **at) for call in (tm.evaluate, *works.values())), seconds=5
    )
    for (work, target), seconds in zip(works, times, strict=True):
        harness.at_most(work, seconds, "default `evaluate`", default, target)


def beside_dcurves() -> None:
    time, status, _ = data = subjects(100_000, causes=1)
    risk = data.risks(np.array([HORIZON / 4]))[:, 0]
    frame, thresholds = (
        pd.DataFrame({"time": time, "event": status, "model": risk}),
        THRESHOLDS[:80],
    )

    def ours(method: str) -> np.ndarray:
        options = {"horizon": HORIZON / 4, "threshold": thresholds, "method": method}
        return tm.net_benefit(tm.Outcome(time, status), tm.Risk(risk), **options).value

    def theirs() -> np.ndarray:
        curve = dca(
            frame,
            "event",
            ["model"],
            thresholds.tolist(),
            time=HORIZON / 4,
            time_to_outcome_col="time",
        )
        return curve.query("model == 'model'")["net_benefit"].to_numpy()

    answer, seconds = harness.once(theirs)
    harness.check_equal(ours("subgroup"), answer)
    for method, own in zip(
        ("subgroup", "ipcw"),
        harness.race(partial(ours, "subgroup"), partial(ours, "ipcw")),
        strict=True,
    ):
        harness.faster(f'80 thresholds, 1e5 subjects, `"{method}"`', own, "dcurves", seconds, 100)


def main() -> None:
    harness.heading("A whole validation: 1e6 subjects, a prepared `Outcome`, with intervals")
    beside_the_default()
    beside_dcurves()
