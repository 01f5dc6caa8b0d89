"""Compare `timemetric.compat` with the values recorded from the R package PAmeasures."""

import contextlib
import functools
import json
import math
import warnings
from collections.abc import Iterator
from importlib.resources import files
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from timemetric.compat import _rounding
from timemetric.compat._names import CALIBRATION
from timemetric.validation._checks import Case, Check
from timemetric.validation._pameasures_calls import call, fits_a_model

REQUIREMENT = 13
FOLDER = files(__package__) / "pameasures"

# The expected and the observed value.
_Pair: TypeAlias = tuple[float | str, float | str]

_EXACT = (0.0, False)
_ARITHMETIC = 1e-9
_FITTED = 1e-6
# Below this size, R's own value is rounding error, and no share of it can be asked for.
_NOISE = 1e-12


def recorded() -> dict[str, Any]:
    record: dict[str, Any] = json.loads((FOLDER / "cases.json").read_bytes())
    return record


def data(name: str) -> pd.DataFrame:
    return _parsed(name).copy()


@functools.cache
def _parsed(name: str) -> pd.DataFrame:
    with (FOLDER / "data" / f"{name}.csv").open("rb") as file:
        # pandas' own parser can miss the last bit, and a time must equal the horizon that it is.
        return pd.read_csv(file, dtype=str).astype(float).astype({"status": int})


def checks(case: Case, frame: pd.DataFrame, source: str) -> Iterator[Check]:
    """What R prints must match exactly. Its unrounded values have a tolerance."""

    def check(quantity: str, pair: _Pair, tolerance: tuple[float, bool]) -> Check:
        return Check(REQUIREMENT, case["id"], quantity, *pair, *tolerance, source)

    for kind in ("printed", "unrounded") if "unrounded" in case else ("printed",):
        expected, observed = case[kind], _observe(case, frame, kind == "unrounded")
        if list(observed) != list(expected):
            yield check(f"{kind} fields", (", ".join(expected), ", ".join(observed)), _EXACT)
            continue
        is_rounded = kind == "printed" and "unrounded" in case
        for name, values in expected.items():
            pairs, candidates = _pairs(values, observed[name]), []
            for at, pair in enumerate(pairs):
                tolerance = _EXACT if is_rounded else _tolerance(case, name, pair[0])
                place = f"[{at}]" if len(pairs) > 1 else ""
                candidates.append(check(f"{kind} {name}{place}", pair, tolerance))
            yield max(candidates, key=lambda candidate: candidate.excess)


def _tolerance(case: Case, quantity: str, expected: float | str) -> tuple[float, bool]:
    if isinstance(expected, str):
        return _EXACT
    if fits_a_model(case) or quantity in CALIBRATION:
        return (_NOISE, False) if abs(expected) < _NOISE else (_FITTED, True)
    return _ARITHMETIC, False


def _pairs(expected: Any, observed: Any) -> list[_Pair]:
    wanted = expected if isinstance(expected, list) else [expected]
    seen = np.atleast_1d(observed).tolist()
    if len(wanted) != len(seen):
        return [(f"{len(wanted)} values", f"{len(seen)} values")]
    return list(zip(map(_value, wanted), map(_value, seen), strict=True))


def _value(value: Any) -> float | str:
    return math.nan if value is None else value if isinstance(value, str) else float(value)


def _observe(case: Case, frame: pd.DataFrame, unrounded: bool) -> dict[str, Any]:
    rounding = _rounding.switched_off() if unrounded else contextlib.nullcontext()
    with rounding, warnings.catch_warnings(action="ignore"):
        try:
            return call(case, frame)
        # Whatever goes wrong is this case's result, and must not stop the others.
        except Exception as error:
            return {f"{type(error).__name__}: {error}": None}
