"""The calibration curve: whether a predicted risk of 20% comes true 20% of the time."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import Floats, read_only
from timemetric._metrics.metric import GUIDE, Method, metric
from timemetric._metrics.result import Interval, PerHorizon, Result
from timemetric._metrics.single import compute, fill
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, Risk, SurvivalCurves


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CalibrationResult(Result):
    """The gaps between predicted and calibrated risk. `value` is their mean, the ICI.

    The arrays are (subjects,) or (subjects, horizons), in the order given.

    Attributes:
        e50: The median gap.
        e90: Its 90th percentile.
        emax: The largest gap, from the regression smoother.
        e50_interval: Confidence limits, as `interval` is for the ICI.
        e90_interval: Likewise.
        emax_interval: Likewise.
        p_value: Of the test that the regression smoother's curve is the diagonal.
        predicted: Each subject's risk.
        calibrated: The risk observed at that prediction; NaN for a subject without weight.
        lower: The regression smoother's pointwise band around `calibrated`.
        upper: Likewise.
    """

    e50: PerHorizon
    e90: PerHorizon
    emax: PerHorizon | None = None
    e50_interval: Interval = None
    e90_interval: Interval = None
    emax_interval: Interval = None
    p_value: PerHorizon | None = field(default=None, repr=False)
    predicted: Floats = field(repr=False)
    calibrated: Floats = field(repr=False)
    lower: Floats | None = field(default=None, repr=False)
    upper: Floats | None = field(default=None, repr=False)

    @property
    def ici(self) -> PerHorizon:
        """The integrated calibration index: another name for `value`."""
        return self.value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CalibrationGroups(Result):
    """The observed risk, `value`, of each group from the lowest predicted risks up.

    Attributes:
        predicted: The group's mean predicted risk.
        subjects: Its size.
    """

    predicted: Floats
    subjects: Floats


def _method(smoother: str | None, knots: object, bandwidth: object, competing: bool) -> Method:
    name, interval = smoother or ("neighbours" if competing else "spline"), "linear"
    spline = f"a restricted cubic spline, with {knots or (5 if name == 'spline' else 4)} knots, of"
    text = f"a Cox model on {spline} log(−log(1 − risk))"
    if name == "neighbours":
        text = f"the nearest risks' Aalen–Johansen estimate (bandwidth: {bandwidth or 'plug-in'})"
    elif name == "regression":
        text = f"a censoring-weighted logistic regression on {spline} the risk's logit"
        interval = (
            "Its calibration test, that the curve is the diagonal, takes the smaller of Wald's and "
            "the likelihood ratio's statistic. Noise adds to the gaps, so their lower limits are "
            "shrunk towards 0 by the noncentral χ². E50's upper limit is made on the square root, "
            "and Emax's limits are widened to those of the band."
        )
    return Method(
        f"The {name} smoother takes observed risks from {text}.", interval, (GUIDE,), name
    )


@metric(
    "Calibration ICI",
    "How far the predicted risks lie from the risks observed in subjects with similar "
    "predictions. ICI is the mean gap, E50 the median, E90 the 90th percentile and Emax, "
    "where given, the largest: 0.02 is two percentage points. Lower is better.",
    parts={"e50": ("e50", "E50"), "e90": ("e90", "E90"), "emax": ("emax", "Emax")},
    method=_method,
    tests={"emax": "Calibration test (diagonal)"},
)
def calibration(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    smoother: Literal["regression", "spline", "neighbours"] | None = None,
    knots: int | None = None,
    bandwidth: float | None = None,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> CalibrationResult:
    """The calibration curve at the horizon, and its distance from the diagonal. Lower is better.

    A smoother estimates the risk observed at each predicted risk p. ICI, E50 and E90 are the mean,
    median and 90th percentile of |p − calibrated p| over the subjects.

    - `"regression"`: a weighted logistic regression on a restricted cubic spline of logit p. It
      serves every design, takes linear time, and adds Emax, a band and analytic intervals.
    - `"spline"`: a Cox model on such a spline of log(−log(1 − p)), for one kind of event.
    - `"neighbours"`: the Aalen–Johansen estimate among the subjects nearest in rank.

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times); or `Risk`, (subjects,) or (subjects, horizons).
        horizon: The time that the risks are for, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        smoother: By default the spline with one kind of event, and else the neighbours.
        knots: Of the regression (4 by default) or the spline (5).
        bandwidth: The share of all subjects that neighbours reach to either side. The default is a
            plug-in rule's.
        se: Add analytic standard errors and intervals. Only the regression has them.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4], [1, 2, 1, 0])
    >>> found = tm.calibration(outcome, tm.Risk([0.6, 0.6, 0.2, 0.2]), horizon=2, cause=1)
    >>> found, found.calibrated
    (calibration(value=0.15, horizon=2, cause=1, e50=0.15, e90=0.2), array([0.5, 0.5, 0. , 0. ]))
    """
    given, has_band = dict(locals()), smoother == "regression"
    found: dict[str, Any] = {}
    # The band is part of the curve, and so comes without being asked for.
    for_band = has_band and not (se or bootstrap)
    curves = fill(found, "calibration", CalibrationResult, given, {"curves": True}, for_band).curves
    times, missing = found["horizon"], np.broadcast_to(np.nan, len(prediction))
    risk = (
        prediction.values if isinstance(prediction, Risk) else prediction._summary("risks", times)
    )
    found["predicted"] = read_only(risk.reshape(len(risk), *np.shape(times)))
    for name in ("calibrated", *("lower", "upper") * has_band):
        each = [curves.get(place, {}).get(name, missing) for place in range(np.size(times))]
        found[name] = read_only(np.column_stack(each) if np.ndim(times) else each[0])
    if not has_band:
        found.pop("p_value", None)
    return CalibrationResult(**found)


@metric("Risk by groups")
def calibration_groups(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    groups: int = 10,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> CalibrationGroups:
    """Observed against predicted risk in groups of equal size, such as tenths.

    The observed risk is the share of cases by horizon weight. Equal risks stay together, so with
    ties a group can be empty, and is NaN. The fields are (groups,) or (horizons, groups).

    Args:
        outcome: What was observed.
        prediction: Curves, (subjects, times); or `Risk`, (subjects,) or (subjects, horizons).
        horizon: The time that the risks are for, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        groups: How many, by quantiles of the risk.
        se: Add the analytic standard error and an interval.
        level: The confidence level.
        bootstrap: The number of replicates to take the error and the interval from instead.
        seed: The bootstrap's seed. None draws one, which the result records.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> risk = tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1])
    >>> tm.calibration_groups(outcome, risk, horizon=4, groups=2).predicted
    array([0.375, 0.8  ])
    """
    return compute("calibration_groups", CalibrationGroups, locals())
