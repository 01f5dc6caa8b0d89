"""Valid input that invites a plausible wrong number gets the right one, a note or an error."""

import enum
import itertools
import pickle
import subprocess
import sys

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx

import timemetric as tm
from tests import samples

SAMPLE = samples.draw(0, 400, causes=1)
OUTCOME, X = tm.Outcome(SAMPLE.time, SAMPLE.status), SAMPLE.x
GRID = np.linspace(0.2, 6, 30)
SURVIVAL = np.exp(-np.outer(np.exp(X), GRID / 5))


def notes(prediction, **options):
    return " ".join(tm.evaluate(OUTCOME, prediction, **{"horizon": 4} | options).notes)


@pytest.mark.parametrize("times", [[5], [0, 5], [5, 9]])
def test_curves_that_first_differ_at_the_horizon(times):
    values = np.where(np.array(times) < 5, 1, np.array([[0.1], [0.2], [0.3], [0.8], [0.9]]))
    given = tm.Outcome([1, 2, 3, 6, 7], [1, 1, 1, 0, 0]), tm.SurvivalCurves(values, times)
    assert tm.concordance(*given, horizon=5).value == tm.stare_r2(*given, horizon=5).value == 1
    with pytest.warns(tm.UndefinedMetricWarning, match="earlier times"):
        assert np.isnan(tm.pseudo_r2(*given, horizon=5).value)


def test_a_coarse_grid_is_noted_for_steps_alone():
    coarse = SURVIVAL[:, 4::10], GRID[4::10]
    assert "interpolation" in notes(tm.SurvivalCurves(*coarse))
    assert "interpolation" not in notes(tm.SurvivalCurves(*coarse, interpolation="linear"))
    assert "interpolation" not in notes(tm.SurvivalCurves(SURVIVAL, GRID))


@pytest.mark.parametrize(
    ("time", "horizon"), [(np.float32(1.2), 1.2), (0.1 + 0.2, 0.3), (0.3, 0.1 + 0.2)]
)
def test_a_grid_time_within_rounding_of_the_horizon_is_at_it(time, horizon):
    curves = tm.IncidenceCurves([[0, 0.75]], np.array([0, time], type(time)))
    assert curves.risk(horizon=horizon).values == [0.75]
    assert curves.risk(horizon=horizon * 0.9999).values == [0]


def test_float32_times_reach_their_own_horizon():
    outcome = tm.Outcome(np.float32([0.2, 0.7, 0.7]), [1, 0, 0])
    assert tm.brier_score(outcome, tm.Risk([1, 0, 0.5]), horizon=0.7).value == approx(1 / 12)


def test_missing_values_matter_only_up_to_the_horizon():
    given = tm.Outcome([1, 13], [1, 0]), tm.SurvivalCurves([[0.2, np.nan], [0.9, np.nan]], [2, 9])
    assert tm.brier_score(*given, horizon=8).value == approx(0.025)
    with pytest.raises(tm.InputError, match="nan at row 0, column 1"):
        tm.brier_score(*given, horizon=9)


def test_two_horizons_are_likely_meant_as_an_interval():
    with pytest.warns(UserWarning, match="start"):
        tm.integrated_brier_score(OUTCOME, tm.SurvivalCurves(SURVIVAL, GRID), horizon=[0, 5])


def test_equal_curves_tie_in_any_memory_order():
    values = SURVIVAL[1 * (X > 0)]
    mixed = da.concatenate([da.from_array(values[:200]), da.from_array(values[200:].T.copy()).T])
    found = [
        tm.concordance(OUTCOME, tm.SurvivalCurves(v, GRID), horizon=4) for v in (values, mixed)
    ]
    assert found[0] == found[1]


def test_infinite_times_are_ranked_but_not_compared():
    given = tm.Outcome([1, 2, 3, 4], [1, 1, 0, 0]), tm.MeanTime([3, 2, np.inf, np.inf])
    assert tm.concordance(*given, method="harrell").value == approx(0.8)
    with pytest.raises(tm.InputError, match="only be ranked"):
        tm.pseudo_r2(*given, horizon=3)


