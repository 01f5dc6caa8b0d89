"""From files to an outcome and predictions about the same subjects."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from timemetric._checks.text import listing
from timemetric._cli import _models
from timemetric._cli._models import CURVES, Model
from timemetric._cli._request import READ_OPTIONS, Request
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, Prediction, SurvivalCurves
from timemetric._report import NULL_MODEL
from timemetric.io._provenance import InputFile
from timemetric.io._reading import adtte as _adtte
from timemetric.io._reading import join
from timemetric.io._reading import status as _status
from timemetric.io._reading.options import ReadOptions
from timemetric.io._reading.read import read_file
from timemetric.io._reading.table import MOST_NAMED, Labels, Mask, Positions, Table

_MOST_PROBLEMS = 6


class Study(NamedTuple):
    outcome: Outcome
    predictions: dict[str, Prediction]
    strata: Labels | None
    inputs: list[InputFile]
    dropped: int
    notes: list[str]


class _Subjects(NamedTuple):
    """The subjects of one file, and what messages call them."""

    table: Table
    ids: Labels | None
    one_row_each: bool = True

    def name(self, at: Positions) -> str:
        where = self.table.name
        if self.one_row_each:
            where = f"{self.table.where(np.sort(at))} of {where}"
        ids = [] if self.ids is None else [i for i in self.ids[np.sort(at)] if i is not None]
        return f"{where} (id {listing(ids, MOST_NAMED)})" if ids else where


def load(request: Request) -> Study:
    table, separate, inputs = _read(request)
    columns = _outcome_columns(request, table)
    own = _Subjects(table, columns["id"][1] if "id" in columns else None)
    models, other = _take_models(request, own, separate)
    own_rows = np.arange(len(table))
    matched, problems, hint = (own_rows, [], "") if other is None else _matched(own, other)
    rows = {model.name: own_rows if source is own else matched for model, source in models}

    keep = matched >= 0
    gaps = [(repr(name), pd.isna(values), own, own_rows) for name, values in columns.values()]
    for model, source in models:
        at = rows[model.name]
        gaps += [(what, empty, source, at) for what, empty in _gaps(model, at)]
    for what, empty, source, at in gaps:
        if empty.any():
            problems.append(f"no {what} in {source.name(at[empty])}")
            keep &= ~empty
    notes = _dropping(problems, keep, hint, request.drop_missing)

    kept = {role: values[keep] for role, (_, values) in columns.items()}
    declared = {code for code in request.labels.values() if code} or None
    outcome = Outcome(kept["time"], kept["status"], kept.get("weights"), causes=declared)
    predictions = {model.name: model.prediction(rows[model.name][keep]) for model, _ in models}
    for model, source in models:
        _check_curves(model.name, predictions[model.name], source, rows[model.name][keep])
    notes += _doubts(request, kept["status"])
    return Study(outcome, predictions, kept.get("strata"), inputs, int((~keep).sum()), notes)


def _read(request: Request) -> tuple[Table, Table | None, list[InputFile]]:
    def options(prefix: str, wanted: Sequence[str | None]) -> ReadOptions:
        stated = {option: request.given.get(prefix + option) for option in READ_OPTIONS}
        return ReadOptions(
            **stated,
            columns=tuple(filter(None, wanted)),
            labels=tuple(request.labels),
            flag_prefix="--" + prefix.replace("_", "-"),
        )

    outcome = [_adtte.TIME, _adtte.FLAG] if request.adtte else [request.time, request.status]
    outcome += [request.id_column, request.weights, request.strata]
    predicted = [
        column
        for kind, text in request.models
        if kind not in CURVES or request.curve_time
        for column in re.split("[=,]", text)
    ]
    wanted = outcome if request.predictions else outcome + predicted
    table, record = read_file(request.file, options("", wanted))
    if request.adtte:
        table = _adtte.one_parameter(table, request.paramcd, "--paramcd")
    if request.predictions is None:
        return table, None, [record]
    wanted = [request.predictions_id or request.id_column, request.curve_time, *predicted]
    separate, other = read_file(request.predictions, options("predictions_", wanted))
    return table, separate, [record, other]


def _outcome_columns(request: Request, table: Table) -> dict[str, tuple[str, Any]]:
    """For each role, the column's name and its values, of which some may be missing."""
    time, status = request.time or _adtte.TIME, request.status or _adtte.FLAG
    columns: dict[str, tuple[str, Any]] = {"time": (time, _status.times(table, time))}
    if request.adtte:
        name = f"{status} or {_adtte.DESCRIPTION}" if request.labels else status
        columns["status"] = (name, _adtte.status(table, request.labels, "--label"))
    elif request.labels:
        columns["status"] = (status, _status.decoded(table, status, request.labels, "--label"))
    elif status.upper() == _adtte.FLAG:
        raise InputError(
            f"--status must have 0 for censored, got {status!r}, where 0 is an event. Pass --adtte "
            "in place of --time and --status, or state the codes: --label 0=1 --label 1=0."
        )
    else:
        rule = "be 0 (censored) or a positive whole number (the cause)"
        remedy = "Give each value's code, as in --label alive=0 --label death=1."
        columns["status"] = (status, _status.codes(table, status, rule, remedy))
    if request.weights is not None:
        weights = table.numbers(request.weights)
        table.require(request.weights, ~(weights < 0), "not be negative", "0 leaves a subject out.")
        columns["weights"] = (request.weights, weights)
    if request.strata is not None:
        columns["strata"] = (request.strata, table.labels(request.strata))
    if request.id_column is not None:
        columns["id"] = (request.id_column, join.unique_ids(table, request.id_column))
    return columns


