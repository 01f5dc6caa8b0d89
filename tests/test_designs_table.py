"""The table in docs/designs.md, against each measure's declaration and against real calls."""

import re
from pathlib import Path

import numpy as np
import pytest

import timemetric as tm
from tests import designs, samples
from tests.catalogue import needs
from timemetric._metrics.metric import DECLARED

PAGE = (Path(__file__).parents[1] / "docs" / "designs.md").read_text("utf-8")
HEADER, _, *ROWS = (
    [cell.strip() for cell in line.strip("|").split("|")]
    for line in re.search(r"^\| measure \|.*?\n\n", PAGE, re.DOTALL | re.MULTILINE)[0].split("\n")[
        :-2
    ]
)
# For each call as the page writes it, its cell in each column.
TABLE = {
    call: dict(zip(HEADER[1:], cells, strict=True))
    for calls, *cells in ROWS
    for call in re.findall("`(.*?)`", calls)
}
ONE, TWO = (samples.draw(0, 300, causes=causes) for causes in (1, 2))
_, START_STOP_ROWS, START_STOP = designs.start_stop(ONE)
TWO_PHASE, SAMPLED = tm.case_cohort_sample(tm.Outcome(ONE.time, ONE.status), np.arange(300) % 2)
STUDIES = {
    "competing risks": (TWO.outcome, TWO),
    "delayed entry": (designs.DESIGNS["entry"](ONE).outcome, ONE),
    "start-stop rows": (START_STOP.outcome, START_STOP_ROWS),
    "censoring model": (TWO_PHASE, ONE.rows(SAMPLED)),
}


def parsed(call):
    name, option, value = re.fullmatch(r"(\w+)(?:\((\w+)=(.*)\))?", call).groups()
    own = {option: int(value) if value.isdigit() else value.strip('"')} if option else {}
    return name, own | needs(name)


def run(call, outcome, sample, **others):
    name, options = parsed(call)
    horizon = [1, 1.5, 2] if call == "integrated_brier_score" else 2
    return getattr(tm, name)(outcome, sample.curves, horizon=horizon, cause=1, **options, **others)


def value(*arguments):
    result = run(*arguments)
    found = result.auc if isinstance(result, tm.RocCurve) else result.value
    assert np.isfinite(found).all()
    return np.sum(found)


def test_it_has_every_measure_and_every_option_that_changes_the_designs():
    assert {parsed(call)[0] for call in TABLE} == set(DECLARED)
    listed = [parsed(call) for call in TABLE]
    for name, options in designs.MEASURES.values():
        own = [DECLARED[name].measure(given).designs for each, given in listed if each == name]
        assert DECLARED[name].measure(options).designs in own


@pytest.mark.parametrize("call", TABLE)
def test_it_says_what_the_measures_declare(call):
    name, options = parsed(call)
    declared = DECLARED[name].measure(options).designs
    for column, cell in TABLE[call].items():
        design = re.sub("[ -]", "_", column.removesuffix(" rows"))
        assert cell == "-" or (design in declared) == (cell == "yes"), column


@pytest.mark.parametrize("column", STUDIES)
@pytest.mark.parametrize("call", TABLE)
def test_a_design_gives_a_number_or_is_refused_by_name(call, column):
    if TABLE[call][column] in ("yes", "not used"):
        value(call, *STUDIES[column])
    else:
        assert TABLE[call][column] == "no"
        words = {"competing risks": "one kind of event"}.get(column, column)
        with pytest.raises(tm.InputError, match=words) as refusal:
            run(call, *STUDIES[column])
        assert parsed(call)[0] in str(refusal.value)


@pytest.mark.parametrize("model", ["2-strata", "cox", "training", "cohort"])
@pytest.mark.parametrize("call", [c for c in TABLE if TABLE[c]["censoring model"] != "no"])
def test_a_censoring_model_is_used_or_not(call, model):
    # With one kind of event, a G that everyone shares cancels from the specificity.
    sample = TWO if call == "specificity" else ONE
    outcomes = (designs.DESIGNS[model](sample).outcome, sample.outcome)
    own, plain = (value(call, outcome, sample) for outcome in outcomes)
    assert TABLE[call]["censoring model"] == ("not used" if abs(own - plain) < 1e-12 else "yes")


@pytest.mark.parametrize("call", TABLE)
def test_errors_with_weights_clusters_and_two_phases(call):
    clustered = tm.Outcome(
        ONE.time, ONE.status, 1 + np.arange(300) % 3, clusters=np.arange(300) // 5
    )
    two_phases = [STUDIES["censoring model"]] * (TABLE[call]["censoring model"] != "no")
    for study in [(clustered, ONE), *two_phases]:
        value(call, *study)
        cell = TABLE[call]["analytic errors"]
        if cell == "yes":
            assert np.max(run(call, *study, se=True).se) > 0
        elif cell == "no":
            with pytest.raises(tm.InputError, match=f"se must be False for {parsed(call)[0]}"):
                run(call, *study, se=True)
        assert cell == "-" or np.max(run(call, *study, bootstrap=3).se) > 0


def test_the_combinations_that_are_refused():
    data, entry, halves = (ONE.time, ONE.status), designs.entries(ONE), np.arange(300) % 2
    with pytest.raises(tm.InputError, match="censoring must be left out with entry"):
        tm.Outcome(*data, entry=entry, censoring=tm.Censoring.cox(ONE.x))
    _, rows, competing = designs.start_stop(TWO)
    with pytest.raises(tm.InputError, match=r"one kind of event for .* start-stop rows"):
        run("concordance", competing.outcome, rows)
    cohort = tm.Censoring.from_cohort(tm.Outcome(*data), rows=np.arange(300))
    with pytest.raises(tm.InputError, match=r"clusters must be left out with .* cohort"):
        tm.Outcome(*data, clusters=halves, censoring=cohort)
    given = {"weights": ONE.a, "entry": entry, "clusters": halves, "censoring": cohort}
    for name, values in given.items():
        outcome = tm.Outcome(*data, **{name: values})
        with pytest.raises(tm.InputError, match=f"cohort must have no .*{name}"):
            tm.case_cohort_sample(outcome, halves)
        if name in ("entry", "censoring"):
            with pytest.raises(tm.InputError, match="concordance within strata"):
                run("concordance", outcome, ONE, strata=halves)
            assert run('concordance(method="harrell")', outcome, ONE, strata=halves).value > 0.5
