"""xgboost's models against its own likelihoods, and against Cox models of other libraries."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import timemetric as tm
from tests.models.cohorts import cohort, structured
from tests.optional import require
from timemetric import models

xgboost = require("xgboost")

TRAIN, NEW, COLUMNS = cohort(1, causes=1, tied=True), cohort(2, 30, causes=1), ["x", "z"]
OUTCOME, SIGNED = (
    tm.Outcome.from_frame(TRAIN),
    TRAIN["time"].where(TRAIN["status"] > 0, -TRAIN["time"]),
)
SMALL = {"max_depth": 2, "nthread": 1}


def bounded(frame, columns=COLUMNS):
    upper = frame["time"].where(frame["status"] > 0, np.inf)
    return xgboost.DMatrix(
        frame[columns],
        label_lower_bound=frame["time"],
        label_upper_bound=upper,
        enable_categorical=True,
    )


def aft(frame=TRAIN, columns=COLUMNS, **options):
    return xgboost.train(
        {"objective": "survival:aft", **SMALL, **options}, bounded(frame, columns), 10
    )


def as_estimator(booster):
    estimator = xgboost.XGBRegressor(n_jobs=1)
    estimator.load_model(booster.save_raw())
    return estimator


@pytest.mark.parametrize("distribution", ["normal", "logistic", "extreme"])
def test_aft_survival_is_what_its_likelihood_gives_a_censored_subject(distribution):
    # Its metric ignores the scale, so that is left at 1 here.
    booster = aft(aft_loss_distribution=distribution)
    censored = NEW.assign(status=0, time=4.0)
    losses = [booster.eval(bounded(censored.iloc[[row]])).rpartition(":")[2] for row in range(5)]
    for model in (booster, as_estimator(booster)):
        curves = models.predict(model, NEW.iloc[:5, ::-1], times=[4])
        assert_allclose(-np.log(curves.values[:, 0]), np.array(losses, float), rtol=1e-6)
        score = models.predict_risk_score(model, NEW)
        assert_allclose(np.exp(-score.values), booster.predict(bounded(NEW)), rtol=1e-6)
    exact = models.predict_mean_time(booster, bounded(NEW), horizon=8).values
    assert_allclose(models.predict(booster, NEW).mean_time(horizon=8).values, exact, rtol=0.01)


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [("normal", "lognormal"), ("logistic", "loglogistic"), ("extreme", "weibull")],
)
def test_aft_trees_of_one_binary_covariate_converge_to_survreg(theirs, ours):
    data = TRAIN.assign(x=(TRAIN["x"] > 0).astype(float))
    law = {"aft_loss_distribution": theirs, "aft_loss_distribution_scale": 0.7}
    options = {"objective": "survival:aft", "base_score": 5, "gamma": 0, **SMALL, **law}
    booster = xgboost.train(options, bounded(data, ["x"]), 60)
    fits = booster, models.fit_aft(data, "x", distribution=ours, scale=0.7)
    found, expected = (models.predict(fit, {"x": [0, 1]}, times=[2, 6]).values for fit in fits)
    assert_allclose(found, expected, atol=1e-4)


def test_cox_needs_a_baseline_for_curves_and_then_has_breslows():
    estimator = xgboost.XGBRegressor(objective="survival:cox", n_estimators=10, **SMALL)
    estimator.fit(TRAIN[COLUMNS], SIGNED)
    trained, new = (
        estimator.predict(d[COLUMNS], output_margin=True).astype(float) for d in (TRAIN, NEW)
    )
    y = structured(TRAIN)
    breslow = (
        require("sksurv.linear_model.coxph").BreslowEstimator().fit(trained, y["event"], y["time"])
    )
    expected = [curve([2, 5.5]) for curve in breslow.get_survival_function(new)]
    for model in (estimator, estimator.get_booster()):
        assert_array_equal(models.predict_risk_score(model, NEW).values, new)
        with pytest.raises(TypeError, match=r"with_baseline\(model, data, outcome\)"):
            models.predict(model, NEW)
        whole = pickle.loads(pickle.dumps(models.with_baseline(model, TRAIN, OUTCOME)))
        assert_allclose(models.predict(whole, NEW, times=[2, 5.5]).values, expected, atol=1e-12)
        assert_array_equal(models.predict_risk_score(whole, NEW).values, new)


def test_a_category_is_read_by_its_value_and_never_by_its_code():
    data = TRAIN.assign(site=TRAIN["g"].map({"a": 2, "b": 0, "c": 7})).astype({"site": "category"})
    booster = aft(data, ["site", "x"])
    expected = -booster.predict(bounded(data, ["site", "x"]), output_margin=True)
    widened = data["site"].cat.set_categories([9, 7, 2, 0])
    for model in (booster, as_estimator(booster)):
        for site in (data["site"].astype(int), widened):
            found = models.predict_risk_score(model, data.assign(site=site))
            assert_array_equal(found.values, expected)
        with pytest.raises(tm.InputError, match="only the levels"):
            models.predict(model, data.assign(site=1))
    gap = data[:1].assign(site=pd.Categorical([None], [0, 2, 7]), x=np.nan)
    own = booster.predict(bounded(gap, ["site", "x"]), output_margin=True)
    assert_array_equal(models.predict_risk_score(booster, gap).values, -own)


def test_what_is_not_a_cox_model_gets_no_baseline():
    regression = xgboost.XGBRegressor(n_estimators=1, **SMALL).fit(TRAIN[COLUMNS], TRAIN["time"])
    with pytest.raises(tm.InputError, match="got 'reg:squarederror'"):
        models.predict_risk_score(regression, NEW)
    with pytest.raises(tm.InputError, match="Pass it to predict as it is"):
        models.with_baseline(aft(), TRAIN, OUTCOME)
