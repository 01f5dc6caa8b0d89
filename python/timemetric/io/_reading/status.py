"""Read a time and a status from columns, the status by number or through a mapping of labels."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from timemetric._checks.arrays import Floats, number, whole_number
from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric.io._reading.numbers import parse_cell
from timemetric.io._reading.options import trimmed
from timemetric.io._reading.table import Table

_LARGEST_STATUS = 2**32 - 1
_MISREAD_ZERO = 2.0**-260


def times(table: Table, column: str) -> Floats:
    values = table.numbers(column)
    remedy = "Count time from the start of follow-up."
    table.require(column, ~(values < 0), "not be negative", remedy)
    return values


def codes(table: Table, column: str, rule: str, remedy: str) -> Floats:
    """Whole numbers from 0, and NaN where one is missing."""
    values = table.numbers(column, remedy)
    misread = "pandas reads an XPT zero so. Use the XPT file itself, not a copy made with pandas."
    table.require(column, ~np.isclose(values, _MISREAD_ZERO, 0.01, 0), rule, misread)
    whole = (values >= 0) & (values <= _LARGEST_STATUS) & (values == np.floor(values))
    table.require(column, whole | np.isnan(values), rule, remedy)
    return values


def label_key(label: object) -> str:
    """Letter case and spaces do not tell labels apart, nor does 1.0 differ from 1."""
    text = " ".join(trimmed(str(label)).casefold().split())
    value = parse_cell(text, ".")
    return text if value is None or np.isnan(value) else number(value)


def decoded(table: Table, column: str, mapping: Mapping[str, int], option: str) -> Floats:
    """Each label's code, and NaN where the label is missing. No label may go without one."""
    known: dict[str, int] = {}
    for label, given in mapping.items():
        code = whole_number(option, given, 0)
        if known.setdefault(label_key(label), code) != code:
            raise InputError(f"{option} must give {label!r} one code, got two. Remove one.")
    # A mapping may give a meaning to what would otherwise stand for a missing value.
    cells, labels = table.columns[table.find(column)], table.labels(column)
    for row in np.flatnonzero(pd.isna(labels)):
        if isinstance(cells[row], str) and label_key(cells[row]) in known:
            labels[row] = cells[row]
    places, seen = pd.factorize(labels)
    if unknown := [label for label in seen if label_key(label) not in known]:
        rule = f"hold only the labels given, {listing(list(mapping), 10)}"
        remedy = f"Give a code for {listing(unknown, 10)} in {option}."
        raise table.offence(column, int(np.argmax(labels == unknown[0])), rule, remedy)
    # A missing label has place -1, and so takes the final NaN.
    found: Floats = np.array([*(known[label_key(label)] for label in seen), np.nan])[places]
    return found
