"""From files to an outcome and predictions about the same subjects."""

import gc
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from timemetric._checks.arrays import number
from timemetric._cli import _columns, _design, _files, _models
from timemetric._cli._columns import Taken
from timemetric._cli._models import CURVES, Model
from timemetric._cli._request import Request
from timemetric._cli._rows import Gap, Rows, Subjects
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, Prediction, SurvivalCurves
from timemetric._report import NULL_MODEL
from timemetric.io._provenance import InputFile
from timemetric.io._reading import join
from timemetric.io._reading.arrow import Mask, Positions
from timemetric.io._reading.labels import Labels
from timemetric.io._reading.options import Progress
from timemetric.io._reading.selection import Step
from timemetric.io._reading.table import Table, no_such_column


class Study(NamedTuple):
    outcome: Outcome
    predictions: dict[str, Prediction]
    # Those of COLUMN_OPTIONS that are no part of the outcome: a value for each subject.
    columns: dict[str, Any]
    time_unit: str | None
    # Empty unless an output has a provenance.
    inputs: list[InputFile]
    # The rows from the file to the analysis. The last step has the report's subjects.
    steps: tuple[Step, ...]
    dropped: int
    # What bears on the result, and what was guessed or skipped to find the tables.
    notes: list[str]
    reading_notes: list[str]

    def column(self, option: str) -> Any:
        """The values of an option that names one column; None if it was not given."""
        return self.columns.get(option)


def load(request: Request, progress: Progress) -> Study:
    # Arrow's own allocator would keep much of the files' memory, which the evaluation can use.
    pa.set_memory_pool(pa.system_memory_pool())
    study = _assemble(request, _files.read(request, progress))
    # A table and its loader refer to each other.
    gc.collect(1)
    pa.default_memory_pool().release_unused()
    return study


def _assemble(request: Request, files: _files.Files) -> Study:
    selection, period = files.selection, files.period
    time_unit = _columns.time_unit(request, selection, period)
    columns = [
        _columns.time(request, selection, period),
        _columns.event(request, selection),
        *_columns.further(request, selection, period),
    ]
    if files.ids is not None:
        option = "start_stop" if request.start_stop else "id"
        columns.append(Taken(option, str(request.id_column), selection.own, files.ids))
    own, own_rows = Subjects(selection.own, files.ids), np.arange(len(selection))
    models, other = _take_models(request, files)
    rows = Rows(selection, "rows" if request.start_stop else "subjects")
    hint = "".join(map(_columns.hint_at_na, filter(lambda taken: taken.column, columns)))

    def gaps(columns: list[Taken]) -> list[Gap]:
        return [
            Gap(repr(taken.name), taken.missing, Subjects(taken.table, files.ids), own_rows)
            for taken in columns
        ]

    if request.landmark is not None:
        # Those who are not at risk then need no prediction, nor any other value.
        rows.drop(gaps(_design.follow_up(columns)), "with no missing follow-up")
        rows.dropping(hint, request.drop_missing)
        columns, at_risk = _design.from_landmark(request, columns, rows.kept)
        rows.choose(at_risk, f"at risk at the landmark, {number(request.landmark)}")
    matched = own_rows
    if other is not None:
        matched, problems, spelling = _matched(own, other, rows.kept)
        rows.drop_unmatched(matched >= 0, problems, f"with predictions in {other.table.name}")
        hint = spelling + hint
    places = {model.name: matched if source.is_separate else own_rows for model, source in models}
    of_models = [gap for m, source in models for gap in _gaps(m, source, places[m.name])]
    rows.drop(gaps(columns) + of_models, "with no missing value")
    notes, keep = rows.dropping(hint, request.drop_missing), rows.kept
    for taken in columns:
        if taken.option == "weights" and not isinstance(taken.values, Labels):
            rows.choose(taken.values > 0, "with a weight above 0", if_any=True)

    outcome = _design.outcome(request, columns, keep)
    predictions = {}
    for model, source in models:
        at = places[model.name][keep]
        predictions[model.name] = model.prediction(at, request.interpolation or "step")
        _check_curves(model.name, predictions[model.name], source, at)
    if other is not None and outcome._core.is_start_stop:
        notes += [
            f"{other.table.name} has one prediction for each subject, so {model.name!r} is the "
            "same in all of a subject's rows."
            for model, source in models
            if source.is_separate
        ]
    notes = [f"The time is {period}."] * bool(period) + notes
    if request.time_unit and not period:
        notes.append(f"The time is column {columns[0].name!r}, taken as it stands, in {time_unit}.")
    notes += _design.notes(request, columns, keep)
    notes += [note for taken in columns for note in _columns.group_notes(taken, rows.kept)]
    notes += [caution for table in files.tables for caution in table.cautions.values()]
    notes += _doubts(request, columns[1].kept(keep))
    further = {
        taken.option: taken.subgroups(keep) if taken.option == "by" else taken.kept(keep)
        for taken in columns
        if taken.option not in (*_design.ARGUMENTS, *_design.CENSORING, "id")
    }
    return Study(
        *(outcome, predictions, further, time_unit, files.inputs, rows.steps),
        dropped=rows.dropped + selection.unmatched,
        notes=notes,
        reading_notes=[note for table in files.tables for note in table.notes],
    )


