"""Compare `timemetric.compat` with the values recorded from the R package PAmeasures."""

import contextlib
import json
import math
import warnings
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from timemetric.compat import _rounding
from timemetric.compat._names import CALIBRATION
from timemetric.validation._checks import Check
from timemetric.validation._pameasures_calls import Case, call, fits_a_model

REQUIREMENT = 13
FOLDER = files(__package__) / "pameasures"

_ARITHMETIC = 1e-9
_FITTED = 1e-6
# Below this size, R's own value is rounding error, and no share of it can be asked for.
_NOISE = 1e-12


def recorded() -> dict[str, Any]:
    record: dict[str, Any] = json.loads((FOLDER / "cases.json").read_bytes())
    return record


def data(name: str) -> pd.DataFrame:
    with (FOLDER / "data" / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file, float_precision="round_trip")


def checks(case: Case, frame: pd.DataFrame, source: str) -> Iterator[Check]:
    """What R prints must match exactly. Its unrounded values have a tolerance."""
    for kind in ("printed", "unrounded") if "unrounded" in case else ("printed",):
        expected, observed = case[kind], _observe(case, frame, kind == "unrounded")
        if list(observed) != list(expected):
            names = (", ".join(fields) for fields in (expected, observed))
            yield Check(REQUIREMENT, case["id"], f"{kind} fields", *names, 0, False, source)
            continue
        for name, values in expected.items():
            is_exact = kind == "printed" and "unrounded" in case
            pairs = _pairs(values, observed[name])
            rows = expected.get("Metric", [name] * len(pairs))
            candidates = (
                Check(
                    REQUIREMENT,
                    case["id"],
                    f"{kind} {name}" + (f"[{at}]" if len(pairs) > 1 else ""),
                    *pair,
                    *((0, False) if is_exact else _tolerance(case, rows[at], pair[0])),
                    source,
                )
                for at, pair in enumerate(pairs)
            )
            yield max(candidates, key=lambda check: check.excess)


def _tolerance(case: Case, quantity: str, expected: float | str) -> tuple[float, bool]:
    if isinstance(expected, str):
        return 0, False
    if fits_a_model(case) or quantity in CALIBRATION:
        return (_NOISE, False) if abs(expected) < _NOISE else (_FITTED, True)
    return _ARITHMETIC, False


def _pairs(expected: Any, observed: Any) -> list[tuple[float | str, float | str]]:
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
