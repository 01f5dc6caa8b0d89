"""Hold the shipped cases of the native API, worked on paper or recorded from R, to their values."""

import json
import tomllib
import warnings
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import numpy as np

from timemetric.validation import _estimates, _formulas
from timemetric.validation._checks import Case, Check
from timemetric.validation._files import Files

_WORKED = ("worked.toml", "intervals.toml", "designs.toml", "files.toml")
_ROUNDING = 1e-13
# Of a longer list, only the number that agrees worst is a check.
_MOST_LISTED = 8


def shipped(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def requirements() -> dict[int, str]:
    return {int(key): text for key, text in tomllib.loads(shipped("requirements.toml")).items()}


def worked() -> dict[str, Any]:
    books = [tomllib.loads(shipped(name)) for name in _WORKED]
    return {
        "data": {name: data for book in books for name, data in book.get("data", {}).items()},
        "case": [case for book in books for case in book["case"]],
    }


def recorded() -> dict[str, Any]:
    cases: dict[str, Any] = json.loads(shipped("recorded.json"))
    return cases


def checks(case: Case, data: dict[str, Any], study: Files) -> Iterator[Check]:
    """A check for every expected value of a case, given the data of its book."""
    found, tolerance = _observe(case, data, study), case.get("tolerance", _ROUNDING)

    def check(quantity: str, expected: Any, observed: Any) -> Check:
        formula = ""
        if isinstance(expected, dict):
            expected = expected["contains"]
            observed = expected if expected in observed else observed[:200]
        elif isinstance(expected, str):
            formula, expected = expected, _formulas.value(expected, case.get("let", {}))
        return Check(
            *(case["requirement"], case["id"], quantity, expected),
            observed=observed if isinstance(observed, str) else float(observed),
            tolerance=tolerance,
            relative=True,
            source=case["source"],
            formula="" if isinstance(expected, str) else formula,
        )

    for name, expected in case["expected"].items():
        observed = found.get(name)
        if observed is None:
            observed = found.get("failure", "nothing")
        if not np.ndim(observed) and not isinstance(expected, list):
            yield check(name, expected, observed)
            continue
        # One expected number holds for every subject.
        wanted = expected if isinstance(expected, list) else [expected] * len(observed)
        if np.shape(observed) != (len(wanted),) or not wanted:
            yield check(name, f"{len(wanted)} values", str(observed))
            continue
        each = [check(f"{name}[{at}]", value, observed[at]) for at, value in enumerate(wanted)]
        yield from each if len(each) <= _MOST_LISTED else [max(each, key=lambda one: one.excess)]


def _observe(case: Case, data: dict[str, Any], study: Files) -> dict[str, Any]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = study.observe(case) if "files" in case else _estimates.observe(case, data)
        # Whatever goes wrong is this case's result, and must not stop the others.
        except Exception as error:
            return {"error": type(error).__name__, "failure": f"{type(error).__name__}: {error}"}
    return found | ({"warning": caught[-1].category.__name__} if caught else {})
