"""Read a status from a column, by number or through a mapping of labels."""

import re
from collections.abc import Mapping

import numpy as np

from timemetric._checks.arrays import Floats, whole_number
from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric.io._reading import arrow
from timemetric.io._reading.labels import label_key
from timemetric.io._reading.table import Table

_LARGEST_STATUS = 2**32 - 1
_MISREAD_ZERO = 2.0**-260


def codes(table: Table, column: str, rule: str, remedy: str) -> Floats:
    """Whole numbers from 0, and NaN where one is missing."""
    values = table.numbers(column, remedy)
    whole = (values >= 0) & (values <= _LARGEST_STATUS) & (values == np.floor(values))
    if not (valid := whole | np.isnan(values)).all():
        misread = "pandas reads an XPT zero so. Use the XPT file itself, not a copy made by pandas."
        table.require(column, ~np.isclose(values, _MISREAD_ZERO, 0.01, 0), rule, misread)
        table.require(column, valid, rule, remedy)
    return values


def decoded(table: Table, column: str, mapping: Mapping[str, int], option: str) -> Floats:
    """Each label's code, and NaN where the label is missing. No label may go without one."""
    known: dict[str, int] = {}
    for label, given in mapping.items():
        code = whole_number(option, given, 0)
        if known.setdefault(label_key(label), code) != code:
            raise InputError(f"{option} must give {label!r} one code, got two. Remove one.")
    meanings = table.column(column).value_labels
    places, seen = arrow.distinct(table.written(column).text)
    by_text = [known.get(label_key(label), np.nan) for label in seen]
    by_meaning = [known.get(label_key(meanings.get(label, label)), np.nan) for label in seen]
    # A missing label has place -1, and so takes the final NaN.
    found: Floats = np.append(np.where(np.isnan(by_text), by_meaning, by_text), np.nan)[places]
    # A mapping may give a meaning to what would otherwise stand for a missing value.
    rest = table.take(np.isnan(found))
    labels = rest.labels(column)
    if unknown := [meanings.get(label, label) for label in labels.sizes()]:
        rule = f"hold only the labels given, {listing(list(mapping), 10)}"
        rest.require(
            column, labels.missing, rule, f"Give a code for {listing(unknown, 10)} in {option}."
        )
    return found


def means_censored(label: str) -> bool:
    words = r"\b(censor|alive|living|no event|event.free|disease.?free|lost to)"
    return bool(re.search(rf"(?<!not )(?<!non-){words}", label, re.IGNORECASE))
