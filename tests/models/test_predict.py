"""Fits, cause-specific incidences and mean times, against closed forms and quadrature."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from scipy.integrate import quad
from survival import r as survival

import timemetric as tm
from tests.models.cohorts import cohort
from timemetric import models
from timemetric.models import _failure_times
from timemetric.models._failure_times import FailureTimes

SINGLE, COMPETING = cohort(1, causes=1), cohort(2, causes=3, tied=True)
TIMES = np.array([0.0, 0.3, 2.0, 7.0, 40.0])
ERRORS = {"extreme": stats.gumbel_l, "logistic": stats.logistic, "gaussian": stats.norm}


def one_subject(family, location, scale, logarithmic=True):
    return FailureTimes(TIMES, family, logarithmic, np.array([location]), np.array([scale]), 4.0)


def test_cox_incidence_without_covariates_is_aalen_johansen_by_hand():
    data = {"time": [1, 2, 2, 3, 4], "status": [1, 2, 1, 0, 2]}
    model = models.fit_cox(data, [], ties="breslow")
    first, second, free = (models.predict(model, data, cause=cause) for cause in (1, 2, "any"))
    assert_array_equal(first.times, [1, 2, 4])
    assert_allclose(first.values[0], [1 / 5, 2 / 5, 2 / 5])
    assert_allclose(second.values[0], [0, 1 / 5, 3 / 5])
    assert_allclose(free.values[0], [4 / 5, 2 / 5, 0], atol=1e-15)
    assert (type(first), type(free)) == (tm.IncidenceCurves, tm.SurvivalCurves)


def test_cox_incidences_and_the_product_limit_sum_to_one_even_for_the_riskiest():
    model = models.fit_cox(COMPETING, "x")
    new = pd.DataFrame({"x": [-1e6, -2.0, 0.0, 3.0, 8.0, 1e6]})
    curves = [models.predict(model, new, cause=cause) for cause in model]
    jumps = 0
    for fit in model.values():
        baseline = survival.basehaz(fit)
        hazard = pd.Series(baseline.hazard, baseline.time)[curves[0].times]
        risk = np.exp(np.minimum(fit.predict(new), 100))
        jumps = jumps + np.outer(risk, np.diff(hazard, prepend=0))
    assert jumps[3].max() > 1
    product_limit = np.cumprod(np.maximum(1 - jumps, 0), axis=1)
    assert_allclose(sum(each.values for each in curves) + product_limit, 1, atol=1e-13)
    assert_allclose(models.predict(model, new, cause="any").values, product_limit, atol=1e-13)
    assert all(np.diff(each.values, prepend=0).min() >= 0 for each in curves)


@pytest.mark.parametrize(
    "options",
    [
        [{"scale": 5}] * 3,
        [
            {"scale": 0.3},
            {"distribution": "lognormal", "scale": 8},
            {"distribution": "loglogistic"},
        ],
        [{"distribution": "t"}, {"scale": 5}, {"distribution": "extreme"}],
    ],
)
def test_aft_incidences_and_the_product_of_the_survivals_sum_to_one(options):
    fits = {k: models.fit_aft(COMPETING, "x", **options[k - 1])[k] for k in (1, 2, 3)}
    model, new = models.CauseSpecific(fits), {"x": [-30.0, -1.0, 0.0, 2.0, 30.0]}
    free = np.prod([models.predict(fit, new, times=TIMES).values for fit in fits.values()], axis=0)
    curves = [models.predict(model, new, cause=cause, times=TIMES).values for cause in model]
    assert_allclose(sum(curves) + free, 1, atol=1e-10, rtol=0)
    assert_allclose(models.predict(model, new, cause="any", times=TIMES).values, free, atol=1e-10)
    assert np.diff(curves, prepend=0).min() >= 0


def test_aft_incidences_sum_to_one_however_unlike_the_causes():
    random, times = np.random.default_rng(0), np.exp(np.linspace(-30, 30, 41))
    for _ in range(20):
        causes = [
            FailureTimes(times, family, True, random.normal(0, 5, 20), random.lognormal(0, 2.5, 20))
            for family in random.choice(list(ERRORS), 2).tolist()
        ]
        total = sum(_failure_times.incidence(order, times) for order in (causes, causes[::-1]))
        free = causes[0].survival(times) * causes[1].survival(times)
        assert_allclose(total + free, 1, atol=1e-10, rtol=0)


# A distribution's `sf` takes a hundred times as long for one number.
SURVIVAL = {
    "extreme": lambda z: np.exp(-np.exp(z)),
    "gaussian": lambda z: special.ndtr(-z),
    "logistic": lambda z: special.expit(-z),
}


@pytest.mark.parametrize("scale", [0.05, 0.5, 1 - 1e-9, 1.0, 2.0, 5.0, 20.0])
@pytest.mark.parametrize("family", ERRORS)
def test_restricted_means_are_exact_for_any_scale_and_horizon(family, scale):
    for location, horizon in [(1.0, 1e-6), (1.0, 2.0), (1.0, 9.0), (1.0, 1e11), (900.0, 3.0)]:
        end = np.log(horizon)
        bends = [u for u in location + scale * np.array([-8, -2, 0, 2, 8, 40]) if -60 < u < end]
        with np.errstate(over="ignore"):
            area, _ = quad(
                lambda u, at=location: SURVIVAL[family]((u - at) / scale) * np.exp(u),
                *(-60, end),
                points=bends,
                epsabs=0,
                epsrel=1e-11,
            )
        assert_allclose(one_subject(family, location, scale).mean(horizon), area, rtol=1e-10)


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        ("weibull", lambda at, scale: stats.weibull_min(1 / scale, scale=np.exp(at))),
        ("lognormal", lambda at, scale: stats.lognorm(scale, scale=np.exp(at))),
        ("loglogistic", lambda at, scale: stats.fisk(1 / scale, scale=np.exp(at))),
    ],
)
def test_unrestricted_means(distribution, law):
    model = models.fit_aft(SINGLE, "x", distribution=distribution)
    means = models.predict_mean_time(model, SINGLE, horizon=[np.inf, 0]).values
    expected = law(np.array(model[1].linear_predictors), model[1].scale[0]).mean()
    assert_allclose(means, np.column_stack([expected, 0 * expected]), rtol=1e-12)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "gaussian"])
def test_the_exact_mean_of_a_cause_is_the_area_over_its_incidence(distribution):
    model, new = models.fit_aft(COMPETING, "x", distribution=distribution), COMPETING[:3]
    times = (np.arange(20_000) + 0.5) * (9 / 20_000)
    area = 9 * (1 - models.predict(model, new, cause=3, times=times).values.mean(axis=1))
    assert_allclose(models.predict_mean_time(model, new, horizon=9, cause=3).values, area, 1e-8)
    steps = models.predict(model, new, cause=3).mean_time(horizon=9).values
    assert_allclose(steps, area, rtol=1e-3)


@pytest.mark.parametrize("data", [SINGLE, COMPETING])
def test_cox_means_in_blocks_are_those_of_the_whole_curves(data, monkeypatch):
    monkeypatch.setattr("timemetric.models._proportional_hazards._BLOCK_VALUES", 500)
    model, horizons = models.fit_cox(data, "x + strata(g)"), [9.5, 0, 2]
    whole = models.predict(model, data, cause=1).mean_time(horizon=horizons).values
    assert_allclose(models.predict_mean_time(model, data, horizon=horizons, cause=1).values, whole)
    with pytest.warns(tm.ExtrapolationWarning):
        models.predict_mean_time(model, data, horizon=1000, cause=1)


def test_a_mean_that_does_not_exist_is_refused():
    heavy = models.fit_aft(SINGLE, "x", distribution="loglogistic", scale=1)
    for model in (heavy, models.fit_cox(SINGLE, "x"), models.fit_aft(COMPETING, "x")):
        with pytest.raises(tm.InputError, match="finite"):
            models.predict_mean_time(model, SINGLE, horizon=np.inf, cause=1)


@pytest.mark.parametrize("fit", [models.fit_cox, models.fit_aft])
def test_a_value_depends_on_neither_the_grid_nor_the_threads(fit, threads):
    model, times = fit(COMPETING, "x"), np.array([0.0, 0.3, 2.0, 7.0, 17.0])
    grid = np.union1d(times, np.linspace(0, 9, 500))
    threads(1)
    coarse = models.predict(model, COMPETING, cause=2, times=times).values
    threads(3)
    fine = models.predict(pickle.loads(pickle.dumps(model)), COMPETING, cause=2, times=grid)
    assert_array_equal(fine.values[:, np.isin(grid, times)], coarse)


@pytest.mark.parametrize("fit", [models.fit_cox, models.fit_aft])
def test_every_prediction_carries_the_index_and_points_the_right_way(fit):
    model, outcome = fit(COMPETING, "x"), tm.Outcome.from_frame(COMPETING)
    for prediction in (
        models.predict(model, COMPETING, cause=1),
        models.predict_mean_time(model, COMPETING, horizon=9, cause=1),
        models.predict_risk_score(model, COMPETING, cause=1),
    ):
        assert tm.concordance(outcome, prediction, horizon=9, cause=1).value > 0.6
        with pytest.raises(tm.InputError, match="same pandas index"):
            tm.concordance(tm.Outcome.from_frame(COMPETING[::-1]), prediction, horizon=9, cause=1)


def test_any_frame_and_any_column_names_give_the_same_fit():
    plain = SINGLE[["x", "z", "g", "time", "status"]]
    expected = models.predict(models.fit_cox(plain, ["x", "z", "g"]), plain).values
    odd = plain.set_axis(["time", "log(z) + 1", "event", "days", "end"], axis=1)
    before, columns = odd.copy(), {name: odd[name].tolist() for name in odd}
    for data in (
        odd,
        odd.convert_dtypes(),
        odd.astype({"event": "category"}),
        columns,
        pl.DataFrame(columns),
        odd.to_records(index=False),
    ):
        model = models.fit_cox(data, ["time", "log(z) + 1", "event"], time="days", status="end")
        assert_allclose(models.predict(model, data).values, expected, atol=1e-12)
    pd.testing.assert_frame_equal(odd, before)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_time_does_not_change_a_cox_fit(unit):
    rescaled = models.fit_cox(SINGLE.assign(time=SINGLE["time"] * unit), "x")
    expected = models.predict(models.fit_cox(SINGLE, "x"), SINGLE).values
    assert_allclose(models.predict(rescaled, SINGLE).values, expected)


def test_a_weight_of_zero_leaves_a_subject_out():
    data = COMPETING.assign(w=(COMPETING["status"] != 3) & (COMPETING["z"] < 2))
    weighted, subset = models.fit_aft(data, "x", weights="w"), models.fit_aft(data[data["w"]], "x")
    assert list(weighted) == [1, 2]
    assert weighted[2].coefficients == subset[2].coefficients


def test_an_aliased_covariate_is_ignored_by_cox_and_named_for_aft():
    data = SINGLE.assign(twice=2 * SINGLE["x"])
    aliased, plain = (models.fit_cox(data, terms) for terms in ("x + twice", "x"))
    assert_allclose(models.predict(aliased, data).values, models.predict(plain, data).values)
    with pytest.raises(tm.InputError, match="NaN for 'twice'"):
        models.predict(models.fit_aft(data, "x + twice"), data)


def test_anything_with_an_array_method_is_a_prediction():
    class Tensor:
        def __init__(self, values):
            self.values = values

        def __array__(self, dtype=None, copy=None):
            return self.values

    outcome, curves = (
        tm.Outcome.from_frame(SINGLE),
        models.predict(models.fit_cox(SINGLE, "x"), SINGLE),
    )
    expected = tm.auc(outcome, curves, horizon=5).value
    wrapped = tm.SurvivalCurves(Tensor(curves.values), Tensor(curves.times))
    assert tm.auc(outcome, wrapped, horizon=5).value == expected
    assert (
        tm.auc(outcome, tm.RiskScore(Tensor(SINGLE["x"].to_numpy())), horizon=5).value == expected
    )


def test_no_library_is_imported_until_it_is_used():
    code = """
