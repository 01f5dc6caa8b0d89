"""Scorers against the metric functions, and inside scikit-learn."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx

import timemetric as tm
from tests.catalogue import needs
from tests.models.cohorts import cohort, start_stop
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
        ("concordance", {"rank": "time"}, "options must be among"),
        ("net_benefit", {"horizon": 1, "threshold": [0.1, 0.2]}, "one risk"),
        ("schemper_henderson_r2", {"entry": "start"}, "no delayed entry"),
        (
            "concordance",
            {"entry": "start", "censoring": tm.Outcome([1], [1])},
            "left out with entry",
        ),
    ],
)
def test_bad_options_are_refused_before_any_fit(metric, options, message):
    with pytest.raises(tm.InputError, match=message):
        models.scorer(metric, **options)


def test_any_estimator_is_scored_through_a_function():
    score = models.scorer("auc", horizon=6, predict=lambda slope, X: tm.RiskScore(slope * X["x"]))
    expected = tm.auc(tm.Outcome.from_frame(SINGLE), tm.RiskScore(SINGLE["x"]), horizon=6).value
    assert (score(1, SINGLE, SINGLE), score(-1, SINGLE, SINGLE)) == approx((expected, 1 - expected))


@pytest.mark.workers
def test_cross_validation_and_search_on_two_workers():
    selection = require("sklearn.model_selection")
    cox = require("sksurv.linear_model").CoxPHSurvivalAnalysis()
    X, y = SINGLE[COLUMNS], structured(SINGLE)
    scoring = {n: models.scorer(n, horizon=horizon_for(n), **options_for(n)) for n in NAMES}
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


def test_competing_risks_estimators_are_cross_validated(one_thread):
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


class Slope:
    """An estimator that fits nothing, and takes any `y`."""

    def __init__(self, slope=0.7):
        self.slope = slope

    def get_params(self, deep=True):
        return {"slope": self.slope}

    def set_params(self, **parameters):
        vars(self).update(parameters)
        return self

    def fit(self, X, y):
        return self

    def __sklearn_tags__(self):
        return require("sklearn.base").BaseEstimator().__sklearn_tags__()

    def curves(self, X):
        times = np.linspace(0.1, 10, 100)
        return tm.SurvivalCurves(np.exp(-np.outer(np.exp(self.slope * X["x"]), times / 10)), times)


HALVES = [(np.arange(100, 200), np.arange(100)), (np.arange(100), np.arange(100, 200))]


def fold_scores(score, data, cv=HALVES):
    """Those of `cross_validate`, which must be those of a search too."""
    selection, options = require("sklearn.model_selection"), {"cv": cv, "error_score": "raise"}
    scores = selection.cross_validate(Slope(), data[["x"]], data, scoring=score, **options)
    search = selection.GridSearchCV(Slope(), {"slope": [0.7]}, scoring=score, **options)
    results = search.fit(data[["x"]], data).cv_results_
    assert [results[f"split{k}_test_score"][0] for k in range(len(cv))] == approx(
        scores["test_score"], nan_ok=True
    )
    return scores["test_score"]


@pytest.mark.parametrize("design", [{"weights": "w"}, {"entry": "start"}])
def test_a_design_comes_from_fields_of_y(design):
    data = SINGLE.assign(start=SINGLE["time"] / 3 * (SINGLE["z"] > 1))
    score = models.scorer("brier_score", horizon=6, predict=Slope.curves, **design)
    expected = [
        -tm.brier_score(
            tm.Outcome.from_frame(rows, **design), Slope().curves(rows), horizon=6
        ).value
        for rows in (data[:100], data[100:])
    ]
    assert fold_scores(score, data) == approx(expected)


def test_clusters_mark_start_stop_rows_and_may_fill_a_fold():
    rows, named = start_stop(SINGLE), {"entry": "entry", "clusters": "id"}
    cv = list(require("sklearn.model_selection").GroupKFold(2).split(rows, groups=rows["id"]))
    options = {"horizon": 6, "predict": Slope.curves}
    expected = [
        tm.concordance(tm.Outcome.from_frame(own, **named), tm.RiskScore(own["x"]), horizon=6).value
        for own in (rows.iloc[test] for _, test in cv)
    ]
    assert fold_scores(models.scorer("concordance", **named, **options), rows, cv) == approx(
        expected
    )
    with pytest.raises(tm.InputError, match="start-stop rows"):
        fold_scores(models.scorer("auc", **named, **options), rows, cv)
    centres = SINGLE.assign(centre=np.arange(200) // 100)
    assert fold_scores(models.scorer("auc", clusters="centre", **options), centres) == approx(
        fold_scores(models.scorer("auc", **options), centres)
    )


def test_a_landmark_restarts_the_clock():
    whole, options = tm.Outcome.from_frame(SINGLE), {"horizon": 4, "predict": Slope.curves}
    later = SINGLE[SINGLE["time"] >= 2].assign(time=SINGLE["time"] - 2)
    own = later[later.index.isin(SINGLE.index[:100])]
    for given, censoring in [
        (None, None),
        (whole, tm.Censoring.from_training(tm.Outcome.from_frame(later))),
    ]:
        outcome = tm.Outcome.from_frame(own, censoring=censoring)
        score = models.scorer("brier_score", landmark=2, censoring=given, **options)
        assert fold_scores(score, SINGLE)[0] == approx(
            -tm.brier_score(outcome, Slope().curves(own), horizon=4).value
        )
    with pytest.warns(tm.UndefinedMetricWarning, match="nobody is followed"):
        assert np.isnan(models.scorer("auc", landmark=99, **options)(Slope(), SINGLE, SINGLE))


def test_the_whole_samples_censoring_rescues_a_search_with_a_short_fold():
    late = (SINGLE["time"] > 5) & (np.arange(200) < 100)
    data = SINGLE.assign(time=SINGLE["time"].mask(late, 5), status=SINGLE["status"] * ~late)
    whole = tm.Outcome.from_frame(data)

    def search(**options):
        score = models.scorer("brier_score", horizon=6, predict=Slope.curves, **options)
        return require("sklearn.model_selection").GridSearchCV(
            Slope(), {"slope": [-1, 0.7]}, scoring=score, cv=HALVES
        )

    with pytest.warns(UserWarning, match="NaN for this fold|non-finite") as caught:
        assert search().fit(data[["x"]], data).best_params_ == {"slope": -1}
    assert "censoring=" in str(caught[0].message)
    assert "just takes the first" in str(caught[0].message)
    fitted = pickle.loads(pickle.dumps(search(censoring=whole))).fit(data[["x"]], data)
    assert fitted.best_params_ == {"slope": 0.7}
    # With one G and folds of one size, the mean of their scores is the whole sample's.
    assert fitted.best_score_ == approx(
        -tm.brier_score(whole, Slope().curves(data), horizon=6).value
    )


@pytest.mark.parametrize(("name", "best"), BEST_AT.items())
def test_a_search_goes_to_the_middle_for_a_metric_that_is_best_there(name, best):
    def curves(model, X):
        """Too flat and too low, about right, or too steep and too high."""
        risk = 1 - np.exp(-np.exp(model.slope * X["x"] + 2 * model.slope - 1.9))
        return tm.Risk(risk)

    score = models.scorer(name, horizon=6, predict=curves)
    search = require("sklearn.model_selection").GridSearchCV(
        Slope(), {"slope": [0.2, 0.7, 2]}, scoring=score, cv=HALVES
    )
    assert search.fit(SINGLE[["x"]], SINGLE).best_params_ == {"slope": 0.7}
    own = SINGLE[:100]
    value = getattr(tm, name)(tm.Outcome.from_frame(own), curves(Slope(), own), horizon=6).value
    assert search.cv_results_["split0_test_score"][1] == approx(-abs(value - best))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("concordance", {"ranking": "time"}),
        ("net_benefit", {"threshold": 0.3, "method": "subgroup"}),
        ("integrated_brier_score", {"start": 1}),
    ],
)
def test_a_metrics_own_options_reach_it(name, options):
    cox = require("sksurv.linear_model").CoxPHSurvivalAnalysis()
    X, y = SINGLE[COLUMNS], structured(SINGLE)
    found = require("sklearn.model_selection").cross_validate(
        cox, X, y, scoring=models.scorer(name, horizon=6, **options), cv=HALVES[:1]
    )
    curves = models.predict(cox.fit(X[100:], y[100:]), X[:100])
    result = getattr(tm, name)(tm.Outcome.from_frame(SINGLE[:100]), curves, horizon=6, **options)
    assert abs(found["test_score"][0]) == approx(result.value)


def test_metadata_routing_brings_the_weights():
    sklearn, selection = require("sklearn"), require("sklearn.model_selection")
    X, w = SINGLE[["x"]], SINGLE["w"].to_numpy()

    def score(**options):
        return models.scorer("auc", horizon=6, predict=Slope.curves, **options)

    def scores(scoring, **params):
        options = {"scoring": scoring, "cv": HALVES, "params": params, "error_score": "raise"}
        return selection.cross_validate(Slope(), X, SINGLE, **options)["test_score"]

    weighted = scores(score(weights="w"))
    assert weighted != approx(scores(score()))
    with pytest.raises(RuntimeError, match="needs metadata routing"):
        score().set_score_request(sample_weight=True)
    with sklearn.config_context(enable_metadata_routing=True):
        asking = score().set_score_request(sample_weight=True)
        assert scores(asking, sample_weight=w) == approx(weighted)
        assert scores(score().set_score_request(sample_weight="a"), a=w) == approx(weighted)
        search = selection.GridSearchCV(Slope(), {}, scoring={"a": asking}, refit=False, cv=HALVES)
        results = sklearn.clone(search).fit(X, SINGLE, sample_weight=w).cv_results_
        assert results["mean_test_a"] == approx(weighted.mean())
        with pytest.raises(sklearn.exceptions.UnsetMetadataPassedError, match="set_score_request"):
            scores(score(), sample_weight=w)
        with pytest.raises(tm.InputError, match="got both"):
            scores(score(weights="w").set_score_request(sample_weight=True), sample_weight=w)
