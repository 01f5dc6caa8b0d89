"""Every estimate and analytic standard error against its literal twin."""

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from tests import samples, twins


def check(result, twin, a):
    assert result.value == approx(twin(a), rel=1e-11)
    assert result.se == approx(twins.standard_error(twin, a), rel=1e-6)


@pytest.mark.parametrize("weighting", ["horizon", "event"])
def test_weights(sample, weighting):
    found = sample.outcome.censoring_weights(horizon=4, weighting=weighting)
    assert found == approx(twins.weights(sample.a, sample.time, sample.status, 4, weighting))


@pytest.mark.parametrize("horizon", [0, 0.25, 0.5, 4, 4.5, 210])
def test_summaries_of_curves(sample, horizon):
    for curves in (sample.curves, tm.SurvivalCurves(1 - sample.values, sample.times)):
        mean = twins.restricted_mean(sample.values, sample.times, horizon)
        assert curves.mean_time(horizon=horizon).values == approx(mean, rel=1e-12)
        risk = twins.risk_at(sample.values, sample.times, horizon)
        assert curves.risk(horizon=horizon).values == approx(risk, rel=1e-12)


@pytest.mark.parametrize("weighting", ["horizon", "event"])
@pytest.mark.parametrize(("name", "summary"), [("pseudo_r2", "mean"), ("pseudo_r2_point", "risk")])
def test_pseudo_r2_and_its_parts(sample, name, summary, weighting):
    def twin(a):
        prediction = getattr(sample, summary)
        return getattr(twins, name)(a, sample.time, sample.status, prediction, 4, 1, weighting)

    options = {"horizon": 4, "cause": 1, "weighting": weighting}
    result = getattr(tm, name)(sample.outcome, sample.curves, se=True, **options)
    errors = twins.standard_error(twin, sample.a)
    assert [result.value, result.r2, result.l2] == approx(twin(sample.a), rel=1e-10)
    assert result.se == approx(errors[0], rel=1e-5)
    report = tm.evaluate(sample.outcome, sample.curves, metrics=name, null_model=False, **options)
    assert report.to_frame()["se"].to_numpy() == approx(errors, rel=1e-5)


def test_uncensored_pseudo_r2(sample):
    y = sample.time - 3
    result = tm.pseudo_r2_uncensored(y, sample.x, weights=sample.a, se=True)
    check(result, lambda a: twins.regression(a, y, sample.x)[0], sample.a)


@pytest.mark.parametrize(
    ("metric", "twin"),
    [
        (tm.brier_score, twins.brier),
        (tm.scaled_brier_score, twins.scaled_brier),
        (tm.auc, twins.auc),
    ],
)
def test_measures_of_the_risk(sample, metric, twin):
    result = metric(sample.outcome, sample.curves, horizon=4, cause=1, se=True)
    check(result, lambda a: twin(a, sample.time, sample.status, sample.risk, 4, 1), sample.a)


@pytest.mark.parametrize("method", ["ipcw", "harrell"])
@pytest.mark.parametrize("stratified", [False, True])
def test_concordance(sample, method, stratified):
    strata = np.arange(40) % 3 if stratified else None
    data = (sample.time, sample.status, sample.x, 4, 1, method)
    options = {"horizon": 4, "cause": 1, "method": method, "strata": strata}
    result = tm.concordance(sample.outcome, sample.curves, se=True, **options)
    check(result, lambda a: twins.concordance(a, *data, strata=strata), sample.a)
    plain = tm.concordance(sample.outcome, tm.RiskScore(sample.x), **options)
    assert plain.value == approx(result.value, rel=1e-14)
    if not stratified:
        counts = [plain.concordant, plain.discordant, plain.tied]
        assert counts == approx(twins.pair_counts(sample.a, *data))


def at_each(twin, sample, a, horizons):
    risks = (twins.risk_at(sample.values, sample.times, t) for t in horizons)
    pairs = zip(risks, horizons, strict=True)
    return np.array([twin(a, sample.time, sample.status, risk, t, 1) for risk, t in pairs])


