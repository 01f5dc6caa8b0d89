"""Read CSV, TSV and their kin: find the dialect and the header from the head of the text."""

import contextlib
import csv
import functools
import itertools
import re
from collections import Counter

import pyarrow as pa

from timemetric.io._reading import body as _body
from timemetric.io._reading import layout, limits, records
from timemetric.io._reading.body import Body, Source
from timemetric.io._reading.columns import Columns
from timemetric.io._reading.labels import Labels
from timemetric.io._reading.options import ReadOptions, trimmed
from timemetric.io._reading.records import Dialect, Record
from timemetric.io._reading.table import Table

# Best first, where several fit equally well: commas and spaces also occur inside values.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_EXCEL_SEPARATOR = re.compile(r'"?sep=([^"\r\n])"?[^\w\r\n]*(?=[\r\n])', re.I)
_LINE_END = re.compile(rb"\r\n?|\n")
_SAMPLE_BYTES = 1 << 22


def read_delimited(name: str, data: bytes, encoding: str, options: ReadOptions) -> Table:
    """`data` is UTF-8, and was `encoding` in the file."""
    separator, quoted = options.delimiter, options.quoting != "none"
    if declared := _EXCEL_SEPARATOR.match(data[:_SAMPLE_BYTES].decode(errors="ignore")):
        separator, data = separator or declared[1], data[len(declared[0].encode()) :]
    with records.long_fields():
        dialect = Dialect(separator or _sniff(data[:_SAMPLE_BYTES], quoted, options), quoted)
        head = _head(name, data, dialect, options)
        rows, lines = [record.fields for record in head], [record.line for record in head]
        limits.check(name, max(map(len, rows), default=0), limits.MOST_COLUMNS, "columns")
        header_at = layout.find_header(name, rows, lines, options)
        header = head[header_at]
        if header.last_line > header.line:
            records.check_no_row_is_swallowed(name, header, dialect.separator, options)
        start = _after_line(data, header.last_line)
        end, remarks = _end_of_rows(data, start, dialect, len(header.fields))
        below = [record for record in head[header_at + 1 :] if record.line not in remarks]
        notes = [f"The remark in line {line} of {name} was skipped." for line in remarks]
        notes += layout.title_note(name, f"line {header.line}", options) if header_at else []
        how = _SEPARATORS.get(dialect.separator, repr(dialect.separator))
        read_as = f"{encoding} text separated by {how}"
        source = Source(name, data, dialect, header, start, end, read_as, options)
        body, columns = _first_pass(source, below)
        width = len(header.fields)
        first, last = (
            [(body.fields(row) + [""] * width)[:width] for row in some]
            for some in (range(len(body.lines))[: layout.HEAD_ROWS], range(len(body.lines))[-1:])
        )
    table = Table(
        *(name, layout.titles(header.fields), columns, body.lines, options, read_as),
        row_word="line",
        separator=dialect.separator,
        typed=False,
        notes=tuple(notes),
    )
    return layout.tidied(table, first, last[0] if last else [])


def _first_pass(source: Source, below: list[Record]) -> tuple[Body, Columns]:
    """Load the columns in use, which also shows that every row has the header's length."""
    header = source.header.fields
    # A first field that is quoted tells R's row names from decimal commas that lack their quotes.
    has_row_names = _lacks_first_name(header, [record.fields for record in below]) and (
        source.dialect.separator != "," or source.data.startswith(b'"')
    )
    if has_row_names:
        header.insert(0, "")

    def loaded(body: Body) -> tuple[Body, Columns]:
        columns = Columns(functools.partial(_body.parse, source, body))
        columns.fetch(source.options.first_places(header) + [0] * has_row_names)
        if has_row_names and Labels(columns[0].cells).repeats().any():
            raise _body.odd_length(source, below[0], len(header) - 1)
        return body, columns

    if (body := _body.in_place(source)) is not None:
        with contextlib.suppress(pa.ArrowInvalid):
            return loaded(body)
    return loaded(_body.rewritten(source))


def _head(name: str, data: bytes, dialect: Dialect, options: ReadOptions) -> list[Record]:
    """Enough records to hold the header, and as many again below it."""
    most, problems = min((options.header_row or 0) + 2 * layout.HEAD_ROWS, len(data)), []
    for reading in dialect.readings(data):
        try:
            return list(itertools.islice(records.read(data, reading), most))
        except csv.Error as error:
            problems.append(error)
    raise records.broken_quote(name, problems[0], options)


def _sniff(sample: bytes, quoted: bool, options: ReadOptions) -> str:
    """The separator that shows the wanted columns, and gives the most rows of one length."""

    def fit(separator: str) -> tuple[int, bool, int]:
        head: list[list[str]] = []
        with contextlib.suppress(csv.Error):
            found = records.read(sample, Dialect(separator, quoted).readings(sample)[-1])
            head.extend(record.fields for record in itertools.islice(found, layout.HEAD_ROWS))
        widths = Counter(len(row) for row in head if len(row) > 1)
        alike = max(widths.values(), default=0)
        named = max(map(options.columns_among, head), default=0)
        splits_most = widths.total() > len(head) / 2
        return named, splits_most and separator != " ", alike if splits_most else 0

    fits = {separator: fit(separator) for separator in _SEPARATORS if separator.encode() in sample}
    best = max(fits, key=fits.__getitem__, default=",")
    return best if any(fits.get(best, ())) else ","


def _after_line(data: bytes, line: int) -> int:
    found = next(itertools.islice(_LINE_END.finditer(data), line - 1, None), None)
    return found.end() if found else len(data)


def _end_of_rows(data: bytes, start: int, dialect: Dialect, width: int) -> tuple[int, list[int]]:
    """The byte after the last row, and the lines below it that hold a comment or a code fence."""
    end, remarks = len(data), []
    for line in reversed(data[max(start, end - _SAMPLE_BYTES // 64) :].splitlines(True)[1:]):
        try:
            record = next(records.read(line, dialect), None)
        except csv.Error:
            break
        if record is not None:
            is_remark = record.fields[0].startswith(("# ", "```")) and len(record.fields) < width
            # With a quote left over, it ends a value that began further up.
            if not is_remark or line.count(b'"') % 2:
                break
            remarks.append(end - len(line))
        end -= len(line)
    ends_before = (data.count(b"\n", 0, at) or data.count(b"\r", 0, at) for at in remarks)
    return end, [count + 1 for count in ends_before]


def _lacks_first_name(header: list[str], rows: list[list[str]]) -> bool:
    """R's write.table starts each row with its name, and gives that column no header."""
    return (
        all(len(row) == len(header) + 1 for row in rows)
        and any(trimmed(row[-1]) for row in rows)
        and len({row[0] for row in rows}) == len(rows)
    )
