"""`timemetric evaluate`: read, evaluate, and write."""

import contextlib
import dataclasses
import functools
import re
import shlex
import warnings
from collections.abc import Sequence

from timemetric._checks.arrays import offence
from timemetric._cli import _console, _study
from timemetric._cli._progress import Display
from timemetric._cli._request import Request
from timemetric._errors import ExtrapolationWarning, InputError
from timemetric._report import Report
from timemetric._report.evaluate import evaluate
from timemetric.io import _paths
from timemetric.io._provenance import Provenance
from timemetric.io._reading.labels import label_key

# The library's messages speak of its Python arguments.
_IN_OPTIONS = (
    (r"^(cause|horizon|level|bootstrap|seed|reference|weights)(?= must )", r"--\1"),
    (r"\b(cause|level|bootstrap|seed)=", r"--\1 "),
    (r"\bPass an int\b", "Pass a whole number"),
    (r"pass status - 1", "pass --label 1=0 --label 2=1"),
    (r"pass status > 0", "give them one code with --label"),
    (r"; if this sample merely lacks it, .*", "."),
    (r"\bIncidenceCurves\b", "--incidence-curves"),
    (r"\bSurvivalCurves\b", "--survival-curves"),
    (r"\bMeanTime\b", "--mean-time"),
    (r"\bRiskScore\b", "--score"),
    (r"(?<= )Risk(?=[ ,.])", "--risk"),
    (r'weighting="event"', "--weighting event"),
)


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
        raise InputError(_in_options(str(error))) from None

    @functools.cache
    def provenance() -> Provenance:
        return Provenance.collect(
            inputs=study.inputs,
            options=request.recorded(),
            command=shlex.join(["timemetric", *arguments]),
            dropped_subjects=study.dropped,
        )

    # Each writer is loaded only if it is used: a plain table needs neither pandas nor Jinja.
    if request.report is not None:
        with display.working("Writing the report"):
            from timemetric.io._writing.html import save_html

            save_html(
                report,
                request.report,
                provenance=provenance(),
                outcome=study.outcome,
                predictions=study.predictions,
                cause_names=_cause_names(request.labels),
            )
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
    text = str(report).replace(" are in .to_frame().", " are in --format csv.")
    return text.replace(" are in .notes.", " are in --format json.") + "\n"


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
                metrics=request.metrics,
                weighting=request.weighting,
                method=request.method,
                strata=study.column("strata"),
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
    own = [_in_options(note) if " is left out for " in note else note for note in report.notes]
    notes = [*study.notes, *(str(warning.message) for warning in caught), *own]
    return dataclasses.replace(report, notes=tuple(dict.fromkeys(notes)))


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


def _in_options(message: str) -> str:
    """Reword all but what stands in quotes, which is the user's."""
    pieces = re.split(r"((?<!\w)'[^']*')", message)
    for pattern, option in _IN_OPTIONS:
        pieces[::2] = [re.sub(pattern, option, piece) for piece in pieces[::2]]
    return "".join(pieces)
