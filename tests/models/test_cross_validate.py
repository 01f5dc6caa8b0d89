"""`cross_validate` against literal loops, and with models that spy on it."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from pytest import approx

import timemetric as tm
from tests.models.cohorts import cohort, start_stop, structured
from tests.optional import require
from timemetric import models
from timemetric.models._estimators import fit_estimator

SINGLE, COMPETING = cohort(1, 150, causes=1), cohort(2, 150)
ASKED = {"horizon": 6, "cause": 1}
RANKING = {"metrics": "concordance", **ASKED}
THIRDS = np.arange(150) % 3


def cox(rows):
    return models.fit_cox(rows, ["x", "z"])


def by_x(rows):
    return lambda new: tm.RiskScore(new["x"])


def loop(fit, data, folds, predict):
    """`predict` of each fold's fit and rows, in the order of the rows."""
    parts = {k: predict(fit(data[folds != k]), data[folds == k]) for k in set(folds)}
    values = np.empty((len(data), *parts[0].shape[1:]))
    for fold, part in parts.items():
        values[folds == fold] = part
    return values


def looped_curves(fit, data, folds):
    """A step model's curves at every observed time, which lose nothing."""
    times = np.unique(data["time"][data["time"] < 8])
    values = loop(
        fit, data, folds, lambda model, new: models.predict(model, new, cause=1, times=times).values
    )
    return (tm.IncidenceCurves if data["status"].max() > 1 else tm.SurvivalCurves)(values, times)


def assert_same(found, expected):
    assert_frame_equal(found.to_frame(), expected.to_frame(), rtol=1e-7, atol=1e-10)
    assert_frame_equal(found.contrasts(), expected.contrasts(), rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (COMPETING, {}),
        (COMPETING, {"horizon": [6, 3], "bootstrap": 20, "level": 0.9, "reference": "x"}),
        (COMPETING, {"metrics": "complete", "thresholds": [0.2, 0.4]}),
        (COMPETING, {"metrics": ["mean_auc", "mean_brier_score"], "by": COMPETING["g"]}),
        (SINGLE, {"strata": SINGLE["g"], "weighting": "event", "method": "harrell"}),
        (SINGLE, {"metrics": ["schemper_henderson_r2", "pseudo_r2"], "null_model": False}),
        (
            COMPETING,
            {
                "metrics": ["concordance", "integrated_brier_score"],
                "options": {
                    "concordance": {"ranking": "time"},
                    "integrated_brier_score": {"start": 1},
                },
                "by": COMPETING["g"],
            },
        ),
    ],
)
def test_the_report_is_that_of_a_literal_loop(data, options):
    fits = {"both": cox, "x": lambda rows: models.fit_cox(rows, "x + strata(g)")}
    found = models.cross_validate(fits, data, folds=THIRDS, **ASKED | options)
    curves = {name: looped_curves(fit, data, THIRDS) for name, fit in fits.items()}
    expected = tm.evaluate(tm.Outcome.from_frame(data), curves, folds=THIRDS, **ASKED | options)
    assert_same(found, expected)
    assert found.notes == expected.notes


@pytest.mark.parametrize("design", ["weights", "entry", "clusters", "censoring"])
def test_each_design_reaches_the_outcome(design):
    data = COMPETING.assign(start=COMPETING["time"] / 3 * THIRDS.astype(bool), site=range(150))
    data["site"] //= 5
    given = {
        "weights": "w",
        "entry": "start",
        "clusters": "site",
        "censoring": tm.Censoring.within_strata(data["g"]),
    }
    own = {design: given[design]}
    found = models.cross_validate(cox, data, folds=3, **own, **ASKED)
    curves, outcome = looped_curves(cox, data, found.folds), tm.Outcome.from_frame(data, **own)
    assert_same(found, tm.evaluate(outcome, curves, folds=found.folds, **ASKED))


