"""Find the table in the rows of a text file or a sheet: below a title, and above the totals."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from timemetric._checks.arrays import number
from timemetric._errors import InputError
from timemetric.io._reading.numbers import any_number, parse_cell
from timemetric.io._reading.options import ReadOptions, trimmed
from timemetric.io._reading.table import Table

Row: TypeAlias = Sequence[Any]

# The header must lie among this many rows that are not empty.
HEAD_ROWS = 200
ROW_NAMES = "row_names"

_TOTAL = re.compile(
    r"(grand )?(totals?|totale|totaal|sum|summe|suma|gesamt|итого|合[计計])\W*", re.I
)


def is_filled(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(trimmed(cell))


def find_header(
    name: str, rows: Sequence[Row], row_numbers: Sequence[int], options: ReadOptions
) -> int:
    """The place of the header among `rows`, of which none is empty."""
    if not rows:
        raise InputError(f"{name} must hold a table, got nothing. Export it again.")
    option = options.spelled("header_row")
    if options.header_row is not None:
        if options.header_row not in row_numbers:
            raise InputError(
                f"{option} must be a row of {name} that is not empty, got {options.header_row}. "
                "Count from 1, empty rows included."
            )
        return row_numbers.index(options.header_row)
    head = rows[:HEAD_ROWS]
    named = [options.columns_among(row) for row in head]
    if any(named):
        return named.index(max(named))
    place = _first_full_row(head)
    # Only the times of curves make a header of numbers, and they rise.
    times = [value for value in map(any_number, head[place]) if value is not None]
    is_text = len(times) < sum(map(is_filled, head[place])) / 2
    if not is_text and any(later <= time for time, later in itertools.pairwise(times)):
        raise InputError(
            f"{name} must have a row of column names, got numbers in row {row_numbers[place]}. "
            f"Add the names, or give their row with {option}."
        )
    return place


def to_table(
    name: str,
    rows: Sequence[Row],
    row_numbers: Sequence[int],
    header_at: int,
    options: ReadOptions,
    row_word: str,
) -> Table:
    """The table under the header. The rows from the header on have one length."""
    body, numbers = rows[header_at + 1 :], row_numbers[header_at + 1 :]
    grid = np.array(body, dtype=object).reshape(len(body), len(rows[header_at]))
    header: list[str] = []
    columns = []
    for place, (cell, cells) in enumerate(zip(rows[header_at], grid.T, strict=True)):
        title = trimmed(cell) if isinstance(cell, str) else number(cell)
        if title or any(map(is_filled, cells)):
            header.append(title or (f"column {place + 1}" if header else ROW_NAMES))
            columns.append(cells)
    notes = []
    if header_at and options.header_row is None:
        notes.append(
            f"The column names of {name} were found in {row_word} {row_numbers[header_at]}, and "
            "what stands above them was skipped."
        )
    if _ends_in_totals(columns):
        notes.append(f"The totals in {row_word} {numbers[-1]} of {name} were skipped.")
        columns, numbers = [cells[:-1] for cells in columns], numbers[:-1]
    found = np.array(numbers, np.int64)
    return Table(name, header, columns, found, row_word, options, typed=False, notes=tuple(notes))


def _first_full_row(head: Sequence[Row]) -> int:
    """Titles, and names of groups of columns, fill fewer cells than the names below them."""
    filled = [sum(map(is_filled, row)) for row in head]
    lower_half = sorted(filled[len(filled) // 2 :])
    usual = lower_half[len(lower_half) // 2]
    # R and pandas leave the name of their first column empty.
    named = [
        n + (len(row) > 1 and not is_filled(row[0])) for n, row in zip(filled, head, strict=True)
    ]
    place = next(
        at for at, count in enumerate(named) if count > usual / 2 or count >= usual - 1 > 0
    )
    for below in range(place + 1, len(head) - 1):
        is_text = all(any_number(cell) is None for cell in head[below])
        if not (is_text and named[below] > named[place] and filled[place] < usual):
            break
        place = below
    return place


def _ends_in_totals(columns: Sequence[NDArray[Any]]) -> bool:
    """A last row of sums: one under a label such as Total, or too many to be chance."""
    if not columns or len(columns[0]) < 3:
        return False
    labelled = any(
        isinstance(cells[-1], str)
        and _TOTAL.fullmatch(trimmed(cells[-1]))
        and cells[-1] not in cells[:-1]
        for cells in columns
    )
    least_terms, least_columns = (2, 1) if labelled else (4, 2)
    return sum(_ends_in_sum(cells, least_terms) for cells in columns) >= least_columns


def _ends_in_sum(cells: NDArray[Any], least_terms: int) -> bool:
    for mark in ".,":
        total = parse_cell(cells[-1], mark)
        if total is None or not 0 < total < math.inf:
            continue
        partial, terms = 0.0, 0
        for cell in cells[:-1]:
            value = parse_cell(cell, mark)
            if value is not None and value > 0:
                partial, terms = partial + value, terms + 1
            # An ordinary row is passed within a few terms.
            if partial > 2 * total or (value is not None and value < 0):
                break
        else:
            if terms >= least_terms and math.isclose(partial, total, rel_tol=1e-6):
                return True
    return False
