"""Bad thresholds, groups and designs: each message has the row or the time, and a remedy."""

import re

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from tests import samples
from tests.catalogue import DECIDING

SAMPLE = samples.draw(0, 400, causes=1)
DATA = (SAMPLE.outcome, SAMPLE.curves)
# Nobody is at risk between 2 and 3.
GAP = tm.Outcome([1, 2, 5, 6, 7], [1, 0, 1, 0, 1], entry=[0, 0, 3, 3, 4])
RISK = tm.Risk([0.5, 0.4, 0.3, 0.2, 0.1])


def refused(*parts):
    return pytest.raises(tm.InputError, match=".*".join(map(re.escape, parts)))


@pytest.mark.parametrize("name", DECIDING)
@pytest.mark.parametrize(
    ("threshold", "parts"),
    [
        (0, ["between 0 and 1, got 0", "such as 0.2"]),
        (1, ["between 0 and 1, got 1", "such as 0.2"]),
        (np.nan, ["between 0 and 1, got nan", "such as 0.2"]),
        ([0.1, -0.1], ["got -0.1 at position 1", "such as 0.2"]),
        ([0.1, 20], ["got 20 at position 1", "percent, divide it by 100"]),
        ([], ["got 0", "such as threshold=0.2"]),
    ],
)
def test_thresholds(name, threshold, parts):
    with refused("threshold", *parts):
        getattr(tm, name)(*DATA, horizon=4, threshold=threshold)
    with refused("threshold", *parts):
        tm.evaluate(*DATA, horizon=4, metrics=name, thresholds=threshold)


@pytest.mark.parametrize(
    ("by", "parts"),
    [
        (["a"] * 399 + [None], ["no missing label, got None at position 399", "'unknown'"]),
        ([1.0] * 399 + [np.nan], ["no missing label, got nan at position 399", "'unknown'"]),
        (SAMPLE.x, ["at most 100 groups, got 400", "continuous column, cut it"]),
        (["a"] * 399, ["same length", "399"]),
    ],
)
def test_groups(by, parts):
    with refused("by", *parts):
        tm.evaluate(*DATA, horizon=4, by=by)


@pytest.mark.parametrize(
    ("design", "parts"),
    [
        ({"entry": [0, 4, 1]}, ["before the time, got 4 for the time 4 at position 1", "origin"]),
        ({"entry": [0, 1, 5]}, ["before the time, got 5 for the time 3 at position 2", "origin"]),
        ({"entry": [0, -1, 1]}, ["not negative, got -1 at position 1", "Give 0"]),
        ({"entry": [0, np.nan, 1]}, ["finite", "got nan at position 1", "Give 0"]),
        ({"entry": [0, 1]}, ["same length", "2 for entry"]),
        (
            {"entry": [0, 1, 0], "subjects": list("aab")},
            ["overlap, got (0, 2] at position 0 and (1, 4] at position 1", "Start each row"],
        ),
        ({"subjects": list("aab")}, ["overlap, got (0, 2] at position 0", "Start each row"]),
        (
            {"entry": [0, 2, 0], "subjects": list("aab"), "clusters": [0, 1, 1]},
            ["cluster", "position 1"],
        ),
        ({"clusters": ["a", None, "b"]}, ["no missing label, got None at position 1", "Give each"]),
        ({"clusters": list("aaa")}, ["at least two labels, got one", "leave clusters out"]),
        (
            {"clusters": list("aab"), "weights": [1, 1, 0]},
            ["at least two labels", "leave clusters"],
        ),
    ],
)
def test_outcomes(design, parts):
    with refused(*parts):
        tm.Outcome([2, 4, 3], [0, 1, 1], **design)


def test_a_row_after_the_subjects_event():
    with refused("event", "position"):
        tm.Outcome([2, 4, 3], [1, 1, 1], entry=[0, 2, 0], subjects=list("aab"))


def test_a_refusal_names_the_option_that_needs_curves():
    with pytest.raises(TypeError, match="ranking"):
        tm.concordance(SAMPLE.outcome, tm.Risk(SAMPLE.risk), horizon=4, ranking="time")
    with pytest.raises(TypeError, match="start"):
        tm.integrated_brier_score(SAMPLE.outcome, tm.Risk(SAMPLE.risk), horizon=4, start=0)


def test_an_entry_at_0_with_an_event_at_0_is_valid():
    assert tm.Outcome([0, 2, 3], [1, 0, 1], entry=[0, 1, 0]).incidence(horizon=0) == 1 / 2


