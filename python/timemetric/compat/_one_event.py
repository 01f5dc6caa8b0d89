"""The evaluator for one kind of event."""

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from timemetric import _core
from timemetric._checks.arrays import Floats, finite_vector
from timemetric.compat import _calibration, _inputs, _measures, _names
from timemetric.compat._censoring import restricted_weights
from timemetric.compat._names import AT_A_TIME, CALIBRATION, INTERVAL, POINT, RANKS, Metrics

OFFERED = (*INTERVAL, *POINT, *RANKS, *AT_A_TIME, *CALIBRATION)
LAYOUT = "subjects × sorted observed times"


def pa_survival_eval(
    model: Any = None,
    event_time: Any = None,
    predicted_probability: Any = None,
    pred_mean_survival: ArrayLike | None = None,
    status: Any = None,
    covariates: Any = None,
    new_data: Any = None,
    metrics: Metrics = None,
    t_star: float | None = None,
    tau: float | None = None,
    calibration_args: Mapping[str, Any] = _inputs.NO_OPTIONS,
) -> pd.DataFrame:
    """A table of `Metric` and `Value` for predicted survival curves.

    Args:
        model: Not used; nor are `covariates` and `new_data`.
        event_time: The observed times.
        predicted_probability: Survival, as **subjects × sorted observed times**, with a column for
            every subject's time, repeated ones too.
        pred_mean_survival: Predicted mean times, in place of the areas under the curves.
        status: 1 for an event, and 0 for a censoring.
        metrics: Names from `pa_metric_names`, or `"all"`.
        t_star: The time of the point measures. The default is the median observed time.
        tau: The end of the interval measures. By default there is none.
        calibration_args: `nk`, for `pa_calibration`.
    """
    _inputs.given(event_time=event_time, predicted_probability=predicted_probability, status=status)
    wanted = _names.chosen(metrics, OFFERED)
    options = _inputs.options(calibration_args, "nk")
    outcome = _inputs.one_event(event_time, status)
    time, event, name = outcome.time, outcome.status > 0, "predicted_probability"
    curves, grid = (
        _inputs.matrix(name, predicted_probability, (len(time),) * 2, LAYOUT),
        np.sort(time),
    )
    limit = _inputs.time_point("tau", tau, math.inf, finite=False)
    moment = _inputs.time_point("t_star", t_star, np.median(time))
    mean = areas(name, curves, grid, limit)
    if pred_mean_survival is not None:
        mean = finite_vector("pred_mean_survival", pred_mean_survival)
    _inputs.paired(
        event_time=event_time,
        predicted_probability=predicted_probability,
        pred_mean_survival=pred_mean_survival,
    )
    distance = np.abs(grid - moment)
    nearest = np.argmax(distance <= distance.min() + 8 * sys.float_info.epsilon * max(1, moment))
    risk = 1 - curves[:, nearest].astype(float)

    def at_a_time() -> tuple[float, float]:
        cases = _core.case_probabilities(outcome._core, risk, 1, grid[nearest], grid[nearest], None)
        return _measures.brier_score(risk, cases), _core.pair_auc(risk, cases, np.ones(len(time)))

    def calibrate() -> dict[str, Any]:
        return _calibration.pa_calibration(
            risk_by(curves, grid, moment), time, event, moment, **options
        )

    groups: _measures.Groups = {
        INTERVAL: lambda: _measures.r2_family(
            np.minimum(time, limit), mean, restricted_weights(time, event, limit)
        ),
        POINT: lambda: _measures.r2_family(
            event & (time <= moment), risk, restricted_weights(time, event, moment)
        ),
        RANKS: lambda: _measures.harrell_and_uno(time, event, mean, limit),
        AT_A_TIME: at_a_time,
        CALIBRATION: lambda: _calibration.errors(calibrate, moment, grid[-1]),
    }
    return _names.table(_measures.computed(groups, wanted))


def areas(name: str, survival: Any, grid: Floats, limit: float) -> Floats:
    """The area under each curve, where each step has the survival at its right end."""
    starts = np.append(0.0, grid[:-1])
    area: Floats = _inputs.summaries(name, survival, starts, True, [min(limit, grid[-1])])[0]
    return area


def risk_by(survival: Any, grid: Floats, moment: float) -> Floats:
    """1 − S at the last time of the grid up to `moment`."""
    steps = np.searchsorted(grid, moment, side="right")
    return 1 - survival[:, steps - 1].astype(float) if steps else np.zeros(len(survival))
