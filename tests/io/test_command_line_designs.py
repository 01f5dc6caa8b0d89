"""Each design on the command line is the library's, and its slips name the file's row."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

import timemetric as tm
from tests import samples

SAMPLE = samples.draw(5, 80, causes=1)
COHORT = pd.DataFrame(
    {
        "id": [f"S{number}" for number in range(80)],
        "entry": np.where(np.arange(80) % 2, SAMPLE.time / 3, 0),
        "time": SAMPLE.time,
        "status": SAMPLE.status,
        "risk": SAMPLE.risk,
        "x": SAMPLE.x,
        "site": np.resize(["York", "Bath", "Leeds"], 80),
        "arm": np.resize(["A", "B"], 80),
    }
)
VISITS = pd.concat(
    [
        COHORT.assign(entry=0, time=COHORT["time"] / 2, status=0, risk=COHORT["risk"] ** 2),
        COHORT.assign(entry=COHORT["time"] / 2),
    ],
    ignore_index=True,
)
BASE = "evaluate t.csv --time time --status status --risk risk --horizon 3"
ROWS = "--start-stop --id id --entry entry"
INDICATORS = [COHORT["x"], COHORT["site"] == "Leeds", COHORT["site"] == "York"]


@pytest.fixture
def run(cli):
    def run(flags, t=COHORT, base=BASE, **files):
        for name, frame in {"t": t, **files}.items():
            frame.to_csv(f"{name}.csv", index=False)
        return cli(f"{base} --format csv {flags}")

    return run


def assert_gives(result, frame, metrics=None, **design):
    assert result.code == 0, result.err
    outcome = tm.Outcome(frame["time"], frame["status"], **design)
    options = {"metrics": metrics} if metrics else {}
    expected = tm.evaluate(outcome, {"risk": tm.Risk(frame["risk"])}, horizon=3, **options)
    found = pd.read_csv(io.StringIO(result.out), float_precision="round_trip")
    pd.testing.assert_frame_equal(found, expected.to_frame(), rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize(
    ("flags", "design"),
    [
        ("--entry entry", {"entry": COHORT["entry"]}),
        ("--cluster site", {"clusters": COHORT["site"]}),
        ("--censoring-strata arm", {"censoring": tm.Censoring.within_strata(COHORT["arm"])}),
        (
            "--censoring-strata arm --censoring-strata site",
            {"censoring": tm.Censoring.within_strata(COHORT["arm"] + COHORT["site"])},
        ),
        (
            "--censoring-cox x --censoring-cox site",
            {"censoring": tm.Censoring.cox(np.column_stack(INDICATORS))},
        ),
    ],
)
def test_designs_reach_the_library(run, flags, design):
    assert_gives(run(flags), COHORT, **design)


def test_a_note_says_how_each_covariate_was_read(run):
    notes = run("--censoring-cox x --censoring-cox site").err
    assert "x, as a number; site, as indicators of 'Leeds', 'York' against 'Bath'." in notes


@pytest.mark.parametrize("flags", [ROWS, "--entry entry --cluster id --metric concordance"])
def test_start_stop_rows(run, flags):
    result = run(flags, VISITS)
    assert_gives(result, VISITS, "concordance", entry=VISITS["entry"], subjects=VISITS["id"])
    assert "repeats" not in result.err


@pytest.mark.parametrize("name", ["id", "USUBJID"])
def test_an_id_that_is_the_cluster_may_repeat_and_be_joined(run, name):
    twice = pd.concat([COHORT, COHORT[:30]], ignore_index=True)
    outcomes, separate = (frame.rename(columns={"id": name}) for frame in (twice, COHORT[::-1]))
    flags = f"--id {name} --cluster {name} --predictions p.csv"
    assert_gives(run(flags, outcomes.assign(risk=0), p=separate), twice, clusters=twice["id"])


@pytest.mark.parametrize("is_separate", [False, True])
def test_only_those_at_risk_at_the_landmark_need_values(run, is_separate):
    at_risk = (COHORT["entry"] < 1) & (COHORT["time"] >= 1)
    kept = COHORT[at_risk].assign(time=lambda frame: frame["time"] - 1)
    blank = COHORT.assign(risk=COHORT["risk"].where(at_risk), x=COHORT["x"].where(at_risk))
    flags = "--entry entry --landmark 1 --censoring-cox x"
    flags += " --id id --predictions p.csv" * is_separate
    result = run(flags, blank, p=kept[["id", "risk"]])
    assert_gives(result, kept, censoring=tm.Censoring.cox(kept["x"]))
    assert f"{len(kept)} at risk at the landmark, 1 ({80 - len(kept)} left out)" in result.err
    assert "Horizon 3 is time 4 on the file's clock." in result.err
    assert (
        json.loads(run(f"{flags} --format json", blank).out)["provenance"]["dropped_subjects"] == 0
    )


@pytest.mark.parametrize("flags", [ROWS, "--entry entry --cluster id"])
def test_a_landmark_takes_the_row_at_risk_and_the_subjects_outcome(run, flags):
    risk = COHORT["risk"].where(COHORT["time"] / 2 < 1, COHORT["risk"] ** 2)
    kept = COHORT.assign(risk=risk, time=COHORT["time"] - 1).query("time >= 0")
    assert_gives(run(f"{flags} --landmark 1", VISITS), kept)


@pytest.mark.parametrize("written", ["%Y-%m-%d", "%d%b%Y", "%Y%m%d", "weeks"])
def test_entry_beside_dates(run, written):
    days = COHORT.assign(time=np.ceil(7 * COHORT["time"]), entry=np.floor(7 * COHORT["entry"]))
    start = pd.Series(pd.date_range("2020-01-01", periods=80))
    entry, end = (start + pd.to_timedelta(days[name], "D") for name in ("entry", "time"))
    given = days["entry"] / 7 if written == "weeks" else entry.dt.strftime(written)
    frame = days.assign(first=start, last=end, entry=given)
    base = BASE.replace("--time time", "--start first --end last --plus-one --time-unit weeks")
    result = run("--entry entry", frame, base)
    assert_gives(result, days.assign(time=(days["time"] + 1) / 7), entry=days["entry"] / 7)
    assert ("weeks since first" if written == "weeks" else "entry − first") in result.err


def changed(frame, column, row, value):
    return frame.assign(**{column: frame[column].astype(object).mask(frame.index == row, value)})


SLIPS = [
    (
        "--entry entry --where arm=B",
        changed(COHORT, "entry", 5, 99),
        "--entry must come before the time, got 99 .* in line 7 of t.csv",
    ),
    ("--entry entry", changed(COHORT, "entry", 5, -1), "not be negative, got '-1' in line 7"),
    ("--cluster site", changed(COHORT, "site", 2, None), "no 'site' in line 4"),
    ("--cluster arm --where arm=A", COHORT, "--cluster must have at least two .* leave --cluster"),
    (ROWS, changed(VISITS, "entry", 80, 0), "overlap, got .* in line 2 of t.csv and .* in line 82"),
    ("--id id --entry entry", VISITS, "each id once.* pass --start-stop"),
    ("--id id --cluster site", VISITS, "each id once.* pass --cluster id"),
    ("--start-stop --id id", VISITS, "--start-stop needs --entry"),
    (f"{ROWS} --metric auc", VISITS, "Use --metric concordance, or .* with --landmark"),
    ("--landmark 900", COHORT, "--landmark must be a time at which subjects are followed"),
    ("--by arm --by site", COHORT, "--by must be given once, got 'arm', 'site'"),
    ("--landmark 1,2", COHORT, "--landmark must be one time"),
    ("--landmark 1", changed(COHORT, "time", 0, None), "no 'time' in line 2"),
    ("--landmark 0", changed(COHORT, "risk", 0, None), "no 'risk' in line 2"),
    ("--entry entry --censoring-cox x", COHORT, "--entry takes only the default.* a --landmark"),
    ("--censoring-cox x --censoring-strata arm", COHORT, "Choose one"),
    ("--censoring-cox x", changed(COHORT, "x", 3, "1o"), "hold numbers, got '1o' in line 5"),
    ("--censoring-cox id", COHORT, "at most 50 categories, got 80"),
    ("--censoring-cox arm --where arm=A", COHORT, "--censoring-cox arm must differ"),
]


@pytest.mark.parametrize(("flags", "frame", "message"), SLIPS, ids=[slip[2] for slip in SLIPS])
def test_a_slip_names_the_option_or_the_row(run, flags, frame, message):
    result = run(flags, frame)
    assert (result.code, result.out) == (2, "")
    assert re.fullmatch(f"error: .*{message}.*\n", result.err)
