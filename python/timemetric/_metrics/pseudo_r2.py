"""The pseudo R² of Li and Wang, and its time-dependent versions for competing risks."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from timemetric import _core
from timemetric._checks.arguments import confidence_level
from timemetric._checks.arrays import common_index, index_of, same_length, vector
from timemetric._errors import UndefinedMetricWarning, warn
from timemetric._metrics.metric import METRICS, Method, metric
from timemetric._metrics.result import Interval, PerHorizon, Result
from timemetric._metrics.single import compute
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, MeanTime, Risk, SurvivalCurves


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PseudoR2Result(Result):
    """A pseudo R², which is `r2` × `l2`. The intervals and tests come with `se` or `bootstrap`.

    Attributes:
        r2: The share of the variance that the linearly corrected prediction explains.
        l2: The share of the squared error that the correction leaves; 1 needs no correction.
        r2_interval: The confidence limits of `r2`.
        l2_interval: Those of `l2`.
        p_value: Of the test of R² = 0: the model explains no more than the null model.
        l2_p_value: Of the test of L² = 1: the model is calibrated.
    """

    r2: PerHorizon
    l2: PerHorizon
    r2_interval: Interval = field(default=None, repr=False)
    l2_interval: Interval = field(default=None, repr=False)
    p_value: PerHorizon | None = None
    l2_p_value: PerHorizon | None = field(default=None, repr=False)


def _method(y: str, m: str, weighting: str, **_: object) -> Method:
    whom = "Horizon weights w count all with an event, or followed to the horizon."
    if weighting == "event":
        whom = "Event weights w count only those with an event: biased if the study ends early."
    return Method(
        f"Let y be {y}, m the predicted {m}, and m̂ the weighted least-squares line of y on m. Then "
        f"R² = Σw(m̂ − ȳ)² / Σw(y − ȳ)² and L² = Σw(y − m̂)² / Σw(y − m)². {whom}",
        "Intervals and tests of the pseudo R² and R² are made on the signed square root. L²'s are "
        "made on √(1 − L²), whose lower limit is from the noncentral χ². Its calibration test is "
        "the joint Wald test that the line has intercept 0 and slope 1.",
        (
            "Zhuang, Su, Kawaguchi and Li. Time-dependent pseudo R² for assessing predictive "
            "performance in competing risks data. arXiv:2507.15040.",
            "Li and Wang (2019), as cited in arXiv:2507.15040.",
        ),
        "event weights" * (weighting == "event"),
    )


@metric(
    "Pseudo R²",
    "The share of the variation in the time to the event, up to the horizon, that the predicted "
    "mean times explain: 0 is none, and 1 is all. It is R² × L². R² is the share explained once "
    "the predictions are corrected by a straight line; L² is 1 when they need no such correction, "
    "and falls as they are more miscalibrated.",
    parts={"r2": ("r2", "R²"), "l2": ("l2", "L²")},
    method=partial(_method, "a case's time, and the horizon for all others", "restricted mean"),
    tests={"l2": "Calibration test (L² = 1)"},
    main=True,
)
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

    The outcome y is the time of an event of `cause` by the horizon τ, and τ for everyone else. With
    the prediction m, censoring weights w, and the weighted least-squares fit m̂ of y on m:

        R² = Σw(m̂ − ȳ)² / Σw(y − ȳ)²,   L² = Σw(y − m̂)² / Σw(y − m)²,   pseudo R² = R² · L².

    R² measures discrimination and L² calibration; all three lie in [0, 1]. R² does not see the sign
    of the fit: a prediction that runs the wrong way is penalised through L². An event at τ is a
    case, and a subject censored at τ is event-free through τ.

    Zhuang, Su, Kawaguchi and Li (arXiv:2507.15040), who extend Li and Wang (2019).

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times); or `MeanTime`, restricted to the same horizon, as
            (subjects,) or (subjects, horizons).
        horizon: τ, or a sequence of them. The default is the end of follow-up. `inf`, with
            `MeanTime` and event weights, gives Li and Wang's unrestricted measure.
        cause: The cause of interest. It may be left out with one kind of event.
        weighting: `"horizon"` weights everyone whose outcome is known at τ. `"event"`, as in the
            paper, weights only subjects with an event, and is biased if the study ends early.
        se: Add the analytic standard error, the intervals and the tests.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.pseudo_r2(outcome, tm.MeanTime([2, 3, 3, 3.5, 4]), horizon=4)
    pseudo_r2(value=0.357, horizon=4, cause=1, r2=0.9215, l2=0.3874)
    """
    return compute("pseudo_r2", PseudoR2Result, locals())


@metric(
    "Point pseudo R²",
    "The share of the variation in who has the event by the horizon that the predicted risks "
    "explain: 0 is none, and 1 is all. It is R² × L². R² is the share explained once the risks "
    "are corrected by a straight line; L² is 1 when they need no such correction.",
    parts={"r2": ("r2_point", "R²"), "l2": ("l2_point", "L²")},
    method=partial(_method, "1 for a case and 0 for all others", "risk"),
    tests={"l2": "Calibration test (L² = 1)"},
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
    risk F(τ) as m.

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times); or `Risk`, (subjects,) or (subjects, horizons).
        horizon: The time that the risks are for, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        weighting: `"horizon"` weights everyone whose outcome is known at τ. `"event"`, as in the
            paper, weights only subjects with an event, and is biased if the study ends early.
        se: Add the analytic standard error, the intervals and the tests.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> round(tm.pseudo_r2_point(outcome, tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1]), horizon=3).value, 4)
    0.3106
    """
    return compute("pseudo_r2_point", PseudoR2Result, locals())


def pseudo_r2_uncensored(
    observed: ArrayLike,
    predicted: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    se: bool = False,
    level: float = 0.95,
) -> PseudoR2Result:
    """Li and Wang's R² and L² for any fully observed continuous outcome, of either sign.

    Args:
        observed: The outcomes, (subjects,).
        predicted: Their predicted means, (subjects,).
        weights: Sampling weights, (subjects,).
        se: Add the analytic standard error, the intervals and the tests.
        level: The confidence level.

    >>> pseudo_r2_uncensored([1, 4, 2], [1, 2, 3])
    pseudo_r2_uncensored(value=0.08929, r2=0.1071, l2=0.8333)
    """
    level = confidence_level(level)
    stated = level if se else None
    y, m = vector("observed", observed), vector("predicted", predicted)
    amounts = np.ones(len(y)) if weights is None else vector("weights", weights)
    same_length({"observed": y, "predicted": m, "weights": None if weights is None else amounts})
    given = {"observed": observed, "predicted": predicted, "weights": weights}
    common_index({name: index_of(values) for name, values in given.items()})
    rows = _core.pseudo_r2_uncensored(y, m, amounts, level=stated)
    if reason := rows.undefined[0]:
        warn(f"pseudo R² is undefined, so it is NaN: {reason}.", UndefinedMetricWarning)
    found: dict[str, Any] = {"metric": "pseudo_r2_uncensored", "horizon": None, "cause": None}
    fields = _core.Fields(METRICS["pseudo_r2"].plain, set(PseudoR2Result.__dataclass_fields__))
    fields.fill(found, rows, (), stated, None)
    return PseudoR2Result(**found)
