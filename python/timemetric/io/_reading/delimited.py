"""Read CSV, TSV and their kin."""

import contextlib
import csv
import dataclasses
import io
import re
from collections import Counter
from collections.abc import Iterator

from timemetric._errors import InputError
from timemetric.io._reading import encoding as _encoding
from timemetric.io._reading import layout, limits
from timemetric.io._reading.options import ReadOptions, trimmed
from timemetric.io._reading.table import Table

# Best first, where several fit equally well: commas and spaces also occur inside values.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_EXCEL_SEPARATOR = re.compile(r'"?sep=([^"\r\n])"?[^\w\r\n]*(?=[\r\n])', re.I)
_SAMPLE_CHARACTERS = 1 << 22


def read_delimited(name: str, data: bytes, options: ReadOptions) -> Table:
    text, encoding, notes = _encoding.decode(name, data, options)
    separator = options.delimiter
    if declared := _EXCEL_SEPARATOR.match(text):
        separator, text = separator or declared[1], text[declared.end() :]
    separator = separator or _sniff(text[:_SAMPLE_CHARACTERS], options)
    limits.check(name, _count_cells(text, separator), limits.MOST_TEXT_CELLS, "cells")

    rows, lines = _rows(name, text, separator)
    limits.check(name, max(map(len, rows), default=0), limits.MOST_COLUMNS, "columns")
    header_at = layout.find_header(name, rows, lines, options)
    while len(rows) > header_at + 1 and _is_remark(rows[-1], len(rows[header_at])):
        rows.pop()
        notes.append(f"The remark in line {lines.pop()} of {name} was skipped.")
    read_as = f"{encoding} text separated by {_SEPARATORS.get(separator, repr(separator))}"
    # A first field that is quoted tells R's row names from decimal commas that lack their quotes.
    if _lacks_first_name(rows[header_at:]) and (separator != "," or text.startswith('"')):
        rows[header_at].insert(0, "")
    _square(name, rows, lines, header_at, read_as, options)
    table = layout.to_table(name, rows, lines, header_at, options, "line")
    return dataclasses.replace(
        table, read_as=read_as, separator=separator, notes=(*notes, *table.notes)
    )


def _count_cells(text: str, separator: str) -> int:
    """Nearly, and long before the cells could be parsed."""
    between = text.count(separator)
    if separator == " " and between > limits.MOST_TEXT_CELLS:
        between = re.subn(" +", "", text)[1]
    return between + max(text.count("\n"), text.count("\r"))


def _records(text: str, separator: str, escape: str | None) -> Iterator[tuple[list[str], int]]:
    """The records that are not empty, each with its first line."""
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=separator,
        escapechar=escape,
        skipinitialspace=True,
        strict=True,
    )
    line = 1
    try:
        for row in reader:
            if row and (row[0].isalnum() or trimmed("".join(row))):
                yield row, line
            line = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(f"line {line} ({error})") from None


def _escapes(text: str, separator: str) -> list[str | None]:
    """R's write.table puts a backslash before a quote, where CSV doubles it."""
    return [None, "\\"] if '\\"' in text and separator != "\\" else [None]


def _rows(name: str, text: str, separator: str) -> tuple[list[list[str]], list[int]]:
    problems = []
    for escape in _escapes(text, separator):
        rows, lines = [], []
        try:
            for row, line in _records(text, separator, escape):
                rows.append(row)
                lines.append(line)
        except csv.Error as error:
            problems.append(error)
        else:
            return rows, lines
    raise InputError(
        f"{name} must close each quoted value just before a separator, got a broken one in "
        f"{problems[0]}. Close the quote, and double any quote inside the value."
    )


def _sniff(sample: str, options: ReadOptions) -> str:
    """The separator that shows the wanted columns, and gives the most rows of one length."""

    def fit(separator: str) -> tuple[int, bool, int]:
        head: list[list[str]] = []
        with contextlib.suppress(csv.Error):
            for row, _ in _records(sample, separator, _escapes(sample, separator)[-1]):
                head.append(row)
                if len(head) == layout.HEAD_ROWS:
                    break
        widths = Counter(len(row) for row in head if len(row) > 1)
        alike = max(widths.values(), default=0)
        named = max(map(options.columns_among, head), default=0)
        splits_most = widths.total() > len(head) / 2
        return named, splits_most and separator != " ", alike if splits_most else 0

    fits = {separator: fit(separator) for separator in _SEPARATORS if separator in sample}
    best = max(fits, key=fits.__getitem__, default=",")
    return best if any(fits.get(best, ())) else ","


def _is_remark(row: list[str], width: int) -> bool:
    """A comment, or the code fence that came along from a chat or a README."""
    return len(row) < width and row[0].startswith(("# ", "```"))


def _lacks_first_name(rows: list[list[str]]) -> bool:
    """R's write.table starts each row with its name, and gives that column no header."""
    header, body = rows[0], rows[1:]
    return (
        all(len(row) == len(header) + 1 for row in body)
        and any(trimmed(row[-1]) for row in body)
        and len({row[0] for row in body}) == len(body)
    )


def _square(
    name: str,
    rows: list[list[str]],
    lines: list[int],
    header_at: int,
    read_as: str,
    options: ReadOptions,
) -> None:
    """Even out empty fields at the end. Any other odd length may have shifted the columns."""
    header = rows[header_at]
    width = len(header)
    limits.check(name, width * (len(rows) - header_at), limits.MOST_TEXT_CELLS, "cells")
    named = max(place for place, cell in enumerate(header, 1) if trimmed(cell) or place == 1)
    widths = Counter(map(len, rows[header_at + 1 :]))
    if widths.keys() <= {width}:
        return
    longest = max(width, widths.most_common(1)[0][0])
    ends_empty = not all(len(row) < named or trimmed(row[named - 1]) for row in rows[header_at:])
    for at in range(header_at + 1, len(rows)):
        row = rows[at]
        if len(row) == width:
            continue
        # Where the last column may be empty, a stray separator only pushes an empty field out.
        shifted = len(row) > longest and ends_empty
        if len(row) < named or trimmed("".join(row[width:])) or shifted:
            raise InputError(
                f"{name} must have as many fields in each line as its header (line "
                f"{lines[header_at]}) has, {named}, got {len(row)} in line {lines[at]} (read as "
                f"{read_as}). Complete or delete that line, put quotes around values that hold "
                f"the separator, or give another with {options.spelled('separator')}."
            )
        rows[at] = row[:width] + [""] * (width - len(row))
