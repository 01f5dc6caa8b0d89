"""The drop-in layer, and the native measures that share its rules, against PAmeasures' record."""

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from parity import pameasures, r
from tests.optional import require
from timemetric.validation import _pameasures
from timemetric.validation._pameasures_calls import needs_comprisk

CASES = _pameasures.recorded()["cases"]


def cases(function, keep=lambda case: True):
    chosen = [case for case in CASES if case["function"] == function and keep(case)]
    assert chosen
    return pytest.mark.parametrize("case", chosen, ids=lambda case: case["id"])


def incidence(data, times):
    return -np.expm1(-(np.outer(data["rate"], times) ** data[["shape"]].to_numpy()))


def has_no_tie_with_a_censoring(name):
    data = _pameasures.data(name)
    censored = data["status"] == 0
    return not data["time"][~censored].isin(data["time"][censored]).any()


def test_the_record_is_whole():
    assert len({case["id"] for case in CASES}) == 212


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_recorded_case(case):
    if needs_comprisk(case):
        require("comprisk")
    assert pameasures.misses(case, _pameasures.data(case["data"])) == []


@cases(
    "pa_survival_eval_cr",
    lambda c: c["arguments"].get("censoring") == "km" and has_no_tie_with_a_censoring(c["data"]),
)
def test_native_pseudo_r2_with_event_weights(case):
    data, arguments = _pameasures.data(case["data"]), case["arguments"]
    curves = tm.IncidenceCurves(
        data[["share"]].to_numpy() * incidence(data, case["grid"]), case["grid"]
    )
    outcome, options = tm.Outcome.from_frame(data), {"cause": 1, "weighting": "event"}
    interval = tm.pseudo_r2(outcome, curves, horizon=arguments["tau"], **options)
    point = tm.pseudo_r2_point(outcome, curves, horizon=arguments["t_star"], **options)
    found = [interval.value, interval.r2, interval.l2, point.value, point.r2, point.l2]
    assert found == approx(list(case["unrounded"].values())[:6], abs=1e-10)


@cases("pa_calibration")
def test_native_calibration_of_one_event(case):
    data, arguments = _pameasures.data(case["data"]), case["arguments"]
    outcome = tm.Outcome(
        data["time"], data["status"] > 0, data["weight"] if "columns" in case else None
    )
    risk = tm.Risk(incidence(data, [arguments["t_star"]])[:, 0])
    found = tm.calibration(outcome, risk, horizon=arguments["t_star"], knots=arguments.get("nk"))
    assert found.calibrated == approx(case["printed"]["calibrated"], rel=1e-6)
    assert [found.ici, found.e50, found.e90] == approx(list(case["printed"].values())[:3], rel=1e-6)


@cases("pa_calibration_cr", lambda case: "bandwidth" not in case["arguments"])
def test_native_calibration_of_competing_risks(case):
    data, horizon = _pameasures.data(case["data"]), case["arguments"]["t_star"]
    risk = tm.Risk(data["share"] * incidence(data, [horizon])[:, 0])
    found = tm.calibration(tm.Outcome.from_frame(data), risk, horizon=horizon, cause=1)
    assert found.calibrated == approx(case["printed"]["calibrated"], abs=1e-12)


def cox_in_sample(name, covariates):
    data = _pameasures.data(name)
    data = data.assign(status=data["status"] == 1)
    return tm.Outcome.from_frame(data), tm.models.fit_cox(data, covariates), data


def test_stare_r2_is_that_of_its_authors_code():
    outcome, model, data = cox_in_sample("continuous", ["x1", "x2"])
    score = tm.models.predict_risk_score(model, data)
    assert tm.stare_r2(outcome, score).value == approx(0.397780039, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "count", "expected"), [("continuous", 2, 0.1736), ("pbc", 5, 0.4032)]
)
def test_schemper_henderson_r2_is_that_of_timemetric_for_r(name, count, expected):
    outcome, model, data = cox_in_sample(name, [f"x{k + 1}" for k in range(count)])
    curves = tm.models.predict(model, data)
    assert tm.schemper_henderson_r2(outcome, curves).value == approx(expected, abs=0.002)


@cases("pa_nlm")
def test_the_bridge_to_r(case):
    """The live run's whole path, with base R's `lm` standing in for the absent package."""
    pameasures.load_script()
    r.session().r("""
        package_functions <- function(rounded) list2env(list(pa_nlm = function(y, y.predict) {
          left <- sum(resid(lm(y ~ y.predict))^2)
          list(R.squared = 1 - left / sum((y - mean(y))^2),
               L.squared = left / sum((y - y.predict)^2))
        }))""")
    live = pameasures.run_case(case)
    assert live["printed"] == approx(case["printed"], abs=1e-9)
    assert pameasures.misses(live, _pameasures.data(case["data"])) == []
