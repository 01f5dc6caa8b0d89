"""`timemetric evaluate` gives the library's numbers, and every slip a message."""

import hashlib
import io
import json
import os
import re
import runpy
import subprocess
import sys
import time
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import timemetric as tm
from tests import samples
from tests.optional import require
from timemetric._cli import _app, _progress
from timemetric._metrics import METRICS
from timemetric.io._writing import html

ROOT = Path(__file__).parents[2]
SAMPLE = samples.draw(3, 60, weighted=True)
OUTCOME = tm.Outcome(SAMPLE.time, SAMPLE.status)
IDS = ["007", "7", "12345678901234567890", "12345678901234567891", *map(str, range(100, 156))]
TRIAL = pd.DataFrame(
    {
        "id": IDS,
        "time": SAMPLE.time,
        "status": SAMPLE.status,
        "end": np.array(["Alive", "Relapse", "Death"])[SAMPLE.status],
        "w": SAMPLE.a,
        "site": ["01", "1"] * 30,
        "risk": SAMPLE.risk,
        "early": SAMPLE.curves.risk(horizon=2).values,
        "mean": SAMPLE.mean,
        "x": SAMPLE.x,
    }
)
WIDE = pd.DataFrame(SAMPLE.values, pd.Index(IDS, name="id"), SAMPLE.times)
LONG = WIDE.melt(var_name="day", value_name="cif", ignore_index=False).reset_index()
CURVE = {"smoother": "regression", "knots": 3}
START = "evaluate trial.csv --time time --status status"
BASE = f"{START} --cause 1 --horizon 4"
JOINED = f"{BASE} --predictions p.csv --id id"


@pytest.fixture
def run(cli):
    """Run a command in a folder that has trial.csv, and the frames given as further files."""

    def run(command, trial=TRIAL, **files):
        for name, frame in {"trial": trial, **files}.items():
            if frame is not None:
                frame.to_csv(f"{name}.csv", index=False)
        return cli(command)

    return run


def assert_prints(result, expected):
    assert result.code == 0, result.err
    found = pd.read_csv(io.StringIO(result.out), float_precision="round_trip")
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def library(models, outcome=OUTCOME, **options):
    return tm.evaluate(outcome, models, **{"horizon": 4, "cause": 1} | options)


def test_each_kind_of_column(run):
    models = {"risk": tm.Risk(SAMPLE.risk), "MEAN": tm.MeanTime(SAMPLE.mean)}
    expected = library(models | {"linear": tm.RiskScore(SAMPLE.x)})
    command = f"{BASE} --risk risk --mean-time MEAN --score linear=x --format csv"
    assert_prints(run(command), expected.to_frame())
    assert_prints(run(f"{command} --contrasts"), expected.contrasts())


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--bootstrap 30 --seed 5 --level 0.8", {"bootstrap": 30, "seed": 5, "level": 0.8}),
        ("--weighting event --method harrell", {"weighting": "event", "method": "harrell"}),
        ("--no-se --no-null-model", {"se": False, "null_model": False}),
        ("--strata site", {"strata": TRIAL["site"]}),
        ("--weights w", {"outcome": SAMPLE.outcome}),
        ("--metric complete", {"metrics": "complete"}),
        (
            "--metric complete --threshold 0.3 --threshold .1",
            {"metrics": "complete", "thresholds": [0.3, 0.1]},
        ),
        ("--folds site", {"folds": TRIAL["site"]}),
        ("--by site", {"by": TRIAL["site"]}),
        ("--option concordance.method=harrell", {"method": "harrell"}),
        (
            "--metric calibration --option calibration.smoother=regression "
            "--option calibration.knots=3",
            {"metrics": "calibration", "options": {"calibration": CURVE}},
        ),
        (
            "--metric net_benefit --metric sensitivity --threshold 0.3 --option "
            "net_benefit.threshold=0.1 --option net_benefit.threshold=0.2",
            {
                "metrics": ["net_benefit", "sensitivity"],
                "thresholds": [0.3],
                "options": {"net_benefit": {"threshold": [0.1, 0.2]}},
            },
        ),
    ],
)
def test_options_reach_the_library(run, flags, options):
    expected = library({"risk": tm.Risk(SAMPLE.risk)}, **options)
    assert_prints(run(f"{BASE} --risk risk --format csv {flags}"), expected.to_frame())


