"""What must not change an estimate, and identities that it must satisfy."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import timemetric as tm
from tests import samples, twins

METRICS = ["pseudo_r2", "pseudo_r2_point", "concordance", "brier_score", "auc"]
METRICS += ["scaled_brier_score", "mean_brier_score", "mean_auc"]

seeds = st.integers(0, 2**32)
drawn = st.builds(
    samples.draw,
    seeds,
    st.integers(30, 90),
    causes=st.integers(1, 3),
    tied=st.booleans(),
    weighted=st.booleans(),
)


def table(sample, columns=("value", "se"), **options):
    """Every metric, at the last horizon up to the sample's own that has follow-up."""
    outcome = tm.Outcome(sample.time, sample.status, sample.a, causes=[1, 2, 3])
    horizon = min(sample.horizon, sample.time[sample.a > 0].max())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tm.UndefinedMetricWarning)
        report = tm.evaluate(
            outcome, sample.curves, horizon=horizon, cause=1, metrics=METRICS, **options
        )
    return report.to_frame()[list(columns)].to_numpy()


def same(expected):
    return approx(expected, rel=1e-9, abs=1e-11, nan_ok=True)


@given(drawn, seeds, st.sampled_from(["horizon", "event"]))
def test_row_order(sample, seed, weighting):
    shuffled = sample.rows(np.random.default_rng(seed).permutation(len(sample.time)))
    assert table(shuffled, weighting=weighting) == same(table(sample, weighting=weighting))


@given(drawn, st.sampled_from([1e-250, 1e-9, 1 / 365.25, 86400, 1e9, 1e250]))
def test_time_units(sample, unit):
    expected = table(sample)
    sample.time, sample.times, sample.horizon = sample.time * unit, sample.times * unit, 4 * unit
    assert table(sample) == same(expected)


@given(drawn, st.sampled_from([1e-300, 0.3, 1e300]))
def test_weight_units(sample, unit):
    expected = table(sample)
    sample.a = sample.a * unit
    assert table(sample) == same(expected)


def test_a_large_offset_loses_nothing():
    sample = samples.draw(0, 200, tied=True)
    mean = np.round(sample.mean * 64) / 64
    near, far = (
        tm.pseudo_r2(
            tm.Outcome(sample.time + offset, sample.status),
            tm.MeanTime(mean + offset),
            horizon=4 + offset,
            cause=1,
            se=True,
        )
        for offset in (0, 1e9)
    )
    assert [far.r2, far.l2, far.se] == approx([near.r2, near.l2, near.se], rel=1e-13)


@given(drawn, seeds, st.sampled_from(["ipcw", "harrell"]))
def test_whole_weights_are_repeated_rows(sample, seed, method):
    counts = np.random.default_rng(seed).integers(0, 4, len(sample.time))
    sample.a = counts
    repeated = sample.rows(np.repeat(np.arange(len(counts)), counts))
    repeated.a = np.ones(counts.sum())
    assert table(sample, ["value"], method=method) == same(
        table(repeated, ["value"], method=method)
    )


@given(seeds, st.sampled_from(["horizon", "event"]))
def test_without_censoring_it_is_a_plain_regression(seed, weighting):
    sample = samples.draw(seed, 60, causes=1)
    outcome, y = tm.Outcome(sample.time, np.ones(60)), np.minimum(sample.time, 4)
    result = tm.pseudo_r2(outcome, sample.curves, horizon=4, weighting=weighting)
    assert result.r2 == approx(np.corrcoef(y, sample.mean)[0, 1] ** 2)
    assert result.value == approx(tm.pseudo_r2_uncensored(y, sample.mean).value)


@given(seeds, st.sampled_from(["horizon", "event"]))
def test_the_two_decompositions(seed, weighting):
    sample = samples.draw(seed, 120, tied=True, weighted=True)
    w = sample.outcome.censoring_weights(horizon=4, weighting=weighting)
    y = np.where(twins.cases(sample.time, sample.status, 4, 1), sample.time, 4)
    total, explained, residual, error, correction = twins.sums_of_squares(w, y, sample.mean)
    assert [explained + residual, residual + correction] == approx([total, error])
    result = tm.pseudo_r2(sample.outcome, sample.curves, horizon=4, cause=1, weighting=weighting)
    assert [1 - result.r2, 1 - result.l2] == approx([residual / total, correction / error])


def test_the_unrestricted_measure(sample):
    status, mean = np.sign(sample.status), 5 * np.exp(-sample.x)
    outcome = tm.Outcome(sample.time, status, sample.a)
    result = tm.pseudo_r2(outcome, tm.MeanTime(mean), horizon=np.inf, weighting="event", se=True)

    def twin(a):
        w = twins.weights(a, sample.time, status, np.inf, "event")
        return twins.regression(w, sample.time, mean)[0]

    assert [result.value, result.se] == approx(
        [twin(sample.a), twins.standard_error(twin, sample.a)]
    )


def test_a_close_fit_keeps_the_digits_of_its_l2():
    y = np.array([1.0, 2.0, 4.0, 8.0])
    noise = np.array([1, -1, 2, 1]) * 2.0**-30
    expected = twins.sums_of_squares(np.ones(4), noise, y)[2] / np.mean(noise**2)
    assert tm.pseudo_r2_uncensored(y, y + noise).l2 == approx(expected, rel=1e-5)


def test_any_number_of_causes():
    sample = samples.draw(0, 400)
    relabelled = np.where(sample.status == 2, 2 + np.arange(400), sample.status * 4_000_000_000)
    result = tm.pseudo_r2(tm.Outcome(sample.time, relabelled), sample.curves, cause=4_000_000_000)
    assert result.value == tm.pseudo_r2(sample.outcome, sample.curves, cause=1).value


@pytest.mark.parametrize("variant", samples.VARIANTS[4:])
def test_copies_of_a_sample_reach_the_large_code_paths(variant):
    """With k copies of every subject the estimates stay, and the errors shrink by √k."""
    sample, copies = samples.draw(5, 150, **variant), 1000
    rows = np.random.default_rng(0).permutation(np.tile(np.arange(150), copies))
    for options in ({}, {"weighting": "event", "method": "harrell"}):
        expected = table(sample, **options) / [1, np.sqrt(copies)]
        assert table(sample.rows(rows), **options) == same(expected)
        assert table(sample.rows(rows), ["value"], se=False, **options) == same(expected[:, :1])