def _take_models(
    request: Request, own: _Subjects, separate: Table | None
) -> tuple[list[tuple[Model, _Subjects]], _Subjects | None]:
    """Each model with the subjects that its rows stand for, and the separate file's subjects."""
    other = layout = None
    id_column = request.predictions_id or request.id_column
    if separate is not None and id_column is not None:
        if request.curve_time is not None:
            layout = _models.long_layout(separate, id_column, request.curve_time)
        ids = layout.ids if layout else _models.subject_ids(separate, id_column)
        other = _Subjects(separate, ids, one_row_each=layout is None)
    # A column is sought in the separate file first, unless that has several rows to a subject.
    sources = [other, own] if other and other.one_row_each else [own]
    models: list[tuple[Model, _Subjects]] = []
    for kind, text in request.models:
        if kind not in CURVES:
            name, columns = _models.named_columns(text, *(source.table for source in sources))
            source = next((s for s in sources if s.table.has(columns[0])), sources[0])
            model = _models.summary(source.table, kind, name, columns, len(request.horizons))
        elif layout and other:
            source, model = other, _models.long_curves(other.table, kind, text, layout)
        else:
            source, model = sources[0], _models.wide_curves(sources[0].table, kind, text)
        if model.name in [NULL_MODEL, *(earlier.name for earlier, _ in models)]:
            raise InputError(
                f"each model must have a name of its own, got {model.name!r} twice. Rename one, "
                "as in --risk NAME=COL."
            )
        models.append((model, source))
    return models, other


def _matched(own: _Subjects, other: _Subjects) -> tuple[Positions, list[str], str]:
    """Each subject's place in the separate file, what found no partner, and a hint at why."""
    assert own.ids is not None
    assert other.ids is not None
    places = join.match(own.ids, other.ids)
    if len(places) == len(other.ids) and (places >= 0).all():
        return places, [], ""
    problems = list(join.unmatched(own.table.name, own.ids, other.table.name, other.ids))
    if len(nameless := np.flatnonzero(pd.isna(other.ids))):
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
            "to leave those subjects out and have the report count them."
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
    if not request.labels and request.cause and np.unique(status).tolist() == [1, 2]:
        yield (
            "No subject is censored, so statuses 1 and 2 are both taken as events. If 1 means "
            "censored, as R allows, pass --label 1=0 --label 2=2."
        )
