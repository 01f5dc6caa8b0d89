"""Lines between a curve's points, the exact integrated Brier score, and the rankings of curves."""

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from tests import designs, samples, twin_measures
from tests.test_design_twins import check
from tests.twin_measures import Curves

FORMS = pytest.mark.parametrize("interpolation", ["step", "linear"])


def layouts(values, times, interpolation, survival=True):
    """Each way to store the curves, with the twin of exactly those numbers."""
    for dtype in (np.float64, np.float32):
        for kind in (tm.IncidenceCurves, tm.SurvivalCurves)[: 1 + survival]:
            stored = (values if kind is tm.IncidenceCurves else 1 - values).astype(dtype)
            exact = stored.astype(float) if kind is tm.IncidenceCurves else 1 - stored.astype(float)
            strided = np.repeat(stored, 2, axis=1)[:, ::2]
            matrices = (stored, np.asfortranarray(stored), strided)
            made = [kind(matrix, times, interpolation=interpolation) for matrix in matrices]
            yield made, Curves(exact, times, interpolation)


def test_lines_by_hand():
    curves = tm.IncidenceCurves([[0.2, 0.6]], [1, 3], interpolation="linear")
    assert curves.risk(horizon=[0, 0.5, 2, 3.25]).values[0] == approx([0, 0.1, 0.4, 0.6])
    assert curves.mean_time(horizon=[1, 2, 3.25]).values[0] == approx([0.9, 1.6, 2.2])


@pytest.mark.parametrize("first", [0, 0.5])
def test_risks_and_means_of_lines(first):
    sample, horizons = samples.draw(0), [4.5, 0, 0.25, 0.5, 4, 210, 200, 0.25]
    values, times = designs.two_models(sample)["lines"].values, np.append(first, sample.times[1:])
    for predictions, twin in layouts(values, times, "linear"):
        means = np.column_stack([twin.mean(horizon) for horizon in horizons])
        for curves in predictions:
            assert curves.risk(horizon=horizons).values == approx(twin.at(horizons), abs=1e-14)
            assert curves.mean_time(horizon=horizons).values == approx(means, rel=1e-12)
            for horizon, mean in zip(horizons, means.T, strict=True):
                assert curves.mean_time(horizon=horizon).values == approx(mean, rel=1e-12)


@pytest.mark.parametrize(("interpolation", "start"), [("step", 0), ("step", 2), ("linear", 0.7)])
def test_the_exact_integrated_brier_score(sample, interpolation, start):
    study, values = designs.DESIGNS["plain"](sample).nudged(), designs.two_models(sample)["lines"]
    one_cause, horizons = sample.status.max() == 1, [4.5, 2.25]
    for predictions, twin in layouts(values.values, sample.times, interpolation, one_cause):
        expected = [twin_measures.integrated_brier_score(study, twin, t, start) for t in horizons]
        for curves in predictions:
            options = {"horizon": horizons, "start": start, "cause": 1}
            found = tm.integrated_brier_score(sample.outcome, curves, se=True, **options)
            check(found.value, found.se, np.transpose(expected))
            alone = tm.integrated_brier_score(sample.outcome, curves, **options)
            assert alone.value == approx(found.value, rel=1e-12)


@FORMS
@pytest.mark.parametrize(("start", "horizon"), [(0, 0.25), (0, 3.2), (3.05, 3.2), (0.5, 3)])
def test_an_interval_beyond_the_grid(interpolation, start, horizon):
    sample = samples.draw(0)
    twin = Curves(sample.values[:, :4], sample.times[:4], interpolation)
    study = designs.DESIGNS["plain"](sample).nudged()
    options = {"horizon": horizon, "start": start}
    found = tm.integrated_brier_score(sample.outcome, twin.prediction, cause=1, se=True, **options)
    check(found.value, found.se, twin_measures.integrated_brier_score(study, twin, **options))


def test_the_censoring_of_other_subjects_steps_within_the_interval():
    """The loss is 1 throughout, and G falls to a half at time 1."""
    censoring = tm.Censoring.from_training(tm.Outcome([1, 20], [0, 1]))
    outcome = tm.Outcome([10, 10], [1, 1], censoring=censoring)
    curves = tm.IncidenceCurves(np.ones((2, 2)), [0, 9])
    assert tm.integrated_brier_score(outcome, curves, start=0, horizon=4).value == approx(7 / 4)


@FORMS
@pytest.mark.parametrize("method", ["ipcw", "harrell"])
@pytest.mark.parametrize("ranking", ["risk", "time"])
def test_curves_that_cross_and_tie(sample, interpolation, method, ranking):
    """Values in eighths tie at some times and not at others. Two subjects in five are alike."""
    values = designs.two_models(sample)["lines"].values
    values = np.round(8 * values[np.arange(40) % 24]) / 8
    study, horizons = designs.DESIGNS["plain"](sample).nudged(), [4, 1.5]
    options = {"method": method, "ranking": ranking}
    twin = Curves(values, sample.times, interpolation)
    expected = np.transpose(
        [twin_measures.concordance(study, twin, t, **options) for t in horizons]
    )
    for predictions, _ in layouts(values, sample.times, interpolation, sample.status.max() == 1):
        for curves in predictions:
            found = tm.concordance(
                sample.outcome, curves, horizon=horizons, cause=1, se=True, **options
            )
            check(found.value, found.se, expected)


@FORMS
def test_many_crossings_between_two_grid_times(interpolation):
    sample, rng = samples.draw(0, 700), np.random.default_rng(0)
    twin = Curves(np.sort(rng.uniform(size=(700, 3))), np.array([0.1, 3, 6]), interpolation)
    study = designs.DESIGNS["entry"](sample).study(np.ones((1, 700)))
    outcome = designs.DESIGNS["entry"](sample).outcome
    found = tm.concordance(outcome, twin.prediction, horizon=6, cause=1, ranking="time")
    expected = twin_measures.concordance(study, twin, 6, ranking="time")
    assert found.value == approx(expected.item(), rel=1e-12)
