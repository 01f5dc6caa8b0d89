"""Read the outcome, and the further columns that options name, from the selected rows."""

import dataclasses
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats
from timemetric._checks.text import listing
from timemetric._cli._request import COLUMN_OPTIONS, Request
from timemetric._errors import InputError
from timemetric._outcome.columns import is_censoring_flag
from timemetric.io._reading import adtte, arrow, follow_up, status
from timemetric.io._reading.arrow import Mask
from timemetric.io._reading.follow_up import Period
from timemetric.io._reading.labels import Labels, near_twins
from timemetric.io._reading.numbers import any_number
from timemetric.io._reading.options import loosely
from timemetric.io._reading.selection import Selection
from timemetric.io._reading.table import Table

_MOST_GROUPS = 20
# More labels than these are ids, whose spelling nobody has chosen.
_MOST_SPELLINGS = 2000


class Taken(NamedTuple):
    """A value for each selected row, of which some may be missing."""

    # The option that asked for it, and what messages call it.
    option: str
    name: str
    table: Table
    values: Floats | Labels
    # Its name in `table`, if it is one column.
    column: str = ""

    @property
    def missing(self) -> Mask:
        return self.values.missing if isinstance(self.values, Labels) else np.isnan(self.values)

    def kept(self, rows: Mask) -> NDArray[Any]:
        """The values of some rows. Labels are numbered as they first occur."""
        values = self.values if rows.all() else self.values[rows]
        return values.codes() if isinstance(values, Labels) else values

    def subgroups(self, rows: Mask) -> Any:
        """As a named category, whose levels run 2, 10 and not 10, 2."""
        import pandas as pd

        assert isinstance(self.values, Labels)
        places, names = arrow.distinct(self.values[rows].text)
        is_numbered = None not in map(any_number, names)
        order = sorted(names, key=lambda name: (is_numbered and any_number(name), name))
        levels = pd.Categorical.from_codes(places, pd.Index(names)).reorder_categories(order)
        return pd.Series(levels, name=self.name)


def _weights(table: Table, column: str) -> Floats:
    weights = table.numbers(column)
    table.require(column, ~(weights < 0), "not be negative", "0 leaves a subject out.")
    return weights


def _covariate(table: Table, column: str) -> Floats | Labels:
    """Text is a category, and so are codes that the file has a label for each of."""
    meanings, quiet = table.column(column).value_labels, dataclasses.replace(table, cautions={})
    if quiet.parse(column).values is not None:
        is_coded = meanings and quiet.labels(column).sizes().keys() <= meanings.keys()
        return table.labels(column) if is_coded else table.numbers(column)
    names = list(quiet.labels(column).sizes())
    # A slip among measurements must not turn them into categories.
    is_measured = 2 * sum(any_number(name) is not None for name in names) > max(len(names), 10)
    return table.numbers(column) if is_measured else table.labels(column)


# How each kind of column in COLUMN_OPTIONS is read and checked.
_READERS: dict[str, Callable[[Table, str], Floats | Labels]] = {
    "groups": Table.labels,
    "labels": Table.labels,
    "covariates": _covariate,
    "entry": follow_up.times,
    "weights": _weights,
}
TEXT_KINDS = ("groups", "labels")
# What a note calls the labels of an option.
_NOUNS = {
    "by": "subgroups",
    "cluster": "clusters",
    "censoring_strata": "censoring strata",
    "censoring_cox": "categories",
}


def time(request: Request, selection: Selection, period: Period | None) -> Taken:
    if period is not None:
        name = f"{period.start} or {period.end}"
        return Taken("time", name, selection.own, period.times(selection))
    table, column = selection.locate(request.time or adtte.TIME)
    return Taken("time", column, table, follow_up.times(table, column))


def event(request: Request, selection: Selection) -> Taken:
    table, column = selection.locate(request.status or adtte.FLAG)
    if request.adtte:
        name = f"{column} or {adtte.DESCRIPTION}" if request.labels else column
        return Taken("status", name, table, adtte.status(selection, request.labels, "--label"))
    if request.labels:
        values = status.decoded(table, column, request.labels, "--label")
    else:
        rule = "be 0 (censored) or a positive whole number (the cause)"
        remedy = "Give each value's code, as in --label alive=0 --label death=1."
        _check_meaning(table, column)
        values = status.codes(table, column, rule, remedy)
    return Taken("status", column, table, values)


