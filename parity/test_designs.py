"""Delayed entry, clusters, start-stop rows, Cox censoring and two phases against R, live."""

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from parity import references
from parity.data import DATA, two_risks
from parity.test_native import column
from tests import designs, samples
from timemetric.datasets import load_myeloma


@pytest.fixture(params=["random-0", "tied-0", "tied-1"])
def data(request):
    return DATA[request.param]()


@pytest.fixture(params=[False, True], ids=["unweighted", "weighted"])
def weights(request):
    return np.random.default_rng(0).uniform(0.5, 3, 300) if request.param else np.ones(300)


def observed_risk(outcome, horizon):
    """With its standard error: observed over expected, where half is expected of everyone."""
    half = tm.Risk(np.full(len(outcome), 0.5))
    found = tm.observed_expected(outcome, half, horizon=horizon, cause=1, se=True)
    return [found.value / 2, found.se / 2]


def test_the_risk_with_delayed_entry(data, weights):
    entry = designs.entries(data)
    outcome = tm.Outcome(data.time, data.status, weights, entry=entry)
    expected = references.counting_incidence(entry, data.time, data.status, weights, 4)
    assert outcome.incidence(horizon=4, cause=1) == approx(expected[0], rel=1e-12)
    assert observed_risk(outcome, 4) == approx(expected, rel=1e-9)


def test_the_risk_with_clusters(data):
    clusters, status = designs.clusters_of(data, 30), np.sign(data.status)
    expected = references.clustered_risk(data.time, status, clusters, 4)
    assert observed_risk(tm.Outcome(data.time, status, clusters=clusters), 4) == approx(expected)


def harrell(outcome, score, horizon):
    found = tm.concordance(outcome, tm.RiskScore(score), horizon=horizon, method="harrell", se=True)
    return [found.value, found.se]


@pytest.mark.parametrize("design", ["entry", "clusters", "entry-clusters"])
def test_harrell(data, weights, design):
    status, entry = np.sign(data.status), designs.entries(data) * ("entry" in design)
    clusters = designs.clusters_of(data, 30) if "clusters" in design else np.arange(300)
    given = {"entry": entry, "clusters": clusters}
    outcome = tm.Outcome(data.time, status, weights, **{k: given[k] for k in given if k in design})
    expected = references.counting_concordance(
        entry, data.time, status, data.x, weights, clusters, 4
    )
    assert harrell(outcome, data.x, 4) == approx(expected, rel=1e-9)


@pytest.mark.parametrize("tied", [False, True])
def test_a_time_varying_score(tied):
    subject, rows, made = designs.start_stop(samples.draw(0, 300, causes=1, tied=tied))
    score = rows.x + np.random.default_rng(0).integers(0, 3, len(subject))
    data = (made.outcome.entry, rows.time, rows.status, score, rows.a, subject, 4)
    assert harrell(made.outcome, score, 4) == approx(references.counting_concordance(*data))


def test_the_myeloma_cohort():
    frame = load_myeloma()
    entry, time, death, year, subject = frame[["entry", "futime", "death", "year", "id"]].T.values
    outcome, ones = tm.Outcome(time, death, entry=entry), np.ones(len(frame))
    expected = references.counting_concordance(entry, time, death, -year, ones, subject, 1826)
    assert harrell(outcome, -year, 1826) == approx(expected, rel=1e-9)
    expected = references.counting_incidence(entry, time, death, ones, 1826)
    assert observed_risk(outcome, 1826) == approx(expected, rel=1e-9)


@pytest.mark.parametrize("competing", [False, True])
def test_errors_under_a_cox_model_of_the_censoring(competing):
    """Censoring depends on x. R's variances have the factor n / (n − 1).

    R takes the null model's risk as fixed, so here it is one more prediction.
    """
    data, rng = samples.draw(0, 300, causes=1 + competing), np.random.default_rng(1)
    leaves = rng.exponential(12 * np.exp(-0.7 * data.x))
    time, status = np.minimum(data.time, leaves), data.status * (data.time <= leaves)
    risks = two_risks(data)
    expected = references.score(time, status, *risks.values(), 4, 1, data.x, se=True)
    outcome = tm.Outcome(time, status, censoring=tm.Censoring.cox(data.x))
    null = {"null model": np.full(300, outcome.incidence(horizon=4, cause=1))}
    models = {name: tm.Risk(risk) for name, risk in (null | risks).items()}
    metrics, factor = ["brier_score", "auc"], (300 / 299) ** 0.5
    found = tm.evaluate(outcome, models, horizon=4, cause=1, metrics=metrics, null_model=False)
    scores, contrasts = found.to_frame(), found.contrasts()
    for metric, key, name in (("brier_score", "brier", "Brier"), ("auc", "auc", "AUC")):
        assert column(scores, metric, "value") == approx(expected[key][name], rel=1e-6)
        assert factor * column(scores, metric, "se") == approx(expected[key]["se"], rel=1e-6)
        theirs = expected[f"{key}_contrasts"]["se"]
        assert factor * column(contrasts, metric, "se") == approx(theirs, rel=1e-6)


@pytest.mark.parametrize("stratified", [False, True])
def test_a_case_cohort_sample(stratified):
    """With no censoring before the horizon, a Brier score or a specificity is a two-phase mean."""
    data, rng = samples.draw(0, 600, causes=1), np.random.default_rng(1)
    time = np.where(data.status > 0, np.minimum(data.time, 1.5), 1.5)
    case, strata = (time < 1.5), (data.x > 0) * stratified
    subcohort = rng.random(600) < np.where(strata, 0.4, 0.2)
    outcome, rows = tm.case_cohort_sample(tm.Outcome(time, case), subcohort, strata=strata)
    risk, phases = data.values[:, 1], (case | subcohort, np.where(case, 2, strata))
    options = {"horizon": 1.5, "se": True}
    for measure, own, values, among in [
        (tm.brier_score, {}, (case - risk) ** 2, np.ones(600)),
        (tm.sensitivity, {"threshold": 0.2}, risk >= 0.2, case),
        (tm.specificity, {"threshold": 0.2}, risk < 0.2, ~case),
        (tm.positive_predictive_value, {"threshold": 0.2}, case, risk >= 0.2),
    ]:
        value, se = references.two_phase_mean(values, among, *phases)
        found = measure(outcome, tm.Risk(risk[rows]), **options, **own)
        assert found.value == approx(value, rel=1e-10)
        assert found.se == approx(se, rel=1e-9)
