import ast
import hashlib
import html
import re
from pathlib import Path

import pytest

import timemetric as tm
from timemetric import _core
from timemetric._cli import main
from timemetric.validation import _cases, _formulas, _pameasures, _qualification

BOOKS = {"worked": _cases.worked()["case"], "recorded": _cases.recorded()["case"]}
REQUIREMENTS = _cases.requirements()

# No R package that CI installs has this measure. Size and refusals have no counterpart in R.
WITHOUT_R = {"schemper_henderson_r2", 11, 12}
# The R package's own output defines this one.
WITHOUT_PAPER = {_pameasures.REQUIREMENT}

# The requirement of each scale in the core. Counts have no interval.
SCALES = {"Logit": 17, "Log": 18, "LogShortfall": 18, "Linear": 19, "Square": 20}
SCALES |= {"OneMinusSquares": 21, "Distance": 23, "SkewedDistance": 23}
INTERVALS = SCALES | {"squares apart": 22, "edge": 24, "percentiles": 25, "Student's t": 27}
# What a case must state, to be one of a design or of a step from file to report.
DESIGNS = {
    *("weights", "entry", "clusters", "subjects", "landmark", "strata", "folds", "by"),
    *(name for name, value in vars(tm.Censoring).items() if isinstance(value, classmethod)),
    *(name for name in tm.__all__ if name.endswith("_sample")),
    *("read_table", "--adtte", "--where", "--subjects", "--start", "--predictions"),
}


def subjects_of(case):
    """The measure and the designs that a case puts to the test."""
    named = [case.get("function"), *case.get("command", "").split()]
    named += [case.get("censoring", {}).get("model"), case.get("sample", {}).get("function")]
    return {*case, *named, case["requirement"]} if "error" not in case["expected"] else {12}


@pytest.mark.parametrize(("book", "lacking"), [("worked", WITHOUT_PAPER), ("recorded", WITHOUT_R)])
def test_every_measure_design_and_requirement_has_both_kinds_of_case(book, lacking):
    covered = set().union(*map(subjects_of, BOOKS[book]))
    covered |= {_pameasures.REQUIREMENT} if book == "recorded" else set()
    assert {*_core.MEASURES, "pseudo_r2_uncensored", *DESIGNS, *REQUIREMENTS} - covered == lacking


@pytest.mark.parametrize("book", BOOKS)
def test_every_kind_of_interval_has_both_kinds_of_case(book):
    source = (Path(__file__).parents[1] / "rust/core/src/measures/declaration.rs").read_text(
        "utf-8"
    )
    scales = re.search(r"pub enum Scale \{(.*?)\n\}", source, re.DOTALL)[1]
    assert set(re.findall(r"^    (\w+)", scales, re.MULTILINE)) == {*SCALES, "Exact"}
    with_limits = {
        case["requirement"]
        for case in BOOKS[book]
        if any(name.endswith("interval") for name in case["expected"])
    }
    assert set(INTERVALS.values()) <= with_limits


def test_cases_have_names_of_their_own():
    names = [case["id"] for cases in BOOKS.values() for case in cases]
    assert len(set(names)) == len(names)


@pytest.fixture(scope="module")
def result():
    return tm.validation.validate()


def test_every_requirement_is_traced_to_passing_checks(result):
    assert [check for check in result.checks if not check.passed] == []
    assert result.passed
    assert {check.requirement for check in result.checks} == set(range(1, 44))
    recorded = {check.case for check in result.checks if check.requirement == 13}
    assert len(recorded) + list(result.not_run.values()).count("comprisk") == 212


def test_the_page_has_every_case_the_workings_and_a_sign_off(result):
    page = html.unescape(result.to_html())
    assert hashlib.sha256(Path(_core.__file__).read_bytes()).hexdigest() in page
    assert "validation-ready" in page
    assert all(check.case in page for check in result.checks)
    shown = re.search(r"Worked case: landmark<.*?</section>", page, re.DOTALL)[0]
    text = " ".join(re.sub("<[^>]*>", " ", shown).split())
    assert "time 4 2 6 1 3 4 2 3 status 0 0 2 1 0 1 2 1 risk 0.25 0.5 0.5 0.75" in text
    assert "at_landmark(2.5) brier_score(outcome, Risk(risk), horizon=1.5, cause=1)" in text
    assert "(4 + 4/3·14) / (5·16) = 0.283333333333333" in text
    assert "S6,OS,5,0,27FEB2020,2020-03-02" in page
    assert re.search(r"Sign-off.*Signature.*Approved by", page.rpartition("<h2")[2], re.DOTALL)


@pytest.mark.parametrize(
    ("case", "right", "wrong"),
    [
        ("event-weights", "'16/5'", "'17/5'"),
        ("log-interval", "exp(z/2)", "exp(z/3)"),
        ("r-entry-risk", "'observed': 0.", "'observed': 1."),
        ("population", "'S1, S3, S5'", "'S1, S3'"),
        ("pa_survival_eval_cr-continuous-1", "0.2577,", "0.2578,"),
    ],
)
def test_a_corrupted_expected_value_fails_the_command(
    tmp_path, monkeypatch, capsys, case, right, wrong
):
    def run(old, new):
        """The command, on this case alone."""
        for module, name, book in books:
            key = "cases" if "cases" in book else "case"
            own = [each for each in book[key] if each["id"] == case]
            changed = ast.literal_eval(repr(own).replace(old, new, 1))
            monkeypatch.setattr(module, name, (book | {key: changed}).copy)
            for each in own:
                number = each.get("requirement", _pameasures.REQUIREMENT)
                monkeypatch.setattr(_cases, "requirements", {number: REQUIREMENTS[number]}.copy)
        with pytest.raises(SystemExit) as stop:
            main(["validate", "--report", str(tmp_path / "out.html")])
        return stop.value.code, capsys.readouterr().out, (tmp_path / "out.html").read_text("utf-8")

    loaders = [(_cases, "worked"), (_cases, "recorded"), (_pameasures, "recorded")]
    books = [(module, name, getattr(module, name)()) for module, name in loaders]
    assert run(right, right)[0] == 0
    code, out, page = run(right, wrong)
    assert (code, out.count("Missed: ")) == (1, 1)
    assert f"Missed: {case}" in out
    assert "FAILED" in page


def test_a_case_whose_library_is_absent_is_listed_as_not_run(monkeypatch):
    book = {"data": {}, "case": [case for case in BOOKS["worked"] if case["requirement"] == 38]}
    monkeypatch.setattr(_cases, "worked", book.copy)
    monkeypatch.setattr(_cases, "recorded", {"data": {}, "case": []}.copy)
    monkeypatch.setattr(_pameasures, "recorded", (_pameasures.recorded() | {"cases": []}).copy)
    monkeypatch.setattr(_qualification, "find_spec", lambda name: None)
    found = tm.validation.validate()
    assert found.not_run["read-table-xpt"] == "files"
    assert "Not run: 5 cases for the uninstalled extra files." in str(found)
    assert not found.passed


def test_a_formula_is_only_arithmetic():
    assert _formulas.value("-2**2 + sqrt(x) * Phi(0)", {"x": 16}) == -2
    for text in ("InputError", "open(1)", "x.real", "S1, S2", "007, 7"):
        assert _formulas.value(text, {"x": 1}) == text
