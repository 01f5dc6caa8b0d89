"""Both calibrations, alone and inside an evaluator."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from timemetric import _core
from timemetric._checks.arrays import Floats, number, offence
from timemetric._errors import InputError, warn
from timemetric._metrics import METRICS
from timemetric._metrics.request import run
from timemetric._outcome import Outcome
from timemetric._predictions import Risk
from timemetric.compat import _inputs
from timemetric.compat._censoring import merged
from timemetric.compat._measures import undefined
from timemetric.compat._names import CALIBRATION

_MARGIN = 2.0**-26


class _NoCurveError(InputError):
    """The arguments are in order, but the data give no curve."""


def pa_calibration(
    p: ArrayLike,
    event_time: ArrayLike,
    status: ArrayLike,
    t_star: float,
    nk: int = 5,
    case_weights: ArrayLike | None = None,
) -> dict[str, Any]:
    """Calibrate the risks `p` at `t_star` by a Cox model on a spline with `nk` knots.

    Returns `metrics` (`ici`, `e50`, `e90`), `curve` (`predicted` and `calibrated`, in the order
    given), `t_star`, `event_type` and `method`. Before the first event, the calibrated risks are 0.
    """
    risk, outcome = _inputs.probabilities("p", p), _inputs.one_event(event_time, status)
    weights = None if case_weights is None else _inputs.sampling_weights(case_weights)
    _inputs.paired(p=p, event_time=event_time, case_weights=case_weights)
    with _inputs.renamed("knots", "nk"):
        spline = METRICS["calibration"].measure({"smoother": "spline", "knots": nk}).options
    counted = risk if weights is None else risk[weights > 0]
    distinct = len(np.unique(np.clip(counted, _MARGIN, 1 - _MARGIN)))
    shape = 0 if distinct == 1 else 1 if distinct < 5 or len(counted) < 6 else 2
    methods = ("kaplan_meier_constant", "pmcalibration_none", "pmcalibration_rcs")
    if weights is not None:
        methods = ("weighted_kaplan_meier_constant", "weighted_cox_linear", "weighted_cox_rcs")
    result = _calibrated(spline, risk, outcome, weights, t_star, 1) | {"method": methods[shape]}
    if distinct > 1 and not _MARGIN <= counted.min() <= counted.max() <= 1 - _MARGIN:
        warn("p has risks at or next to 0 or 1. For the fit alone they are moved in to 2**-26.")
    return result


def pa_calibration_cr(
    p: ArrayLike,
    event_time: ArrayLike,
    status: ArrayLike,
    t_star: float,
    event_type: int = 1,
    bandwidth: float | str | None = None,
) -> dict[str, Any]:
    """Calibrate the incidences `p` at `t_star` by Aalen–Johansen among the nearest neighbours.

    `bandwidth` is a share of the subjects, `"smooth"` for n^(−1/4), or None for the plug-in rule.
    The result is that of `pa_calibration`.
    """
    risk, outcome = _inputs.probabilities("p", p), _inputs.competing(event_time, status)
    _inputs.paired(p=p, event_time=event_time)
    if isinstance(bandwidth, str) and bandwidth == "smooth":
        bandwidth = len(risk) ** -0.25
    options = {"smoother": "neighbours", "bandwidth": bandwidth}
    neighbours = METRICS["calibration"].measure(options).options
    cause = _inputs.cause(outcome, event_type)
    result = _calibrated(neighbours, risk, outcome, None, t_star, cause)
    return result | {"method": "prodlim_nne"}


def errors(calibrate: Callable[[], dict[str, Any]], t_star: float, last_time: float) -> list[float]:
    """ICI, E50 and E90 inside an evaluator whose prediction grid ends at `last_time`."""
    if t_star > last_time:
        rule = f"lie within the predictions for calibration, which end at {number(last_time)}"
        raise offence(
            "t_star", rule, t_star, (), "Pass an earlier one, or leave out ici, e50 and e90."
        )
    try:
        return list(calibrate()["metrics"].values())
    except _NoCurveError as error:
        return [undefined("calibration", str(error).rstrip(".")), math.nan, math.nan]


def _calibrated(
    smoother: dict[str, Any],
    risk: Floats,
    outcome: Outcome,
    weights: Floats | None,
    t_star: float,
    cause: int,
) -> dict[str, Any]:
    _inputs.given(t_star=t_star)
    horizon, time = _inputs.time_point("t_star", t_star, math.nan), outcome.time
    if horizon > time.max():
        raise _NoCurveError(
            f"t_star must lie within follow-up, which ends at {number(time.max())}, got "
            f"{number(horizon)}. Pass an earlier one."
        )
    # prodlim takes the times as they are; survival's Cox model merges near ties.
    time = merged(time) if smoother["smoother"] == "spline" else time
    subjects = Outcome(time, outcome.status, weights, causes={cause, *outcome.causes})
    measure = _core.Measure("calibration", smoother | {"as_pameasures": True})
    found = run(subjects, cause, [horizon], (measure,), [Risk(risk)], options={"curves": True})
    values, reason = found.values, found.undefined[0]
    if reason is not None:
        raise _NoCurveError(
            f"the data must give a calibration curve at t_star={number(horizon)}, got none: "
            f"{reason}. Check t_star and the status coding."
        )
    return {
        "metrics": dict(zip(CALIBRATION, values, strict=True)),
        "curve": pd.DataFrame({"predicted": risk, "calibrated": found.curves[0]["calibrated"]}),
        "t_star": horizon,
        "event_type": cause,
    }
