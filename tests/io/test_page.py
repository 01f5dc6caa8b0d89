"""The HTML report: what it says, for every design; its methods text; and the demo."""

import base64
import dataclasses
import html
import json
import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import timemetric as tm
from tests import samples
from timemetric import InputError, io
from timemetric._metrics import METRICS
from timemetric._report import tables
from timemetric.io._writing import explanations, figures

pytestmark = pytest.mark.filterwarnings("ignore::timemetric.UndefinedMetricWarning")

VERSION_1 = Path(__file__).with_name("data") / "report-version-1.json"
SIZE = 240
SAMPLE, ONE_CAUSE = samples.draw(0, SIZE), samples.draw(1, SIZE, causes=1)
OUTCOME = tm.Outcome(SAMPLE.time, SAMPLE.status)
RISK, SCORE = tm.Risk(SAMPLE.risk), tm.RiskScore(SAMPLE.x)
AT = {"horizon": 4, "cause": 1}
ROWS = np.arange(SIZE)
FACTS = {
    "study": "Trial <b>7</b>",
    "endpoint": "Relapse",
    "population": "All treated",
    "time_unit": "years",
    "validation": "external",
}


class Page:
    def __init__(self, path):
        self.source = Path(path).read_text("utf-8")

    def part(self, name):
        """The text of the element with that id; cells end in a bar."""
        found = re.search(rf'<(\w+) id="{name}".*?</\1>', self.source, re.DOTALL)
        text = re.sub(r"<[^>]*>", "", re.sub(r"</t[dh]>|</d[td]>", "|", found[0] if found else ""))
        return " ".join(html.unescape(text).split())

    def images(self):
        sources = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', self.source)
        return [" ".join(ElementTree.fromstring(base64.b64decode(s)).itertext()) for s in sources]


@pytest.fixture
def axes(monkeypatch):
    """Panels are drawn but not rendered, which would take most of the time. These are theirs."""
    drawn = []

    def image(panels, *_):
        for panel in panels:
            panel(ax=(ax := Figure().add_subplot()))
            drawn.append(ax)
        return "data:,"

    monkeypatch.setattr(figures, "image", image)
    return drawn


@pytest.fixture
def save(tmp_path, axes):
    def page(report, **options):
        io.save_html(report, tmp_path / "page.html", **options)
        return Page(tmp_path / "page.html")

    return page


@pytest.fixture(scope="module")
def report():
    return tm.evaluate(OUTCOME, {"cox": RISK}, **AT)


def test_the_summary_comes_first_with_the_facts_figures_and_warnings(save):
    by = np.where(ROWS < 3, "tiny", "rest")
    report = tm.evaluate(OUTCOME, {"cox": RISK}, **AT, metrics="complete", thresholds=0.2, by=by)
    page = save(report, **FACTS)
    assert re.findall(r'<section id="(\w+)"', page.source)[:2] == ["summary", "cohort"]
    summary, slope = page.part("summary"), tm.calibration_slope(OUTCOME, RISK, **AT, se=True)
    assert "Study|Trial <b>7</b>| Population|All treated| Endpoint|Relapse|" in summary
    assert "Time unit|years| Validation|External, as declared" in summary
    assert f"horizon, 4 years: an observed risk of {OUTCOME.incidence(**AT):.1%}" in summary
    shown = "{:.3f} ({:.3f}, {:.3f})".format(slope.value, *slope.interval)
    assert f"Calibration slope (least squares; best at 1)|-|{shown}|" in summary
    assert "Specificity" not in summary
    assert "Specificity at 20%" in page.part("results")
    assert "In the group 'tiny' every metric is undefined" in page.part("warnings")
    assert "tiny|3|-|-|" in page.part("subgroups")
    assert "Not declared" not in page.source
    assert "<b>" not in page.source


def test_what_is_not_declared_is_said(save, report):
    page = save(report)
    assert page.part("summary").count("Not declared.") == 5
    assert "made without the subjects' data" in page.part("results")


def test_the_follow_up_by_hand(save):
    outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 0, 0])
    report = tm.evaluate(outcome, tm.RiskScore([3, 1, 2, 2, 0]), horizon=3, metrics="auc")
    cohort = save(report, time_unit="days", cause_names={1: "death"}).part("cohort")
    # The risk is 1 − 4/5 · 2/3. Being followed falls to 3/4 at 2, and to 3/8 at 4.
    assert "3 days|2|1|3|46.7%|1.33|" in cohort
    assert "by reverse Kaplan–Meier, is 4 days." in cohort
    assert "Event of interest: death (status 1)|2|40.0%|" in cohort


