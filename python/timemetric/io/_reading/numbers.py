"""Read numbers written as text, exactly, with a decimal point or a decimal comma."""

import contextlib
import math
import numbers
import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from timemetric._checks.arrays import Floats
from timemetric.io._reading import arrow, missing
from timemetric.io._reading.arrow import Array
from timemetric.io._reading.options import trimmed

# A column that is no numbers nearly always shows it this early.
_HEAD_CELLS = 200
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

    @property
    def failed(self) -> bool:
        return self.values is None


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
    return math.nan if text in missing.USUAL else _WORDS.get(text.lower())


def any_number(cell: Any) -> float | None:
    """The cell under whichever mark reads it, for finding one's way about a sheet."""
    value = parse_cell(cell, ".")
    value = parse_cell(cell, ",") if value is None else value
    return value if value is not None and math.isfinite(value) else None


def plain(text: Array) -> Floats | None:
    """The usual column, with decimal points and no padding. Arrow rounds it correctly."""
    with contextlib.suppress(pa.ArrowInvalid):
        arrow.floats(text[:_HEAD_CELLS])
        return arrow.floats(text)
    return None


def parse_column(text: Array, decimal: str) -> Parsed:
    """`text` has no padding, and a null for each missing value."""
    if len(text) > _HEAD_CELLS and (head := parse_column(text[:_HEAD_CELLS], decimal)).failed:
        return head
    pointed = text if decimal == "." else pc.replace_substring(text, ",", ".")
    is_plain = decimal == "." or not arrow.may_hold(text, ".")
    if is_plain and (values := plain(pointed)) is not None:
        return Parsed(values)
    odd = ~arrow.matches(text, rf"[+-]?\d+([{decimal}]\d*)?([eE][+-]?\d+)?") & ~arrow.nulls(text)
    values, rows = arrow.floats(arrow.without(pointed, odd)), np.flatnonzero(odd)
    places, cells = arrow.distinct(arrow.take(text, rows))
    parsed = np.empty(len(cells))
    for place, cell in enumerate(cells):
        if (value := parse_cell(cell, decimal)) is None:
            return Parsed(None, int(rows[np.argmax(places == place)]))
        parsed[place] = value
    values[rows] = parsed[places]
    return Parsed(values)


def proven_mark(text: Array) -> str | None:
    """The decimal mark that a column cannot be read without."""
    marks = [mark for mark in ".," if not parse_column(text, mark).failed]
    return marks[0] if len(marks) == 1 else None


def looks_grouped(text: Array) -> bool:
    """Whether numbers such as 1.100 stand among bare ones as thousands do.

    What writes three decimals writes 100.000 too, and what drops zeros writes 1.1.
    """
    bare = arrow.matches(text, r"[+-]?[1-9]\d{0,2}")
    if not bare.any() or arrow.matches(text, r"[+-]?\d{4,}").any():
        return False
    are_most = bare.sum() >= (len(text) - text.null_count) / 2
    has_hundreds = arrow.matches(text, r"[+-]?\d{3}").any()
    return bool(arrow.matches(text, r".*[.,]\d\d0").any() or (are_most and has_hundreds))
