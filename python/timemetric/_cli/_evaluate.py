"""`timemetric evaluate`: read, evaluate, and write."""

import contextlib
import dataclasses
import functools
import itertools
import re
import shlex
import warnings
from collections.abc import Iterable, Sequence

from timemetric._checks.arrays import offence
from timemetric._cli import _console, _study
from timemetric._cli._progress import Display
from timemetric._cli._request import DECLARATIONS, Request
from timemetric._cli._wording import in_options
from timemetric._errors import ExtrapolationWarning, InputError
from timemetric._report import Report
from timemetric._report.evaluate import evaluate
from timemetric.io import _paths
from timemetric.io._provenance import Provenance
from timemetric.io._reading.labels import label_key
from timemetric.io._reading.selection import account

# Where a printed report says that the rest of it is.
_VIEWS = {
    ".to_frame()": "--format csv",
    ".contrasts()": "--format csv --contrasts",
    ".notes": "--format json",
}


def run(request: Request, arguments: Sequence[str]) -> None:
    inputs = list(filter(None, (request.file, request.subjects, request.predictions)))
    targets = [path for path in (request.output, request.report) if path is not None]
    for target in targets:
        _paths.check_target(target, inputs)
    if len(targets) == 2 and _paths.is_same_file(*targets):
        raise InputError(f"--output and --report must be two files, got {targets[0]} for both.")

    display = Display()
    try:
        with display.working("Reading and checking the files"):
            study = _study.load(request, display.counting)
        # The bootstrap shows a bar of its own.
        with contextlib.nullcontext() if request.bootstrap else display.working("Evaluating"):
            report = _evaluate(request, study)
    except InputError as error:
        raise InputError(in_options(str(error))) from None

    # Where the file or the dates gave the unit, no option records it.
    unit = {"time_unit": study.time_unit} if study.time_unit and not request.time_unit else {}

    @functools.cache
    def provenance() -> Provenance:
        return Provenance.collect(
            inputs=study.inputs,
            options=request.recorded() | unit,
            command=shlex.join(["timemetric", *arguments]),
            dropped_subjects=study.dropped,
        )

    # Each writer is loaded only if it is used: a plain table needs neither pandas nor Jinja.
    if request.report is not None:
        with display.working("Writing the report"):
            from timemetric.io._writing.html import save_html

            save_html(
                _with_notes(report, study.notes, report.notes),
                request.report,
                provenance=provenance(),
                outcome=study.outcome,
                predictions=study.predictions,
                cause_names=_cause_names(request.labels),
                time_unit=study.time_unit,
                flow=study.steps,
                **{name: request.given[name] for name in DECLARATIONS if name in request.given},
            )
    # The page has the rows as a table. Only the terminal speaks of options.
    rows = [f"Rows from the file to the analysis: {account(study.steps)}."] * (len(study.steps) > 1)
    own = report.notes if request.output_format == "json" else map(in_options, report.notes)
    report = _with_notes(report, rows, study.notes, own)
    if request.output_format == "csv":
        from timemetric.io._writing.csv import to_csv

        text = to_csv(report, request.contrasts)
    elif request.output_format == "json":
        from timemetric.io._writing.json import to_json

        text = to_json(report, provenance())
    else:
        text = as_table(report)
    if request.output is not None:
        _paths.write_text(request.output, text, inputs)
    else:
        _console.show(text, as_utf8=request.output_format != "table")
    for note in study.reading_notes + (
        list(report.notes) if request.output_format == "csv" else []
    ):
        _console.tell("note", note)
    if request.report is not None:
        _console.tell("report", request.report)


def as_table(report: Report) -> str:
    text = str(report)
    for view, options in _VIEWS.items():
        text = text.replace(f" are in {view}.", f" are in {options}.")
    return text + "\n"


def _evaluate(request: Request, study: _study.Study) -> Report:
    with warnings.catch_warnings(record=True) as caught:
        # The report has a note for each undefined value already.
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", ExtrapolationWarning)
        try:
            report = evaluate(
                study.outcome,
                study.predictions,
                horizon=request.horizons or None,
                cause=_cause(request),
                **request.measures._asdict(),
                strata=study.column("strata"),
                by=study.column("by"),
                folds=study.column("folds"),
                null_model=not request.no_null_model,
                reference=request.reference,
                se=not request.no_se,
                level=request.level,
                bootstrap=request.bootstrap,
                seed=request.seed,
            )
        except TypeError as error:
            # No model is of a kind that any of the metrics can use.
            raise InputError(str(error)) from None
    return _with_notes(report, (str(warning.message) for warning in caught), report.notes)


def _with_notes(report: Report, *notes: Iterable[str]) -> Report:
    return dataclasses.replace(report, notes=tuple(dict.fromkeys(itertools.chain(*notes))))


def _cause(request: Request) -> int | None:
    if request.cause is None:
        return None
    if re.fullmatch(r"\d{1,10}", request.cause):
        return int(request.cause)
    codes = {label_key(label): code for label, code in request.labels.items() if code}
    if label_key(request.cause) not in codes:
        rule = "be a code, or an event's text in --label"
        raise offence("--cause", rule, request.cause, (), "Pass one such as --cause 1.")
    return codes[label_key(request.cause)]


def _cause_names(labels: dict[str, int]) -> dict[int, str]:
    return {
        code: ", ".join(label for label in labels if labels[label] == code)
        for code in labels.values()
    }
