"""The Framingham Heart Study: hypertension, with death competing. The user supplies the data."""

from pathlib import Path

import pandas as pd

import timemetric as tm
from examples.paper import columns, comparison
from examples.paper.settings import Run

CAUSES = {1: "hypertension", 2: "death"}
FOLLOW_UP = ["RANDID", "TIME", "DEATH", "TIMEDTH", "HYPERTEN", "TIMEHYP"]
COVARIATES = [
    "SEX",
    "AGE",
    "TOTCHOL",
    "SYSBP",
    "DIABP",
    "CURSMOKE",
    "CIGPDAY",
    "BMI",
    "DIABETES",
    "HEARTRTE",
    "GLUCOSE",
    "educ",
]


def read(path: Path) -> pd.DataFrame:
    """Each person from their last complete exam before the end, given a row for each exam."""
    table = tm.io.read_table(path, columns=FOLLOW_UP + COVARIATES)
    exams = pd.DataFrame(
        {
            name: columns.numbers(path, table[name], may_be_missing=name in COVARIATES)
            for name in table
        }
    )
    for name in ("DEATH", "HYPERTEN"):
        columns.require(path, table[name], exams[name].isin([0, 1]), "be 0 or 1")
    end = exams[["TIMEDTH", "TIMEHYP"]].min(axis=1)
    status = (2 * exams["DEATH"]).where(end == exams["TIMEDTH"], exams["HYPERTEN"])
    exams = exams.assign(time=end - exams["TIME"], status=status.astype(int))
    # Hypertension at baseline has TIMEHYP 0, so those people have no exam before the end.
    usable = exams[exams["time"] > 0].dropna()
    last = usable.sort_values(["RANDID", "TIME"]).drop_duplicates("RANDID", keep="last")
    columns.require_causes(path, last["status"], CAUSES)
    return last[["time", "status", *COVARIATES]].reset_index(drop=True)


def reproduce(run: Run, cohort: pd.DataFrame) -> None:
    reduced = ["SEX", "TOTCHOL", "AGE"]
    study = comparison.Study("framingham", "Framingham", cohort, reduced, CAUSES, 5475)
    comparison.reproduce(run, study)
