"""The time-dependent ROC curve, and the area under it."""

import numpy as np
from numpy.typing import ArrayLike

from timemetric import _core
from timemetric._checks.arguments import one_horizon
from timemetric._checks.arrays import read_only
from timemetric._errors import UndefinedMetricWarning, warn
from timemetric._metrics import engine
from timemetric._metrics.common import measure, prepare, result
from timemetric._metrics.engine import Finding
from timemetric._metrics.result import Result, RocCurve
from timemetric._metrics.uncertainty import requested
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, MeanTime, Prediction, RiskScore, SurvivalCurves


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
    The options are those of `pseudo_r2`, but `horizon` is required.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.auc(outcome, tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1]), horizon=3)
    auc(value=0.7143, horizon=3, cause=1)
    """
    uncertainty = requested(se, level, bootstrap, seed)
    return result(Result, measure("auc", outcome, prediction, horizon, cause, uncertainty))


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

    The times are `outcome.event_quantiles(horizon=horizon, cause=cause)`; standard errors treat
    them as fixed. The options are those of `pseudo_r2`.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.mean_auc(outcome, tm.RiskScore([3, 1, 2, 2, 0]))
    mean_auc(value=0.9429, horizon=5, cause=1)
    """
    uncertainty = requested(se, level, bootstrap, seed)
    return result(Result, measure("mean_auc", outcome, prediction, horizon, cause, uncertainty))


def roc_curve(
    outcome: Outcome,
    prediction: Prediction,
    *,
    horizon: float | None = None,
    cause: int | None = None,
) -> RocCurve:
    """The curve under which `auc` is the area, at one horizon.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.roc_curve(outcome, tm.RiskScore([3, 1, 2, 2, 0]), horizon=3).false_positive_rate
    array([0. , 0. , 0.5, 1. ])
    """
    single = None if horizon is None else one_horizon(horizon)
    call = prepare("auc", outcome, prediction, single, cause, requested(False, 0.95, None, None))
    (column,), (tau,), cause = call.job.inputs, call.horizons, call.job.cause
    area, flat, reason = _core.roc(outcome._sorted, cause, tau, column)
    if remark := engine.remark(call.tasks[0].question, Finding([area], [], [], reason)):
        warn(remark, UndefinedMetricWarning)
    else:
        flat = np.concatenate([[np.inf if column[-1] else -np.inf, 0, 0], flat])
    thresholds, false_positives, true_positives = read_only(flat.reshape(-1, 3).T)
    return RocCurve(
        false_positive_rate=false_positives,
        true_positive_rate=true_positives,
        thresholds=thresholds,
        auc=area,
        horizon=tau,
        cause=cause,
    )