@pytest.mark.parametrize("kind", [tm.Risk, tm.MeanTime, tm.RiskScore])
def test_a_reused_buffer_changes_no_earlier_prediction(kind):
    buffer = SAMPLE.risk.copy()
    prediction = kind(buffer)
    buffer[:] = 0
    assert np.array_equal(prediction.values, SAMPLE.risk)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
def test_a_change_to_any_column_of_borrowed_curves_is_pointed_out(dtype, order):
    for column in range(21):
        values = np.asarray(np.outer(SAMPLE.risk, np.linspace(0.5, 1, 21)), dtype, order=order)
        curves = tm.IncidenceCurves(values, np.arange(21))
        tm.auc(OUTCOME, curves, horizon=4)
        values[:, column] *= 0.9
        with pytest.warns(UserWarning, match="was changed after they were made"):
            tm.auc(OUTCOME, curves, horizon=4)


def test_a_change_to_flat_curves_is_pointed_out():
    values = np.asarray(np.outer(SAMPLE.risk, np.ones(64)), "f2", order="F")
    curves = tm.IncidenceCurves(values, np.arange(64))
    values *= 0.9
    with pytest.warns(UserWarning, match="was changed after they were made"):
        curves.risk(horizon=4)


def test_the_bootstrap_is_not_offered_for_a_design_that_is_refused():
    delayed = tm.Outcome(OUTCOME.time + 1, OUTCOME.status, entry=np.full(len(OUTCOME), 0.5))
    with pytest.raises(tm.InputError, match='smoother="regression"'):
        tm.calibration(delayed, tm.Risk(SAMPLE.risk), horizon=4, se=True)


@pytest.mark.parametrize(
    "wrong", [tm.Risk(1 - SAMPLE.risk), tm.RiskScore(-X), tm.MeanTime(SAMPLE.risk)]
)
def test_a_reversed_prediction_is_pointed_out(wrong):
    assert "'wrong' look reversed" in notes({"right": tm.RiskScore(X), "wrong": wrong})


def test_labels_are_compared_by_value():
    labels = [np.array(label) for label in 1 * (X > 0)]
    found = [tm.concordance(OUTCOME, tm.RiskScore(X), strata=each) for each in (labels, X > 0)]
    assert found[0] == found[1]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("bootstrap", [None, 20])
def test_identical_models_do_not_differ(dtype, bootstrap):
    same = tm.IncidenceCurves((1 - SURVIVAL).astype(dtype), GRID)
    models = {"a": tm.SurvivalCurves(SURVIVAL, GRID), "b": same}
    report = tm.evaluate(OUTCOME, models, horizon=[2, 4], null_model=False, bootstrap=bootstrap)
    assert (report.contrasts()["p_value"] == 1).all()


def test_strata_reach_only_the_concordance():
    options = {"horizon": 4, "metrics": ["stare_r2", "auc"]}
    plain, within = (
        tm.evaluate(OUTCOME, tm.RiskScore(X), strata=s, **options) for s in (None, X > 0)
    )
    assert plain.to_frame().equals(within.to_frame())


def test_an_option_of_a_metric_is_what_the_report_records():
    options = {"concordance": {"method": "harrell"}}
    report = tm.evaluate(OUTCOME, tm.RiskScore(X), horizon=4, options=options)
    assert report.settings.method == "harrell"


def test_a_subject_without_weight_is_absent():
    def found(time, status, weights, x, risk):
        outcome = tm.Outcome(time, status, weights, censoring=tm.Censoring.cox(x))
        metrics = (tm.calibration, tm.brier_score, tm.calibration_slope)
        return [metric(outcome, tm.Risk(risk), horizon=4).value for metric in metrics]

    columns = (SAMPLE.time, SAMPLE.status, SAMPLE.a, X, SAMPLE.risk)
    padded = map(np.append, columns, (99, 2, 0, 1e300, 0.5))
    assert found(*padded) == approx(found(*columns))


