"""Check the columns of a file that the user supplies."""

from pathlib import Path

import numpy as np
import pandas as pd

import timemetric as tm


def require(path: Path, column: pd.Series, valid: pd.Series, rule: str) -> None:
    """Raise for the first row that breaks the rule. Rows count from 1, after the header."""
    if not valid.all():
        row = int(valid.to_numpy().argmin())
        raise tm.InputError(
            f"{path}: {column.name} must {rule}, got {column.tolist()[row]!r} in row {row + 1}. "
            "Correct or remove that row."
        )


def numbers(path: Path, column: pd.Series, *, may_be_missing: bool = False) -> pd.Series:
    values = pd.to_numeric(column, errors="coerce").astype(float)
    require(path, column, np.isfinite(values) | (may_be_missing & column.isna()), "be a number")
    return values


def require_causes(path: Path, status: pd.Series, causes: dict[int, str]) -> None:
    for code, name in causes.items():
        if not (status == code).any():
            raise tm.InputError(
                f"{path} must have subjects with {name}, got none among {len(status)}. "
                "Check the coding."
            )
