"""Scorers against the metric functions, and inside scikit-learn."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx

import timemetric as tm
from tests.catalogue import needs
from tests.models.cohorts import cohort
from tests.optional import require
from timemetric import models
from timemetric._metrics import METRICS, metric_of_row

COLUMNS = ["x", "z"]
SINGLE, COMPETING = cohort(1, causes=1), cohort(2)
LOWER_IS_BETTER = (
    "brier_score",
    "integrated_brier_score",
    "mean_brier_score",
    "calibration",
    "e50",
    "e90",
    "emax",
)
BEST_AT = {"observed_expected": 1, "calibration_intercept": 0, "calibration_slope": 1}
NAMES = [name for metric in METRICS.values() for name in metric.rows.values()]


def horizon_for(name):
    return [2, 4, 6] if name == "integrated_brier_score" else 6


def options_for(name):
    return {"smoother": "regression"} if name == "emax" else needs(name)


def takes_competing_risks(name):
    return "competing_risks" in metric_of_row(name).plain.designs


def structured(frame, dtype=bool):
    return np.rec.fromarrays([frame["status"].astype(dtype), frame["time"]], names="event,time")


@pytest.mark.parametrize("name", NAMES)
def test_a_scorer_is_its_metric_with_higher_better(name):
    metric = metric_of_row(name)
    data, cause = (COMPETING, 2) if takes_competing_risks(name) else (SINGLE, None)
    model, options = models.fit_cox(data, COLUMNS), {"horizon": horizon_for(name), "cause": cause}
    curves = models.predict(model, data, cause=cause)
    report = tm.evaluate(
        tm.Outcome.from_frame(data),
        curves,
        metrics=metric.name,
        options={metric.name: options_for(name)},
        null_model=False,
        **options,
    )
    value = report.to_frame().set_index("metric").loc[name, "value"]
    score = pickle.loads(pickle.dumps(models.scorer(name, **options, **options_for(name))))
    value = -abs(value - BEST_AT[name]) if name in BEST_AT else value
    assert score(model, data, data) == approx(-value if name in LOWER_IS_BETTER else value)


def test_options_and_weights_reach_the_metric():
    model, outcome = models.fit_aft(SINGLE, COLUMNS), tm.Outcome.from_frame(SINGLE, weights="w")
    means = models.predict_mean_time(model, SINGLE, horizon=np.inf)
    for name, options in [
        ("pseudo_r2", {"weighting": "event", "horizon": np.inf}),
        ("concordance", {"method": "harrell", "horizon": np.inf}),
        ("concordance", {"method": "harrell"}),
    ]:
        score = models.scorer(name, **options)(model, SINGLE, SINGLE, sample_weight=SINGLE["w"])
        assert score == approx(getattr(tm, name)(outcome, means, **options).value)


def test_any_cause_scores_the_event_free_survival():
    model = models.fit_cox(COMPETING, COLUMNS)
    outcome = tm.Outcome(COMPETING["time"], COMPETING["status"] > 0)
    expected = tm.auc(outcome, models.predict(model, COMPETING, cause="any"), horizon=6).value
    assert models.scorer("auc", horizon=6, cause="any")(model, COMPETING, COMPETING) == expected


def test_y_may_come_in_many_forms():
    model, time, status = models.fit_cox(SINGLE, COLUMNS), SINGLE["time"], SINGLE["status"]
    score = models.scorer("auc", horizon=6)
    expected = score(model, SINGLE, SINGLE)
    for y in (
        structured(SINGLE),
        structured(SINGLE, int),
        np.rec.fromarrays([time, status > 0], names="days,died"),
        pd.DataFrame({"event": status, "duration": time}),
        pl.DataFrame({"Time": time.to_numpy(), "cause": status.to_numpy()}),
        {"status": status, "time": time},
    ):
        assert score(model, SINGLE, y) == expected
    y = pd.DataFrame({"a": status, "b": time})
    assert models.scorer("auc", horizon=6, time="b", status="a")(model, SINGLE, y) == expected
    with pytest.raises(tm.InputError, match=r"got \['a', 'b'\]. Name them"):
        score(model, SINGLE, y)
    with pytest.raises(tm.InputError, match="same pandas index"):
        score(model, SINGLE, SINGLE.iloc[::-1])


@pytest.mark.parametrize("name", list(filter(takes_competing_risks, NAMES)))
def test_a_fold_that_cannot_be_scored_gives_nan_and_a_warning(name):
    score = models.scorer(name, horizon=horizon_for(name), cause=2, **options_for(name))
    model, without = models.fit_cox(COMPETING, COLUMNS), COMPETING[COMPETING["status"] != 2]
    late = COMPETING["time"] > 5
    short = COMPETING.assign(
        time=COMPETING["time"].mask(late, 5), status=COMPETING["status"] * ~late
    )
    for fitted, fold in [
        (model, without),
        (model, short),
        (models.fit_cox(without, COLUMNS), COMPETING),
    ]:
        with pytest.warns(tm.UndefinedMetricWarning):
            assert np.isnan(score(fitted, fold, fold))


@pytest.mark.parametrize("name", ["pseudo_r2", "auc"])
def test_a_model_of_one_event_is_not_scored_on_competing_risks(name):
    model = models.fit_aft(SINGLE, COLUMNS)[1]
    with pytest.raises(tm.InputError, match="one kind of event"):
        models.scorer(name, horizon=6, cause=1)(model, COMPETING, COMPETING)


@pytest.mark.parametrize(
    ("metric", "options", "message"),
    [
        ("c_index", {}, "metric must be"),
        ("auc", {}, "horizon must be given"),
        ("auc", {"horizon": [1, 2]}, "a single time"),
        ("auc", {"horizon": np.inf}, "must be finite"),
        ("integrated_brier_score", {"horizon": 1}, "at least two"),
        ("pseudo_r2", {"weighting": "both"}, "weighting must be"),
        ("concordance", {"cause": 0}, "cause must be"),
    ],
)
def test_bad_options_are_refused_before_any_fit(metric, options, message):
    with pytest.raises(tm.InputError, match=message):
        models.scorer(metric, **options)


def test_any_estimator_is_scored_through_a_function():
    score = models.scorer("auc", horizon=6, predict=lambda slope, X: tm.RiskScore(slope * X["x"]))
    expected = tm.auc(tm.Outcome.from_frame(SINGLE), tm.RiskScore(SINGLE["x"]), horizon=6).value
    assert (score(1, SINGLE, SINGLE), score(-1, SINGLE, SINGLE)) == approx((expected, 1 - expected))


def test_cross_validation_and_search_on_two_workers():
    selection = require("sklearn.model_selection")
    cox = require("sksurv.linear_model").CoxPHSurvivalAnalysis()
    X, y = SINGLE[COLUMNS], structured(SINGLE)
    scoring = {name: models.scorer(name, horizon=horizon_for(name)) for name in NAMES}
    results = selection.cross_validate(
        cox, X, y, scoring=scoring, cv=2, n_jobs=2, error_score="raise"
    )
    cox.fit(X[100:], y[100:])
    for name, score in scoring.items():
        assert results[f"test_{name}"][0] == approx(score(cox, X[:100], y[:100]))
    for name in ("brier_score", "pseudo_r2"):
        search = selection.GridSearchCV(cox, {"alpha": [1e4, 1]}, scoring=scoring[name], n_jobs=2)
        assert search.fit(X, y).best_params_ == {"alpha": 1}


def test_a_weighted_search_over_several_scorers():
    selection = require("sklearn.model_selection")
    tree = require("sksurv.tree").SurvivalTree(max_depth=2, random_state=0)
    X, y, w = SINGLE[COLUMNS], structured(SINGLE), SINGLE["w"].to_numpy()
    scoring = {name: models.scorer(name, horizon=6) for name in ("auc", "brier_score")}
    search = selection.GridSearchCV(tree, {}, scoring=scoring, refit="auc", cv=2)
    search.fit(X, y, sample_weight=w)
    tree.fit(X[100:], y[100:], sample_weight=w[100:])
    expected = scoring["auc"](tree, X[:100], y[:100], w[:100])
    assert search.cv_results_["split0_test_auc"][0] == approx(expected)


def test_a_ranking_model_serves_the_ranking_metrics():
    X, y = SINGLE[COLUMNS], structured(SINGLE)
    svm = require("sksurv.svm").FastSurvivalSVM().fit(X, y)
    assert models.scorer("concordance", method="harrell")(svm, X, y) == approx(svm.score(X, y))
    with pytest.raises(TypeError, match="only ranks"):
        models.scorer("brier_score", horizon=6)(svm, X, y)


def test_competing_risks_estimators_are_cross_validated():
    selection, X = require("sklearn.model_selection"), COMPETING[COLUMNS]
    boost = require("hazardous").SurvivalBoost(n_iter=3, show_progressbar=False, random_state=0)
    frame = pd.DataFrame({"event": COMPETING["status"], "duration": COMPETING["time"]})
    fine_gray = require("comprisk").FineGrayRegression(cause=2)
    outcome, folds = tm.Outcome.from_frame(COMPETING[:100]), selection.KFold(2)
    for model, y, cause in [(boost, frame, 2), (fine_gray, structured(COMPETING, int), None)]:
        score = models.scorer("brier_score", horizon=6, cause=cause)
        results = selection.cross_validate(
            model, X, y, scoring=score, cv=folds, return_estimator=True
        )
        curves = models.predict(results["estimator"][0], X[:100], cause=2, times=[6])
        assert (
            -results["test_score"][0] == tm.brier_score(outcome, curves, horizon=6, cause=2).value
        )
