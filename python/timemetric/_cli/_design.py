"""The study's design: entry, clusters, start-stop rows, a landmark and the model of censoring."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from timemetric._checks.arrays import Floats, number
from timemetric._checks.text import listing
from timemetric._cli._columns import Taken
from timemetric._cli._request import Request
from timemetric._errors import InputError
from timemetric._outcome import Censoring, Outcome
from timemetric.io._reading.arrow import Mask
from timemetric.io._reading.labels import Labels

# The argument of `Outcome` that each option's column is.
ARGUMENTS = {
    "time": "time",
    "status": "status",
    "weights": "weights",
    "entry": "entry",
    "cluster": "clusters",
    "start_stop": "subjects",
}
CENSORING = ("censoring_strata", "censoring_cox")
_MOST_CATEGORIES = 50


def outcome(request: Request, columns: Sequence[Taken], rows: Mask) -> Outcome:
    given: dict[str, Any] = {
        ARGUMENTS[taken.option]: taken.kept(rows) for taken in columns if taken.option in ARGUMENTS
    }
    censoring = _censoring([taken for taken in columns if taken.option in CENSORING], rows)
    declared = {code for code in request.labels.values() if code} or None
    try:
        return Outcome(**given, censoring=censoring, causes=declared)
    except InputError as error:
        table, places = columns[0].table, np.flatnonzero(rows)
        message = re.sub(
            r"at position (\d+)",
            lambda at: f"in {table.where([places[int(at[1])]])} of {table.name}",
            str(error),
        )
        raise InputError(message.replace("subjects must", "--id must")) from None


def follow_up(columns: Sequence[Taken]) -> list[Taken]:
    """The columns that tell who is at risk at a landmark, and what becomes of them."""
    options = {taken.option for taken in columns}
    # Start-stop rows are recognised in clusters too.
    linked = "cluster" if "entry" in options and "start_stop" not in options else "start_stop"
    return [taken for taken in columns if taken.option in ("time", "status", "entry", linked)]


def from_landmark(
    request: Request, columns: Sequence[Taken], known: Mask
) -> tuple[list[Taken], Mask]:
    """The columns on the landmark's clock, and which of the `known` rows are at risk then."""
    assert request.landmark is not None
    whole = outcome(request, follow_up(columns), known)
    restarted, at_risk = whole.at_landmark(request.landmark), known.copy()
    at_risk[known] = whole.at_risk(request.landmark)
    changed = {option: np.zeros(len(known)) for option in ("time", "status")}
    changed["time"][at_risk], changed["status"][at_risk] = restarted.time, restarted.status
    return [
        taken._replace(values=changed.get(taken.option, taken.values))
        for taken in columns
        if taken.option not in ("entry", "start_stop")
    ], at_risk


def notes(request: Request, columns: Sequence[Taken], rows: Mask) -> Iterator[str]:
    if (landmark := request.landmark) is not None:
        clocks = "".join(
            f" Horizon {number(horizon)} is time {landmark + horizon:.12g} on the file's clock."
            for horizon in request.horizons
        )
        yield (
            f"The time is counted from the landmark, {number(landmark)}, and so are horizons and "
            "predicted times. Predictions are for a subject who is still at risk then."
            f"{clocks}"
        )
    terms = []
    for taken in (taken for taken in columns if taken.option == "censoring_cox"):
        if isinstance(taken.values, Labels):
            first, *others = sorted(taken.values[rows].sizes())
            terms.append(f"{taken.name}, as indicators of {listing(others, 10)} against {first!r}")
        else:
            terms.append(f"{taken.name}, as a number")
    if terms:
        yield f"The Cox model of the censoring has the covariates {'; '.join(terms)}."


def _censoring(columns: Sequence[Taken], rows: Mask) -> Censoring | None:
    if not columns:
        return None
    if columns[0].option == "censoring_cox":
        return Censoring.cox(np.column_stack([_covariates(taken, rows) for taken in columns]))
    strata = columns[0].kept(rows)
    for taken in columns[1:]:
        strata = np.unique(strata * len(strata) + taken.kept(rows), return_inverse=True)[1]
    return Censoring.within_strata(strata)


def _covariates(taken: Taken, rows: Mask) -> Floats:
    """A column of numbers, or an indicator for each category but the first."""
    values, option = taken.kept(rows), f"--censoring-cox {taken.name}"
    if values.min() == values.max():
        raise InputError(
            f"{option} must differ between the subjects analysed, got one value. Leave it out."
        )
    if not isinstance(taken.values, Labels):
        return values
    if values.max() >= _MOST_CATEGORIES:
        raise InputError(
            f"{option} must hold numbers or at most {_MOST_CATEGORIES} categories, got "
            f"{values.max() + 1:,}. Merge some, or pass it as --censoring-strata."
        )
    order = np.argsort(list(taken.values[rows].sizes()))
    indicators: Floats = np.equal.outer(values, order[1:]).astype(float)
    return indicators