import sys, timemetric.models
timemetric.models.scorer("auc", horizon=1)
libraries = "survival sklearn sksurv lifelines hazardous comprisk statsmodels xgboost torch"
print(set(libraries.split()) & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    "model", [object(), [1, 2], survival.survfit("Surv(time, status) ~ 1", SINGLE)]
)
def test_an_unknown_model_is_shown_how_to_pass_its_curves(model):
    with pytest.raises(TypeError, match=r"SurvivalCurves\(values, times\)"):
        models.predict(model, SINGLE)


GAP = COMPETING.assign(x=COMPETING["x"].mask(np.arange(200) == 4))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (COMPETING, {"cause": None}, r"cause must be given.*\[1, 2, 3\]"),
        (COMPETING, {"cause": 4}, r"causes \[1, 2, 3\], got 4"),
        (COMPETING, {"cause": "all"}, "cause must be a whole number"),
        (COMPETING, {"times": [2, 1]}, "strictly increasing, got 1 at position 1"),
        (COMPETING, {"times": [np.nan]}, "finite"),
        (COMPETING, {"times": []}, "not be empty"),
        (COMPETING[:0], {}, "not be empty"),
        (COMPETING.drop(columns="x"), {}, "'x' not found"),
        (COMPETING.drop(columns="g"), {}, "'g'"),
        (COMPETING.assign(g="new"), {}, "strata"),
        (COMPETING.assign(g=COMPETING["g"].mask(np.arange(200) == 4)), {}, "position 4"),
        (GAP, {}, "position 4"),
    ],
)
@pytest.mark.parametrize("fit", [models.fit_cox, models.fit_aft])
def test_bad_input_to_predict(fit, data, options, message):
    model = fit(COMPETING, "x + strata(g)")
    with pytest.raises(tm.InputError, match=message):
        models.predict(model, data, **{"cause": 1, **options})