def _take_models(
    request: Request, files: _files.Files
) -> tuple[list[tuple[Model, Subjects]], Subjects | None]:
    """Each model with the subjects that its rows stand for, and the separate file's subjects."""
    other = layout = None
    id_column = request.predictions_id or request.id_column
    if files.predictions is not None and id_column is not None:
        separate = _without_excluded(files.predictions, id_column, request, files)
        if request.curve_time is not None:
            layout = _models.long_layout(separate, id_column, request.curve_time)
        ids = layout.ids if layout else _models.subject_ids(separate, id_column)
        other = Subjects(separate, ids, is_separate=True, one_row_each=layout is None)
    # A column is sought in the separate file first, unless that has several rows to a subject.
    first = [other] if other and other.one_row_each else []
    sources = [*first, *(Subjects(table, files.ids) for table in files.selection.tables)]

    def exists(column: str) -> bool:
        return any(source.table.has(column) for source in first) or files.selection.has(column)

    def locate(columns: list[str]) -> tuple[Subjects, list[str]]:
        if absent := [column for column in columns if not exists(column)]:
            raise no_such_column(absent[0], [source.table for source in sources])
        if first and first[0].table.has(columns[0]):
            return first[0], columns
        tables, names = zip(*map(files.selection.locate, columns), strict=True)
        return Subjects(tables[0], files.ids), list(names)

    models: list[tuple[Model, Subjects]] = []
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


def _matched(own: Subjects, other: Subjects, needed: Mask) -> tuple[Positions, list[str], str]:
    """Each row's place in the separate file, what found no partner, and a hint at why."""
    assert own.ids is not None
    assert other.ids is not None
    places = own.ids.places_in(other.ids)
    # The last place stands for none.
    is_used = np.zeros(len(other.ids) + 1, bool)
    is_used[places] = True
    if is_used[:-1].all() and (places[needed] >= 0).all():
        return places, [], ""
    lacking = own.ids[needed & (places < 0)]
    lacking, spare = lacking[~lacking.repeats()], other.ids[~is_used[:-1]]
    problems = list(join.unmatched(own.table.name, lacking, other.table.name, spare))
    if len(nameless := np.flatnonzero(other.ids.missing)):
        problems.append(f"no id in {other.name(nameless)}")
    return places, problems, join.spelling_hint(lacking, spare)


def _gaps(model: Model, source: Subjects, rows: Positions) -> Iterator[Gap]:
    """The subjects that have a row of predictions, but an empty cell in it."""
    empty = np.isnan(model.values)
    for column in np.flatnonzero(empty.any(axis=0)):
        yield Gap(model.columns[column], empty[rows, column] & (rows >= 0), source, rows)


def _check_curves(name: str, prediction: Prediction, subjects: Subjects, rows: Positions) -> None:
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
