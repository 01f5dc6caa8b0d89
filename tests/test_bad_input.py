"""Each refusal names the argument, the rule, the value and its place."""

import numpy as np
import pandas as pd
import pytest

import timemetric as tm

TIME, STATUS = [1, 2, 3, 4], [1, 2, 0, 0]
OUTCOME, SINGLE = tm.Outcome(TIME, STATUS), tm.Outcome(TIME, [1, 1, 0, 0])
VALUES = np.array([[0.4, 0.5, 0.9], [0.1, 0.4, 0.6], [0.0, 0.2, 0.3], [0.0, 0.1, 0.2]])
GRID = [1, 2, 4]
CURVES, RISK, MEAN = tm.IncidenceCurves(VALUES, GRID), tm.Risk(VALUES[:, 2]), tm.MeanTime(TIME)
SCORE = tm.RiskScore([4, 3, 2, 1])


def refused(message):
    return pytest.raises(tm.InputError, match=message)


def changed(value):
    values = VALUES.copy()
    values[2, 1] = value
    return values


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, np.nan], [1, 0]), "time must be finite, got nan at position 1"),
        (([np.inf, 1], [1, 0]), "time must be finite, got inf at position 0"),
        (([1, None], [1, 0]), "time must be finite, got nan at position 1"),
        (([1, -2.5], [1, 0]), "time must not be negative, got -2.5 at position 1"),
        (([1, 2], [1, 0.5]), r"status must be 0 \(censored\) or .* got 0.5 at position 1"),
        (([1, 2], [-1, 0]), "status must .* got -1 at position 0"),
        (([1, 2], [1, 2**32]), "status must .* got 4294967296 at position 1"),
        (([1, 2], pd.array([True, None])), "status must .* got nan at position 1"),
        (([1, 2], pd.Series([1, None], dtype="Int64")), "status must .* got nan at position 1"),
        (([1, 2], ["dead", "alive"]), "status must hold numbers, got 'dead' at position 0"),
        (([1, 2], [1]), "same length, got 2 for time, 1 for status"),
        (([], []), "must not be empty"),
        ((1, 1), r"time must be one-dimensional, got shape \(\)"),
        (([[1], [2]], [1, 0]), r"time must be one-dimensional, got shape \(2, 1\)"),
        (([[1], [2, 3]], [1, 0]), "time must be a rectangular array"),
        (([1j, 2], [1, 0]), "time must hold real numbers, got dtype complex128"),
        ((np.array([1, 2], "m8[D]"), [1, 0]), "Give durations as numbers"),
        ((np.ma.array([1, 2], mask=[0, 1]), [1, 0]), "no masked entry, got masked at position 1"),
        (([1, 2], [1, 0], [1, -1]), "weights must .* not negative, got -1 at position 1"),
        (([1, 2], [1, 0], [np.nan, 1]), "weights must be finite .* got nan at position 0"),
        (([1, 2], [1, 0], [0, 0]), "weights must not all be 0"),
        (([1, 2], [1, 0], [1]), "1 for weights"),
        ((pd.Series([1, 2]), pd.Series([1, 0], [1, 0])), "same pandas index, got 0 and 1"),
    ],
)
def test_outcomes(arguments, message):
    with refused(message):
        tm.Outcome(*arguments)


@pytest.mark.parametrize(
    ("values", "times", "message"),
    [
        (VALUES.T, GRID, r"got \(3, 4\) for 3 times. The matrix looks transposed"),
        (VALUES, [1, 2], r"got \(4, 3\) for 2 times"),
        (VALUES[0], GRID, r"shape \(subjects, times\), got \(3,\)"),
        (VALUES[:0], GRID, "non-empty"),
        (VALUES[:, :0], [], "times must not be empty"),
        (VALUES[None], GRID, "Select the cause"),
        (VALUES, [1, 4, 2], "strictly increasing, got 2 at position 2"),
        (VALUES, [1, 1, 4], "strictly increasing, got 1 at position 1"),
        (VALUES, [-1, 1, 4], "not negative, got -1 at position 0"),
        (VALUES, [1, np.nan, 4], "finite .* got nan at position 1"),
        (VALUES * 100, GRID, "got 40 at row 0, column 0. If these are percentages"),
        (changed(np.nan), [0.5, 1, 4], "got nan at row 2, column 1"),
        (changed(-2e-6), GRID, "got -2e-06 at row 2, column 1"),
        (changed(1.000002).astype(np.float32), GRID, "got 1.000002.* at row 2, column 1"),
        (np.asfortranarray(changed(np.inf)), GRID, "got inf at row 2, column 1"),
        (changed(7).astype(int), GRID, "got 7 at row 2, column 1"),
        (1 - VALUES, GRID, "falls by 0.5 at row 0. If these are survival curves"),
        (1 - VALUES / 1000, GRID, "use SurvivalCurves"),
        (np.vstack([VALUES[:3], [0.9, 0.5, 0.1]]), GRID, "falls by 0.8 at row 3"),
        (VALUES[:3], GRID, r"each of its 4 subjects, got shape \(3, 3\)"),
    ],
)
def test_curves(values, times, message):
    with refused(message):
        tm.pseudo_r2(OUTCOME, tm.IncidenceCurves(values, times), horizon=1.5, cause=1)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("columns", [1, 7, 8, 13])
