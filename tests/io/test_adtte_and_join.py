import pandas as pd
import pytest

from tests.optional import require
from timemetric import InputError, Outcome
from timemetric.io import join_by_id, read_adtte

ADTTE = pd.DataFrame(
    [
        ("001", "OS", 0.0, 0.0, "Death"),
        ("002", "OS", 20.0, 1.0, "Alive"),
        ("003", "OS", 30.0, 2.0, "Transplant"),
        ("001", "EFS", 5.0, 0.0, "Relapse"),
        ("002", "EFS", 20.0, 2.0, "Relapse"),
        ("003", "EFS", 30.0, 0.0, "TRANSPLANT"),
    ],
    columns=["USUBJID", "PARAMCD", "AVAL", "CNSR", "EVNTDESC"],
)


@pytest.fixture
def read(tmp_path):
    def read(frame=ADTTE, **options):
        frame.to_csv(tmp_path / "adtte.csv", index=False)
        return read_adtte(tmp_path / "adtte.csv", **options)

    return read


def test_an_xpt_zero_is_an_event(tmp_path):
    require("pyreadstat").write_xport(ADTTE, path := tmp_path / "a.xpt", file_format_version=5)
    frame = read_adtte(path, paramcd="OS")
    assert frame["USUBJID"].tolist() == ["001", "002", "003"]
    outcome = Outcome.from_frame(frame)
    assert (outcome.time.tolist(), outcome.status.tolist()) == ([0, 20, 30], [1, 0, 0])


def test_a_zero_that_pandas_has_spoiled_is_refused(read):
    with pytest.raises(InputError, match=r"in line 2\. pandas reads an XPT zero"):
        read(ADTTE.replace({"CNSR": {0: 5.397605346934028e-79}}), paramcd="OS")


def test_causes_apply_to_events_only(read):
    frame = read(paramcd="efs", causes={"relapse": 1, "transplant": 2})
    assert frame["status"].tolist() == [1, 0, 2]
    assert read(paramcd="EFS")["status"].tolist() == [1, 0, 1]


def test_one_parameter_need_not_be_chosen(read):
    assert read(ADTTE[:3])["time"].tolist() == [0, 20, 30]


def test_a_missing_flag_is_neither_event_nor_censoring(read):
    status = read(ADTTE[:3].assign(CNSR=[0, None, 1]))["status"]
    assert status.isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (ADTTE, {}, "got none. The parameters are 'OS', 'EFS'"),
        (ADTTE, {"paramcd": "PFS"}, "got 'PFS'. The parameters are"),
        (ADTTE, {"paramcd": "EFS", "causes": {"relapse": 1}}, "got 'TRANSPLANT' in line 7"),
        (ADTTE[:3], {"causes": {"death": 1, "DEATH": 2}}, "one code"),
        (ADTTE.assign(PARAMCD="OS"), {}, r"'001' \(lines 2, 5\)"),
        (ADTTE[:3].assign(CNSR=[0, -1, 1]), {}, "got '-1' in line 3"),
        (ADTTE[:3].assign(CNSR=[0, 0.5, 1]), {}, "got '0.5' in line 3"),
        (ADTTE[:3].assign(AVAL=-1), {}, "not be negative"),
        (ADTTE[:3].assign(AVALU=["DAYS", "DAYS", "YEARS"]), {}, "'AVALU' .* one unit"),
        (ADTTE[:3], {"subjects": pd.DataFrame({"USUBJID": [1, 2, 3]})}, "'001' is not '1'"),
        (ADTTE[:3], {"on": "USUBJID"}, "on needs subjects"),
        (ADTTE[:3], {"where": "CNSR=0"}, "where must map"),
        (ADTTE[:3].assign(time=1), {}, "a column named 'time'"),
        (ADTTE[:3].drop(columns="CNSR"), {}, "a column named 'CNSR'"),
    ],
)
def test_refusals(read, frame, options, message):
    with pytest.raises(InputError, match=message):
        read(frame, **options)


ADSL = pd.DataFrame({"USUBJID": ["003", "002", "001"], "SAFFL": [*"YNY"], "REGION": ["NA"] * 3})


@pytest.mark.parametrize("as_file", [True, False])
def test_a_population_from_the_subjects_table(read, tmp_path, as_file):
    ADSL.to_parquet(path := tmp_path / "adsl")
    subjects = path if as_file else ADSL
    frame = read(paramcd="OS", subjects=subjects, where={"SAFFL": "Y"})
    assert frame[["USUBJID", "REGION", "time"]].values.tolist() == [
        ["001", "NA", 0],
        ["003", "NA", 30],
    ]
    assert [rows for _, rows in frame.attrs["rows"]] == [6, 3, 3, 2]
    with pytest.warns(UserWarning, match=r"SAFFL in 1 of 3.*where=\{'SAFFL': 'Y'\}"):
        read(paramcd="OS", subjects=subjects)


def test_columns_that_differ_between_the_two_tables_are_both_kept(read):
    with pytest.warns(UserWarning, match="'EVNTDESC' differs"):
        frame = read(ADTTE[:3], subjects=ADSL[["USUBJID"]].assign(EVNTDESC="x", PARAMCD="OS"))
    assert list(frame)[5:] == ["subjects.EVNTDESC", "time", "status"]


def test_a_filter_takes_several_values_and_keeps_ids_as_text(read):
    assert read(where={"PARAMCD": "EFS", "CNSR": [0, 2.0], "USUBJID": ["001", "002"]})[
        "time"
    ].tolist() == [5, 20]
    with pytest.raises(InputError, match=r"got '1'\. Its values are '001'"):
        read(where={"USUBJID": 1})


def test_dates_take_the_place_of_aval(read):
    dated = ADTTE[:3].assign(STARTDT="01JAN2020", ADT=["01JAN2020", "31JAN2020", "01MAR2020"])
    assert read(dated, start="STARTDT", end="ADT", plus_one=True)["time"].tolist() == [1, 31, 61]


def test_the_join_keeps_the_order_and_index_of_the_outcomes():
    outcomes = pd.DataFrame({"id": [3, 1, 2]}, index=[7, 7, 0])
    joined = join_by_id(outcomes, pd.DataFrame({"ID": ["1", "2", "3"], "p": [10, 20, 30]}), on="id")
    pd.testing.assert_frame_equal(joined, outcomes.assign(p=[30, 10, 20]))


@pytest.mark.parametrize(
    ("ids", "message"),
    [
        (["007"], r"1 id of outcomes missing from predictions \('8'\)"),
        (["007", "8", "9"], r"1 id of predictions missing from outcomes \('9'\)"),
        (["7", "8"], "compared as text, so '007' is not '7'"),
        (["007", "8", "8"], r"repeated ids: '8' \(rows 1, 2\)"),
        (["007", "8", None], "no missing id"),
    ],
)
def test_ids_that_do_not_pair_are_named(ids, message):
    with pytest.raises(InputError, match=message):
        join_by_id(pd.DataFrame({"id": ["007", "8"]}), pd.DataFrame({"id": ids}), on="id")


def test_the_join_replaces_no_column():
    frame = pd.DataFrame({"id": [1], "risk": [0.5]})
    with pytest.raises(InputError, match="share no column but 'id', got 'risk'"):
        join_by_id(frame, frame, on="id")
