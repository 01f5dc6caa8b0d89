"""Find the table in the rows of a text file or a sheet: below a title, and above the totals."""

import dataclasses
import itertools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric.io._reading import arrow
from timemetric.io._reading.columns import Column, Columns, spell
from timemetric.io._reading.numbers import any_number, parse_cell
from timemetric.io._reading.options import ReadOptions, loosely, trimmed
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


def titles(header: Row) -> list[str]:
    return [spell(cell) or "" for cell in header]


def title_note(name: str, row: str, options: ReadOptions) -> list[str]:
    """For a header that was found below other rows."""
    note = (
        f"The column names of {name} were found in {row}, and what stands above them was skipped."
    )
    return [note] if options.header_row is None else []


def tidied(table: Table, head: Sequence[Row], last: Row) -> Table:
    """`table` without totals, and with each column that lacks a name named or, if empty, left out.

    Its first rows and its last one nearly always settle both, so that no column is loaded for it.
    """
    unnamed = [place for place, title in enumerate(table.header) if not title]
    blank = [place for place in unnamed if not any(is_filled(row[place]) for row in head)]
    empty = {
        place
        for place, column in zip(blank, table.columns.fetch(blank), strict=True)
        if (arrow.among(text := column.text(), [""]) | arrow.nulls(text)).all()
    }
    if _ends_in_totals(table, head, last):
        note = f"The totals in {table.where([len(table) - 1])} of {table.name} were skipped."
        whole, kept = table.columns, np.arange(len(table) - 1)
        table = dataclasses.replace(
            table,
            columns=Columns(lambda places: [column.take(kept) for column in whole.fetch(places)]),
            row_numbers=table.row_numbers[:-1],
            notes=(*table.notes, note),
        )
    places = [place for place in range(len(table.header)) if place not in empty]
    header = [
        table.header[place] or (ROW_NAMES if place == places[0] else f"column {place + 1}")
        for place in places
    ]
    return dataclasses.replace(table, header=header, columns=table.columns.only(places))


def choose_table(
    name: str,
    noun: str,
    every: Sequence[str],
    shown: Sequence[str],
    fit: Callable[[str], tuple[int, ...]],
    options: ReadOptions,
) -> str:
    """Of the sheets or data frames in a file, the one named, or else the best of those `shown`."""
    option = options.spelled("sheet")
    if options.sheet is not None:
        near = [each for each in every if loosely(each) == loosely(str(options.sheet))]
        if options.sheet not in every and len(near) != 1:
            raise InputError(
                f"{option} must name a {noun} of {name}, got {options.sheet!r}. The {noun}s are "
                f"{listing(every, 30)}."
            )
        return options.sheet if options.sheet in every else near[0]
    fits = {each: fit(each) if len(shown) > 1 else () for each in shown}
    best = [each for each in shown if fits[each] == max(fits.values())]
    if len(best) != 1:
        raise InputError(
            f"{name} must have one {noun} that could be the table, got "
            f"{listing(best, 30) or 'none'}. Choose one with {option}."
        )
    return best[0]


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


def _ends_in_totals(table: Table, head: Sequence[Row], last: Row) -> bool:
    """A last row of sums: one under a label such as Total, or too many to be chance."""
    if len(table) < 3:
        return False
    labelled = any(
        isinstance(cell, str)
        and _TOTAL.fullmatch(trimmed(cell))
        and arrow.among(table.columns[place].text(), [trimmed(cell)]).sum() == 1
        for place, cell in enumerate(last)
    )
    least_terms, least_columns = (2, 1) if labelled else (4, 2)
    above = head[: len(table) - 1]
    possible = [
        (place, mark)
        for place, cell in enumerate(last)
        for mark in ".,"
        if _may_be_sum((row[place] for row in above), cell, mark)
    ]
    places = sorted({place for place, _ in possible})
    if len(places) < least_columns:
        return False
    table.columns.fetch(places)
    sums = {p for p, mark in possible if _ends_in_sum(table.columns[p], mark, least_terms)}
    return len(sums) >= least_columns


def _may_be_sum(cells: Iterable[Any], last: Any, mark: str) -> bool:
    """An ordinary row is passed within a few terms."""
    total = parse_cell(last, mark)
    if total is None or not 0 < total < math.inf:
        return False
    terms = (value for cell in cells if (value := parse_cell(cell, mark)) and value > 0)
    return all(partial <= 2 * total for partial in itertools.accumulate(terms))


def _ends_in_sum(column: Column, mark: str, least_terms: int) -> bool:
    places, cells = arrow.distinct(column.text())
    parsed = [parse_cell(cell, mark) for cell in cells]
    values = np.array([*(np.nan if value is None else value for value in parsed), np.nan])[places]
    if column.stored is not None:
        values = np.where(np.isnan(column.stored), values, column.stored)
    terms = values[:-1][values[:-1] > 0]
    with np.errstate(over="ignore"):
        is_sum = math.isclose(terms.sum(), values[-1], rel_tol=1e-6)
    return is_sum and len(terms) >= least_terms and not (values < 0).any()
