"""Measures that read whole curves. `python -m benchmarks.curves 2000` takes fewer subjects.

The peers are those of `make references`.
"""

import sys
from functools import partial

import numpy as np

import timemetric as tm
from benchmarks import harness
from benchmarks.data import HORIZON, subjects
from parity import antolini

SIZE = 100_000
PEERS = {"SurvivalEVAL": ("linear", antolini.of_lines), "pycox": ("step", antolini.of_steps)}


def crossing(size: int) -> tuple[np.ndarray, ...]:
    """Outcomes up to the horizon, and Weibull survival of many shapes at 100 times from 0."""
    time, status, rate = subjects(size, causes=1)
    times = np.linspace(0, HORIZON, 100)
    shape = np.random.default_rng(1).uniform(0.7, 1.4, (size, 1))
    survival = np.exp(-(np.outer(rate, times) ** shape))
    # Before the first step all curves tie, and pycox counts a tie as discordant.
    # To us, a time within rounding of a grid time is at it; so no time comes that close.
    time = times[1] * (np.floor(100 * time / times[1]) + 100.5) / 100
    return np.minimum(time, HORIZON), status * (time < HORIZON), survival, times


def antolinis(size: int, name: str, target: float | None = None) -> None:
    interpolation, peer = PEERS[name]
    time, status, survival, times = data = crossing(size)

    def ours() -> float:
        curves = tm.SurvivalCurves(survival, times, interpolation=interpolation)
        outcome = tm.Outcome(time, status)
        return tm.concordance(outcome, curves, method="harrell", ranking="time").value

    # The first call imports and compiles. One more is long enough to time.
    peer(*crossing(100))
    answer, seconds = harness.once(partial(peer, *data))
    # SurvivalEVAL takes risks within 1e-8 of each other as tied, which moves half a pair or so.
    harness.check_equal(ours(), answer, 1e-6 if name == "SurvivalEVAL" else 1e-9)
    work = f"Antolini's C, {interpolation}, {size:,} subjects"
    harness.faster(work, *harness.race(ours), name, seconds, target)


def single_passes(size: int) -> None:
    data = subjects(size)
    outcome = tm.Outcome(data.time, data.status)
    for order in "CF":
        values, times = data.curves(order=order)
        steps = tm.IncidenceCurves(values, times)
        lines = tm.IncidenceCurves(values, times, interpolation="linear")
        exact = partial(tm.integrated_brier_score, outcome, start=0, horizon=HORIZON, cause=1)
        calls = {
            "restricted means of lines": partial(lines.mean_time, horizon=HORIZON),
            "exact integrated Brier score of steps": partial(exact, steps),
            "exact integrated Brier score of lines": partial(exact, lines),
        }
        floor, *own = harness.race(values.sum, *calls.values())
        for work, seconds in zip(calls, own, strict=True):
            harness.at_most(f"{work}, {order} order", seconds, "`values.sum()`", floor, 2)


def main(size: int = SIZE) -> None:
    harness.heading(f"Whole curves: {size:,} subjects × 100 times")
    single_passes(size)
    # Both peers are quadratic. A smaller sample shows that pycox is the faster by far.
    for name in PEERS:
        antolinis(size // 20, name)
    antolinis(size, "pycox", 50)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
