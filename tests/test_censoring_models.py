"""Censoring estimated from other subjects, within strata, or by a Cox model."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import timemetric as tm
from tests import samples, twins

STRATA = np.arange(40) % 2


def within_strata(sample, a):
    curves = [
        twins.censoring_survival(a * (k == STRATA), sample.time, sample.status) for k in (0, 1)
    ]
    return lambda i, t: curves[STRATA[i]](t)


def by_cox(sample, a):
    time, x = sample.time, sample.x
    censored = np.flatnonzero((sample.status == 0) & (a > 0))
    at_risk = np.array(
        [a * ((time > t) | ((time == t) & (sample.status == 0))) for t in time[censored]]
    )

    def score(b):
        return a[censored] @ (
            x[censored] - at_risk @ (x * np.exp(b * x)) / (at_risk @ np.exp(b * x))
        )

    risk = np.exp(brentq(score, -9, 9, xtol=1e-14) * x)
    jumps = a[censored] / (at_risk @ risk)
    return lambda i, t: np.exp(-risk[i] * jumps[time[censored] < t].sum())


def twin_values(sample, a, g):
    data = (a, sample.time, sample.status)
    return [
        twins.pseudo_r2(*data, sample.mean, 4, 1, g=g)[0],
        twins.concordance(*data, sample.x, 4, 1, g=g),
        *(
            twin(*data, sample.risk, 4, 1, g)
            for twin in (twins.brier, twins.scaled_brier, twins.auc)
        ),
    ]


def our_results(sample, censoring, **options):
    outcome = tm.Outcome(sample.time, sample.status, sample.a, censoring=censoring)
    outcome = pickle.loads(pickle.dumps(outcome))
    metrics = (tm.pseudo_r2, tm.concordance, tm.brier_score, tm.scaled_brier_score, tm.auc)
    return [metric(outcome, sample.curves, horizon=4, cause=1, **options) for metric in metrics]


MODELS = {
    "strata": (lambda sample: tm.Censoring.within_strata(STRATA), within_strata),
    "cox": (lambda sample: tm.Censoring.cox(sample.x), by_cox),
}


@pytest.mark.parametrize("name", MODELS)
def test_estimates(sample, name):
    model, twin = MODELS[name]
    expected = twin_values(sample, sample.a, twin(sample, sample.a))
    assert [r.value for r in our_results(sample, model(sample))] == approx(expected, rel=1e-9)


def test_another_sample(sample):
    other = samples.draw(99, 50, tied=True, weighted=True)
    g = twins.marginal(other.a, other.time, other.status)
    found = our_results(sample, tm.Censoring.from_training(other.outcome))
    assert [result.value for result in found] == approx(twin_values(sample, sample.a, g))


@pytest.mark.parametrize("name", MODELS)
def test_the_bootstrap_refits_the_model(name):
    sample, (model, twin) = samples.draw(1, tied=True), MODELS[name]
    draws = [sample.outcome._core.multiplicities(0, replicate) * 1.0 for replicate in range(4)]
    expected = np.std([twin_values(sample, a, twin(sample, a)) for a in draws], axis=0, ddof=1)
    assert [r.se for r in our_results(sample, model(sample), bootstrap=4)] == approx(expected)


def test_the_bootstrap_resamples_a_cohort_with_its_subjects():
    cohort, rows = samples.draw(1, 90, tied=True), np.arange(89, 0, -2)
    sample, values = cohort.rows(rows), []
    for replicate in range(4):
        a = cohort.outcome._core.multiplicities(0, replicate) * 1.0
        values.append(twin_values(sample, a[rows], twins.marginal(a, cohort.time, cohort.status)))
    found = our_results(sample, tm.Censoring.from_cohort(cohort.outcome, rows=rows), bootstrap=4)
    assert [result.se for result in found] == approx(np.std(values, axis=0, ddof=1))


def test_the_bootstrap_sees_the_noise_of_the_training_sample():
    """Everyone outlasts the horizon with loss 1, so the score is 1 / G, and G is a proportion."""
    training = tm.Outcome(np.repeat([1, 3], 500), np.repeat([0, 1], 500))
    outcome = tm.Outcome([5, 5, 5], [1, 1, 1], censoring=tm.Censoring.from_training(training))
    result = tm.brier_score(outcome, tm.Risk([1, 1, 1]), horizon=2, bootstrap=4000)
    assert result.value == approx(2)
    assert result.se == approx(np.sqrt(0.25 / 1000) / 0.5**2, rel=0.05)


def test_a_cohort_without_rows_has_no_standard_error():
    sample = samples.draw(0, 200)
    censoring = tm.Censoring.from_cohort(sample.outcome)
    outcome = tm.Outcome(sample.time, sample.status, censoring=censoring)
    with pytest.raises(tm.InputError, match="rows in the cohort"):
        tm.auc(outcome, sample.curves, horizon=4, cause=1, se=True)
    report = tm.evaluate(outcome, sample.curves, horizon=4, cause=1, method="harrell")
    assert set(report.to_frame().dropna()["metric"]) == {"concordance"}
    assert set(report.contrasts().dropna()["metric"]) == {"concordance"}
    assert any("auc has no interval" in note for note in report.notes)


def test_refusals():
    sample = samples.draw(0)
    with pytest.raises(tm.InputError, match="without their rows"):
        our_results(sample, tm.Censoring.from_cohort(sample.outcome), bootstrap=10)
    with pytest.raises(tm.InputError, match="same subjects in the cohort"):
        our_results(sample, tm.Censoring.from_cohort(sample.outcome, rows=np.arange(40)[::-1]))
    with pytest.raises(tm.InputError, match="from 0 to 39, got 40"):
        tm.Censoring.from_cohort(sample.outcome, rows=[40])
    with pytest.raises(tm.InputError, match="39 for censoring"):
        our_results(sample, tm.Censoring.cox(sample.x[1:]))
    with pytest.raises(tm.InputError, match="got nan at row 1, column 0"):
        tm.Censoring.cox([1, np.nan])
    with pytest.raises(TypeError, match="must be a Censoring"):
        our_results(sample, "cox")
    stratified = tm.Outcome([1, 2], [1, 0], censoring=tm.Censoring.within_strata([0, 1]))
    with pytest.raises(tm.InputError, match="default censoring for concordance within strata"):
        tm.concordance(stratified, tm.RiskScore([1, 2]), strata=[0, 0])
