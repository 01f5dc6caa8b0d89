"""The pseudo R² of Li and Wang, and its time-dependent versions for competing risks."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from timemetric import _core
from timemetric._checks.arrays import common_index, finite_vector, index_of, same_length, vector
from timemetric._errors import InputError, UndefinedMetricWarning, warn
from timemetric._metrics.catalogue import METRICS
from timemetric._metrics.common import measure, numbers_of, result
from timemetric._metrics.engine import Finding
from timemetric._metrics.result import PseudoR2Result
from timemetric._metrics.uncertainty import requested
from timemetric._outcome import Outcome, check_weights
from timemetric._predictions import (
    IncidenceCurves,
    MeanTime,
    Risk,
    SurvivalCurves,
)

_PARTS = ("r2", "l2")


def pseudo_r2(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | MeanTime,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    weighting: Literal["horizon", "event"] = "horizon",
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> PseudoR2Result:
    """How well the predicted restricted mean time matches the observed one. Higher is better.

    The outcome y is the time of an event of `cause` by the horizon τ, and τ for everyone else.
    With the prediction m, censoring weights w, and the weighted least-squares fit m̂ of y on m:

        R² = Σw(m̂ − ȳ)² / Σw(y − ȳ)²,   L² = Σw(y − m̂)² / Σw(y − m)²,   pseudo R² = R² · L².

    R² measures discrimination and L² calibration; all three lie in [0, 1]. R² does not see the
    sign of the fit: a prediction that runs the wrong way is penalised through L². An event at τ
    is a case, and a subject censored at τ is event-free through τ.

    Zhuang, Su, Kawaguchi and Li (arXiv:2507.15040), who extend Li and Wang (2019).

    Args:
        outcome: What was observed.
        prediction: Curves, or the mean time restricted to the same horizon.
        horizon: τ, or a sequence of them. The default is the largest observed time. `inf`, with
            `MeanTime` and event weights, gives Li and Wang's unrestricted measure.
        cause: The cause of interest. It may be left out with one kind of event.
        weighting: `"horizon"` weights everyone whose outcome is known at τ. `"event"`, as in the
            paper, weights only subjects with an event, and is biased if the study ends early.
        se: Add the analytic standard error and a normal interval.
        level: The confidence level.
        bootstrap: The number of replicates for a bootstrap standard error and percentile
            interval, in place of the analytic ones.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.pseudo_r2(outcome, tm.MeanTime([2, 3, 3, 3.5, 4]), horizon=4)
    pseudo_r2(value=0.357, horizon=4, cause=1, r2=0.9215, l2=0.3874)
    """
    uncertainty = requested(se, level, bootstrap, seed)
    return result(
        PseudoR2Result,
        measure(
            "pseudo_r2",
            outcome,
            prediction,
            horizon,
            cause,
            uncertainty,
            parts=_PARTS,
            weighting=weighting,
        ),
    )


def pseudo_r2_point(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    weighting: Literal["horizon", "event"] = "horizon",
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> PseudoR2Result:
    """How well the predicted risk at the horizon matches who had the event. Higher is better.

    This is `pseudo_r2` with y = 1 for an event of `cause` by τ (τ included), else 0, and with the
    risk F(τ) as m. The options are those of `pseudo_r2`, but `horizon` is required.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> round(tm.pseudo_r2_point(outcome, tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1]), horizon=3).value, 4)
    0.3106
    """
    uncertainty = requested(se, level, bootstrap, seed)
    return result(
        PseudoR2Result,
        measure(
            "pseudo_r2_point",
            outcome,
            prediction,
            horizon,
            cause,
            uncertainty,
            parts=_PARTS,
            weighting=weighting,
        ),
    )


def pseudo_r2_uncensored(
    observed: ArrayLike,
    predicted: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    se: bool = False,
    level: float = 0.95,
) -> PseudoR2Result:
    """Li and Wang's R² and L² for any fully observed continuous outcome, of either sign.

    >>> pseudo_r2_uncensored([1, 4, 2], [1, 2, 3])
    pseudo_r2_uncensored(value=0.08929, r2=0.1071, l2=0.8333)
    """
    uncertainty = requested(se, level, None, None)
    y, m = finite_vector("observed", observed), finite_vector("predicted", predicted)
    amounts = None if weights is None else vector("weights", weights)
    same_length({"observed": y, "predicted": m, "weights": amounts})
    given = {"observed": observed, "predicted": predicted, "weights": weights}
    common_index({name: index_of(values) for name, values in given.items()})
    if not len(y):
        raise InputError("observed must not be empty, got 0 subjects. Check any filter.")
    amounts = np.ones(len(y)) if amounts is None else amounts
    check_weights(amounts)
    finding = Finding(*_core.regress(y, m, amounts / amounts.max(), int(uncertainty.analytic)))
    if finding.reason:
        warn(f"pseudo R² is undefined, so it is NaN: {finding.reason}.", UndefinedMetricWarning)
    numbers = numbers_of(finding, METRICS["pseudo_r2"], uncertainty, _PARTS)
    return PseudoR2Result(metric="pseudo_r2_uncensored", horizon=None, cause=None, **numbers)
