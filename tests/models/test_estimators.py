"""Fitting an estimator of any library from covariates, times and statuses."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import timemetric as tm
from tests.models.cohorts import cohort, structured
from tests.optional import require
from timemetric import models
from timemetric.models._estimators import fit_estimator

SINGLE, COMPETING, COLUMNS = cohort(1, causes=1, tied=True), cohort(2, tied=True), ["x", "z"]
TIMES = [2, 6]


def fitted(estimator, data, columns=COLUMNS):
    return fit_estimator(estimator, data[columns], data["time"], data["status"])


def curves(model, data, cause=None):
    return models.predict(model, data, cause=cause, times=TIMES).values


def boosted(objective, **options):
    options = {"n_estimators": 5, "max_depth": 2, "n_jobs": 1, **options}
    return require("xgboost").XGBRegressor(objective=f"survival:{objective}", **options)


def scaled(estimator):
    scale = require("sklearn.preprocessing").StandardScaler()
    return require("sklearn.pipeline").make_pipeline(scale, estimator)


@pytest.mark.parametrize("data", [SINGLE, COMPETING])
def test_a_cox_model_is_fitted_for_each_cause(data):
    estimator = scaled(require("sksurv.linear_model").CoxPHSurvivalAnalysis())
    expected = curves(models.fit_cox(data, COLUMNS, ties="breslow"), data, 1)
    assert_allclose(curves(fitted(estimator, data), data, 1), expected, atol=1e-7)
    assert not hasattr(estimator[-1], "coef_")


def test_a_forest_knows_which_cause_it_saw_and_gives_no_incidence():
    forest = require("sksurv.ensemble").RandomSurvivalForest(n_estimators=2, random_state=0)
    model = fitted(forest, SINGLE)
    own = forest.fit(SINGLE[COLUMNS], structured(SINGLE))
    assert_array_equal(curves(model, SINGLE), curves(own, SINGLE))
    with pytest.raises(tm.InputError, match=r"causes \[1\], got 2"):
        curves(model, SINGLE, 2)
    with pytest.raises(tm.InputError, match="only Cox models or only AFT models"):
        curves(fitted(forest, COMPETING), SINGLE, 1)


@pytest.mark.usefixtures("one_thread")
def test_competing_risks_estimators_get_every_cause():
    fine_gray = require("comprisk").FineGrayRegression(cause=2)
    model = fitted(fine_gray, COMPETING)
    fine_gray.fit(COMPETING[COLUMNS], time=COMPETING["time"], event=COMPETING["status"])
    assert_array_equal(curves(model, SINGLE), curves(fine_gray, SINGLE))
    boost = require("hazardous").SurvivalBoost(n_iter=2, show_progressbar=False, random_state=0)
    model = fitted(boost, COMPETING)
    boost.fit(COMPETING[COLUMNS], {"event": COMPETING["status"], "duration": COMPETING["time"]})
    assert_array_equal(curves(model, SINGLE[["z", "g", "x"]], 2), curves(boost, SINGLE[COLUMNS], 2))


def test_xgboost_cox_keeps_an_event_at_time_zero_and_times_closer_than_float32():
    time, event = SINGLE["time"], SINGLE["status"] > 0
    own = boosted("cox").fit(SINGLE[COLUMNS], time.where(event, -time))
    expected = models.predict(models.with_baseline(own, SINGLE, tm.Outcome(time, event)), SINGLE)
    for moved in (time, time - 1, 1 + time * 1e-10):
        model = fitted(boosted("cox"), SINGLE.assign(time=moved))
        assert_array_equal(models.predict(model, SINGLE).values, expected.values)


def test_xgboost_aft_is_trained_on_the_bounds():
    xgboost, law = require("xgboost"), {"aft_loss_distribution": "logistic"}
    model, boosters = fitted(boosted("aft", **law), COMPETING), {}
    for cause in (1, 2):
        upper = COMPETING["time"].where(COMPETING["status"] == cause, np.inf)
        matrix = xgboost.DMatrix(
            COMPETING[COLUMNS], label_lower_bound=COMPETING["time"], label_upper_bound=upper
        )
        options = {"objective": "survival:aft", "max_depth": 2, "nthread": 1, **law}
        boosters[cause] = xgboost.train(options, matrix, 5)
    assert_array_equal(curves(model, SINGLE, 2), curves(models.CauseSpecific(boosters), SINGLE, 2))
    with pytest.raises(tm.InputError, match="positive for an AFT model"):
        fitted(boosted("aft"), SINGLE.eval("time = time - 1"))


@pytest.mark.parametrize("objective", ["cox", "aft"])
def test_xgboost_is_tuned_inside_a_pipeline(objective):
    search = require("sklearn.model_selection").GridSearchCV(
        scaled(boosted(objective)),
        {"xgbregressor__learning_rate": [0.1, 0.6]},
        scoring=models.scorer("brier_score", horizon=5),
        cv=2,
    )
    model = pickle.loads(pickle.dumps(fitted(search, SINGLE)))
    assert np.ptp(model[1].cv_results_["mean_test_score"]) > 1e-3
    best = fitted(scaled(boosted(objective)).set_params(**model[1].best_params_), SINGLE)
    assert_array_equal(curves(model, SINGLE), curves(best, SINGLE))


def test_what_cannot_be_fitted_honestly_is_refused():
    cox = require("sksurv.linear_model").CoxPHSurvivalAnalysis()
    frozen = require("sklearn.frozen").FrozenEstimator(cox)
    labelled = SINGLE.assign(site=np.resize(["1", "2", "3"], len(SINGLE)))
    X, time, status = SINGLE[COLUMNS], SINGLE["time"], SINGLE["status"]
    for call, message in [
        (lambda: fitted(scaled(frozen), SINGLE), "FrozenEstimator"),
        (lambda: fitted(cox, labelled, ["x", "site"]), "OneHotEncoder"),
        (lambda: fitted(require("xgboost").XGBRegressor(), SINGLE), "objective"),
        (lambda: fit_estimator(cox, X[::-1], time, status), "same pandas index"),
        (lambda: fit_estimator(cox, X[1:], time, status), "row for each of the 200"),
        (lambda: fit_estimator(cox, X, time, 0 * status), "include an event"),
    ]:
        with pytest.raises(tm.InputError, match=message):
            call()
    with pytest.raises(TypeError, match="pass a function"):
        fitted(scaled(require("sklearn.linear_model").Ridge()), SINGLE)
