"""Several models side by side."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import pandas as pd

from timemetric._checks.arrays import real_array, whole_number
from timemetric._errors import InputError
from timemetric.compat import _competing, _inputs, _names, _one_event, _two_phase
from timemetric.compat._names import Metrics
from timemetric.compat._rounding import rounded

Models: TypeAlias = Mapping[str, Mapping[str, Any]] | Sequence[Mapping[str, Any]]


def pa_summarize(
    models: Models,
    metrics: Metrics = None,
    t_star: float | None = None,
    tau: float | None = _inputs.NO_LIMIT,
    digits: int = 2,
    calibration_args: Mapping[str, Any] = _inputs.NO_OPTIONS,
) -> pd.DataFrame:
    """`pa_survival_eval` of each result of `pa_predict_coxph` or `pa_predict_survreg`.

    `models` is a dict by name, or a list. The table has `Metric`, and a column for each model.
    """
    wanted = _names.chosen(metrics, _one_event.OFFERED)

    def evaluate(model: Mapping[str, Any]) -> pd.DataFrame:
        parts = _inputs.fields("each model", model, "times", "surv_prob", "status")
        times, survival, status = parts
        return _one_event.pa_survival_eval(
            None,
            times,
            survival,
            model.get("pred"),
            status,
            None,
            None,
            wanted,
            t_star,
            tau,
            calibration_args,
        )

    return _side_by_side(models, evaluate, digits)


def pa_summarize_cr(
    models: Models,
    metrics: Metrics = None,
    t_star: float | None = None,
    tau: float | None = None,
    event_type: int = 1,
    digits: int = 2,
    censoring: Literal["cox", "km"] = "cox",
    censor_covariates: Any = None,
    calibration_args: Mapping[str, Any] = _inputs.NO_OPTIONS,
) -> pd.DataFrame:
    """`pa_survival_eval_cr` of each result of `pa_predict_cif`, laid out as by `pa_summarize`."""
    wanted = _names.chosen(metrics, _competing.OFFERED)
    options = (wanted, t_star, tau, event_type, censoring, censor_covariates, calibration_args)

    def evaluate(model: Mapping[str, Any]) -> pd.DataFrame:
        times, table, status = _inputs.fields("each model", model, "times", "cif_pred", "status")
        values = real_array("cif_pred", table)
        if values.ndim != 2 or not values.size:
            raise InputError(
                f"cif_pred must be a matrix, got shape {values.shape}. Its first column is the "
                "grid, and each other one a subject."
            )
        return _competing.pa_survival_eval_cr(values[:, 1:], times, values[:, 0], status, *options)

    return _side_by_side(models, evaluate, digits)


def pa_sample_design(
    models: Models,
    case_weights: Any,
    km_cens: Any,
    metrics: Metrics = None,
    t_star: float | None = None,
    tau: float | None = None,
    digits: int = 2,
    calibration_args: Mapping[str, Any] = _inputs.NO_OPTIONS,
) -> pd.DataFrame:
    """`pa_evaluate_two_phase` of each model, laid out as by `pa_summarize`.

    `case_weights` must be in the order of the predictions, which are **sorted by time**.
    """
    wanted = _names.chosen(metrics, _two_phase.OFFERED)

    def evaluate(model: Mapping[str, Any]) -> pd.DataFrame:
        return _two_phase.pa_evaluate_two_phase(
            model, t_star, tau, km_cens, case_weights, wanted, calibration_args
        )

    return _side_by_side(models, evaluate, digits)


def _side_by_side(
    models: Models, evaluate: Callable[[Mapping[str, Any]], pd.DataFrame], digits: int
) -> pd.DataFrame:
    places = whole_number("digits", digits, 0)
    _inputs.several_results("models", models)
    if not isinstance(models, Mapping):
        models = {f"Model_{count}": model for count, model in enumerate(models, 1)}
    if not models or "Metric" in models:
        raise InputError(
            f"models must have at least one model, and none called 'Metric', got {list(models)}. "
            "Add or rename one."
        )
    columns = {}
    for name, model in models.items():
        try:
            table = evaluate(model)
        except InputError as error:
            raise InputError(f"model {name!r}: {error}") from None
        columns[name] = [rounded(value, places) for value in table["Value"]]
    return pd.DataFrame({"Metric": table["Metric"], **columns})
