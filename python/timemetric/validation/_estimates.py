"""Make the call that a case of a measure, an interval or a design describes."""

from typing import Any

import numpy as np

import timemetric as tm
from timemetric.validation._checks import Case

# The keys of a case that name a column: for the outcome, and for the call.
OF_OUTCOME = ("time", "status", "weights", "entry", "clusters", "subjects")
OF_CALL = ("strata", "folds", "by")


def outcome_columns(case: Case) -> dict[str, str]:
    return {"time": "time", "status": "status"} | {k: case[k] for k in OF_OUTCOME if k in case}


def is_report(case: Case) -> bool:
    return not case.keys().isdisjoint(("reference", "folds", "by"))


def observe(case: Case, data: dict[str, Any]) -> dict[str, Any]:
    columns = {
        name: np.repeat(values, case.get("copies", 1), axis=0)
        for name, values in data[case["data"]].items()
    }
    outcome, rows = _outcome(case, columns, data)

    def predicted(spec: dict[str, Any]) -> Any:
        more = {key: value for key, value in spec.items() if key not in ("type", "column")}
        return getattr(tm, spec["type"])(columns[spec["column"]][rows], **more)

    function = case["function"]
    options = case.get("options", {}) | {k: columns[case[k]][rows] for k in OF_CALL if k in case}
    if function == "censoring_weights":
        return {"value": outcome.censoring_weights(**options)}
    prediction = predicted(case["prediction"])
    if function in ("mean_time", "risk"):
        return {"values": getattr(prediction, function)(**options).values}
    if is_report(case):
        models: dict[str, Any] = {
            role: predicted(case[role]) for role in ("reference", "prediction") if role in case
        }
        report = tm.evaluate(outcome, models, metrics=function, null_model=False, **options)
        frame = report.contrasts() if "reference" in case else report.to_frame()
        found: dict[str, Any] = {str(name): frame[name].to_numpy().squeeze()[()] for name in frame}
        return found | {"interval": [found["lower"], found["upper"]]}
    if function == "pseudo_r2_uncensored":
        return vars(tm.pseudo_r2_uncensored(outcome.time, prediction.values, **options))
    found = vars(getattr(tm, function)(outcome, prediction, **options))
    return found if found.get("se") is None else found | {"variance": found["se"] ** 2}


def _outcome(case: Case, columns: dict[str, Any], data: dict[str, Any]) -> tuple[tm.Outcome, Any]:
    """The outcome, and the rows of the data that it has."""
    given = {role: columns[name] for role, name in outcome_columns(case).items()}
    rows: Any = slice(None)
    match case.get("censoring"):
        case {"model": "from_training", "data": name}:
            other = tm.Outcome(data[name]["time"], data[name]["status"])
            given["censoring"] = tm.Censoring.from_training(other)
        case {"model": "from_cohort", "column": name}:
            rows = np.flatnonzero(columns[name])
            censoring = tm.Censoring.from_cohort(tm.Outcome(**given), rows=rows)
            given = {role: values[rows] for role, values in given.items()}
            given["censoring"] = censoring
        case {"model": model, "column": name}:
            given["censoring"] = getattr(tm.Censoring, model)(columns[name])
    outcome = tm.Outcome(**given)
    if sample := case.get("sample"):
        draw = getattr(tm, sample["function"])
        outcome, rows = draw(outcome, columns[sample["column"]], **sample["options"])
    if "landmark" in case:
        return outcome.at_landmark(case["landmark"]), outcome.at_risk(case["landmark"])
    return outcome, rows
