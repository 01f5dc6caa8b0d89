"""Read the files of a request, and select the rows to analyse."""

import dataclasses
import re
from typing import Any, NamedTuple

from timemetric._cli import _columns, _models
from timemetric._cli._request import COLUMN_OPTIONS, READ_OPTIONS, Request
from timemetric.io._provenance import InputFile
from timemetric.io._reading import adtte, join, missing, population
from timemetric.io._reading.follow_up import Period
from timemetric.io._reading.labels import Labels
from timemetric.io._reading.options import Progress, ReadOptions, loosely
from timemetric.io._reading.read import read_and_record, read_file
from timemetric.io._reading.selection import OWN, SUBJECTS, Selection
from timemetric.io._reading.table import Table, counted


class Files(NamedTuple):
    selection: Selection
    # The ids of the selected rows, if --id names them.
    ids: Labels | None
    predictions: Table | None
    period: Period | None
    inputs: list[InputFile]

    @property
    def tables(self) -> list[Table]:
        return self.selection.tables + ([] if self.predictions is None else [self.predictions])


def read(request: Request, progress: Progress) -> Files:
    options = _options(request, progress)
    # Without dates, the unit only names that of the times.
    unit = request.time_unit if request.start else None
    period = Period.checked(
        options, request.start, request.end, request.plus_one, unit, request.date_order
    )
    inputs = []

    def table(path: str | None, prefix: str, sought: ReadOptions) -> Table | None:
        if path is None:
            return None
        stated: dict[str, Any] = {
            option: request.given.get(prefix + option) for option in READ_OPTIONS
        }
        flag_prefix = "--" + prefix.replace("_", "-")
        sought = dataclasses.replace(sought, flag_prefix=flag_prefix, **stated)
        # Hashing a file takes about as long as parsing it.
        if not request.has_provenance:
            return read_file(path, sought)
        found, record = read_and_record(path, sought)
        inputs.append(record)
        return found

    own, subjects = table(request.file, "", options), table(request.subjects, "subjects_", options)
    assert own is not None
    selection = population.Population(
        request.where, request.paramcd, request.id_column, request.subjects_id, request.drop_missing
    ).select(own, subjects)
    adtte.check_one_parameter(selection.own)
    ids = _ids(request, selection.own)
    adtte.note_flags(selection, [*request.where, request.status or adtte.FLAG])
    separate = table(request.predictions, "predictions_", _options_of_predictions(request, options))
    return Files(selection, ids, separate, period, inputs)


def _options(request: Request, progress: Progress) -> ReadOptions:
    """What is sought in the outcomes' file and in the subjects'."""
    numbers = [adtte.TIME, adtte.FLAG] if request.adtte else [request.time, request.status]
    text = [request.id_column, request.subjects_id, request.start, request.end, *request.where]
    text += [adtte.DESCRIPTION] if request.adtte and request.labels else []
    text += [adtte.SUBJECT] if request.subjects and not request.id_column else []
    for option, column in request.columns:
        is_text = COLUMN_OPTIONS[option] in _columns.TEXT_KINDS
        (text if is_text or (option == "entry" and request.start) else numbers).append(column)
    columns, prefixes = _models.sought(request)

    def bare(names: list[str | None]) -> tuple[str, ...]:
        return tuple(name.removeprefix(OWN).removeprefix(SUBJECTS) for name in names if name)

    return ReadOptions(
        missing=request.missing,
        columns=bare([*numbers, *text, *columns]),
        labels=(*request.labels, *(value for values in request.where.values() for value in values)),
        text_columns=bare(text),
        prefixes=() if request.predictions else prefixes,
        watched=population.WATCHED,
        flag_prefix="--",
        progress=progress,
    )


def _options_of_predictions(request: Request, options: ReadOptions) -> ReadOptions:
    ids = tuple(filter(None, [request.predictions_id or request.id_column]))
    columns, prefixes = _models.sought(request)
    return dataclasses.replace(
        options,
        columns=(*ids, *filter(None, [request.curve_time]), *columns),
        text_columns=ids,
        prefixes=prefixes,
        watched=None,
    )


def _ids(request: Request, table: Table) -> Labels | None:
    """The ids that were named. A subject's several rows must not count as several subjects."""
    named, cluster = request.id_column, request.given.get("cluster", "")
    cluster = cluster.removeprefix(OWN).removeprefix(SUBJECTS)
    linked = {loosely(name) for name in (cluster, request.start_stop and named) if name}

    def checked(column: str) -> Labels:
        if loosely(column) in linked:
            return table.labels(column)
        way = f"are all to count, pass --cluster {column}"
        if "entry" in request.given:
            way = f"follow on from each other, pass --start-stop{f' --id {column}' * (not named)}"
        return join.one_row_each(table, column, f" If a subject's rows {way}.")

    is_other = named is not None and loosely(named) != loosely(adtte.SUBJECT)
    is_linked = named is not None and loosely(named) in linked
    if table.has(adtte.SUBJECT) and (
        named is None or (request.adtte and is_other and not is_linked)
    ):
        checked(adtte.SUBJECT)
        if named is None:
            return None
    ids = None if named is None else checked(named)
    for column in table.distinct_names():
        name = loosely(column)
        is_id = re.fullmatch(population.ID_NAMES, name)
        # Beside the ids that were named, only USUBJID is known to be a subject's.
        is_watched = (is_other and name == loosely(adtte.SUBJECT)) or (named is None and is_id)
        if is_watched and name not in linked and not is_linked:
            _note_repeats(table, column)
    return ids


def _note_repeats(table: Table, column: str) -> None:
    text = missing.blanked(table.column(column).text(), table.options.missing, by_default=True)[0]
    if (repeats := Labels(text).repeats()).any():
        table.cautions[f"repeats {column}"] = (
            f"Column {column!r} of {table.name} repeats an earlier value in "
            f"{counted(int(repeats.sum()), table.row_word)}, yet each row counts as a subject of "
            "its own. If a subject has several rows, choose one with --where."
        )
