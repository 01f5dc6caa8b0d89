"""The rows below the header of delimited text, which Arrow parses.

Arrow forgives broken quotes, and does not say in which line a row stood. So it is given only
records that are known to be sound, whose lines are counted here.
"""

import array
import csv
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from timemetric._errors import InputError
from timemetric.io._reading import arrow, limits, records
from timemetric.io._reading.columns import Column
from timemetric.io._reading.options import PADDING, ReadOptions, trimmed
from timemetric.io._reading.records import Dialect, Record

_SCAN_BYTES = 1 << 20
_BLOCKS_AT_ONCE = 8
_BLOCK_BYTES = 1 << 19
_QUOTE, _LINE_FEED, _RETURN = b'"\n\r'


class Source(NamedTuple):
    """A text, and what its head has shown."""

    name: str
    data: bytes
    dialect: Dialect
    header: Record
    # The body lies between these bytes.
    start: int
    end: int
    read_as: str
    options: ReadOptions


class Body(NamedTuple):
    """Records in strict CSV, none of them empty."""

    data: memoryview
    # Where each record starts, and where the last one ends.
    offsets: NDArray[np.int64]
    lines: NDArray[np.int64]
    dialect: Dialect
    has_line_breaks: bool

    def fields(self, row: int) -> list[str]:
        text = bytes(self.data[self.offsets[row] : self.offsets[row + 1]])
        return next(records.read(text, self.dialect), Record([], 0, 0)).fields


def parse(source: Source, body: Body, places: list[int]) -> Iterator[Column]:
    """The columns at `places`, as text. `pa.ArrowInvalid` means a record of another length."""
    limits.check(source.name, len(body.lines) * len(places), limits.MOST_CELLS, "cells in use")
    names = list(map(str, range(len(source.header.fields))))
    wanted = [names[place] for place in places]
    # Each block has a cost for every column, so a wide file needs many rows to a block.
    block = max(_BLOCK_BYTES, 2 * int(np.diff(body.offsets).max(initial=0)), 4000 * len(names))
    settings = {
        "read_options": pyarrow.csv.ReadOptions(
            column_names=names, block_size=min(block, 2**31 - 1)
        ),
        "parse_options": pyarrow.csv.ParseOptions(
            delimiter=body.dialect.separator,
            quote_char='"' if body.dialect.quoted else False,
            newlines_in_values=body.has_line_breaks,
        ),
        "convert_options": pyarrow.csv.ConvertOptions(
            include_columns=wanted, column_types=dict.fromkeys(wanted, arrow.TEXT), check_utf8=False
        ),
    }
    first, last = body.offsets[[0, -1]]
    cuts = body.offsets[
        np.searchsorted(body.offsets, np.arange(first, last, _BLOCKS_AT_ONCE * block))
    ]
    columns = [arrow.GrowingText() for _ in places]
    with source.options.progress(f"Reading {source.name}", int(last)) as advance:
        for start, end in itertools.pairwise(sorted({*cuts.tolist(), int(last)})):
            slab = pyarrow.csv.read_csv(arrow.owned(body.data[start:end]), **settings)
            for column, cells in zip(columns, slab.columns, strict=True):
                for chunk in cells.chunks:
                    column.extend(chunk)
            advance(end)
    for column in columns:
        if len(cells := column.array()) != len(body.lines):
            raise pa.ArrowInvalid(f"{len(cells)} rows for {len(body.lines)} records")
        yield Column(cells)


def in_place(source: Source) -> Body | None:
    """The body as it lies in the file; None unless it is strict CSV."""
    data, dialect = source.data, source.dialect
    is_aligned = dialect.separator == " " and (b"  " in data or b"\n " in data)
    if is_aligned or not "\0" < dialect.separator < "\x7f" or (found := _line_ends(source)) is None:
        return None
    ends, in_quotes = found
    # The last line may lack its end.
    if source.end > (ends[-1] if len(ends) else source.start):
        ends, in_quotes = np.append(ends, source.end), np.append(in_quotes, False)
    closing = np.flatnonzero(~in_quotes)
    offsets = np.append(source.start, ends[closing])
    bounds = source.header.last_line + 1 + np.append(0, closing + 1)
    body = Body(memoryview(data), offsets, bounds[:-1], dialect, bool(in_quotes.any()))
    for row in np.flatnonzero(np.diff(bounds) > 1).tolist():
        record = Record(body.fields(row), bounds[row], bounds[row + 1] - 1)
        records.check_no_row_is_swallowed(source.name, record, dialect.separator, source.options)
    return _without_empty_rows(data, body)


def rewritten(source: Source) -> Body:
    """The body made strict, a record at a time; or an error that says where it cannot be."""
    problems = []
    for dialect in source.dialect.readings(source.data):
        try:
            return _rewrite(source._replace(dialect=dialect))
        except csv.Error as error:
            problems.append(records.broken_quote(source.name, error, source.options))
        except InputError as error:
            problems.append(error)
    raise problems[0]


