"""The evaluator for competing risks."""

import functools
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from timemetric import _core
from timemetric._checks.arguments import choice
from timemetric._checks.arrays import Floats, offence
from timemetric._outcome import Outcome
from timemetric.compat import _calibration, _censoring, _inputs, _measures, _names
from timemetric.compat._names import AT_A_TIME, CALIBRATION, INTERVAL, POINT, Metrics

OFFERED = (*INTERVAL, *POINT, "c_index", *AT_A_TIME, *CALIBRATION)

_SMALLEST_G = 1e-4
_ANCHOR_REACH = 0.01


def pa_survival_eval_cr(
    pred_cif: ArrayLike,
    event_time: ArrayLike,
    time_cif: ArrayLike,
    status: ArrayLike,
    metrics: Metrics = None,
    t_star: float | None = None,
    tau: float | None = None,
    event_type: int = 1,
    censoring: Literal["cox", "km"] = "cox",
    censor_covariates: Any = None,
    calibration_args: Mapping[str, Any] = _inputs.NO_OPTIONS,
) -> pd.DataFrame:
    """A table of `Metric` and `Value` for predicted cumulative incidences.

    Args:
        pred_cif: The incidence of `event_type`, as **times × subjects**.
        event_time: The observed times.
        time_cif: The time of each row of `pred_cif`.
        status: 0 for censored, and else the cause.
        metrics: Names from `pa_metric_names`, or `"all"`.
        t_star: The time of the point measures. The default is the median observed time.
        tau: The end of the interval measures. The default is the largest observed time.
        event_type: The cause of interest.
        censoring: The censoring model behind the R² family's weights.
        censor_covariates: Covariates for `censoring="cox"`.
        calibration_args: `bandwidth`, for `pa_calibration_cr`.

    >>> cif = [[0.5, 0.1, 0.2, 0.1], [0.9, 0.3, 0.6, 0.2]]
    >>> pa_survival_eval_cr(cif, [1, 2, 3, 4], [1, 3], [1, 2, 1, 0], ["c_index", "R square"])
         Metric   Value
    0  r_square  0.9993
    1   c_index  1.0000
    """
    wanted = _names.chosen(metrics, OFFERED)
    options = _inputs.options(calibration_args, "bandwidth")
    outcome = _inputs.competing(event_time, status)
    cause, time, codes = _inputs.cause(outcome, event_type), outcome.time, outcome.status
    choice("censoring", censoring, ("cox", "km"))
    if censoring == "km" and censor_covariates is not None:
        remedy = "Or leave censor_covariates out."
        raise offence("censoring", "be 'cox' with censor_covariates", censoring, (), remedy)
    _inputs.same_index(event_time=event_time, censor_covariates=censor_covariates)
    grid = _inputs.rising("time_cif", time_cif, "Sort it together with the rows of pred_cif.")
    curves = _inputs.matrix("pred_cif", pred_cif, (len(grid), len(time)), "times × subjects").T
    limit = _inputs.time_point("tau", tau, time.max())
    moment = _inputs.time_point("t_star", t_star, np.median(time))
    mean, risk = _inputs.summaries("pred_cif.T", curves, grid, False, [limit], [moment])
    case, event, tied_time = codes == cause, codes > 0, _censoring.merged(time)

    @functools.cache
    def weights() -> Floats:
        if censor_covariates is None:
            survival = _censoring.curve(tied_time, event, censoring).before(tied_time)
        else:
            survival = _censoring.by_cox_model(tied_time, event, censor_covariates)
        return event / np.maximum(survival, _SMALLEST_G)

    def at_a_time() -> tuple[float, float]:
        nearest = time[np.argmin(np.abs(time - moment))]
        cases = _core.case_probabilities(outcome._core, risk, cause, moment, nearest, _ANCHOR_REACH)
        return _measures.brier_score(risk, cases), _core.cut_off_auc(risk, cases)

    def calibrate() -> dict[str, Any]:
        return _calibration.pa_calibration_cr(risk, time, codes, moment, cause, **options)

    groups: _measures.Groups = {
        INTERVAL: lambda: _measures.r2_family(
            np.where(case, np.minimum(time, limit), limit), mean, weights()
        ),
        POINT: lambda: _measures.r2_family(case & (time <= moment), risk, weights()),
        ("c_index",): lambda: [_c_index(outcome, tied_time, mean, cause, limit)],
        AT_A_TIME: at_a_time,
        CALIBRATION: lambda: _calibration.errors(calibrate, moment, grid[-1]),
    }
    return _names.table(_measures.computed(groups, wanted))


def _c_index(outcome: Outcome, tied_time: Floats, mean: Floats, cause: int, limit: float) -> float:
    event, own = outcome.status > 0, outcome.status == cause
    censoring = _censoring.curve(tied_time, event)
    inverse = 1 / censoring.before(tied_time)
    cases, competing = inverse * (own & (outcome.time <= limit)), inverse * (event & ~own)
    return _core.strict_concordance(
        outcome._core, mean=mean, case=cases, survival=censoring.at(tied_time), competing=competing
    )
