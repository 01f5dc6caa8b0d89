"""Make a call that was recorded from PAmeasures, with its inputs built as they were in R."""

from typing import Any

import numpy as np
import pandas as pd

from timemetric import compat
from timemetric._checks.arrays import Floats
from timemetric._errors import optional_import
from timemetric.models import _survival
from timemetric.validation._checks import Case


def call(case: Case, data: pd.DataFrame) -> dict[str, Any]:
    """What `timemetric.compat` returns, in the shape of the record."""
    name, function = case["function"], getattr(compat, case["function"])
    arguments = case["arguments"] or {}
    arguments = arguments | {key: data[columns] for key, columns in case.get("columns", {}).items()}
    if name not in _COMPETING:
        data = data.assign(status=(data["status"] > 0).astype(int))
    found = function(**(arguments | _inputs(case, data, arguments)))
    if isinstance(found, pd.DataFrame):
        if list(found) == ["Metric", "Value"]:
            return dict(zip(found["Metric"], found["Value"], strict=True))
        return {str(column): found[column].tolist() for column in found}
    if isinstance(found, np.ndarray):
        return {"weights": np.where(np.isinf(found), np.nan, found)}
    if name.startswith("pa_calibration"):
        curve = {"calibrated": found["curve"]["calibrated"].to_numpy(), "method": found["method"]}
        return {**found["metrics"], **curve}
    if "cif_pred" in found:
        grid, first = found["cif_pred"][:, :2].T
        curve = {"cif_pred_times": grid, "cif_pred_first_subject": first}
        return {key: found[key] for key in ("pred", "linear.pred")} | curve
    if "surv_prob" in found:
        kept = {key: found[key] for key in ("pred", "times", "status", "linear.pred")}
        return kept | {"surv_prob_first_row": found["surv_prob"][0]}
    return dict(found)


def fits_a_model(case: Case) -> bool:
    return case["function"] in ("pa_calibration", "pa_calibration_cr") or "covariates" in case


def needs_comprisk(case: Case) -> bool:
    specs = [case["model"]] if "model" in case else case.get("models", {}).values()
    return any(spec["kind"] == "crr" for spec in specs)


_COMPETING = ("pa_survival_eval_cr", "pa_calibration_cr", "pa_predict_cif", "pa_summarize_cr")


def _inputs(case: Case, data: pd.DataFrame, arguments: dict[str, Any]) -> dict[str, Any]:
    observed = {"event_time": data["time"], "status": data["status"]}
    share, covariates = data["share"].to_numpy()[:, None], case.get("covariates", [])
    train, test = data[data["train"] == 1], data[data["train"] == 0]
    tau = {key: arguments[key] for key in ("tau",) if key in arguments}
    match case["function"]:
        case "pa_survival_eval_cr":
            incidence = share * (1 - _survival_at(data, case["grid"]))
            return observed | {"pred_cif": incidence.T, "time_cif": case["grid"]}
        case "pa_survival_eval":
            return observed | {"predicted_probability": _survival_at(data, np.sort(data["time"]))}
        case "pa_calibration" | "pa_calibration_cr" as name:
            risk = 1 - _survival_at(data, [arguments["t_star"]])
            return observed | {"p": (risk * share if name in _COMPETING else risk)[:, 0]}
        case "pa_evaluate_two_phase":
            prediction, weights, censoring = _two_phase(data)
            return {"pred_results": prediction, "case_weights": weights, "km_cens_fit": censoring}
        case "pa_sample_design":
            prediction, weights, censoring = _two_phase(data)
            return {"models": {"model": prediction}, "case_weights": weights, "km_cens": censoring}
        case "pa_nlm":
            return {"y": data["time"], "y_predict": 1 / data["rate"]}
        case "pa_predict_coxph" | "pa_predict_survreg":
            model = _fit(case["model"], train, covariates, 1)
            return {"model": model, "covs": covariates, "new_data": test}
        case "pa_predict_cif":
            fits = _competing_fits(case["model"], train, covariates, case["cause"])
            return fits | {"covs": covariates, "newdata": test}
        case "pa_summarize" | "pa_summarize_cr":
            cause = arguments.get("event_type")
            specs = case["models"].items()
            return {
                "models": {n: _predicted(s, train, test, covariates, cause, tau) for n, s in specs}
            }
        case "pa_fit_and_eval":
            return {"train_data": train, "predicted_data": test, "covariates": covariates}
    return {"time": data["time"], "status": data["status"]}


def _survival_at(data: pd.DataFrame, times: Any) -> Floats:
    survival: Floats = np.exp(-(np.outer(data["rate"], times) ** data["shape"].to_numpy()[:, None]))
    return survival


def _two_phase(data: pd.DataFrame) -> tuple[dict[str, Any], Any, Any]:
    sample = data[data["sampled"] == 1].sort_values("time", kind="stable")
    prediction = {
        "times": sample["time"],
        "status": sample["status"],
        "pred": 1 / sample["rate"],
        "surv_prob": _survival_at(sample, sample["time"]),
    }
    cohort = pd.DataFrame({"time": data["time"], "censored": 1 - data["status"]})
    return (
        prediction,
        sample["weight"],
        _survival.fit("survfit", "Surv(time, censored) ~ 1", cohort),
    )


def _fit(spec: dict[str, Any], data: pd.DataFrame, covariates: list[str], cause: int) -> Any:
    formula = f"Surv(time, event) ~ {' + '.join(covariates)}"
    frame = data.assign(event=data["status"] == cause)
    if spec["kind"] == "coxph":
        return _survival.fit("coxph", formula, frame)
    return _survival.fit("survreg", formula, frame, dist=spec["kind"], scale=spec.get("scale", 0))


def _competing_fits(
    spec: dict[str, Any], train: pd.DataFrame, covariates: list[str], cause: int
) -> dict[str, Any]:
    if spec["kind"] != "crr":
        causes = {"model1": cause, "model2": 3 - cause}
        return {name: _fit(spec, train, covariates, each) for name, each in causes.items()}
    comprisk = optional_import("comprisk", "A Fine-Gray model", "comprisk")
    model = comprisk.FineGrayRegression(cause=cause, gtol=1e-12, max_iter=50)
    status = train["status"].to_numpy(int)
    return {
        "fg_model": model.fit(train[covariates], time=train["time"].to_numpy(float), event=status)
    }


def _predicted(
    spec: dict[str, Any],
    train: pd.DataFrame,
    test: pd.DataFrame,
    covariates: list[str],
    cause: int | None,
    tau: dict[str, Any],
) -> dict[str, Any]:
    if cause is not None:
        fits = _competing_fits(spec, train, covariates, cause)
        return compat.pa_predict_cif(**fits, **tau, newdata=test, covs=covariates)
    predict = compat.pa_predict_coxph if spec["kind"] == "coxph" else compat.pa_predict_survreg
    return predict(_fit(spec, train, covariates, 1), covariates, new_data=test, **tau)
