"""The native estimators against R, live."""

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from parity import references
from parity.data import DATA, two_risks, without_censoring_ties


@pytest.fixture(params=DATA)
def data(request):
    return DATA[request.param]()


@pytest.fixture(params=[False, True], ids=["unweighted", "weighted"])
def weights(request, data):
    return np.random.default_rng(0).uniform(0.5, 3, len(data.a)) if request.param else data.a


@pytest.mark.parametrize("kind", ["none", "whole", "fractional"])
def test_censoring_weights(data, kind):
    rng, size, time = np.random.default_rng(0), len(data.time), data.time
    weights = data.a if kind == "none" else rng.integers(1, 4, size)
    if kind == "fractional":
        # At a tie prodlim cuts the events' weight to a whole number, so it gets no ties here.
        weights, time = rng.uniform(0.5, 3, size), without_censoring_ties(data.time, data.status)
    outcome = tm.Outcome(time, data.status, weights)
    for horizon in (data.horizon, time.max()):
        at = np.minimum(time, horizon)
        known = (data.status > 0) | (time >= horizon)
        expected = weights * known / references.censoring_before(time, data.status, at, weights)
        assert outcome.censoring_weights(horizon=horizon) == approx(expected, rel=1e-10)


@pytest.mark.parametrize("method", ["harrell", "ipcw"])
@pytest.mark.parametrize("stratified", [False, True])
def test_concordance(data, weights, method, stratified):
    status = np.sign(data.status)
    strata = np.arange(len(status)) % 3 if stratified else None
    expected = references.concordance(
        data.time, status, data.x, data.horizon, method, weights, strata
    )
    outcome, score = tm.Outcome(data.time, status, weights), tm.RiskScore(data.x)
    found = tm.concordance(
        outcome, score, horizon=data.horizon, method=method, strata=strata, se=True
    )
    for name in ("value", "concordant", "discordant", "tied"):
        assert getattr(found, name) == approx(expected[name], rel=1e-10)
    # R's error for Uno's C leaves out the estimation of G.
    if method == "harrell":
        assert found.se == approx(expected["se"], rel=1e-7)


@pytest.mark.parametrize("cause", [1, 2])
def test_wolbers(data, cause):
    time = without_censoring_ties(data.time, data.status)
    expected = references.wolbers(time, data.status, data.risk, data.horizon, cause)
    outcome = tm.Outcome(data.time, data.status)
    found = tm.concordance(outcome, tm.Risk(data.risk), horizon=data.horizon, cause=cause)
    assert found.value == approx(expected, rel=1e-10)


def report(outcome, risks, horizon):
    models = {name: tm.Risk(risk) for name, risk in risks.items()}
    metrics = ["brier_score", "scaled_brier_score", "auc"]
    return tm.evaluate(outcome, models, horizon=horizon, cause=1, metrics=metrics)


def column(frame, metric, name):
    """R has no null model for the AUC."""
    with_null = (frame == "null model").any(axis=1) & (metric == "auc")
    return frame[(frame["metric"] == metric) & ~with_null][name].to_numpy()


@pytest.mark.parametrize("competing", [False, True])
def test_brier_and_auc_with_their_contrasts(data, competing):
    status, risks = data.status if competing else np.sign(data.status), two_risks(data)
    expected = references.score(data.time, status, *risks.values(), data.horizon, 1)
    # riskRegression's errors are off where an event ties with a censoring: see the next test.
    untied = references.score(
        without_censoring_ties(data.time, data.status), status, *risks.values(), data.horizon, 1
    )
    found = report(tm.Outcome(data.time, status), risks, data.horizon)
    scores, contrasts = found.to_frame(), found.contrasts()
    assert column(scores, "scaled_brier_score", "value") == approx(
        expected["brier"]["IPA"], abs=1e-10
    )
    for metric, key, name in (("brier_score", "brier", "Brier"), ("auc", "auc", "AUC")):
        theirs = untied[f"{key}_contrasts"]
        assert column(scores, metric, "value") == approx(expected[key][name], rel=1e-10)
        assert column(scores, metric, "se") == approx(untied[key]["se"], rel=0.01)
        assert column(contrasts, metric, "difference") == approx(theirs[f"delta.{name}"], abs=1e-10)
        assert column(contrasts, metric, "se") == approx(theirs["se"], rel=0.01)
        assert column(contrasts, metric, "p_value") == approx(theirs["p"], abs=0.005)


def test_the_null_brier_error_follows_from_that_of_survfit(data):
    """The null score is F(1 − F), so its error is |1 − 2F| times that of F, with any ties."""
    risk, se = references.aalen_johansen(data.time, data.status, data.horizon)
    scores = report(tm.Outcome(data.time, data.status), two_risks(data), data.horizon).to_frame()
    assert column(scores, "brier_score", "se")[0] == approx(abs(1 - 2 * risk) * se, rel=1e-10)


def test_a_cox_model_of_the_censoring(data):
    # R's fit takes no time of 0.
    time, horizon, risks = (
        without_censoring_ties(data.time, data.status) + 1,
        data.horizon + 1,
        two_risks(data),
    )
    expected = references.score(time, data.status, *risks.values(), horizon, 1, data.x)
    outcome = tm.Outcome(time, data.status, censoring=tm.Censoring.cox(data.x))
    scores = report(outcome, risks, horizon).to_frame()
    assert column(scores, "brier_score", "value") == approx(expected["brier"]["Brier"], rel=1e-6)
    assert column(scores, "auc", "value") == approx(expected["auc"]["AUC"], rel=1e-6)
