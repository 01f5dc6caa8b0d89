"""The time-dependent ROC curve, and the area under it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks import arguments
from timemetric._checks.arrays import Floats, read_only
from timemetric._metrics.metric import Method, metric
from timemetric._metrics.result import ByValue, Result
from timemetric._metrics.single import compute, fill
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, MeanTime, Prediction, RiskScore, SurvivalCurves

_SOURCES = (
    "Uno and others (2007). Evaluating prediction rules for t-year survivors with censored "
    "regression models. J Am Stat Assoc.",
    "Zheng and others (2012), as cited in arXiv:2507.15040.",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class RocCurve(ByValue):
    """The ROC curve at one horizon, from (0, 0) to (1, 1). The arrays are empty if undefined.

    Attributes:
        false_positive_rate: The weighted share of non-cases at least as risky as the threshold.
        true_positive_rate: That of the cases.
        thresholds: The distinct predictions, from the riskiest down, after an infinite one.
        auc: The area under the curve.
    """

    false_positive_rate: Floats
    true_positive_rate: Floats
    thresholds: Floats
    auc: float
    horizon: float
    cause: int


@metric(
    "AUC",
    "The chance that a subject with the event by the horizon was given a higher risk than a "
    "subject without it. 0.5 is chance, and 1 separates them perfectly.",
    method=Method(
        "Cases are compared with all who are known not to be, competing events included, by their "
        "risk at the horizon. Pairs are weighted for censoring, and ties count one half.",
        "logit",
        _SOURCES,
    ),
    main=True,
)
def auc(
    outcome: Outcome,
    prediction: Prediction,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> Result:
    """The chance that a case has a higher predicted risk than a non-case. Higher is better.

    A case has an event of `cause` by the horizon (the horizon included). Everyone else whose
    outcome is known is a non-case, those with a competing event too. Pairs carry the horizon
    weights, and tied predictions count half. Curves are ranked by their risk at the horizon.

    Args:
        outcome: What was observed.
        prediction: Any type: (subjects, times), (subjects,) or (subjects, horizons).
        horizon: The time that the risks are for, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.auc(outcome, tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1]), horizon=3)
    auc(value=0.7143, horizon=3, cause=1)
    """
    return compute("auc", Result, locals())


@metric(
    "Mean AUC",
    "The AUC averaged over ten evenly spaced quantiles of the event times up to the horizon. 0.5 "
    "is chance, and 1 is perfect.",
    method=Method("Each AUC is cumulative, and weighted for censoring.", "logit", _SOURCES),
)
def mean_auc(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | MeanTime | RiskScore,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> Result:
    """The mean AUC over 10 quantiles of the event times, as in the paper. Higher is better.

    The times are `outcome.event_quantiles(horizon=horizon, cause=cause)`. Standard errors include
    their variation from sample to sample.

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times); or a ranking, (subjects,) or (subjects, horizons).
        horizon: A time, or a sequence of them. The default is the end of follow-up.
        cause: The cause of interest. It may be left out with one kind of event.
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.mean_auc(outcome, tm.RiskScore([3, 1, 2, 2, 0]))
    mean_auc(value=0.9429, horizon=5, cause=1)
    """
    return compute("mean_auc", Result, locals())


@metric("ROC curve")
def roc_curve(
    outcome: Outcome,
    prediction: Prediction,
    *,
    horizon: float | None = None,
    cause: int | None = None,
) -> RocCurve:
    """The curve under which `auc` is the area.

    Args:
        outcome: What was observed.
        prediction: Any type: (subjects, times) or (subjects,).
        horizon: The one time that the risks are for.
        cause: The cause of interest. It may be left out with one kind of event.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.roc_curve(outcome, tm.RiskScore([3, 1, 2, 2, 0]), horizon=3).false_positive_rate
    array([0. , 0. , 0.5, 1. ])
    """
    horizon = None if horizon is None else arguments.one_horizon(horizon)
    given = locals() | {"se": False, "level": 0.95, "bootstrap": None, "seed": None}
    found: dict[str, Any] = {}
    curve = fill(found, "roc_curve", Result, given, {"curves": True}).curves.get(0, {})
    names = ("false_positive_rate", "true_positive_rate", "thresholds")
    columns = {name: read_only(curve.get(name, np.empty(0))) for name in names}
    return RocCurve(**columns, auc=found["value"], horizon=found["horizon"], cause=found["cause"])
