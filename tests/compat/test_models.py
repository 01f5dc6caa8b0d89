import numpy as np
import pandas as pd
import pytest
import survival.r
from pytest import approx
from scipy import integrate

import timemetric as tm
from tests.models.conftest import uncompiled  # noqa: F401
from tests.optional import require
from timemetric import compat
from timemetric.validation import _pameasures

COMPETING = _pameasures.data("continuous")
DATA = COMPETING.assign(status=(COMPETING["status"] > 0).astype(int))
COVS, FORMULA = ["x1", "x2"], "Surv(time, status) ~ x1 + x2"
COX, WEIBULL = survival.r.coxph(FORMULA, DATA), survival.r.survreg(FORMULA, DATA)


@pytest.mark.parametrize(
    ("predict", "model"), [(compat.pa_predict_coxph, COX), (compat.pa_predict_survreg, WEIBULL)]
)
def test_new_data_defaults_to_the_training_data(predict, model):
    default, explicit = predict(model, COVS), predict(model, COVS, new_data=DATA)
    keys = ["pred", "times", "status", "surv_prob", "linear.pred"]
    assert list(default) == [*keys, "model", "new_data", "covs"]
    for key in keys:
        np.testing.assert_allclose(default[key], explicit[key], rtol=1e-12)
    assert explicit["new_data"]["time"].tolist() == sorted(DATA["time"])


def test_the_log_logistic_mean_is_the_area_under_its_curve():
    model = survival.r.survreg(FORMULA, DATA, dist="loglogistic")
    found = compat.pa_predict_survreg(model, COVS, tau=7)
    median, scale = np.exp(found["linear.pred"][0]), np.ravel(model.scale)[0]
    area, _ = integrate.quad(lambda t: 1 / (1 + (t / median) ** (1 / scale)), 0, 7)
    assert found["pred"][0] == approx(area, rel=1e-8)


@pytest.mark.usefixtures("uncompiled")
def test_a_forest_gives_its_own_curves_of_the_cause_asked_for():
    forest = require("comprisk").CompetingRiskForest(
        n_estimators=5, max_depth=3, random_state=0, n_jobs=1
    )
    forest.fit(COMPETING[COVS], COMPETING["time"].to_numpy(), COMPETING["status"].to_numpy())
    found = compat.pa_predict_cif(cr_model=forest, newdata=COMPETING, event_type=2, covs=COVS)
    assert found["cif_pred"][:, 0] == approx(forest.unique_times_)
    assert approx(forest.predict_cif(COMPETING[COVS])[:, 1]) == found["cif_pred"][:, 1:].T
    table = compat.pa_summarize_cr({"forest": found}, "c_index", event_type=2)
    assert table["forest"].item() > 0.6


@pytest.mark.parametrize("fit", [survival.r.coxph, survival.r.survreg])
def test_an_event_past_the_training_censoring_leaves_the_r_squared_missing(fit):
    model = fit(FORMULA, DATA.assign(status=DATA["status"] * (DATA["time"] < DATA["time"].max())))
    predict = compat.pa_predict_coxph if fit is survival.r.coxph else compat.pa_predict_survreg
    with pytest.warns(tm.UndefinedMetricWarning):
        found = predict(model, COVS, new_data=DATA.assign(time=1e3, status=1), predict=False)
    assert np.isnan(list(found.values())).tolist() == [True] * 3


def test_a_matrix_that_cannot_fit_is_refused():
    crowd = pd.concat([DATA[["time", "status", *COVS]]] * 2000)
    with pytest.raises(tm.InputError, match=r"surv_prob must fit in memory.*timemetric\.evaluate"):
        compat.pa_predict_coxph(COX, COVS, new_data=crowd)


def test_fit_and_eval_drops_incomplete_rows_and_keeps_the_order_asked_for():
    holed = DATA.assign(x1=DATA["x1"].mask(DATA.index < 3))
    options = {"models": ["weibull", "coxph"], "metrics": ["td_auc", "pseudo_r2"]}
    with pytest.warns(UserWarning, match="Dropped 3 of the 300 rows"):
        table = compat.pa_fit_and_eval(holed, COVS, **options)
    assert (list(table), list(table["Model"])) == (
        ["Model", "td_auc", "pseudo_r2"],
        options["models"],
    )
    assert table.equals(compat.pa_fit_and_eval(DATA[3:], COVS, **options))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: compat.pa_predict_coxph(WEIBULL, COVS), TypeError, "survival.r.coxph"),
        (lambda: compat.pa_predict_survreg(COX, COVS), TypeError, "survival.r.survreg"),
        (lambda: compat.pa_predict_coxph(COX, COVS, new_data=DATA[COVS]), tm.InputError, "'time'"),
        (lambda: compat.pa_predict_coxph(COX, ["x9"], new_data=DATA), tm.InputError, "'x9'"),
        (lambda: compat.pa_predict_cif(COX, newdata=DATA, covs=COVS), tm.InputError, "model1 with"),
        (lambda: compat.pa_predict_cif(COX, WEIBULL, newdata=DATA, covs=COVS), TypeError, "model2"),
        (
            lambda: compat.pa_predict_cif(fg_model=COX, newdata=DATA, covs=COVS),
            TypeError,
            "FineGray",
        ),
        (lambda: compat.pa_fit_and_eval(DATA, COVS, "forest"), tm.InputError, "models must be"),
        (lambda: compat.pa_fit_and_eval(DATA, None), TypeError, "covariates must be given"),
        (lambda: compat.pa_fit_and_eval(DATA, "time"), tm.InputError, "not include time"),
        (lambda: compat.pa_summarize(compat.pa_predict_coxph(COX, COVS)), TypeError, "a single"),
        (lambda: compat.pa_fit_and_eval(COMPETING, COVS), tm.InputError, "status must be 0 or 1"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_weights_in_the_order_of_the_data_are_refused():
    result, censoring = (
        compat.pa_predict_coxph(COX, COVS, new_data=DATA),
        {"time": [1], "surv": [1]},
    )
    with pytest.raises(tm.InputError, match="same pandas index"):
        compat.pa_sample_design([result], DATA["weight"], censoring)
    assert len(compat.pa_sample_design([result], result["new_data"]["weight"], censoring)) == 6
