"""xlsx, Parquet, XPT and sas7bdat."""

import datetime
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.optional import require
from timemetric import InputError
from timemetric.io import read_table
from timemetric.io._reading import limits
from timemetric.io._reading.options import ReadOptions
from timemetric.io._reading.read import read_file

openpyxl, pyarrow, pyreadstat = map(require, ("openpyxl", "pyarrow", "pyreadstat"))
require("python_calamine")

IRIS = Path(__file__).with_name("data") / "iris.sas7bdat"
ROWS = [["id", "time", "risk"], ["007", 0, 0.1234567890123456], ["7", 1.234, 0.5], ["x", 30, 1]]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


WRITERS = {
    "xlsx": lambda frame, path: workbook(path, data=[list(frame), *frame.values.tolist()]),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "xpt5": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=5),
    "xpt8": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=8),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_the_content_decides_the_format(tmp_path, kind):
    WRITERS[kind](FRAME, path := tmp_path / "misnamed.csv")
    assert read_table(path).to_dict("list") == FRAME.to_dict("list")


@pytest.mark.parametrize("kind", [*WRITERS, "sas7bdat"])
@pytest.mark.parametrize("share", [0.1, 0.6, 0.97])
def test_a_file_that_breaks_off_is_refused(tmp_path, kind, share):
    path = tmp_path / "file"
    if kind in WRITERS:
        WRITERS[kind](pd.concat([FRAME] * 50, ignore_index=True), path)
    data = (path if kind in WRITERS else IRIS).read_bytes()
    path.write_bytes(data[: int(share * len(data)) // 80 * 80])
    with pytest.raises(InputError, match="again"):
        read_table(path)


def test_a_sas7bdat_that_sas_wrote():
    iris = read_table(IRIS)
    assert iris.iloc[0].tolist() == [5.1, 3.5, 1.4, 0.2, "setosa"]
    # R's colSums(iris[1:4]).
    assert iris.iloc[:, :4].sum().tolist() == approx([876.5, 458.6, 563.7, 179.9], rel=1e-14)
    assert iris["Species"].value_counts().tolist() == [50, 50, 50]


def test_the_table_is_found_in_a_workbook(tmp_path):
    moved = [["Trial 7"], [], *([None, *row] for row in ROWS[:2]), [], [None, *ROWS[2]]]
    path = workbook(tmp_path / "a.xlsx", notes=[["Read me"]], data=moved, hidden=ROWS)
    with pytest.warns(UserWarning, match="found in row 3"):
        assert read_table(path).to_dict("list") == FRAME[:2].to_dict("list")
    assert len(read_table(path, sheet="Hidden")) == 3


def test_two_tables_need_a_sheet_or_their_columns(tmp_path):
    path = workbook(tmp_path / "a.xlsx", first=[["id", "age"], [1, 60]], second=ROWS)
    with pytest.raises(InputError, match=r"got 'first', 'second'\. Choose one with sheet"):
        read_table(path)
    assert len(read_table(path, columns=["id", "risk"])) == 3
    with pytest.raises(InputError, match="The sheets are 'first', 'second'"):
        read_table(path, sheet="third")


def test_cells_of_several_types(tmp_path):
    rows = [["x", "flag", "day", "id"], [1.234, True, datetime.date(2020, 1, 2), 12.0]]
    path = workbook(tmp_path / "a.xlsx", data=[*rows, ["2,5", False, 3, 1234567890123456789]])
    table = read_file(path, ReadOptions())
    assert table.numbers("x").tolist() == [1.234, 2.5]
    assert table.numbers("flag").tolist() == [1, 0]
    with pytest.raises(InputError, match="got '2020-01-02' in row 2"):
        table.numbers("day")
    with pytest.raises(InputError, match=r"in row 3\. Stored as a number, it may have lost"):
        table.labels("id")


def test_one_far_cell_is_refused_before_the_sheet_is_loaded(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(path := tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="at most 50,000,000 cells"):
        read_table(path)


def test_limits_hold_for_packed_files(tmp_path, monkeypatch):
    path = workbook(tmp_path / "a.xlsx", data=ROWS)
    monkeypatch.setattr(limits, "MOST_OBJECT_BYTES", path.stat().st_size)
    monkeypatch.setattr(limits, "MOST_CELLS", 8)
    with pytest.raises(InputError, match="bytes when unpacked"):
        read_table(path)
    for kind in ("parquet", "xpt5"):
        WRITERS[kind](FRAME, path)
        with pytest.raises(InputError, match="at most 8 cells"):
            read_table(path)


def test_another_zip_archive_is_refused(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "x\n1\n")
    with pytest.raises(InputError, match="another kind of zip"):
        read_table(path)


def test_parquet_types(tmp_path):
    big = 2**62 + 1
    pd.DataFrame(
        {
            "big": pd.array([big, None], dtype="Int64"),
            "price": [Decimal("0.1"), None],
            "flag": pd.array([True, None], dtype="boolean"),
            "kind": pd.Categorical(["a", None]),
            "narrow": np.float32([2**24, 1]),
            "span": pd.to_timedelta([1, 2], unit="D"),
        },
        index=pd.Index(["007", "7"], name="id"),
    ).to_parquet(path := tmp_path / "a.parquet")
    table = read_file(path, ReadOptions())
    assert table.labels("id").tolist() == ["007", "7"]
    assert table.labels("big").tolist() == [str(big), None]
    assert table.labels("kind").tolist() == ["a", None]
    np.testing.assert_array_equal(table.numbers("price"), [0.1, np.nan])
    np.testing.assert_array_equal(table.numbers("flag"), [1, np.nan])
    with pytest.raises(InputError, match="exact labels"):
        table.labels("narrow")
    with pytest.raises(InputError, match="must hold numbers"):
        table.numbers("span")


def test_an_xpt_in_a_legacy_code_page(tmp_path):
    WRITERS["xpt5"](pd.DataFrame({"site": ["M#ller"]}), path := tmp_path / "a.xpt")
    path.write_bytes(path.read_bytes().replace(b"#", b"\xfc"))
    with pytest.warns(UserWarning, match="read as cp1252"):
        assert read_table(path)["site"][0] == "Müller"
    assert read_table(path, encoding="cp1251")["site"][0] == "Mьller"


def test_an_xpt_of_two_data_sets_is_refused(tmp_path):
    WRITERS["xpt5"](FRAME, path := tmp_path / "a.xpt")
    path.write_bytes(path.read_bytes() + path.read_bytes()[240:])
    with pytest.raises(InputError, match="one data set, got 2"):
        read_table(path)


def test_a_missing_reader_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ImportError, match="'files' extra"):
        read_table(IRIS)
