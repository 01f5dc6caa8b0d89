"""Out-of-fold predictions, once and repeated, against literal loops over the folds."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import timemetric as tm
from tests import samples, twins
from timemetric._metrics.request import Uncertainty
from timemetric._report import choices
from timemetric._report.comparison import Sample, compare
from timemetric._report.evaluate import report_of

ASKED = {"horizon": 4, "cause": 1, "null_model": False}
FOLDS = [np.arange(40) % 3, np.arange(40) // 10]


def auc(a, s, risk, folds):
    """The weights come from everyone, and the pairs from within a fold."""
    w, case = twins.weights(a, s.time, s.status, 4), twins.cases(s.time, s.status, 4, 1)
    pair = np.outer(w[case], w[~case]) * (folds[case][:, None] == folds[~case])
    return (pair * (np.sign(risk[case][:, None] - risk[~case]) + 1) / 2).sum() / pair.sum()


def concordance(a, s, risk, folds, method="ipcw"):
    survival = twins.censoring_survival(a, s.time, s.status)
    known = {time: survival(time) for time in s.time}
    concordant, discordant, tied = sum(
        twins.pair_counts(
            a[own], s.time[own], s.status[own], risk[own], 4, 1, method, lambda _, t: known[t]
        )
        for own in (folds == fold for fold in set(folds))
    )
    return (concordant + tied / 2) / (concordant + discordant + tied)


def brier_score(a, s, risk, folds):
    return twins.brier(a, s.time, s.status, risk, 4, 1)


def pseudo_r2_point(a, s, risk, folds):
    return twins.pseudo_r2_point(a, s.time, s.status, risk, 4, 1)[0]


TWINS = {twin.__name__: twin for twin in (auc, concordance, brier_score, pseudo_r2_point)}


def risks(sample, seed):
    noise = np.random.default_rng(seed).choice([0.6, 0.8, 1], len(sample.x))
    return sample.risk * noise


def repeated(outcome, models, name, uncertainty):
    given = {model: [tm.Risk(each) for each in own] for model, own in models.items()}
    codes = [folds.astype(np.uint32) for folds in FOLDS]
    sample = Sample(outcome, given, 1, [4.0], uncertainty, folds=codes)
    return report_of(sample, compare(sample, choices.measures(name), False, None, "models"))


@pytest.mark.parametrize(
    ("name", "options"), [("auc", {}), ("concordance", {}), ("concordance", {"method": "harrell"})]
)
def test_subjects_are_ranked_only_within_a_fold(sample, name, options):
    def twin(a):
        return TWINS[name](a, sample, sample.risk, FOLDS[0], **options)

    report = tm.evaluate(
        sample.outcome, tm.Risk(sample.risk), metrics=name, folds=FOLDS[0], **ASKED, **options
    )
    (row,) = report.to_frame().itertuples()
    assert row.value == approx(twin(sample.a), rel=1e-11)
    assert row.se == approx(twins.standard_error(twin, sample.a), rel=1e-6)


def test_a_shift_between_folds_changes_no_ranking_metric():
    s, metrics = samples.draw(1), ["auc", "concordance", "mean_auc"]
    plain, shifted = (
        tm.evaluate(s.outcome, tm.RiskScore(score), metrics=metrics, folds=FOLDS[0], **ASKED)
        for score in (s.x, s.x + 100 * FOLDS[0])
    )
    pd.testing.assert_frame_equal(plain.to_frame(), shifted.to_frame())


def test_every_other_metric_pools_the_folds():
    s = samples.draw(2, 200, weighted=True)
    options = {"metrics": "complete", "thresholds": 0.2, **ASKED}
    plain, folded = (
        tm.evaluate(s.outcome, s.curves, folds=folds, **options).to_frame().set_index("metric")
        for folds in (None, np.arange(200) % 4)
    )
    ranking = ["concordance", "auc"]
    pd.testing.assert_frame_equal(plain.drop(ranking), folded.drop(ranking))
    assert (plain["value"][ranking] != folded["value"][ranking]).all()


def test_strata_and_folds_both_limit_the_pairs():
    s, strata = samples.draw(3), np.arange(40) % 2
    options = {"metrics": "concordance", "method": "harrell", **ASKED}
    report = tm.evaluate(s.outcome, tm.Risk(s.risk), folds=FOLDS[0], strata=strata, **options)
    expected = concordance(s.a, s, s.risk, 2 * FOLDS[0] + strata, "harrell")
    assert report.to_frame()["value"].item() == approx(expected)


@pytest.mark.parametrize("name", TWINS)
def test_repeats_average_the_estimates_and_the_influences(name):
    s = samples.draw(4, tied=True, weighted=True)
    models = {"a": [risks(s, 0), risks(s, 1)], "b": [risks(s, 2), risks(s, 3)]}

    def twin(a):
        first, second = (
            np.mean([TWINS[name](a, s, *each) for each in zip(own, FOLDS, strict=True)])
            for own in models.values()
        )
        return np.array([first, second, second - first])

    report = repeated(s.outcome, models, name, Uncertainty(True, 0.95))
    rows, contrast = report.to_frame().query("metric == @name"), report.contrasts()
    assert [*rows["value"], *contrast["difference"]] == approx(twin(s.a), rel=1e-9)
    assert [*rows["se"], *contrast["se"]] == approx(twins.standard_error(twin, s.a), rel=1e-5)
    assert (report.details.folds, report.details.repeats) == (3, 2)


@pytest.mark.parametrize("name", ["auc", "concordance", "brier_score"])
def test_the_bootstrap_keeps_each_subject_in_its_folds(name):
    s = samples.draw(5)
    own = [risks(s, 0), risks(s, 1)]
    values = [
        np.mean([TWINS[name](a, s, *each) for each in zip(own, FOLDS, strict=True)])
        for a in (1.0 * s.outcome._core.multiplicities(7, k) for k in range(10))
    ]
    report = repeated(s.outcome, {"a": own}, name, Uncertainty(False, 0.95, 10, 7))
    assert report.to_frame()["se"].item() == approx(np.std(values, ddof=1))


def test_one_subject_to_a_fold_leaves_only_the_ranking_metrics_undefined():
    s = samples.draw(6)
    with pytest.warns(tm.UndefinedMetricWarning, match="never ranked against each other"):
        report = tm.evaluate(s.outcome, s.curves, folds=np.arange(40), **ASKED)
    values = report.to_frame().set_index("metric")["value"]
    assert list(values.index[values.isna()]) == ["concordance", "auc"]
    assert values["brier_score"] == approx(brier_score(s.a, s, s.risk, None))


@pytest.mark.parametrize(
    ("folds", "message"), [([0, 1], "same length"), ([None, *range(39)], "no missing label")]
)
def test_bad_folds_are_refused(folds, message):
    s = samples.draw(7)
    with pytest.raises(tm.InputError, match=message):
        tm.evaluate(s.outcome, s.curves, folds=folds, **ASKED)
