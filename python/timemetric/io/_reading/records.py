"""Read delimited text a record at a time: its head, and a body that is too irregular for Arrow."""

import contextlib
import csv
import io
import re
import threading
from collections.abc import Iterator
from typing import NamedTuple

from timemetric._errors import InputError
from timemetric.io._reading.numbers import any_number
from timemetric.io._reading.options import ReadOptions, trimmed

_LIMIT_IN_USE = threading.RLock()


class Dialect(NamedTuple):
    separator: str
    quoted: bool = True
    escape: str | None = None

    def readings(self, data: bytes) -> list["Dialect"]:
        """R's write.table puts a backslash before a quote, where CSV doubles it."""
        escaped = self.quoted and self.separator != "\\" and b"\\" in data and b'\\"' in data
        return [self, self._replace(escape="\\")] if escaped else [self]


class Record(NamedTuple):
    fields: list[str]
    line: int
    last_line: int


@contextlib.contextmanager
def long_fields() -> Iterator[None]:
    """Lift the csv module's limit on a field, which the whole process shares."""
    with _LIMIT_IN_USE:
        before = csv.field_size_limit(2**31 - 1)
        try:
            yield
        finally:
            csv.field_size_limit(before)


def read(data: bytes, dialect: Dialect) -> Iterator[Record]:
    """The records that are not empty. A `csv.Error` says in which line a quote is broken."""
    reader = csv.reader(
        io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline=""),
        delimiter=dialect.separator,
        escapechar=dialect.escape,
        quoting=csv.QUOTE_MINIMAL if dialect.quoted else csv.QUOTE_NONE,
        skipinitialspace=True,
        strict=True,
    )
    line = 1
    try:
        for fields in reader:
            if fields and (fields[0].isalnum() or trimmed("".join(fields))):
                yield Record(fields, line, reader.line_num)
            line = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(f"line {line} ({error})") from None


def broken_quote(name: str, problem: csv.Error, options: ReadOptions) -> InputError:
    return InputError(
        f"{name} must close each quoted value just before a separator, got a broken one in "
        f"{problem}. Close the quote, and double any quote inside the value; or, if the file's "
        f"quotes are plain text, pass {options.typed(options.spelled('quoting'), 'none')}."
    )


def check_no_row_is_swallowed(
    name: str, record: Record, separator: str, options: ReadOptions
) -> None:
    """Two stray quotes, such as ditto marks, make one sound value of all the rows between them."""
    if options.quoting is not None:
        return
    first, *later = _as_plain_lines(record.fields, separator)
    numeric = [place for place, cell in enumerate(first) if any_number(cell) is not None]

    def is_row(cells: list[str]) -> bool:
        # A paragraph may have enough commas, but hardly its numbers in the same places.
        alike = (any_number(cells[p]) is not None for p in numeric if p < len(cells))
        return len(cells) >= len(record.fields) > 1 and (not numeric or any(alike))

    if len(first) >= len(record.fields) and any(map(is_row, later)):
        option = options.spelled("quoting")
        raise InputError(
            f"{name} must not have rows inside a quoted value, got a quote in line {record.line} "
            f"that is closed in line {record.last_line}, around what looks like rows. If the "
            f"quotes are plain text, such as ditto marks, pass {options.typed(option, 'none')}; "
            f"if those lines are one value, pass {options.typed(option, 'standard')}."
        )


def _as_plain_lines(fields: list[str], separator: str) -> list[list[str]]:
    """The record's lines, if the quotes around its line breaks were plain text."""
    between = " +" if separator == " " else re.escape(separator)
    lines: list[list[str]] = [[]]
    for field in fields:
        first, *later = re.split(r"\r\n?|\n", field)
        lines[-1] += re.split(between, first) if later else [first]
        lines += [re.split(between, line.lstrip(" ")) for line in later]
    return lines
