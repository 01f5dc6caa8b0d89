"""The intervals and tests of the pseudo R², from their definitions and where models are weak."""

import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import timemetric as tm
from tests import samples, twins

Z = stats.norm.ppf(0.975)
AT = {"horizon": 4, "cause": 1}


def roots(a, sample, risk):
    """The signed roots of the pseudo R² and of R², and the two terms of 1 − L²."""
    w = twins.weights(a, sample.time, sample.status, 4)
    y = twins.cases(sample.time, sample.status, 4, 1) * 1.0
    centred, error = risk - np.average(risk, weights=w), y - risk
    value, r2, _ = twins.regression(w, y, risk)
    terms = [
        w @ (error * v) / np.sqrt(w @ error**2 * (w @ v**2)) for v in (np.ones(len(y)), centred)
    ]
    return np.array([*np.sign(w @ (y * centred)) * np.sqrt([value, r2]), *terms])


@pytest.mark.parametrize("kind", ["informative", "noise", "too high"])
def test_the_limits_and_the_tests(sample, kind):
    noise = np.random.default_rng(0).uniform(0.1, 0.6, len(sample.a))
    risk = {"informative": sample.risk, "noise": noise, "too high": 0.9 + sample.risk / 10}[kind]
    found = tm.pseudo_r2_point(sample.outcome, tm.Risk(risk), se=True, **AT)
    values = roots(sample.a, sample, risk)
    influence = np.array(twins.influence(lambda a: roots(a, sample, risk), sample.a))
    covariance = influence.T @ influence
    for k, interval in enumerate((found.interval, found.r2_interval)):
        limits = abs(values[k]) + Z * np.sqrt(covariance[k, k]) * np.array([-1, 1])
        assert interval == approx(np.clip(limits, 0, 1) ** 2, rel=1e-5)
    assert found.p_value == approx(stats.chi2.sf(values[0] ** 2 / covariance[0, 0], 1), rel=1e-3)

    terms, covariance = values[2:], covariance[2:, 2:]
    d = np.hypot(*terms)
    s = np.sqrt(terms @ covariance @ terms) / d

    def excess(length):
        return stats.ncx2.sf((d / s) ** 2, 2, length**2) - 0.025

    least = 0 if excess(1e-9) > 0 else optimize.brentq(excess, 1e-9, d / s)
    assert found.l2_interval == approx(
        (max(0, 1 - (d + Z * s) ** 2), 1 - (least * s) ** 2), rel=1e-5
    )
    assert found.l2_p_value == approx(
        stats.chi2.sf(terms @ np.linalg.solve(covariance, terms), 2), rel=1e-3
    )


def test_the_bootstrap_reaches_the_edge_too():
    sample = samples.draw(0, 400)
    noise = tm.Risk(np.random.default_rng(0).uniform(0.1, 0.6, 400))
    analytic, resampled = (
        tm.pseudo_r2_point(sample.outcome, noise, **AT, **how)
        for how in ({"se": True}, {"bootstrap": 400})
    )
    assert resampled.interval[0] == analytic.interval[0] == 0
    assert resampled.interval[1] == approx(analytic.interval[1], rel=0.25)


def test_the_contrast_with_the_null_model_is_the_models_own_test():
    sample = samples.draw(0, 200)
    own = tm.pseudo_r2(sample.outcome, sample.curves, se=True, **AT)
    (row,) = tm.evaluate(sample.outcome, sample.curves, metrics="pseudo_r2", **AT)._contrasts
    assert (row.lower, row.upper, row.p_value) == approx((*own.interval, own.p_value))


def test_a_weak_model_is_covered_and_found():
    """A pseudo R² of 0.012. An interval on the square covers 87% here, and finds it in 5%."""

    def result(rng, size):
        hazard = 0.1 * np.exp(0.2 * rng.normal(size=size))
        times = np.array([rng.exponential(size=size) / rate for rate in (0.1, hazard, 0.05)])
        total = hazard + 0.05
        mean = 5 - hazard / total * (5 + np.expm1(-5 * total) / total)
        outcome = tm.Outcome(times.min(axis=0), times.argmin(axis=0))
        return tm.pseudo_r2(outcome, tm.MeanTime(mean), horizon=5, cause=1, se=True)

    rng = np.random.default_rng(0)
    true, found = result(rng, 10**6).value, [result(rng, 500) for _ in range(1500)]
    assert 0.93 <= np.mean([each.interval[0] <= true <= each.interval[1] for each in found]) <= 0.97
    assert np.mean([each.p_value < 0.05 for each in found]) > 0.5


