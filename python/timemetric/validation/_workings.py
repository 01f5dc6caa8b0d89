"""What a reader needs to check a worked case with a pencil: its inputs and its call."""

import shlex
from typing import Any, NamedTuple

from timemetric.validation import _estimates, _files
from timemetric.validation._checks import Case


class Working(NamedTuple):
    # The columns that the case reads, by name.
    columns: dict[str, list[str]]
    # The text of each file; empty for one that is not plain text.
    files: dict[str, str]
    call: str
    # The constants of its formulas.
    let: dict[str, float]


def of(case: Case, data: dict[str, Any]) -> Working:
    if "files" in case:
        return Working({}, {name: _text(name) for name in case["files"]}, _file_call(case), {})
    specs = [case.get(key, {}) for key in ("prediction", "reference", "censoring", "sample")]
    used = {"name", *(spec.get("column") for spec in specs), *map(case.get, _estimates.OF_CALL)}
    used.update(_estimates.outcome_columns(case).values())
    columns = {name: values for name, values in data[case["data"]].items() if name in used}
    shown = {name: [str(value).strip("[]") for value in values] for name, values in columns.items()}
    return Working(shown, {}, _call(case, data), case.get("let", {}))


def _text(name: str) -> str:
    is_text = name.endswith((".csv", ".json"))
    return (_files.FOLDER / name).read_text("utf-8").strip() if is_text else ""


def _called(function: str, *arguments: str, **options: Any) -> str:
    stated = [f"{name}={value!r}" for name, value in options.items()]
    return f"{function}({', '.join([*arguments, *stated])})"


def _file_call(case: Case) -> str:
    if "command" in case:
        return f"timemetric {case['command']} {shlex.join(_files.OUTPUT)}"
    names = list(map(repr, case["files"]))
    is_join = case["function"] == "join_by_id"
    arguments = [_called("read_table", name) for name in names] if is_join else names[:1]
    return _called(case["function"], *arguments, **case.get("options", {}))


def _call(case: Case, data: dict[str, Any]) -> str:
    lines = [f"# Each subject is taken {case['copies']:,} times."] if "copies" in case else []
    time, status, *design = _estimates.outcome_columns(case).items()
    given = [time[1], status[1], *(f"{role}={name}" for role, name in design)]
    match case.get("censoring"):
        case {"model": "from_training", "data": name}:
            other = _called("Outcome", str(data[name]["time"]), str(data[name]["status"]))
            given.append(f"censoring=Censoring.from_training({other})")
        case {"model": "from_cohort", "column": name}:
            lines.append(f"# The cohort is everyone. Only the rows with {name} = 1 are evaluated.")
            given.append("censoring=Censoring.from_cohort(cohort, rows=rows)")
        case {"model": model, "column": name}:
            given.append(f"censoring=Censoring.{model}({name})")
    outcome = _called("Outcome", *given)
    if sample := case.get("sample"):
        drawn = _called(sample["function"], outcome, sample["column"], **sample["options"])
        lines.append(f"outcome, rows = {drawn}")
    else:
        landmark = f".at_landmark({case['landmark']})" if "landmark" in case else ""
        lines.append(f"outcome = {outcome}{landmark}")

    def predicted(role: str) -> str:
        more = dict(case[role])
        return _called(more.pop("type"), more.pop("column"), **more)

    function, options = case["function"], case.get("options", {})
    labels = [f"{key}={case[key]}" for key in _estimates.OF_CALL if key in case]
    if function in ("mean_time", "risk"):
        return _called(f"{predicted('prediction')}.{function}", **options)
    if function == "pseudo_r2_uncensored":
        return _called(function, time[1], case["prediction"]["column"], **options)
    if function == "censoring_weights":
        last = _called(f"outcome.{function}", **options)
    elif "reference" in case:
        models = f"{{'reference': {predicted('reference')}, 'model': {predicted('prediction')}}}"
        last = _called("evaluate", "outcome", models, metrics=function, **options) + ".contrasts()"
    elif _estimates.is_report(case):
        model = predicted("prediction")
        last = _called("evaluate", "outcome", model, *labels, metrics=function, **options)
    else:
        last = _called(function, "outcome", predicted("prediction"), *labels, **options)
    return "\n".join([*lines, last])
