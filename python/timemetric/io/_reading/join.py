"""Pair the rows of two tables by id, never by position."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric.io._reading.numbers import any_number
from timemetric.io._reading.table import MOST_NAMED, Labels, Positions, Table


def join_by_id(outcomes: pd.DataFrame, predictions: pd.DataFrame, *, on: str) -> pd.DataFrame:
    """`outcomes`, in its order, with each subject's columns from `predictions`.

    The ids in the column `on` are compared as text, so 007 is not 7. Each must occur exactly once
    in both frames; the error names those that do not.

    >>> outcomes = pd.DataFrame({"id": ["007", "7"], "time": [5, 3]})
    >>> join_by_id(outcomes, pd.DataFrame({"id": ["7", "007"], "risk": [0.9, 0.1]}), on="id")
        id  time  risk
    0  007     5   0.1
    1    7     3   0.9
    """
    left = Table.from_frame("outcomes", outcomes, first_row=0)
    right = Table.from_frame("predictions", predictions, first_row=0)
    left_ids, right_ids = unique_ids(left, on), unique_ids(right, on)
    for table, ids in ((left, left_ids), (right, right_ids)):
        table.require(on, ~pd.isna(ids), "have no missing id", "Fill it in.")
    if problems := list(unmatched(left.name, left_ids, right.name, right_ids)):
        raise InputError(
            f"outcomes and predictions must have the same ids, got {'; '.join(problems)}. "
            f"{spelling_hint(left_ids, right_ids)}Select the same subjects in both."
        )
    added = predictions.drop(columns=predictions.columns[right.find(on)])
    if shared := [str(column) for column in added if column in outcomes]:
        raise InputError(
            f"outcomes and predictions must share no column but {on!r}, got {listing(shared)}. "
            "Drop or rename them in one."
        )
    aligned = added.iloc[match(left_ids, right_ids)].set_axis(outcomes.index)
    return pd.concat([outcomes, aligned], axis="columns")


def unique_ids(table: Table, column: str, remedy: str = "Keep one row for each.") -> Labels:
    """The ids, with None where one is missing."""
    ids = table.labels(column)
    repeats = pd.Index(ids, dtype=object).duplicated() & ~pd.isna(ids)
    if repeats.any():
        repeated = list(dict.fromkeys(ids[repeats]))
        named = [f"{id_!r} ({table.where(np.flatnonzero(ids == id_))})" for id_ in repeated[:5]]
        more = f" and {len(repeated) - 5:,} more" if len(repeated) > 5 else ""
        raise InputError(
            f"column {column!r} of {table.name} must have each id once, got repeated ids: "
            f"{', '.join(named)}{more}. {remedy}"
        )
    return ids


def match(ids: Labels, among: Labels) -> Positions:
    """The position of each id, or -1. A missing id matches nothing."""
    known = np.flatnonzero(~pd.isna(among))
    found = pd.Index(among[known], dtype=object).get_indexer(pd.Index(ids, dtype=object))
    # An id that is not found has place -1, and so takes the final -1.
    return np.append(known, -1)[found]


def unmatched(left_name: str, left: Labels, right_name: str, right: Labels) -> Iterator[str]:
    """For each side that has ids which the other lacks, a phrase that names them."""
    for name, ids, other_name, others in (
        (left_name, left, right_name, right),
        (right_name, right, left_name, left),
    ):
        if lone := _lone(ids, others):
            count = f"{len(lone):,} id{'s' * (len(lone) > 1)}"
            yield f"{count} of {name} missing from {other_name} ({listing(lone, MOST_NAMED)})"


def spelling_hint(left: Labels, right: Labels) -> str:
    """A sentence, if ids that found no partner differ only in zeros or letter case."""

    def blurred(id_: str) -> object:
        return id_.casefold() if (value := any_number(id_)) is None else value

    spelled = {blurred(id_): id_ for id_ in _lone(right, left)}
    for id_ in _lone(left, right):
        if blurred(id_) in spelled:
            return f"Ids are compared as text, so {id_!r} is not {spelled[blurred(id_)]!r}. "
    return ""


def _lone(ids: Labels, others: Labels) -> list[str]:
    return [id_ for id_ in ids[match(ids, others) < 0] if id_ is not None]
