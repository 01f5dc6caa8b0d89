"""A report as one HTML file that needs nothing else, and prints well."""

from collections.abc import Iterator, Mapping

from timemetric._checks.arrays import number
from timemetric._errors import InputError
from timemetric._metrics import METRICS
from timemetric._outcome import Outcome
from timemetric._predictions import Prediction
from timemetric._report import Report
from timemetric._report import notes as _notes
from timemetric._report import tables as _tables
from timemetric.io._paths import FilePath, check_target, write_text
from timemetric.io._provenance import Provenance, input_paths
from timemetric.io._writing import explanations
from timemetric.io._writing.pages import environment

# As many as fit across a printed page.
_MODELS_PER_TABLE = 4


def save_html(
    report: Report,
    path: FilePath,
    *,
    title: str = "Accuracy of time-to-event predictions",
    provenance: Provenance | None = None,
    outcome: Outcome | None = None,
    predictions: Mapping[str, Prediction] | None = None,
    cause_names: Mapping[int, str] | None = None,
) -> None:
    """Write the cohort, estimates, contrasts, plots, methods and provenance as one page.

    The file is written atomically, and never over an input of `provenance`.

    Args:
        report: What `evaluate` returned.
        path: Where to write.
        title: The page's heading.
        provenance: The inputs and options to record. The default has the time and the software.
        outcome: With `predictions`, what `evaluate` was given. They add the plots that need
            subjects' values: calibration and ROC curves.
        predictions: See `outcome`.
        cause_names: A name for each status, such as `{0: "alive", 1: "death"}`.
    """
    # matplotlib takes a second to load, which reading a file should not cost.
    from timemetric.io._writing import figures as _figures

    check_target(path, input_paths(provenance))
    if (outcome is None) != (predictions is None):
        raise InputError("outcome and predictions must be given together, got one. Add the other.")
    provenance = provenance or Provenance.collect()
    metrics = explanations.metric_names(report)
    routine = set(_notes.about_the_method(report.settings, report.details, metrics))
    routine.update(note for note in report.notes if " is left out for " in note)
    page = environment().get_template("report.html")
    text = page.render(
        title=title,
        report=report,
        provenance=provenance,
        summary=_tables.summary(report),
        warnings=[note for note in report.notes if note not in routine],
        notes=[note for note in report.notes if note in routine],
        cause_names=cause_names or {},
        tables=list(_narrow_tables(report)),
        figures=_figures.of_report(report, outcome, predictions),
        readings=[(METRICS[m].label, text) for m, text in explanations.readings(report).items()],
        methods=explanations.methods(report),
        number=number,
    )
    write_text(path, text, input_paths(provenance))


def _narrow_tables(report: Report) -> Iterator[_tables.Table]:
    for title, header, rows in _tables.tables(report, _tables.model_names(report)):
        for start in range(1, len(header), _MODELS_PER_TABLE):
            shown, *body = ([r[0], *r[start : start + _MODELS_PER_TABLE]] for r in [header, *rows])
            yield _tables.Table(title if start == 1 else f"{title} (continued)", shown, body)
