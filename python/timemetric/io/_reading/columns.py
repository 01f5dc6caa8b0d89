"""A file's columns as Arrow arrays, each loaded when it is first needed."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from timemetric._checks.arrays import Floats, number
from timemetric.io._reading import arrow
from timemetric.io._reading.arrow import Array, Positions
from timemetric.io._reading.options import PADDING, trimmed

# A spreadsheet keeps 15 digits of a number, and a double not all of 16.
LARGEST_EXACT_LABEL = 1e15
_IDLE_ZEROS = r" 00:00:00(\.0+)?$|\.0+$"


@dataclasses.dataclass(frozen=True)
class Column:
    cells: Array
    # A sheet mixes numbers with text. These are the numbers, with NaN at the other cells.
    stored: Floats | None = None
    # What the codes of a Stata, SPSS or haven column stand for.
    value_labels: Mapping[str, str] = dataclasses.field(default_factory=dict)

    @classmethod
    def of(cls, cells: Array, value_labels: Mapping[Any, str] | None = None) -> Column:
        """From any Arrow array, in one piece and with text of one type."""
        if pa.types.is_dictionary(cells.type):
            cells = pc.cast(cells, cells.type.value_type)
        if str(cells.type) in ("string", "string_view", "null"):
            cells = pc.cast(cells, arrow.TEXT)
        if isinstance(cells, pa.ChunkedArray):
            cells = pa.concat_arrays(cells.chunks or [pa.nulls(0, cells.type)])
        meanings = {str(spell(code)): trimmed(text) for code, text in (value_labels or {}).items()}
        return cls(cells, value_labels=meanings)

    @classmethod
    def of_objects(cls, cells: Sequence[Any]) -> Column:
        """From cells of which each has its own type."""
        stored = np.array([cell if isinstance(cell, float) else np.nan for cell in cells])
        text = arrow.texts([cell if isinstance(cell, str) else spell(cell) for cell in cells])
        return cls(text, None if np.isnan(stored).all() else stored)

    @property
    def is_text(self) -> bool:
        return bool(self.cells.type == arrow.TEXT)

    @property
    def is_number(self) -> bool:
        kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean)
        return any(is_kind(self.cells.type) for is_kind in (*kinds, pa.types.is_decimal))

    def take(self, rows: Positions) -> Column:
        stored = None if self.stored is None else self.stored[rows]
        return Column(arrow.take(self.cells, rows), stored, self.value_labels)

    def floats(self) -> Floats:
        """Of a column of numbers. Arrow rounds a decimal correctly only by way of its digits."""
        is_decimal = pa.types.is_decimal(self.cells.type)
        return arrow.floats(pc.cast(self.cells, arrow.TEXT) if is_decimal else self.cells)

    def text(self) -> Array:
        """Each cell as a user would write it, without padding."""
        cells, kind = self.cells, self.cells.type
        if self.is_text:
            if pc.all(pc.string_is_ascii(cells)).as_py() is False:
                return arrow.mapped(cells, trimmed)
            return pc.ascii_trim(cells, "".join(filter(str.isascii, PADDING)))
        if pa.types.is_integer(kind) or pa.types.is_date(kind):
            return pc.cast(cells, arrow.TEXT)
        if pa.types.is_timestamp(kind):
            return pc.replace_substring_regex(pc.cast(cells, arrow.TEXT), _IDLE_ZEROS, "")
        if pa.types.is_floating(kind):
            values = self.floats()
            known = np.where(np.isnan(values), 0, values)
            if ((known == np.floor(known)) & (np.abs(known) < LARGEST_EXACT_LABEL)).all():
                whole = arrow.without(arrow.from_numpy(known.astype(np.int64)), np.isnan(values))
                return pc.cast(whole, arrow.TEXT)
            # A narrow float has the digits that were typed only at its own width.
            narrow = np.dtype(f"f{kind.byte_width}").type
            return arrow.mapped(arrow.from_numpy(values), lambda x: spell(float(str(narrow(x)))))
        return arrow.texts(list(map(spell, cells.to_pylist())))

    def is_inexact(self) -> arrow.Mask:
        """Where a number is too long to have kept all its digits."""
        if self.stored is not None:
            return np.abs(self.stored) >= LARGEST_EXACT_LABEL
        if not pa.types.is_floating(self.cells.type):
            return np.zeros(len(self.cells), bool)
        digits = np.finfo(f"f{self.cells.type.byte_width}").nmant + 1
        return np.abs(self.floats()) >= min(LARGEST_EXACT_LABEL, 2.0**digits)


class Columns:
    """`load` takes one pass over the file, however many places it is given."""

    def __init__(self, load: Callable[[list[int]], Iterable[Column]]) -> None:
        self._load = load
        self._loaded: dict[int, Column] = {}
        # The file's place of each of these columns; None if they are all of the file's.
        self._kept: Sequence[int] | None = None

    def __getitem__(self, place: int) -> Column:
        return self.fetch([place])[0]

    def fetch(self, places: Sequence[int]) -> list[Column]:
        places = self._in_file(places)
        if absent := sorted(set(places) - self._loaded.keys()):
            self._loaded.update(zip(absent, self._load(absent), strict=True))
        return [self._loaded[place] for place in places]

    def only(self, kept: Sequence[int]) -> Columns:
        fewer = copy.copy(self)
        fewer._kept = self._in_file(kept)
        return fewer

    def forget(self, place: int) -> None:
        """Free a column's memory. It is loaded again if a message has to quote it."""
        self._loaded.pop(self._in_file([place])[0], None)

    def _in_file(self, places: Sequence[int]) -> Sequence[int]:
        return places if self._kept is None else [self._kept[place] for place in places]


def stored_numbers(values: Floats, kind: Any) -> Array:
    """`values` as the type that a file gave them. Whole numbers with gaps are best left floats."""
    absent = np.isnan(values)
    array = arrow.without(arrow.from_numpy(values), absent)
    return array if absent.any() and pa.types.is_integer(kind) else array.cast(kind)


def spell(cell: Any) -> str | None:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return None
    if isinstance(cell, bytes):
        return trimmed(cell.decode(errors="backslashreplace"))
    return number(cell) if isinstance(cell, float) else trimmed(str(cell))
