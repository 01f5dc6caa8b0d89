"""Under each study design: the bias with and without it, and how often the 95% intervals cover."""

import functools
import warnings
from typing import Any

import numpy as np

import timemetric as tm
from studies import common
from studies.scenarios import Floats, incidence
from studies.two_phase import draw_controls

REPLICATES, SIZE, HORIZON, EFFECT = 2000, 900, 0.5, 0.8
METRICS = {
    "pseudo_r2": "pseudo R²",
    "concordance": "C",
    "auc": "AUC",
    "brier_score": "Brier",
    "observed_expected": "O/E",
    "calibration_slope": "slope",
    "net_benefit": "net benefit",
}
DESIGNS = (
    *("delayed entry", "30 clusters", "150 clusters", "Cox censoring", "censoring strata"),
    *("G from training", "case-cohort", "nested case-control"),
)
TIMES = HORIZON * np.linspace(0, 1, 9)[1:]


def follow(
    rng: np.random.Generator, log_hazard: Floats, censoring: Any, entry: Any = 0
) -> tuple[Floats, Floats]:
    """Cause 2 has the hazard 0.5. Censoring starts at the entry."""
    times = rng.exponential(size=(3, len(log_hazard)))
    times = np.array([entry + times[0] / censoring, times[1] / np.exp(log_hazard), times[2] / 0.5])
    return times.min(axis=0), times.argmin(axis=0)


def drawn(rng: np.random.Generator, design: str) -> tuple[tm.Outcome, Floats]:
    """An outcome with its design, and each subject's true log hazard."""
    size = SIZE * {"delayed entry": 2, "case-cohort": 3, "nested case-control": 3}.get(design, 1)
    x, shift = rng.normal(size=size), _shift(design)
    if design.endswith("clusters"):
        # Centres differ in their subjects, and in a way that the model does not see.
        count = int(design.split()[0])
        centre, (seen, unseen) = np.arange(size) % count, rng.normal(size=(2, count))
        known = EFFECT * (0.8 * x + 0.6 * seen[centre])
        return tm.Outcome(*follow(rng, known + 0.4 * unseen[centre], 1), clusters=centre), known
    known = EFFECT * x + shift
    if design == "delayed entry":
        entry = rng.uniform(0, 2 * HORIZON, size) * (rng.random(size) < 0.7)
        time, status = follow(rng, known, 1, entry)
        seen = time > entry
        return tm.Outcome(time[seen], status[seen], entry=entry[seen]), known[seen]
    if design in ("Cox censoring", "censoring strata"):
        z = x if design == "Cox censoring" else np.sign(x)
        model = tm.Censoring.cox(z) if design == "Cox censoring" else tm.Censoring.within_strata(z)
        return tm.Outcome(*follow(rng, known, np.exp(0.6 * z)), censoring=model), known
    cohort = tm.Outcome(*follow(rng, known, 1 if shift == 0 else 3))
    if design == "G from training":
        model = tm.Censoring.from_training(
            tm.Outcome(*follow(rng, EFFECT * rng.normal(size=size), 1))
        )
        return tm.Outcome(cohort.time, cohort.status, censoring=model), known
    if design == "case-cohort":
        outcome, rows = tm.case_cohort_sample(cohort, rng.permutation(size) < size // 4, cause=1)
    else:
        outcome, rows = tm.nested_case_control_sample(
            cohort, draw_controls(cohort, rng), controls=2, cause=1
        )
    return outcome, known[rows]


def _shift(design: str) -> float:
    """Two-phase samples are for rare events."""
    return -1.2 if "case" in design else 0


def scored(outcome: tm.Outcome, log_hazard: Floats, se: bool = True) -> Floats:
    """(metrics, the value and its limits)."""
    curves = tm.IncidenceCurves(incidence(log_hazard, TIMES), TIMES, interpolation="linear")
    options = {"horizon": HORIZON, "cause": 1, "thresholds": 0.2, "null_model": False, "se": se}
    with warnings.catch_warnings(action="ignore", category=tm.UndefinedMetricWarning):
        rows = tm.evaluate(outcome, curves, metrics=list(METRICS), **options)._estimates
    return np.array([(row.value, row.lower, row.upper) for row in rows if row.metric in METRICS])


def truth(design: str) -> Floats:
    """Of a large population that is followed from 0, with no censoring."""
    rng = np.random.default_rng(common.SEED)
    known, unseen = rng.normal(size=(2, common.POPULATION // 2))
    known = EFFECT * known + _shift(design)
    outcome = tm.Outcome(*follow(rng, known + 0.4 * unseen * design.endswith("clusters"), 1e-9))
    return scored(outcome, known, se=False)[:, 0]


def both_ways(rng: np.random.Generator, design: str) -> list[Floats]:
    outcome, known = drawn(rng, design)
    return [scored(each, known) for each in (outcome, tm.Outcome(outcome.time, outcome.status))]


def main() -> None:
    columns = ("true pseudo R²", "mean estimate", *METRICS.values())
    common.heading("% covered with the design (and ignoring it)", "design", *columns)
    for design in DESIGNS:
        true = truth(design)
        found = common.replicates(functools.partial(both_ways, design=design), REPLICATES)
        value, lower, upper = np.moveaxis(found, -1, 0)
        covered, mean = 100 * np.mean((lower <= true) & (true <= upper), axis=0), value.mean(axis=0)
        cells = (f"{own:.1f} ({naive:.0f})" for own, naive in covered.T)
        common.row(design, f"{true[0]:.3f}", f"{mean[0, 0]:.3f} ({mean[1, 0]:.3f})", *cells)
