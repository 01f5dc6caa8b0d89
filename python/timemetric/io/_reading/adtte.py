"""CDISC's time-to-event data set, ADTTE, in which a censoring flag of 0 is an event."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd

from timemetric._checks.arrays import Floats
from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric.io._paths import FilePath
from timemetric.io._reading import join
from timemetric.io._reading import status as _status
from timemetric.io._reading.options import ReadOptions, loosely
from timemetric.io._reading.read import as_frame, read_file
from timemetric.io._reading.table import Table

TIME, FLAG, PARAMETER, DESCRIPTION, SUBJECT = "AVAL", "CNSR", "PARAMCD", "EVNTDESC", "USUBJID"


def read_adtte(
    path: FilePath,
    *,
    paramcd: str | None = None,
    causes: Mapping[str, int] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header_row: int | None = None,
) -> pd.DataFrame:
    """One parameter of an ADTTE file, with the columns `time` and `status` added.

    `time` is AVAL. CNSR = 0 is an event, and every positive CNSR is a censoring, which has
    status 0. Both are NaN where the file lacks a value. The other options are `read_table`'s.

    Args:
        path: The file, in any format that `read_table` reads.
        paramcd: The parameter. It may be left out if the file has only one.
        causes: The status of each EVNTDESC that occurs among the events. Without it, every
            event has status 1.
    """
    labels = tuple(map(str, causes or ()))
    options = ReadOptions(sheet, encoding, separator, decimal, header_row, (TIME, FLAG), labels)
    table = one_parameter(read_file(path, options)[0], paramcd, "paramcd")
    added = {"time": _status.times(table, TIME), "status": status(table, causes, "causes")}
    if taken := [name for name in added if name in table.header]:
        raise InputError(
            f"{table.name} must not have a column named {taken[0]!r}, which is added to it. "
            "Rename that column."
        )
    ids = [name for name in (SUBJECT, "SUBJID", "SITEID") if table.has(name)]
    return as_frame(table, table.header, ids).assign(**added)


def one_parameter(table: Table, paramcd: str | None, option: str) -> Table:
    """The rows of one PARAMCD, of which each subject has one."""
    if paramcd is not None or table.has(PARAMETER):
        labels = table.labels(PARAMETER)
        table.require(PARAMETER, ~pd.isna(labels), "name a parameter", "Fill it in.")
        present = list(dict.fromkeys(labels))
        chosen = present if paramcd is None else [p for p in present if p == paramcd]
        chosen = chosen or [p for p in present if loosely(p) == loosely(str(paramcd))]
        if len(chosen) != 1:
            raise InputError(
                f"{option} must choose one {PARAMETER} of {table.name}, got "
                f"{'none' if paramcd is None else repr(paramcd)}. The parameters are "
                f"{listing(present, 30)}."
            )
        table = table.take(labels == chosen[0])
    if table.has(SUBJECT):
        join.unique_ids(table, SUBJECT)
    return table


def status(table: Table, causes: Mapping[str, int] | None, option: str) -> Floats:
    """0 for a censoring, whatever its description; the cause for an event; NaN if unknown."""
    rule = "be 0 (an event) or a positive whole number (a censoring)"
    flags = _status.codes(table, FLAG, rule, "Correct the value.")
    events = flags == 0
    found = np.where(np.isnan(flags), np.nan, events)
    if causes:
        found[events] = _status.decoded(table.take(events), DESCRIPTION, causes, option)
    return found
