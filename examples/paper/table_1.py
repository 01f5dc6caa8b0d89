"""Table 1 and Figure 1: three models of death in PBC, with transplant taken as censoring."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import timemetric as tm
from examples.paper import comparison, figures, measures, pbc
from examples.paper.settings import SEED, Run
from timemetric import compat, models

COX = "Cox"
TRAINING_SHARE = 2 / 3


def reproduce(run: Run) -> None:
    data = pbc.load()
    data["status"] = data["status"] == pbc.DEATH

    # The paper's split is not published, so the table summarises many.
    def one_split(generator: np.random.Generator) -> list[dict]:
        training, test = comparison.split(data, TRAINING_SHARE, generator)
        return [
            row
            for name, model in fit(training).items()
            for row in measures.rows(
                measure(name, model, test) | in_pameasures(name, model, training, test), model=name
            )
        ]

    run.save_table("table-1", measures.summarise(run.replicate(one_split, run.sizes.splits)))
    training, test = comparison.split(data, TRAINING_SHARE, np.random.default_rng(SEED))
    run.save_figure("table-1-predictions", draw(fit(training), test))


def fit(training: pd.DataFrame) -> dict[str, models.CauseSpecific]:
    covariates = list(training.columns.drop(["time", "status"]))
    return {
        COX: models.fit_cox(training, covariates),
        "Weibull AFT": models.fit_aft(training, covariates),
        "Log-normal AFT": models.fit_aft(training, covariates, distribution="lognormal"),
    }


def mean_times(
    name: str, model: models.CauseSpecific, test: pd.DataFrame
) -> dict[str, tm.MeanTime]:
    """Both ways. A Cox curve ends with the follow-up, so its mean is restricted either way."""
    last = test["time"].max()
    horizons = {"unrestricted_aft": last if name == COX else math.inf, "one_horizon": last}
    return {way: models.predict_mean_time(model, test, horizon=at) for way, at in horizons.items()}


def measure(name: str, model: models.CauseSpecific, test: pd.DataFrame) -> dict[str, float]:
    outcome, means = tm.Outcome.from_frame(test), mean_times(name, model, test)
    score = models.predict_risk_score(model, test)
    curves = models.predict(model, test, times=np.unique(outcome.time))
    results = {
        **{
            f"pseudo_r2_{way}": tm.pseudo_r2(outcome, mean, weighting="event")
            for way, mean in means.items()
        },
        "pseudo_r2_horizon_weights": tm.pseudo_r2(outcome, means["one_horizon"]),
        "harrell_c": tm.concordance(outcome, score, method="harrell"),
        "uno_c": tm.concordance(outcome, score),
        "mean_brier_score": tm.mean_brier_score(outcome, curves),
        "mean_auc": tm.mean_auc(outcome, curves),
        "stare_r2": tm.stare_r2(outcome, score),
        "schemper_henderson_r2": tm.schemper_henderson_r2(outcome, curves),
    }
    return {metric: result.value for metric, result in results.items()}


def in_pameasures(
    name: str, model: models.CauseSpecific, training: pd.DataFrame, test: pd.DataFrame
) -> dict[str, float]:
    """Both ways by the R package's rules, which count anyone followed past τ as known."""
    last, covariates = training["time"].max(), list(test.columns.drop(["time", "status"]))
    predict = compat.pa_predict_coxph if name == COX else compat.pa_predict_survreg
    horizons = {"unrestricted_aft": last if name == COX else math.inf, "one_horizon": last}
    ways = {way: predict(model[1], covariates, tau, test) for way, tau in horizons.items()}
    table = compat.pa_summarize(ways, "pseudo_r2", tau=last, digits=4)
    return {f"pameasures_{way}": table[way].item() for way in ways}


def draw(fitted: dict[str, models.CauseSpecific], test: pd.DataFrame) -> Figure:
    title = "PBC, one split. Above: unrestricted AFT means. Below: one horizon for all"
    figure, grid = figures.panels(2, len(fitted), title, size=(3.6, 3), sharey="row")
    outcome = tm.Outcome.from_frame(test)
    for column, (name, model) in zip(grid.T, fitted.items(), strict=True):
        score = models.predict_risk_score(model, test)
        ways = mean_times(name, model, test).values()
        for ax, means, horizon in zip(column, ways, (math.inf, None), strict=True):
            tm.plots.predicted_vs_observed(outcome, means, horizon=horizon, score=score, ax=ax)
            value = tm.pseudo_r2(outcome, means, weighting="event").value
            ax.set_title(f"{name}: pseudo R² {value:.2f}", fontsize="medium")
    figures.share_legend(figure)
    return figure
