"""The reproduction of the paper: its data preparation, its bookkeeping, and a quick run."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import timemetric as tm
from examples.paper import (
    comparison,
    framingham,
    measures,
    registry,
    simulated_registry,
    simulation_3,
    table_1,
)
from examples.paper.__main__ import main
from examples.paper.settings import FULL, QUICK, Run
from tests.optional import require
from timemetric.simulate import CauseSpecificWeibull

# One test needs them, and shares the quick run with the others.
pytestmark = pytest.mark.workers
RENDER = Figure.savefig


@pytest.fixture(scope="module", autouse=True)
def figures():
    """Each figure by its path. Rendering is most of a quick run, so an empty file stands in."""
    made = {}

    def keep(figure, path, **options):
        made[path] = (figure, options)
        path.touch()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", keep)
        yield made


def saved(table, folder):
    table.to_csv(folder / "data.csv", index=False)
    return folder / "data.csv"


def exams(rows):
    """Rows of the follow-up columns and AGE; the other covariates are 1."""
    table = pd.DataFrame(rows, columns=[*framingham.FOLLOW_UP, "AGE"])
    return table.assign(**{name: 1 for name in framingham.COVARIATES if name != "AGE"})


EXAMS = exams(
    [
        # Hypertension is found at the third exam, and comes before death. The rows are unsorted.
        (1, 2000, 1, 6000, 1, 4000, 46),
        (1, 4000, 1, 6000, 1, 4000, 51),
        (1, 0, 1, 6000, 1, 4000, 40),
        # Dies without it, and the last exam is incomplete.
        (2, 0, 1, 3000, 0, 3000, 60),
        (2, 2100, 1, 3000, 0, 3000, None),
        # Has it at baseline.
        (3, 0, 0, 8766, 1, 0, 55),
        # Is followed to the end.
        (4, 4400, 0, 8766, 0, 8766, 50),
        # Is lost to exams before dying.
        (5, 0, 1, 7000, 0, 2500, 45),
    ]
)


def test_the_framingham_cohort(tmp_path):
    cohort = framingham.read(saved(EXAMS, tmp_path))
    expected = [[2000, 1, 46], [3000, 2, 60], [4366, 0, 50], [2500, 0, 45]]
    assert cohort[["time", "status", "AGE"]].to_numpy().tolist() == expected


def test_the_simulated_registry_has_the_papers_size_and_shares(tmp_path):
    extract = simulated_registry.draw(FULL.registry, seed=5)
    shares = extract["status"].value_counts(normalize=True)
    assert len(extract) == 16_691
    assert shares[[1, 2, 3]].tolist() == approx([0.068, 0.778, 0.032], abs=0.0005)

    data = registry.prepare(registry.read(saved(extract, tmp_path)))
    assert (data["status"] == 0).equals(extract["status"].isin([0, 3]))
    assert (data["urgent"] == 1).equals(extract["acuity"].isin([1, 2, 3]))
    assert data.filter(like="race").shape[1] == extract["race"].nunique() - 1


EXTRACT = simulated_registry.draw(3000, seed=1)


def spoiled(table, column, value):
    return table.assign(**{column: table[column].astype(object).where(table.index != 2, value)})


@pytest.mark.parametrize(
    ("option", "table", "message"),
    [
        ("--framingham", EXAMS.drop(columns="TIMEHYP"), "TIMEHYP"),
        ("--framingham", spoiled(EXAMS, "DEATH", 2), "DEATH must be 0 or 1, got 2.* in row 3"),
        ("--framingham", spoiled(EXAMS, "TIME", None), "TIME must be a number, got nan in row 3"),
        ("--framingham", EXAMS.assign(DEATH=0), "must have subjects with death"),
        ("--registry", spoiled(EXTRACT, "age", "old"), "age must be a number, got 'old' in row 3"),
        ("--registry", spoiled(EXTRACT, "time", 0), "time must be positive"),
        ("--registry", spoiled(EXTRACT, "status", 4), "status must be 0 .* in row 3"),
        ("--registry", spoiled(EXTRACT, "acuity", 7), "acuity must be a status at listing"),
        ("--registry", spoiled(EXTRACT, "race", None), "race must have a value"),
    ],
)
def test_a_faulty_file_stops_the_run_before_it_starts(option, table, message, tmp_path, capsys):
    require("comprisk")
    with pytest.raises(SystemExit, match="2"):
        main(["--quick", "--output", str(tmp_path / "out"), option, str(saved(table, tmp_path))])
    assert re.search(message, capsys.readouterr().err)
    assert not (tmp_path / "out").exists()


def test_the_papers_averages_are_the_librarys():
    truth = CauseSpecificWeibull()
    data = truth.sample(400, seed=1, censoring=0.3)
    outcome, asked = tm.Outcome.from_frame(data), {"horizon": 2, "cause": 1}
    found = measures.over_interval(outcome, measures.predict(truth, data, **asked))
    curves = truth.incidence(data, times=np.unique(data["time"]))
    assert found["mean_auc"] == approx(tm.mean_auc(outcome, curves, **asked).value)
    assert found["mean_brier_score"] == approx(tm.mean_brier_score(outcome, curves, **asked).value)


def test_contrasts_are_paired_and_summaries_count_the_undefined():
    replicates = pd.DataFrame(
        {
            "replicate": [0, 0, 1, 1, 2, 2],
            "model": ["CSH-Cox", "RF"] * 3,
            "metric": "auc",
            "value": [0.5, 0.6, 0.7, 0.9, math.nan, 0.8],
        }
    )
    (row,) = measures.summarise(comparison.minus_cox(replicates)).itertuples()
    assert (row.model, row.mean, row.undefined) == ("RF", approx(0.15), 1)


def test_follow_up_that_ends_before_the_horizon_has_no_horizon_weights():
    data, means = pd.DataFrame({"time": [1, 2, 3], "status": [1, 1, 0]}), tm.MeanTime([1, 3, 3])
    assert math.isnan(simulation_3.estimate("pseudo_r2", data, means, 4, "horizon"))
    assert simulation_3.estimate("pseudo_r2", data, means, 3, "horizon") > 0


def test_the_gap_in_table_1_comes_from_the_unrestricted_means(tmp_path):
    table_1.reproduce(Run(QUICK._replace(splits=15), tmp_path))
    table = pd.read_csv(tmp_path / "table-1.csv").pivot(index="metric", columns="model")["median"]
    assert table.notna().all(axis=None)
    relative = table.drop(columns="Cox").div(table["Cox"], axis=0)
    assert (relative.loc["pseudo_r2_unrestricted_aft"] < 0.3).all()
    assert (relative.loc["pseudo_r2_one_horizon"] > 0.8).all()


def made_up_exams(size):
    generator = np.random.default_rng(0)
    table = pd.DataFrame({name: generator.normal(size=size) for name in framingham.COVARIATES})
    onset, death = np.ceil(generator.exponential([[4000], [12_000]], (2, size)))
    return table.assign(
        RANDID=range(size),
        TIME=0,
        DEATH=(death < 8766).astype(int),
        TIMEDTH=np.minimum(death, 8766),
        HYPERTEN=(onset < np.minimum(death, 8766)).astype(int),
        TIMEHYP=np.minimum(onset, np.minimum(death, 8766)),
    )


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    require("comprisk")
    folder = tmp_path_factory.mktemp("paper")
    path = saved(made_up_exams(400), folder)
    main(["--quick", "--output", str(folder), "--framingham", str(path)])
    return folder


def test_a_quick_run_draws_the_figures_of_the_docs(quick, figures):
    page = (Path(__file__).parents[1] / "docs" / "paper.md").read_text(encoding="utf-8")
    shown = set(re.findall(r"images/paper/([\w-]+\.png)", page))
    assert shown == {path.name for path in quick.glob("*.png")}
    # `make paper` renders them all.
    figure, options = figures[quick / "pbc.png"]
    RENDER(figure, quick / "pbc.png", **options)
    assert (quick / "pbc.png").read_bytes().startswith(b"\x89PNG")


def test_a_quick_run_finds_the_large_effects(quick):
    def means(name, metric):
        return pd.read_csv(quick / f"{name}.csv").query("metric == @metric", local_dict=locals())

    trend = means("simulation-1", "pseudo_r2").query("parameter == 'coefficient'")["mean"]
    assert (np.diff(trend) > 0.05).all()

    r2, c = (
        means("simulation-2", m).set_index("model")["mean"] for m in ("pseudo_r2", "concordance")
    )
    assert len(r2) == 11
    assert r2["CSH-Cox"] == approx(r2["Truth"], abs=0.02)
    assert r2["CSH-WB (σ=5)"] < r2["CSH-Cox*"] < r2["CSH-Cox"] - 0.1
    assert c["CSH-WB (σ=5)"] == approx(c["CSH-Cox"], abs=0.01)

    errors = means("simulation-3", "pseudo_r2").query("size == 500 and quantile == 0.5")
    bias = errors.query("share == 0.7").set_index(["censoring", "weighting"])["mean"]
    assert bias["0%", "event"] == approx(bias["0%", "horizon"])
    assert bias["Study end", "event"] < bias["Study end", "horizon"] - 0.05

    for study in ("pbc", "framingham", "registry-simulated"):
        assert means(study, "pseudo_r2")["mean"].between(0, 1).sum() == 6


def test_only_a_users_own_extract_goes_without_the_simulated_label(quick, tmp_path):
    path = saved(EXTRACT, tmp_path)
    main(["--quick", "--only", "registry", "--output", str(tmp_path), "--registry", str(path)])
    assert pd.read_csv(tmp_path / "registry-cohort.csv")["value"][0] == len(EXTRACT)
    assert not list(tmp_path.glob("*simulated*"))
    assert all("simulated" in path.name for path in quick.glob("registry*"))


def test_workers_give_the_same_tables(quick, tmp_path):
    main(["--quick", "--only", "simulation-3", "--jobs", "2", "--output", str(tmp_path)])
    name = "simulation-3-errors.csv"
    assert (tmp_path / name).read_text() == (quick / name).read_text()