def test_the_help_lists_every_option_of_every_metric(run):
    shown = run("evaluate --help").out
    assert "concordance.ranking=mean|risk|time\n" in shown
    assert all(f"{m.name}.{name}=" in shown for m in METRICS.values() for name in m.options)


def test_curves_may_be_lines(run):
    flags = "--incidence-curves cif= --interpolation linear --metric pseudo_r2 --format csv"
    flags += " --metric integrated_brier_score --option integrated_brier_score.start=0"
    expected = library(
        {"cif": tm.IncidenceCurves(SAMPLE.values, SAMPLE.times, interpolation="linear")},
        metrics=["pseudo_r2", "integrated_brier_score"],
        options={"integrated_brier_score": {"start": 0}},
    )
    assert_prints(run(f"{JOINED} {flags}", p=WIDE.reset_index()), expected.to_frame())


def test_subgroups_keep_their_column_and_the_order_of_numbers(run):
    run(f"{BASE} --risk risk --by g --format json --output a.json", TRIAL.assign(g=[10, 9] * 30))
    details = tm.io.load_json("a.json").details
    assert (details.by, [group.name for group in details.groups]) == ("g", ["9", "10"])


def test_survival_given_as_a_risk_is_noted(run):
    trial = pd.DataFrame(
        {
            "time": [100, 250, 400, 520, 700, 900, 1100, 1300],
            "status": [1, 1, 0, 1, 1, 0, 1, 0],
            "surv": [0.2, 0.4, 0.3, 0.7, 0.5, 0.6, 0.9, 0.8],
        }
    )
    command = f"{START} --horizon 800 --risk surv"
    assert "The predictions of 'surv' look reversed" in run(command, trial).out
    assert "reversed" not in run(command, trial.assign(surv=1 - trial["surv"])).out


def test_only_the_terminal_rewords_the_notes(run):
    command = f"{BASE} --risk risk --strata site"
    assert "or --mean-time." in run(f"{command} --format csv").err
    expected = library({"risk": tm.Risk(SAMPLE.risk)}, strata=TRIAL["site"]).notes
    notes = json.loads(run(f"{command} --format json").out)["notes"]
    assert set(expected) < set(notes)
    assert not any("--" in note for note in notes)


def test_a_table_points_to_options_for_the_rest(run):
    out = run(f"{BASE} --risk risk --score x --by site").out
    assert "are in --format csv --contrasts." in out
    assert "()" not in out


def test_the_study_is_declared_to_the_page_and_the_provenance(run, monkeypatch):
    calls = []
    monkeypatch.setattr(html, "save_html", lambda *a, **k: calls.append((a[0], k)))
    declared = {"study": "A-1", "endpoint": "OS", "population": "ITT", "validation": "external"}
    flags = "".join(f" --{name} {text}" for name, text in declared.items())
    command = f"{BASE} --risk risk --where site=1 --time-unit years --report r.html --format json"
    result = json.loads(run(command + flags).out)
    ((report, passed),) = calls
    assert passed.items() >= (declared | {"time_unit": "years"}).items()
    assert [step.rows for step in passed["flow"]] == [60, 30]
    assert result["notes"][0].startswith("Rows from the file")
    assert list(report.notes) == result["notes"][1:]
    assert "taken as it stands, in years" in report.notes[0]
    recorded = result["provenance"]["options"]
    assert {name: recorded[f"--{name}"] for name in declared} == declared


