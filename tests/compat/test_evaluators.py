"""What the record cannot show: names, refusals, and data unlike the recorded sets."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import timemetric as tm
from parity import fresh
from tests import samples
from timemetric import compat
from timemetric.compat import _rounding
from timemetric.validation._pameasures_calls import call, needs_comprisk

SAMPLE = samples.draw(0, 150)
TIME, EVENT = SAMPLE.time, SAMPLE.status > 0
SURVIVAL = np.exp(-np.outer(np.exp(SAMPLE.x), np.sort(TIME)) / 5)
ORDER = np.argsort(TIME)
SORTED = {
    "time": TIME[ORDER],
    "status": EVENT[ORDER],
    "surv_prob": SURVIVAL[ORDER],
    "pred": -SAMPLE.x[ORDER],
}


def competing(sample=SAMPLE, **changes):
    arguments = {
        "pred_cif": sample.values.T,
        "event_time": sample.time,
        "time_cif": sample.times,
        "status": sample.status,
    }
    return values(compat.pa_survival_eval_cr(**arguments | changes))


def one_event(**changes):
    arguments = {"event_time": TIME, "predicted_probability": SURVIVAL, "status": EVENT}
    return values(compat.pa_survival_eval(**arguments | changes))


def two_phase(**changes):
    arguments = {
        "pred_results": SORTED,
        "km_cens_fit": {"time": [1], "surv": [0.9]},
        "case_weights": np.ones(150),
    }
    return values(compat.pa_evaluate_two_phase(**arguments | changes))


def values(table):
    return dict(zip(table["Metric"], table["Value"], strict=True))


def literal_measures(sample, t_star, tau):
    """c_index, brier_score and td_auc of cause 1, pair by pair and subject by subject."""
    time, status, n = sample.time, sample.status, len(sample.time)
    x = sample.curves.risk(horizon=t_star).values
    m = sample.curves.mean_time(horizon=tau).values

    def uncensored(before):
        return np.prod(
            [1 - np.mean(((time == t) & (status == 0))[time >= t]) for t in np.unique(time[before])]
        )

    left, right = (
        np.array([uncensored(order(time, t)) for t in time]) for order in (np.less, np.less_equal)
    )
    case = (status == 1) & (time <= tau)
    later = (time > time[case, None]) / (left * right)[case, None]
    earlier = ((time <= time[case, None]) & (status > 1)) / left[case, None] / left
    c_index = ((later + earlier) * (m[case, None] < m)).sum() / (later + earlier).sum()

    def estimates(members, until):
        survival, incidence = 1.0, 0.0
        for t in np.unique(time[members & (time <= until)]):
            at_risk = status[members & (time == t)], (members & (time >= t)).sum()
            incidence += survival * (at_risk[0] == 1).sum() / at_risk[1]
            survival *= 1 - (at_risk[0] > 0).sum() / at_risk[1]
        return survival, incidence

    w, anchors = ((status == 1) & (time <= t_star)).astype(float), []
    for i in np.flatnonzero((status == 0) & (time <= t_star)):
        anchor = min(anchors, key=lambda a: abs(x[i] - a), default=np.inf)
        if abs(x[i] - anchor) / 0.01 > 1:
            anchors.append(anchor := x[i])
        near = abs(x - anchor) <= np.sort(abs(x - anchor))[int(np.ceil(0.1 * n)) - 1]
        survival, incidence = estimates(near, time[i])
        last = estimates(near, time[np.argmin(abs(time - t_star))])[1]
        w[i] = (last - incidence) / survival if survival else 1
    above = x > np.array([-np.inf, *np.linspace(x.min(), x.max(), n), np.inf])[:, None]
    points = sorted(
        zip((above @ w / w.sum()).round(13), above @ (1 - w) / (1 - w).sum(), strict=True)
    )
    sensitivity, false_positives = np.array(points).T
    area = np.diff(false_positives) @ (sensitivity[1:] + sensitivity[:-1]) / 2
    return [c_index, np.mean(w * (1 - x) ** 2 + (1 - w) * x**2), area]


@pytest.mark.parametrize("seed", range(8))
def test_three_causes_match_a_literal_twin(seed):
    sample = samples.draw(seed, 25 + 15 * seed, causes=3, tied=seed % 2)
    with _rounding.switched_off():
        found = competing(sample, metrics=["c_index", "brier_score", "td_auc"], t_star=4.4, tau=7)
    assert list(found.values()) == approx(literal_measures(sample, 4.4, 7), abs=1e-10)


@pytest.mark.filterwarnings("ignore::timemetric.UndefinedMetricWarning")
@pytest.mark.parametrize("seed", [0, 1])
def test_the_live_run_has_data_that_every_call_accepts(seed):
    data = fresh.data(seed)
    for case in fresh.cases("fresh"):
        if not needs_comprisk(case):
            assert call(case, data)


def test_all_exports_and_their_aliases():
    current = [name for name in compat.__all__ if not name.startswith("tm_")]
    assert len(current) == 21
    for name in set(current) - {"pam_nlm"}:
        assert getattr(compat, f"tm{name[2:]}") is getattr(compat, name)
    assert set(compat.pa_metric_names()) == {*competing(metrics="all"), *one_event(metrics="all")}


def test_names_ignore_case_and_spaces_and_the_order_is_fixed():
    assert list(one_event(metrics=["TD auc", "Harrell_C", "harrellc"])) == ["harrell_c", "td_auc"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Pseudo_R_square", "pseudo_r2"),
        ("Pesudo_R", "pseudo_r2"),
        ("Psuedo.R", "pseudo_r2"),
        ("Harrell’s C", "harrell_c"),
        ("Harrells_C", "harrell_c"),
        ("uno's c", "uno_c"),
        ("Unos_C", "uno_c"),
        ("Time Dependent Auc", "td_auc"),
        ("AUC", "td_auc"),
    ],
)
def test_old_names_warn_and_work(old, new):
    with pytest.warns(FutureWarning, match=new):
        assert one_event(metrics=old) == one_event(metrics=new)


def test_unnamed_models_are_numbered():
    table = compat.pa_summarize([SORTED, SORTED], metrics="harrell_c", digits=1)
    assert table.to_dict("list") == {"Metric": ["harrell_c"], "Model_1": [0.7], "Model_2": [0.7]}


def test_a_prediction_without_error_has_no_l2():
    with pytest.warns(tm.UndefinedMetricWarning, match="no error"):
        found = compat.pam_nlm([1, 2, 4], [1, 2, 4])
    assert found["R.squared"] == "1.0000"
    assert np.isnan(found["L.squared"])


def test_what_the_data_leave_undefined_is_nan_with_a_warning():
    with pytest.warns(tm.UndefinedMetricWarning) as caught:
        found = competing(t_star=1e-9, metrics=["td_auc", "ici", "r2_point", "c_index"])
    assert [name for name, value in found.items() if np.isnan(value)] == ["r2_point", "td_auc"]
    assert all(warning.filename == __file__ for warning in caught)


def test_risks_of_0_and_1_are_clipped_for_the_fit_alone():
    risk = np.clip(SAMPLE.x / 4 + 0.5, 0, 1)
    with pytest.warns(UserWarning, match="For the fit alone"):
        assert compat.pa_calibration(risk, TIME, EVENT, 3)["curve"]["predicted"].tolist() == list(
            risk
        )


def test_a_text_covariate_of_the_censoring_is_a_factor():
    site = np.resize(["a", "b", "c"], 150)
    as_numbers = competing(censor_covariates=np.column_stack([site == "b", site == "c"]))
    assert competing(censor_covariates=pd.DataFrame({"site": site})) == as_numbers != competing()


@pytest.mark.parametrize(
    ("evaluate", "changes", "message"),
    [
        (competing, {"pred_cif": SAMPLE.values}, "times × subjects.*pass pred_cif.T"),
        (
            competing,
            {"pred_cif": 100 * SAMPLE.values.T},
            "pred_cif.T must be probabilities.*percent",
        ),
        (competing, {"pred_cif": 1 - SAMPLE.values.T}, "must rise.*Pass cumulative incidences"),
        (competing, {"time_cif": SAMPLE.times[::-1]}, "time_cif must be sorted"),
        (competing, {"event_time": -TIME}, "event_time must not be negative"),
        (competing, {"status": SAMPLE.status[1:]}, "same length"),
        (competing, {"event_type": 3}, r"event_type must be one of the causes in status, \[1, 2\]"),
        (competing, {"censoring": "weibull"}, "censoring must be 'cox' or 'km'"),
        (competing, {"censoring": "km", "censor_covariates": SAMPLE.x}, "must be 'cox' with"),
        (competing, {"censor_covariates": SAMPLE.x[1:]}, "a row for each of the 150"),
        (competing, {"metrics": "harrell_c"}, "It has .*c_index"),
        (competing, {"metrics": "r_sh"}, "timemetric.schemper_henderson_r2"),
        (competing, {"metrics": ["R_sph"]}, "timemetric.stare_r2"),
        (competing, {"metrics": []}, "must name a metric"),
        (competing, {"tau": -1}, "tau must be a single positive"),
        (competing, {"t_star": [1, 2]}, "t_star must be a single positive"),
        (competing, {"t_star": 201}, "t_star must lie within the predictions"),
        (competing, {"calibration_args": {"nk": 3}}, "no key but 'bandwidth'"),
        (competing, {"calibration_args": {"bandwidth": 0}}, "bandwidth must be a positive"),
        (one_event, {"status": SAMPLE.status}, "status must be 0 or 1, got 2"),
        (one_event, {"predicted_probability": SURVIVAL[:, 1:]}, r"of shape \(150, 150\)"),
        (
            one_event,
            {"predicted_probability": SURVIVAL * np.nan},
            "predicted_probability must be prob",
        ),
        (one_event, {"pred_mean_survival": TIME[1:]}, "same length"),
        (one_event, {"calibration_args": {"nk": 2}}, "nk must be a whole number of at least 3"),
        (two_phase, {"pred_results": SORTED | {"time": TIME}}, "times must be sorted"),
        (two_phase, {"pred_results": {"time": TIME}}, "got no status, surv_prob, pred"),
        (two_phase, {"case_weights": -TIME}, "case_weights must be finite and not negative"),
        (two_phase, {"km_cens_fit": {"time": [2, 1], "surv": [1, 1]}}, "without strata"),
    ],
)
def test_bad_input(evaluate, changes, message):
    with pytest.raises(tm.InputError, match=message):
        evaluate(**changes)


@pytest.mark.parametrize("calibrate", [compat.pa_calibration, compat.pa_calibration_cr])
@pytest.mark.parametrize(
    ("risk", "t_star", "message"),
    [
        (SAMPLE.risk, 1e3, "within follow-up"),
        (SAMPLE.x, 1, "p must be prob"),
    ],
)
def test_calibration_refuses(calibrate, risk, t_star, message):
    with pytest.raises(tm.InputError, match=message):
        calibrate(risk, TIME, EVENT, t_star)


@pytest.mark.parametrize("calibrate", [compat.pa_calibration, compat.pa_calibration_cr])
@pytest.mark.parametrize("t_star", [0.5, 2.5])
def test_before_the_first_case_the_calibrated_risk_is_zero(calibrate, t_star):
    risk, time = [0.5, 0.1, 0.3, 0.2, 0.5, 0.3, 0.2, 0.1], [1, 2, 3, 4, 5, 6, 7, 8]
    options = {"bandwidth": 0.5} if calibrate is compat.pa_calibration_cr else {}
    found = calibrate(risk, time, [0, 0, 1, 0, 1, 1, 0, 0], t_star, **options)
    assert found["metrics"] == approx({"ici": 0.275, "e50": 0.25, "e90": 0.5})
    assert found["curve"]["calibrated"].tolist() == [0] * 8
    with pytest.raises(tm.InputError, match=r"no case|one of the causes"):
        calibrate(risk, time, [0] * 8, t_star, **options)


def test_a_neighbourhood_that_ends_early_has_no_risk_even_before_the_first_case():
    risk, time = [0.1, 0.1, 0.4, 0.4], [1, 2, 5, 6]
    assert compat.pa_calibration_cr(risk, time, [2, 0, 1, 0], 1.5)["metrics"]["ici"] == 0.25
    with pytest.raises(tm.InputError, match="calibration curve"):
        compat.pa_calibration_cr(risk, time, [2, 0, 1, 0], 3)
    with pytest.warns(tm.UndefinedMetricWarning, match="calibration"):
        table = compat.pa_survival_eval_cr([risk, risk], time, [1, 6], [2, 0, 1, 0], "ici", 3)
    assert np.isnan(table["Value"].item())


def test_arguments_that_r_requires_are_required():
    with pytest.raises(TypeError, match="status must be given"):
        one_event(status=None)
    with pytest.raises(tm.InputError, match="m must be given"):
        compat.pa_nested_case_control_weights(TIME, EVENT)
    with pytest.raises(tm.InputError, match="subcohort must be given"):
        compat.pa_case_cohort_weights(TIME, EVENT)
