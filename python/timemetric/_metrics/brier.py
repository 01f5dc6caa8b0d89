"""The Brier score, and its scaled, integrated and mean versions."""

from numpy.typing import ArrayLike

from timemetric._metrics.common import measure, result
from timemetric._metrics.result import Result
from timemetric._metrics.uncertainty import requested
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, Risk, SurvivalCurves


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

    With ξ = 1 for an event of `cause` by τ (τ included), the risk p, horizon weights w and
    sampling weights a, it is Σw(ξ − p)² / Σa. Graf and others (1999); for competing risks, Schoop
    and others (2011). The options are those of `pseudo_r2`, but `horizon` is required.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.brier_score(outcome, tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1]), horizon=3)
    brier_score(value=0.1733, horizon=3, cause=1)
    """
    uncertainty = requested(se, level, bootstrap, seed)
    return result(Result, measure("brier_score", outcome, prediction, horizon, cause, uncertainty))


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
    than predicting the overall risk for everyone. The options are those of `brier_score`.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.scaled_brier_score(outcome, tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1]), horizon=3)
    scaled_brier_score(value=0.3036, horizon=3, cause=1)
    """
    uncertainty = requested(se, level, bootstrap, seed)
    return result(
        Result, measure("scaled_brier_score", outcome, prediction, horizon, cause, uncertainty)
    )


def integrated_brier_score(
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
    """The trapezoid mean of the Brier score over the horizons. Lower is better.

    `horizon` is a sequence of at least two distinct times, in any order, and the result is one
    number. The other options are those of `brier_score`.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> curves = tm.IncidenceCurves([[0.5, 1], [0, 0.5], [0, 0.5], [0, 0.5], [0, 0]], [1, 4])
    >>> tm.integrated_brier_score(outcome, curves, horizon=[1, 4])
    integrated_brier_score(value=0.09167, horizon=[1, 4], cause=1)
    """
    uncertainty = requested(se, level, bootstrap, seed)
    return result(
        Result, measure("integrated_brier_score", outcome, prediction, horizon, cause, uncertainty)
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

    The times are `outcome.event_quantiles(horizon=horizon, cause=cause)`; standard errors treat
    them as fixed. The options are those of `pseudo_r2`.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> curves = tm.IncidenceCurves([[0.5, 1], [0, 0.5], [0, 0.5], [0, 0.5], [0, 0]], [1, 4])
    >>> tm.mean_brier_score(outcome, curves)
    mean_brier_score(value=0.1817, horizon=5, cause=1)
    """
    uncertainty = requested(se, level, bootstrap, seed)
    return result(
        Result, measure("mean_brier_score", outcome, prediction, horizon, cause, uncertainty)
    )
