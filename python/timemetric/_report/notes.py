"""What a reader of a report must know before trusting its numbers."""

import math
from collections.abc import Container, Iterator, Sequence

from timemetric._checks.arrays import number
from timemetric._checks.labels import Codes, straddler
from timemetric._checks.text import listing
from timemetric._outcome import Outcome
from timemetric._report.comparison import Found, Sample
from timemetric._report.records import Cohort, Details, Settings

FEW_SUBJECTS = 10
EXTREME_WEIGHT = 10.0
# The cases that a very strong model needs, for these to keep their level.
_CASES_NEEDED = {
    "l2": 200,
    "l2_point": 100,
    "calibration_intercept": 100,
    "calibration_slope": 100,
    "e50": 200,
}
_CASES_TO_RESAMPLE = 100
# Signs that numbers are not what their maker meant.
_SIGNS = {
    "reversed": "The predictions of {} look reversed: earlier events have lower risks. Check that "
    "no survival or time was given as a risk. R² does not see the direction, so it can beat the "
    "null model all the same.",
    "coarse": "The curves of {} have few steps, so their risks lag between them: mean times run "
    "long, which lowers L², and cases tie in Antolini's C. Give a finer grid, or "
    'interpolation="linear".',
    "unrestricted": "Some mean times of {} are negative or past the horizon, which lowers L². "
    "Check that they are restricted to the same horizon.",
    "falling": "Most risks of {} are lower at the last horizon than at the first. Check that the "
    "columns are in the order of the horizons.",
}


def about_the_thresholds(metrics: Sequence[str] | str, thresholds: object) -> list[str]:
    if thresholds is None and "complete" in ([metrics] if isinstance(metrics, str) else metrics):
        return [
            "Clinical usefulness is left out for want of thresholds: give the risks at which you "
            "would act."
        ]
    return []


def about_the_data(sample: Sample, cohort: Cohort, smallest_risk_set: int | None) -> Iterator[str]:
    outcome, uncertainty = sample.outcome, sample.uncertainty
    for horizon, at_risk, cases, largest_weight in cohort.follow_up:
        if at_risk < FEW_SUBJECTS:
            yield (
                f"Few subjects are at risk at horizon {number(horizon)} ({at_risk}), so its "
                "estimates are unstable. An earlier horizon is safer."
            )
        if 0 < cases < FEW_SUBJECTS:
            yield (
                f"Few cases occur by horizon {number(horizon)} ({cases}), so its intervals are "
                "rough."
            )
        elif uncertainty.replicates and 0 < cases < _CASES_TO_RESAMPLE:
            yield (
                f"With {cases} cases by horizon {number(horizon)}, bootstrap intervals can be too "
                "short. Analytic ones, where there are any, keep their level better."
            )
        if EXTREME_WEIGHT < largest_weight < math.inf:
            remedy = "A later landmark or an earlier" if smallest_risk_set else "An earlier"
            yield (
                f"Censoring weights are extreme at horizon {number(horizon)}: one subject stands "
                f"for {largest_weight:,.1f}. {remedy} horizon is safer."
            )
    if smallest_risk_set is not None and smallest_risk_set < 2 * FEW_SUBJECTS:
        yield (
            f"An early event has a small risk set ({smallest_risk_set}), so it weighs heavily on "
            "every estimate. Starting from a later landmark is safer."
        )
    degrees = outcome._core.degrees_of_freedom
    if degrees is not None and (uncertainty.analytic or uncertainty.replicates):
        yield (
            f"With {outcome._core.cluster_count:,} clusters, intervals and tests have a "
            f"small-sample correction: Student's t on {degrees:.3g} degrees of freedom."
        )


def about_the_predictions(found: Found) -> Iterator[str]:
    for doubt, note in _SIGNS.items():
        if doubt in found.doubts:
            yield note.format(listing(found.doubts[doubt]))


def about_the_intervals(found: Found, cohort: Cohort) -> Iterator[str]:
    """Where the coverage study finds that they miss their level."""
    strong = found.doubts.get("strong")
    cases = min(row.cases for row in cohort.follow_up) if strong else 0
    if strong and any(
        row.model in strong and row.se > 0 and cases < _CASES_NEEDED.get(row.metric, 0)
        for row in found.estimates
    ):
        yield (
            f"The predictions of {listing(strong)} are so strong that, with {cases:,} cases, "
            "few subjects carry the error. Intervals and tests of calibration"
            f"{', and those of R²,' * (cases < 100)} can then be too confident."
        )
    if "both near zero" in found.doubts:
        yield (
            "Two models may each explain nothing, so the interval of the difference in their "
            "pseudo R² is wider than it need be."
        )


def without_intervals(found: Found) -> Iterator[str]:
    for metric, why in found.without_errors.items():
        yield f"{metric} has no interval: {why}." + " Use the bootstrap." * ("rows=" not in why)


def about_the_folds(outcome: Outcome, folds: Codes) -> Iterator[str]:
    if outcome.clusters is not None and straddler(outcome.clusters, folds):
        yield (
            "The folds split clusters or subjects, so each model was fitted on rows like those "
            "that it is scored on, which can flatter it. Folds that keep them whole are safer."
        )
    if len(outcome) < FEW_SUBJECTS * (int(folds.max()) + 1):
        yield (
            "The folds are very small. Leaving out a subject moves the fit away from its outcome, "
            "so a weak model's predictions run the wrong way, which can inflate R² and the pseudo "
            "R². Repeats of 5 or 10 folds are safer."
        )


def about_the_method(
    settings: Settings, details: Details, metrics: Container[str]
) -> Iterator[str]:
    if settings.strata and "concordance" not in metrics:
        yield "The strata are not used: only the concordance compares within them."
    elif settings.strata:
        yield "Pairs for concordance are compared within strata; other metrics ignore the strata."
    if settings.uncertainty == "none":
        return
    by_regression = ("calibration", "smoother", "regression") in details.options
    if settings.bootstrap and "calibration" in metrics and not by_regression:
        yield (
            "Sampling noise adds to calibration errors, and resampling adds more: their intervals "
            "and p-values cannot show that a model is miscalibrated."
        )
    if (
        settings.sampling_weights
        and "full cohort" not in settings.censoring
        and not details.clusters
    ):
        yield "With sampling weights, the intervals treat subjects as independent draws."
    if details.folds:
        yield "The intervals treat each fold's fitted model as fixed, so they can be too narrow."
