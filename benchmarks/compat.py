"""The drop-in evaluator for competing risks, beside the R package where that is installed."""

import functools
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import timemetric as tm
from benchmarks import data, harness
from timemetric import compat

# Timed inside R, so that neither its start nor the reading of the files counts.
_IN_R = """
d <- read.csv("subjects.csv"); cif <- as.matrix(read.csv("cif.csv", header = FALSE))
seconds <- system.time(
  table <- PAmeasures::pa_survival_eval_cr(cif[, -1], d$time, cif[, 1], d$status))[["elapsed"]]
cat("\\n", seconds, table$Value)
"""


def evaluation(size: int) -> Callable[[], Any]:
    subjects = data.subjects(size)
    values, times = subjects.curves()
    arguments = (values.T / 2, subjects.time, times, subjects.status)
    return functools.partial(compat.pa_survival_eval_cr, *arguments)


def in_r(call: Any) -> list[float] | None:
    """R's seconds and then its values; None without the package."""
    probe = ["Rscript", "-e", "library(PAmeasures)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    cif, time, times, status = call.args
    with tempfile.TemporaryDirectory() as folder:
        save = functools.partial(np.savetxt, delimiter=",", comments="")
        save(Path(folder, "subjects.csv"), np.column_stack([time, status]), header="time,status")
        save(Path(folder, "cif.csv"), np.column_stack([times, cif]))
        printed = subprocess.check_output(["Rscript", "-e", _IN_R], cwd=folder, text=True)
    return [float(word) for word in printed.splitlines()[-1].split()]


def main() -> None:
    harness.heading("pa_survival_eval_cr with default metrics and 100 times")
    call, million = evaluation(5000), data.subjects(10**6).time
    ours, sort = harness.race(call, lambda: np.argsort(million))
    harness.at_most("5,000 subjects", ours, "np.argsort of 1e6", sort, 1.4)
    if (theirs := in_r(call)) is None:
        harness.row("5,000 subjects", "", "PAmeasures is not installed", "", "")
    else:
        harness.check_equal(call()["Value"], theirs[1:])
        harness.faster("5,000 subjects", ours, "PAmeasures", theirs[0], 1000)
    for size in (10_000, 100_000):
        (seconds,) = harness.race(evaluation(size))
        memory = f"{harness.extra_bytes(evaluation, size) / size:,.0f} extra bytes a subject"
        harness.row(f"{size:,} subjects", harness.duration(seconds), "", memory, "linear memory")

    harness.heading("calibration")
    for causes in (1, 2):
        for size in (10**5, 10**6):
            subjects = data.subjects(size, causes)
            outcome = tm.Outcome(subjects.time, subjects.status)
            risk = tm.Risk(subjects.risks(np.array([data.HORIZON]))[:, 0] / causes)
            fit = functools.partial(tm.calibration, outcome, risk, horizon=data.HORIZON, cause=1)
            (seconds,) = harness.race(fit, seconds=0, least=1)
            kind = "one event" if causes == 1 else "competing risks"
            harness.row(f"{kind}, {size:,} subjects", harness.duration(seconds), "", "", "")
