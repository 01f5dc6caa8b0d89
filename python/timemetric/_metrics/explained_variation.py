"""Two earlier R² measures, for an outcome with one kind of event."""

from numpy.typing import ArrayLike

from timemetric._metrics.common import measure, result
from timemetric._metrics.result import Result
from timemetric._metrics.uncertainty import requested
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, Prediction, SurvivalCurves


def stare_r2(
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
    """The explained rank variation of Stare, Pohar Perme and Henderson (2011). Higher is better.

    It is 2 × Uno's C − 1, with the tie rules of `concordance`; under ties the authors' own code
    differs slightly. The options are those of `pseudo_r2`.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.stare_r2(outcome, tm.RiskScore([3, 1, 2, 2, 0]))
    stare_r2(value=0.8095, horizon=5, cause=1)
    """
    uncertainty = requested(se, level, bootstrap, seed)
    return result(Result, measure("stare_r2", outcome, prediction, horizon, cause, uncertainty))


def schemper_henderson_r2(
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
    """The explained variation V = 1 − Dₓ / D of Schemper and Henderson (2000). Higher is better.

    Dₓ is the mean absolute distance between being alive and the predicted survival, over the event
    times t up to the horizon, each weighted by its events / G(t). A censored subject is alive
    with the probability that its own curve gives. D is the same for the Kaplan–Meier curve.
    G is always the subjects' own Kaplan–Meier estimate; where it reaches 0 at t, G(t−) is used.

    The options are those of `pseudo_r2`, but only the bootstrap gives a standard error.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> curves = tm.IncidenceCurves([[0.5, 1], [0, 0.5], [0, 0.5], [0, 0.5], [0, 0]], [1, 4])
    >>> tm.schemper_henderson_r2(outcome, curves, horizon=4)
    schemper_henderson_r2(value=0.4021, horizon=4, cause=1)
    """
    uncertainty = requested(se, level, bootstrap, seed)
    return result(
        Result, measure("schemper_henderson_r2", outcome, prediction, horizon, cause, uncertainty)
    )