def _line_ends(source: Source) -> tuple[NDArray[np.int64], arrow.Mask] | None:
    """The byte after each line, and whether that is inside quotes; None if a quote is loose."""
    text = np.frombuffer(source.data, np.uint8)[: source.end]
    is_edge = np.zeros(256, bool)
    is_edge[[_QUOTE, _LINE_FEED, _RETURN, ord(source.dialect.separator)]] = True
    ends, in_quotes, is_open = [np.empty(0, np.int64)], [np.empty(0, bool)], 0
    for start in range(source.start, source.end, _SCAN_BYTES):
        stop = min(start + _SCAN_BYTES, source.end)
        breaks, returns, quotes = (
            np.flatnonzero(text[start:stop] == byte) + start
            if source.data.find(byte, start, stop) >= 0
            else np.empty(0, np.intp)
            for byte in (_LINE_FEED, _RETURN, _QUOTE)
        )
        if len(lone := returns[text.take(returns + 1, mode="clip") != _LINE_FEED]):
            breaks = np.union1d(breaks, lone)
        if not source.dialect.quoted:
            quotes = quotes[:0]
        # Quotes open and close in turn, each at the edge of a field or beside its double.
        outside = np.append(quotes[is_open::2] - 1, quotes[1 - is_open :: 2] + 1)
        if not is_edge[text.take(outside, mode="clip")].all():
            return None
        ends.append(breaks + 1)
        in_quotes.append((np.searchsorted(quotes, breaks) + is_open) % 2 == 1)
        is_open = (is_open + len(quotes)) % 2
    return None if is_open else (np.concatenate(ends), np.concatenate(in_quotes))


def _without_empty_rows(data: bytes, body: Body) -> Body:
    text, starts = np.frombuffer(data, np.uint8), body.offsets[:-1]
    is_alphanumeric = np.array([bytes([byte]).isalnum() for byte in range(256)])
    is_alphanumeric[ord(body.dialect.separator)] = False
    # Nearly every row shows by its first bytes that it is not empty.
    first = starts + (text[starts] == _QUOTE)
    unsure = np.flatnonzero(~is_alphanumeric[text.take(first, mode="clip")])
    if not len(unsure):
        return body
    rows = arrow.view(data, body.offsets)
    padding = "".join(rf"\x{{{ord(character):x}}}" for character in PADDING)
    field = rf'(?:"[{padding}]*")?' * body.dialect.quoted + f"[{padding}]*"
    pattern = rf"{field}(?:\x{{{ord(body.dialect.separator):x}}}{field})*"
    empty = unsure[arrow.matches(arrow.take(rows, unsure), pattern)]
    if not len(empty):
        return body
    kept = np.delete(np.arange(len(starts)), empty)
    offsets = np.append(0, np.cumsum(np.diff(body.offsets)[kept]))
    packed = memoryview(arrow.take(rows, kept).buffers()[2]).cast("B")
    return body._replace(data=packed, offsets=offsets, lines=body.lines[kept])


def _rewrite(source: Source) -> Body:
    """Even out empty fields at the end. Any other odd length may have shifted the columns."""
    header, separator = source.header.fields, source.dialect.separator
    width = len(header)
    named = max(place for place, cell in enumerate(header, 1) if trimmed(cell) or place == 1)
    sink, lines = arrow.GrowingText(), array.array("q")
    writer = csv.writer(sink)
    widths: Counter[int] = Counter()
    first_of_width: dict[int, Record] = {}
    ends_empty = False
    data = source.data[: source.end]
    total = max(data.count(b"\n"), data.count(b"\r"))
    with source.options.progress(f"Reading {source.name}", total) as advance:
        for record in records.read(data, source.dialect):
            fields, line, last_line = record
            if line <= source.header.line:
                continue
            if last_line > line:
                records.check_no_row_is_swallowed(source.name, record, separator, source.options)
            if len(fields) != width:
                if len(fields) < named or trimmed("".join(fields[width:])):
                    raise odd_length(source, record, named)
                first_of_width.setdefault(len(fields), record)
            widths[len(fields)] += 1
            ends_empty = ends_empty or not trimmed(fields[named - 1])
            writer.writerow(fields[:width] + [""] * (width - len(fields)))
            lines.append(line)
            if not len(lines) % 10_000:
                advance(line)
    # Where the last column may be empty, a stray separator only pushes an empty field out.
    for length, record in first_of_width.items():
        if ends_empty and length > max(width, widths.most_common(1)[0][0]):
            raise odd_length(source, record, named)
    offsets = np.array(sink.offsets, np.int64)
    return Body(memoryview(sink.data), offsets, np.array(lines, np.int64), Dialect(","), True)


def odd_length(source: Source, record: Record, named: int) -> InputError:
    return InputError(
        f"{source.name} must have as many fields in each line as its header (line "
        f"{source.header.line}) has, {named}, got {len(record.fields)} in line {record.line} "
        f"(read as {source.read_as}). Complete that line, put quotes around values that hold the "
        f"separator, or give another with {source.options.spelled('separator')}."
    )
