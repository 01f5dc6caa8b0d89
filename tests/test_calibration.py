import warnings

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from tests import samples


def aalen_johansen(time, status, weights, horizon):
    times, place = np.unique(time, return_inverse=True)
    leave, fail, cases = (
        np.bincount(place, weights * who)[times <= horizon] for who in (1, status > 0, status == 1)
    )
    at_risk = weights.sum() - np.cumsum(leave) + leave
    survival = np.cumprod(np.append(1, 1 - fail / at_risk))
    return survival[:-1] @ (cases / at_risk)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(("size", "bandwidth"), [(400, 0.1), (1500, 0.45)])
def test_neighbours_match_a_literal_twin(tied, size, bandwidth):
    sample = samples.draw(0, size, tied=tied, weighted=True)
    found = tm.calibration(sample.outcome, sample.curves, horizon=2, cause=1, bandwidth=bandwidth)
    assert np.isnan(found.calibrated[sample.a == 0]).all()
    kept, risk = sample.rows(sample.a > 0), found.predicted[sample.a > 0]
    rank = (risk[:, None] >= risk).sum(axis=1)
    windows = np.abs(rank[:, None] - rank) <= int(bandwidth * len(rank))
    expected = [aalen_johansen(kept.time[w], kept.status[w], kept.a[w], 2) for w in windows]
    assert found.calibrated[sample.a > 0] == approx(expected, abs=1e-12)
    assert found.ici == approx(np.average(np.abs(risk - expected), weights=kept.a))


@pytest.mark.parametrize("causes", [1, 2])
def test_a_known_miscalibration_is_recovered(causes):
    sample = samples.draw(0, 40_000, causes=causes)
    truth = -np.expm1(-np.exp(sample.x) * 4 / 5) / causes
    options = {"horizon": 4, "cause": 1}
    assert tm.calibration(sample.outcome, tm.Risk(truth), **options).ici < 0.015
    halved = tm.calibration(sample.outcome, tm.Risk(truth / 2), **options)
    expected = [truth.mean() / 2, *np.quantile(truth / 2, [0.5, 0.9])]
    assert [halved.ici, halved.e50, halved.e90] == approx(expected, abs=0.02)


@pytest.mark.parametrize("causes", [1, 2])
def test_a_replicate_is_the_estimate_on_resampled_rows(causes):
    sample = samples.draw(1, 300, causes=causes, weighted=True)
    options = {"horizon": 2, "cause": 1}
    found = tm.calibration(sample.outcome, sample.curves, **options, bootstrap=20, seed=3)
    replicates = []
    for replicate in range(20):
        counts = sample.outcome._core.multiplicities(3, replicate)
        drawn = sample.rows(np.repeat(np.arange(300), counts))
        again = tm.calibration(drawn.outcome, drawn.curves, **options)
        replicates.append([again.ici, again.e50, again.e90])
    expected = np.quantile(replicates, [0.025, 0.975], axis=0).T
    assert np.array([found.interval, found.e50_interval, found.e90_interval]) == approx(expected)


def test_evaluate_and_several_horizons_agree_with_single_calls():
    sample = samples.draw(2, 300)
    options = {"cause": 1, "bootstrap": 30}
    both = tm.calibration(sample.outcome, sample.curves, horizon=[3, 2], **options)
    single = tm.calibration(sample.outcome, sample.curves, horizon=2, **options)
    assert (both.value[1], both.e90_interval[1][1]) == (single.value, single.e90_interval[1])
    assert both.calibrated[:, 1].tolist() == single.calibrated.tolist()
    report = tm.evaluate(sample.outcome, sample.curves, horizon=2, metrics="calibration", **options)
    rows = report.to_frame().set_index(["model", "metric"])
    assert rows.loc["model", "value"].to_dict() == {
        "calibration": single.ici,
        "e50": single.e50,
        "e90": single.e90,
    }
    assert rows.loc[("model", "calibration"), "upper"] == single.interval[1]
    assert rows.loc["null model", "value"].tolist() == [0, 0, 0]


