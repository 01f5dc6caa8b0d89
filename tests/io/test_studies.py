"""One small trial, saved as studies really are, gives its true result or a message."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.optional import require
from timemetric._cli import _request, _study

for library in ("pyreadstat", "python_calamine", "rdata"):
    require(library)

DATA = Path(__file__).with_name("data")
A, P = "--adtte --score SCORE", "--time time --status status --score score"
AS_PLAIN = "--time AVAL --status CNSR --label 0=1 --label 1=0 --score SCORE"
ADTTE = pd.read_csv(DATA / "studies" / "ok.csv")
PLAIN = pd.read_csv(DATA / "studies" / "strata_case.csv")
# S9 failed the screening, and has no outcome.
ADSL = pd.DataFrame(
    {
        "USUBJID": [f"S{number}" for number in range(9, 0, -1)],
        "ITTFL": [*"NNN", *"Y" * 6],
        "BASE": [None, *ADTTE["SCORE"][::-1]],
        "ARM": ["", *"AB" * 4],
    }
)
# Of the 20 pairs that can be compared by day 800, 17 are in order; of S1 to S6, 9 of 12.
ALL, ITT = (8, 17 / 20), (6, 9 / 12)


@pytest.fixture
def run(cli, tmp_path):
    def run(arguments, **frames):
        for name, frame in frames.items():
            frame.to_csv(f"{name}.csv", index=False)
        for word in arguments.split():
            for source in (DATA / word, DATA / "studies" / word):
                if source.is_file():
                    shutil.copy(source, tmp_path)
        options = "--horizon 800 --method harrell --metric concordance --no-null-model"
        result = cli(f"evaluate {options} --format json {arguments}")
        if result.out.startswith("{"):
            report = json.loads(result.out)
            result.found = report["cohort"]["subjects"], report["estimates"][0]["value"]
            result.notes, result.report = "\n".join(report["notes"]), report
        return result

    return run


@pytest.fixture
def studies(monkeypatch):
    """What each command has loaded."""
    found, load = [], _study.load
    monkeypatch.setattr(_study, "load", lambda *given: found.append(load(*given)) or found[-1])
    return found


@pytest.mark.parametrize(
    ("arguments", "expected", "note"),
    [
        *(
            (f"{name} {A}", ALL, "")
            for name in ("ok.xpt", "sjis.xpt", "odd_date.xpt", "adtte.json")
        ),
        *((f"{name} {P}", ALL, "") for name in ("old.dta", "new.dta", "z.zsav", "trial.rds")),
        (f"workspace.rda {P}", ALL, ""),
        (f"pooled_params.csv {AS_PLAIN} --paramcd OS", ALL, "8 with PARAMCD = OS (8 left out)"),
        (f"pooled_params.csv {A} --where paramcd=os", ALL, "16 in pooled_params.csv; 8 with"),
        (f"os_cnsr.csv {AS_PLAIN} --status OS_CNSR", ALL, ""),
        (f"thousands.csv {P} --decimal ,", ALL, ""),
        (f"ditto.tsv {P} --quoting none", ALL, ""),
        (f"flags.csv {A}", ALL, "ITTFL in 2, ANL01FL in 2 of 8"),
        (f"flags.csv {A} --where ITTFL=Y", ITT, "8 in flags.csv; 6 with ITTFL = Y (2 left out)"),
        (f"flags.csv {A} --where ANL01FL=Y --where ANL01FL=", ALL, "ANL01FL = Y or empty"),
        (f"two_assessors.csv {A} --where PARQUAL=CENTRAL", ALL, "ANL01FL in 8 of 8"),
        (f"filtered.xlsx {P}", ALL, "2 rows hidden by a filter or by hand (rows 8, 9)"),
        (f"duration.parquet {P}", ALL, "durations, which were read as days"),
        (f"trial.rds {P} --time span", ALL, "durations, which were read as days"),
        (f"trial.rds {P} --status vital --label alive=0 --label Dead=1", ALL, ""),
        ("two_dates.csv --start start --end end --status status --score score", ALL, "in days"),
        (f"not_available.tsv {P} --drop-missing", (7, 13 / 16), "'[Not Available]' was read as"),
        (f"stata_missing.csv {P} --drop-missing", (7, 13 / 16), "'.a' was read as missing"),
        (f"ok.xpt {A} --missing 1300 --drop-missing", (7, 13 / 16), "'1300' was read as missing"),
        (f"region_na.xpt {A} --strata REGION", (8, 8 / 9), "'EU' (4), 'NA' (4)"),
        (f"strata_case.csv {P} --strata site", (8, 1), "strata of site: 'Leeds' and 'leeds'"),
    ],
)
def test_the_true_result(run, arguments, expected, note):
    result = run(arguments)
    assert result.code == 0, result.err
    assert result.found == pytest.approx(expected, rel=1e-15)
    assert note in result.notes


def test_a_clean_file_needs_no_note_on_its_reading(run):
    assert all(note.startswith("Few ") for note in run(f"ok.csv {A}").report["notes"])


def unit(*units, name="AVALU"):
    return {"t": ADTTE.assign(**{name: [*units] * (8 // len(units))})}


JOINED = f"ok.csv {A} --subjects adsl.csv"
REFUSALS = [
    (f"pooled_params.csv {AS_PLAIN}", {}, "--paramcd must choose one .* 'OS', 'PFS'"),
    (f"t.csv {AS_PLAIN}", {"t": ADTTE.drop(columns="PARAMCD").assign(PARAM=[*"ab"] * 4)}, "PARAM="),
    (f"two_assessors.csv {A}", {}, r"differ in PARQUAL \('INVESTIGATOR', 'CENTRAL'\).*--where"),
    (f"two_assessors.csv {AS_PLAIN}", {}, "'USUBJID' .* repeated ids: 'S1'"),
    *(
        (f"t.csv {P} --status {name}", {"t": PLAIN.rename(columns={"status": name})}, "0=1 --label")
        for name in ("OS_CNSR", "cnsr1", "PFSCNSR", "is_censored", "Censor")
    ),
    (f"trial.rds {P} --status vital", {}, "labelled '1 = Alive', '2 = Dead'.*--label 1=0"),
    (f"mixed_units.csv {A}", {}, "'AVALU' .* one unit .* 'MONTHS' in line 6"),
    (f"mixed_units.csv {AS_PLAIN}", {}, "'AVALU' .* one unit"),
    (f"t.csv {A}", unit("mg/dL"), "'AVALU' .* a unit of time .* 'mg/dL'"),
    (f"t.csv {A}", unit("weeks", "years", name="unit"), "'unit' .* one unit"),
    (f"thousands.csv {P}", {}, "'1.100' in line 8. It could be 1.1 or 1100.*--decimal"),
    (f"thousands.csv {P} --score icd9", {}, "It could be 1.1 or 1100"),
    (f"ditto.tsv {P}", {}, "quote in line 3 that is closed in line 6.*--quoting none"),
    (f"t.csv {P} --strata site", {"t": PLAIN.replace("York", "NA")}, "NA in 'site' .* a name"),
    (f"not_available.tsv {P}", {}, "no 'time' in line 9"),
    (f"t.csv {P}", {"t": PLAIN.replace({"time": {900: "lost"}})}, "pass --missing lost"),
    (f"two_dates.csv {P} --time end", {}, "--start and --end"),
    (f"two_dates.csv {P} --start start --end end", {}, "take no --time"),
    (f"ok.csv {A} --plus-one", {}, "--plus-one needs --start"),
    (f"flags.csv {A} --where ITTFL=Yes", {}, "got 'Yes'. Its values are 'Y', 'N'"),
    (f"flags.csv {A} --where ITTFL!=N", {}, "--where must be a column, = and a value"),
    (f"flags.csv {A} --where ITTFL=N --where ANL01FL=Y", {}, "2 with ITTFL = N .*; 0 with"),
    (f"{JOINED} --where ITFL=Y", {"adsl": ADSL}, "ok.csv or adsl.csv .* Did you mean 'ITTFL'"),
    (JOINED, {"adsl": ADSL[:-1]}, r"got none for line 2 \(id 'S1'\).*--drop-missing"),
    (JOINED, {"adsl": pd.concat([ADSL, ADSL[:1]])}, "repeated ids: 'S9'"),
    (JOINED, {"adsl": ADSL.assign(SCORE=1)}, "'8' in line 2 and '1' in line 10.*subjects.SCORE"),
    (f"{JOINED} --strata ARM", {"adsl": ADSL.replace("A", "")}, "no 'ARM' in lines 3, .* adsl"),
    (f"{JOINED} --output adsl.csv", {"adsl": ADSL}, "is an input"),
    (f"strata_case.csv {P} --subjects adsl.csv", {"adsl": ADSL}, "--subjects needs --id"),
]


@pytest.mark.parametrize(("arguments", "frames", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_a_refusal_names_the_cause(run, arguments, frames, message):
    result = run(arguments, **frames)
    assert (result.code, result.out) == (2, "")
    assert re.search(message, result.err), result.err


def test_a_unit_may_be_spelled_in_several_ways_and_a_ward_is_none(run):
    assert run(f"t.csv {A}", **unit("DAYS", "Day", "d", "days")).found == ALL
    assert run(f"t.csv {A}", **unit("ICU", "day", name="unit")).found == ALL


def test_a_flag_of_what_became_of_a_subject_is_not_offered_as_a_filter(run):
    assert "DTHFL" not in run(f"t.csv {A}", t=ADTTE.assign(DTHFL=[*"YN"] * 4)).notes


def test_repeats_in_a_column_that_looks_like_ids_are_noted(run):
    twice = PLAIN.rename(columns={"id": "Patient ID"}).iloc[[0, *range(8)]]
    assert "repeats an earlier value in 1 line" in run(f"t.csv {P}", t=twice).notes


def test_a_filter_tells_of_a_near_twin_that_it_leaves_out(run):
    result = run(f"strata_case.csv {P} --where site=Leeds --where site=York")
    assert result.found[0] == 7
    assert "site is 'leeds' were left out" in result.notes


def test_rows_that_are_left_out_are_not_checked(run):
    spoiled = ADTTE.astype(object).assign(ITTFL=[*"YYYYYYNN"])
    spoiled.loc[6:, ["AVAL", "CNSR", "SCORE"]] = "withdrew"
    assert run(f"t.csv {A} --where ITTFL=Y", t=spoiled).found == ITT


def test_the_subjects_table_serves_flags_groups_and_scores(run):
    command = "ok.csv --adtte --subjects adsl.csv --score BASE"
    everyone = run(command, adsl=ADSL)
    assert everyone.found == ALL
    assert "ITTFL in 2 of 8" in everyone.notes
    assert "no row among those chosen from ok.csv: 'S9'" in everyone.notes
    treated = run(f"{command} --where ITTFL=Y")
    assert treated.found == ITT
    assert "S9" not in treated.notes
    assert [file["path"] for file in treated.report["provenance"]["inputs"]] == [
        "ok.csv",
        "adsl.csv",
    ]
    assert run(f"{command} --strata ARM").found == (8, 8 / 9)


def test_a_prefix_chooses_between_two_columns_of_one_name(run):
    command = "ok.csv --adtte --subjects adsl.csv --score"
    assert run(f"{command} outcomes.SCORE", adsl=ADSL.assign(SCORE=-ADSL["BASE"])).found == ALL
    assert run(f"{command} subjects.SCORE").found == (8, 3 / 20)


def test_every_step_is_counted_in_every_output(run, studies):
    predictions = ADSL[["USUBJID", "BASE"]].rename(columns={"BASE": "p"}).replace({"p": {7: None}})
    command = (
        "pooled_params.csv --adtte --paramcd OS --subjects adsl.csv --where ITTFL=Y --id USUBJID "
        "--predictions p.csv --score p --drop-missing"
    )
    result = run(f"{command} --report r.html", adsl=ADSL[:-1], p=predictions.drop(index=7))
    assert [tuple(step) for step in studies[0].steps] == [
        ("in pooled_params.csv", 16, 0),
        ("with PARAMCD = OS", 8, 8),
        ("with a subject in adsl.csv", 7, 1),
        ("with ITTFL = Y in adsl.csv", 5, 2),
        ("with predictions in p.csv", 4, 1),
        ("with no missing value", 3, 1),
    ]
    assert (result.found[0], result.report["provenance"]["dropped_subjects"]) == (3, 3)
    account = result.report["notes"][0]
    assert account.endswith("p.csv (1 left out); 3 with no missing value (1 left out).")
    page = Path("r.html").read_text(encoding="utf-8")
    assert "with ITTFL = Y in adsl.csv" in page
    assert "Rows from the file to the analysis: 16" not in page
    assert account in " ".join(run(f"{command} --format table").out.split())


def test_the_last_step_has_the_subjects_of_the_report(run):
    result = run(f"t.csv {A} --weights w", t=ADTTE.assign(w=[1] * 6 + [0] * 2))
    assert result.found == ITT
    assert "8 in t.csv; 6 with a weight above 0 (2 left out)." in result.notes


def test_predictions_for_subjects_who_are_left_out_are_not_amiss(run):
    command = "flags.csv --adtte --where ITTFL=Y --id USUBJID --predictions p.csv --score BASE"
    assert run(command, p=ADSL[1:]).found == ITT
    assert "1 id of p.csv missing from flags.csv ('S9')" in run(command, p=ADSL).err


def test_one_entry_adds_an_option_that_names_columns(run, monkeypatch, studies):
    checked = _request.Request.checked
    monkeypatch.setitem(_request.COLUMN_OPTIONS, "covariate", "covariates")
    added = {"covariate": "BASE"}
    monkeypatch.setattr(_request.Request, "checked", lambda options: checked(options | added))
    run(f"{JOINED} --where ITTFL=Y", adsl=ADSL)
    assert studies[0].column("covariate").tolist() == [8, 6, 7, 3, 5, 4]
