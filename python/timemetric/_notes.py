"""What a reader of a report must know before trusting its numbers."""

from collections.abc import Iterator, Sequence

from timemetric._arrays import number
from timemetric._report import Cohort, Settings

FEW_SUBJECTS = 10
EXTREME_WEIGHT = 10.0


def listing(names: Sequence[str], most: int = 5) -> str:
    shown = ", ".join(map(repr, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def about_the_data(cohort: Cohort) -> Iterator[str]:
    for horizon, at_risk, cases, largest_weight in cohort.follow_up:
        where = f"horizon {number(horizon)}"
        if at_risk < FEW_SUBJECTS:
            yield (
                f"Few subjects are at risk at {where} ({at_risk}), so its estimates are "
                "unstable. An earlier horizon is safer."
            )
        if 0 < cases < FEW_SUBJECTS:
            yield f"Few cases occur by {where} ({cases}), so its intervals are rough."
        if EXTREME_WEIGHT < largest_weight < float("inf"):
            yield (
                f"Censoring weights are extreme at {where}: one subject stands for "
                f"{largest_weight:,.1f}. An earlier horizon is safer."
            )


def about_the_method(settings: Settings, metrics: Sequence[str]) -> Iterator[str]:
    has_pseudo_r2 = any(name.startswith("pseudo_r2") for name in metrics)
    if settings.strata:
        yield "Pairs for concordance are compared within strata; other metrics ignore the strata."
    if settings.uncertainty == "none":
        return
    if has_pseudo_r2:
        yield (
            "Intervals are not valid at the edge of a range: for L² near 1, as in a calibrated "
            "model, or for R² near 0."
        )
    if "calibration" in metrics and settings.bootstrap:
        yield (
            "Sampling noise adds to calibration errors, and resampling adds more: their intervals "
            "and p-values cannot show that a model is miscalibrated."
        )
    if settings.sampling_weights:
        yield "With sampling weights, the intervals treat subjects as independent draws."