def test_the_predictions_are_kept_in_the_order_of_the_rows(tmp_path):
    def weibull(rows):
        return models.fit_aft(rows, ["x"])

    options = {"horizon": [6, 2.5], "cause": 1}
    found = models.cross_validate(
        {"aft": weibull, "rank": by_x}, COMPETING, folds=3, curve_times=[1, 2.5, 6], **options
    )
    risks, means = (
        loop(weibull, COMPETING, found.folds, predict)
        for predict in (
            lambda model, new: models.predict(model, new, cause=1, times=[1, 2.5, 6]).values,
            lambda model, new: models.predict_mean_time(model, new, **options).values,
        )
    )
    assert_allclose(found.curves["aft"].values, risks)
    assert_allclose(found.predictions["aft"].values, risks[:, [2, 1]])
    assert_allclose(found.mean_times["aft"].values, means)
    assert_array_equal(found.predictions["rank"].values, COMPETING["x"])
    assert [type(each) for each in found.predictions.values()] == [tm.Risk, tm.RiskScore]
    assert list(found.mean_times) == list(found.curves) == ["aft"]
    for prediction in found.predictions.values():
        with pytest.raises(tm.InputError, match="same pandas index"):
            tm.auc(tm.Outcome.from_frame(COMPETING[::-1]), prediction, **options)

    tm.io.save_json(found, tmp_path / "report.json")
    copy = pickle.loads(pickle.dumps(found))
    assert found == tm.io.load_json(tmp_path / "report.json") == copy
    assert_array_equal(copy.predictions["aft"].values, found.predictions["aft"].values)
    assert_array_equal(copy.outcome.time, COMPETING["time"])


def test_repeats_are_averaged_and_the_first_is_kept():
    found = models.cross_validate(cox, SINGLE, folds=3, repeats=2, **ASKED)
    each = [models.cross_validate(cox, SINGLE, folds=r.folds, **ASKED) for r in found.repeats]
    assert not np.array_equal(each[0].folds, each[1].folds)
    assert found.to_frame()["value"].to_numpy() == approx(
        np.mean([report.to_frame()["value"] for report in each], axis=0)
    )
    assert_array_equal(found.predictions["model"].values, each[0].predictions["model"].values)
    assert_array_equal(found.folds, each[0].folds)
    assert isinstance(found.repeats[1].mean_times["model"], tm.MeanTime)


def test_pure_noise_scores_as_the_null_model_does():
    data = cohort(3, 500, causes=1)[["time", "status"]]
    noise = np.random.default_rng(3).normal(size=(500, 40))
    data = data.join(pd.DataFrame(noise, data.index).add_prefix("x"))

    def fit(rows):
        return models.fit_cox(rows, list(data.columns[2:]))

    honest = models.cross_validate(fit, data, **ASKED)
    apparent = tm.evaluate(honest.outcome, models.predict(fit(data), data), **ASKED)
    honest, apparent = (each.contrasts().set_index("metric") for each in (honest, apparent))
    assert (apparent["p_value"].drop("brier_score") < 0.01).all()
    assert (honest["p_value"].drop("brier_score") > 0.01).all()
    assert honest["difference"].filter(like="r2").max() < 0.02
    # Its risks scatter at random, which costs.
    assert honest["difference"]["brier_score"] > 0


@pytest.mark.parametrize("unit", [None, "clusters", "subjects"])
def test_no_fit_sees_a_row_that_it_is_scored_on(unit):
    data = start_stop(SINGLE) if unit == "subjects" else SINGLE.assign(id=np.arange(150))
    data["id"] //= 4 if unit == "clusters" else 1
    design = {unit: "id"} if unit else {}
    design |= {"entry": "entry"} if unit == "subjects" else {}
    seen = {"a": [], "b": []}

    def spy(name):
        def fit(rows):
            def predict(new):
                assert not {"time", "status", "w"} & set(new)
                assert set(rows["id"]).isdisjoint(new["id"])
                assert len(rows) + len(new) == len(data)
                seen[name].append(list(new.index))
                return tm.RiskScore(new["x"])

            rows["x"] = 0.0
            return predict

        return fit

    spies = {name: spy(name) for name in seen}
    found = models.cross_validate(spies, data, folds=4, repeats=2, weights="w", **design, **RANKING)
    assert seen["a"] == seen["b"]
    assert seen["a"] == [list(data.index[r.folds == k]) for r in found.repeats for k in range(4)]
    assert_array_equal(found.predictions["b"].values, data["x"])
    assert data["x"].any()


