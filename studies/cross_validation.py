"""The bias of cross-validated estimates, and how often their intervals hold the truth."""

import functools
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import timemetric as tm
from studies import common
from timemetric import models

METRICS = ("pseudo_r2", "concordance", "brier_score", "auc")
HORIZON, FOLDS, REPLICATES = 5, 5, 250
NOISE = 7
# The new subjects that give a fitted model's true value, drawn afresh for each study.
NEW = 4000
TIMES = np.linspace(0, HORIZON, 11)[1:]


class Design(NamedTuple):
    size: int
    effect: float


DESIGNS = (Design(200, 0.7), Design(600, 0.7), Design(600, 0.25), Design(200, 0))


def sample(rng: np.random.Generator, size: int, effect: float, censored: bool) -> pd.DataFrame:
    """The hazard is 0.1 exp(effect × x0), and that of censoring 0.1. x1, x2, ... are noise."""
    x = rng.normal(size=(size, 1 + NOISE))
    event = rng.exponential(10 * np.exp(-effect * x[:, 0]))
    end = rng.exponential(10, size) if censored else np.inf
    frame = pd.DataFrame(x).add_prefix("x")
    return frame.assign(time=np.minimum(event, end), status=(event <= end).astype(int))


class Cox(NamedTuple):
    """A fit of `fit_cox` as plain numbers, which predict for many subjects at little cost."""

    coefficients: np.ndarray
    # The cumulative hazard at `TIMES`, where every covariate is 0.
    baseline: np.ndarray

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Cox":
        x = rows.filter(like="x")
        coefficients = np.array(models.fit_cox(rows, list(x))[1].coefficients)
        at_zero = models.curves_from_log_hazards(
            [0.0],
            training_log_hazards=x.to_numpy() @ coefficients,
            training_outcome=tm.Outcome.from_frame(rows),
            times=TIMES,
        )
        return cls(coefficients, -np.log(at_zero.values[0]))

    def __call__(self, rows: pd.DataFrame) -> tm.SurvivalCurves:
        risk = np.exp(rows.filter(like="x").to_numpy() @ self.coefficients)
        values = np.exp(-np.outer(risk, self.baseline))
        return tm.SurvivalCurves(values, TIMES, interpolation="linear")


def table(report: tm.Report) -> pd.DataFrame:
    frame = report.to_frame()
    return frame[frame["metric"].isin(METRICS)]


def values(data: pd.DataFrame, fits: list[Cox]) -> np.ndarray:
    """Each metric of each fit on `data`, as (fits, metrics)."""
    predictions = {str(place): fit(data) for place, fit in enumerate(fits)}
    options = {"horizon": HORIZON, "metrics": METRICS, "null_model": False, "se": False}
    report = tm.evaluate(tm.Outcome.from_frame(data), predictions, **options)
    return table(report)["value"].to_numpy().reshape(len(fits), -1)


def one_study(rng: np.random.Generator, design: Design) -> np.ndarray:
    """For each metric: the estimate, its limits, two truths, and the estimates of other ways."""
    data, fits = sample(rng, *design, censored=True), []

    def fit(rows: pd.DataFrame) -> Cox:
        fits.append(Cox.of(rows))
        return fits[-1]

    options = {"horizon": HORIZON, "metrics": METRICS, "null_model": False, "progress": False}
    report = models.cross_validate(fit, data, folds=FOLDS, seed=rng.integers(2**32), **options)
    final = Cox.of(data)
    truths = values(sample(rng, NEW, design.effect, censored=False), [*fits, final])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tm.UndefinedMetricWarning)
        score = functools.partial(models.scorer, horizon=HORIZON, predict=Cox.__call__)
        folds = [data[report.folds == fold] for fold in range(FOLDS)]
        scores = [
            score("pseudo_r2")(own, rows, rows) for own, rows in zip(fits, folds, strict=True)
        ]
    averaged = np.full(len(METRICS), np.nanmean(scores))
    found = table(report)[["value", "lower", "upper"]].to_numpy().T
    return np.array(
        [*found, truths[:-1].mean(axis=0), truths[-1], *values(data, [final]), averaged]
    )


def main() -> None:
    common.heading(
        f"{FOLDS}-fold cross-validation of a Cox model with {NOISE} noise covariates, "
        f"{REPLICATES} studies",
        *("n", "effect", "metric", "truth", "bias", "its error", "covers"),
        *("covers the final model", "bias on the training data"),
    )
    averages = []
    for design in DESIGNS:
        found = common.replicates(functools.partial(one_study, design=design), REPLICATES)
        for metric, columns in zip(METRICS, found.transpose(2, 1, 0), strict=True):
            value, lower, upper, truth, final, apparent, averaged = columns
            common.row(
                *design,
                metric,
                f"{truth.mean():.3f}",
                f"{(value - truth).mean():+.3f}",
                f"{(value - truth).std() / np.sqrt(REPLICATES):.4f}",
                *(f"{((lower <= each) & (each <= upper)).mean():.1%}" for each in (truth, final)),
                f"{(apparent - final).mean():+.3f}",
            )
            if metric == "pseudo_r2":
                averages.append((*design, *(f"{v.mean():.3f}" for v in (truth, value, averaged))))
    common.heading("The pseudo R²", "n", "effect", "truth", "pooled", "mean of the folds' scores")
    for cells in averages:
        common.row(*cells)


if __name__ == "__main__":
    main()
