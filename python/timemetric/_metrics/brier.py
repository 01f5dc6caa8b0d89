"""The Brier score, and its scaled, integrated and mean versions."""

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import number
from timemetric._errors import warn
from timemetric._metrics.metric import Method, metric
from timemetric._metrics.result import Result
from timemetric._metrics.single import compute
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, Risk, SurvivalCurves

_SOURCES = (
    "Graf and others (1999). Assessment and comparison of prognostic classification schemes for "
    "survival data. Stat Med.",
    "Schoop and others (2011). Quantifying the predictive accuracy of time-to-event models in the "
    "presence of competing risks. Biom J.",
)
_BRIER = Method("Each squared gap is weighted for censoring.", "log", _SOURCES)


def _integrated(start: str | None, **_: object) -> Method:
    variant = "trapezoid" if start is None else f"exact, from {number(float(start))}"
    return _BRIER._replace(variant=variant)


@metric(
    "Brier score",
    "The mean squared gap between the predicted risk and what happened by the horizon (1 for the "
    "event, else 0). Lower is better, and 0 is perfect. It depends on how common the event is, so "
    "judge it against a model that predicts the same for everyone.",
    method=_BRIER,
)
def brier_score(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> Result:
    """The mean squared error of the predicted risk at the horizon. Lower is better.

    With ξ = 1 for an event of `cause` by τ (τ included), the risk p, horizon weights w and sampling
    weights a, it is Σw(ξ − p)² / Σa. Graf and others (1999); for competing risks, Schoop and others
    (2011).

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times); or `Risk`, (subjects,) or (subjects, horizons).
        horizon: The time that the risks are for, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.brier_score(outcome, tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1]), horizon=3)
    brier_score(value=0.1733, horizon=3, cause=1)
    """
    return compute("brier_score", Result, locals())


@metric(
    "Scaled Brier score",
    "The share by which the Brier score is lower than that of predicting the cohort's overall "
    "risk for everyone. 1 is perfect, 0 is no gain, and below 0 is worse than no model.",
    method=Method("It is 1 − Brier score / that of the null model.", "log(1 − value)", _SOURCES),
    main=True,
)
def scaled_brier_score(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> Result:
    """1 − Brier score / that of the Aalen–Johansen null model. Higher is better.

    Also called the index of prediction accuracy (IPA). It is negative for a model that is worse
    than predicting the overall risk for everyone.

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times); or `Risk`, (subjects,) or (subjects, horizons).
        horizon: The time that the risks are for, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.scaled_brier_score(outcome, tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1]), horizon=3)
    scaled_brier_score(value=0.3036, horizon=3, cause=1)
    """
    return compute("scaled_brier_score", Result, locals())


@metric(
    "Integrated Brier score",
    "The Brier score averaged over time: exactly, from a start to the horizon, or else from the "
    "first horizon to the last by the trapezoid rule, and then shown at the last. Lower is "
    "better.",
    method=_integrated,
)
def integrated_brier_score(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    start: float | None = None,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> Result:
    """The mean of the Brier score over time. Lower is better.

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times). Without `start` also `Risk`, (subjects, horizons).
        horizon: With `start`, the end of the interval, or a sequence of them. Without, at least two
            distinct times, in any order.
        cause: The cause of interest. It may be left out with one kind of event.
        start: The start of the interval, for the exact mean from there to each horizon. Without it,
            the result is the one trapezoid mean over the horizons.
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> curves = tm.IncidenceCurves([[0.5, 1], [0, 0.5], [0, 0.5], [0, 0.5], [0, 0]], [1, 4])
    >>> tm.integrated_brier_score(outcome, curves, start=1, horizon=4)
    integrated_brier_score(value=0.1389, horizon=4, cause=1)
    """
    result = compute("integrated_brier_score", Result, locals())
    if start is None and np.size(result.horizon) == 2 and not isinstance(prediction, Risk):
        first, last = map(number, sorted(result.horizon))
        warn(
            f"this is the mean of the Brier scores at {first} and {last} alone. For the mean over "
            f"all times between them, pass start={first}, horizon={last}."
        )
    return result


@metric(
    "Mean Brier score",
    "The Brier score averaged over ten evenly spaced quantiles of the event times up to the "
    "horizon. Lower is better.",
    method=_BRIER,
)
def mean_brier_score(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> Result:
    """The mean Brier score over 10 quantiles of the event times, as in the paper. Lower is better.

    The times are `outcome.event_quantiles(horizon=horizon, cause=cause)`. Standard errors include
    their variation from sample to sample.

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times).
        horizon: A time, or a sequence of them. The default is the end of follow-up.
        cause: The cause of interest. It may be left out with one kind of event.
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> curves = tm.IncidenceCurves([[0.5, 1], [0, 0.5], [0, 0.5], [0, 0.5], [0, 0]], [1, 4])
    >>> tm.mean_brier_score(outcome, curves)
    mean_brier_score(value=0.1817, horizon=5, cause=1)
    """
    return compute("mean_brier_score", Result, locals())
