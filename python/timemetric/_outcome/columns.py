"""Find an outcome's columns in a data frame or a structured array."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats, offence, refuse_lazy, require
from timemetric._errors import InputError


def column(frame: Any, argument: str, name: Hashable) -> Any:
    if name is None and argument not in ("time", "status"):
        return None
    refuse_lazy("frame", frame)
    columns = list(getattr(frame, "columns", frame))
    if name not in columns:
        remedy = f"The columns are {columns}."
        raise offence(argument, "name a column of the frame", name, (), remedy)
    return frame[name]


def decoded(statuses: Any, labels: Mapping[Any, int]) -> Floats:
    import pandas as pd

    values = np.asarray(statuses, dtype=object)
    positions, seen = pd.factorize(values)
    # A missing value has position -1, and so takes the final NaN.
    codes: Floats = np.array([*(labels.get(label, np.nan) for label in seen), np.nan])[positions]
    rule = f"be one of the labels {list(labels)}"
    require("status", values, ~np.isnan(codes), rule, "Add it to labels, with 0 for censored.")
    return codes


def status_and_time(array: NDArray[Any]) -> tuple[str, str]:
    """The names of a structured array's two fields."""
    names = list(getattr(getattr(array, "dtype", None), "names", None) or [])
    if len(names) == 2:
        pairs = (names, names[::-1])
        kinds = {name: array.dtype[name].kind for name in names}
        for fitting in (
            [(s, t) for s, t in pairs if kinds[s] == "b"],
            [(s, t) for s, t in pairs if "time" in t.lower()],
            [(s, t) for s, t in pairs if kinds[s] in "iu" and kinds[t] == "f"],
        ):
            if len(fitting) == 1:
                return fitting[0]
    raise InputError(
        "array must have two fields that can be told apart, a status and a time, got "
        f"{names or 'none'}. Pass them by name: Outcome(array[time], array[status])."
    )


def last_rows(subjects: Any, entry: Floats, time: Floats, status: Any) -> NDArray[np.intp]:
    """For each start-stop row, its subject's last that follows on with no event or gap between."""
    order = np.lexsort((time, subjects))
    before, after = order[:-1], order[1:]
    goes_on = (subjects[before] == subjects[after]) & (time[before] == entry[after])
    ends = np.flatnonzero(np.append(~goes_on | (status[before] != 0), True))
    last = np.empty_like(order)
    last[order] = order[ends[np.searchsorted(ends, np.arange(len(order)))]]
    return last


def as_written(times: Floats) -> Floats:
    """Times that were stored as float32, as the short decimals that they stand for."""
    with np.errstate(over="ignore"):
        single = times.astype(np.float32)
    if not np.array_equal(single, times) or not np.fmod(times, 2.0**-10).any():
        return times
    distinct, places = np.unique(single, return_inverse=True)
    return distinct.astype(str).astype(float)[places]


def is_censoring_flag(column: str) -> bool:
    """Whether the name says that 1 is a censoring, as OS_CNSR and is_censored do."""
    # Death-censored graft failure is an event, and so is one that is not censored.
    graft = r"death[ _.-]?censored[ _.-]?((allo)?graft|g[fls](?![a-z]))"
    name = re.sub(rf"(un|no[nt][ _.-]?)censor|{graft}", "", column.lower())
    return "cnsr" in name or "censor" in name