def test_the_time_unit_is_the_files_own(run):
    trial, command = TRIAL.assign(time_unit="MONTHS"), f"{BASE} --risk risk --format json"
    assert json.loads(run(command, trial).out)["provenance"]["options"]["time_unit"] == "months"
    assert "gives as months, got years" in run(f"{command} --time-unit years", trial).err


def test_a_column_for_each_horizon(run):
    expected = library({"m": tm.Risk(TRIAL[["risk", "early"]])}, horizon=[4, 2])
    assert_prints(run(f"{BASE} --horizon 2 --risk m=risk,early --format csv"), expected.to_frame())


def test_a_column_may_have_commas_and_equals_in_its_name(run):
    result = run(f"{BASE} --risk 'p(t=4), %'", TRIAL.rename(columns={"risk": "p(t=4), %"}))
    assert "p(t=4), % - null model" in result.out


@pytest.mark.parametrize(
    ("flags", "frame"),
    [
        ("--incidence-curves cif_", WIDE.add_prefix("cif_").iloc[::-1, ::-1].reset_index()),
        ("--incidence-curves cif=", WIDE.reset_index()),
        ("--incidence-curves cif --curve-time day", LONG.sample(frac=1, random_state=0)),
    ],
)
def test_curves_are_joined_by_id(run, flags, frame):
    result = run(f"{JOINED} --horizon 2 --score x {flags} --format csv", p=frame)
    models = {"x": tm.RiskScore(SAMPLE.x), "cif": SAMPLE.curves}
    assert_prints(result, library(models, horizon=[4, 2]).to_frame())


def test_every_metric_is_offered_on_survival_curves(run):
    trial = pd.concat([TRIAL, (1 - WIDE).add_prefix("S").reset_index(drop=True)], axis=1)
    flags = "".join(f" --metric {name}" for name in METRICS)
    flags += " --label 0=0 --label 1=1 --label 2.0=1 --horizon 2 --survival-curves S --format csv"
    flags += " --threshold 0.2"
    curves = {"S": tm.SurvivalCurves(1 - SAMPLE.values, SAMPLE.times)}
    outcome = tm.Outcome(SAMPLE.time, SAMPLE.status > 0)
    expected = library(curves, outcome, horizon=[4, 2], metrics=list(METRICS), thresholds=[0.2])
    assert_prints(run(BASE + flags, trial), expected.to_frame())


def test_labels_and_adtte_give_the_same_as_codes(run):
    expected = library({"risk": tm.Risk(SAMPLE.risk)}).to_frame()
    flags = "--label relapse=1 --label DEATH=2 --cause Relapse --horizon 4 --risk risk --format csv"
    labelled = f"evaluate trial.csv --time time --status end --label alive=0 {flags}"
    assert_prints(run(labelled), expected)
    adtte = TRIAL.rename(columns={"id": "USUBJID", "time": "AVAL", "end": "EVNTDESC"})
    adtte["CNSR"] = (SAMPLE.status == 0) * np.resize([1, 2], 60)
    both = pd.concat([adtte.assign(PARAMCD="OS", AVAL=1), adtte.assign(PARAMCD="EFS")])
    command = f"evaluate trial.csv --adtte --paramcd EFS --predictions p.csv --id USUBJID {flags}"
    separate = TRIAL[["id", "risk"]][::-1]
    assert_prints(run(f"{command} --predictions-id id", both.assign(risk=0), p=separate), expected)


def test_json_loads_back_and_records_how_it_was_made(run):
    command = (
        f"{BASE} --risk risk --metric auc --bootstrap 20 --seed 9 --format json --output a.json"
    )
    assert run(command).out == ""
    expected = library({"risk": tm.Risk(SAMPLE.risk)}, metrics="auc", bootstrap=20, seed=9)
    assert tm.io.load_json("a.json") == expected
    provenance = tm.io.load_provenance("a.json")
    assert provenance.command == f"timemetric {command}"
    assert provenance.inputs[0].sha256 == hashlib.sha256(Path("trial.csv").read_bytes()).hexdigest()
    assert provenance.options["--seed"] == "9"


