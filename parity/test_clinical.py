"""Calibration, decisions and Antolini's C against R and other Python packages, live."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit, logit
from scipy.stats import norm

import timemetric as tm
from parity import antolini, references
from parity.data import DATA
from tests import designs, samples, twins
from tests.optional import require


@pytest.fixture(params=["pbc", "random-0", "tied-0"])
def data(request):
    return DATA[request.param]()


@pytest.fixture(params=[False, True], ids=["unweighted", "weighted"])
def weights(request, data):
    return np.random.default_rng(0).uniform(0.5, 3, len(data.a)) if request.param else data.a


def followed_to_the_horizon(data):
    return np.where(data.status == 0, np.maximum(data.time, data.horizon), data.time)


def cases(data):
    return twins.cases(data.time, data.status, data.horizon, 1)


def test_observed_over_expected(data):
    risk, se = references.aalen_johansen(data.time, data.status, data.horizon)
    outcome, options = tm.Outcome(data.time, data.status), {"horizon": data.horizon, "cause": 1}
    found = tm.observed_expected(outcome, tm.Risk(data.risk), **options)
    assert found.value == approx(risk / data.risk.mean(), rel=1e-10)
    constant = tm.observed_expected(outcome, tm.Risk(data.a / 4), se=True, **options)
    assert constant.se == approx(4 * se, rel=1e-10)


@pytest.mark.parametrize("censored", [False, True])
def test_the_intercept_and_the_slope(data, weights, censored):
    time = data.time if censored else followed_to_the_horizon(data)
    outcome = tm.Outcome(time, data.status, weights)
    w = outcome.censoring_weights(horizon=data.horizon)
    known = np.flatnonzero(w)
    for name in ("intercept", "slope"):
        subjects = (cases(data)[known], data.risk[known], w[known], known)
        value, _ = references.calibration_line(name, *subjects)
        measure = getattr(tm, f"calibration_{name}")
        found = measure(outcome, tm.Risk(data.risk), horizon=data.horizon, cause=1)
        assert found.value == approx(value, rel=1e-7)


@pytest.mark.parametrize("name", ["intercept", "slope"])
def test_the_errors_of_the_intercept_and_the_slope(data, weights, name):
    """geese takes the loss's expected curvature, and the jackknife the observed one.

    They are the same where the fit is saturated: with one risk, or for the slope with two.
    """
    risk = np.where((data.risk > np.median(data.risk)) & (name == "slope"), 0.4, 0.2)
    clusters = designs.clusters_of(data, 30)
    outcome = tm.Outcome(followed_to_the_horizon(data), data.status, weights, clusters=clusters)
    measure = getattr(tm, f"calibration_{name}")
    found = measure(outcome, tm.Risk(risk), horizon=data.horizon, cause=1, se=True)
    expected = references.calibration_line(name, cases(data), risk, weights, clusters)
    assert [found.value, found.se] == approx(expected, rel=1e-7)


@pytest.mark.parametrize("design", ["plain", "entry", "entry-clusters"])
def test_the_slope_of_a_cox_model(data, weights, design):
    status, size = np.sign(data.status), len(data.a)
    entry = designs.entries(data) * ("entry" in design) * data.horizon / 4
    entry = np.where(entry < data.time, entry, 0)
    clusters = designs.clusters_of(data, 30) if "clusters" in design else np.arange(size)
    given = {"entry": entry, "clusters": clusters}
    outcome = tm.Outcome(data.time, status, weights, **{k: given[k] for k in given if k in design})
    found = tm.calibration_slope(
        outcome, tm.Risk(data.risk), horizon=data.horizon, method="cox", se=True
    )
    expected = references.cox_slope(
        entry, data.time, status, data.risk, weights, clusters, data.horizon
    )
    assert [found.value, found.se] == approx(expected, rel=1e-7)


@pytest.mark.parametrize(("knots", "censored"), [(3, True), (4, True), (4, False), (5, False)])
def test_the_regression_smoother(data, weights, knots, censored):
    time = data.time if censored else followed_to_the_horizon(data)
    outcome = tm.Outcome(time, data.status, weights)
    w = outcome.censoring_weights(horizon=data.horizon)
    expected = references.logistic_curve(cases(data), data.risk, w, knots)
    options = {"horizon": data.horizon, "cause": 1, "smoother": "regression", "knots": knots}
    found = tm.calibration(outcome, tm.Risk(data.risk), **options)
    assert found.calibrated == approx(expit(expected["logit"]), abs=1e-8)
    gaps = abs(expit(expected["logit"]) - data.risk)
    assert [found.ici, found.emax] == approx([np.average(gaps, weights=weights), gaps.max()])
    # R's sandwich takes the censoring weights as known.
    if not censored:
        width = logit(found.upper) - logit(found.lower)
        assert width == approx(2 * norm.ppf(0.975) * expected["se"], rel=1e-5)


@pytest.mark.parametrize("censored", [False, True])
def test_the_decision_curve(data, censored):
    """dcurves has no competing risks. Without censoring, both methods give its binary curve."""
    time = data.time if censored else followed_to_the_horizon(data)
    thresholds = np.quantile(data.risk, [0.1, 0.3, 0.5, 0.7]) - 1e-9
    event = (data.status > 0) & (censored | (time <= data.horizon))
    frame = pd.DataFrame({"time": time, "event": event, "model": data.risk})
    timing = {"time": data.horizon, "time_to_outcome_col": "time"} if censored else {}
    curve = require("dcurves").dca(frame, "event", ["model"], thresholds.tolist(), **timing)
    expected = curve.groupby("model")["net_benefit"].agg(list)
    outcome, risk = tm.Outcome(time, data.status > 0), tm.Risk(data.risk)
    for method in ["subgroup"] if censored else ["subgroup", "ipcw"]:
        options = {"horizon": data.horizon, "threshold": thresholds, "method": method}
        found = tm.net_benefit(outcome, risk, **options)
        assert found.value == approx(expected["model"], rel=1e-10)
        assert found.treat_all == approx(expected["all"], rel=1e-10)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("interpolation", ["step", "linear"])
def test_antolini(tied, interpolation):
    sample = samples.draw(0, 120, causes=1, tied=tied)
    lines = designs.two_models(sample)["lines"]
    times = np.append(0, lines.times)
    survival = np.column_stack([np.ones(120), 1 - lines.values])
    curves = tm.SurvivalCurves(survival, times, interpolation=interpolation)
    found = tm.concordance(sample.outcome, curves, method="harrell", ranking="time")
    data = (sample.time, sample.status, survival, times)
    if interpolation == "linear":
        assert found.value == approx(antolini.of_lines(*data), rel=1e-12)
    else:
        # Compiling takes seconds, which so small a sample does not repay.
        expected = antolini.of_steps(*data, compiled=False)
        assert found.concordant / found.comparable == approx(expected, rel=1e-12)
