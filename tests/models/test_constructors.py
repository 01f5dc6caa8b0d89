"""Curves from what any other model gives, against fractions by hand and the libraries' own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import timemetric as tm
from tests.models.cohorts import cohort, structured
from tests.optional import require
from timemetric import models

TRAIN, COMPETING, NEW = (
    cohort(1, causes=1, tied=True),
    cohort(2, tied=True),
    cohort(3, 25, causes=1),
)
OUTCOME, TIMES = tm.Outcome.from_frame(TRAIN), [0.5, 2, 3.5, 9]


def from_log_hazards(new=NEW["x"], trained=TRAIN["x"], outcome=OUTCOME, **options):
    return models.curves_from_log_hazards(
        new, training_log_hazards=trained, training_outcome=outcome, **options
    )


def assert_indexed(curves):
    with pytest.raises(tm.InputError, match="same pandas index"):
        tm.auc(tm.Outcome.from_frame(NEW[::-1]), curves, horizon=2)


@pytest.mark.parametrize("shift", [0, -900, 900])
def test_breslows_baseline_by_hand_at_any_level_of_the_log_hazards(shift):
    # At risk: 1 + 2·2 + 1 + 3 at time 1, and 1 + 3 at time 3. The last subject has no weight.
    outcome = tm.Outcome([1, 1, 3, 4, 9], [1, 1, 1, 0, 1], [1, 2, 1, 1, 0])
    trained = np.append(np.log([1, 2, 1, 3]) + shift, 5000)
    curves = from_log_hazards(np.log([[1], [2]]) + shift, trained, outcome)
    assert_array_equal(curves.times, [1, 3, 4])
    assert_allclose(-np.log(curves.values), np.outer([1, 2], [1 / 3, 7 / 12, 7 / 12]))


@pytest.mark.parametrize("cause", [1, 2, "any"])
def test_the_log_hazards_of_cox_models_give_their_incidences(cause):
    fits = models.fit_cox(COMPETING, "x", ties="breslow", weights="w")
    outcome, slopes = (
        tm.Outcome.from_frame(COMPETING, weights="w"),
        {k: fits[k].coefficients[0] for k in fits},
    )
    new, trained = ({k: slopes[k] * data["x"] for k in fits} for data in (NEW, COMPETING))
    expected = models.predict(fits, NEW, cause=cause)
    joined = models.CauseSpecific(
        {
            k: models.with_baseline(
                lambda data, k=k: slopes[k] * data["x"], COMPETING, outcome, cause=k
            )
            for k in fits
        }
    )
    for curves in (
        from_log_hazards(new, trained, outcome, cause=cause),
        models.predict(joined, NEW, cause=cause),
    ):
        assert type(curves) is type(expected)
        assert_allclose(curves.values, expected.values, atol=1e-12)
        assert_indexed(curves)


def test_log_hazards_that_are_reversed_or_stretched_are_pointed_out():
    with pytest.warns(UserWarning, match="looks reversed"):
        from_log_hazards(-NEW["x"], -TRAIN["x"])
    with pytest.warns(tm.ExtrapolationWarning):
        from_log_hazards(times=[365])


def test_a_published_model_gives_the_curves_of_its_fit():
    fit = models.fit_cox(TRAIN, "x")
    slope, mean = fit[1].coefficients[0], TRAIN["x"].mean()
    baseline = models.predict(fit, {"x": [mean]}, times=TIMES).values[0]
    curves = models.curves_from_linear_predictor(
        slope * NEW["x"], baseline_survival=baseline, times=TIMES, centre=slope * mean
    )
    assert_allclose(curves.values, models.predict(fit, NEW, times=TIMES).values)
    assert_indexed(curves)
    extreme = published([-1e4, 1e4], baseline_survival=[1, 0.5, 0], times=[0, 1, 2])
    assert extreme.values.tolist() == [[1, 1, 0], [1, 0, 0]]


def published(values=(0,), baseline_survival=0.9, times=1, centre=0):
    return models.curves_from_linear_predictor(
        values, baseline_survival=baseline_survival, times=times, centre=centre
    )


@pytest.mark.parametrize(
    ("build", "values"),
    [
        (models.curves_from_discrete_hazards, [[1 / 4, 1 / 5, 0], [1 / 8, 2 / 5, 1 / 2]]),
        (models.curves_from_discrete_probabilities, [[1 / 4, 1 / 8, 0], [1 / 8, 1 / 4, 1 / 8]]),
    ],
)
def test_discrete_time_by_hand(build, values):
    given = np.array([values])
    free = [[5 / 8, 1 / 4, 1 / 8]]
    for cause, kind, expected in [
        (1, tm.IncidenceCurves, [[1 / 4, 3 / 8, 3 / 8]]),
        (2, tm.IncidenceCurves, [[1 / 8, 3 / 8, 1 / 2]]),
        ("any", tm.SurvivalCurves, free),
    ]:
        curves = build(given, [1, 2, 5], cause=cause)
        assert type(curves) is kind
        assert_allclose(curves.values, expected)
    assert_array_equal(given, [values])
    single = build(pd.DataFrame(np.tile(given.sum(axis=1), (25, 1)), NEW.index), [1, 2, 5])
    assert type(single) is tm.SurvivalCurves
    assert_allclose(single.values[:1], free)
    assert_indexed(single)
    with pytest.raises(tm.InputError, match="cause must be given"):
        build(given, [1, 2, 5])


def test_only_the_rounding_of_its_type_may_take_a_sum_past_one():
    rounded = np.float16([[0.3, 0.7]])
    assert rounded.sum(dtype=float) > 1.0001
    survival = models.curves_from_discrete_probabilities(rounded, [1, 2]).values
    assert survival[0, 1] == pytest.approx(0, abs=1e-15)
    with pytest.raises(tm.InputError, match="sum to at most 1"):
        models.curves_from_discrete_probabilities(rounded.astype(float), [1, 2])


def test_the_frame_of_a_stratified_model_is_put_back_in_order():
    model = require("lifelines").CoxPHFitter(strata="g").fit(TRAIN, "time", "status", formula="x")
    frame = model.predict_survival_function(NEW)
    expected = models.predict(model, NEW, times=frame.index).values
    with pytest.raises(tm.InputError, match=r"subjects=data\.index"):
        models.curves_from_frame(frame)
    for kind, values in [("survival", frame), ("cumulative_hazard", -np.log(frame))]:
        curves = models.curves_from_frame(values, kind=kind, subjects=NEW.index)
        assert_allclose(curves.values, expected)
        assert_indexed(curves)
    # As pycox gives it, with the columns numbered.
    numbered = pd.DataFrame(1 - expected.T, frame.index)
    curves = models.curves_from_frame(numbered, kind="incidence")
    outcome = tm.Outcome.from_frame(NEW)
    right = tm.brier_score(outcome, models.predict(model, NEW), horizon=4).value
    assert tm.brier_score(outcome, curves, horizon=4).value == pytest.approx(right)


def test_step_functions_are_the_curves_of_their_model():
    model = require("sksurv.linear_model").CoxPHSurvivalAnalysis()
    X = NEW[["x"]]
    own = model.fit(TRAIN[["x"]], structured(TRAIN)).predict_survival_function(X, return_array=True)
    for kind, functions in [
        ("survival", model.predict_survival_function(X)),
        ("cumulative_hazard", model.predict_cumulative_hazard_function(X)),
    ]:
        curves = models.curves_from_step_functions(functions, kind=kind)
        assert_array_equal(curves.times, model.unique_times_)
        assert_allclose(curves.values, own)


def test_step_functions_on_different_times_start_without_an_event():
    step = require("sksurv.functions").StepFunction
    early = step(np.array([1, 3]), np.array([0.25, 0.5]), a=-1, b=1)
    curves = models.curves_from_step_functions([early, step(np.array([2]), np.array([0.5]))])
    assert curves.values.tolist() == [[0.75, 0.75, 0.5], [1, 0.5, 0.5]]
    with pytest.raises(TypeError, match="got float at position 1"):
        models.curves_from_step_functions([early, 0.5])


FRAME = pd.DataFrame([[0.5, 0.4]], index=[1], columns=["a", "b"])
BOTH, X = tm.Outcome.from_frame(COMPETING), COMPETING["x"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: from_log_hazards([0, np.nan]), "log_hazards must be finite.*position 1"),
        (lambda: from_log_hazards(np.zeros((3, 2))), r"shape \(subjects,\)"),
        (lambda: from_log_hazards(trained=TRAIN["x"][::-1]), "same pandas index"),
        (lambda: from_log_hazards(trained=NEW["x"]), "same length"),
        (lambda: from_log_hazards(trained=1e4 * TRAIN["x"]), "Pass the logarithms"),
        (lambda: from_log_hazards([0], [0], tm.Outcome([1], [0])), "include an event"),
        (lambda: from_log_hazards(X, X, BOTH, cause=1), "hazard of every cause"),
        (lambda: from_log_hazards({1: X}, {1: X, 2: X}, BOTH), r"got the causes \[1\]"),
        (lambda: from_log_hazards({1: X, 2: X[::-1]}, {1: X, 2: X}, BOTH), "same pandas index"),
        (lambda: models.with_baseline(lambda data: data, X, BOTH), "cause must be given"),
        (lambda: models.with_baseline(lambda x: x[1:], TRAIN["x"], OUTCOME), "got 199 for 200"),
        (lambda: models.with_baseline(pd.Series.sort_index, TRAIN["x"], OUTCOME), "their order"),
        (lambda: models.with_baseline(np.asarray, TRAIN["x"][::-1], OUTCOME), "same pandas index"),
        (lambda: published(baseline_survival=90), "not percentages"),
        (lambda: published(baseline_survival=[0.1, 0.2], times=[1, 2]), "never rise"),
        (lambda: published(times=[1, 2]), "each of the 2 times"),
        (lambda: published(centre=np.nan), "centre must be"),
        (lambda: models.curves_from_discrete_hazards([[-1.2]], [1]), "logits"),
        (lambda: models.curves_from_discrete_hazards([[0.1]], [0, 1]), r"times\[1:\]"),
        (lambda: models.curves_from_discrete_hazards([[[0.6], [0.6]]], [1]), "over the causes"),
        (lambda: models.curves_from_discrete_probabilities([[0.5, 0.5]], [1]), "last column"),
        (
            lambda: models.curves_from_discrete_probabilities([[0.6, 0.6]], [1, 2]),
            "discrete_hazards",
        ),
        (lambda: models.curves_from_frame(FRAME, subjects=["a", "c"]), "got 'c'"),
        (lambda: models.curves_from_frame(FRAME, subjects=["a"]), "only those subjects"),
        (lambda: models.curves_from_frame(FRAME[["a", "b", "a"]], subjects=["a", "b"]), "once"),
        (lambda: models.curves_from_frame(-FRAME, kind="cumulative_hazard"), "0 or more"),
        (lambda: models.curves_from_frame(FRAME, kind="hazard"), "kind must be"),
        (lambda: models.curves_from_step_functions([]), "not be empty"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(tm.InputError, match=message):
        call()