def test_a_bad_value_is_found_in_every_column(order, dtype, columns):
    for column in range(columns):
        values = np.zeros((5000, columns), dtype, order)
        values[4321, column] = -1
        with refused(f"row 4321, column {column}"):
            tm.IncidenceCurves(values, np.arange(columns) + 1).mean_time(horizon=1.05)


def test_rounding_and_wiggles_are_tolerated_and_not_clipped():
    values = np.array([[-9e-7, 0.3, 0.28], [0.02, 0.0, 0.01], [-0.0, 0.5, 1 + 9e-7]])
    assert tm.IncidenceCurves(values, GRID).risk(horizon=GRID).values.tolist() == values.tolist()


def test_incidence_passed_as_survival():
    with refused("rises by 0.5 at row 0. If these are cumulative incidences"):
        tm.auc(SINGLE, tm.SurvivalCurves(VALUES, GRID), horizon=2)


def test_survival_curves_with_competing_risks():
    with refused("one kind of event for SurvivalCurves"):
        tm.auc(OUTCOME, tm.SurvivalCurves(1 - VALUES, GRID), horizon=2, cause=1)


@pytest.mark.parametrize(
    ("kind", "values", "message"),
    [
        (tm.Risk, [0.5, 35], "got 35 at position 1. If these are percentages"),
        (tm.Risk, [[0.5, -1]], "got -1 at row 0, column 1"),
        (tm.MeanTime, [1, np.nan], "missing, got nan at position 1"),
        (tm.RiskScore, np.float32([np.nan]), "missing, got nan at position 0"),
        (tm.RiskScore, [], "non-empty"),
    ],
)
def test_summaries(kind, values, message):
    with refused(message):
        kind(values)


def test_values_spoiled_after_wrapping():
    values = VALUES.copy()
    prediction = tm.IncidenceCurves(values, GRID)
    values[1] = np.nan
    with refused("got nan at row 1"):
        tm.pseudo_r2(SINGLE, prediction)


@pytest.mark.parametrize(
    ("metric", "prediction", "options", "message"),
    [
        (tm.brier_score, RISK, {}, "horizon must be given for brier_score"),
        (tm.pseudo_r2_point, RISK, {}, "horizon must be given"),
        (tm.roc_curve, RISK, {}, "horizon must be given"),
        (tm.evaluate, RISK, {}, "horizon must be given"),
        (tm.pseudo_r2, MEAN, {"horizon": -1}, "not negative, got -1"),
        (tm.auc, SCORE, {"horizon": [1, np.nan]}, "got nan at position 1"),
        (tm.auc, SCORE, {"horizon": []}, "flat sequence"),
        (tm.auc, SCORE, {"horizon": True}, "flat sequence"),
        (tm.auc, SCORE, {"horizon": "2"}, "horizon must hold numbers"),
        (tm.auc, SCORE, {"horizon": 4.5}, "got 4.5.* last usable horizon is 4;"),
        (tm.auc, SCORE, {"horizon": np.inf}, "horizon must be finite for auc"),
        (tm.pseudo_r2, MEAN, {"horizon": np.inf}, 'weighting="event"'),
        (tm.pseudo_r2, CURVES, {"horizon": np.inf, "weighting": "event"}, "finite for curves"),
        (tm.roc_curve, SCORE, {"horizon": [1, 2]}, "a single time"),
        (tm.brier_score, RISK, {"horizon": [1, 2]}, "one column for each horizon"),
        (tm.pseudo_r2, MEAN, {"horizon": [1, 2]}, "one column for each horizon"),
        (tm.brier_score, tm.Risk(VALUES), {"horizon": 2}, "one column for each horizon"),
        (tm.brier_score, tm.Risk(VALUES.T), {"horizon": GRID}, "looks transposed"),
        (tm.integrated_brier_score, CURVES, {"horizon": 2}, "at least two distinct"),
        (tm.integrated_brier_score, CURVES, {"horizon": [2, 2]}, "at least two distinct"),
        (tm.pseudo_r2, MEAN, {"cause": 2}, r"causes \[1\], got 2"),
        (tm.pseudo_r2, MEAN, {"cause": 0}, "cause must be a whole number of at least 1"),
        (tm.pseudo_r2, MEAN, {"weighting": "km"}, "'horizon' or 'event', got 'km'"),
        (tm.concordance, MEAN, {"method": "uno"}, "'ipcw' or 'harrell', got 'uno'"),
        (tm.concordance, MEAN, {"strata": ["a", None, "b", "b"]}, "got None at position 1"),
        (tm.concordance, MEAN, {"strata": [1, 2]}, "2 for strata"),
        (tm.pseudo_r2, MEAN, {"level": 95}, "level=0.95"),
        (tm.pseudo_r2, MEAN, {"bootstrap": 1}, "bootstrap must be a whole number of at least 2"),
        (tm.pseudo_r2, MEAN, {"bootstrap": True}, "bootstrap must be a whole number"),
        (tm.pseudo_r2, MEAN, {"bootstrap": 9, "seed": -1}, "seed must be"),
        (tm.schemper_henderson_r2, CURVES, {"se": True}, "Pass bootstrap=1000"),
        (tm.evaluate, RISK, {"horizon": 2, "metrics": ["c_index"]}, "got 'c_index'"),
        (tm.evaluate, RISK, {"horizon": 2, "metrics": []}, "at least one metric"),
        (tm.evaluate, RISK, {"horizon": 2, "reference": "cox"}, "reference must name a model"),
        (tm.evaluate, {}, {"horizon": 2}, "at least one model"),
        (tm.evaluate, {"null model": RISK}, {"horizon": 2}, "distinct names"),
        (tm.evaluate, {"a": RISK, "b": tm.Risk([0.5])}, {"horizon": 2}, "model 'b': prediction"),
    ],
)
def test_options(metric, prediction, options, message):
    with refused(message):
        metric(SINGLE, prediction, **options)