def test_risks_of_0_and_1_are_kept_and_a_constant_is_compared_with_kaplan_meier():
    outcome = tm.Outcome([1, 2, 3, 4, 5, 6], [1, 0, 1, 0, 1, 0])
    assert tm.calibration(outcome, tm.Risk([0.5] * 6), horizon=3).ici == approx(1 / 8)
    found = tm.calibration(outcome, tm.Risk([1, 0, 0, 1, 0, 1]), horizon=3)
    assert found.predicted.tolist() == [1, 0, 0, 1, 0, 1]
    assert 0 < found.calibrated.min() <= found.calibrated.max() < 1


@pytest.mark.parametrize(
    ("status", "risk", "reason"),
    [
        ([0, 0, 0, 1], [0.1, 0.2, 0.3, 0.4], "no case"),
        ([0, 1, 2, 1], [0.1, 0.2, 0.2, 0.2], "leave follow-up"),
    ],
)
def test_undefined(status, risk, reason):
    with pytest.warns(tm.UndefinedMetricWarning, match=reason):
        found = tm.calibration(tm.Outcome([1, 2, 3, 4], status), tm.Risk(risk), horizon=3, cause=1)
    assert np.isnan([found.ici, *found.calibrated]).all()


@pytest.mark.parametrize(
    ("causes", "options", "message"),
    [
        (1, {"knots": 2}, "knots must be a whole number of at least 3"),
        (1, {"bandwidth": 0.1}, "bandwidth must be left out with one kind"),
        (2, {"knots": 4}, "knots must be left out with competing"),
        (2, {"bandwidth": -1}, "bandwidth must be a positive number"),
        (2, {"se": True}, "bootstrap=1000"),
    ],
)
def test_bad_options(causes, options, message):
    sample = samples.draw(0, causes=causes)
    with pytest.raises(tm.InputError, match=message):
        tm.calibration(sample.outcome, sample.curves, horizon=4, cause=1, **options)


@pytest.mark.parametrize("status", [[1, 1, 0], [1, 2, 0]])
def test_a_horizon_past_follow_up_is_refused(status):
    outcome, risk = tm.Outcome([1, 2, 3], status), tm.Risk([0.3, 0.2, 0.1])
    for call in (
        tm.calibration,
        lambda *both, **rest: tm.evaluate(*both, metrics="calibration", **rest),
    ):
        with pytest.raises(tm.InputError, match="last usable horizon is 3"):
            call(outcome, risk, horizon=30, cause=1)


def test_a_group_that_ends_early_counts_if_nearly_all_had_an_event():
    outcome = tm.Outcome([*[1] * 199, 2, 5], [*[1] * 199, 0, 2])
    found = tm.calibration(outcome, tm.Risk([*[0.9] * 200, 0.1]), horizon=4, cause=1)
    assert found.calibrated[[0, -1]] == approx([199 / 200, 0])


def test_risks_that_separate_the_events_give_probabilities():
    """The Cox fit then has no finite maximum, and its risks would overflow on the way."""
    for seed in range(300):
        risk = np.random.default_rng(seed).integers(0, 256, 6) / 255
        outcome = tm.Outcome([0, 0, 1, 1, 2, 5], [0, 0, 1, 0, 0, 0])
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = tm.calibration(outcome, tm.Risk(risk), horizon=1)
        assert 0 <= found.ici <= 1 or [w.category for w in caught] == [tm.UndefinedMetricWarning]


def test_a_fit_that_leaves_the_floats_says_so():
    outcome = tm.Outcome(
        [1, 2, 23, 0, 24, 14], [1, 0, 1, 0, 0, 0], [1e-16, 7e-5, 1e-15, 1e-8, 7e15, 6e13]
    )
    with pytest.warns(tm.UndefinedMetricWarning, match="no finite solution"):
        tm.calibration(outcome, tm.Risk(np.array([35, 185, 46, 0, 255, 1]) / 255), horizon=1)


def test_a_report_claims_no_interval_or_contrast_that_means_nothing():
    sample = samples.draw(2, 300)
    models = {"a": sample.curves, "b": tm.Risk(sample.risk / 2)}
    report = tm.evaluate(sample.outcome, models, horizon=2, cause=1, metrics="calibration")
    assert report.contrasts()[["model", "reference"]].to_numpy().tolist() == [["b", "a"]]
    assert "In brackets" not in str(report)
