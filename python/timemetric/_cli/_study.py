"""From files to an outcome and predictions about the same subjects."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from timemetric._cli import _columns, _files, _models
from timemetric._cli._models import CURVES, Model
from timemetric._cli._request import Request
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, Prediction, SurvivalCurves
from timemetric._report import NULL_MODEL
from timemetric.io._provenance import InputFile
from timemetric.io._reading import join
from timemetric.io._reading.arrow import Mask, Positions
from timemetric.io._reading.labels import Labels
from timemetric.io._reading.options import Progress
from timemetric.io._reading.selection import Selection, Step, account
from timemetric.io._reading.table import Table, no_such_column

_MOST_PROBLEMS = 6


class Study(NamedTuple):
    outcome: Outcome
    predictions: dict[str, Prediction]
    # For each of COLUMN_OPTIONS that was given, its columns by name: a value for each subject.
    columns: dict[str, dict[str, NDArray[Any]]]
    # Empty unless an output has a provenance.
    inputs: list[InputFile]
    # The rows from the file to the analysis. The last step has the report's subjects.
    steps: tuple[Step, ...]
    dropped: int
    # What bears on the result, and what was guessed or skipped to find the tables.
    notes: list[str]
    reading_notes: list[str]

    def column(self, option: str) -> NDArray[Any] | None:
        """The values of an option that names one column, if it was given."""
        return next(iter(self.columns.get(option, {}).values()), None)


class _Subjects(NamedTuple):
    """The subjects of one file, and what messages call them."""

    table: Table
    ids: Labels | None
    is_separate: bool = False
    one_row_each: bool = True

    def name(self, at: Positions) -> str:
        where, at = self.table.name, np.sort(at)
        if self.one_row_each:
            where = f"{self.table.where(at)} of {where}"
        ids = "" if self.ids is None else join.named((some := self.ids[at])[~some.missing])
        return f"{where} (id {ids})" if ids else where


def load(request: Request, progress: Progress) -> Study:
    # Arrow's own allocator would keep much of the files' memory, which the evaluation can use.
    pa.set_memory_pool(pa.system_memory_pool())
    study = _assemble(request, _files.read(request, progress))
    pa.default_memory_pool().release_unused()
    return study


def _assemble(request: Request, files: _files.Files) -> Study:
    selection = files.selection
    time, status = (
        _columns.time(request, selection, files.period),
        _columns.event(request, selection),
    )
    further = list(_columns.further(request, selection))
    own = _Subjects(selection.own, files.ids)
    models, other = _take_models(request, files)
    own_rows = np.arange(len(selection))
    matched, problems, hint = (own_rows, [], "") if other is None else _matched(own, other)
    rows = {model.name: matched if source.is_separate else own_rows for model, source in models}

    gaps = [
        (repr(taken.name), taken.missing, _Subjects(taken.table, files.ids), own_rows)
        for taken in (time, status, *further)
    ]
    if files.ids is not None:
        gaps.append((repr(request.id_column), files.ids.missing, own, own_rows))
    for model, source in models:
        at = rows[model.name]
        gaps += [(what, empty, source, at) for what, empty in _gaps(model, at)]
    keep = matched >= 0
    for what, empty, source, at in gaps:
        if empty.any():
            problems.append(f"no {what} in {source.name(at[empty])}")
            keep &= ~empty
    hint += "".join(map(_columns.hint_at_na, further))
    notes = _dropping(problems, keep, hint, request.drop_missing)

    columns: dict[str, dict[str, NDArray[Any]]] = {}
    for taken in further:
        columns.setdefault(taken.option, {})[taken.name] = taken.kept(keep)
    codes, weights = status.kept(keep), next(iter(columns.get("weights", {}).values()), None)
    counts = keep.copy()
    counts[keep] = True if weights is None else weights > 0
    steps = _steps(selection, other, matched >= 0, keep, counts)
    notes += [note for taken in further for note in _columns.group_notes(taken, counts)]
    declared = {code for code in request.labels.values() if code} or None
    outcome = Outcome(time.kept(keep), codes, weights, causes=declared)
    predictions = {model.name: model.prediction(rows[model.name][keep]) for model, _ in models}
    for model, source in models:
        _check_curves(model.name, predictions[model.name], source, rows[model.name][keep])
    first = [f"Rows from the file to the analysis: {account(steps)}."] if len(steps) > 1 else []
    first += [f"The time is {files.period}."] if files.period else []
    cautions = [caution for table in files.tables for caution in table.cautions.values()]
    notes = [*first, *notes, *cautions, *_doubts(request, codes)]
    reading_notes = [note for table in files.tables for note in table.notes]
    dropped = int((~keep).sum()) + selection.unmatched
    return Study(outcome, predictions, columns, files.inputs, steps, dropped, notes, reading_notes)


def _steps(
    selection: Selection, other: _Subjects | None, matched: Mask, keep: Mask, counts: Mask
) -> tuple[Step, ...]:
    if other is not None and (len(selection.steps) > 1 or not keep.all()):
        selection = selection.keep(matched, f"with predictions in {other.table.name}")
    if not keep[matched].all():
        selection = selection.keep(keep[matched], "with no missing value")
    if not counts[keep].all():
        selection = selection.keep(counts[keep], "with a weight above 0")
    return selection.steps


def _take_models(
    request: Request, files: _files.Files
) -> tuple[list[tuple[Model, _Subjects]], _Subjects | None]:
    """Each model with the subjects that its rows stand for, and the separate file's subjects."""
    other = layout = None
    id_column = request.predictions_id or request.id_column
    if files.predictions is not None and id_column is not None:
        separate = _without_excluded(files.predictions, id_column, request, files)
        if request.curve_time is not None:
            layout = _models.long_layout(separate, id_column, request.curve_time)
        ids = layout.ids if layout else _models.subject_ids(separate, id_column)
        other = _Subjects(separate, ids, is_separate=True, one_row_each=layout is None)
    # A column is sought in the separate file first, unless that has several rows to a subject.
    first = [other] if other and other.one_row_each else []
    sources = [*first, *(_Subjects(table, files.ids) for table in files.selection.tables)]

    def exists(column: str) -> bool:
        return any(source.table.has(column) for source in first) or files.selection.has(column)

    def locate(columns: list[str]) -> tuple[_Subjects, list[str]]:
        if absent := [column for column in columns if not exists(column)]:
            raise no_such_column(absent[0], [source.table for source in sources])
        if first and first[0].table.has(columns[0]):
            return first[0], columns
        tables, names = zip(*map(files.selection.locate, columns), strict=True)
        return _Subjects(tables[0], files.ids), list(names)

    models: list[tuple[Model, _Subjects]] = []
    for kind, text in request.models:
        if kind not in CURVES:
            name, columns = _models.named_columns(text, exists)
            source, columns = locate(columns)
            model = _models.summary(source.table, kind, name, columns, len(request.horizons))
        elif layout and other:
            source, model = other, _models.long_curves(other.table, kind, text, layout)
        else:
            source = next((s for s in sources if _models.has_curves(s.table, text)), sources[0])
            model = _models.wide_curves(source.table, kind, text)
        if model.name in [NULL_MODEL, *(earlier.name for earlier, _ in models)]:
            raise InputError(
                f"each model must have a name of its own, got {model.name!r} twice. Rename one, "
                "as in --risk NAME=COL."
            )
        models.append((model, source))
    return models, other


