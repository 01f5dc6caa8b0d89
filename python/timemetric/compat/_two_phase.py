"""Two-phase designs: their sampling weights, and their evaluator."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from timemetric import _core
from timemetric._checks.arrays import Floats, finite_vector, whole_number
from timemetric._outcome import two_phase
from timemetric.compat import _calibration, _censoring, _inputs, _measures, _names, _one_event
from timemetric.compat._names import AT_A_TIME, CALIBRATION, INTERVAL, RANKS, Metrics
from timemetric.compat._rounding import rounded

OFFERED = ("r_square", "l_square", "pseudo_r2", *RANKS, *AT_A_TIME, *CALIBRATION)


def pa_case_cohort_weights(
    time: ArrayLike, status: ArrayLike, subcohort: Any = None, strata: ArrayLike | None = None
) -> Floats:
    """1 for a case; for every non-case, non-cases / sampled non-cases within its stratum.

    >>> pa_case_cohort_weights([1, 2, 3, 4], [1, 0, 0, 0], subcohort=[0, 1, 0, 1])
    array([1. , 1.5, 1.5, 1.5])
    """
    cohort = _inputs.one_event(time, status, "time")
    _inputs.chosen_design("subcohort", subcohort, "Mark the members of the subcohort with 1.")
    return two_phase.case_cohort(*two_phase.design(cohort, "any", "subcohort", subcohort, strata))


def pa_nested_case_control_weights(
    time: ArrayLike, status: ArrayLike, strata: ArrayLike | None = None, m: int | None = None
) -> Floats:
    """1 for a case; else 1 / the chance of being among the `m` controls of any case.

    A subject who could never be drawn has an infinite weight.
    """
    cohort = _inputs.one_event(time, status, "time")
    _inputs.chosen_design("m", m, "Pass the number of controls for each case.")
    case, _, codes = two_phase.design(cohort, "any", "status", status, strata)
    return two_phase.nested_case_control(cohort, case, codes, whole_number("m", m, 1))


def pa_evaluate_two_phase(
    pred_results: Mapping[str, Any],
    t_star: float | None = None,
    tau: float | None = _inputs.NO_LIMIT,
    km_cens_fit: Any = None,
    case_weights: Any = None,
    metrics: Metrics = None,
    calibration_args: Mapping[str, Any] = _inputs.NO_OPTIONS,
) -> pd.DataFrame:
    """A table of `Metric` and `Value` for a case-cohort or nested case-control sample.

    Args:
        pred_results: What `pa_predict_coxph` or `pa_predict_survreg` returns.
        t_star: The time of the point measures. The default is the median observed time.
        tau: The end of the R² family's interval. None is the largest observed time.
        km_cens_fit: The Kaplan–Meier fit of the full cohort's censoring.
        case_weights: The sampling weights, in the order of `pred_results`: **sorted by time**.
        metrics: Names from `pa_metric_names`, or `"all"`.
        calibration_args: `nk`, for `pa_calibration`.
    """
    _inputs.given(km_cens_fit=km_cens_fit, case_weights=case_weights)
    wanted = _names.chosen(metrics, OFFERED)
    options = _inputs.options(calibration_args, "nk")
    keys = ("times", "status", "surv_prob", "pred")
    times, status, survival, pred = _inputs.fields("pred_results", pred_results, *keys)
    event = _inputs.one_event(times, status, "times").status > 0
    time = _inputs.rising(
        "times", times, "Sort every part of pred_results, and case_weights, by time."
    )
    curves = _inputs.matrix("surv_prob", survival, (len(time),) * 2, _one_event.LAYOUT)
    mean, weights = finite_vector("pred", pred), _inputs.sampling_weights(case_weights)
    _inputs.paired(times=times, pred=pred, case_weights=case_weights)
    # The predictions were sorted by time, so weights in the data's own order must not pass.
    _inputs.same_index(
        **{"pred_results['new_data']": pred_results.get("new_data")}, case_weights=case_weights
    )
    censoring = _censoring.fitted("km_cens_fit", km_cens_fit)
    limit = _inputs.time_point("tau", tau, time[-1], finite=False)
    moment = _inputs.time_point("t_star", t_star, np.median(time))
    (risk,) = _inputs.summaries("surv_prob", curves, time, True, risks=[moment])

    def interval() -> list[float]:
        restricted = weights * _censoring.restricted_weights(time, event, limit)
        family = _measures.r2_family(np.minimum(time, limit), mean, restricted)
        return [rounded(value, 2) for value in family]

    def at_a_time() -> tuple[float, float]:
        cases = (event & (time <= moment)).astype(float)
        counted = (event | (time > moment)) & (weights > 0)
        uncensored = censoring.at(np.minimum(time, moment))
        if not uncensored[counted].all():
            return np.nan, np.nan
        known = np.divide(weights, uncensored, out=np.zeros(len(time)), where=counted)
        return known @ (cases - risk) ** 2 / weights.sum(), _core.pair_auc(risk, cases, known)

    def calibrate() -> dict[str, Any]:
        return _calibration.pa_calibration(
            risk, time, event, moment, case_weights=weights, **options
        )

    groups: _measures.Groups = {
        INTERVAL: interval,
        RANKS: lambda: _measures.harrell_and_uno(time, event, mean, weights=weights),
        AT_A_TIME: at_a_time,
        CALIBRATION: lambda: _calibration.errors(calibrate, moment, time[-1]),
    }
    values = _measures.computed(groups, wanted)
    return _names.table({name: values[name] for name in OFFERED if name in values})
