"""Calibration in single numbers: observed over expected, and the intercept and slope."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from timemetric._metrics.metric import GUIDE, Method, metric
from timemetric._metrics.result import PerHorizon, Result
from timemetric._metrics.single import compute
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, Risk, SurvivalCurves


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ObservedExpectedResult(Result):
    """The ratio `value` of two risks.

    Attributes:
        observed: The share of the subjects with the event by the horizon.
        expected: Their mean predicted risk.
    """

    observed: PerHorizon
    expected: PerHorizon


def _slope(method: str, **_: object) -> Method:
    model, variant = "a censoring-weighted least-squares fit of who is a case", "least squares"
    if method == "cox":
        model, variant = "a Cox model of the follow-up to the horizon, with Efron's ties", "Cox"
    text = f"It is the coefficient of log(−log(1 − risk)) in {model}."
    return Method(text, "linear", (GUIDE,), variant)


@metric(
    "Observed / expected",
    "The observed risk over the mean predicted risk. 1 is right on average; above 1 the model "
    "predicts too few events, and below 1 too many.",
    method=Method("The observed risk is the censoring-weighted share of cases.", "log", (GUIDE,)),
    main=True,
)
def observed_expected(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> ObservedExpectedResult:
    """The observed risk by the horizon over the mean predicted risk. 1 is best.

    With ξ = 1 for a case, the risk p, horizon weights w and sampling weights a, it is (Σwξ / Σw) /
    (Σap / Σa). The interval is made on the log scale.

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
    >>> tm.observed_expected(outcome, tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1]), horizon=3)
    observed_expected(value=1.014, horizon=3, cause=1, observed=0.4667, expected=0.46)
    """
    return compute("observed_expected", ObservedExpectedResult, locals())


@metric(
    "Calibration intercept",
    "The shift that the predicted risks need on the complementary log-log scale, where it is a "
    "log hazard ratio. 0 is best; above 0 the risks are too low, and below 0 too high.",
    method=Method(
        "It is fitted to who is a case by censoring-weighted least squares, with the slope held "
        "at 1.",
        "linear",
        (GUIDE,),
    ),
)
def calibration_intercept(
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
    """The shift that the risks need on the scale z = log(−log(1 − p)). 0 is best.

    It is the α that minimises Σw(ξ − μ(α + z))², with ξ = 1 for a case, horizon weights w, and μ
    the inverse of z. For this fit alone, p is kept 2⁻²⁶ away from 0 and 1.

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
    >>> risk = tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1])
    >>> round(tm.calibration_intercept(outcome, risk, horizon=3).value, 3)
    0.159
    """
    return compute("calibration_intercept", Result, locals())


@metric(
    "Calibration slope",
    "The factor that the predicted risks need on the complementary log-log scale. 1 is best; "
    "below 1 they are too extreme, as after overfitting, and above 1 too timid.",
    method=_slope,
    main=True,
)
def calibration_slope(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    method: Literal["horizon", "cox"] = "horizon",
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> Result:
    """The coefficient of z = log(−log(1 − p)) in a model of the outcome. 1 is best.

    Below 1 the risks are too extreme. For this fit alone, p is kept 2⁻²⁶ away from 0 and 1. A fit
    that has no finite solution gives NaN.

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times); or `Risk`, (subjects,) or (subjects, horizons).
        horizon: The time that the risks are for, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        method: `"horizon"` takes the β that minimises Σw(ξ − μ(α + βz))², as in
            `calibration_intercept`. `"cox"` fits a Cox model to the follow-up up to the horizon,
            with Efron's ties, for one kind of event.
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> round(tm.calibration_slope(outcome, tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1]), horizon=3).value, 3)
    0.974
    """
    return compute("calibration_slope", Result, locals())
