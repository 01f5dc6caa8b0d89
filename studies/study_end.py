"""The bias of each weighting of the pseudo R², when a study ends before everyone has an event."""

import functools

import numpy as np

import timemetric as tm
from studies import common

TRUTH = tm.simulate.CauseSpecificWeibull(share=0.7)
HORIZON = TRUTH.time_quantile(0.5)
SIZE, REPLICATES = 3000, 200
# The share that drops out, and the end of the study in horizons.
DESIGNS = [(0.1, 1.02), (0.1, 1.1), (0.25, None), (0.5, None), (0.75, None)]


def estimates(
    rng: np.random.Generator, size: int, drop_out: float, end: float | None
) -> list[float]:
    data = TRUTH.sample(size, seed=rng, censoring=drop_out, study_end=end and end * HORIZON)
    outcome, mean = tm.Outcome.from_frame(data), TRUTH.mean_time(data, horizon=HORIZON)
    return [
        tm.pseudo_r2(outcome, mean, horizon=HORIZON, cause=1, weighting=weighting).value
        for weighting in ("event", "horizon")
    ]


def main() -> None:
    truth, _ = estimates(np.random.default_rng(common.SEED), common.POPULATION, 0, None)
    title = f"Bias of the pseudo R², whose true value is {truth:.3f}"
    common.heading(title, "drop-out", "study ends", "event weights", "horizon weights")
    for drop_out, end in DESIGNS:
        one = functools.partial(estimates, size=SIZE, drop_out=drop_out, end=end)
        bias = common.replicates(one, REPLICATES).mean(axis=0) - truth
        ending = "never" if end is None else f"at {end} τ"
        common.row(f"{drop_out:.0%}", ending, *(f"{value:+z.3f}" for value in bias))