def test_declared_facts_travel_in_json(save, report, tmp_path):
    path = tmp_path / "report.json"
    io.save_json(report, path, provenance=io.Provenance.collect(options=FACTS))
    again = save(io.load_json(path), provenance=io.load_provenance(path))
    assert again.part("summary") == save(report, **FACTS).part("summary")
    other = io.Provenance.collect(options={"validation": "10-fold", "--time-unit": "days"})
    page = save(report, provenance=other)
    assert "Time unit|days| Validation|Not declared." in page.part("summary")
    assert "validation|10-fold|" in page.part("provenance")


def test_the_flow_is_a_table_and_no_warning(save, report):
    note = "Rows from the file to the analysis: 1,250 in a.csv; 240 with X = 1 (1,010 left out)."
    sizes = "The strata of site, with their subjects: 'a' (100), 'b' (140)."
    noted = dataclasses.replace(report, notes=(note, sizes))
    page = save(noted, flow=[("in a.csv", 1250, 0), ("with X = 1", 240, 1010)])
    assert page.part("flow").endswith("in a.csv|1,250|| with X = 1|240|1,010|")
    assert (page.part("warnings"), page.part("data")) == ("", sizes)
    assert note in save(noted).part("cohort")


def test_notes_are_in_words_and_names_stay_as_they_are(save, report):
    notes = [
        f"{name} is left out for 'mean_auc --risk': it needs --survival-curves or --risk."
        for name in ("brier_score", "calibration")
    ]
    notes.append("No one is censored. If 1 means censored, pass --label 1=0 --label 2=2.")
    page = save(dataclasses.replace(report, notes=tuple(notes)))
    assert page.part("notes") == (
        "Each of Brier score, Calibration ICI is left out for 'mean_auc --risk': it needs survival "
        "curves or risks."
    )
    assert page.part("warnings") == "Warnings No one is censored."


def test_a_page_of_risks_explains_itself(save, report):
    software = {"survival": "2.0.0"}
    page = save(report, provenance=dataclasses.replace(io.Provenance.collect(), software=software))
    readings = page.part("readings")
    assert readings.startswith("The metrics Point pseudo R²|The share of the variation in who")
    assert "L² = Σw(y − m̂)² / Σw(y − m)²" in readings
    assert "survival (for Python, not R's)|2.0.0|" in page.part("provenance")
    cited = {int(k) for run in re.findall(r"\[([\d, ]+)\]", readings) for k in run.split(",")}
    assert cited == set(range(1, len(explanations.references(report)) + 1))
    assert "Wolbers and others (2014)" in page.part("references")


def test_the_table_and_the_plot_each_name_their_smoother(save, axes):
    report = tm.evaluate(OUTCOME, {"cox": RISK}, **AT, metrics="calibration")
    results = save(report, outcome=OUTCOME, predictions={"cox": RISK}).part("results")
    assert "Calibration ICI (neighbours; lower is better)" in results
    assert "the regression smoother's (4 knots)" in results
    assert "The table's ICI is from the neighbours smoother" in results
    fit = tm.calibration(OUTCOME, RISK, **AT, smoother="regression")
    assert axes[1].get_title() == f"cox\nICI {fit.ici:.3f}"


def test_plots_are_of_the_last_horizon_and_its_column(save, axes):
    risks = SAMPLE.curves.risk(horizon=[4, 2])
    report = tm.evaluate(OUTCOME, risks, horizon=[4, 2], cause=1, metrics="auc")
    save(report, outcome=OUTCOME, predictions=risks, time_unit="years")
    _, over, calibration, roc, *_ = axes
    assert (over.get_xlabel(), calibration.get_xlabel()) == (
        "Horizon (years)",
        "Predicted risk by 4 years",
    )
    assert calibration.lines[0].get_xdata() == approx(np.sort(SAMPLE.risk))
    assert (
        roc.get_legend()
        .get_texts()[0]
        .get_text()
        .endswith(f"{tm.auc(OUTCOME, RISK, **AT).value:.3f}")
    )


def test_a_cross_validated_report_is_internal_and_brings_its_own_subjects(save):
    class WithSubjects(tm.Report):
        outcome, predictions = OUTCOME, {"cox": RISK}

    plain = tm.evaluate(OUTCOME, {"cox": RISK}, **AT, metrics="auc", folds=ROWS % 3)
    page = save(WithSubjects(**vars(plain)))
    assert "Validation|Internal: cross-validated in 3 folds." in page.part("summary")
    assert "They pool the folds" in page.part("results")
    assert "Validation|External" in save(plain, validation="external").part("summary")


def with_design(**design):
    return tm.Outcome(SAMPLE.time, SAMPLE.status, **design), RISK


def start_stop():
    time, status = ONE_CAUSE.time, ONE_CAUSE.status
    rows = {"entry": np.r_[0 * time, time / 2], "subjects": np.r_[ROWS, ROWS]}
    outcome = tm.Outcome(np.r_[time / 2, time], np.r_[0 * status, status], **rows)
    return outcome, tm.RiskScore(np.r_[ONE_CAUSE.x, ONE_CAUSE.x])