def test_the_end_of_one_stratum_limits_only_what_it_weighs():
    strata = tm.Censoring.within_strata([0, 0, 0, 1, 1, 1, 1])
    outcome = tm.Outcome([1, 2, 3, 1, 2, 5, 6], [1, 1, 0, 1, 0, 1, 1], censoring=strata)
    assert outcome.censoring_weights(weighting="event") == approx([1, 1, 0, 1, 0, 1.5, 1.5])
    short = tm.Censoring.from_training(tm.Outcome([1, 2], [1, 0]))
    unused = tm.Outcome(SAMPLE.time, SAMPLE.status, censoring=short)
    found = [tm.calibration(each, SAMPLE.curves, horizon=4).value for each in (unused, OUTCOME)]
    assert found[0] == found[1]


def test_start_stop_and_event_are_not_time_status_and_weights():
    for stop in ([3, 5, 9], [3.5, 5, 9]):
        with pytest.raises(tm.InputError, match=r"Outcome\(stop, event, entry=start\)"):
            tm.Outcome([0, 3, 0], stop, [0, 1, 1])


@pytest.mark.workers
def test_workers_see_a_memory_map_as_the_caller_does(tmp_path):
    np.save(tmp_path / "curves.npy", SURVIVAL[::-1].T / 2)
    edited = np.load(tmp_path / "curves.npy", mmap_mode="c")
    edited *= 2
    options = {"horizon": 4, "metrics": ["auc", "schemper_henderson_r2"], "bootstrap": 8}
    here, there = (
        tm.evaluate(OUTCOME, tm.SurvivalCurves(values, GRID), n_jobs=jobs, **options).to_frame()
        for values, jobs in ((SURVIVAL, None), (edited.T[::-1], np.int64(2)))
    )
    assert np.allclose(here["se"], there["se"], rtol=1e-12)


def test_a_subgroup_of_a_two_phase_sample_keeps_its_design():
    outcome, rows = tm.case_cohort_sample(OUTCOME, np.arange(400) % 4 == 0)
    # The group lacks only a case with the usual risk, so its error is all but the whole sample's.
    risk = SAMPLE.risk[rows]
    absent = np.argmin(np.abs(risk - risk.mean()) + (outcome.weights > 1))
    with pytest.warns(tm.UndefinedMetricWarning, match="too few"):
        report = tm.evaluate(
            outcome,
            tm.Risk(risk),
            horizon=4,
            metrics="observed_expected",
            by=np.arange(len(rows)) == absent,
        )
    whole, group, _ = report.to_frame()["se"]
    assert group == approx(whole, rel=0.02)


def printed_by(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True, timeout=120)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_a_lack_of_memory_is_an_exception():
    code = """
import re, resource, numpy as np, timemetric as tm
time, status = np.arange(4e6), np.ones(4_000_000, int)
tm.set_num_threads(1)
in_use = 1024 * int(re.search(r"VmData:\\s*(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.RLIMIT_DATA, (in_use + 30_000_000,) * 2)
try:
    tm.Outcome(time, status)
except MemoryError as error:
    print(error, len(tm.Outcome(time[:9], status[:9])))
"""
    assert "could not allocate" in printed_by(code)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_any_long_call():
    """Left alone, the call would run for many minutes."""
    code = """
import signal, numpy as np, timemetric as tm
outcome, score = tm.Outcome(np.arange(1e6), np.ones(10**6)), tm.RiskScore(np.arange(1e6))
horizons = np.arange(1e4, 6e4)
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.5)
try:
    tm.concordance(outcome, score, horizon=horizons, se=True)
except KeyboardInterrupt:
    print("stopped")
"""
    assert printed_by(code) == "stopped\n"


@pytest.mark.parametrize(
    ("times", "landmark", "horizon"),
    [
        (np.array([1.5, 2.2, 2.2, 9]), 1.2, 1),
        (np.float32([70.9, 72.7, 72.7, 80]), 70.7, 2),
        (np.float32([70.9, 72.7, 72.7, 80]), np.float32(70.7), 2),
        (np.array([16.5, 17, 17, 99]) / 12, 16 / 12, 1 / 12),
        (np.array([0.2, 0.3, 0.3, 9]), 0.1, 0.2),
    ],
)
def test_times_at_the_horizon_stay_there_after_a_landmark(times, landmark, horizon):
    curves = tm.IncidenceCurves([[1], [1], [0], [0]], [horizon])
    later = tm.Outcome(times, [1, 1, 0, 1]).at_landmark(landmark)
    for outcome in (later, pickle.loads(pickle.dumps(later))):
        assert outcome.censoring_weights(horizon=horizon).tolist() == [1, 1, 1, 1]
        assert tm.brier_score(outcome, curves, horizon=horizon).value == 0


