"""Landmarks, subgroups and bootstrap replicates are calls on other rows, under every design."""

import functools

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from tests import designs, samples, twin_measures
from tests.designs import MEASURES

SIZE = 240
# For these, two equal rows are not the same as one of twice the weight.
COUNT_ROWS = ["calibration-regression", "calibration_slope-cox"]
OTHER = samples.draw(99, 150, causes=1, tied=True, weighted=True)


def drawn(causes):
    return samples.draw(0, SIZE, causes=causes, tied=True, weighted=True)


@pytest.fixture(params=[1, 2], ids=["one cause", "competing"])
def sample(request):
    return drawn(request.param)


def arguments(design, sample):
    """The arrays that make a design, each with a value for each subject."""
    arrays = {
        "entry": designs.entries(sample),
        "clusters": designs.clusters_of(sample, 40),
        "strata": np.arange(SIZE) % 2,
        "cox": sample.x,
        "training": np.zeros(SIZE),
        "cohort": np.arange(SIZE),
    }
    return {name: arrays[name] for name in design.split("-") if name != "plain"}


def by_hand(sample, given, rows, landmark=None):
    """The outcome of some rows, made without the library's own subsetting."""
    part, given = sample.rows(rows), {name: values[rows] for name, values in given.items()}
    origin = landmark or 0
    if landmark is not None:
        given.pop("entry", None)
    if "strata" in given:
        given["censoring"] = tm.Censoring.within_strata(given.pop("strata"))
    if "cox" in given:
        given["censoring"] = tm.Censoring.cox(given.pop("cox"))
    if given.pop("training", None) is not None:
        other = OTHER.rows(OTHER.time >= origin)
        training = tm.Outcome(other.time - origin, other.status, other.a)
        given["censoring"] = tm.Censoring.from_training(training)
    if "cohort" in given:
        time, status = np.append(sample.time, OTHER.time), np.append(sample.status, OTHER.status)
        kept = np.flatnonzero(time >= origin)
        cohort = tm.Outcome(time[kept] - origin, status[kept])
        places = np.searchsorted(kept, given.pop("cohort"))
        given["censoring"] = tm.Censoring.from_cohort(cohort, rows=places)
    return tm.Outcome(part.time - origin, part.status, part.a, **given)


def reports(outcome, values, times, leave_out=(), **others):
    """Every measure that the outcome supports, in as few reports as their options allow."""
    models = {"a": tm.IncidenceCurves(values, times)}
    models["b"] = tm.IncidenceCurves(values[:, ::2] ** 0.8, times[::2], interpolation="linear")
    batches = [{}, {}, {}]
    for measure, (name, options) in MEASURES.items():
        # Event weights need the censoring far past the horizon, which other subjects may not give.
        is_wanted = measure not in leave_out and options.get("weighting") != "event"
        if is_wanted and designs.supports(outcome, name, options):
            next((batch for batch in batches if name not in batch), {})[name] = options
    for batch in filter(None, batches):
        options = {"horizon": 4, "cause": 1, "metrics": list(batch), "options": batch}
        yield tm.evaluate(outcome, models, **options, **others)


def numbers(reports, group=None):
    """Each estimate and contrast with its standard error and limits."""
    found = {}
    for k, report in enumerate(reports):
        for row in report._estimates:
            if row.group == group:
                found[k, row.metric, row.model] = (row.value, row.se, row.lower, row.upper)
        for row in report._contrasts:
            if row.group == group:
                key = (k, row.metric, row.model, row.reference)
                found[key] = (row.difference, row.se, row.lower, row.upper)
    return found


def assert_same(found, expected):
    assert len(found) > 20
    assert found.keys() == expected.keys()
    for key in found:
        assert found[key] == approx(expected[key], rel=1e-7, abs=1e-9, nan_ok=True), key


DESIGNS = ["plain", "entry", "clusters", "entry-clusters", "strata", "cox", "cox-clusters"]


@pytest.mark.parametrize("design", [*DESIGNS, "training", "cohort"])
@pytest.mark.parametrize(("causes", "landmark"), [(1, 1), (2, 1.5)])
def test_a_landmark(design, causes, landmark):
    sample = drawn(causes)
    given = arguments(design, sample)
    outcome, entry = by_hand(sample, given, np.arange(SIZE)), given.get("entry", 0)
    at_risk = ((entry < landmark) | (entry == 0)) & (sample.time >= landmark)
    assert outcome.at_risk(landmark).tolist() == at_risk.tolist()
    found, expected = (
        numbers(reports(each, sample.values[at_risk], sample.times))
        for each in (outcome.at_landmark(landmark), by_hand(sample, given, at_risk, landmark))
    )
    assert_same(found, expected)


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("landmark", [0, 1, 2, 2.5, 3])
def test_a_landmark_of_start_stop_rows(sample, landmark, clustered):
    given = arguments("clusters" if clustered else "plain", sample)
    subject, _, made = designs.start_stop(sample, given.get("clusters"))
    current = subject[made.outcome.at_risk(landmark)]
    assert sorted(current) == np.flatnonzero(sample.time >= landmark).tolist()
    found, expected = made.outcome.at_landmark(landmark), by_hand(sample, given, current, landmark)
    assert (found.time == expected.time).all()
    assert (found.status == expected.status).all()
    curves = sample.rows(current).curves
    found, expected = (
        tm.auc(outcome, curves, horizon=3, cause=1, se=True) for outcome in (found, expected)
    )
    assert [found.se, *found.interval] == approx([expected.se, *expected.interval])


