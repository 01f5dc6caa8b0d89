"""Which rows of a table have the values that the user chose."""

import re
from collections.abc import Sequence

import numpy as np

from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric.io._reading import arrow
from timemetric.io._reading.arrow import Mask
from timemetric.io._reading.labels import label_key, near_twins
from timemetric.io._reading.options import loosely, trimmed
from timemetric.io._reading.table import Table

_MOST_TWINS_SOUGHT = 10_000


def chosen(table: Table, column: str, values: Sequence[str]) -> Mask:
    """Where the column has one of `values`. The empty value chooses the missing ones."""
    # A value is sought in the whole file, so that a slip is told from an empty selection.
    whole = table.whole()
    _, present = arrow.distinct(whole.column(column).text())
    meanings = table.column(column).value_labels
    spellings = [
        found
        for value in map(trimmed, values)
        if value
        for found in _spellings(whole, column, value, present)
    ]
    written = table.written(column)
    keep = arrow.among(written.text, spellings)
    if not all(map(trimmed, values)):
        keep |= table.labels(column).missing
    others = list(written[np.flatnonzero(~keep)].sizes())[:_MOST_TWINS_SOUGHT]
    for twins in near_twins([*dict.fromkeys(spellings), *others]):
        if twins[0] in spellings and (left := [twin for twin in twins if twin not in spellings]):
            table.cautions[f"twins {column} {twins[0]}"] = (
                f"The rows of {table.name} in which {column} is {listing(left)} were left out, "
                f"since that is not {meanings.get(twins[0], twins[0])!r}. If it means the same, "
                f"add it to {table.options.general('where')}."
            )
    return keep


def _spellings(table: Table, column: str, value: str, present: list[str]) -> list[str]:
    """The value as it is typed, or else the one that differs only in case, or as 1.0 from 1."""
    cells = table.column(column)
    meanings = cells.value_labels

    def key(text: str) -> str:
        return (
            label_key(text) if cells.is_number else loosely(re.sub(r"^(-?\d+)\.0+$", r"\1", text))
        )

    if value in present:
        return [value]
    if labelled := [text for text in present if meanings.get(text) == value]:
        return labelled
    near = [text for text in present if key(value) in (key(text), key(meanings.get(text, text)))]
    if len(near) == 1:
        return near
    shown = [f"{text} ({meanings[text]})" if text in meanings else text for text in present]
    raise InputError(
        f"{table.options.general('where')} must give a value that column {column!r} of "
        f"{table.name} has, got {value!r}. Its values are {listing(shown, 20) or 'all missing'}."
    )