def test_the_cause_is_never_guessed():
    with refused(r"cause must be given .* causes \[1, 2\]"):
        tm.pseudo_r2(OUTCOME, MEAN)
    with refused("If 1 means censored and 2 an event"):
        tm.pseudo_r2(tm.Outcome(TIME, [1, 2, 2, 1]), MEAN)
    assert tm.pseudo_r2(tm.Outcome(TIME, [2, 0, 2, 0]), MEAN).cause == 2


def test_measures_that_need_one_kind_of_event():
    with refused("one kind of event for stare_r2"):
        tm.stare_r2(OUTCOME, SCORE, cause=1)
    with refused("one kind of event for horizon=inf"):
        tm.pseudo_r2(OUTCOME, MEAN, horizon=np.inf, cause=1, weighting="event")


@pytest.mark.parametrize(
    ("metric", "prediction", "message"),
    [
        (tm.pseudo_r2, RISK, "IncidenceCurves, SurvivalCurves or MeanTime for pseudo_r2, got Risk"),
        (tm.brier_score, SCORE, "IncidenceCurves, SurvivalCurves or Risk for brier_score"),
        (tm.pseudo_r2_point, MEAN, "got MeanTime"),
        (tm.mean_auc, RISK, "MeanTime or RiskScore for mean_auc"),
        (tm.concordance, VALUES[:, 0], "RiskScore for concordance, got ndarray. Wrap"),
        (tm.evaluate, {"cox": VALUES}, "RiskScore, got ndarray for 'cox'"),
    ],
)
def test_a_type_that_cannot_serve(metric, prediction, message):
    with pytest.raises(TypeError, match=message):
        metric(SINGLE, prediction, horizon=2)


def test_an_outcome_that_is_none():
    with pytest.raises(TypeError, match="outcome must be an Outcome, got tuple"):
        tm.pseudo_r2((TIME, STATUS), MEAN)


def test_indexes_that_disagree():
    frame = pd.DataFrame({"time": TIME, "status": [1, 1, 0, 0]}, index=list("abcd"))
    outcome, values = tm.Outcome.from_frame(frame), pd.DataFrame(VALUES, index=list("abdc"))
    curves = tm.IncidenceCurves(values, GRID)
    for prediction in (curves, curves.risk(horizon=2), tm.RiskScore(values[0])):
        with refused("same pandas index, got 'c' and 'd' at position 2"):
            tm.auc(outcome, prediction, horizon=2)
    with refused("outcome and strata must have the same pandas index"):
        tm.concordance(outcome, SCORE, strata=values[0])
    with refused("prediction and strata must have the same pandas index"):
        tm.concordance(SINGLE, tm.RiskScore(frame["time"]), strata=values[0])
    with refused("'a' and 'b' must have the same pandas index"):
        tm.evaluate(SINGLE, {"a": tm.RiskScore(frame["time"]), "b": curves}, horizon=2)
    with refused("observed and predicted must have the same pandas index"):
        tm.pseudo_r2_uncensored(frame["time"], values[0])


def test_mixed_units_warn_at_the_callers_line():
    with pytest.warns(tm.ExtrapolationWarning, match="same unit") as caught:
        tm.auc(SINGLE, tm.IncidenceCurves(VALUES, np.divide(GRID, 365)), horizon=2)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("unit", ["D", "ns"])
def test_a_duration_among_numbers_is_no_number(unit):
    time = np.array([1.5, np.timedelta64(2, unit)], dtype=object)
    with pytest.raises(tm.InputError, match=r"time must hold numbers, got .*timedelta64"):
        tm.Outcome(time, [1, 1])
