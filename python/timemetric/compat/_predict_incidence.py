"""Cumulative incidences from competing-risks models."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from timemetric._checks.arrays import Floats, offence, vector, whole_number
from timemetric._errors import InputError
from timemetric.compat import _inputs
from timemetric.compat._memory import room_for
from timemetric.compat._predict import require_model, study_frame
from timemetric.models import _comprisk, _failure_times, _proportional_hazards, _survival


def pa_predict_cif(
    model1: Any = None,
    model2: Any = None,
    fg_model: Any = None,
    cr_model: Any = None,
    tau: float | None = None,
    newdata: Any = None,
    event_type: int = 1,
    covs: Sequence[str] | str | None = None,
) -> dict[str, Any]:
    """The incidence of the cause of interest, with the subjects in the order given.

    Args:
        model1: The `survival.r.coxph` or `survreg` fit of the cause of interest.
        model2: The same kind of fit, of the competing cause.
        fg_model: Or comprisk's `FineGrayRegression`.
        cr_model: Or comprisk's `CompetingRiskForest`.
        tau: The time that the means are restricted to. The default is the largest in `newdata`.
        newdata: The covariates, `time` and `status`.
        event_type: The cause to take from a forest.
        covs: The names of the covariates.

    Returns `times`, `status`, `cif_pred` (the grid, then a column for each subject), `pred` and
    `linear.pred`. For a forest, that last is its risk score.
    """
    _inputs.given(newdata=newdata, covs=covs)
    frame = study_frame("newdata", newdata, covs)
    outcome = _inputs.competing(frame["time"], frame["status"], "time")
    limit = _inputs.time_point("tau", tau, outcome.time.max())
    cause = whole_number("event_type", event_type, 1)
    models = {"model1": model1, "model2": model2, "fg_model": fg_model, "cr_model": cr_model}
    given = [name for name, model in models.items() if model is not None]
    if given == ["model1", "model2"]:
        values, grid, score = _cause_specific(model1, model2, frame, np.unique(outcome.time))
    elif given in (["fg_model"], ["cr_model"]):
        values, grid, score = _of_comprisk(
            given[0], models[given[0]], frame[_inputs.listed("covs", covs)], cause
        )
    else:
        raise InputError(
            f"the models must be model1 with model2, or fg_model, or cr_model, got {given}. "
            "Pass one of the three."
        )
    return {
        "times": np.array(outcome.time),
        "status": np.array(outcome.status),
        "cif_pred": np.vstack([grid, values]).T,
        "pred": _inputs.summaries("the incidences", values, grid, False, [limit])[0],
        "linear.pred": score,
    }


def _cause_specific(
    first: Any, second: Any, frame: pd.DataFrame, observed: Floats
) -> tuple[Floats, Floats, Floats]:
    is_cox = _survival.is_cox(first)
    require_model("model1", first, is_cox or _survival.is_aft(first), "survival.r.coxph or survreg")
    is_alike = _survival.is_cox(second) if is_cox else _survival.is_aft(second)
    require_model(
        "model2", second, is_alike, f"survival.r.{'coxph' if is_cox else 'survreg'}, as model1 does"
    )
    adapters: list[Any] = [_survival.adapt(model, frame) for model in (first, second)]
    causes, grid = [adapter.distribution() for adapter in adapters], observed
    if is_cox:
        grid = causes[0].grid[np.diff(causes[0].baseline, prepend=0).any(axis=0)]
    with room_for("cif_pred", len(grid), len(frame), copies=2):
        if is_cox:
            values = _proportional_hazards.incidence(causes, grid, after_jump=True)
        else:
            values = _failure_times.incidence(causes, grid)
    return values, grid, adapters[0].linear_predictor()


def _of_comprisk(
    name: str, model: Any, covariates: pd.DataFrame, cause: int
) -> tuple[Floats, Floats, Floats]:
    adapter: Any = _comprisk.adapt(model, covariates)
    if name == "fg_model":
        require_model(
            name, model, isinstance(adapter, _comprisk.FineGray), "comprisk.FineGrayRegression"
        )
        (cause,) = adapter.causes
    else:
        require_model(
            name, model, isinstance(adapter, _comprisk.Forest), "comprisk.CompetingRiskForest"
        )
        if cause not in adapter.causes:
            rule = f"be one of the forest's causes {list(adapter.causes)}"
            raise offence("event_type", rule, cause, (), "Check the coding.")
    with room_for("cif_pred", len(adapter.grid), len(covariates), 1 + len(adapter.causes)):
        values, grid, *_ = adapter.curves(cause, None)
    return values, grid, vector("linear.pred", adapter.risk_score(cause))