def test_dropped_subjects_are_named_and_counted(run):
    trial = TRIAL.assign(time=TRIAL["time"].mask(TRIAL.index == 4))
    separate = pd.concat([TRIAL[["id", "risk"]][1:], pd.DataFrame({"id": ["new"], "risk": [0.5]})])
    separate.loc[5, "risk"] = None
    refused = run(f"{JOINED} --risk risk", trial, p=separate)
    assert (refused.code, refused.out) == (2, "")
    for named in (
        "p.csv ('007')",
        "trial.csv ('new')",
        "'time' in line 6",
        "line 6 of p.csv (id '101')",
    ):
        assert named in refused.err

    keep = ~TRIAL.index.isin([0, 4, 5])
    outcome = tm.Outcome(SAMPLE.time[keep], SAMPLE.status[keep])
    command = f"{JOINED} --risk risk --drop-missing"
    result = run(f"{command} --format csv", trial)
    assert_prints(result, library({"risk": tm.Risk(SAMPLE.risk[keep])}, outcome).to_frame())
    assert "3 of 60 subjects" in result.err
    assert "3 of 60 subjects" in run(command, trial).out
    assert (
        json.loads(run(f"{command} --format json", trial).out)["provenance"]["dropped_subjects"]
        == 3
    )


def test_doubts_become_notes(run):
    short = WIDE.iloc[:, :3].add_prefix("c").reset_index()
    assert "more than 10% past" in run(f"{JOINED} --incidence-curves c", p=short).out
    coded_as_in_r = TRIAL.assign(status=1 + (SAMPLE.status > 0))
    assert "No subject is censored" in run(f"{BASE} --risk risk", coded_as_in_r).out
    assert "undefined" in run(f"{START} --cause 1 --horizon 0 --risk risk").out