def test_integrated_brier_score(sample):
    def twin(a):
        scores = at_each(twins.brier, sample, a, [1, 2, 4.5])
        return (scores[:-1] + scores[1:]) / 2 @ [1, 2.5] / 3.5

    options = {"horizon": [4.5, 1, 2, 1], "cause": 1, "se": True}
    check(tm.integrated_brier_score(sample.outcome, sample.curves, **options), twin, sample.a)


@pytest.mark.parametrize(
    ("metric", "twin"), [(tm.mean_brier_score, twins.brier), (tm.mean_auc, twins.auc)]
)
def test_means_over_quantiles(sample, metric, twin):
    cases = twins.cases(sample.time, sample.status, 6, 1)
    repeated = np.sort(np.repeat(sample.time[cases], (4 * sample.a[cases]).astype(int)))
    times = repeated[[-(-len(repeated) * k // 11) - 1 for k in range(1, 11)]]
    assert sample.outcome.event_quantiles(horizon=6, cause=1).tolist() == times.tolist()
    result = metric(sample.outcome, sample.curves, horizon=6, cause=1, se=True)
    # Each quantile moves against the share of the cases by then, along the slope between its
    # neighbours. One that lies within a large tie stays.
    distinct, counts = np.unique(times, return_counts=True)
    before = (sample.time <= distinct[:, None]) & cases
    shares, values = (
        before @ sample.a / sample.a[cases].sum(),
        at_each(twin, sample, sample.a, distinct),
    )
    low, high = (np.clip(np.arange(len(distinct)) + step, 0, len(distinct) - 1) for step in (-1, 1))
    slopes = (counts == 1) * (values[high] - values[low]) / (shares[high] - shares[low])

    def moving(a):
        drift = slopes @ (shares - before @ a / a[cases].sum())
        return (counts @ at_each(twin, sample, a, distinct) + drift) / 10

    check(result, moving, sample.a)


@pytest.mark.parametrize("horizon", [4, None])
def test_the_measures_for_one_kind_of_event(sample, horizon):
    time, status, tau = sample.time, np.sign(sample.status), horizon or np.inf
    outcome = tm.Outcome(time, status, weights=sample.a)
    explained = tm.schemper_henderson_r2(outcome, sample.curves, horizon=horizon)
    expected = twins.schemper_henderson(sample.a, time, status, sample.values, sample.times, tau)
    assert explained.value == approx(expected, rel=1e-10)
    stare = tm.stare_r2(outcome, tm.RiskScore(sample.x), horizon=horizon, se=True)
    check(stare, lambda a: 2 * twins.concordance(a, time, status, sample.x, tau, 1) - 1, sample.a)


def test_roc_curve(sample):
    curve = tm.roc_curve(sample.outcome, sample.curves, horizon=4, cause=1)
    w = twins.weights(sample.a, sample.time, sample.status, 4)
    cases = twins.cases(sample.time, sample.status, 4, 1)
    assert curve.thresholds.tolist() == [np.inf, *np.unique(sample.risk[w > 0])[::-1]]
    positive = sample.risk >= curve.thresholds[:, None]
    assert curve.true_positive_rate == approx(positive @ (w * cases) / (w @ cases))
    assert curve.false_positive_rate == approx(positive @ (w * ~cases) / (w @ ~cases))
    assert curve.auc == tm.auc(sample.outcome, sample.curves, horizon=4, cause=1).value


def test_contrasts_use_the_difference_of_the_influences():
    sample = samples.draw(3, 30, tied=True, weighted=True)
    other = np.random.default_rng(0).uniform(size=30)
    data = (sample.time, sample.status)

    def differences(a):
        own, theirs = (
            np.array(
                [
                    twins.pseudo_r2_point(a, *data, risk, 4, 1)[0],
                    *(
                        twin(a, *data, risk, 4, 1)
                        for twin in (twins.concordance, twins.brier, twins.auc)
                    ),
                ]
            )
            for risk in (other, sample.risk)
        )
        return own - theirs

    models = {"first": tm.Risk(sample.risk), "second": tm.Risk(other)}
    found = tm.evaluate(sample.outcome, models, horizon=4, cause=1, null_model=False).contrasts()
    assert found["difference"].to_numpy() == approx(differences(sample.a))
    assert found["se"].to_numpy() == approx(twins.standard_error(differences, sample.a), rel=1e-5)
