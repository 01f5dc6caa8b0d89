"""A file's cells as it holds them, to be taken as numbers or as labels a column at a time."""

from __future__ import annotations

import dataclasses
import difflib
import functools
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats, is_numeric, number
from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric.io._reading.numbers import MISSING, Parsed, parse_column
from timemetric.io._reading.options import ReadOptions, loosely, trimmed

Mask: TypeAlias = NDArray[np.bool_]
Positions: TypeAlias = NDArray[np.intp]
# Text, and None where a value is missing.
Labels: TypeAlias = NDArray[np.object_]

MOST_NAMED = 10
# A spreadsheet keeps 15 digits of a number, and a double not all of 16.
_LARGEST_EXACT_LABEL = 1e15
_CODE = re.compile(r"\s*[+-]?(0\d+|\d{16,})\s*")


@dataclasses.dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    columns: list[NDArray[Any]]
    # Where each row stands in the file, as a user would look it up.
    row_numbers: NDArray[np.int64]
    row_word: str = "row"
    options: ReadOptions = dataclasses.field(default_factory=ReadOptions)
    # The format, and whatever was found out about it.
    read_as: str = ""
    separator: str | None = None
    # Whether the file itself says which columns are numbers.
    typed: bool = True
    notes: tuple[str, ...] = ()

    @classmethod
    def from_frame(cls, name: str, frame: pd.DataFrame, *, first_row: int = 1) -> Table:
        columns = [_cells(column) for _, column in frame.items()]
        header = [trimmed(str(label)) for label in frame.columns]
        return cls(name, header, columns, np.arange(len(frame)) + first_row)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def take(self, rows: Mask) -> Table:
        columns = [cells[rows] for cells in self.columns]
        return dataclasses.replace(self, columns=columns, row_numbers=self.row_numbers[rows])

    def has(self, column: str) -> bool:
        return loosely(column) in self._spellings

    def find(self, column: str) -> int:
        """The place of the column spelled so, or else of the only one spelled nearly so."""
        near = self._spellings.get(loosely(column), [])
        places = [place for place in near if self.header[place] == trimmed(column)] or near
        if len(places) == 1:
            return places[0]
        if places:
            raise InputError(
                f"{self.name} must have one column named {column!r}, got "
                f"{listing([self.header[place] for place in places])}. Rename all but one."
            )
        close = difflib.get_close_matches(loosely(column), self._spellings, 1)
        guess = f" Did you mean {self.header[self._spellings[close[0]][0]]!r}?" if close else ""
        raise InputError(
            f"{self.name} must have a column named {column!r}, got {listing(self.header, 30)} "
            f"(read as {self.read_as or 'a data frame'}).{guess}"
        )

    def where(self, rows: Iterable[int] | Positions) -> str:
        """Such as "lines 3, 7 and 12 more"."""
        found = self.row_numbers[list(rows)].tolist()
        shown = ", ".join(map(str, found[:MOST_NAMED]))
        more = f" and {len(found) - MOST_NAMED:,} more" if len(found) > MOST_NAMED else ""
        return f"{self.row_word}{'s' * (len(found) > 1)} {shown}{more}"

    def offence(self, column: str, row: int, rule: str, remedy: str) -> InputError:
        cell = self.columns[self.find(column)][row]
        shown = number(cell) if is_numeric(cell) else repr(str(cell)[:80])
        return InputError(
            f"column {column!r} of {self.name} must {rule}, got {shown} in {self.where([row])}. "
            f"{remedy}"
        )

    def require(self, column: str, ok: Mask, rule: str, remedy: str) -> None:
        if not ok.all():
            raise self.offence(column, int(np.argmin(ok)), rule, remedy)

    def numbers(self, column: str, remedy: str | None = None) -> Floats:
        """The column as finite numbers, with NaN where a value is missing."""
        values, row = self._parse(column)
        if values is None:
            cell = self.columns[self.find(column)][row]
            raise self.offence(column, row, "hold numbers", remedy or self._remedy(cell, row))
        self.require(column, ~np.isinf(values), "be finite", "Correct the value.")
        return values

    def labels(self, column: str) -> Labels:
        """The column as text, so that 007 is not 7."""
        cells = self.columns[self.find(column)]
        # Narrower floats run out of digits sooner.
        digits = np.finfo(cells.dtype).nmant + 1 if cells.dtype.kind == "f" else 53
        largest = min(_LARGEST_EXACT_LABEL, 2.0**digits)
        listed = cells.astype(str).tolist() if cells.dtype.kind in "mM" else cells.tolist()
        exact = [not (isinstance(cell, float) and abs(cell) >= largest) for cell in listed]
        remedy = "Stored as a number, it may have lost its last digits: store it as text."
        self.require(column, np.array(exact, bool), "hold exact labels", remedy)
        return np.array([_label(cell) for cell in listed], dtype=object)

    def to_frame(self, columns: Sequence[str], text_columns: Sequence[str]) -> pd.DataFrame:
        """Numbers where a whole column is numbers, unless that would spoil an identifier."""
        as_text = set(map(self.find, text_columns))
        converted: dict[str, Any] = {}
        for column in columns:
            place = self.find(column)
            if place in as_text:
                converted[column] = self.labels(column)
            else:
                converted[column] = self.columns[place] if self.typed else self._inferred(column)
        return pd.DataFrame(converted)

    @functools.cached_property
    def _spellings(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, column in enumerate(self.header):
            places.setdefault(loosely(column), []).append(place)
        return places

    @functools.cached_property
    def _proven_marks(self) -> set[str]:
        """The decimal marks that some column cannot be read without."""
        proven = set()
        for cells in self.columns:
            if cells.dtype == object:
                marks = [mark for mark in ".," if parse_column(cells, mark).values is not None]
                proven.update(marks if len(marks) == 1 else [])
        return proven

    def _parse(self, column: str) -> Parsed:
        cells = self.columns[self.find(column)]
        if cells.dtype != object:
            return (
                Parsed(cells.astype(np.float64)) if cells.dtype.kind in "fiub" else Parsed(None, 0)
            )
        if self.options.decimal:
            return parse_column(cells, self.options.decimal)
        point, comma = parse_column(cells, "."), parse_column(cells, ",")
        if point.values is None or comma.values is None:
            return max(point, comma, key=lambda p: (p.values is not None, p.failed_at))
        differs = (point.values != comma.values) & ~np.isnan(point.values)
        if not differs.any():
            return point
        # 1.234 and 1,234 can each be read two ways: the rest of the file must settle it.
        row, proven = int(np.argmax(differs)), self._proven_marks
        if self.separator == "," and "." in cells[row]:
            if proven != {","}:
                return point
        elif len(proven) == 1:
            return point if "." in proven else comma
        remedy = (
            f"It could be {number(point.values[row])} or {number(comma.values[row])}: give the "
            f"decimal mark with {self.options.spelled('decimal')}."
        )
        raise self.offence(column, row, "hold numbers that can be read one way only", remedy)

    def _remedy(self, cell: Any, row: int) -> str:
        if str(cell).strip().endswith("%"):
            return "Write percentages as proportions, such as 0.25."
        if re.fullmatch(r"[\d\s+-]*[.,][\d\s.,]*", str(cell)):
            return "Use one decimal mark throughout, and no dates."
        if row == 0 and not self.typed and not re.search(r"[\d#]", str(cell)):
            return f"If that {self.row_word} holds units, delete it; otherwise correct the value."
        return "Correct the value, or leave it empty if it is missing."

    def _inferred(self, column: str) -> NDArray[Any]:
        cells = self.columns[self.find(column)]
        is_code = any(isinstance(cell, str) and _CODE.fullmatch(cell) for cell in cells)
        values = None if is_code else self._parse(column).values
        if values is None:
            return np.array([_label(cell) for cell in cells], dtype=object)
        whole = (values == np.floor(values)) & (np.abs(values) < _LARGEST_EXACT_LABEL)
        return values.astype(np.int64) if whole.all() else values


def _cells(column: pd.Series[Any]) -> NDArray[Any]:
    if isinstance(column.dtype, np.dtype) and column.dtype != object:
        return column.to_numpy()
    # As objects, whole numbers beside missing values keep every digit.
    return np.where(column.isna(), np.array(None), column.astype(object).to_numpy())


def _label(cell: Any) -> str | None:
    if isinstance(cell, str):
        text = trimmed(cell)
        return None if text in MISSING else text
    if cell is None or (isinstance(cell, (float, Decimal)) and math.isnan(cell)):
        return None
    if isinstance(cell, bytes):
        return _label(cell.decode(errors="backslashreplace"))
    return number(cell) if isinstance(cell, float) else str(cell)
