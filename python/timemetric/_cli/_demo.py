"""`timemetric demo`: two Cox models of death in the PBC trial, judged on held-out patients."""

import itertools
import os
import shlex
import warnings
from collections.abc import Sequence
from importlib import resources
from pathlib import Path

from timemetric import datasets, models
from timemetric._cli import _console
from timemetric._errors import InputError, UndefinedMetricWarning
from timemetric._outcome import Outcome
from timemetric._report import NULL_MODEL, Report, tables
from timemetric._report.evaluate import evaluate
from timemetric.io._paths import check_target
from timemetric.io._provenance import Provenance
from timemetric.io._writing.html import save_html

_TITLE = "timemetric demo: death in the PBC trial"
_FORMULAS = {"age only": "age", "full": "age + log(bili) + log(albumin) + log(protime) + edema"}
_DEATH, _HORIZON, _THRESHOLD = 2, 1826, 0.2
_ARMS = {1: "D-penicillamine", 2: "placebo"}
_DECLARED = {
    "study": "The Mayo Clinic's trial in primary biliary cholangitis, 1974 to 1984",
    "endpoint": "Death before a liver transplant",
    "population": "Randomised patients with even ids. The models were fitted on the odd ids.",
    "time_unit": "days",
    "validation": "internal",
}
_INTRODUCTION = """\
Death within five years in the Mayo Clinic's trial in primary biliary cholangitis, with
transplant as a competing event. Two cause-specific Cox models are fitted on the patients with
odd ids, and judged on those with even ids.
"""


def run(report_path: str | None, arguments: Sequence[str]) -> None:
    target = _target(report_path)
    pbc = datasets.load_pbc()
    training, held_out = pbc[pbc["id"] % 2 == 1], pbc[pbc["id"] % 2 == 0]
    outcome = Outcome.from_frame(held_out)
    predictions = {
        name: models.predict(models.fit_cox(training, formula), held_out, cause=_DEATH)
        for name, formula in _FORMULAS.items()
    }
    # The report has a note for each undefined value.
    with warnings.catch_warnings(action="ignore", category=UndefinedMetricWarning):
        report = evaluate(
            outcome,
            predictions,
            horizon=_HORIZON,
            cause=_DEATH,
            metrics="complete",
            thresholds=[_THRESHOLD],
            # There are too few cases for the default of 4.
            options={"calibration": {"knots": 3}},
            by=held_out["trt"].map(_ARMS).rename("arm"),
        )
    formulas = "".join(f"  {name + ':':<10}{formula}\n" for name, formula in _FORMULAS.items())
    _console.show(f"{_INTRODUCTION}{formulas}\n{_in_brief(report)}\n")

    with resources.as_file(resources.files(datasets) / "pbc.csv") as data:
        provenance = Provenance.collect(
            inputs=[data],
            options=_FORMULAS | _DECLARED,
            command=shlex.join(["timemetric", *arguments]),
        )
    save_html(
        report,
        target,
        title=_TITLE,
        flow=[("in pbc.csv", len(pbc), 0), ("with an even id", len(held_out), len(training))],
        provenance=provenance,
        outcome=outcome,
        predictions=predictions,
        cause_names={1: "transplant", _DEATH: "death"},
    )
    _console.show(f"\nThe whole report, with plots and each trial arm, is in {target}\n")


def _in_brief(report: Report) -> str:
    """The whole sample's main figures, which fit on one screen."""
    main = tables.main(report)
    between_models = tables.only(main, lambda row: row.model != NULL_MODEL)
    shown = [tables.estimates(main, _HORIZON), tables.differences(between_models, _HORIZON)]
    return tables.laid_out(report, shown, report.notes)


def _target(asked: str | None) -> Path:
    if asked is None:
        numbered = (f"timemetric-demo-{count}.html" for count in itertools.count(2))
        asked = next(filter(_is_free, itertools.chain(["timemetric-demo.html"], numbered)))
    target = check_target(asked)
    if not _is_free(asked):
        raise InputError(
            f"--report must be a new file or an earlier demo report, got {asked}, which is "
            "another file. Choose another name."
        )
    return target


def _is_free(name: str) -> bool:
    """Whether nothing is there, or only a report of the demo."""
    path = Path(name)
    if not (path.exists() or path.is_symlink()):
        return True
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return f"<title>{_TITLE}</title>".encode() in file.read(1000)
