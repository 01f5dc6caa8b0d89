"""Two validations from the STRATOS initiative's guides, beside their published values.

    python -m examples.guides             # Rotterdam and GBSG, which ship with timemetric
    python -m examples.guides FOLDER      # and the competing-risks guide, from your copy

FOLDER holds breast-development.csv and breast-validation.csv: see docs/guides.md.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import timemetric as tm

HORIZON = 5
DAYS_PER_YEAR = 365.25

# For each measure: its function and options, and the value as the guide prints it.
ONE_EVENT = {
    "observed / expected": (tm.observed_expected, {}, "1.017"),
    "calibration slope, Cox": (tm.calibration_slope, {"method": "cox"}, "1.056"),
    "ICI, spline with 3 knots": (tm.calibration, {"smoother": "spline", "knots": 3}, "0.030"),
    "Harrell's C": (tm.concordance, {"method": "harrell"}, "0.65"),
    "Uno's C": (tm.concordance, {}, "0.64"),
    "AUC": (tm.auc, {}, "0.68"),
    "Brier score": (tm.brier_score, {}, "0.22"),
    "scaled Brier score": (tm.scaled_brier_score, {}, "0.10"),
    "net benefit at 23%": (tm.net_benefit, {"threshold": 0.23}, "0.362"),
}
COMPETING_RISKS = {
    "observed / expected": (tm.observed_expected, {}, "0.81 (0.67, 0.97)"),
    "calibration intercept": (tm.calibration_intercept, {}, "-0.15 (-0.36, 0.05)"),
    "calibration slope": (tm.calibration_slope, {}, "1.22 (0.84, 1.60)"),
    "ICI, nearest neighbours": (tm.calibration, {"smoother": "neighbours"}, "0.027 or 0.031"),
    "Wolbers' C": (tm.concordance, {}, "0.71"),
    "AUC": (tm.auc, {}, "0.71 (0.66, 0.77)"),
    "Brier score": (tm.brier_score, {}, "0.09 (0.07, 0.10)"),
    "scaled Brier score": (tm.scaled_brier_score, {}, "0.06"),
    "net benefit at 20%": (tm.net_benefit, {"threshold": 0.2}, "0.014"),
}


def rotterdam_and_gbsg() -> tuple[tm.Outcome, tm.Risk]:
    """GBSG's outcomes, and its five-year risks from a Cox model of the Rotterdam patients."""
    rotterdam, gbsg = tm.datasets.load_rotterdam(), tm.datasets.load_gbsg()
    most_nodes = rotterdam["nodes"].quantile(0.99)

    def prepared(frame: pd.DataFrame, days: pd.Series, event: pd.Series, size: pd.Series):
        years, nodes = days / DAYS_PER_YEAR, frame["nodes"].clip(upper=most_nodes)
        # A restricted cubic spline with knots at 0, 1 and 9.
        low, middle, high = ((nodes - knot).clip(lower=0) ** 3 for knot in (0, 1, 9))
        columns = {
            "time": years.clip(upper=HORIZON),
            "status": (event == 1) & (years <= HORIZON),
            "medium": size == "20-50",
            "large": size == ">50",
            "grade3": frame["grade"] == 3,
            "nodes": nodes,
            "nodes_cubic": (low - middle * 9 / 8 + high / 8) / 9**2,
        }
        return pd.DataFrame(columns).astype(float)

    died_first = (rotterdam["death"] == 1) & (rotterdam["recur"] == 0)
    days = rotterdam["rtime"].mask(died_first, rotterdam[["rtime", "dtime"]].max(axis=1))
    training = prepared(rotterdam, days, rotterdam["recur"] | rotterdam["death"], rotterdam["size"])
    size = pd.cut(gbsg["size"], [0, 20, 50, np.inf], labels=["<=20", "20-50", ">50"])
    validation = prepared(gbsg, gbsg["rfstime"], gbsg["status"], size)
    return validated(training, validation, "medium + large + grade3 + nodes + nodes_cubic")


def breast_cancer(folder: Path) -> tuple[tm.Outcome, tm.Risk]:
    """Recurrence, with death competing, and its risks from cause-specific Cox models."""
    frames = (pd.read_csv(folder / f"breast-{part}.csv") for part in ("development", "validation"))
    return validated(*frames, "age + size + ncat + hr_status")


def validated(
    training: pd.DataFrame, validation: pd.DataFrame, terms: str
) -> tuple[tm.Outcome, tm.Risk]:
    curves = tm.models.predict(tm.models.fit_cox(training, terms), validation, cause=1)
    return tm.Outcome.from_frame(validation), curves.risk(horizon=HORIZON)


def compared(guide: dict, outcome: tm.Outcome, risk: tm.Risk) -> pd.DataFrame:
    """A row for each measure: the published value, and ours with its 95% interval."""
    rows = {}
    for label, (measure, options, published) in guide.items():
        # The guides' smoothers have only bootstrap intervals.
        has_error = "smoother" not in options
        result = measure(outcome, risk, horizon=HORIZON, cause=1, se=has_error, **options)
        rows[label] = (published, result.value, *(result.interval or (np.nan, np.nan)))
    return pd.DataFrame.from_dict(rows, "index", columns=["published", "value", "lower", "upper"])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, help="holds the two breast-*.csv files")
    folder = parser.parse_args(arguments).folder
    tables = {"One kind of event: GBSG": compared(ONE_EVENT, *rotterdam_and_gbsg())}
    if folder is not None:
        try:
            tables["Competing risks"] = compared(COMPETING_RISKS, *breast_cancer(folder))
        except FileNotFoundError as error:
            parser.error(f"{error.filename} does not exist. docs/guides.md says how to make it.")
    for title, table in tables.items():
        print(f"{title}\n{table.to_string(float_format='{:.4f}'.format, na_rep='')}\n")


if __name__ == "__main__":
    main()
