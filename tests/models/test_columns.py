"""A column's type, a level or the order of the rows never changes a prediction in silence."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from survival import r as survival

import timemetric as tm
from tests.models.cohorts import cohort, structured
from tests.optional import require
from timemetric import models

DATA = cohort(1, causes=1).assign(site=np.resize([5, 10, 200], 200))
FITS = pytest.mark.parametrize("fit", [models.fit_cox, models.fit_aft])
OWN_FITS = pytest.mark.parametrize("fit", [survival.coxph, survival.survreg])


def at_four(model, data):
    return models.predict(model, data, times=[4]).values.ravel()


def in_polars(frame, **types):
    return pl.DataFrame({name: frame[name].tolist() for name in frame}).cast(types)


@FITS
@pytest.mark.parametrize("terms", [["x", "site"], "x * site", "x + I(site)"])
def test_labels_are_a_factor_whatever_they_look_like(fit, terms):
    expected = at_four(fit(DATA, f"x {'*' if '*' in terms else '+'} factor(site)"), DATA)
    text = DATA.astype({"site": str})
    for data in (
        text,
        text.astype({"site": "string"}),
        DATA.astype({"site": "category"}),
        in_polars(text, site=pl.Enum(["200", "7", "5", "10"])),
        in_polars(text, site=pl.Categorical),
        pa.Table.from_pandas(text),
    ):
        assert_allclose(at_four(fit(data, terms), data), expected, atol=1e-8)


@FITS
def test_numbers_are_a_slope_whatever_holds_them(fit):
    model = fit(DATA, "x + site")
    expected = at_four(model, DATA)
    for site in (
        DATA["site"].astype(object),
        DATA["site"].astype("Int64"),
        DATA["site"].map(Decimal),
    ):
        data = DATA.assign(site=site)
        assert_allclose(at_four(fit(data, "x + site"), data), expected)
    assert_allclose(at_four(model, DATA.astype({"site": "category"})), expected)
    text = DATA.astype({"site": str})
    assert_allclose(at_four(fit(text, "x + as.numeric(site)"), text), expected)
    with pytest.raises(tm.InputError, match=r"data\['site'\] must hold numbers"):
        at_four(model, text)
    with pytest.raises(tm.InputError, match="either numbers or text, got int and str"):
        fit(DATA.assign(site=DATA["site"].astype(object).mask(DATA["site"] == 5, "5")), "site")


def test_text_is_not_compared_with_a_number_in_alphabetical_order():
    text, model = DATA.astype({"site": str}), models.fit_cox(DATA, "I(site > 7)")
    for call in (lambda: at_four(model, text), lambda: models.fit_cox(text, "I(7 < site)")):
        with pytest.raises(tm.InputError, match="must hold numbers"):
            call()


def test_the_codes_of_a_category_are_not_taken_for_numbers_in_silence():
    data = DATA.astype({"site": "category"})
    with pytest.warns(UserWarning, match="codes of a category"):
        at_four(models.fit_cox(data, "as.numeric(site)"), data)


@FITS
def test_a_date_or_a_duration_is_refused_unless_it_is_meant_as_a_label(fit):
    span = pd.to_timedelta(DATA["site"], "D")
    for when in (span, pd.Timestamp("2021") + span, (pd.Timestamp("2021") + span).dt.date):
        data = DATA.assign(when=when)
        with pytest.raises(tm.InputError, match="Give it as a number"):
            fit(data, ["x", "when"])
        for call in ("factor", "strata"):
            expected = at_four(fit(DATA, f"x + {call}(site)"), DATA)
            assert_allclose(at_four(fit(data, f"x + {call}(when)"), data), expected, atol=1e-8)


@FITS
@pytest.mark.parametrize("terms", ["x + g", "x + strata(g)"])
@pytest.mark.parametrize("absent", ["a", "c"])
def test_a_level_that_nobody_had_is_left_out_and_then_refused(fit, terms, absent):
    data, present = DATA.astype({"g": "category"}), DATA["g"] != absent
    expected = at_four(fit(DATA[present], terms), DATA[present])
    # Those without weight are absent, and so are their missing values.
    padded = data.assign(w=present, x=data["x"].where(present), time=data["time"] * present)
    for model in (fit(data[present], terms), fit(padded, terms, weights="w")):
        assert_allclose(at_four(model, data[present]), expected)
        with pytest.raises(tm.InputError, match=absent):
            at_four(model, data)


def test_coxph_does_not_give_an_unseen_category_the_effect_of_another():
    data = DATA.astype({"g": "category"})
    seen = data[data["g"] != "a"]
    model = survival.coxph("Surv(time, status) ~ x + g", seen)
    assert_allclose(at_four(model, seen), at_four(models.fit_cox(seen, "x + g"), seen))
    with pytest.raises(tm.InputError, match=r"only the levels.*got 'a'"):
        at_four(model, data)


@FITS
@pytest.mark.parametrize(
    "terms", ["strata(site)", "strata(g, site)", "strata(g) + strata(site, I(z > 1))"]
)
def test_known_strata_predict_for_any_subset_and_type(fit, terms):
    data = cohort(1, 500, causes=1).assign(site=np.resize([5, 10, 200], 500))
    data["g"] = data["g"].replace("b", "a longer label")
    model = fit(data, f"x + {terms}")
    expected = at_four(model, data)
    for rows in ((data["site"] == 5) & (data["g"] == "a"), np.arange(500) == 7):
        for types in ({}, {"site": float}, {"site": "category", "g": "category"}):
            assert_allclose(at_four(model, data.astype(types)[rows]), expected[rows])


def test_strata_that_differ_only_in_a_space_stay_apart():
    data = DATA.assign(g=DATA["g"].replace("b", "a "))
    expected = at_four(models.fit_cox(DATA, "x + strata(g)"), DATA)
    assert_allclose(at_four(models.fit_cox(data, "x + strata(g)"), data), expected)


@pytest.mark.parametrize(
    ("fit", "argument", "column"),
    [
        (survival.coxph, "offset", "z"),
        (survival.survreg, "offset", "z"),
        (survival.coxph, "strata", "g"),
    ],
)
def test_an_offset_or_strata_beside_the_formula_is_not_dropped(fit, argument, column):
    model = fit("Surv(time, status) ~ x", DATA, **{argument: DATA[column]})
    with pytest.raises(tm.InputError, match=rf"the term {argument}\(column\)"):
        at_four(model, DATA)


@OWN_FITS
def test_a_slope_that_was_fitted_to_labels_is_pointed_out(fit):
    text = DATA.astype({"site": str})
    with pytest.raises(tm.InputError, match="fit them as a category"):
        at_four(fit("Surv(time, status) ~ site", text), text)


@FITS
@pytest.mark.parametrize("terms", ["x + event", "x + time", "log(time_)", "x + entry"])
def test_a_formula_never_reads_the_outcome(fit, terms):
    data = DATA.rename(columns={"time": "days"})
    with pytest.raises(tm.InputError, match="not found"):
        fit(data, terms, time="days")
    with pytest.raises(tm.InputError, match="not include the time or the status, got 'status'"):
        fit(data, ["x", "status"], time="days")


def test_a_string_in_a_formula_is_not_a_column():
    data = DATA.assign(g=DATA["g"].replace("a", "time"), df=np.nan)
    model = models.fit_cox(data, "I(g == 'time') + pspline(x, df = 2)")
    expected = at_four(models.fit_cox(DATA, "I(g == 'a') + pspline(x, df = 2)"), DATA)
    assert_allclose(at_four(model, data), expected)


def test_a_lazy_frame_is_refused_with_the_way_to_run_it():
    lazy, model = in_polars(DATA).lazy(), models.fit_cox(DATA, "x")
    for call in (lambda: models.fit_cox(lazy, "x"), lambda: models.predict(model, lazy)):
        with pytest.raises(tm.InputError, match=r"Call \.collect\(\) once"):
            call()


@pytest.mark.parametrize("name", ["CoxPHFitter", "WeibullAFTFitter", "AalenAdditiveFitter"])
def test_lifelines_gets_each_column_as_it_was_fitted(name):
    data = DATA.astype({"site": "category"})
    model = getattr(require("lifelines"), name)()
    model.fit(data, "time", "status", formula="site + np.log(z)")
    new = data[data["z"].between(0.9, 1.2)]
    own = model.predict_survival_function(new)
    times = own.index[own.index <= 4][-1:]
    reordered = new["site"].cat.reorder_categories([200, 5, 10])
    for site in (new["site"].astype(int), new["site"].astype(float), reordered):
        found = models.predict(model, new.assign(site=site), times=times)
        assert_allclose(found.values.T, own.loc[times], atol=1e-12)
    for changes, message in [
        ({"site": 6}, "only the levels"),
        ({"site": "5"}, "only the levels"),
        ({"z": [1, np.nan]}, "missing.*position 1"),
        ({"z": [1, -1]}, "finite linear predictor.*position 1"),
    ]:
        with np.errstate(invalid="ignore"), pytest.raises(tm.InputError, match=message):
            at_four(model, new[:2].assign(**changes))


@pytest.mark.parametrize("term", ["C(site)", "C(site // 5)", "C(site) + x:np.log(site)"])
def test_lifelines_does_not_take_a_new_level_for_the_reference(term):
    model = require("lifelines").CoxPHFitter().fit(DATA, "time", "status", formula=term)
    assert_allclose(
        models.predict_risk_score(model, DATA).values, model.predict_log_partial_hazard(DATA)
    )
    with pytest.raises(tm.InputError, match="levels"):
        at_four(model, DATA.assign(site=50))


@pytest.mark.filterwarnings("ignore:The default of observed")
def test_lifelines_refuses_a_stratum_that_was_only_declared():
    data = DATA.astype({"g": "category", "site": "category"})
    model = require("lifelines").CoxPHFitter(strata=["g", "site"])
    model.fit(data[(data["g"] != "a") | (data["site"] != 5)], "time", "status", formula="x")
    with pytest.raises(tm.InputError, match="only the strata"):
        at_four(model, data)


@pytest.mark.parametrize("name", ["index", "x"])
def test_lifelines_with_smooth_strata_keeps_the_rows_whatever_the_columns(name):
    model = require("lifelines").CoxPHFitter(
        baseline_estimation_method="piecewise", breakpoints=[3], strata="g"
    )
    data = DATA.rename(columns={"x": name})
    model.fit(data, "time", "status", formula=name)
    new = data[:6].assign(**{"index": [3, 1, 0, 2, 5, 4], "level_0": 0})
    singly = [
        model.predict_survival_function(new.iloc[[row]][[name, "g"]], times=[4]).iloc[0, 0]
        for row in range(6)
    ]
    assert_allclose(at_four(model, new), singly)
    with pytest.raises(tm.InputError, match="only the strata"):
        at_four(model, new.assign(g="d"))


def cox_pipeline(*steps, data=DATA[["x", "z"]]):
    cox = require("sksurv.linear_model").CoxPHSurvivalAnalysis()
    return require("sklearn.pipeline").make_pipeline(*steps, cox).fit(data, structured(DATA))


def test_a_pipeline_takes_its_columns_by_name_from_any_frame():
    scale = require("sklearn.preprocessing").StandardScaler
    expected = at_four(models.fit_cox(DATA, "x + z"), DATA)
    for model in (cox_pipeline(scale()), cox_pipeline("passthrough", scale()), cox_pipeline()):
        for data in (DATA.iloc[:, ::-1], in_polars(DATA), DATA.to_dict("list")):
            assert_allclose(at_four(model, data), expected, atol=1e-7)
        with pytest.raises(tm.InputError, match="z"):
            at_four(model, DATA[["x"]])
        with pytest.raises(tm.InputError, match="NaN") as raised:
            at_four(model, DATA.assign(x=np.nan))
        assert "drop" not in str(raised.value)
    chooser = require("sklearn.compose").make_column_transformer((scale(), ["x", "z"]))
    assert_allclose(
        at_four(cox_pipeline(chooser, data=DATA), DATA[["z", "x"]]), expected, atol=1e-7
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [(lambda data: data.sort_values("x"), "in their order"), (lambda data: data[:200], "200 pred")],
)
def test_a_step_may_neither_sort_nor_drop_subjects(change, message):
    model = cox_pipeline(require("sklearn.preprocessing").FunctionTransformer(change))
    with pytest.raises(tm.InputError, match=message):
        at_four(model, cohort(2, 210))