@pytest.mark.parametrize(
    ("data", "covariates", "options", "message"),
    [
        (GAP, "z + I(x^2)", {}, r"data\['x'\] must have no missing.*position 4"),
        (COMPETING, ["x", "age"], {}, "one column 'age'"),
        (COMPETING, "x + age", {}, "'age' not found"),
        (COMPETING, "Surv(time, status) ~ x", {}, "right-hand side"),
        (COMPETING, ".", {}, "written out"),
        (COMPETING.assign(status=0), "x", {}, "must include an event"),
        (COMPETING.assign(time=COMPETING["time"] - 1), "x", {}, "time must be positive"),
        (COMPETING, "x", {"distribution": "gamma"}, "distribution must be"),
        (COMPETING, "x", {"scale": 0}, "scale must be positive"),
        (COMPETING, "x", {"scale": 2, "distribution": "exponential"}, "which fixes it"),
    ],
)
def test_bad_input_to_a_fit(data, covariates, options, message):
    with pytest.raises(tm.InputError, match=message):
        models.fit_aft(data, covariates, **options)


def test_the_results_of_fits_combine_into_one():
    small, large = models.fit_cox(COMPETING, "x"), models.fit_cox(COMPETING, "x + z")
    third = models.fit_cox(COMPETING.assign(status=COMPETING["status"] == 3), "z")
    combined = models.CauseSpecific({1: small, 2: large, 3: third})
    assert list(map(id, combined.values())) == list(map(id, (small[1], large[2], third[1])))
    with pytest.raises(tm.InputError, match=r"model of cause 4, got the causes \[1, 2, 3\]"):
        models.CauseSpecific({4: small})
    with pytest.raises(tm.InputError, match="its own model"):
        models.CauseSpecific({1: third, 2: third})


