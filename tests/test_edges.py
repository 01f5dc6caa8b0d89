"""The corners at which other tools trip."""

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from tests import samples, twins

RISK = tm.Risk([0.9, 0.4, 0.6, 0.2])


def undefined(reason):
    return pytest.warns(tm.UndefinedMetricWarning, match=reason)


def test_an_event_and_a_censoring_share_the_last_time():
    outcome = tm.Outcome([1, 2, 3, 3], [1, 0, 1, 0])
    assert outcome.censoring_weights().tolist() == [1, 0, 1.5, 1.5]
    assert tm.brier_score(outcome, RISK, horizon=3).value == approx((0.01 + 1.5 * 0.2) / 4)
    assert tm.auc(outcome, RISK, horizon=3, se=True).interval == approx((0.025, 1))
    assert tm.concordance(outcome, RISK).concordant == 3 + 1.5**2


def test_everyone_left_is_censored_at_the_horizon():
    outcome = tm.Outcome([1, 2, 5, 5], [1, 1, 0, 0])
    assert outcome.censoring_weights(horizon=5).tolist() == [1, 1, 1, 1]
    report = tm.evaluate(outcome, RISK, horizon=5, null_model=False).to_frame().set_index("metric")
    assert report["value"][["brier_score", "auc"]].tolist() == approx([0.77 / 4, 0.75])
    assert report["se"].notna().all()


def test_subjects_followed_longer_than_the_sample_that_g_came_from():
    training = tm.Censoring.from_training(tm.Outcome([1, 2, 3, 4], [0, 1, 1, 0]))
    outcome = tm.Outcome([0.5, 2, 9, 12], [1, 1, 1, 0], censoring=training)
    assert outcome.censoring_weights(horizon=3) == approx([1, 4 / 3, 4 / 3, 4 / 3])
    assert tm.auc(outcome, RISK, horizon=3).value == approx(5 / 7)
    assert tm.concordance(outcome, RISK).horizon == 4
    for metric in (tm.brier_score, tm.concordance):
        with pytest.raises(tm.InputError, match="last usable horizon is 4"):
            metric(outcome, RISK, horizon=10)


@pytest.mark.parametrize(
    "name", ["pseudo_r2", "pseudo_r2_point", "concordance", "brier_score", "auc"]
)
def test_horizons_in_any_order_match_single_calls(name):
    sample, metric = samples.draw(2, 80), getattr(tm, name)
    horizons = [4, sample.time.max(), 1.5, 4, 2]
    together = metric(sample.outcome, sample.curves, horizon=horizons, cause=1, se=True)
    singly = [metric(sample.outcome, sample.curves, horizon=t, cause=1, se=True) for t in horizons]
    assert together.horizon.tolist() == horizons
    assert together.value.tolist() == [result.value for result in singly]
    assert list(zip(*together.interval, strict=True)) == [result.interval for result in singly]


def test_a_repeated_horizon_keeps_its_own_column():
    outcome = tm.Outcome([1, 3], [1, 0])
    result = tm.brier_score(outcome, tm.Risk([[1, 0], [0, 1]]), horizon=[2, 2])
    assert result.value.tolist() == [0, 1]


def test_a_horizon_before_the_first_event():
    outcome = tm.Outcome([1, 2, 3, 4], [1, 0, 1, 0])
    assert tm.brier_score(outcome, RISK, horizon=0.5).value == approx(np.mean(RISK.values**2))
    for metric in (tm.pseudo_r2_point, tm.concordance, tm.auc, tm.scaled_brier_score):
        with undefined("no case"):
            result = metric(
                outcome, tm.Risk(np.outer(RISK.values, [1, 1])), horizon=[0.5, 3], se=True
            )
        assert np.isnan([result.value, result.se, *result.interval]).tolist() == [[True, False]] * 4


def test_the_only_event_is_the_last_observation():
    outcome = tm.Outcome([1, 2, 3, 4], [0, 0, 0, 1])
    for metric, reason in [
        (tm.concordance, "no comparable pair"),
        (tm.auc, "no control"),
        (tm.scaled_brier_score, "no control"),
        (tm.pseudo_r2_point, "no variance"),
    ]:
        with undefined(reason):
            assert np.isnan(metric(outcome, RISK, horizon=4).value)
    with undefined("no control"):
        assert tm.roc_curve(outcome, RISK, horizon=4).thresholds.size == 0


@pytest.mark.parametrize("metric", [tm.pseudo_r2, tm.mean_auc, tm.mean_brier_score, tm.concordance])
def test_no_event_of_the_cause(metric):
    curves = tm.IncidenceCurves([[0.1], [0.2]], [2])
    for outcome, cause in [
        (tm.Outcome([1, 2], [0, 0]), None),
        (tm.Outcome([1, 2], [2, 0], causes=[1, 2]), 1),
    ]:
        with undefined("no case"):
            assert np.isnan(float(metric(outcome, curves, cause=cause, bootstrap=5)))


def test_equal_predictions(sample):
    curves = tm.IncidenceCurves(np.tile(sample.values[0], (40, 1)), sample.times)
    options = {"horizon": 4, "cause": 1, "se": True}
    for metric in (tm.concordance, tm.auc):
        result = metric(sample.outcome, curves, **options)
        assert (result.value, result.se) == (0.5, approx(0, abs=1e-15))
    for metric in (tm.pseudo_r2, tm.pseudo_r2_point):
        result = metric(sample.outcome, curves, **options)
        assert (result.value, result.r2, result.se) == (0, 0, 0)


def test_a_prediction_with_no_error(sample):
    y = np.where(twins.cases(sample.time, sample.status, 4, 1), sample.time, 4)
    result = tm.pseudo_r2(sample.outcome, tm.MeanTime(y), horizon=4, cause=1, se=True)
    assert (result.value, result.r2, result.l2, result.interval) == (1, 1, 1, (1, 1))


def test_time_zero_and_a_fractional_horizon_on_whole_times():
    outcome = tm.Outcome(np.array([0, 0, 2, 3]), [1, 0, 1, 0])
    assert outcome.censoring_weights(horizon=2.5).tolist() == [1, 0, 1.5, 1.5]
    assert tm.auc(outcome, RISK, horizon=0).value == 1
    assert tm.auc(outcome, RISK, horizon=2.5).horizon == 2.5


def test_subjects_without_weight_do_not_extend_the_follow_up():
    outcome = tm.Outcome([1, 2, 3, 9], [1, 1, 0, 1], weights=[1, 1, 1, 0])
    assert tm.concordance(outcome, RISK).horizon == 3
    with pytest.raises(tm.InputError, match="last usable horizon is 3"):
        tm.auc(outcome, RISK, horizon=5)


def test_intervals_stay_in_range():
    result = tm.auc(tm.Outcome([1, 2, 3, 4], [1, 1, 1, 1]), RISK, horizon=2, se=True, level=0.9)
    margin = 1.6448536269514722 * result.se / (0.75 * 0.25)
    assert result.interval == approx(1 / (1 + np.exp([margin, -margin]) / 3))
