"""The generator against its own samples and against quadrature, and replicates on workers."""

import dataclasses
import math
import os
import pickle
import sys

import joblib
import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import integrate

import timemetric as tm
from timemetric.simulate import CauseSpecificWeibull, replicate

PAPER = CauseSpecificWeibull()
DESIGNS = [
    PAPER,
    CauseSpecificWeibull(share=0.01, shape=0.5),
    CauseSpecificWeibull(share=0.99, coefficients=[1.5, 1.5], rate=1e-3),
    CauseSpecificWeibull(coefficients=[2, 0, -1], competing_coefficients=[0.5, 1, 0], shape=1),
    CauseSpecificWeibull(coefficients=[0], share=0.3, shape=3),
    CauseSpecificWeibull(share=1),
]
LARGE = 200_000


def assert_share(flags, expected):
    assert flags.mean() == approx(expected, abs=4 * math.sqrt(expected * (1 - expected) / LARGE))


@pytest.mark.parametrize("truth", DESIGNS)
def test_samples_have_the_shares_and_quantiles_solved_for(truth):
    data = truth.sample(LARGE, seed=1)
    assert_share(data["status"] == 1, truth.share)
    assert_share(data["status"] == 0, 0)
    for share in (0.01, 0.5, 0.9):
        assert_share(data["time"] <= truth.time_quantile(share), share)
        assert_share(truth.sample(LARGE, seed=2, censoring=share)["status"] == 0, share)


def test_without_covariate_effects_the_solutions_are_known():
    # Cause 1 has 1 / (1 + (λ₂ / λ₁)²) = 1 / 5 of the events, and the total hazard is 5 (3 t)².
    truth = CauseSpecificWeibull(coefficients=[0], shape=2, rate=3, share=0.2)
    assert truth.competing_rate == approx(6, rel=1e-12)
    assert truth.time_quantile(0.5) == approx(math.sqrt(math.log(2) / 45), rel=1e-12)


def test_the_share_is_solved_to_many_digits():
    def ends_in_cause_1(z):
        odds = (PAPER.rate / PAPER.competing_rate) ** 10 * math.exp(1.2 * math.sqrt(2) * z)
        return odds / (1 + odds) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    assert integrate.quad(ends_in_cause_1, -12, 12)[0] == approx(0.7, abs=1e-10)


def test_log_drop_out_times_vary_as_much_as_log_event_times():
    events = PAPER.sample(LARGE, seed=3)["time"]
    drop_outs = PAPER.sample(LARGE, seed=3, censoring=0.999999)["time"]
    assert np.log(drop_outs).std() == approx(np.log(events).std(), rel=0.01)


def test_a_fit_recovers_the_parameters():
    fits = tm.models.fit_aft(PAPER.sample(20_000, seed=4, censoring=0.25), ["x1", "x2"])
    subjects = PAPER.sample(50, seed=5)
    for cause in (1, 2):
        fitted = tm.models.predict(fits, subjects, cause=cause, times=[1.5, 2, 2.5])
        true = PAPER.incidence(subjects, cause=cause, times=[1.5, 2, 2.5])
        assert fitted.values == approx(true.values, abs=0.025)


@pytest.mark.parametrize("truth", DESIGNS[:-1])
@pytest.mark.parametrize("cause", [1, 2])
def test_the_truth_is_the_integral_of_the_papers_hazards(truth, cause):
    data = truth.sample(3, seed=6)
    horizon, shape = truth.time_quantile(0.7), truth.shape
    risks = truth.risk(data, horizon=horizon, cause=cause).values
    means = truth.mean_time(data, horizon=horizon, cause=cause).values
    for x, risk, mean in zip(data.filter(like="x").to_numpy(), risks, means, strict=True):
        factors = (
            truth.rate**shape * math.exp(x @ truth.coefficients),
            truth.competing_rate**shape * math.exp(x @ truth.competing_coefficients),
        )

        def density(t, factors=factors):
            hazard = shape * t ** (shape - 1) * factors[cause - 1]
            return hazard * math.exp(-sum(factors) * t**shape)

        assert risk == approx(integrate.quad(density, 0, horizon, epsabs=0)[0], rel=1e-7)
        lost = integrate.quad(lambda t: (horizon - t) * density(t), 0, horizon, epsabs=0)[0]
        assert horizon - mean == approx(lost, rel=1e-7)


@pytest.mark.parametrize("truth", DESIGNS)
def test_the_truth_is_calibrated_on_its_samples(truth):
    data, horizon = truth.sample(LARGE, seed=7), truth.time_quantile(0.8)
    outcome, asked = tm.Outcome.from_frame(data), {"horizon": horizon, "cause": 1}
    assert tm.pseudo_r2(outcome, truth.mean_time(data, **asked), **asked).l2 > 0.999
    assert tm.pseudo_r2_point(outcome, truth.risk(data, **asked), **asked).l2 > 0.999


def test_the_ends_of_time():
    data = PAPER.sample(5, seed=8)
    assert (
        PAPER.mean_time(data, horizon=[0, 1e-40]).values.tolist() == [[0, approx(1e-40, abs=0)]] * 5
    )
    first, second = (PAPER.risk(data, horizon=[0, 1e300, np.inf], cause=k).values for k in (1, 2))
    assert first + second == approx(np.tile([0, 1, 1], (5, 1)))


def test_censoring_only_hides_the_events_of_a_seed():
    whole = PAPER.sample(2000, seed=9)
    dropped = PAPER.sample(2000, seed=9, censoring=0.3)
    ended = PAPER.sample(2000, seed=9, censoring=0.3, study_end=1.9)
    seen = dropped["status"] > 0
    assert dropped[seen].equals(whole[seen])
    assert (dropped["time"] < whole["time"])[~seen].all()
    assert ended["time"].equals(dropped["time"].clip(upper=1.9))
    assert ended["status"].equals(dropped["status"].where(dropped["time"] <= 1.9, 0))
    assert not whole.equals(PAPER.sample(2000, seed=10))
    assert whole.equals(PAPER.sample(2000, seed=np.random.default_rng(9)))


