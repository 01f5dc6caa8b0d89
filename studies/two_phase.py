"""Whether the weighted pseudo R² of a two-phase sample recovers that of its full cohort."""

import functools

import numpy as np
from numpy.typing import NDArray

import timemetric as tm
from studies import common

SIZE, REPLICATES = 5000, 1000
SUBCOHORT, CONTROLS = 0.15, 2
DESIGNS = {
    "one event": tm.simulate.CauseSpecificWeibull(share=1, shape=2),
    "competing risks": tm.simulate.CauseSpecificWeibull(share=0.5, shape=2),
}


def draw_controls(cohort: tm.Outcome, rng: np.random.Generator) -> NDArray[np.bool_]:
    """For each case, controls from those who outlast it. No two cases share a time."""
    order, drawn = np.argsort(cohort.time), np.zeros(len(cohort), bool)
    for place in np.flatnonzero(cohort.status[order] == 1):
        later = order[place + 1 :]
        drawn[later[rng.choice(len(later), min(CONTROLS, len(later)), replace=False)]] = True
    return drawn


def estimates(rng: np.random.Generator, design: str, sampling: str) -> list[float]:
    """The share sampled; then the full cohort's value, the weighted one, and the unweighted one."""
    truth = DESIGNS[design]
    horizon = truth.time_quantile(0.12)
    data = truth.sample(SIZE, seed=rng, censoring=0.5, study_end=1.1 * horizon)
    cohort = tm.Outcome.from_frame(data)
    if sampling == "case-cohort":
        weights = tm.case_cohort_weights(cohort, rng.random(SIZE) < SUBCOHORT, cause=1)
    else:
        drawn = draw_controls(cohort, rng)
        weights = tm.nested_case_control_weights(cohort, drawn, controls=CONTROLS, cause=1)
    rows = np.flatnonzero(weights)
    time, status = cohort.time[rows], cohort.status[rows]
    weighted = tm.Outcome(time, status, weights[rows], censoring=tm.Censoring.from_cohort(cohort))
    means = np.asarray(truth.mean_time(data, horizon=horizon).values)
    studies = [(cohort, means), (weighted, means[rows]), (tm.Outcome(time, status), means[rows])]
    found = [tm.pseudo_r2(o, tm.MeanTime(m), horizon=horizon, cause=1).value for o, m in studies]
    return [len(rows) / SIZE, *found]


def main() -> None:
    columns = ("design", "sampled", "full cohort", "weighted − full (SD)", "unweighted − full")
    common.heading(f"Pseudo R² in two-phase samples of a cohort of {SIZE:,}", "", *columns)
    for design in DESIGNS:
        for sampling in ("case-cohort", "nested case-control"):
            one = functools.partial(estimates, design=design, sampling=sampling)
            share, full, weighted, unweighted = common.replicates(one, REPLICATES).T
            error = f"{np.mean(weighted - full):+z.3f} ({np.std(weighted - full):.3f})"
            naive = f"{np.mean(unweighted - full):+z.3f}"
            common.row(design, sampling, f"{share.mean():.0%}", f"{full.mean():.3f}", error, naive)