def test_a_float32_entry_is_not_before_its_own_time():
    outcome = tm.Outcome([2, 3, 4], [1, 1, 1], entry=np.float32([0, 0.7, 0]))
    assert outcome.at_risk(0.7).tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("metric", "options"),
    [(tm.concordance, {"ranking": "time"}), (tm.integrated_brier_score, {"start": 0})],
)
def test_whole_curves_need_times_before_the_horizon(metric, options):
    at_the_horizon = tm.IncidenceCurves(np.outer(SAMPLE.risk, [0, 1]), [0, 4])
    with pytest.warns(tm.UndefinedMetricWarning, match="earlier times"):
        assert np.isnan(metric(OUTCOME, at_the_horizon, horizon=4, **options).value)
    coarse, name = tm.SurvivalCurves(SURVIVAL[:, 4::10], GRID[4::10]), metric.__name__
    assert "interpolation" in notes(coarse, metrics=name, options={name: options})


def test_labels_in_a_censoring_model_are_not_one_slope():
    site = np.arange(400) % 3

    def weights(covariates):
        model = tm.Censoring.cox(covariates)
        return tm.Outcome(SAMPLE.time, SAMPLE.status, censoring=model).censoring_weights(horizon=4)

    expected = weights(np.column_stack([X, site == 1, site == 2]))
    frame = pd.DataFrame({"x": X, "site": site})
    text = pl.DataFrame({"x": X, "site": site.astype(str)})
    for table in (frame.astype({"site": "category"}), frame.astype({"site": str}), text):
        assert weights(table) == approx(expected)
    assert weights(pd.Categorical(site)) == approx(weights(np.eye(3)[site][:, 1:]))
    with pytest.raises(tm.InputError, match="within_strata"):
        tm.Censoring.cox(site.astype(str))


def test_few_clusters_widen_the_bootstrap_as_they_do_the_analytic_interval():
    outcome = tm.Outcome(SAMPLE.time, SAMPLE.status, clusters=np.arange(400) % 3)
    found = [
        tm.auc(outcome, tm.RiskScore(X), horizon=4, **how)
        for how in ({"se": True}, {"bootstrap": 200})
    ]
    widths = [np.ptp(each.interval) / each.se for each in found]
    assert widths[0] == approx(widths[1], rel=0.02)


