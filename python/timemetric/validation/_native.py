"""Run the shipped cases of the native API: those worked on paper, and those recorded from R."""

import json
import tomllib
import warnings
from collections.abc import Iterator
from fractions import Fraction
from importlib.resources import files
from typing import Any

import numpy as np

import timemetric as tm
from timemetric.validation._checks import Check

_ROUNDING = 1e-13


def worked() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("worked.toml").read_text("utf-8"))


def recorded() -> dict[str, Any]:
    cases: dict[str, Any] = json.loads(files(__package__).joinpath("recorded.json").read_bytes())
    return cases


def checks(book: dict[str, Any]) -> Iterator[Check]:
    """A check for every expected number in `book`, which is `worked()` or `recorded()`."""
    for case in book["case"]:
        found = _observe(case, book["data"][case["data"]])
        tolerance = case.get("tolerance", _ROUNDING)
        for name, expected in case["expected"].items():
            observed = found.get(name, found.get("error", "nothing"))
            for quantity, wanted, seen in _paired(name, expected, observed):
                values = (_value(wanted), seen if isinstance(seen, str) else float(seen))
                yield Check(
                    case["requirement"],
                    case["id"],
                    quantity,
                    *values,
                    tolerance,
                    True,
                    case["source"],
                )


def _paired(name: str, expected: Any, observed: Any) -> Iterator[tuple[str, Any, Any]]:
    if not isinstance(expected, list):
        yield name, expected, observed
    elif np.shape(observed) != (len(expected),):
        yield name, f"{len(expected)} values", str(observed)
    else:
        yield from ((f"{name}[{at}]", value, observed[at]) for at, value in enumerate(expected))


def _value(expected: float | str) -> float | str:
    """A fraction or "nan" as a number; any other text stays."""
    try:
        return float("nan" if expected == "nan" else Fraction(expected))
    except ValueError:
        return expected


def _observe(case: dict[str, Any], data: dict[str, Any]) -> dict[str, Any]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = _call(case, data)
        # Whatever goes wrong is this case's result, and must not stop the others.
        except Exception as error:
            return {"error": type(error).__name__}
    if found.get("se") is not None:
        found["variance"] = found["se"] ** 2
    return found | ({"warning": caught[-1].category.__name__} if caught else {})


def _call(case: dict[str, Any], data: dict[str, Any]) -> dict[str, Any]:
    def column(name: str) -> Any:
        return np.repeat(data[name], case.get("copies", 1), axis=0)

    def predicted(spec: dict[str, Any]) -> Any:
        grid = [spec["times"]] if "times" in spec else []
        return getattr(tm, spec["type"])(column(spec["column"]), *grid)

    weights = column(case["weights"]) if "weights" in case else None
    outcome = tm.Outcome(column("time"), column(case.get("status", "status")), weights)
    function, options = case["function"], case.get("options", {})
    if function == "censoring_weights":
        return {"value": outcome.censoring_weights(**options)}
    prediction = predicted(case["prediction"])
    if function in ("mean_time", "risk"):
        return {"values": getattr(prediction, function)(**options).values}
    if "reference" in case:
        models = {"reference": predicted(case["reference"]), "model": prediction}
        report = tm.evaluate(outcome, models, metrics=function, null_model=False, **options)
        return report._contrasts[0]._asdict()
    return dict(vars(getattr(tm, function)(outcome, prediction, **options)))
