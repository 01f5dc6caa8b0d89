"""Read numbers written as text, exactly, with a decimal point or a decimal comma."""

import contextlib
import math
import numbers
import re
import string
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats
from timemetric.io._reading.options import trimmed

MISSING = frozenset(
    ("", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", ".", "._")
) | {f".{letter}" for letter in string.ascii_uppercase}

_WORDS = {"true": 1.0, "false": 0.0, "nan": math.nan} | {
    sign + word: float(sign + word) for sign in ("", "+", "-") for word in ("inf", "infinity")
}
_FULL_WIDTH = str.maketrans("．，＋－−", ".,+--")
_SPACES = " \u00a0\u202f\u2009'’"


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"(?!0)\d{{1,3}}(?P<mark>[{thousands}{_SPACES}])\d{{3}}(?:(?P=mark)\d{{3}})*"
    fraction = rf"[{decimal}]\d*"
    plain = rf"(?:\d+(?:{fraction})?|{fraction}\d)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped}(?:{fraction})?)")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {
    decimal: str.maketrans({decimal: "."} | dict.fromkeys(thousands + _SPACES))
    for decimal, thousands in (".,", ",.")
}


class Parsed(NamedTuple):
    """A column under one decimal mark: its values, or the position of a cell that is no number."""

    values: Floats | None
    failed_at: int = -1


def parse_cell(cell: Any, decimal: str) -> float | None:
    """NaN for a missing value, and None for anything that is no number."""
    if not isinstance(cell, str):
        if cell is None:
            return math.nan
        return float(cell) if isinstance(cell, (numbers.Real, Decimal, np.bool_)) else None
    text = trimmed(cell)
    if not text.isascii():
        text = text.translate(_FULL_WIDTH)
    if _GRAMMARS[decimal].fullmatch(text):
        return float(text.translate(_TO_PYTHON[decimal]))
    return math.nan if text in MISSING else _WORDS.get(text.lower())


def any_number(cell: Any) -> float | None:
    """The cell under whichever mark reads it, for finding one's way about a sheet."""
    value = parse_cell(cell, ".")
    value = parse_cell(cell, ",") if value is None else value
    return value if value is not None and math.isfinite(value) else None


def parse_column(cells: NDArray[Any], decimal: str) -> Parsed:
    listed = cells.tolist()
    with contextlib.suppress(TypeError, ValueError):
        return Parsed(_plain(listed, decimal))
    values = np.empty(len(listed))
    for position, cell in enumerate(listed):
        value = parse_cell(cell, decimal)
        if value is None:
            return Parsed(None, position)
        values[position] = value
    return Parsed(values)


def _plain(texts: Sequence[str], decimal: str) -> Floats:
    """The usual column, several times faster: `float` reads it, and rounds correctly."""
    joined = "".join(texts)
    if "_" in joined or (decimal == "," and "." in joined):
        raise ValueError
    if decimal == "," and "," in joined:
        texts = [text.replace(",", ".") for text in texts]
    return np.fromiter(map(float, texts), np.float64, len(texts))