def test_folds_that_split_clusters_are_noted():
    outcome, rows = (
        tm.Outcome(SAMPLE.time, SAMPLE.status, clusters=np.arange(400) // 2),
        np.arange(400),
    )
    found = [
        tm.evaluate(outcome, tm.RiskScore(X), horizon=4, folds=f % 5) for f in (rows, rows // 2)
    ]
    assert ["split clusters" in " ".join(report.notes) for report in found] == [True, False]


def test_thresholds_are_not_dropped_for_an_option():
    with pytest.raises(tm.InputError, match="given once"):
        notes(
            SAMPLE.curves,
            metrics="net_benefit",
            thresholds=0.2,
            options={"net_benefit": {"threshold": 0.4}},
        )


def test_subgroups_keep_their_order_and_their_digits():
    def names(by):
        return [
            g.name for g in tm.evaluate(OUTCOME, tm.RiskScore(X), horizon=4, by=by).details.groups
        ]

    labels = np.array(["a", "z"])[np.arange(400) % 2]
    assert names(pd.Categorical(labels, ["z", "a"])) == ["z", "a"]
    assert names(pl.Series(labels, dtype=pl.Enum(["z", "a"]))) == ["z", "a"]
    assert names(np.float32([0.1, 2])[np.arange(400) % 2]) == ["0.1", "2"]


def test_a_page_does_not_plot_other_predictions_than_its_reports(tmp_path):
    report = tm.evaluate(OUTCOME, tm.Risk(SAMPLE.risk), horizon=4)
    entered = tm.Outcome(SAMPLE.time, SAMPLE.status, entry=SAMPLE.time / 2 * (X > 0))
    for outcome, risk in ((OUTCOME, 1 - SAMPLE.risk), (entered, SAMPLE.risk)):
        with pytest.raises(tm.InputError, match="that the report was made from"):
            tm.io.save_html(
                report, tmp_path / "page.html", outcome=outcome, predictions=tm.Risk(risk)
            )


def test_a_function_is_fitted_to_the_causes_that_the_labels_give():
    sample = samples.draw(0, 200)
    data = pd.DataFrame({"time": sample.time, "status": sample.status, "x": sample.x})
    swapped = data.assign(status=np.array([0, 2, 1])[sample.status])
    plain, labelled = (
        tm.models.cross_validate(
            lambda rows: tm.models.fit_cox(rows, ["x"]),
            frame,
            labels=labels,
            folds=2,
            horizon=4,
            cause=1,
        )
        for frame, labels in ((data, None), (swapped, {0: 0, 2: 1, 1: 2}))
    )
    assert plain.to_frame().equals(labelled.to_frame())
    assert swapped["status"].tolist() != data["status"].tolist()


def test_intervals_are_questioned_only_where_they_miss():
    def noted(size, effect, **options):
        rng = np.random.default_rng(0)
        hazard = np.exp(effect * rng.normal(size=(2, size)))
        outcome = tm.Outcome(rng.exponential(1 / hazard[0]), np.ones(size))
        models = {name: tm.Risk(-np.expm1(-own)) for name, own in zip("ab", hazard, strict=True)}
        return " ".join(tm.evaluate(outcome, models, horizon=1, **options).notes)

    assert "bootstrap intervals can be too short" in noted(80, 1, bootstrap=20)
    assert "too short" not in noted(80, 1) + noted(400, 1, bootstrap=20)
    assert "'a' are so strong" in noted(80, 4)
    assert "so strong" not in noted(80, 1) + noted(2000, 4)
    assert "wider than it need be" not in noted(2000, 1)
    noise = {name: tm.Risk(np.random.default_rng(k).random(400)) for k, name in enumerate("ab")}
    assert "wider than it need be" in notes(noise)


@pytest.mark.parametrize(
    "name",
    [
        *("CNSR", "OS_CNSR", "censored", "is_censored", "death_censored_flag", "run_censored"),
        *("is_censored_graft", "censored_glioma", "death_censored_global"),
    ],
)
def test_a_status_that_is_named_like_a_censoring_flag_is_questioned(name):
    frame = {"time": [1, 2, 3], name: [0, 0, 1], "uncensored": [1, 1, 0]}
    with pytest.warns(UserWarning, match=f"0 in '{name}' is read as censored"):
        assert tm.Outcome.from_frame(frame, status=name).status.tolist() == [0, 0, 1]
    for stated in ({"status": name, "labels": {0: 1, 1: 0}}, {"status": "uncensored"}):
        assert tm.Outcome.from_frame(frame, **stated).status.tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    "name", ["death_censored_graft_failure", "DeathCensoredGF", "not censored"]
)
def test_an_event_whose_name_mentions_censoring_is_not_questioned(name):
    assert tm.Outcome.from_frame({"time": [1, 2], name: [1, 0]}, status=name).causes == (1,)


def test_no_call_leaves_its_own_objects_to_a_later_one():
    outcome, means = tm.Outcome(np.arange(1, 41), np.ones(40)), tm.MeanTime(np.arange(40) / 2)
    method = enum.Enum("Method", {"HARRELL": "harrell"}, type=str).HARRELL
    for given, metric in itertools.product((method, "harrell"), ("concordance", "auc")):
        report = tm.evaluate(outcome, means, horizon=20, method=given, metrics=metric)
        assert repr(report.settings.method) == "'harrell'"
        assert all(value == "harrell" for _, _, value in report.details.options)
    for name in (0.0, -0.0):
        models = {"0.0": means, "-0.0": means}
        report = tm.evaluate(outcome, models, horizon=20, reference=name)
        assert set(report.contrasts()["reference"]) == {str(name)}
