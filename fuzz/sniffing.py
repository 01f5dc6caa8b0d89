"""Fuzz the file reader: `python fuzz/sniffing.py [SECONDS]`.

Three properties are tried in turn on fresh random cases. Any bytes give a table or an InputError.
A table, in any dialect, gives back exactly its values or an InputError. The two ways of
reading a body agree. A failure prints the smallest case that shows it, which belongs in tests/io/.
"""

import contextlib
import csv
import io
import sys
import time
from unittest import mock

from hypothesis import HealthCheck, given, note, settings
from hypothesis import strategies as st

from timemetric import InputError
from timemetric.io._reading import body, dates, pandas_cells
from timemetric.io._reading.options import ReadOptions
from timemetric.io._reading.read import parse
from timemetric.io._reading.table import Table

PIECES = [
    *(b",", b";", b"\t", b"|", b" ", b"\n", b"\r\n", b"\r", b'"', b'""', b"\\", b"\0", b"\x1a"),
    *(b"time", b"risk", b"Total", b"NA", b".", b"1", b"0", b"007", b"1.234", b"1,234", b"1e999"),
    *(b"-", b"# ", b"```", b"sep=", b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff", b"\xfc", b"\x81"),
    *(b"PK\x03\x04", b"PAR1\x15", b"HEADER RECORD*******LIB", "１²\u00a0".encode()),
    *(
        b"2020-01-31",
        b"01/02/2020",
        b"31JAN2020",
        b" 12:00",
        b"[No]",
        b"\x1f\x8b",
        b'{"a":',
        b"RDX3\n",
    ),
]
NAMES = ("time", "risk", "site")

# The test suite runs the same properties under its own seeded, short profile.
if __name__ == "__main__":
    settings.register_profile(
        "fuzz", max_examples=500, deadline=None, database=None, suppress_health_check=HealthCheck
    )
    settings.load_profile("fuzz")


@given(
    st.lists(st.sampled_from(PIECES) | st.binary(max_size=3), max_size=40).map(b"".join),
    st.builds(
        ReadOptions,
        columns=st.sampled_from([(), ("time",), ("time", "risk"), ("Überleben",)]),
        header_row=st.none() | st.integers(1, 3),
        separator=st.sampled_from([None, None, None, "space", "\\", "é"]),
    ),
)
def any_bytes_give_a_table_or_a_message(data, options):
    with contextlib.suppress(InputError):
        table = parse("file", data, options)
        columns = table.columns.fetch(range(len(table.header)))
        assert {len(column.cells) for column in columns} == {len(table)}
        for column in table.header:
            for take in (Table.numbers, Table.labels, pandas_cells.values, read_dates):
                with contextlib.suppress(InputError):
                    take(table, column)


def read_dates(table, column):
    return dates.read(table, column, None)


@given(
    st.lists(st.sampled_from([*'a1,,"" \n\n\r', '""', "\r\n", "é", '","']), max_size=30).map(
        "".join
    ),
    st.sampled_from(["standard", "none"]),
)
def arrow_and_the_csv_module_agree(text, quoting):
    """A strict body is parsed in place, and any other is first rewritten: the result is one."""

    def read():
        options = ReadOptions(separator=",", header_row=1, quoting=quoting)
        try:
            table = parse("file", f"x,y\n{text}".encode(), options)
        except InputError as error:
            return str(error)
        return table.row_numbers.tolist(), [table.written(name).tolist() for name in table.header]

    found = read()
    with mock.patch.object(body, "in_place", return_value=None):
        assert found == read()


ROWS = st.tuples(
    st.integers(0, 10**6) | st.integers(0, 9999).map(lambda n: n / 1000),
    st.floats(allow_nan=False, allow_infinity=False) | st.floats(0, 1),
    st.text('ab ,;|\t"\n\\é', max_size=6).map(lambda text: f"x{text}x"),
)


@given(
    rows=st.lists(ROWS, min_size=1, max_size=4),
    order=st.permutations(range(3)),
    separator=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    title=st.sampled_from([[], [["Trial"]], [["Trial 7, final; v2"], []], [["Trial", "", ""]]]),
    row_names=st.booleans(),
    wanted=st.sampled_from([(), NAMES]),
)
def a_table_is_never_misread(
    rows, order, separator, decimal, quoting, line_end, encoding, title, row_names, wanted
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end)
    writer.writerows(title)
    spelled = [
        [repr(a).replace(".", decimal), repr(b).replace(".", decimal), c] for a, b, c in rows
    ]
    for count, row in enumerate([NAMES, *spelled]):
        writer.writerow([str(count or "")] * row_names + [row[place] for place in order])
    note(repr(text.getvalue()))
    try:
        table = parse("file", text.getvalue().encode(encoding), ReadOptions(columns=wanted))
        found = table.numbers("time").tolist(), table.numbers("risk").tolist()
    except InputError as error:
        # Only a number such as 1.234 may be refused, or lines in quotes that could be rows, or a
        # file whose columns are not known.
        is_doubtful = "one way only" in str(error) or (
            "looks like rows" in str(error) and any("\n" in row[2] for row in rows)
        )
        if wanted and not is_doubtful:
            raise
    else:
        assert found == ([row[0] for row in rows], [row[1] for row in rows])


PROPERTIES = (
    any_bytes_give_a_table_or_a_message,
    arrow_and_the_csv_module_agree,
    a_table_is_never_misread,
)


def main(seconds):
    deadline, rounds = time.monotonic() + seconds, 0
    while time.monotonic() < deadline:
        for check in PROPERTIES:
            check()
        rounds += 1
    print(f"No failure in {rounds * len(PROPERTIES) * settings().max_examples:,} cases.")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 120)
