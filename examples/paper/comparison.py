"""The analysis that the paper's three applications share: six models, one split, a bootstrap."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import timemetric as tm
from examples.paper import candidates, figures, measures
from examples.paper.candidates import COX, FINE_GRAY, FOREST, WIDE_WEIBULL
from examples.paper.measures import Predicted
from examples.paper.settings import SEED, Run


class Study(NamedTuple):
    # The start of its files' names, and of its figures' titles.
    name: str
    title: str
    # `time` in days, `status`, and numeric covariates.
    data: pd.DataFrame
    reduced_covariates: list[str]
    # Their codes and names, with the cause of interest first.
    causes: dict[int, str]
    horizon: float


def reproduce(run: Run, study: Study) -> None:
    training, test = split(study.data, 1 / 2, np.random.default_rng(SEED))
    predictions = predict(study, training, test, run.sizes.trees)

    def one_resample(generator: np.random.Generator) -> list[dict]:
        multiplicities = np.bincount(generator.choice(len(test), len(test)), minlength=len(test))
        return measure(tm.Outcome(test["time"], test["status"], multiplicities), predictions)

    replicates = run.replicate(one_resample, run.sizes.bootstrap)
    summary = measures.summarise(replicates)
    run.save_table(f"{study.name}-cohort", describe(study))
    run.save_table(study.name, summary)
    run.save_table(f"{study.name}-contrasts", measures.summarise(minus_cox(replicates)))
    run.save_figure(study.name, draw_measures(study, summary))
    run.save_figure(f"{study.name}-predictions", draw_predictions(study, test, predictions))


def split(
    data: pd.DataFrame, training_share: float, generator: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    shuffled, size = data.iloc[generator.permutation(len(data))], int(training_share * len(data))
    return shuffled[:size], shuffled[size:]


def predict(
    study: Study, training: pd.DataFrame, test: pd.DataFrame, trees: int
) -> dict[str, Predicted]:
    main, competing = study.causes
    full = list(study.data.columns.drop(["time", "status"]))
    fitted = {
        kind: candidates.fit(kind, training, full, cause=main, trees=trees)
        for kind in (COX, FINE_GRAY, FOREST, WIDE_WEIBULL)
    }
    reduced, other = f"{FINE_GRAY}*", f"{FINE_GRAY}, {study.causes[competing]}"
    fitted[reduced] = candidates.fit(FINE_GRAY, training, study.reduced_covariates, cause=main)
    fitted[other] = candidates.fit(FINE_GRAY, training, full, cause=competing)
    return {
        name: measures.predict(model, test, horizon=study.horizon, cause=model.cause)
        for name, model in fitted.items()
    }


def measure(outcome: tm.Outcome, predictions: dict[str, Predicted]) -> list[dict]:
    rows = []
    for name, predicted in predictions.items():
        values = measures.over_interval(outcome, predicted)
        values["pseudo_r2_horizon_weights"] = tm.pseudo_r2(
            outcome, predicted.means, horizon=predicted.horizon, cause=predicted.cause
        ).value
        values |= measures.at_point(outcome, predicted, predicted.horizon)
        rows += measures.rows(values, model=name)
    return rows


def minus_cox(replicates: pd.DataFrame) -> pd.DataFrame:
    """Each model's difference from the Cox model in the same replicate."""
    values = replicates.set_index(["replicate", "metric"])
    cox = values.loc[values["model"] == COX, "value"]
    others = values[values["model"] != COX]
    return others.assign(value=others["value"] - cox.reindex(others.index)).reset_index()


def describe(study: Study) -> pd.DataFrame:
    time, status = study.data["time"], study.data["status"]
    facts = {
        "subjects": len(time),
        **{f"share of {name}": (status == code).mean() for code, name in study.causes.items()},
        "median years of follow-up": time.median() / 365.25,
        "share of times within the horizon": (time <= study.horizon).mean(),
    }
    return pd.DataFrame(facts.items(), columns=["fact", "value"])


def draw_measures(study: Study, summary: pd.DataFrame) -> Figure:
    labels = {
        "pseudo_r2": "Pseudo R², event weights",
        "pseudo_r2_horizon_weights": "Pseudo R², horizon weights",
        "concordance": "C-index",
        "mean_brier_score": "Mean Brier (lower is better)",
        "mean_auc": "Mean AUC",
    }
    title = f"{_heading(study)}: bootstrap mean and central 95% (* has fewer covariates)"
    figure, grid = figures.panels(1, len(labels), title, size=(2.5, 2.7))
    figures.models_side_by_side(grid[0], summary, labels)
    return figure


def draw_predictions(study: Study, test: pd.DataFrame, predictions: dict[str, Predicted]) -> Figure:
    figure, grid = figures.panels(2, 3, _heading(study), size=(3.6, 3), sharex=True, sharey=True)
    outcome = tm.Outcome.from_frame(test)
    for ax, (name, predicted) in zip(grid.flat, predictions.items(), strict=True):
        tm.plots.predicted_vs_observed(
            outcome, predicted.means, horizon=study.horizon, cause=predicted.cause, ax=ax
        )
        ax.set_title(name, fontsize="medium")
        ax.label_outer()
    figures.share_legend(figure)
    return figure


def _heading(study: Study) -> str:
    return f"{study.title}, {next(iter(study.causes.values()))} by {study.horizon:,} days"
