"""The measures of the paper's figures, over [0, τ) and at τ."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import timemetric as tm

OVER_INTERVAL = {
    "pseudo_r2": "Pseudo R² over [0, τ)",
    "concordance": "C-index",
    "mean_brier_score": "Mean Brier score (lower is better)",
    "mean_auc": "Mean AUC",
}
AT_POINT = {
    "pseudo_r2_point": "Pseudo R² at τ",
    "brier_score": "Brier score at τ (lower is better)",
    "auc": "AUC at τ",
}


class Predicted(NamedTuple):
    """All that the measures read from a model."""

    means: tm.MeanTime
    curves: tm.IncidenceCurves
    # The times that the Brier score and the AUC are averaged over.
    quantiles: np.ndarray
    horizon: float
    cause: int


def predict(
    model: Any, data: pd.DataFrame, *, horizon: float, cause: int = 1, also_at: Any = ()
) -> Predicted:
    """`model` is a `Fitted` or the truth. Its curves are exact at the few times that are read."""
    quantiles = tm.Outcome.from_frame(data).event_quantiles(horizon=horizon, cause=cause)
    curves = model.incidence(data, times=np.unique([*quantiles, *also_at, horizon]))
    return Predicted(model.mean_time(data, horizon=horizon), curves, quantiles, horizon, cause)


def over_interval(outcome: tm.Outcome, predicted: Predicted) -> dict[str, float]:
    """The pseudo R² has the paper's event weights; without censoring the weights do not matter."""
    asked = {"horizon": predicted.horizon, "cause": predicted.cause}
    return {
        "pseudo_r2": tm.pseudo_r2(outcome, predicted.means, weighting="event", **asked).value,
        "concordance": tm.concordance(outcome, predicted.means, **asked).value,
        **averaged(outcome, predicted, predicted.quantiles),
    }


def averaged(outcome: tm.Outcome, predicted: Predicted, times: np.ndarray) -> dict[str, float]:
    asked = {"horizon": times, "cause": predicted.cause}
    return {
        "mean_brier_score": tm.brier_score(outcome, predicted.curves, **asked).value.mean(),
        "mean_auc": tm.auc(outcome, predicted.curves, **asked).value.mean(),
    }


def at_point(outcome: tm.Outcome, predicted: Predicted, horizon: float) -> dict[str, float]:
    curves, asked = predicted.curves, {"horizon": horizon, "cause": predicted.cause}
    return {
        "pseudo_r2_point": tm.pseudo_r2_point(outcome, curves, weighting="event", **asked).value,
        "brier_score": tm.brier_score(outcome, curves, **asked).value,
        "auc": tm.auc(outcome, curves, **asked).value,
    }


def rows(values: dict[str, float], **labels: Any) -> list[dict]:
    return [{**labels, "metric": metric, "value": value} for metric, value in values.items()]


def summarise(replicates: pd.DataFrame) -> pd.DataFrame:
    """Each value's mean, median and spread over the replicates in which it is defined."""
    labels = [column for column in replicates if column not in ("replicate", "value")]
    values = replicates.groupby(labels, sort=False)["value"]
    summary = values.agg(["mean", "median", "std"]).assign(
        lower=values.quantile(0.025),
        upper=values.quantile(0.975),
        undefined=values.size() - values.count(),
    )
    return summary.reset_index()