def _without_excluded(table: Table, id_column: str, request: Request, files: _files.Files) -> Table:
    """The predictions for subjects whom a filter has left out are neither needed nor amiss."""
    selection = files.selection
    if files.ids is None or request.id_column is None or len(selection.steps) == 1:
        return table
    ids = table.labels(id_column)
    is_known = ids.places_in(selection.own.whole().labels(request.id_column)) >= 0
    if selection.subject_ids is not None:
        is_known |= ids.places_in(selection.subject_ids) >= 0
    return table.take(~is_known | (ids.places_in(files.ids) >= 0))


def _matched(own: _Subjects, other: _Subjects) -> tuple[Positions, list[str], str]:
    """Each subject's place in the separate file, what found no partner, and a hint at why."""
    assert own.ids is not None
    assert other.ids is not None
    places = own.ids.places_in(other.ids)
    if len(places) == len(other.ids) and (places >= 0).all():
        return places, [], ""
    problems = list(join.unmatched(own.table.name, own.ids, other.table.name, other.ids))
    if len(nameless := np.flatnonzero(other.ids.missing)):
        problems.append(f"no id in {other.name(nameless)}")
    return places, problems, join.spelling_hint(own.ids, other.ids)


def _gaps(model: Model, rows: Positions) -> Iterator[tuple[str, Mask]]:
    """The subjects that have a row of predictions, but an empty cell in it."""
    empty = np.isnan(model.values)
    for column in np.flatnonzero(empty.any(axis=0)):
        yield model.columns[column], empty[rows, column] & (rows >= 0)


def _dropping(problems: list[str], keep: Mask, hint: str, allowed: bool) -> list[str]:
    """The note that counts what is dropped, if the user asked for that."""
    if not problems:
        return []
    listed = "; ".join(problems[:_MOST_PROBLEMS])
    if len(problems) > _MOST_PROBLEMS:
        listed += f"; and gaps in {len(problems) - _MOST_PROBLEMS:,} more columns"
    if not keep.any():
        raise InputError(
            f"some subject must have every value, got {listed}. {hint}Check the files."
        )
    if not allowed:
        raise InputError(
            f"no value may be missing, got {listed}. {hint}Fill them in, or pass --drop-missing "
            "to leave those subjects out and have the report count them; that biases the result "
            "unless the values are missing by chance."
        )
    count = f"{(~keep).sum():,} of {len(keep):,} subjects"
    return [f"Dropped for missing values: {count}. The files had {listed}. {hint}".strip()]


def _check_curves(name: str, prediction: Prediction, subjects: _Subjects, rows: Positions) -> None:
    """Curves are checked as they are read. Here the model and the subject can still be named."""
    if isinstance(prediction, (IncidenceCurves, SurvivalCurves)):
        try:
            prediction.risk(horizon=prediction.times[0])
        except InputError as error:
            message = re.sub(
                r"at row (\d+)", lambda at: f"in {subjects.name(rows[[int(at[1])]])}", str(error)
            )
            message = message.partition(" If the matrix is transposed")[0]
            raise InputError(f"the curves {name!r} {message.removeprefix('values ')}") from None


def _doubts(request: Request, status: NDArray[Any]) -> Iterator[str]:
    if not request.labels and request.cause and (status.min(), status.max()) == (1, 2):
        yield (
            "No subject is censored, so statuses 1 and 2 are both taken as events. If 1 means "
            "censored, as R allows, pass --label 1=0 --label 2=2."
        )
