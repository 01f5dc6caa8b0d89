import numpy as np
import pandas as pd
import pytest
from pytest import approx

import timemetric as tm
from tests import samples

COHORT = tm.Outcome([1, 2, 2, 3, 4, 5], [0, 1, 2, 1, 0, 0])


def test_case_cohort_weights_count_non_cases_within_strata():
    drawn, strata = [1, 1, 1, 0, 0, 1], list("aaabbb")
    assert tm.case_cohort_weights(COHORT, drawn, cause=1).tolist() == approx(
        [4 / 3, 1, 4 / 3, 1, 0, 4 / 3]
    )
    assert tm.case_cohort_weights(COHORT, drawn, cause="any").tolist() == [1.5, 1, 1, 1, 0, 1.5]
    assert tm.case_cohort_weights(COHORT, drawn, cause=1, strata=strata).tolist() == [
        1,
        1,
        1,
        1,
        0,
        2,
    ]


def test_nested_case_control_weights_by_hand():
    # A control is one of 4 at time 2, and one of 2 at time 3: missed with the chance 3/4 · 1/2.
    found = tm.nested_case_control_weights(COHORT, [0, 0, 1, 0, 1, 0], controls=1, cause=1)
    assert found.tolist() == approx([0, 1, 4, 1, 8 / 5, 0])


def test_nested_case_control_weights_invert_the_frequency_of_being_drawn():
    sample, rng = samples.draw(0, 30, causes=1, tied=True), np.random.default_rng(0)
    time, case, strata = sample.time, sample.status == 1, np.arange(30) % 2
    drawn = np.zeros((4000, 30), bool)
    for i in np.flatnonzero(case):
        pool = np.flatnonzero(
            (strata == strata[i]) & (time >= time[i]) & ~(case & (time == time[i]))
        )
        picks = rng.permuted(np.tile(pool, (4000, 1)), axis=1)[:, :2]
        np.put_along_axis(drawn, picks, True, axis=1)
    ever = drawn.any(axis=0) & ~case
    weights = tm.nested_case_control_weights(
        tm.Outcome(time, case), ever, controls=2, strata=strata
    )
    assert 1 / weights[ever] == approx(drawn.mean(axis=0)[ever], abs=0.025)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tm.case_cohort_weights(COHORT, [1] * 6), "cause must be given"),
        (lambda: tm.case_cohort_weights(COHORT, [1, 2, 0, 0, 0, 0], cause=1), "0 or 1, got 2"),
        (lambda: tm.case_cohort_weights(COHORT, [1] * 5, cause=1), "same length"),
        (lambda: tm.case_cohort_weights(COHORT, [0, 1, 0, 0, 0, 0], cause=1), "include a non-case"),
        (lambda: tm.case_cohort_weights(tm.Outcome([1], [1], [2]), [1]), "no sampling weights"),
        (
            lambda: tm.case_cohort_weights(tm.Outcome(pd.Series([1], [7]), [1]), pd.Series([1])),
            "same pandas index",
        ),
        (lambda: tm.nested_case_control_weights(COHORT, [0] * 6, controls=1, cause=1), "mark some"),
        (
            lambda: tm.nested_case_control_weights(COHORT, [1] * 6, controls=1, cause=1),
            "at risk at a case's time, got 1 at position 0",
        ),
        (lambda: tm.nested_case_control_weights(COHORT, [0] * 6, controls=0, cause=1), "controls"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(tm.InputError, match=message):
        call()