def test_a_perfect_ranking_has_an_interval_with_a_width():
    outcome, score = tm.Outcome(np.arange(1, 21), np.ones(20)), tm.RiskScore(-np.arange(20))
    found = tm.auc(outcome, score, horizon=8, se=True)
    assert (found.value, found.interval) == (1, approx((0.025 ** (1 / 8), 1)))


def perfectly_ranked(seed, design):
    """Weights that are no whole numbers make the sums of pairs differ in their last digits."""
    rng = np.random.default_rng(seed)
    time, status = rng.exponential(5, 400), rng.integers(0, 2, 400)
    designs = {
        "plain": {},
        "weights": {"weights": rng.uniform(0.3, 3, 400)},
        "entry": {"entry": time * rng.random(400) * (rng.random(400) < 0.3)},
        "strata": {"censoring": tm.Censoring.within_strata(rng.integers(0, 2, 400))},
        "cox": {"censoring": tm.Censoring.cox(rng.normal(size=400))},
    }
    return tm.Outcome(time, status, **designs[design]), -time


@pytest.mark.parametrize("design", ["plain", "weights", "entry", "strata", "cox"])
@pytest.mark.parametrize("metric", [tm.auc, tm.mean_auc, tm.concordance, tm.stare_r2])
@pytest.mark.parametrize("errors", [{"se": True}, {"bootstrap": 5}])
def test_rounding_never_takes_a_perfect_ranking_off_the_edge(metric, design, errors):
    worst = -1 if metric is tm.stare_r2 else 0
    for seed in range(8):
        outcome, score = perfectly_ranked(seed, design)
        for sign, edge in ((1, 1), (-1, worst)):
            found = metric(outcome, tm.RiskScore(sign * score), horizon=3, **errors)
            assert found.value == edge
            assert edge in found.interval
            assert 0.01 < np.ptp(found.interval) < 0.2


def test_the_interval_of_the_largest_gap_holds_the_band():
    sample = samples.draw(0, 300)
    found = tm.calibration(sample.outcome, sample.curves, smoother="regression", se=True, **AT)
    across = np.maximum(found.upper - found.predicted, found.predicted - found.lower).max()
    logit = special.logit(found.calibrated)
    wide = (special.logit(found.upper) - logit) / Z * np.sqrt(stats.chi2.ppf(0.95, 4))
    beyond = np.maximum(
        special.expit(logit - wide) - found.predicted, found.predicted - special.expit(logit + wide)
    )
    assert found.emax_interval[0] <= max(0, beyond.max()) + 1e-12
    assert found.emax_interval[1] >= across - 1e-12


def test_the_upper_limit_of_the_median_gap_is_made_on_its_root():
    sample = samples.draw(0, 400)
    options = {"metrics": "calibration", "options": {"calibration": {"smoother": "regression"}}}
    report = tm.evaluate(sample.outcome, tm.Risk(sample.risk), null_model=False, **options, **AT)
    _, _, _, value, se, _, upper = report.to_frame().set_index("metric", drop=False).loc["e50"]
    assert upper == approx((np.sqrt(value) + Z * se / (2 * np.sqrt(value))) ** 2)


@pytest.mark.parametrize("gap", [0, 1e-6, 1e-3])
def test_a_median_gap_near_0_keeps_its_upper_limit_near(gap):
    is_case = np.concatenate([np.arange(1000) < 200, np.arange(1000) < 600])
    outcome = tm.Outcome(np.where(is_case, 1, 3), np.ones(2000))
    risk = tm.Risk(np.repeat([0.2, 0.6], 1000) + gap)
    found = tm.calibration(outcome, risk, horizon=2, smoother="regression", se=True)
    # The two observed risks have the errors 0.013 and 0.015.
    assert 0.015 < found.e50_interval[1] < 0.05


def test_a_strong_calibrated_model_is_rejected_as_seldom_as_it_should_be():
    """Wald's statistic alone rejects it in one sample of seven."""
    rng, p_values = np.random.default_rng(0), []
    for _ in range(500):
        risk = special.expit(4 * rng.normal(size=300))
        outcome = tm.Outcome(np.where(rng.random(300) < risk, 1, 3), np.ones(300))
        with warnings.catch_warnings(action="ignore", category=tm.UndefinedMetricWarning):
            found = tm.calibration(
                outcome, tm.Risk(risk), horizon=2, smoother="regression", se=True
            )
        p_values.append(found.p_value)
    assert 0.02 <= np.sum(np.less(p_values, 0.05)) / np.isfinite(p_values).sum() <= 0.07