@pytest.mark.parametrize(
    "call",
    [
        lambda: tm.brier_score(GAP, RISK, horizon=5.5),
        lambda: tm.concordance(GAP, RISK, horizon=5.5),
        lambda: tm.pseudo_r2_point(GAP, RISK, horizon=5.5, weighting="event"),
        lambda: tm.evaluate(GAP, RISK, horizon=5.5),
        lambda: GAP.censoring_weights(horizon=5.5),
        lambda: GAP.incidence(horizon=5.5),
    ],
)
def test_an_empty_risk_set(call):
    with refused("empty risk set", "2", "3", "at_landmark", "a horizon of at most 2"):
        call()


def test_both_remedies_for_an_empty_risk_set_work():
    assert tm.brier_score(GAP, RISK, horizon=2).value == approx((0.5**2 + 0.4**2) / 2)
    assert GAP.at_landmark(3.5).time.tolist() == [1.5, 2.5]


def test_a_horizon_that_is_no_age():
    outcome = tm.Outcome([61, 62, 65, 66, 67], [1, 0, 1, 0, 1], entry=[60, 60, 60.5, 63, 64])
    with refused("after the first entry, got 5", "it is an age"):
        tm.brier_score(outcome, RISK, horizon=5)


@pytest.mark.parametrize(
    ("landmark", "parts"),
    [
        (8, ["landmark", "got 8", "ends at 7", "in the unit"]),
        (7, ["landmark", "got 7", "ends at 7", "in the unit"]),
        (2.5, ["landmark", "got 2.5"]),
        (-1, ["not negative, got -1", "in the unit"]),
        ([1, 2], ["a single time", "Call once for each"]),
    ],
)
def test_landmarks(landmark, parts):
    with refused(*parts):
        GAP.at_landmark(landmark)


def test_a_measure_at_a_horizon_points_from_start_stop_rows_to_landmarks():
    outcome = tm.Outcome([2, 4, 3], [0, 1, 1], entry=[0, 2, 0], subjects=list("aab"))
    with refused("brier_score", "start-stop rows", "at_landmark"):
        tm.brier_score(outcome, tm.Risk([0.1, 0.2, 0.3]), horizon=3)


@pytest.mark.parametrize(
    ("start", "parts"), [(4, ["after start, got 4"]), (-1, ["got -1", "start=0"])]
)
def test_the_start_of_an_integral(start, parts):
    with refused(*parts):
        tm.integrated_brier_score(*DATA, start=start, horizon=4)


IN_ORDER, FALLING = tm.Outcome(np.arange(1, 41), np.ones(40)), np.linspace(0.9, 0.1, 40)
# The one case and the one non-case at the middle risk keep the classes from lying strictly apart.
TOUCHING = np.where(abs(np.arange(40) - 19.5) < 1, 0.5, FALLING)
SLOPE, COX = (tm.calibration_slope, {}), (tm.calibration_slope, {"method": "cox"})
CURVE, INTERCEPT = (tm.calibration, {"smoother": "regression"}), (tm.calibration_intercept, {})


@pytest.mark.parametrize(
    ("fit", "risk", "horizon", "reason"),
    [
        *((fit, FALLING, 20, "no finite solution") for fit in (SLOPE, COX, CURVE)),
        *((fit, FALLING[::-1], 20, "no finite solution") for fit in (SLOPE, COX, CURVE)),
        *((fit, TOUCHING, 20, "no finite solution") for fit in (SLOPE, CURVE)),
        *((fit, np.full(40, 0.3), 20, "all equal") for fit in (SLOPE, COX)),
        *((fit, FALLING, 0.5, "no case") for fit in (SLOPE, COX, CURVE, INTERCEPT)),
        *((fit, FALLING, 40, "no control") for fit in (SLOPE, CURVE, INTERCEPT)),
        ((tm.observed_expected, {}), np.zeros(40), 20, "all 0"),
    ],
)
def test_a_fit_without_a_solution_is_nan_with_the_reason(fit, risk, horizon, reason):
    measure, options = fit
    with pytest.warns(tm.UndefinedMetricWarning, match=f"at horizon {horizon}.*{reason}"):
        found = measure(IN_ORDER, tm.Risk(risk), horizon=horizon, se=True, **options)
    assert np.isnan([found.value, found.se, *found.interval]).all()


def test_a_slope_that_runs_off_without_separation():
    """One early case has the lowest risk. Squared error gives it up, and keeps falling."""
    risk = tm.Risk(np.append(0.05, FALLING[1:]))
    with pytest.warns(tm.UndefinedMetricWarning, match="no finite solution|converge"):
        report = tm.evaluate(IN_ORDER, risk, horizon=20, metrics=["calibration_slope", "auc"])
    values = report.to_frame().query("model == 'model'").set_index("metric")["value"]
    assert np.isnan(values["calibration_slope"])
    assert values["auc"] == approx(19 / 20)
    assert any("calibration_slope" in note and "NaN" in note for note in report.notes)