def test_a_gap_between_rows_ends_the_follow_up_from_a_landmark():
    outcome = tm.Outcome([2, 4, 3], [0, 1, 1], entry=[0, 3, 0], subjects=["a", "a", "b"])
    found = outcome.at_landmark(1)
    assert (found.time.tolist(), found.status.tolist()) == ([1, 2], [0, 1])


@pytest.mark.parametrize("design", [*DESIGNS, "training", "cohort"])
def test_subgroups(design):
    sample = drawn(1 if "clusters" in design else 2)
    given, labels = arguments(design, sample), np.where(np.arange(SIZE) % 5 < 2, "x", "y")
    outcome = by_hand(sample, given, np.arange(SIZE))
    whole = list(reports(outcome, sample.values, sample.times, by=labels))
    for label, rows in [(None, np.arange(SIZE)), ("x", labels == "x"), ("y", labels == "y")]:
        alone = reports(by_hand(sample, given, rows), sample.values[rows], sample.times)
        assert_same(numbers(whole, label), numbers(alone))


def resampled(outcome, count):
    for replicate in range(count):
        yield np.repeat(np.arange(len(outcome)), outcome._core.multiplicities(3, replicate))


def assert_spread(found, replicates):
    assert len(found) > 5
    for key, (_, se, *_) in found.items():
        assert se == approx(np.std([each[key][0] for each in replicates], ddof=1), abs=1e-8), key


@pytest.mark.parametrize("design", DESIGNS)
def test_bootstrap_replicates(sample, design):
    given = arguments(design, sample)
    outcome, replicates = by_hand(sample, given, np.arange(SIZE)), []
    report = functools.partial(reports, times=sample.times, leave_out=COUNT_ROWS)
    for rows in resampled(outcome, 3):
        # A subject drawn twice is not a start-stop pair, and the estimates ignore clusters.
        kept = {name: values for name, values in given.items() if name != "clusters"}
        part = by_hand(sample, kept, rows)
        replicates.append(numbers(report(part, sample.values[rows], se=False)))
    found = numbers(report(outcome, sample.values, bootstrap=3, seed=3))
    assert_spread(found, replicates)


@pytest.mark.parametrize("design", ["plain", "entry-clusters"])
@pytest.mark.parametrize("measure", COUNT_ROWS)
def test_a_subject_drawn_twice_has_twice_the_weight(design, measure):
    """The smoother keeps the whole sample's knots, and a copy is no tie for Efron."""
    sample, (name, options) = samples.draw(0, SIZE, causes=1, tied=True), MEASURES[measure]
    made, curves = designs.DESIGNS[design](sample), designs.two_models(sample)["lines"]
    values = []
    for replicate in range(3):
        study = made.study(made.outcome._core.multiplicities(3, replicate)[None, : made.units])
        fixed = {"among": sample.a > 0} if name == "calibration" else {}
        values.append(getattr(twin_measures, name)(study, curves, 4, **options, **fixed))
    options = {"horizon": 4, "bootstrap": 3, "seed": 3, **options}
    found = getattr(tm, name)(made.outcome, curves.prediction, **options)
    assert found.se == approx(np.std(values, ddof=1))


def test_the_bootstrap_draws_whole_clusters():
    sample = samples.draw(0, SIZE)
    clusters = designs.clusters_of(sample, 40)
    outcome = tm.Outcome(sample.time, sample.status, clusters=clusters)
    draws = np.array([outcome._core.multiplicities(3, replicate) for replicate in range(400)])
    assert (draws == draws[:, clusters]).all()
    assert (draws[:, :40].sum(axis=1) == 40).all()
    assert draws[:, :40].mean(axis=0) == approx(np.ones(40), abs=0.2)


def test_the_bootstrap_draws_all_the_rows_of_a_subject():
    subject, rows, made = designs.start_stop(samples.draw(0, SIZE, causes=1, tied=True))
    score, replicates = designs.two_models(rows)["lines"].risk(4), []
    concordance = functools.partial(tm.concordance, horizon=4)
    for picked in resampled(made.outcome, 3):
        times = np.bincount(picked, minlength=len(subject))
        assert len(set(zip(subject, times, strict=True))) == SIZE
        part = tm.Outcome(rows.time[picked], rows.status[picked], entry=made.outcome.entry[picked])
        replicates.append(concordance(part, tm.RiskScore(score[picked])).value)
    found = concordance(made.outcome, tm.RiskScore(score), bootstrap=3, seed=3)
    assert found.se == approx(np.std(replicates, ddof=1))
