"""Odd arrays and degenerate samples give the right result or a clear error, and stay unchanged."""

import contextlib
import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import timemetric as tm
from tests import samples
from tests.test_hardening import FLOATS, LAYOUTS
from timemetric import compat

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def calls(time, status, survival, weights):
    event, risk = np.sign(np.asarray(status, float)), survival[:, -1]
    prediction = {"times": time, "status": event, "surv_prob": survival, "pred": weights}
    censoring, incidence = {"time": time, "surv": survival[0]}, 1 - survival.T
    return [
        lambda: compat.pa_survival_eval(None, time, survival, status=event, metrics="all")["Value"],
        lambda: compat.pa_survival_eval_cr(
            incidence, time, time, status, "all", censor_covariates=weights
        )["Value"],
        lambda: compat.pa_evaluate_two_phase(prediction, None, None, censoring, weights, "all")[
            "Value"
        ],
        lambda: compat.pa_calibration(risk, time, event, 2, case_weights=weights)["curve"][
            "calibrated"
        ],
        lambda: compat.pa_calibration_cr(risk, time, status, 2)["curve"]["calibrated"],
        lambda: compat.pa_case_cohort_weights(time, event, weights > 1, status),
        lambda: compat.pa_nested_case_control_weights(time, event, weights, 2),
        lambda: list(compat.pa_nlm(time, weights).values()),
    ]


@given(st.data())
def test_any_dtype_and_layout(data):
    sample = samples.draw(0, 60, tied=True)
    sample = sample.rows(np.argsort(sample.time))
    survival = np.round(64 * np.exp(-np.outer(np.exp(sample.x), sample.time) / 30)) / 64
    plain = [sample.time, sample.status, survival, 1 + np.arange(60) % 3]
    odd = [
        data.draw(st.sampled_from(LAYOUTS))(a.astype(data.draw(st.sampled_from(FLOATS))))
        for a in plain
    ]
    before = copy.deepcopy(odd)
    for expected, found in zip(calls(*plain), calls(*odd), strict=True):
        assert np.array(found()) == approx(np.array(expected()), nan_ok=True)
    assert all(map(np.array_equal, odd, before))


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1e-300, 1, 2, 3, 1e300]),
            st.integers(0, 2),
            st.sampled_from([0, 0.5, 1]),
            st.sampled_from([0, 1, 2, 1e100]),
        ),
        min_size=1,
        max_size=8,
    )
)
def test_degenerate_samples(subjects):
    time, status, level, weights = np.array(sorted(subjects)).T
    for call in calls(time, status, np.outer(level, np.ones(len(time))), weights):
        with contextlib.suppress(tm.InputError):
            assert not (np.array(call()) < -1e-9).any()
