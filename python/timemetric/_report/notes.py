"""What a reader of a report must know before trusting its numbers."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from timemetric import _core
from timemetric._checks.arrays import number
from timemetric._checks.text import listing
from timemetric._predictions import MeanTime, Prediction, Risk
from timemetric._report.report import Cohort, Settings

FEW_SUBJECTS = 10
EXTREME_WEIGHT = 10.0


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


def about_the_predictions(
    models: Mapping[str, Prediction], horizons: Sequence[float], metrics: Sequence[str]
) -> Iterator[str]:
    """Signs that numbers were made for another horizon than the one that they are judged at."""
    unrestricted, falling = [], []
    for name, prediction in models.items():
        if isinstance(prediction, (MeanTime, Risk)):
            columns = prediction._values.reshape(len(prediction), -1).T
            if len(columns) != len(horizons):
                continue
            if isinstance(prediction, Risk):
                first, last = columns[np.argmin(horizons)], columns[np.argmax(horizons)]
                if len(columns) > 1 and np.mean(last < first) > 0.5:
                    falling.append(name)
            elif "pseudo_r2" in metrics and not all(
                _core.all_between(column, 0, horizon * (1 + 1e-6))
                for column, horizon in zip(columns, horizons, strict=True)
            ):
                unrestricted.append(name)
    if unrestricted:
        yield (
            f"Some mean times of {listing(unrestricted)} are negative or past the horizon, which "
            "lowers L². Check that they are restricted to the same horizon."
        )
    if falling:
        yield (
            f"Most risks of {listing(falling)} are lower at the last horizon than at the first. "
            "Check that the columns are in the order of the horizons."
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
