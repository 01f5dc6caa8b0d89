"""An earlier R², for an outcome with one kind of event."""

from numpy.typing import ArrayLike

from timemetric._metrics.metric import Method, metric
from timemetric._metrics.result import Result
from timemetric._metrics.single import compute
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, SurvivalCurves


@metric(
    "Schemper-Henderson R²",
    "The share by which the predicted survival curves lie closer to what happened than the "
    "Kaplan–Meier curve does, in mean absolute distance. 0 is no gain, and 1 is perfect.",
    method=Method(
        "The distance is averaged over the event times up to the horizon. A censored subject is "
        "alive with the probability that its own curve gives.",
        "linear",
        ("Schemper and Henderson (2000), as cited in arXiv:2507.15040.",),
    ),
)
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
    times t up to the horizon, each weighted by its events / G(t). A censored subject is alive with
    the probability that its own curve gives. D is the same for the Kaplan–Meier curve. G is always
    the subjects' own Kaplan–Meier estimate; where it reaches 0 at t, G(t−) is used.

    Args:
        outcome: What was observed.
        prediction: Step curves, (subjects, times).
        horizon: A time, or a sequence of them. The default is the end of follow-up.
        cause: The cause of interest. It may be left out with one kind of event.
        se: Must be False: only the bootstrap gives a standard error.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> curves = tm.IncidenceCurves([[0.5, 1], [0, 0.5], [0, 0.5], [0, 0.5], [0, 0]], [1, 4])
    >>> tm.schemper_henderson_r2(outcome, curves, horizon=4)
    schemper_henderson_r2(value=0.4021, horizon=4, cause=1)
    """
    return compute("schemper_henderson_r2", Result, locals())
