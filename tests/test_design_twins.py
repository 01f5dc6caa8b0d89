"""Each measure under each design against its twin: value, standard error and paired contrast."""

import functools
import warnings

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from tests import designs, samples, twin_measures
from tests.designs import DESIGNS, MEASURES
from tests.twin_designs import value_and_error

# Indexes of `samples.VARIANTS`. Every design takes 3 and 7, which have both ties and weights.
ALL, ONE_CAUSE, SOME = range(8), range(4), (3, 4, 7)
VARIANTS = {"plain": ALL, "entry": ALL, "clusters": SOME, "9-strata": SOME, "cox": SOME}
CASES = [(design, variant) for design in DESIGNS for variant in VARIANTS.get(design, (3, 7))]
# A constant has no slope or ranking to fit, so these are all that the null model needs a twin for.
OF_THE_NULL_MODEL = ("brier_score", "integrated_brier_score", "net_benefit")


def drawn(variant, size=60):
    return samples.draw(variant, size, **samples.VARIANTS[variant])


@functools.lru_cache(maxsize=1)
def prepared(design, variant):
    sample = drawn(variant)
    made = DESIGNS[design](sample)
    return made.outcome, made.nudged(), designs.two_models(sample)


def check(found, error, estimates):
    value, se = value_and_error(estimates)
    assert found == approx(value, rel=1e-8, abs=1e-12, nan_ok=True)
    assert error == approx(se, rel=1e-5, abs=1e-9, nan_ok=True)


def check_report(outcome, study, models, name, options, **others):
    twin = functools.partial(getattr(twin_measures, name), study, horizon=4, **options, **others)
    expected = {model: twin(curves) for model, curves in models.items()}
    if name in OF_THE_NULL_MODEL:
        expected["null model"] = twin(null_model(study) if name == "net_benefit" else None)
    with warnings.catch_warnings():
        if np.isnan(list(expected.values())).any():
            warnings.simplefilter("ignore", tm.UndefinedMetricWarning)
        report = tm.evaluate(
            outcome,
            {model: curves.prediction for model, curves in models.items()},
            horizon=4,
            cause=1,
            metrics=name,
            options={name: options},
            null_model=name in OF_THE_NULL_MODEL,
            **others,
        )
    rows = [row for row in report._estimates if row.metric == name]
    assert {row.model for row in rows} == set(expected)
    for row in rows:
        check(row.value, row.se, expected[row.model])
    assert len(report._contrasts) == len(rows) * (len(rows) - 1) / 2
    for row in report._contrasts:
        check(row.difference, row.se, expected[row.model] - expected[row.reference])


def null_model(study):
    risk = np.full((len(study.time), 1), study.incidence(np.array([4]))[0])
    return twin_measures.Curves(risk, np.array([4]))


def served():
    for design, variant in CASES:
        outcome = DESIGNS[design](drawn(variant)).outcome
        for measure, (name, options) in MEASURES.items():
            if designs.supports(outcome, name, options):
                yield design, variant, measure


@pytest.mark.parametrize(("design", "variant", "measure"), list(served()))
def test_every_measure(design, variant, measure):
    (outcome, study, models), (name, options) = prepared(design, variant), MEASURES[measure]
    if name == "calibration":
        # The twin places knots only among distinct risks; parity/ has ties.
        lines = models["lines"]
        models = {"lines": lines, "low": twin_measures.Curves(lines.values**1.5, lines.times)}
    check_report(outcome, study, models, name, options)


@pytest.mark.parametrize("design", DESIGNS)
def test_weights_and_the_observed_risk(design):
    made = DESIGNS[design](drawn(7))
    study = made.study(np.ones((1, made.units)))
    for horizon in (0, 1, 2.5, 4):
        found = made.outcome.censoring_weights(horizon=horizon)
        assert found == approx(study.weights(horizon)[0])
        risk = study.incidence(np.array([horizon])).item()
        assert made.outcome.incidence(horizon=horizon, cause=1) == approx(risk)
    assert made.outcome.censoring_weights(weighting="event") == approx(study.event_weights()[0])


