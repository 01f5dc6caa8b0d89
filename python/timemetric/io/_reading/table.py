"""Some rows of a file, to be taken as numbers or as labels a column at a time."""

from __future__ import annotations

import dataclasses
import difflib
import functools
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats, number
from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric.io._reading import arrow, missing, numbers
from timemetric.io._reading.arrow import Array, Mask, Positions
from timemetric.io._reading.columns import Column, Columns
from timemetric.io._reading.labels import Labels
from timemetric.io._reading.numbers import Parsed
from timemetric.io._reading.options import ReadOptions, loosely, trimmed

MOST_NAMED = 10
_MANY_ROWS = 100_000


@dataclasses.dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    columns: Columns
    # Where each row stands in the file, as a user would look it up.
    row_numbers: NDArray[np.int64]
    options: ReadOptions = dataclasses.field(default_factory=ReadOptions)
    # The format, and whatever was found out about it.
    read_as: str = ""
    row_word: str = "row"
    separator: str | None = None
    # Whether the file itself says which columns are numbers, and which values are missing.
    typed: bool = True
    # What was guessed or skipped to find the table.
    notes: tuple[str, ...] = ()
    # What bears on the result, by topic. It grows as columns are read, from any of the rows.
    cautions: dict[str, str] = dataclasses.field(default_factory=dict)
    # Which of the file's rows these are; None for all.
    rows: Positions | None = None

    def __len__(self) -> int:
        return len(self.row_numbers if self.rows is None else self.rows)

    def take(self, rows: Mask | Positions) -> Table:
        if rows.dtype == bool and rows.all():
            return self
        own = np.arange(len(self)) if self.rows is None else self.rows
        return dataclasses.replace(self, rows=own[rows])

    def whole(self) -> Table:
        """Every row of the file, for a look that leaves no caution behind."""
        return dataclasses.replace(self, rows=None, cautions={})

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
        raise no_such_column(column, [self])

    def distinct_names(self) -> list[str]:
        """The columns that can be asked for, which are those whose name no other has."""
        return [name for name, count in Counter(self.header).items() if count == 1]

    def load(self, columns: Iterable[str]) -> None:
        """Load several columns in one pass."""
        self.columns.fetch([self.find(column) for column in columns])

    def column(self, column: str) -> Column:
        found = self.columns[self.find(column)]
        return found if self.rows is None else found.take(self.rows)

    def where(self, rows: Sequence[int] | Positions) -> str:
        """Such as "lines 3, 7 and 12 more"."""
        places = np.asarray(rows, np.intp)
        found = np.sort(self.row_numbers[places if self.rows is None else self.rows[places]])
        shown = ", ".join(map(str, found[:MOST_NAMED]))
        more = f" and {len(rows) - MOST_NAMED:,} more" if len(rows) > MOST_NAMED else ""
        return f"{self.row_word}{'s' * (len(rows) > 1)} {shown}{more}"

    def offence(self, column: str, row: int, rule: str, remedy: str) -> InputError:
        cell = self.take(np.array([row])).column(column)
        text = cell.text()[0].as_py() or ""
        is_number = cell.is_number or (cell.stored is not None and not np.isnan(cell.stored[0]))
        shown = text if text and is_number else repr(text[:80])
        return InputError(
            f"column {column!r} of {self.name} must {rule}, got {shown} in {self.where([row])}. "
            f"{remedy}"
        )

    def require(self, column: str, ok: Mask, rule: str, remedy: str) -> None:
        if not ok.all():
            raise self.offence(column, int(np.argmin(ok)), rule, remedy)

    def numbers(self, column: str, remedy: str | None = None) -> Floats:
        """The column as finite numbers, with NaN where a value is missing."""
        values, row = self.parse(column)
        if values is None:
            raise self.offence(column, row, "hold numbers", remedy or self._remedy(column, row))
        self.require(column, ~np.isinf(values), "be finite", "Correct the value.")
        if len(self) >= _MANY_ROWS:
            self.columns.forget(self.find(column))
        return values

    def written(self, column: str) -> Labels:
        """The column as text, of which none is yet taken as missing."""
        cells = self.column(column)
        remedy = "Stored as a number, it may have lost its last digits: store it as text."
        self.require(column, ~cells.is_inexact(), "hold exact labels", remedy)
        return Labels(cells.text())

    def labels(self, column: str) -> Labels:
        """The column as text. Where a file has real missing values, NA is a name like any other."""
        return Labels(self.blanked(column, self.written(column).text, by_default=not self.typed))

    def blanked(self, column: str, text: Array, *, by_default: bool) -> Array:
        """The column's `text` with a null for each missing value."""
        text, marks = missing.blanked(text, self.options.missing, by_default=by_default)
        self._note_missing(column, marks)
        return text

    def parse(self, column: str) -> Parsed:
        cells = self.column(column)
        if cells.is_text:
            parsed = self._parse_text(column, cells)
        elif cells.is_number:
            parsed = Parsed(cells.floats())
        else:
            return Parsed(None, int(np.argmin(arrow.nulls(cells.cells))))
        if parsed.values is not None:
            # A code such as -99 is missing however it is stored or written.
            for mark in self.options.missing:
                if (code := numbers.parse_cell(mark, self.options.decimal or ".")) is not None:
                    coded = parsed.values == code
                    parsed.values[coded] = np.nan
                    self._note_missing(column, +Counter({mark: int(coded.sum())}))
        return parsed

    @functools.cached_property
    def _spellings(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, column in enumerate(self.header):
            places.setdefault(loosely(column), []).append(place)
        return places

    def _note_missing(self, column: str, marks: Counter[str]) -> None:
        if marks:
            name = self.header[self.find(column)]
            self.cautions[f"missing {name} {sorted(marks)}"] = (
                f"In column {name!r} of {self.name}, {listing(list(marks))} "
                f"{'were' if len(marks) > 1 else 'was'} read as missing, in "
                f"{counted(marks.total(), self.row_word)}."
            )

    def _parse_text(self, column: str, cells: Column) -> Parsed:
        text, stated = _text_cells(cells), self.options.decimal
        values = None if stated == "," else numbers.plain(text)
        if values is None:
            text = self.blanked(column, Column(text).text(), by_default=True)
        parsed = numbers.parse_column(text, stated or ".") if values is None else Parsed(values)
        if not stated and (parsed.failed or arrow.may_hold(text, ".,")):
            parsed = self._either(column, text, parsed, numbers.parse_column(text, ","))
        if parsed.values is not None and cells.stored is not None:
            return Parsed(np.where(np.isnan(cells.stored), parsed.values, cells.stored))
        return parsed

    def _either(self, column: str, text: Array, point: Parsed, comma: Parsed) -> Parsed:
        if point.values is None or comma.values is None:
            return max(point, comma, key=lambda parsed: (not parsed.failed, parsed.failed_at))
        differs = (point.values != comma.values) & ~np.isnan(point.values)
        if not differs.any():
            return point
        row = int(np.argmax(differs))
        if mark := self._settled_mark(column, "." if "." in text[row].as_py() else ","):
            return point if mark == "." else comma
        remedy = (
            f"It could be {number(point.values[row])} or {number(comma.values[row])}: give the "
            f"decimal mark with {self.options.spelled('decimal')}."
        )
        raise self.offence(column, row, "hold numbers that can be read one way only", remedy)

    def _settled_mark(self, column: str, written: str) -> str | None:
        """The decimal mark, for a column in which `written` could also separate thousands."""

        def text(cells: Column) -> Array:
            trimmed_text = Column(_text_cells(cells)).text()
            return missing.blanked(trimmed_text, self.options.missing, by_default=True)[0]

        def proven(places: Sequence[int]) -> set[str]:
            texts = (text(cells) for cells in self.columns.fetch(places) if cells.is_text)
            return set(filter(None, map(numbers.proven_mark, texts)))

        own = text(self.columns[self.find(column)])
        if mark := numbers.proven_mark(own):
            return mark
        other = "," if written == "." else "."
        # Only numbers in use are witnesses: 174.9 in another column may be a diagnosis.
        used = proven(
            [p for p, name in enumerate(self.header) if self.options.uses_as_numbers(name)]
        )
        if self.separator == "," and written == ".":
            return None if used == {","} or numbers.looks_grouped(own) else "."
        if numbers.looks_grouped(own):
            return other if (used or proven(range(len(self.header)))) == {other} else None
        return used.pop() if len(used) == 1 else None

    def _remedy(self, column: str, row: int) -> str:
        cell = self.take(np.array([row])).column(column).text()[0].as_py() or ""
        if cell.endswith("%"):
            return "Write percentages as proportions, such as 0.25."
        if re.match(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}\b|\d\d[A-Za-z]{3}\d{4}", cell):
            start, end = map(self.options.general, ("start", "end"))
            return f"To take the follow-up from dates, name their columns with {start} and {end}."
        if re.fullmatch(r"[\d\s+-]*[.,][\d\s.,]*", cell):
            return "Use one decimal mark throughout, and no dates."
        if_missing = self.options.typed(self.options.general("missing"), cell[:80])
        remedy = f"Correct the value, or pass {if_missing} if it stands for a missing one."
        if row == 0 and not self.typed and not re.search(r"[\d#]", cell):
            return f"If that {self.row_word} holds units, delete it. {remedy}"
        return remedy


def numbered_rows(count: int) -> NDArray[np.int64]:
    return np.arange(1, count + 1, dtype=np.int64)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def no_such_column(column: str, tables: Sequence[Table]) -> InputError:
    names = {loosely(name): name for table in tables for name in table.header}
    close = difflib.get_close_matches(loosely(column), names, 1)
    found = " and ".join(
        f"{listing(table.header, 30)} (read as {table.read_as or 'a data frame'})"
        for table in tables
    )
    return InputError(
        f"{' or '.join(table.name for table in tables)} must have a column named {column!r}, got "
        f"{found}.{f' Did you mean {names[close[0]]!r}?' if close else ''}"
    )


def _text_cells(column: Column) -> Array:
    """Without the cells that a sheet stores as numbers, which have no decimal mark."""
    if column.stored is None:
        return column.cells
    return arrow.without(column.cells, ~np.isnan(column.stored))
