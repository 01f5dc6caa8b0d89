"""Calibration: whether a predicted risk of 20% comes true 20% of the time."""

import numpy as np
from numpy.typing import ArrayLike

from timemetric import _core
from timemetric._checks.arrays import read_only
from timemetric._metrics import engine
from timemetric._metrics.common import fields_of, prepare, result
from timemetric._metrics.questions import calibration_kernel
from timemetric._metrics.result import CalibrationResult
from timemetric._metrics.uncertainty import requested
from timemetric._outcome import Outcome, as_outcome
from timemetric._predictions import IncidenceCurves, Risk, SurvivalCurves


def calibration(
    outcome: Outcome,
    prediction: IncidenceCurves | SurvivalCurves | Risk,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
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

    The options are those of `pseudo_r2`, but `horizon` is required, and only the bootstrap gives
    an interval. Each smoother has one more:

    Args:
        knots: With one kind of event, the smoother is a Cox model on a restricted cubic spline of
            log(−log(1 − p)), with this many knots. The default is 5.
        bandwidth: With competing risks, it is the Aalen–Johansen estimate among the subjects whose
            rank in p lies within this share of all subjects. The default is a plug-in rule's.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4], [1, 2, 1, 0])
    >>> found = tm.calibration(outcome, tm.Risk([0.6, 0.6, 0.2, 0.2]), horizon=2, cause=1)
    >>> found, found.calibrated
    (calibration(value=0.15, horizon=2, cause=1, e50=0.15, e90=0.2), array([0.5, 0.5, 0. , 0. ]))
    """
    uncertainty = requested(se, level, bootstrap, seed)
    kernel = calibration_kernel(as_outcome(outcome), knots, bandwidth)
    call = prepare("calibration", outcome, prediction, horizon, cause, uncertainty, kernel=kernel)
    predicted, calibrated = np.empty((2, len(call.horizons), len(outcome)))
    replies: list[list[engine.Reply]] = []
    for place, (_, ((tau, _),), ((column,),), _, _) in enumerate(call.job.requests):
        predicted[place] = call.job.inputs[column][0]
        errors, calibrated[place], reason = _core.calibrate(
            outcome._sorted, kernel, predicted[place], call.job.cause, tau
        )
        replies.append([(errors, [], [], reason)])
    findings = engine.complete(replies, call.job, call.tasks, uncertainty)
    fields = fields_of(call, findings, uncertainty, ("e50", "e90"), bool(uncertainty.replicates))
    for name, values in (("predicted", predicted), ("calibrated", calibrated)):
        fields[name] = read_only(values.T if call.several else values[0])
    return result(CalibrationResult, fields)