FLIPPED = (1 - WIDE).add_prefix("c").reset_index()
MANY_GROUPS = pd.concat([TRIAL] * 2).assign(g=range(120))
SLIPS = [
    ("evaluate none.csv --time t --status s --horizon 1 --risk r", {}, "none.csv: No such file"),
    ("evaluate trial.csv --horizon 4 --risk risk", {}, "--time is missing"),
    (BASE, {}, "a model is missing"),
    (f"{START} --risk risk", {}, "--horizon is missing"),
    (f"{START} --horizon 3,650 --risk risk", {}, "repeat the option"),
    (f"{START} --horizon 4 --risk risk", {}, "such as --cause 1"),
    (f"{START} --horizon 4 --risk risk --cause 5", {}, r"causes \[1, 2\], got 5"),
    (f"{START} --horizon 4 --risk risk --cause death", {}, "--cause must be a code"),
    (f"{BASE} --risk rsk", {}, "Did you mean 'risk'"),
    (f"{BASE} --risk mean", {}, "'mean' of trial.csv must hold probabilities.* in line 2"),
    (f"{BASE} --risk risk --score risk", {}, "'risk' twice"),
    (f"{BASE} --risk risk --horizon 2", {}, "a column for each horizon"),
    (f"{BASE} --risk risk --weights x", {}, "'x' of trial.csv must not be negative"),
    (f"{BASE} --risk risk --level 95", {}, "pass --level 0.95"),
    (f"{BASE} --risk risk --bootstrap 1", {}, "--bootstrap must be"),
    (f"{BASE} --risk risk --format xml", {}, "--format must be"),
    (f"{BASE} --risk risk --metric c", {}, "--metric must be"),
    (f"{BASE} --risk risk --reference no", {}, "--reference must name a model"),
    (f"{BASE} --risk risk --label alive", {}, "--label must be"),
    (f"{BASE} --risk risk --contrasts", {}, "needs --format csv"),
    (f"{BASE} --risk risk --adtte", {}, "takes no --time"),
    (f"{BASE} --risk risk --decimal x", {}, "--decimal must be"),
    (f"{BASE} --score x --metric brier_score", {}, "needs --incidence-curves, .* or --risk"),
    (f"{BASE} --risk risk --status end", {}, "in line 2. .*--label alive=0"),
    (f"{BASE} --risk risk --status end --label alive=0", {}, "Give a code for '(Death|Relapse)', "),
    (f"{BASE} --risk risk --status cnsr", {"trial": TRIAL.assign(CNSR=0)}, "0 is an event"),
    (f"{BASE} --risk risk --drop-missing", {"trial": TRIAL.assign(risk=None)}, "some subject must"),
    (f"{BASE} --risk risk --predictions p.csv", {}, "--predictions needs --id"),
    (f"{JOINED} --risk risk", {"p": pd.concat([TRIAL, TRIAL[:1]])}, r"'007' \(lines 2, 62\)"),
    (f"{JOINED} --risk risk", {"p": TRIAL[1:].replace("100", "0100")}, "'100' is not '0100'"),
    (f"{JOINED} --incidence-curves c", {"p": FLIPPED}, r"'c' must rise.*\(id .*--survival-curves"),
    (f"{JOINED} --incidence-curves c", {"p": FLIPPED.assign(c0_5=0)}, "got 'c0_5'"),
    (f"{JOINED} --incidence-curves d", {"p": FLIPPED}, "columns named 'd' and then a time"),
    (f"{JOINED} --incidence-curves cif", {"p": LONG}, "add --curve-time"),
    (f"{JOINED} --incidence-curves cif --curve-time day", {"p": LONG[1:]}, "at time 0.5.*'007'"),
    (
        f"{JOINED} --incidence-curves cif --curve-time day",
        {"p": pd.concat([LONG, LONG[:1]])},
        "'007' repeated at 0.5",
    ),
    (f"{JOINED} --risk risk", {"trial": TRIAL.replace("7", None), "p": TRIAL}, "no 'id' in line 3"),
    (f"{BASE} --risk risk --threshold 20", {}, "--threshold must be one risk .* 20% as 0.2"),
    (f"{BASE} --risk risk --threshold 0.2", {}, "Add --metric net_benefit"),
    (f"{BASE} --risk risk --metric sensitivity", {}, "such as --threshold 0.1 --threshold 0.2"),
    (f"{BASE} --risk risk --option ranking=time", {}, "--option must be a metric, a dot"),
    (f"{BASE} --risk risk --option auc.knots=3", {}, r"those of auc \(none\), got 'knots'"),
    (f"{BASE} --risk risk --option calibration.knots=3", {}, "Add --metric calibration"),
    (f"{BASE} --risk risk --option concordance.ranking=1", {}, "concordance.ranking must be"),
    (f"{BASE} --risk risk --metric complete --option calibration.knots=2", {}, "n.knots=3"),
    (f"{BASE} --risk risk --method harrell --option concordance.method=ipcw", {}, "must agree"),
    (f"{BASE} --risk risk --interpolation linear", {}, "--interpolation needs --incidence"),
    (f"{BASE} --risk risk --study A", {}, "--study needs --report"),
    (f"{BASE} --risk risk --validation good --report r.html", {}, "--validation must be"),
    (f"{BASE} --risk risk --by site", {"trial": TRIAL.replace("01", None)}, "no 'site' in lines 2"),
    (f"{BASE} --risk risk --by g", {"trial": MANY_GROUPS}, "--by must have at most 100 .* first"),
    (f"{BASE} --risk risk --report ./trial.csv", {}, "is an input"),
    (f"{JOINED} --risk risk --output p.csv", {"p": TRIAL}, "is an input"),
    (f"{BASE} --risk risk --output a --report ./a", {}, "two files"),
    (f"{BASE} --risk '\x1b[31m'", {}, r"named '\\x1b"),
]


