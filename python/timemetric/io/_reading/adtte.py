"""CDISC's conventions: parameters, flags, and a censoring flag of 0 that is an event."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from timemetric._checks.arrays import Floats
from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric.io._reading import arrow
from timemetric.io._reading import status as _status
from timemetric.io._reading.labels import Labels, label_key
from timemetric.io._reading.options import loosely
from timemetric.io._reading.selection import OWN, SUBJECTS, Selection
from timemetric.io._reading.table import Table

TIME, FLAG, PARAMETER, DESCRIPTION, SUBJECT = "AVAL", "CNSR", "PARAMCD", "EVNTDESC", "USUBJID"

# ADaM's names, and the words that other files have for a population.
FLAG_NAMES = (
    r"\w{2,} ?fl|\w{3,}fn|(m?itt|fas|pps?|per protocol|saf|safety|efficacy|evaluable|eligible"
    r"|analysis|included?|randomi[sz]ed) ?(flag|pop|population|set)?"
)
# These flags tell what became of a subject, or mark a record. To select by them would bias.
_NO_POPULATION = re.compile(
    r"dth|death|dead|event|cens|cnsr|prog|disc|dsr|dc|abl|crit|aocc|trtem|excl|fail"
)
_YES, _NO = {"y", "yes", "1"}, {"n", "no", "0", "", "na", "."}


def choose_parameter(selection: Selection, paramcd: str) -> Selection:
    labels = _parameters(selection.own)
    present = list(labels.sizes())
    chosen = [name for name in present if name == paramcd]
    chosen = chosen or [name for name in present if loosely(name) == loosely(str(paramcd))]
    if len(chosen) != 1:
        raise _no_parameter(selection.own, repr(paramcd), present)
    return selection.keep(arrow.among(labels.text, chosen), f"with {PARAMETER} = {chosen[0]}")


def check_one_parameter(table: Table) -> None:
    """The times to different events must not be pooled as if they were more subjects."""
    if table.has(PARAMETER):
        if len(present := list(_parameters(table).sizes())) > 1:
            raise _no_parameter(table, "none", present)
    elif table.has("PARAM") and table.has(TIME):
        present = list(table.labels("PARAM").sizes())
        if len(present) > 1:
            raise InputError(
                f"{table.name} must have one PARAM among the rows analysed, got "
                f"{listing(present, 30)}. Choose one, as in "
                f"{table.options.typed_filter('PARAM', present[0])}."
            )


def note_flags(selection: Selection, used: Sequence[str]) -> None:
    """Caution if rows are analysed that a population or analysis flag does not include."""
    seen = {loosely(column.removeprefix(OWN).removeprefix(SUBJECTS)) for column in used}
    outside = {}
    for table in selection.tables:
        names = [name for name in table.distinct_names() if _may_be_population(loosely(name))]
        table.load(names)
        for name in names:
            if loosely(name) not in seen and (found := _outside(table, name)):
                outside[name] = found
        seen.update(map(loosely, names))
    if outside:
        counts = ", ".join(f"{name} in {count:,}" for name, (count, _) in outside.items())
        name, (_, yes) = next(iter(outside.items()))
        selection.own.cautions["flags"] = (
            f"Rows are included in which a flag is N or empty: {counts} of {len(selection):,}. If "
            "the analysis plan names a population or an analysis flag, choose it, as in "
            f"{selection.own.options.typed_filter(name, yes)}."
        )


def status(selection: Selection, causes: Mapping[str, int] | None, option: str) -> Floats:
    """0 for a censoring, whatever its description; the cause for an event; NaN if unknown."""
    rule = "be 0 (an event) or a positive whole number (a censoring)"
    flags = _status.codes(*selection.locate(FLAG), rule, "Correct the value.")
    events = flags == 0
    found = np.where(np.isnan(flags), np.nan, events)
    if causes:
        table, column = selection.locate(DESCRIPTION)
        found[events] = _status.decoded(table.take(events), column, causes, option)
    return found


def _parameters(table: Table) -> Labels:
    labels = table.labels(PARAMETER)
    table.require(PARAMETER, ~labels.missing, "name a parameter", "Fill it in.")
    return labels


def _no_parameter(table: Table, got: str, present: Sequence[str]) -> InputError:
    return InputError(
        f"{table.options.general('paramcd')} must choose one {PARAMETER} of {table.name}, got "
        f"{got}. The parameters are {listing(present, 30)}."
    )


def _may_be_population(name: str) -> bool:
    return bool(re.fullmatch(FLAG_NAMES, name)) and not _NO_POPULATION.search(name)


def _outside(table: Table, column: str) -> tuple[int, str] | None:
    """How many of the rows a flag does not include, and how it spells yes."""
    _, values = arrow.distinct(table.whole().column(column).text())
    if len(values) > 10 or not {label_key(value) for value in values} <= _YES | _NO:
        return None
    yes = [value for value in values if label_key(value) in _YES]
    count = int((~arrow.among(table.column(column).text(), yes)).sum())
    return (count, yes[0]) if yes and count else None
