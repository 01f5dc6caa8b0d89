"""Pair the rows of two tables by id, never by position."""

from collections.abc import Callable, Iterator

import numpy as np

from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric.io._reading import arrow
from timemetric.io._reading.labels import Labels
from timemetric.io._reading.numbers import any_number
from timemetric.io._reading.table import MOST_NAMED, Table, counted

_MOST_REPEATS = 5
_MOST_CHOICES = 10
# Enough to find a difference of spelling, or the column that tells repeats apart.
_SAMPLE = 10_000


def unique_ids(table: Table, column: str, remedy: Callable[[Table], str] | None = None) -> Labels:
    """The ids. `remedy` is given the rows of some that are repeated."""
    ids = table.labels(column)
    if (repeats := ids.repeats()).any():
        repeated = list(ids[repeats].sizes())
        shown = [
            f"{id_!r} ({table.where(np.flatnonzero(arrow.among(ids.text, [id_])))})"
            for id_ in repeated[:_MOST_REPEATS]
        ]
        more = f" and {len(repeated) - len(shown):,} more" if len(repeated) > len(shown) else ""
        rows = table.take(arrow.among(ids.text, repeated[:_SAMPLE]))
        raise InputError(
            f"column {column!r} of {table.name} must have each id once, got repeated ids: "
            f"{', '.join(shown)}{more}. {remedy(rows) if remedy else 'Keep one row for each.'}"
        )
    return ids


def one_row_each(table: Table, column: str, otherwise: str = "") -> Labels:
    """The ids of the outcomes, of which filters can choose one row for each."""
    return unique_ids(table, column, lambda rows: _way_to_one_row(rows, column) + otherwise)


def _way_to_one_row(repeated: Table, id_column: str) -> str:
    """Name a filter that would leave each subject one row, such as the assessor."""
    ids, names = repeated.written(id_column).tolist(), repeated.distinct_names()
    repeated.load(names)
    ways = []
    for name in filter(lambda name: repeated.column(name).is_text, names):
        values = Labels(repeated.column(name).text())
        choices = [value for value in values.sizes() if value]
        is_apart = len(set(zip(ids, values.tolist(), strict=True))) == len(ids)
        if is_apart and len(choices) <= _MOST_CHOICES and set(map(any_number, choices)) == {None}:
            ways.append((name, choices))
    if not ways:
        return (
            f"Keep one row for each, or choose among them with {repeated.options.general('where')}."
        )
    differences = " and in ".join(f"{name} ({listing(choices)})" for name, choices in ways[:3])
    example = repeated.options.typed_filter(ways[0][0], ways[0][1][0])
    return f"Their rows differ in {differences}: choose those to analyse, as in {example}."


def unmatched(left_name: str, left: Labels, right_name: str, right: Labels) -> Iterator[str]:
    """For each side that has ids which the other lacks, a phrase that names them."""
    for name, ids, other_name, others in (
        (left_name, left, right_name, right),
        (right_name, right, left_name, left),
    ):
        if len(alone := lone(ids, others)):
            count = counted(len(alone), "id")
            yield f"{count} of {name} missing from {other_name} ({named(alone)})"


def spelling_hint(left: Labels, right: Labels) -> str:
    """A sentence, if ids that found no partner differ only in zeros or letter case."""

    def blurred(ids: Labels) -> dict[object, str]:
        some = ids.text[:_SAMPLE].to_pylist()
        return {i.casefold() if (value := any_number(i)) is None else value: i for i in some}

    spelled = blurred(lone(right, left))
    for key, id_ in blurred(lone(left, right)).items():
        if key in spelled:
            return f"Ids are compared as text, so {id_!r} is not {spelled[key]!r}. "
    return ""


def lone(ids: Labels, others: Labels) -> Labels:
    return ids[(ids.places_in(others) < 0) & ~ids.missing]


def named(ids: Labels) -> str:
    """As `listing`, without making Python's text of them all."""
    more = f" and {len(ids) - MOST_NAMED:,} more" if len(ids) > MOST_NAMED else ""
    return listing(ids.text[:MOST_NAMED].to_pylist(), MOST_NAMED) + more
