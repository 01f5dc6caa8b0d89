"""Take each model's predictions from the columns that an option names."""

import re
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from timemetric._checks.arrays import Floats, number, offence
from timemetric._checks.text import listing
from timemetric._cli._request import Request, flag
from timemetric._errors import InputError
from timemetric._predictions import (
    HIGHEST,
    LOWEST,
    IncidenceCurves,
    MeanTime,
    Prediction,
    Risk,
    RiskScore,
    SurvivalCurves,
)
from timemetric.io._reading import arrow, follow_up, join, limits
from timemetric.io._reading.arrow import Positions
from timemetric.io._reading.labels import Labels
from timemetric.io._reading.options import trimmed
from timemetric.io._reading.table import Table

CURVES = {"incidence_curves": IncidenceCurves, "survival_curves": SurvivalCurves}
_SUMMARIES = {"risk": Risk, "mean_time": MeanTime, "score": RiskScore}


class Model(NamedTuple):
    """Predictions before the join: (subjects, columns), with NaN where one is missing."""

    name: str
    kind: str
    values: Floats
    # What each column of the values is called in a message.
    columns: list[str]
    times: Floats | None = None

    def prediction(self, rows: Positions, interpolation: Literal["step", "linear"]) -> Prediction:
        values = self.values[rows]
        if self.times is not None:
            return CURVES[self.kind](values, self.times, interpolation=interpolation)
        return _SUMMARIES[self.kind](values[:, 0] if values.shape[1] == 1 else values)


class LongLayout(NamedTuple):
    """Where each row of a long table belongs: its subject, and its time."""

    ids: Labels
    times: Floats
    subject: Positions
    step: Positions


def sought(request: Request) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names, and the prefixes of names, that the models' columns may have."""
    columns: list[str] = []
    prefixes: list[str] = []
    for kind, text in request.models:
        rest = text.partition("=")[2] if "=" in text else text
        if kind in CURVES and request.curve_time is None:
            prefixes += [text, rest]
        else:
            columns += [text, rest, *rest.split(",")]
    return tuple(dict.fromkeys(columns)), tuple(prefixes)


def named_columns(text: str, exists: Callable[[str], bool]) -> tuple[str, list[str]]:
    """COL, NAME=COL or NAME=COL1,COL2. A column whose own name has such signs comes first."""
    name, equals, rest = text.partition("=")
    if exists(text) or not (equals and name.strip()):
        name = rest = text
    return name.strip(), [rest] if exists(rest) else rest.split(",")


def summary(table: Table, kind: str, name: str, columns: list[str], horizons: int) -> Model:
    """Risks, mean times or scores."""
    values = np.column_stack([_values(table, kind, column) for column in columns])
    if len(columns) != max(horizons, 1) and (kind == "risk" or len(columns) > 1):
        raise InputError(
            f"{flag(kind)} must have a column for each horizon, got {len(columns)} for "
            f"{horizons} in {name!r}. Write {flag(kind)} NAME=COL1,COL2 in the order of the "
            f"horizons, and repeat {flag(kind)} for another model."
        )
    return Model(name, kind, values, list(map(repr, columns)))


def has_curves(table: Table, text: str) -> bool:
    return any(map(_curve_names(table, text)[2].match, table.header))


def _curve_names(table: Table, text: str) -> tuple[str, str, re.Pattern[str]]:
    """The model's name, the prefix of its columns, and what precedes the time in them."""
    name, equals, prefix = text.partition("=")
    if not equals or any(column.casefold().startswith(text.casefold()) for column in table.header):
        name, prefix = text.rstrip("_-.= ") or "curves", text
    return name, prefix, re.compile(rf"{re.escape(trimmed(prefix))}[_ .-]?(?=\d)", re.IGNORECASE)


def wide_curves(table: Table, kind: str, text: str) -> Model:
    """From the columns whose names are a prefix and then a time."""
    name, prefix, start = _curve_names(table, text)
    columns: dict[float, str] = {}
    for column in table.header:
        if match := start.match(column):
            time = column[match.end() :]
            is_time = re.fullmatch(r"\d+(\.\d*)?([eE][+-]?\d{1,2})?", time)
            if not is_time or float(time) in columns:
                rule = f"start columns that each end in another time, such as {prefix}365"
                remedy = "Rename that column, or give a longer prefix."
                raise offence(f"{flag(kind)} {prefix!r}", rule, column, (), remedy)
            columns[float(time)] = column
    if not columns:
        raise InputError(
            f"{table.name} must have columns named {prefix!r} and then a time, got "
            f"{listing(table.header, 30)}. If it has a row for each time, add --curve-time."
        )
    times = sorted(columns)
    table.load(columns.values())
    values = np.column_stack([_values(table, kind, columns[time]) for time in times])
    return Model(name, kind, values, [repr(columns[time]) for time in times], np.array(times))


def long_layout(table: Table, id_column: str, time_column: str) -> LongLayout:
    ids, times = table.labels(id_column), follow_up.times(table, time_column)
    for column, absent in ((id_column, ids.missing), (time_column, np.isnan(times))):
        table.require(column, ~absent, "have no missing value", "Fill it in.")
    subjects = ids[~ids.repeats()]
    subject = ids.places_in(subjects)
    grid, step = np.unique(times, return_inverse=True)
    what = "pairs of a subject and a time, with all curves on one grid"
    limits.check(table.name, len(subjects) * len(grid), limits.MOST_CELLS, what)
    cells = subject * len(grid) + step
    is_filled = np.zeros(len(subjects) * len(grid), bool)
    is_filled[cells] = True
    if is_filled.sum() < len(cells):
        row = int(np.argmax(Labels(arrow.from_numpy(cells).cast(arrow.TEXT)).repeats()))
        rows = np.flatnonzero((subject == subject[row]) & (step == step[row]))
        raise InputError(
            f"{table.name} must have each id once at each time, got {ids.at(row)!r} repeated at "
            f"{number(times[row])} ({table.where(rows)}). Keep the rows of one model and cause."
        )
    return LongLayout(subjects, grid, subject, step)


def long_curves(table: Table, kind: str, text: str, layout: LongLayout) -> Model:
    name, columns = named_columns(text, table.has)
    column = ",".join(columns)
    values = np.full((len(layout.ids), len(layout.times)), np.nan)
    values[layout.subject, layout.step] = _values(table, kind, column)
    steps = [f"{column!r} at time {number(time)}" for time in layout.times]
    return Model(name, kind, values, steps, layout.times)


def subject_ids(table: Table, column: str) -> Labels:
    remedy = "Keep one row for each; for curves with a row for each time, add --curve-time."
    return join.unique_ids(table, column, lambda _: remedy)


def _values(table: Table, kind: str, column: str) -> Floats:
    values = follow_up.lengths(table, column) if kind == "mean_time" else table.numbers(column)
    if kind == "risk" or kind in CURVES:
        remedy = "Divide percentages by 100, and pass a mere ranking as --score."
        valid = ~((values < LOWEST) | (values > HIGHEST))
        table.require(column, valid, "hold probabilities between 0 and 1", remedy)
    return values