def test_folds_are_seeded_and_balanced_by_status():
    def drawn(**options):
        return models.cross_validate(by_x, COMPETING, folds=7, **options, **RANKING)

    folds = drawn().folds
    counts = pd.crosstab(folds, COMPETING["status"].to_numpy(), margins=True)[:-1]
    assert (counts.max() - counts.min() <= 1).all()
    assert_array_equal(drawn(seed=0).folds, folds)
    assert not np.array_equal(drawn(seed=1).folds, folds)
    unseeded = drawn(seed=None)
    assert drawn(seed=int(unseeded.notes[0].rstrip(".").split()[-1])) == unseeded


def test_clusters_of_distinct_sizes_are_dealt_anew_in_each_repeat():
    data = SINGLE.assign(site=np.sqrt(np.arange(150)).astype(int))
    found = models.cross_validate(by_x, data, clusters="site", folds=3, repeats=2, **RANKING)
    assert pd.crosstab(*(repeat.folds for repeat in found.repeats)).astype(bool).sum().sum() > 3


def test_folds_may_be_a_column_or_a_splitter():
    selection = require("sklearn.model_selection")
    data = SINGLE.assign(part=np.array(["c", "a", "b"])[THIRDS], site=np.arange(150) // 10)
    assert_array_equal(
        models.cross_validate(by_x, data, folds="part", **RANKING).folds, (THIRDS - 1) % 3
    )
    for splitter, clusters in [
        (selection.RepeatedStratifiedKFold(n_splits=3, n_repeats=2, random_state=0), None),
        (selection.GroupKFold(3), "site"),
        (selection.KFold(3), "site"),
    ]:
        found = models.cross_validate(by_x, data, folds=splitter, clusters=clusters, **RANKING)
        groups = data["site"] if isinstance(splitter, selection.GroupKFold) else None
        assert [list(np.flatnonzero(r.folds == k)) for r in found.repeats for k in range(3)] == [
            list(test) for _, test in splitter.split(data, data["status"], groups)
        ]
    splits = list(selection.KFold(3).split(data))
    assert_array_equal(
        models.cross_validate(by_x, data, folds=splits, **RANKING).folds, np.arange(150) // 50
    )
    for splitter in (
        splits[:2],
        selection.ShuffleSplit(3, random_state=0),
        selection.TimeSeriesSplit(),
    ):
        with pytest.raises(tm.InputError, match="test each row once"):
            models.cross_validate(by_x, data, folds=splitter, **RANKING)


def test_one_subject_to_a_fold():
    data = SINGLE[:30]
    with pytest.warns(tm.UndefinedMetricWarning, match="never ranked against each other"):
        found = models.cross_validate(cox, data, folds=30, null_model=False, **ASKED)
    values = found.to_frame().set_index("metric")["value"]
    assert list(values.index[values.isna()]) == ["concordance", "auc"]
    curves = looped_curves(cox, data, np.arange(30))
    assert values["pseudo_r2"] == approx(tm.pseudo_r2(found.outcome, curves, **ASKED).value)
    assert any("folds are very small" in note for note in found.notes)


def test_estimators_get_only_their_covariates(one_thread):
    linear, xgboost = require("sksurv.linear_model"), require("xgboost")
    data = COMPETING[["x", "time", "z", "status"]].assign(part=THIRDS, site=np.arange(150))
    boosted = xgboost.XGBRegressor(objective="survival:cox", n_estimators=3, n_jobs=1)
    fits = {
        "all": linear.CoxPHSurvivalAnalysis(),
        "one": linear.CoxPHSurvivalAnalysis(),
        "boosted": boosted,
        "all by hand": lambda rows: models.fit_cox(rows, ["x", "z"], ties="breslow"),
        "one by hand": lambda rows: models.fit_cox(rows, ["z"], ties="breslow"),
    }
    found = models.cross_validate(
        fits, data, folds="part", clusters="site", covariates={"one": "z"}, **ASKED
    )
    for name in ("all", "one"):
        by_hand = found.predictions[f"{name} by hand"].values
        assert_allclose(found.predictions[name].values, by_hand, rtol=1e-5)
    assert 0.55 < tm.auc(found.outcome, found.predictions["boosted"], **ASKED).value < 0.85
    assert not hasattr(fits["all"], "coef_")


def test_a_weighted_pipeline_is_fitted_with_the_weights():
    def tree():
        return require("sksurv.tree").SurvivalTree(min_samples_leaf=15, random_state=0)

    def fit(rows):
        return tree().fit(rows[["x", "z"]], structured(rows), sample_weight=rows["w"].to_numpy())

    pipeline = require("sklearn.pipeline").Pipeline([("none", "passthrough"), ("tree", tree())])
    data = SINGLE.drop(columns="g")
    found = models.cross_validate(pipeline, data, folds=THIRDS, weights="w", **ASKED)
    curves = looped_curves(fit, data, THIRDS)
    assert_same(found, tm.evaluate(found.outcome, curves, folds=THIRDS, **ASKED))


@pytest.mark.workers
def test_workers_give_the_same_numbers_even_for_an_unseeded_forest():
    forest = require("sksurv.ensemble").RandomSurvivalForest(n_estimators=2)
    fits, options = {"forest": forest, "cox": cox}, {"covariates": ["x", "z"], "folds": 2, **ASKED}
    here = models.cross_validate(fits, SINGLE, **options)
    assert models.cross_validate(fits, SINGLE, n_jobs=2, **options) == here
    assert forest.random_state is None


def test_a_model_that_only_ranks_serves_the_ranking_metrics():
    svm = require("sksurv.svm").FastSurvivalSVM()
    found = models.cross_validate(svm, SINGLE, covariates=["x", "z"], null_model=False, **ASKED)
    assert list(found.to_frame()["metric"]) == ["concordance", "auc"]
    assert isinstance(found.predictions["model"], tm.RiskScore)
    assert any("brier_score is left out" in note for note in found.notes)


def test_estimators_of_competing_risks(one_thread):
    kinds = {
        "boost": lambda: require("hazardous").SurvivalBoost(
            n_iter=2, show_progressbar=False, random_state=0
        ),
        "fine-gray": lambda: require("comprisk").FineGrayRegression(cause=1),
    }
    data, halves = COMPETING[["x", "z", "time", "status"]], np.arange(150) % 2
    fits = {name: kind() for name, kind in kinds.items()}
    found = models.cross_validate(fits, data, folds=halves, **ASKED)
    train, test = data[halves == 1], data[halves == 0][["x", "z"]]
    for name, kind in kinds.items():
        model = fit_estimator(kind(), train[["x", "z"]], train["time"], train["status"])
        risks = models.predict(model, test, cause=1, times=[6]).values[:, 0]
        means = models.predict_mean_time(model, test, **ASKED).values
        assert_allclose(found.predictions[name].values[::2], risks)
        assert_allclose(found.mean_times[name].values[::2], means)


def test_a_function_may_choose_another_kind_of_model_in_each_fold():
    def fit(rows):
        if SINGLE.index[0] in rows.index:
            return cox(rows)
        return lambda new: tm.IncidenceCurves(np.full((len(new), 1), 0.25), [2])

    with pytest.warns(tm.ExtrapolationWarning):
        found = models.cross_validate(fit, SINGLE, folds=THIRDS, **ASKED)
    expected = looped_curves(cox, SINGLE, THIRDS).mean_time(horizon=6).values
    assert_allclose(found.mean_times["model"].values, np.where(THIRDS == 0, 5, expected))


def test_a_smooth_model_is_read_at_the_horizon_itself():
    lifelines = require("lifelines")

    def fit(rows):
        return lifelines.WeibullFitter().fit(rows["time"], rows["status"])

    found = models.cross_validate(fit, SINGLE, folds=THIRDS, **ASKED)
    expected = loop(
        fit, SINGLE, THIRDS, lambda model, new: np.full(len(new), 1 - model.predict(6.0))
    )
    assert_allclose(found.predictions["model"].values, expected, rtol=1e-12)


@pytest.mark.parametrize("interpolation", ["step", "linear"])
def test_other_libraries_curves_may_have_a_grid_for_each_fold(interpolation):
    def grid(rows):
        return np.quantile(rows["time"], [0.1, 0.3, 0.5, 0.9])

    def curves(times, new):
        values = np.exp(-np.outer(np.exp(0.7 * new["x"]), times / 10))
        return tm.SurvivalCurves(values, times, interpolation=interpolation)

    fine = np.unique([grid(SINGLE[fold != THIRDS]) for fold in range(3)])
    risks = loop(
        grid, SINGLE, THIRDS, lambda times, new: curves(times, new).risk(horizon=fine[:9]).values
    )
    beyond = loop(
        grid, SINGLE, THIRDS, lambda times, new: curves(times, new).risk(horizon=fine[9]).values
    )
    whole = tm.IncidenceCurves(np.c_[risks, beyond], fine[:10], interpolation=interpolation)
    options = {
        "metrics": ["integrated_brier_score", "pseudo_r2", "auc"],
        "options": {"integrated_brier_score": {"start": 0}},
        "folds": THIRDS,
        **ASKED,
    }
    found = models.cross_validate(grid, SINGLE, predict={"model": curves}, **options)
    assert_same(found, tm.evaluate(found.outcome, whole, **options))


def test_a_competing_cause_may_be_missing_from_one_fit():
    data = SINGLE.assign(status=SINGLE["status"].mask(np.arange(150) == 0, 2))

    def fit(rows):
        return models.fit_cox(rows, [])

    found = models.cross_validate(fit, data, folds=THIRDS, metrics="brier_score", **ASKED)
    survival = models.predict(fit(data[THIRDS != 0]), data[:1], times=[6])
    assert found.predictions["model"].values[0] == approx(1 - survival.values.item())


def test_other_tables_and_text_statuses():
    expected = models.cross_validate(cox, SINGLE, **ASKED)
    columns = {name: SINGLE[name].to_numpy() for name in ("x", "z", "time", "status")}
    assert models.cross_validate(cox, columns, **ASKED) == expected

    def fit(rows):
        return cox(rows.with_columns(time=pl.col("days"), status=pl.col("end")))

    ends = np.array(["alive", "dead"])[columns.pop("status")]
    frame = pl.DataFrame(columns).rename({"time": "days"}).with_columns(end=ends)
    named = {"time": "days", "status": "end", "labels": {"alive": 0, "dead": 1}}
    assert models.cross_validate(fit, frame, **named, **ASKED) == expected


def test_no_matrix_of_all_the_subjects_is_kept():
    data, times = cohort(4, 2000, causes=1), np.linspace(0.01, 6, 1000)

    def fit(rows):
        return lambda new: tm.SurvivalCurves(np.exp(-np.outer(new["z"], times)), times)

    tracemalloc.start()
    try:
        models.cross_validate(fit, data, folds=20, **ASKED)
        assert tracemalloc.get_traced_memory()[1] < 8 * 2000 * 1000 / 4
    finally:
        tracemalloc.stop()


def test_the_progress_bar(capsys):
    models.cross_validate(by_x, SINGLE, progress=True, **RANKING)
    shown = capsys.readouterr().err
    assert "Cross-validation" in shown
    assert "100%" in shown


def fails_without_row_1(rows):
    return by_x(rows) if COMPETING.index[1] in rows.index else 1 / 0


def returning(prediction):
    return lambda rows: prediction


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        (fails_without_row_1, "'bad' could not be fitted in fold 'b': ZeroDivisionError"),
        (lambda rows: None, "must return a fitted model"),
        (returning(lambda new: new["x"]), "could not predict in fold 'a'.* got Series"),
        (returning(lambda new: tm.RiskScore(new["x"][1:])), "each of the 50 subjects, got 49"),
        (returning(lambda new: tm.RiskScore(new["x"].sort_values())), "same pandas index"),
        (returning(lambda new: tm.RiskScore(new["x"] * np.nan)), "must not be missing"),
        (returning(lambda new: tm.RiskScore(new["time"])), "come without the outcome's 'time'"),
        (lambda rows: cox(rows)[1], "cumulative incidence when there are competing risks"),
        (lambda rows: cox(rows.assign(status=rows["status"] == 1)), "cumulative incidence"),
        (
            returning(
                lambda new: (tm.Risk if 0 in new["k"].values else tm.RiskScore)(new["k"] / 2)
            ),
            "same kind of prediction from every fit, got a Risk of 1 column and a RiskScore",
        ),
    ],
)
def test_a_failure_names_the_model_and_the_fold(fit, message):
    folds = np.array(["a", "b", "c"])[THIRDS]
    with pytest.raises(tm.InputError, match=message):
        models.cross_validate(
            {"good": by_x, "bad": fit}, COMPETING.assign(k=THIRDS), folds=folds, **ASKED
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "folds must"),
        ({"folds": 2.5}, "folds must"),
        ({"folds": None}, "folds must be a number"),
        ({"folds": 151}, "at most the 150 subjects"),
        ({"folds": 4, "clusters": "g"}, "at most the 3 clusters"),
        ({"folds": THIRDS, "clusters": "g"}, "keep the rows of a cluster together"),
        ({"folds": THIRDS, "repeats": 2}, "repeats must be 1"),
        ({"folds": THIRDS[1:]}, "same length"),
        ({"folds": THIRDS * 0}, "at least two labels"),
        ({"folds": SINGLE["g"][::-1]}, "same pandas index"),
        ({"folds": "fold"}, "folds must name a column"),
        ({"by": "z"}, "at most 100 groups"),
        ({"reference": "other"}, "reference must name a model"),
        ({"horizon": np.inf, "metrics": "concordance"}, "horizon must be finite"),
        ({"horizon": 1000}, "horizon"),
        ({"covariates": ["x"]}, "must go with an estimator"),
        ({"predict": {"other": print}}, "predict must be for the models"),
        ({"curve_times": [2, 1]}, "increasing"),
        ({"n_jobs": 0}, "n_jobs must"),
    ],
)
def test_bad_options_are_refused_before_any_fit(options, message):
    data = SINGLE.assign(status=SINGLE["status"] * (SINGLE["time"] < 10))
    with pytest.raises(tm.InputError, match=message):
        models.cross_validate(lambda rows: pytest.fail("fitted"), data, **ASKED | options)


def test_bad_models_are_refused_before_any_fit():
    kind = require("sksurv.linear_model").CoxPHSurvivalAnalysis
    for model, options, error, message in [
        (cox(SINGLE), {}, TypeError, "fitted anew"),
        (kind, {}, TypeError, "got the class"),
        (require("sklearn.linear_model").Ridge(), {}, TypeError, "pass a function that fits it"),
        ({}, {}, tm.InputError, "at least one model"),
        ({"null model": cox}, {}, tm.InputError, "distinct names"),
        (kind(), {"covariates": ["x", "time"]}, tm.InputError, "not include the time"),
        (kind(), {"covariates": ["y"]}, tm.InputError, "name columns of data"),
        (kind(), {"weights": "w"}, tm.InputError, "fitted with the sampling weights"),
        (kind(), {"entry": "start"}, tm.InputError, "which would ignore it"),
    ]:
        with pytest.raises(error, match=message):
            models.cross_validate(model, SINGLE.assign(start=0.0), **ASKED, **options)