@pytest.mark.parametrize("data", [SINGLE, COMPETING])
def test_times_far_past_the_follow_up_of_a_step_model_are_pointed_out(data):
    model, last = models.fit_cox(data, "x"), data["time"].max()
    models.predict(model, data, cause=1, times=[1.09 * last])
    with pytest.warns(tm.ExtrapolationWarning, match="same unit"):
        models.predict(model, data, cause=1, times=[1, 1.11 * last])


def test_delayed_entry_gives_aalen_johansen_on_its_risk_sets_by_hand():
    # At risk: 3 at time 0; 2 at time 2, without the subject who enters then; and 2 at time 4.
    data = {"entry": [0, 0, 0, 2], "time": [0, 2, 4, 5], "status": [1, 2, 1, 0]}
    model = models.fit_cox(data, [], entry="entry")
    first, second = (models.predict(model, data, cause=cause) for cause in (1, 2))
    assert_array_equal(first.times, [0, 2, 4, 5])
    assert_allclose(first.values[0], [1 / 3, 1 / 3, 1 / 2, 1 / 2])
    assert_allclose(second.values[0], [0, 1 / 3, 1 / 3, 1 / 3])


def test_entry_at_the_origin_changes_nothing():
    data = COMPETING.assign(entry=0, time=COMPETING["time"] - 1)
    fits = (models.fit_cox(data, "x", entry=entry) for entry in ("entry", None))
    assert_array_equal(*(models.predict(fit, data, cause=2).values for fit in fits))


@pytest.mark.parametrize(
    ("entry", "message"),
    [(2, "before the time"), (3, "before"), (-1, "not negative"), (np.nan, "finite")],
)
def test_an_impossible_entry_is_refused(entry, message):
    data = {"entry": [0, entry], "time": [1, 2], "status": [1, 1]}
    with pytest.raises(tm.InputError, match=f"entry must .*{message}.*position 1"):
        models.fit_cox(data, [], entry="entry")


def test_cause_specific_models_must_be_of_one_kind():
    cox, aft = models.fit_cox(COMPETING, "x"), models.fit_aft(COMPETING, "x")
    with pytest.raises(tm.InputError, match="only Cox models or only AFT models"):
        models.predict(models.CauseSpecific({1: cox[1], 2: aft[2]}), COMPETING, cause=1)
    with pytest.raises(TypeError, match="map each cause"):
        models.CauseSpecific([cox[1], cox[2]])
    with pytest.raises(tm.InputError, match="cause must be a whole number of at least 1"):
        models.CauseSpecific({0: cox[1]})