@pytest.mark.parametrize(("command", "files", "message"), SLIPS, ids=[slip[2] for slip in SLIPS])
def test_a_slip_gets_one_line_on_stderr(run, command, files, message):
    result = run(command, **files)
    assert (result.code, result.out) == (2, "")
    assert re.fullmatch(f"error: .*{message}.*\n", result.err)


@pytest.mark.parametrize("passed", [True, False])
def test_validate_writes_its_report_and_exits_by_the_result(run, monkeypatch, passed):
    class Result:
        def __str__(self):
            return "the summary"

        def to_html(self):
            return "the page"

    Result.passed = passed
    monkeypatch.setitem(vars(tm), "validation", types.SimpleNamespace(validate=Result))
    result = run("validate --report v.html")
    assert (result.code, result.out) == (int(not passed), "the summary\n")
    assert Path("v.html").read_text() == "the page"


def python(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, env=os.environ | environment, check=False)


@pytest.mark.parametrize("command", ["evaluate --help", "evaluate trial.csv"])
def test_help_and_slips_load_no_heavy_library(command):
    imports = python("-X", "importtime", "-m", "timemetric", *command.split()).stderr.decode()
    assert " typer\n" in imports.replace("\r", "")
    assert not re.search(r" (pandas|scipy|matplotlib|jinja2)\b", imports)


def test_a_plain_evaluation_loads_no_heavy_library(run):
    command = f"{JOINED} --risk risk --where site=1 --strata end --cluster x --format csv"
    expected = run(command, p=TRIAL).out
    done = python("-X", "importtime", "-m", "timemetric", *command.split())
    assert done.stdout.decode().splitlines() == expected.splitlines()
    assert not re.search(r" (pandas|scipy|matplotlib|jinja2)\b", done.stderr.decode())


@pytest.mark.skipif(os.name != "posix", reason="Windows reports a closed pipe in another way")
@pytest.mark.parametrize("arguments", [f"{BASE} --risk risk", "--help"])
def test_a_closed_pipe_is_no_failure(run, arguments):
    run("--version")
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "timemetric", *arguments.split()]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("is_terminal", [True, False])
def test_long_work_shows_on_a_terminal_only(monkeypatch, is_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(_progress, "_PATIENCE_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    display, deadline = _progress.Display(), time.monotonic() + (10 if is_terminal else 0.1)
    with display.working("Checking"), display.counting("Reading [/a].csv", 4) as advance:
        while "25%" not in screen.getvalue() and time.monotonic() < deadline:
            advance(1)
            time.sleep(0.01)
    assert ("Reading [/a].csv: 25%" in screen.getvalue()) == is_terminal


def test_an_ascii_locale_can_name_and_show_accents(run):
    command = f"{BASE} --risk größe"
    expected = run(command, TRIAL.rename(columns={"risk": "größe"})).out
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert python("-m", "timemetric", *command.split(), **locale).stdout.decode() == expected


def test_the_commands_in_the_docs_and_the_help_run(run):
    """A line after a command in the docs is a line that it prints; `...` stands for others."""
    require("pyreadstat")
    page = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    blocks = "".join(re.findall(r"```console\n(.*?)```", page, re.DOTALL))
    from_help = re.findall(r"timemetric .*", _app._EVALUATE_EXAMPLES.replace("\\\n", ""))
    steps = blocks.replace("\\\n", "").split("$ ")[1:] + from_help
    assert len(steps) > len(from_help) > 0
    for step in steps:
        command, *shown = step.splitlines()
        program, _, arguments = command.partition(" ")
        if program == "python":
            runpy.run_path(str(ROOT / arguments))
        elif not arguments.startswith("validate"):
            result = run(arguments, None)
            assert result.code == (2 if "error: " in step else 0), result.err
            printed = (result.out + result.err).splitlines()
            assert [line for line in shown if line != "..." and line not in printed] == []
