"""What follows from acting on the subjects whose risk reaches a threshold."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from timemetric._metrics.metric import GUIDE, Method, metric
from timemetric._metrics.result import PerHorizon, Result
from timemetric._metrics.single import compute
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, Risk, SurvivalCurves


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ThresholdResult(Result):
    """A measure of a decision rule.

    Attributes:
        threshold: The risk from which a subject is positive, or an array of them.
    """

    threshold: PerHorizon


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NetBenefitResult(ThresholdResult):
    """A net benefit; over several thresholds, the decision curve. That of treating none is 0.

    Attributes:
        treat_all: The net benefit of treating everyone.
    """

    treat_all: PerHorizon


_SHARE = Method("It is weighted for censoring; competing events are non-cases.", "logit")


def _benefit(method: str, **_: object) -> Method:
    own = method == "subgroup"
    risk = "their own Aalen–Johansen estimate" if own else "their censoring-weighted share of cases"
    text = (
        f"Subjects at or above the threshold are positive, and their risk is {risk}. The null "
        "model treats all or none, whichever is better."
    )
    return Method(text, "linear", (GUIDE,), "subgroup" * own)


@metric(
    "Net benefit",
    "True positives per subject, less false positives weighted by the odds of the threshold: 0.05 "
    "is worth five more cases found in 100 subjects, with no needless treatment. A model helps "
    "where it beats both treating all and treating none, which is 0.",
    method=_benefit,
    main=True,
)
def net_benefit(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    threshold: ArrayLike,
    method: Literal["ipcw", "subgroup"] = "ipcw",
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> NetBenefitResult:
    """True positives per subject, less the false ones times c / (1 − c). Higher is better.

    With ξ = 1 for a case and horizon weights w, it is Σw · 1(p ≥ c) · (ξ − (1 − ξ) c / (1 − c)) /
    Σw. Vickers and Elkin (2006).

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times); or `Risk`, (subjects,) or (subjects, horizons).
        horizon: The time that the risks are for, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        threshold: The risk c from which a subject is positive, between 0 and 1. With a sequence,
            the fields are (thresholds,) or (horizons, thresholds).
        method: `"subgroup"` takes the risk among the positives from their own Aalen–Johansen
            estimate, as `dcurves` does. It is NaN where their follow-up ends before the horizon.
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> risk = tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1])
    >>> found = tm.net_benefit(outcome, risk, horizon=3, threshold=0.2)
    >>> round(found.value, 3), round(found.treat_all, 3)
    (0.4, 0.333)
    """
    return compute("net_benefit", NetBenefitResult, locals())


@metric(
    "Sensitivity",
    "The share of the subjects with the event by the horizon whose risk reaches the threshold.",
    method=_SHARE,
)
def sensitivity(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    threshold: ArrayLike,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> ThresholdResult:
    """The share of the cases whose risk is at least the threshold. Higher is better.

    Shares are by horizon weight, and subjects with a competing event are non-cases.

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times); or `Risk`, (subjects,) or (subjects, horizons).
        horizon: The time that the risks are for, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        threshold: The risk c from which a subject is positive, between 0 and 1. With a sequence,
            the fields are (thresholds,) or (horizons, thresholds).
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> risk = tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1])
    >>> round(tm.sensitivity(outcome, risk, horizon=3, threshold=0.5).value, 3)
    0.429
    """
    return compute("sensitivity", ThresholdResult, locals())


@metric(
    "Specificity",
    "The share of the subjects without the event by the horizon whose risk is below the threshold.",
    method=_SHARE,
)
def specificity(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    threshold: ArrayLike,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> ThresholdResult:
    """The share of the non-cases whose risk is below the threshold. Higher is better.

    Shares are by horizon weight, and subjects with a competing event are non-cases.

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times); or `Risk`, (subjects,) or (subjects, horizons).
        horizon: The time that the risks are for, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        threshold: The risk c from which a subject is positive, between 0 and 1. With a sequence,
            the fields are (thresholds,) or (horizons, thresholds).
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> risk = tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1])
    >>> round(tm.specificity(outcome, risk, horizon=3, threshold=0.5).value, 3)
    0.5
    """
    return compute("specificity", ThresholdResult, locals())


@metric(
    "Positive predictive value",
    "The share of the subjects at or above the threshold who have the event by the horizon.",
    method=_SHARE,
)
def positive_predictive_value(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    threshold: ArrayLike,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> ThresholdResult:
    """The share of cases among those whose risk is at least the threshold. Higher is better.

    Shares are by horizon weight, and subjects with a competing event are non-cases.

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times); or `Risk`, (subjects,) or (subjects, horizons).
        horizon: The time that the risks are for, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        threshold: The risk c from which a subject is positive, between 0 and 1. With a sequence,
            the fields are (thresholds,) or (horizons, thresholds).
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> risk = tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1])
    >>> round(tm.positive_predictive_value(outcome, risk, horizon=3, threshold=0.5).value, 3)
    0.429
    """
    return compute("positive_predictive_value", ThresholdResult, locals())


@metric(
    "Negative predictive value",
    "The share of the subjects below the threshold who do not have the event by the horizon.",
    method=_SHARE,
)
def negative_predictive_value(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    threshold: ArrayLike,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> ThresholdResult:
    """The share of non-cases among those whose risk is below the threshold. Higher is better.

    Shares are by horizon weight, and subjects with a competing event are non-cases.

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times); or `Risk`, (subjects,) or (subjects, horizons).
        horizon: The time that the risks are for, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        threshold: The risk c from which a subject is positive, between 0 and 1. With a sequence,
            the fields are (thresholds,) or (horizons, thresholds).
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> risk = tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1])
    >>> round(tm.negative_predictive_value(outcome, risk, horizon=3, threshold=0.5).value, 3)
    0.5
    """
    return compute("negative_predictive_value", ThresholdResult, locals())
