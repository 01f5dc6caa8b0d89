"""The public readers, which give pandas data frames."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

import pandas as pd

from timemetric._checks.arrays import Floats, offence
from timemetric._checks.text import listing
from timemetric._errors import InputError, warn
from timemetric.io._paths import FilePath
from timemetric.io._reading import adtte, follow_up, join, pandas_cells
from timemetric.io._reading.columns import spell
from timemetric.io._reading.follow_up import Period
from timemetric.io._reading.options import ReadOptions
from timemetric.io._reading.population import Population
from timemetric.io._reading.read import read_file
from timemetric.io._reading.selection import SUBJECTS, Selection
from timemetric.io._reading.table import Table

_ADAM_IDS = (adtte.SUBJECT, "SUBJID", "SITEID")


def read_table(
    path: FilePath,
    *,
    columns: Sequence[str] | None = None,
    text_columns: Sequence[str] = (),
    where: Mapping[str, object] | None = None,
    subjects: FilePath | pd.DataFrame | None = None,
    on: str | None = None,
    start: str | None = None,
    end: str | None = None,
    plus_one: bool = False,
    time_unit: Literal["days", "weeks", "months", "years"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    missing: Sequence[str | float] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header_row: int | None = None,
    quoting: Literal["standard", "none"] | None = None,
) -> pd.DataFrame:
    """Read text, xlsx, Parquet, SAS, Stata, SPSS, R or Dataset-JSON as people really save it.

    Numbers keep every digit. A column with values such as 007, or with whole numbers of over 15
    digits, stays text. What is guessed or skipped gives a warning, and what is ambiguous an
    `InputError` that names the option to settle it. The frame's `attrs["rows"]` counts the rows
    from the file to the frame, as pairs of a step and the rows that it left.

    Args:
        path: The file, which may be gzipped. Its content decides the format, not its name.
        columns: The columns to return, under these names. Letter case, spaces and underscores
            may differ in the file. They also help to find the sheet, header and code page.
        text_columns: Columns to keep as text, such as ids.
        where: For each column, the value or the list of values that a row must have, as in
            `{"ITTFL": "Y"}`. None stands for a missing value.
        subjects: A subject-level table such as ADSL, as a file or a data frame. Its columns are
            added, and serve `where`, `start` and `end` too. It must have every subject.
        on: The column of ids that joins `subjects`. The default is USUBJID.
        start: With `end`, a column of dates. The column `time` is added, as end − start.
        end: The date of the event or of censoring.
        plus_one: Count the first day too, as ADaM does.
        time_unit: The unit of that time. The default is days; a year has 365.25 of them, and a
            month a twelfth of that.
        date_order: Whether the day or the month comes first in a date such as 01/02/2020.
        missing: Further texts or numbers that stand for a missing value.
        sheet: The name of a workbook's sheet, or of a data frame in an R file.
        encoding: The code page of a file that is not UTF-8.
        separator: The character between fields, `"tab"` or `"space"`.
        decimal: The decimal mark of numbers that are written as text.
        header_row: The row of the column names, counted from 1.
        quoting: `"none"` if quotes are plain text; `"standard"` if they always enclose a value.
    """
    wanted, as_text = _names(columns or ()), _names(text_columns)
    options = ReadOptions(
        *(sheet, encoding, separator, decimal, header_row, quoting, _names(missing)),
        columns=wanted + as_text,
        text_columns=as_text,
        prefixes=() if wanted else None,
    )
    period = Period.checked(options, start, end, plus_one, time_unit, date_order)
    selection = _select(path, subjects, options, Population(_filters(where), None, on), period)
    added = {"time": period.times(selection)} if period else {}
    return _as_frame(selection, wanted, as_text, added)


def read_adtte(
    path: FilePath,
    *,
    paramcd: str | None = None,
    causes: Mapping[str, int] | None = None,
    where: Mapping[str, object] | None = None,
    subjects: FilePath | pd.DataFrame | None = None,
    on: str | None = None,
    start: str | None = None,
    end: str | None = None,
    plus_one: bool = False,
    time_unit: Literal["days", "weeks", "months", "years"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    missing: Sequence[str | float] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header_row: int | None = None,
    quoting: Literal["standard", "none"] | None = None,
) -> pd.DataFrame:
    """One parameter of an ADTTE file, with the columns `time` and `status` added.

    `time` is AVAL, which must have one unit. CNSR = 0 is an event, and every positive CNSR is a
    censoring, which has status 0. Both are NaN where the file lacks a value. Each subject must be
    left with one row, and a warning tells of rows that a population flag does not include. The
    frame's `attrs["rows"]` counts the rows from the file to the frame, step by step.

    Args:
        path: The file, in any format that `read_table` reads.
        paramcd: The parameter. It may be left out if the rows have only one.
        causes: The status of each EVNTDESC that occurs among the events. Without it, every
            event has status 1.
        where: For each column, the value or the list of values that a row must have, as in
            `{"ITTFL": "Y"}`. None stands for a missing value.
        subjects: ADSL, as a file or a data frame. Its columns are added, and serve `where`,
            `start` and `end` too. It must have every subject.
        on: The column of ids that joins `subjects`. The default is USUBJID.
        start: With `end`, a column of dates such as STARTDT. `time` is then end − start.
        end: The date of the event or of censoring, such as ADT.
        plus_one: Count the first day too, as ADaM does.
        time_unit: The unit of a time from dates. The default is days; a year has 365.25 of them,
            and a month a twelfth of that.
        date_order: Whether the day or the month comes first in a date such as 01/02/2020.
        missing: Further texts or numbers that stand for a missing value.
        sheet: The name of a workbook's sheet, or of a data frame in an R file.
        encoding: The code page of a file that is not UTF-8.
        separator: The character between fields, `"tab"` or `"space"`.
        decimal: The decimal mark of numbers that are written as text.
        header_row: The row of the column names, counted from 1.
        quoting: `"none"` if quotes are plain text; `"standard"` if they always enclose a value.
    """
    options = ReadOptions(
        *(sheet, encoding, separator, decimal, header_row, quoting, _names(missing)),
        columns=(adtte.TIME, adtte.FLAG),
        labels=tuple(map(str, causes or ())),
        text_columns=_ADAM_IDS,
    )
    period = Period.checked(options, start, end, plus_one, time_unit, date_order)
    population = Population(_filters(where), paramcd, on)
    selection = _select(path, subjects, options, population, period)
    adtte.check_one_parameter(selection.own)
    if selection.own.has(adtte.SUBJECT):
        join.one_row_each(selection.own, adtte.SUBJECT)
    adtte.note_flags(selection, list(population.where))
    time = period.times(selection) if period else follow_up.times(*selection.locate(adtte.TIME))
    added = {"time": time, "status": adtte.status(selection, causes, "causes")}
    return _as_frame(selection, (), list(filter(selection.has, _ADAM_IDS)), added)


def join_by_id(outcomes: pd.DataFrame, predictions: pd.DataFrame, *, on: str) -> pd.DataFrame:
    """`outcomes`, in its order, with each subject's columns from `predictions`.

    Each id must occur exactly once in both frames; the error names those that do not.

    Args:
        outcomes: A row for each subject.
        predictions: A row for each subject, in any order.
        on: The column of ids in both. They are compared as text, so 007 is not 7.

    >>> outcomes = pd.DataFrame({"id": ["007", "7"], "time": [5, 3]})
    >>> join_by_id(outcomes, pd.DataFrame({"id": ["7", "007"], "risk": [0.9, 0.1]}), on="id")
        id  time  risk
    0  007     5   0.1
    1    7     3   0.9
    """
    left = pandas_cells.as_table("outcomes", outcomes)
    right = pandas_cells.as_table("predictions", predictions)
    left_ids, right_ids = join.unique_ids(left, on), join.unique_ids(right, on)
    for table, ids in ((left, left_ids), (right, right_ids)):
        table.require(on, ~ids.missing, "have no missing id", "Fill it in.")
    if problems := list(join.unmatched(left.name, left_ids, right.name, right_ids)):
        raise InputError(
            f"outcomes and predictions must have the same ids, got {'; '.join(problems)}. "
            f"{join.spelling_hint(left_ids, right_ids)}Select the same subjects in both."
        )
    added = predictions.drop(columns=predictions.columns[right.find(on)])
    if shared := [str(column) for column in added if column in outcomes]:
        raise InputError(
            f"outcomes and predictions must share no column but {on!r}, got {listing(shared)}. "
            "Drop or rename them in one."
        )
    aligned = added.iloc[left_ids.places_in(right_ids)].set_axis(outcomes.index)
    return pd.concat([outcomes, aligned], axis="columns")


def _select(
    path: FilePath,
    subjects: FilePath | pd.DataFrame | None,
    options: ReadOptions,
    population: Population,
    period: Period | None,
) -> Selection:
    if subjects is None and population.id_column is not None:
        raise InputError("on needs subjects. Add it.")
    labels = [*population.where, *([period.start, period.end] if period else [])]
    labels += [] if subjects is None else [population.id_column or adtte.SUBJECT]
    options = dataclasses.replace(
        options,
        columns=(*options.columns, *labels),
        text_columns=(*options.text_columns, *labels),
        labels=(*options.labels, *population.values),
    )
    table, beside = read_file(path, options), None
    # Polars' and Arrow's tables.
    subjects = subjects.to_pandas() if hasattr(subjects, "to_pandas") else subjects  # type: ignore[union-attr, operator]
    if isinstance(subjects, pd.DataFrame):
        beside = dataclasses.replace(pandas_cells.as_table("subjects", subjects), options=options)
    elif subjects is not None:
        # The options that describe a file describe only the first.
        beside = read_file(subjects, options.for_another_file())
    return population.select(table, beside)


def _as_frame(
    selection: Selection,
    wanted: Sequence[str],
    text_columns: Sequence[str],
    added: Mapping[str, Floats],
) -> pd.DataFrame:
    located = {column: selection.locate(column) for column in wanted if column not in added}
    if not wanted:
        located = _every_column(selection)
    if taken := [name for name in added if name in located]:
        raise InputError(
            f"{located[taken[0]][0].name} must not have a column named {taken[0]!r}, which is "
            "added to it. Rename that column."
        )
    if selection.id_column:
        text_columns = [*text_columns, selection.id_column]
    as_text = {(t.name, t.find(name)) for t, name in map(selection.locate, text_columns)}
    frame = pd.DataFrame(
        {
            column: table.labels(name).to_numpy()
            if (table.name, table.find(name)) in as_text
            else pandas_cells.values(table, name)
            for column, (table, name) in located.items()
        }
        | dict(added)
    )
    frame.attrs["rows"] = [(step.description, step.rows) for step in selection.steps]
    for table in selection.tables:
        for note in (*table.notes, *table.cautions.values()):
            warn(note)
    return frame


def _every_column(selection: Selection) -> dict[str, tuple[Table, str]]:
    own, *others = selection.tables
    located = {name: (own, name) for name in own.header}
    for table in others:
        for name in table.header:
            if not own.has(name):
                located[name] = (table, name)
            elif len(selection.conflicts(name)):
                located[SUBJECTS + name] = (table, name)
                table.cautions[f"conflict {name}"] = (
                    f"Column {name!r} differs between {own.name} and {table.name}. That of "
                    f"{table.name} is named {SUBJECTS + name!r}."
                )
    return located


def _filters(where: Mapping[str, object] | None) -> dict[str, tuple[str, ...]]:
    if where is None:
        return {}
    if not isinstance(where, Mapping):
        remedy = "Write it as where={'ITTFL': 'Y'}."
        raise offence("where", "map each column to its values", where, (), remedy)
    return {str(column): _names(values) for column, values in where.items()}


def _names(names: object) -> tuple[str, ...]:
    if isinstance(names, (str, bytes)) or not isinstance(names, Iterable):
        names = [names]
    return tuple(name if isinstance(name, str) else spell(name) or "" for name in names)
