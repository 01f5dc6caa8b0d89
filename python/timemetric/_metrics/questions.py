"""Turn a metric and its horizons into questions for the core, and match predictions to them."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks import arguments
from timemetric._checks.arrays import common_index, number, offence
from timemetric._errors import InputError
from timemetric._metrics.catalogue import Metric
from timemetric._outcome import Outcome
from timemetric._predictions import PREDICTION_TYPES, Prediction, Reading, SurvivalCurves

_QUANTILES = 10
_KNOTS = 5


class Question(NamedTuple):
    """One number for each model: a metric at a horizon, or summed over several times."""

    metric: Metric
    kernel: str
    horizon: float
    # The time and the coefficient of each term, and its place among the caller's horizons.
    terms: list[tuple[float, float]]
    places: list[int]


def resolve_horizons(
    outcome: Outcome, horizon: ArrayLike | None, needed_by: Metric | None
) -> tuple[list[float], bool]:
    """The horizons, and whether they came as a sequence. `needed_by` has no default one."""
    if horizon is not None:
        return arguments.horizons(horizon)
    if needed_by is not None:
        raise InputError(
            f"horizon must be given for {needed_by.name}, got none. Pass the time at which the "
            "risk is predicted, in the unit of the outcome's times."
        )
    return [outcome._default_horizon()], False


def ask(
    metric: Metric, outcome: Outcome, horizons: list[float], cause: int, weighting: str, method: str
) -> list[Question]:
    """The questions that `metric` puts at `horizons`."""
    kernel = kernel_name(metric.kernel, str(weighting), str(method))
    if kernel == "calibration":
        kernel = calibration_kernel(outcome, None, None)
        # Its smoothers use no censoring weights, but end where those do.
        outcome.censoring_weights(horizon=max(horizons))
    if metric.one_cause:
        _require_one_cause(outcome, metric.name, "Use pseudo_r2 or concordance.")
    if math.inf in horizons:
        _check_unrestricted(outcome, metric, kernel)
    if metric.over == "each":
        return [Question(metric, kernel, t, [(t, 1.0)], [at]) for at, t in enumerate(horizons)]
    if metric.over == "trapezoid":
        return [_trapezoid(metric, kernel, horizons)]
    questions = []
    for place, horizon in enumerate(horizons):
        times = outcome._sorted.event_quantiles(cause, horizon, _QUANTILES)
        terms = [(time, times.count(time) / _QUANTILES) for time in dict.fromkeys(times)]
        questions.append(Question(metric, kernel, horizon, terms, [place] * len(terms)))
    return questions


def reading(metric: Metric, kind: type) -> Reading | None:
    """What `metric` reads from a prediction of this type; None if the type cannot serve it."""
    offered: tuple[Reading, ...] = getattr(kind, "_readings", ())
    for wanted in metric.readings:
        # A plain risk belongs to the caller's horizon, and says nothing at the quantiles.
        if wanted in offered and (
            metric.over != "quantiles" or wanted == "score" or "curves" in offered
        ):
            return wanted
    return None


def serving_types(metric: Metric) -> str:
    *others, last = (kind.__name__ for kind in PREDICTION_TYPES if reading(metric, kind))
    return f"{', '.join(others)} or {last}"


def require_served(metric: Metric, prediction: object) -> None:
    if reading(metric, type(prediction)) is None:
        remedy = f"Pass one of those: {metric.name} cannot be computed from this type."
        if not isinstance(prediction, Prediction):
            remedy = "Wrap the numbers in the type that says what they are."
        raise TypeError(
            f"prediction must be {serving_types(metric)} for {metric.name}, got "
            f"{type(prediction).__name__}. {remedy}"
        )


def check_pairing(outcome: Outcome, prediction: Prediction) -> None:
    """Raise unless `prediction` can be about the subjects of `outcome`."""
    shape = prediction._values.shape
    if shape[0] != outcome._size:
        remedy = "Predict for the same subjects, in the same order."
        if shape[1:] == (outcome._size,):
            remedy = "The matrix looks transposed: pass values.T."
        raise InputError(
            f"prediction must have the length of the outcome, one row for each of its "
            f"{outcome._size} subjects, got shape {shape}. {remedy}"
        )
    if prediction._index is not None:
        common_index({"outcome": outcome._index, "prediction": prediction._index})
    if isinstance(prediction, SurvivalCurves):
        remedy = "With competing risks, pass the cause's cumulative incidence as IncidenceCurves."
        _require_one_cause(outcome, "SurvivalCurves", remedy)


@functools.lru_cache(maxsize=128)
def kernel_name(kernel: str, weighting: str, method: str) -> str:
    arguments.choice("weighting", weighting, ("horizon", "event"))
    arguments.choice("method", method, ("ipcw", "harrell"))
    return kernel.format(weighting=weighting, method=method)


def calibration_kernel(outcome: Outcome, knots: int | None, bandwidth: float | None) -> str:
    """The smoother that suits the outcome, with its option."""
    competing = len(outcome._causes) > 1
    name, unused = ("knots", knots) if competing else ("bandwidth", bandwidth)
    if unused is not None:
        rule = f"be left out with {'competing risks' if competing else 'one kind of event'}"
        remedy = f"That smoother's option is {'bandwidth' if competing else 'knots'}."
        raise offence(name, rule, unused, (), remedy)
    if competing:
        share = None if bandwidth is None else arguments.bandwidth(bandwidth)
        return f"calibration:neighbours:{share}"
    return f"calibration:spline:{_KNOTS if knots is None else arguments.knots('knots', knots)}"


def _require_one_cause(outcome: Outcome, what: str, remedy: str) -> None:
    if len(outcome._causes) > 1:
        raise InputError(
            f"outcome must have one kind of event for {what}, got the causes {outcome._causes}. "
            f"{remedy} To count every event alike, pass status > 0."
        )


def _check_unrestricted(outcome: Outcome, metric: Metric, kernel: str) -> None:
    if kernel == "pseudo_r2:event":
        remedy = "A competing event has no finite time to this cause: pass a finite horizon."
        _require_one_cause(outcome, "horizon=inf", remedy)
    elif not kernel.startswith("concordance"):
        raise InputError(
            f"horizon must be finite for {metric.name}, got inf. The largest time is "
            f"{number(outcome._default_horizon())}; for Li and Wang's unrestricted measure, call "
            'pseudo_r2 with MeanTime and weighting="event".'
        )


def _trapezoid(metric: Metric, kernel: str, horizons: list[float]) -> Question:
    times, places = np.unique(horizons, return_index=True)
    if len(times) < 2:
        raise InputError(
            f"horizon must have at least two distinct times for {metric.name}, got only "
            f"{number(times[0])}. Pass a sequence to integrate over, or use brier_score."
        )
    padded = np.concatenate([times[:1], times, times[-1:]])
    coefficients = (padded[2:] - padded[:-2]) / (times[-1] - times[0]) / 2
    terms = list(zip(times.tolist(), coefficients.tolist(), strict=True))
    return Question(metric, kernel, terms[-1][0], terms, places.tolist())