def test_predictions_keep_the_index_and_take_other_frames():
    data = PAPER.sample(20, seed=11)
    with pytest.raises(tm.InputError, match="same pandas index"):
        tm.pseudo_r2(tm.Outcome.from_frame(data), PAPER.mean_time(data[::-1], horizon=2), cause=1)
    expected = PAPER.risk(data, horizon=2).values
    for other in (data.to_dict("list"), pl.DataFrame(data.to_dict("list"))):
        assert (PAPER.incidence(other, times=2).values[:, 0] == expected).all()


def test_a_design_is_a_frozen_value():
    assert pickle.loads(pickle.dumps(PAPER)) == PAPER
    assert dataclasses.replace(PAPER, share=0.3) == CauseSpecificWeibull(share=0.3)
    with pytest.raises(AttributeError):
        PAPER.share = 0.3


ONE = {"x1": [0], "x2": [0]}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CauseSpecificWeibull(share=70), "share must lie between .* got 70. For 25%"),
        (lambda: CauseSpecificWeibull(share=0), "share must lie between"),
        (lambda: CauseSpecificWeibull(share=True), "share must lie between"),
        (lambda: CauseSpecificWeibull(shape=0), "shape must be positive and finite, got 0"),
        (lambda: CauseSpecificWeibull(rate=math.nan), "rate must be positive and finite, got nan"),
        (lambda: CauseSpecificWeibull(coefficients=[]), "coefficients must be non-empty"),
        (lambda: CauseSpecificWeibull(coefficients=[8, 8]), "norm of at most 10"),
        (lambda: CauseSpecificWeibull(coefficients=[1, None]), "got nan at position 1"),
        (lambda: CauseSpecificWeibull(competing_coefficients=[1]), "length of coefficients, 2"),
        (lambda: CauseSpecificWeibull(shape=1e-4).sample(9, seed=0), "within floating point"),
        (lambda: PAPER.sample(0, seed=0), "size must be a whole number"),
        (lambda: PAPER.sample(9, seed=None), "seed must be a whole number"),
        (lambda: PAPER.sample(9, seed=0, censoring=1), "censoring must lie between .* or be 0"),
        (lambda: PAPER.sample(9, seed=0, study_end=-1), "study_end must be positive"),
        (lambda: PAPER.time_quantile(1), "probability must lie between"),
        (lambda: PAPER.risk(ONE, horizon=1, cause=3), "cause must be 1 or 2, got 3"),
        (lambda: DESIGNS[-1].risk(ONE, horizon=1, cause=2), "cause must be 1, got 2"),
        (lambda: PAPER.risk({"x1": [0]}, horizon=1), "data must have the columns"),
        (lambda: PAPER.risk({"x1": [0], "x2": [0, 1]}, horizon=1), r"lengths \[1, 2\]"),
        (lambda: PAPER.risk({"x1": [0], "x2": [None]}, horizon=1), "x2 must be finite"),
        (lambda: PAPER.mean_time(ONE, horizon=math.inf), "horizon must be finite"),
        (lambda: PAPER.incidence(ONE, times=[-1]), "times must be finite and not negative"),
        (lambda: PAPER.incidence(ONE, times=[2, 1]), "times must be strictly increasing"),
        (lambda: replicate(id, 0, seed=0), "count must be a whole number"),
        (lambda: replicate(id, 1, seed=-1), "seed must be a whole number"),
        (lambda: replicate(id, 1, seed=0, n_jobs=0), "n_jobs must be a number of workers"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(tm.InputError, match=message):
        call()


def test_wrong_types():
    with pytest.raises(TypeError, match="data must be a data frame"):
        PAPER.risk(np.zeros((3, 2)), horizon=1)
    with pytest.raises(TypeError, match="function must be callable"):
        replicate(5, 5, seed=0)


def study(count=12, seed=1, **options):
    """The estimates, and the processes that made them."""

    def estimate(generator):
        truth = CauseSpecificWeibull()
        data = truth.sample(200, seed=generator, censoring=0.3)
        means = truth.mean_time(data, horizon=1.8)
        result = tm.pseudo_r2(tm.Outcome.from_frame(data), means, horizon=1.8, cause=1)
        return result.value, os.getpid()

    values, processes = zip(*replicate(estimate, count, seed=seed, **options), strict=True)
    return values, set(processes)


def test_replicates_differ_and_a_longer_run_extends_a_shorter():
    values, _ = study()
    assert len({*values, *study(seed=2)[0]}) == 24
    assert study(5)[0] == values[:5]


@pytest.mark.workers
def test_two_workers_give_the_same_replicates():
    values, processes = study(n_jobs=2)
    assert values == study()[0]
    assert os.getpid() not in processes


def test_a_dask_cluster_gives_the_same_replicates(client):
    with joblib.parallel_config("dask"):
        values, processes = study(n_jobs=-1)
        assert processes <= set(client.run(os.getpid).values())
    assert values == study()[0]


@pytest.mark.workers
def test_joblib_is_needed_only_for_workers(monkeypatch):
    monkeypatch.setitem(sys.modules, "joblib", None)
    assert len(study(2)[0]) == 2
    with pytest.raises(ImportError, match="'parallel' extra"):
        study(n_jobs=2)


def test_the_progress_bar(capsys):
    study(2, progress=False)
    assert not capsys.readouterr().err
    study(2, progress=True)
    assert "100%" in capsys.readouterr().err