def case_cohort():
    outcome, rows = tm.case_cohort_sample(OUTCOME, ROWS % 2 == 0, cause=1)
    return outcome, tm.Risk(SAMPLE.risk[rows])


ENTRY = SAMPLE.time * (ROWS % 3) / 4
# The subjects, options of evaluate, the number of panels, and what the page must say.
DESIGNS = {
    "entry": (lambda: with_design(entry=ENTRY), {}, 5, "Delayed entry|"),
    "clusters": (lambda: with_design(clusters=ROWS % 12), {}, 5, "The 12 clusters are"),
    "cox": (lambda: with_design(censoring=tm.Censoring.cox(SAMPLE.x)), {}, 5, "model: Cox model"),
    "no errors": (
        lambda: with_design(censoring=tm.Censoring.from_cohort(OUTCOME)),
        {},
        5,
        "This report has no intervals.",
    ),
    "two phases": (case_cohort, {}, 5, "Two-phase sample|"),
    "start-stop": (start_stop, {"metrics": "concordance"}, 1, "Start-stop rows have no curves"),
    "groups": (with_design, {"by": ROWS % 2}, 6, "No difference between groups is tested"),
    "100 groups": (with_design, {"by": ROWS % 100}, 5, "too many groups for a forest plot"),
    "bootstrap": (with_design, {"bootstrap": 20}, 5, "the bootstrap's percentile interval"),
    "repeated horizon": (lambda: (OUTCOME, SAMPLE.curves), {"horizon": [4, 4]}, 5, "Horizon 4:"),
    "scores": (lambda: (OUTCOME, SCORE), {}, 2, "none could be read for 'model'"),
    "no case": (with_design, {"horizon": 0}, 5, "AUC is undefined at horizon 0"),
    "one risk": (lambda: (OUTCOME, tm.Risk(np.zeros(SIZE))), {}, 5, "AUC|0.500|0.500"),
    "no horizon": (
        lambda: (OUTCOME, SCORE),
        {"horizon": math.inf, "metrics": "concordance"},
        1,
        "a horizon past the follow-up",
    ),
    "nine models": (
        lambda: (OUTCOME, dict.fromkeys("abcdefghi", SCORE)),
        {},
        1,
        "drawn for up to 7; here are 9",
    ),
}


@pytest.mark.parametrize(("subjects", "options", "panels", "says"), DESIGNS.values(), ids=DESIGNS)
def test_every_design_has_a_page(save, axes, subjects, options, panels, says):
    outcome, predictions = subjects()
    report = tm.evaluate(outcome, predictions, **AT | {"metrics": "auc"} | options)
    page = save(report, outcome=outcome, predictions=predictions)
    text = " ".join(map(page.part, re.findall(r'<section id="(\w+)"', page.source)))
    assert says in text
    assert len(axes) == panels
    assert not re.search(r"\b(nan|None)\b", text)


def test_a_report_of_the_first_format_has_a_page(save):
    page = save(io.load_json(VERSION_1), provenance=io.load_provenance(VERSION_1))
    assert "observed risk were not recorded" in page.part("cohort")
    assert "Concordance (Harrell's)|0.500|0.929" in page.part("summary")


def test_the_page_of_a_large_sample_is_small(tmp_path):
    large = samples.draw(0, 50_000)
    report = tm.evaluate(large.outcome, large.curves, **AT)
    io.save_html(
        report, path := tmp_path / "a.html", outcome=large.outcome, predictions=large.curves
    )
    assert len(Page(path).images()) == 5
    assert path.stat().st_size < 600_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"validation": "temporal"}, "validation must be .*'external'"),
        ({"time_unit": 365}, "time_unit must be text"),
        ({"study": " "}, "study must be text"),
        ({"flow": [("in the file", 3)]}, r"flow must be a sequence of \(description"),
        ({"flow": [("in the file", -1, 0)]}, "flow's rows must be"),
        ({"outcome": OUTCOME}, "must be given together"),
        ({"outcome": ONE_CAUSE.outcome, "predictions": RISK}, "the one that the report was made"),
    ],
)
def test_bad_input(save, report, options, message):
    with pytest.raises(InputError, match=message):
        save(report, **options)