@pytest.mark.parametrize("design", DESIGNS)
def test_curves_and_groups(design):
    outcome, study, models = prepared(design, 7)
    for curves in models.values():
        found = tm.calibration_groups(
            outcome, curves.prediction, horizon=4, cause=1, groups=3, se=True
        )
        expected = twin_measures.calibration_groups(study, curves, 4, 3)
        check(found.value, found.se, expected[:, 0])
        assert found.predicted == approx(expected[0, 1])
        assert found.subjects.sum() == study.counted.sum()
        roc = tm.roc_curve(outcome, curves.prediction, horizon=4, cause=1)
        for cut, rate in zip(roc.thresholds, roc.true_positive_rate, strict=True):
            assert rate == approx(twin_measures.sensitivity(study, curves, 4, cut - 1e-12)[0])


@pytest.mark.parametrize("design", DESIGNS)
def test_means_over_time(design):
    outcome, study, models = prepared(design, 7)
    curves, options = models["lines"], {"cause": 1, "se": True}
    scores = np.array([twin_measures.brier_score(study, curves, t) for t in (1, 2, 4.5)])
    found = tm.integrated_brier_score(outcome, curves.prediction, horizon=[1, 2, 4.5], **options)
    check(found.value, found.se, [1, 2.5] @ (scores[:-1] + scores[1:]) / 7)
    times = outcome.event_quantiles(horizon=4, cause=1)
    for name in ("brier_score", "auc"):
        expected = np.mean([getattr(twin_measures, name)(study, curves, t)[0] for t in times])
        found = getattr(tm, f"mean_{name}")(outcome, curves.prediction, horizon=4, **options)
        assert found.value == approx(expected)


@pytest.mark.parametrize("variant", SOME)
@pytest.mark.parametrize("ranking", ["risk", "time"])
@pytest.mark.parametrize(
    ("design", "method"),
    [("plain", "ipcw"), ("plain", "harrell"), ("clusters", "ipcw"), ("entry", "harrell")],
)
def test_concordance_within_strata(design, method, ranking, variant):
    options = {"method": method, "ranking": ranking}
    check_report(*prepared(design, variant), "concordance", options, strata=np.arange(60) % 3)


@pytest.mark.parametrize("variant", ONE_CAUSE)
@pytest.mark.parametrize("clustered", [False, True])
def test_start_stop_rows(variant, clustered):
    sample = drawn(variant, 30)
    clusters = designs.clusters_of(sample) if clustered else None
    _, rows, made = designs.start_stop(sample, clusters)
    study, models = made.nudged(), designs.two_models(rows)
    for name, options in MEASURES.values():
        if designs.supports(made.outcome, name, options):
            check_report(made.outcome, study, models, name, options)


@pytest.mark.parametrize("variant", ONE_CAUSE)
@pytest.mark.parametrize("method", ["ipcw", "harrell"])
def test_cutting_follow_up_into_rows_changes_nothing(variant, method):
    sample = drawn(variant)
    subject, rows, made = designs.start_stop(sample)
    as_clusters = tm.Outcome(
        rows.time, rows.status, rows.a, entry=made.outcome.entry, clusters=subject
    )
    options = {"horizon": 4, "cause": 1, "method": method, "se": True}
    whole = tm.concordance(sample.outcome, sample.curves, **options)
    for outcome in (made.outcome, as_clusters):
        assert outcome._core.is_start_stop
        found = tm.concordance(outcome, rows.curves, **options)
        assert (found.value, found.se) == approx((whole.value, whole.se), rel=1e-12)


@pytest.mark.parametrize("variant", ALL)
@pytest.mark.parametrize("given", [["entry"], ["clusters"], ["entry", "clusters"]], ids="-".join)
def test_entries_of_0_and_clusters_of_one_change_nothing(variant, given):
    sample = drawn(variant, 200)
    design = {name: {"entry": np.zeros(200), "clusters": np.arange(200)}[name] for name in given}
    outcome = tm.Outcome(sample.time, sample.status, sample.a, **design)
    curves = designs.two_models(sample)["lines"].prediction
    for name, options in [*MEASURES.values(), ("mean_auc", {}), ("mean_brier_score", {})]:
        if designs.supports(outcome, name, options):
            found, plain = (
                getattr(tm, name)(each, curves, horizon=4, cause=1, se=True, **options)
                for each in (outcome, sample.outcome)
            )
            assert (found.value, found.se) == approx((plain.value, plain.se), rel=1e-9), name
