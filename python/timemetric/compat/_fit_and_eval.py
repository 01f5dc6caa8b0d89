"""Fit the standard models of one kind of event, and evaluate them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from timemetric import _core
from timemetric._checks.arguments import choice
from timemetric._checks.arrays import Floats, offence
from timemetric._errors import InputError, warn
from timemetric.compat import _calibration, _censoring, _inputs, _measures, _names
from timemetric.compat._names import CALIBRATION, INTERVAL, RANKS, Metrics
from timemetric.compat._predict import Subjects
from timemetric.models import fit_aft
from timemetric.models._fit import fit_each_cause
from timemetric.models._frames import as_frame, require_columns

_OFFERED = (*INTERVAL, *RANKS, *_names.AT_A_TIME, *CALIBRATION)
_DISTRIBUTIONS = {"exp": "exponential", "lognormal": "lognormal", "weibull": "weibull"}
_MODELS = ("coxph", *_DISTRIBUTIONS)


def pa_fit_and_eval(
    train_data: Any,
    covariates: Sequence[str] | str,
    models: Sequence[str] | str = "coxph",
    metrics: Metrics = None,
    predicted_data: Any = None,
    t_star: float | None = None,
    tau: float | None = None,
    calibration_args: Mapping[str, Any] = _inputs.NO_OPTIONS,
) -> pd.DataFrame:
    """A table with a row for each model, and a column for each metric, to two places.

    Args:
        train_data: The covariates, `time` and `status`. Incomplete rows are dropped with a warning.
        covariates: The names of the covariates.
        models: Any of `"coxph"`, `"exp"`, `"lognormal"` and `"weibull"`, or `"all"`.
        metrics: Names from `pa_metric_names`, or `"all"`.
        predicted_data: The data to evaluate on. The default is the training data.
        t_star: The time of the Brier score, the AUC and calibration.
        tau: The end of the R² family's interval. The default is the largest training time.
        calibration_args: `nk`, for `pa_calibration`.
    """
    wanted = _names.chosen(metrics, _OFFERED, with_parts=True)
    options = _inputs.options(calibration_args, "nk")
    kinds = [
        choice("models", kind, (*_MODELS, "all"))
        for kind in _inputs.listed("models", models) or [""]
    ]
    columns = _inputs.listed("covariates", covariates)
    if {"time", "status"}.intersection(columns):
        raise offence(
            "covariates", "not include time or status", columns, (), "Those are the outcome."
        )
    train = _complete("train_data", train_data, columns)
    test = train if predicted_data is None else _complete("predicted_data", predicted_data, columns)
    training = _inputs.one_event(train["time"], train["status"], "time")
    testing = _inputs.one_event(test["time"], test["status"], "time")
    limit = _inputs.time_point("tau", tau, training.time.max(), finite=False)
    moment = _inputs.time_point("t_star", t_star, np.median(testing.time))
    event_times = np.union1d(training.time[training.status > 0], [1])
    brier_time = _inputs.time_point("t_star", t_star, np.median(event_times))

    def evaluate(model: Any) -> dict[str, float]:
        subjects = Subjects.of(model, test)
        time, event, score = subjects.time, subjects.event, subjects.distribution.risk_score

        def calibrate() -> dict[str, Any]:
            risk = 1 - _survival_at(subjects, moment)
            return _calibration.pa_calibration(risk, time, event, moment, **options)

        groups: _measures.Groups = {
            INTERVAL: lambda: subjects.r2_family(model, limit),
            RANKS: lambda: _measures.harrell_and_uno(time, event, -score),
            ("brier_score",): lambda: [_brier_score(subjects, brier_time)],
            ("td_auc",): lambda: [_core.kaplan_meier_auc(time, event, score, moment)],
            CALIBRATION: lambda: _calibration.errors(calibrate, moment, np.inf),
        }
        values = _measures.computed(groups, wanted, digits=2)
        return {name: values[name] for name in wanted}

    rows = []
    for kind in _MODELS if "all" in kinds else dict.fromkeys(kinds):
        if kind == "coxph":
            fits = fit_each_cause("coxph", train, training, columns)
        else:
            fits = fit_aft(train, columns, distribution=_DISTRIBUTIONS[kind])
        rows.append({"Model": kind, **evaluate(fits[1])})
    return pd.DataFrame(rows)


def _complete(name: str, data: Any, covariates: list[str]) -> pd.DataFrame:
    frame, columns = as_frame(name, data), ["time", "status", *covariates]
    require_columns(name, frame, columns)
    kept = frame.dropna(subset=columns)
    if not len(kept):
        raise InputError(f"{name} must have a complete row, got none. Use fewer covariates.")
    if len(kept) < len(frame):
        warn(
            f"Dropped {len(frame) - len(kept)} of the {len(frame)} rows of {name}: missing values."
        )
    return kept


def _survival_at(subjects: Subjects, time: float) -> Floats:
    return subjects.distribution.survival(np.array([time]))[:, 0]


def _brier_score(subjects: Subjects, moment: float) -> float:
    time, survival = subjects.time, _survival_at(subjects, moment)
    censoring = _censoring.curve(time, subjects.event, "reverse")
    early, late = subjects.event & (time < moment), time >= moment
    with np.errstate(divide="ignore", invalid="ignore"):
        of_early = survival[early] ** 2 / censoring.before(time[early])
        of_late = (1 - survival[late]) ** 2 / censoring.at(moment)
    return float(of_early.sum() + of_late.sum()) / len(time)
