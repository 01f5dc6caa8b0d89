"""The models that the paper compares, under its abbreviations. Nothing is tuned."""

import warnings
from typing import Any, NamedTuple

import pandas as pd
from numpy.typing import ArrayLike

import timemetric as tm
from examples.paper.settings import SEED
from timemetric import models

COX = "CSH-Cox"
WEIBULL = "CSH-WB"
WIDE_WEIBULL = "CSH-WB (σ=5)"
FINE_GRAY = "FG"
FOREST = "RF"


class Fitted(NamedTuple):
    """A model of one cause, with the methods of the simulator's truth."""

    model: Any
    covariates: list[str]
    cause: int

    def mean_time(self, data: pd.DataFrame, *, horizon: ArrayLike) -> tm.MeanTime:
        subjects = data[self.covariates]
        with warnings.catch_warnings():
            # A Fine–Gray curve is flat after its cause's last event, which may come well before τ.
            warnings.simplefilter("ignore", tm.ExtrapolationWarning)
            return models.predict_mean_time(self.model, subjects, horizon=horizon, cause=self.cause)

    def incidence(self, data: pd.DataFrame, *, times: ArrayLike) -> tm.IncidenceCurves:
        return models.predict(self.model, data[self.covariates], times=times, cause=self.cause)


def fit(
    kind: str, data: pd.DataFrame, covariates: list[str], *, cause: int = 1, trees: int = 100
) -> Fitted:
    if kind == COX:
        model = models.fit_cox(data, covariates)
    elif kind in (WEIBULL, WIDE_WEIBULL):
        model = models.fit_aft(data, covariates, scale=5 if kind == WIDE_WEIBULL else None)
    else:
        import comprisk

        model = {
            # A rare cause can need more than the default 10 Newton steps.
            FINE_GRAY: comprisk.FineGrayRegression(cause=cause, max_iter=100),
            FOREST: comprisk.CompetingRiskForest(n_estimators=trees, random_state=SEED, n_jobs=1),
        }[kind].fit(data[covariates], time=data["time"], event=data["status"])
    return Fitted(model, covariates, cause)
