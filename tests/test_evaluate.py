import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import timemetric as tm
from tests import samples, twins

SAMPLE = samples.draw(0, 300)
OUTCOME = tm.Outcome(SAMPLE.time, SAMPLE.status)
MODELS = {"cox": SAMPLE.curves, "noisy": tm.RiskScore(SAMPLE.x + SAMPLE.time % 1 * 4)}


def evaluate(models=MODELS, **options):
    return tm.evaluate(OUTCOME, models, **{"horizon": 4, "cause": 1} | options)


def test_the_default_rows_are_the_single_calls():
    frame = evaluate(horizon=[4, 2]).to_frame()
    assert list(frame) == ["model", "metric", "horizon", "value", "se", "lower", "upper"]
    assert list(frame["model"].unique()) == ["null model", "cox", "noisy"]
    assert list(frame["metric"].unique()) == [
        *("pseudo_r2", "r2", "l2", "pseudo_r2_point", "r2_point", "l2_point"),
        *("concordance", "brier_score", "auc"),
    ]
    rows = frame[frame["model"].isin(MODELS) & frame["metric"].isin(dir(tm))]
    assert len(rows) == 14
    for model, metric, horizon, *numbers in rows.itertuples(index=False):
        single = getattr(tm, metric)(OUTCOME, MODELS[model], horizon=horizon, cause=1, se=True)
        assert numbers == [single.value, single.se, *single.interval]


def test_the_null_model_predicts_the_aalen_johansen_risk():
    risk, _ = twins.aalen_johansen(SAMPLE.a, SAMPLE.time, SAMPLE.status, 4, 1)
    assert OUTCOME.incidence(horizon=4, cause=1) == approx(risk)
    frame = evaluate(tm.Risk(np.full(300, risk))).to_frame().set_index(["model", "metric"])
    # A given risk might be miscalibrated; the sample's own cannot be.
    frame.loc[("model", "l2_point"), "lower"] = 1
    assert frame.loc["null model"].to_numpy() == approx(frame.loc["model"].to_numpy())


def test_it_says_what_it_left_out():
    report = evaluate({**MODELS, "mean": tm.MeanTime(SAMPLE.mean)}, horizon=[2, 4])
    assert "brier_score is left out for 'noisy', 'mean': it needs" in str(report)
    assert any("MeanTime with a column for each horizon" in note for note in report.notes)
    with pytest.raises(TypeError, match=r"at least one of the metrics.* or Risk"):
        evaluate(MODELS["noisy"], metrics="brier_score")


def test_each_matrix_is_read_once(monkeypatch):
    reads, read = [], tm._predictions.blocks.summarise
    monkeypatch.setattr(
        tm._predictions.blocks, "summarise", lambda *a: reads.append(a[0]) or read(*a)
    )
    metrics = ["pseudo_r2", "auc", "integrated_brier_score", "mean_auc", "concordance"]
    evaluate(horizon=[1, 2, 4], metrics=metrics, bootstrap=5)
    assert len(reads) == 1
    assert reads[0] is SAMPLE.values


def test_contrasts():
    frame = evaluate({**MODELS, "copy": SAMPLE.curves}, metrics="auc").contrasts()
    assert list(frame) == [
        *("model", "reference", "metric", "horizon"),
        *("difference", "se", "lower", "upper", "p_value"),
    ]
    rows = frame.set_index(["model", "reference"])
    assert len(rows) == 6
    assert rows.loc[("copy", "cox"), ["difference", "se", "p_value"]].tolist() == [0, 0, 1]
    row = rows.loc[("noisy", "cox")]
    assert row["p_value"] == approx(2 * norm.sf(abs(row["difference"]) / row["se"]))
    assert row["upper"] == approx(row["difference"] + norm.ppf(0.975) * row["se"])


def test_a_chosen_reference():
    report = evaluate(reference="noisy", metrics=["auc", "brier_score"])
    assert report.contrasts()[["model", "reference", "metric"]].to_numpy().tolist() == [
        ["null model", "noisy", "auc"],
        ["cox", "noisy", "auc"],
    ]
    assert report.to_frame().equals(evaluate(metrics=["auc", "brier_score"]).to_frame())


def test_many_candidates_are_contrasted_with_the_first():
    rng = np.random.default_rng(0)
    models = {f"m{k}": tm.RiskScore(SAMPLE.x + rng.normal(size=300)) for k in range(100)}
    report = evaluate(models, metrics="concordance")
    assert set(report.contrasts()["reference"]) == {"null model", "m0"}
    pair = evaluate({name: models[name] for name in ("m0", "m99")}, metrics="concordance")
    assert report.contrasts().iloc[-1].equals(pair.contrasts().iloc[-1])
    assert "89 more models" in str(report)
    assert max(map(len, str(report).splitlines())) <= 100


def test_the_printed_table():
    outcome, risk = tm.Outcome([1, 2, 3, 4, 5], [1, 2, 1, 0, 0]), tm.Risk([0.8, 0.5, 0.4, 0.2, 0])
    report = tm.evaluate(outcome, {"cox": risk}, horizon=3, cause=1, metrics="auc", se=False)
    assert str(report).splitlines()[:9] == [
        "5 subjects: 2 events of cause 1, 1 competing, 2 censored.",
        "",
        "Horizon 3: 2 cases by then, 3 still at risk",
        "     null model  cox",
        "AUC  0.500       0.833",
        "",
        "Differences at horizon 3",
        "     models            difference  p",
        "AUC  cox - null model  +0.333      -",
    ]


def test_names_stay_text():
    report = evaluate({"<script>alert(1)</script>": SAMPLE.curves, "\x1b[2J": MODELS["noisy"]})
    assert "<script>" not in report._repr_html_()
    assert "&lt;script&gt;alert(1)" in report._repr_html_()
    assert "\x1b" not in str(report)


def test_notes_on_thin_data():
    outcome = tm.Outcome(np.arange(1, 41), [1] + [0] * 39, weights=np.full(40, 2))
    notes = " ".join(tm.evaluate(outcome, tm.Risk(np.linspace(1, 0, 40)), horizon=39).notes)
    for expected in (
        "at risk at horizon 39 (2)",
        "Few cases",
        "stands for 19.5",
        "independent",
    ):
        assert expected in notes


def test_an_undefined_horizon_spoils_no_other():
    with pytest.warns(tm.UndefinedMetricWarning, match="auc is undefined at horizon 0,"):
        report = evaluate(horizon=[0, 4], metrics="auc")
    assert report.to_frame()["value"].isna().tolist() == [True, False] * 3
    assert report.contrasts()["p_value"].isna().tolist() == [True] * 3 + [False] * 3
    assert pickle.loads(pickle.dumps(report)) == report != evaluate(metrics="auc")


def test_predictions_for_another_horizon_are_noted():
    sample = samples.draw(0, 200)
    right = {
        "risk": sample.curves.risk(horizon=[4, 2]),
        "mean": sample.curves.mean_time(horizon=[4, 2]),
    }
    for horizons, count in [([4, 2], 0), ([2, 4], 1)]:
        notes = " ".join(tm.evaluate(sample.outcome, right, horizon=horizons, cause=1).notes)
        assert notes.count("Most risks of 'risk'") == notes.count("mean times of 'mean'") == count