@pytest.mark.parametrize(
    ("sample", "metric", "options", "variant"),
    [
        (ONE_CAUSE, "concordance", {}, "Uno's"),
        (SAMPLE, "concordance", {}, "Wolbers'"),
        (SAMPLE, "concordance", {"method": "harrell"}, "Harrell's"),
        (ONE_CAUSE, "concordance", {"method": "harrell", "ranking": "time"}, "Antolini's"),
        (ONE_CAUSE, "concordance", {"ranking": "risk"}, "Uno's, by risk"),
        (ONE_CAUSE, "calibration", {}, "spline"),
        (ONE_CAUSE, "calibration", {"smoother": "regression"}, "regression"),
        (ONE_CAUSE, "calibration_slope", {"method": "cox"}, "Cox"),
        (SAMPLE, "pseudo_r2", {"weighting": "event"}, "event weights"),
        (SAMPLE, "integrated_brier_score", {"start": 1}, "exact, from 1"),
    ],
)
def test_each_variant_is_named_in_text_and_json(tmp_path, sample, metric, options, variant):
    report = tm.evaluate(
        sample.outcome, sample.curves, **AT, metrics=metric, options={metric: options}
    )
    label = METRICS[metric].label
    assert f"{label} ({variant}" in str(report)
    io.save_json(report, path := tmp_path / "a.json")
    assert json.loads(path.read_text())["methods"][label].startswith(f"Variant: {variant}. ")


def test_each_interval_is_symmetric_on_the_scale_that_its_method_names():
    scales = {
        "linear": lambda x: x,
        "log": math.log,
        "logit": lambda x: math.log(x / (1 - x)),
        "log(1 − value)": lambda x: math.log(1 - x),
    }
    options = {"horizon": [2, 4], "metrics": list(METRICS), "thresholds": 0.4, "null_model": False}
    report = tm.evaluate(ONE_CAUSE.outcome, ONE_CAUSE.curves, **options)
    rows = report.to_frame().query("horizon == 4").set_index("metric")
    checked = 0
    for name in METRICS:
        text, interval, *_ = tables.method(report, name)
        assert text.endswith("."), name
        limits = rows.loc[name, ["lower", "value", "upper"]]
        if not (interval.endswith(".") or limits.isna().any()):
            # That R² lies between −1 and 1.
            low, value, high = map(
                scales[interval], (limits + 1) / 2 if name == "stare_r2" else limits
            )
            assert value - low == approx(high - value), name
            checked += 1
    assert checked >= 15


def test_a_complete_report_reads_in_a_terminal():
    models = {"cox": SAMPLE.curves, "halved": tm.Risk(SAMPLE.risk / 2)}
    by = pd.Series(np.where(ROWS % 2, "f", "m"), name="sex")
    options = {"metrics": "complete", "thresholds": np.arange(5, 26) / 100, "by": by}
    report = tm.evaluate(OUTCOME, models, **AT, **options)
    text = str(report)
    assert max(map(len, text.splitlines())) <= 100
    assert re.search(r"null model +cox +halved\nConcordance", text)
    assert re.findall(r"^Sensitivity at (\d+)%", text, re.MULTILINE)[:5] == [
        "5",
        "10",
        "15",
        "20",
        "25",
    ]
    assert "16 more thresholds are in .to_frame()." in text
    assert re.search(r"Observed / expected \(best at 1\) +halved - cox +\+.* further\n", text)
    auc = report.to_frame().query("metric == 'auc' and model == 'cox' and group == 'm'")["value"]
    assert re.search(rf"By sex at horizon 4\n(.*\n)+AUC\n  f .*\n  m +{auc.item():.3f} ", text)


def test_the_figures_of_a_rare_event_keep_their_digits():
    assert tables.with_interval(4.2e-4, 3e-4, 6e-4) == "0.00042 (0.00030, 0.00060)"
    assert tables.with_interval(1e-17, math.nan, math.nan) == "0.000"


def test_the_demo_shows_it_all_on_one_screen(cli):
    Path("timemetric-demo.html").write_text("mine")
    result = cli("demo")
    assert (result.code, result.err) == (0, "")
    assert len(result.out.splitlines()) <= 40
    assert re.search(r"age only +full\n(.*\n){2}Pseudo R² +0.000 +0.061 \(.* 0.541 \(", result.out)
    assert result.out.endswith(f"{Path.cwd() / 'timemetric-demo-2.html'}\n")
    page = Page("timemetric-demo-2.html")
    assert "Not declared" not in page.source
    assert "with an even id|156|156|" in page.part("flow")
    shows = [
        "At risk",
        "Observed risk",
        "event-free",
        "treat all",
        "Time (days)",
        "placebo (n = 69)",
    ]
    for image, text in zip(page.images(), shows, strict=True):
        assert text in image


def test_the_demo_replaces_only_its_own_report(cli, monkeypatch):
    monkeypatch.setattr(figures, "image", lambda *_: "")
    assert cli("demo").out == cli("demo").out
    assert [path.name for path in Path().iterdir()] == ["timemetric-demo.html"]
    Path("mine.html").write_text("mine")
    assert cli("demo --report mine.html").code == 2
    assert Path("mine.html").read_text() == "mine"
