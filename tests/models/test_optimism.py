"""`optimism` against a literal loop over the same resamples."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import timemetric as tm
from tests.models.cohorts import cohort, start_stop
from timemetric import models

DATA = cohort(2, 120).assign(site=np.arange(120) // 4)
ASKED = {"horizon": 6, "cause": 1}
COUNT = 4


def cox(rows):
    return models.fit_cox(rows, ["x", "z"])


def by_x(rows):
    return lambda new: tm.RiskScore(new["x"])


@pytest.mark.parametrize(
    ("design", "options"),
    [
        ({}, {}),
        ({"weights": "w"}, {"metrics": ["mean_auc", "net_benefit"], "thresholds": [0.2, 0.3]}),
        ({"clusters": "site"}, {"metrics": "concordance", "strata": "g", "horizon": [3, 6]}),
        (
            {},
            {
                "metrics": "integrated_brier_score",
                "options": {"integrated_brier_score": {"start": 0}},
            },
        ),
    ],
)
def test_it_is_harrells_loop(design, options):
    options = ASKED | options

    def score(model, data):
        outcome = tm.Outcome.from_frame(data, weights=design.get("weights"))
        own = options | {"strata": data["g"] if "strata" in options else None}
        curves = models.predict(model, data, cause=1)
        return tm.evaluate(outcome, curves, null_model=False, se=False, **own).to_frame()

    gaps, outcome = [], tm.Outcome.from_frame(DATA, **design)
    for replicate in range(COUNT):
        rows = DATA.iloc[np.repeat(range(120), outcome._core.multiplicities(3, replicate))]
        model = cox(rows := rows.reset_index(drop=True))
        gaps.append(score(model, rows)["value"] - score(model, DATA)["value"])
    apparent = score(cox(DATA), DATA)
    expected = apparent.drop(columns=["value", "se", "lower", "upper"]).assign(
        apparent=apparent["value"],
        optimism=np.mean(gaps, axis=0),
        corrected=apparent["value"] - np.mean(gaps, axis=0),
        monte_carlo_se=np.std(gaps, axis=0, ddof=1) / np.sqrt(COUNT),
        resamples=COUNT,
    )
    found = models.optimism(cox, DATA, bootstrap=COUNT, seed=3, **design, **options)
    assert_frame_equal(found, expected, rtol=1e-8)


@pytest.mark.parametrize("design", [{"clusters": "site"}, {"subjects": "id", "entry": "entry"}])
def test_clusters_and_subjects_are_resampled_whole(design):
    data, unit = (
        (DATA, "site") if "clusters" in design else (start_stop(cohort(1, 60, causes=1)), "id")
    )
    data, drawn = data.assign(row=range(len(data))), []

    def spy(rows):
        assert rows.index.is_unique
        drawn.append(np.bincount(rows["row"], minlength=len(data)))
        return by_x(rows)

    models.optimism(spy, data, metrics="concordance", bootstrap=COUNT, **design, **ASKED)
    assert (drawn[0] == 1).all()
    for counts in drawn[1:]:
        assert counts.max() > 1
        assert (pd.Series(counts, data.index).groupby(data[unit]).nunique() == 1).all()


def test_the_copies_of_a_start_stop_subject_are_distinct_subjects():
    data, design = start_stop(cohort(1, 60, causes=1)), {"subjects": "id", "entry": "entry"}
    values = []

    def spy(rows):
        copy = rows.groupby(["id", "entry"]).cumcount()
        outcome = tm.Outcome.from_frame(rows.assign(id=rows["id"] + 60 * copy), **design)
        values.append(tm.concordance(outcome, tm.RiskScore(rows["x"]), **ASKED).value)
        return by_x(rows)

    found = models.optimism(spy, data, metrics="concordance", bootstrap=COUNT, **design, **ASKED)
    assert found["optimism"].item() == approx(np.mean(values[1:]) - values[0])


def test_each_censoring_model_serves():
    cohort_, rows = tm.Outcome.from_frame(DATA), np.arange(100)
    data = DATA[:100]

    def gap(censoring):
        options = {"metrics": "auc", "bootstrap": COUNT, "censoring": censoring}
        return models.optimism(by_x, data, **options, **ASKED).iloc[0]

    plain = gap(None)
    assert gap(tm.Censoring.within_strata(np.zeros(100)))["optimism"] == approx(plain["optimism"])
    for censoring in (
        tm.Censoring.cox(data["z"]),
        tm.Censoring.from_training(cohort_),
        tm.Censoring.from_cohort(cohort_, rows=rows),
    ):
        row, outcome = gap(censoring), tm.Outcome.from_frame(data, censoring=censoring)
        assert row["apparent"] == tm.auc(outcome, tm.RiskScore(data["x"]), **ASKED).value
        assert row["resamples"] == COUNT


def test_undefined_resamples_are_counted_aloud():
    data = DATA.assign(status=np.where(DATA["time"] == DATA["time"].min(), 1, 0))
    with pytest.warns(tm.UndefinedMetricWarning, match=r"undefined in up to \d+ of 20 resamples"):
        (row,) = models.optimism(by_x, data, metrics="auc", bootstrap=20, **ASKED).itertuples()
    assert 0 < row.resamples < 20
    assert np.isfinite(row.corrected)


def test_a_metric_that_a_model_cannot_serve_is_named():
    with pytest.warns(UserWarning, match="brier_score is left out for 'rank'"):
        found = models.optimism(
            {"cox": cox, "rank": by_x}, DATA, metrics=["brier_score", "auc"], bootstrap=2, **ASKED
        )
    assert list(found["model"]) == ["cox", "cox", "rank"]
    with pytest.raises(TypeError, match=r"^models must serve at least one"):
        models.optimism(by_x, DATA, metrics="brier_score", **ASKED)


def test_a_failure_names_the_model_and_the_resample():
    def fit(rows):
        return by_x(rows) if rows["x"].is_unique else 1 / 0

    with pytest.raises(tm.InputError, match="'bad' could not be fitted in resample 0: Zero"):
        models.optimism({"bad": fit}, DATA, metrics="auc", **ASKED)


@pytest.mark.workers
def test_the_seed_and_not_the_workers_decide():
    options = {"bootstrap": COUNT, **ASKED}
    here = models.optimism(cox, DATA, seed=None, **options)
    there = models.optimism(cox, DATA, seed=here.attrs["seed"], n_jobs=2, **options)
    assert_frame_equal(here, there, check_exact=True)
