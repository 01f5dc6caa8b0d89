"""Follow-up from two columns of dates, in every spelling and format."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.optional import require
from timemetric import InputError
from timemetric.io import read_table

pyreadstat = require("pyreadstat")
for library in ("openpyxl", "python_calamine", "rdata"):
    require(library)

DATA = Path(__file__).with_name("data")
# Across a leap day, across a change of the clocks, and on one day.
DATES = pd.DataFrame(
    {
        "a": pd.to_datetime(["2020-02-01", "1959-12-25", "2021-03-14"]),
        "b": pd.to_datetime(["2020-03-01", "1960-06-13", "2021-03-14"]),
    }
)
DAYS = [29, 171, 0]


@pytest.fixture
def times(tmp_path):
    def times(starts, ends, **options):
        pd.DataFrame({"a": starts, "b": ends}).to_csv(path := tmp_path / "t.csv", index=False)
        return read_table(path, start="a", end="b", **options)["time"].tolist()

    return times


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y年%m月%d日", "%Y-%m-%dT00:00:00Z", "%Y-%m-%d 00:00"),
        *("%d%b%Y", "%d-%b-%Y", "%d %B %Y", "%B %d, %Y", "%A, %b %d, %Y", "%d%b%Y:00:00:00"),
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m-%d-%Y", "%m/%d/%Y 12:00:00 AM"),
    ],
)
def test_written_dates(times, form):
    assert times(*(DATES[name].dt.strftime(form).str.upper() for name in "ab")) == DAYS


AS_DATES = DATES.apply(lambda column: column.dt.date)
NATIVE = {
    "xlsx": lambda path: DATES.to_excel(path, index=False, engine="openpyxl"),
    "parquet dates": AS_DATES.to_parquet,
    "parquet in a zone": DATES.apply(lambda c: c.dt.tz_localize("Europe/London")).to_parquet,
    "xpt dates": lambda path: pyreadstat.write_xport(AS_DATES, path),
    "xpt datetimes": lambda path: pyreadstat.write_xport(DATES, path),
    "spss dates": lambda path: pyreadstat.write_sav(AS_DATES, path),
    "spss datetimes": lambda path: pyreadstat.write_sav(DATES, path),
    "stata days": lambda path: DATES.to_stata(path, convert_dates={"a": "td", "b": "td"}),
    "stata, two clocks": lambda path: DATES.to_stata(path, convert_dates={"a": "tc", "b": "td"}),
}


@pytest.mark.parametrize("kind", NATIVE)
@pytest.mark.parametrize("missing", [(), ["9999-12-31"]])
def test_native_dates(tmp_path, kind, missing):
    NATIVE[kind](path := tmp_path / "t.xlsx")
    frame = read_table(path, start="a", end="b", missing=missing)
    assert frame["time"].tolist() == DAYS
    assert str(frame["a"][1]).startswith("1959-12-25")


@pytest.mark.parametrize("pair", [("start", "end"), ("since", "until"), ("start", "until")])
def test_the_dates_of_r(pair):
    frame = read_table(DATA / "trial.rds", columns=["id"], start=pair[0], end=pair[1])
    assert frame["time"].tolist() == [100, 250, 400, 520, 700, 900, 1100, 1300]


def test_the_first_day_and_the_unit(times):
    start, end = ["2020-01-01"], ["2023-12-31"]
    assert times(start, end) == [1460]
    units = {"days": 1461, "weeks": 1461 / 7, "months": 48, "years": 4}
    assert {u: times(start, end, plus_one=True, time_unit=u)[0] for u in units} == units


def test_an_order_that_the_column_does_not_settle_needs_the_option(times):
    starts, ends = ["01/01/2020", "01/02/2020"], ["13/01/2020", "02/03/2020"]
    with pytest.raises(InputError, match=r"'a' .* '01/02/2020' in line 3\. Pass date_order='dmy'"):
        times(starts, ends)
    assert times(starts, ends, date_order="dmy") == [12, 30]
    assert times(starts[1:], ends[1:], date_order="mdy") == [32]
    with pytest.raises(InputError, match="exist, in the order mdy, got '13/01/2020'"):
        times(starts, ends, date_order="mdy")


def test_rows_that_are_left_out_still_settle_the_order(times):
    ends = ["01/02/2020", "25/02/2020"]
    assert times(["2020-01-01"] * 2, ends, where={"b": ends[0]}) == [31]


def test_times_of_day_count_only_if_both_dates_have_them(times):
    assert times(["2020-01-01 18:00"], ["2020-01-03T06:00:00"]) == [1.5]
    assert times(["2020-01-01T18:00+02:00"], ["01/01/2020 10:00 PM Z"]) == [0.25]
    with pytest.warns(UserWarning, match="only one of them has any"):
        assert times(["2020-01-01 18:00"], ["2020-01-01"]) == [0]
    with pytest.warns(UserWarning, match="a day is added"):
        assert times(["2020-01-01 18:00"], ["2020-01-03 06:00"], plus_one=True) == [3]


def test_a_missing_date_gives_a_missing_time(times):
    with pytest.warns(UserWarning, match="'9999-12-31' was read as missing"):
        found = times(["2020-01-01"] * 3, ["NA", "9999-12-31", "2020-01-02"], missing="9999-12-31")
    np.testing.assert_array_equal(found, [np.nan, np.nan, 1])


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        (["2019-12-31"], "not be before 'a', got '2019-12-31' in line 2"),
        (["2021-02-29"], "dates that exist"),
        (["2020-06"], "partial date"),
        (["UNJUN2020"], "partial date"),
        (["15JUN20"], "century"),
        (["44000"], "bare number"),
        (["9999-12-31"], "from 1800 to 2200"),
        (["ongoing"], "pass missing='ongoing'"),
        (["25/01/2021", "01/25/2021"], "one order of day and month"),
        (["2021-03-04", "25/01/2021"], "may have swapped"),
    ],
)
def test_what_is_no_sure_date_is_refused(times, ends, message):
    with pytest.raises(InputError, match=message):
        times(["2020-01-01"] * len(ends), ends)


def test_a_time_zone_on_one_side_only_is_refused(times):
    with pytest.raises(InputError, match="time zone"):
        times(["2020-01-01 08:00"], ["2020-01-02 08:00+01:00"])


def test_an_odd_date_matters_only_where_it_is_used():
    path = DATA / "studies" / "odd_date.xpt"
    dates = {"start": "LSTDT", "end": "LSTDT"}
    with pytest.raises(InputError, match="got '1900000000' in row 8"):
        read_table(path, **dates)
    first = read_table(path, where={"USUBJID": "S1"}, **dates)
    assert first["LSTDT"][0] == str(datetime.date(1960, 1, 1) + datetime.timedelta(20000))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "a"}, "start needs end"),
        ({"time_unit": "years"}, "time_unit needs start and end"),
        ({"start": "a", "end": "b", "time_unit": "day"}, "time_unit must be"),
        ({"start": "a", "end": "b", "date_order": "ymd"}, "date_order must be"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        read_table("unread.csv", **options)
