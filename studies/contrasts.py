"""How often the paired test rejects at 5%, between two models that are equally good."""

import functools

import numpy as np

import timemetric as tm
from studies import common
from studies.coverage import CENSORING, DESIGNS, REPLICATES, SIZE

METRICS = ("pseudo_r2", "pseudo_r2_point", "concordance", "brier_score", "auc")


def p_values(rng: np.random.Generator, design: str) -> list[float]:
    """Both covariates have the same effect, and each model sees only half of one of them."""
    truth = DESIGNS[design]
    data, horizon = truth.sample(SIZE, seed=rng, censoring=CENSORING), truth.time_quantile(0.5)
    times = np.linspace(0, horizon, 21)[1:]
    models = {
        x: truth.incidence(data.assign(**{x: data[x] / 2}), times=times) for x in ("x1", "x2")
    }
    outcome = tm.Outcome.from_frame(data)
    report = tm.evaluate(
        outcome, models, horizon=horizon, cause=1, metrics=METRICS, null_model=False
    )
    return report.contrasts()["p_value"].tolist()


def main() -> None:
    common.heading(f"Rejections of a true null hypothesis at 5%, n = {SIZE}", "", *METRICS)
    for design in DESIGNS:
        found = common.replicates(functools.partial(p_values, design=design), REPLICATES)
        common.row(design, *(f"{share:.1%}" for share in (found < 0.05).mean(axis=0)))