def time_unit(request: Request, selection: Selection, period: Period | None) -> str | None:
    if period is not None:
        return period.time_unit
    return follow_up.unit(*selection.locate(request.time or adtte.TIME), request.time_unit)


def further(request: Request, selection: Selection, period: Period | None) -> Iterator[Taken]:
    for option, name in dict.fromkeys(request.columns):
        (table, column), kind = selection.locate(name), COLUMN_OPTIONS[option]
        if kind == "entry" and period is not None:
            yield Taken(option, name, table, period.entries(selection, name), column)
        else:
            yield Taken(option, name, table, _READERS[kind](table, column), column)


def hint_at_na(taken: Taken) -> str:
    """To leave out North America as missing would bias the result."""
    if not isinstance(taken.values, Labels) or not taken.missing.any():
        return ""
    if "NA" not in taken.table.take(taken.missing).written(taken.column).sizes():
        return ""
    return (
        f"NA in {taken.name!r} stands for a missing value; if it is a name, use a file that tells "
        "the two apart, such as XPT or Parquet. "
    )


def group_notes(taken: Taken, rows: Mask) -> Iterator[str]:
    """The groups with their sizes, and those that may be one group spelled in two ways."""
    if not isinstance(taken.values, Labels) or taken.option not in COLUMN_OPTIONS:
        return
    is_listed = COLUMN_OPTIONS[taken.option] == "groups"
    if not is_listed and taken.kept(rows).max(initial=0) >= _MOST_SPELLINGS:
        return
    sizes, noun = taken.values[rows].sizes(), _NOUNS.get(taken.option, taken.option)
    if is_listed:
        shown = ", ".join(f"{name!r} ({sizes[name]:,})" for name in sorted(sizes)[:_MOST_GROUPS])
        if len(sizes) > _MOST_GROUPS:
            shown += f" and {len(sizes) - _MOST_GROUPS:,} more; the smallest has "
            shown += f"{min(sizes.values()):,}"
        yield f"The groups of {taken.name}, as {noun}, with their subjects: {shown}."
    if twins := near_twins(sizes):
        shown = "; ".join(" and ".join(map(repr, names)) for names in twins[:_MOST_GROUPS])
        yield (
            f"Nearly the same names are different {noun} of {taken.name}: {shown}. If they mean "
            "one group, spell them alike."
        )


def _check_meaning(table: Table, column: str) -> None:
    """Refuse a status that the file itself shows not to have 0 for censored."""
    meanings = table.column(column).value_labels
    censored = [code for code, meaning in meanings.items() if status.means_censored(meaning)]
    coding = listing([f"{code} = {meaning}" for code, meaning in meanings.items()], 10)
    if set(censored) - {"0"}:
        raise InputError(
            f"--status must have 0 for censored, got {column!r}, whose values are labelled "
            f"{coding}. State each value's code, as in --label {censored[-1]}=0."
        )
    if is_censoring_flag(column) and not censored:
        adam = "Pass --adtte in place of --time and --status, or state"
        remedy = adam if loosely(column) == loosely(adtte.FLAG) else "State"
        raise InputError(
            f"--status must have 0 for censored, got {column!r}, whose name says that 0 is an "
            f"event. {remedy} the codes: --label 0=1 --label 1=0 if 0 is an event, and "
            "--label 0=0 --label 1=1 if 0 is censored."
        )
    if meanings:
        table.cautions["status"] = f"0 in {column!r} was read as censored. Its labels are {coding}."
    elif re.search(r"(?<![a-z])(cens|cnsd|csr|alive|living|survived)(?![a-z])", column, re.I):
        table.cautions["status"] = (
            f"0 in {column!r} was read as censored, and 1 as an event. If it is the other way "
            "round, pass --label 0=1 --label 1=0."
        )
