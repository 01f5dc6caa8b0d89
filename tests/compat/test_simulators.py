import numpy as np
import pytest
from pytest import approx
from scipy import stats

import timemetric as tm
from timemetric.compat import pa_sim_cox_weibull, pa_simulate_fine_gray

SIZE = 50_000


@pytest.mark.parametrize(
    ("options", "terms"),
    [
        ({}, ["x1", "x2"]),
        ({"interact": True}, ["x1", "x2", "x1 * x2"]),
        ({"nonlinear": True}, ["x1", "x2", "x1 * x2", "x1 * x1"]),
        ({"interact": True}, ["x1", "x2", "x3", "x1 * x2", "x1 * x3", "x2 * x3", "x1 * x2 * x3"]),
    ],
)
def test_cox_weibull_has_unit_exponential_residuals(options, terms):
    beta = np.linspace(1, -0.4, len(terms))
    data = pa_sim_cox_weibull(SIZE, 0.3, 1.7, beta, seed=1, **options)
    linear = beta @ np.array([data.eval(term) for term in terms])
    assert stats.kstest((data["y_true"] / 2) ** 1.7 * np.exp(linear), "expon").statistic < 0.01
    assert 1 - data["status"].mean() == approx(0.3, abs=0.01)
    assert np.log(data["cens_time"]).std() == approx(np.log(data["y_true"]).std(), rel=0.02)
    assert data["time"].equals(data[["y_true", "cens_time"]].min(axis=1))


def test_cox_weibull_columns_and_seed():
    data = pa_sim_cox_weibull(5, 0, 1, [1, 1], seed=1)
    assert (list(data), set(data["status"])) == (["time", "status", "x1", "x2"], {1})
    assert data.equals(pa_sim_cox_weibull(5, 0, 1, [1, 1], seed=1))
    given = np.log(pa_sim_cox_weibull(SIZE, 0.5, 1, 1, mu=3, sd=0.5, seed=1)["cens_time"])
    assert (given.mean(), given.std()) == approx((3, 0.5), abs=0.01)


def test_fine_gray_has_its_incidence():
    data = pa_simulate_fine_gray(SIZE, 2, [0.5], [-1], 3, X=np.ones((SIZE, 1)), p=0.4, seed=1)
    assert list(data) == ["obs.times", "obs.event", "X1"]
    time, first = data["obs.times"], data["obs.event"] == 1
    for t in (0.2, 0.6, np.inf):
        expected = 1 - (1 - 0.4 * (1 - np.exp(-3 * t**2))) ** np.exp(0.5)
        assert (first & (time <= t)).mean() == approx(expected, abs=0.01)
    assert stats.kstest(np.exp(-1) * time[~first] ** 2, "expon").statistic < 0.015


@pytest.mark.parametrize("independent", [True, False])
def test_fine_gray_applies_the_solved_censoring(independent):
    design = {
        "n": SIZE,
        "v": 2,
        "beta1": [1, 1],
        "beta2": [0, 1],
        "mu": 0.5,
        "independent_c": independent,
    }
    data = pa_simulate_fine_gray(**design, censor=0.4, seed=1)
    assert ((data["obs.event"] == 0).mean(), data["X2"].mean()) == approx((0.4, 0.5), abs=0.015)
    solved = pa_simulate_fine_gray(**design, censor=0.4, seed=1, report_mu_and_sd=True)
    assert len(solved.pop("quantiles")) == 5
    assert data.equals(pa_simulate_fine_gray(**design, **solved, seed=1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pa_sim_cox_weibull(10, 30, 1, [1]), "pi_c must be a share"),
        (lambda: pa_sim_cox_weibull(10, 0, 0, [1]), "v must be positive"),
        (lambda: pa_sim_cox_weibull(10, 0, 1, [1, 1], interact=True), "3 or 7 coefficients"),
        (lambda: pa_simulate_fine_gray(10, 1, [1, 1], [1]), "beta2 must have the 2"),
        (lambda: pa_simulate_fine_gray(10, 1, [1], [1], X=np.ones((9, 1))), r"shape \(10, 1\)"),
        (lambda: pa_simulate_fine_gray(10, 1, [1], [1], p=1.5), "p must be a share"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(tm.InputError, match=message):
        call()
