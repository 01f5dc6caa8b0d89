"""Stata, SPSS, R, Dataset-JSON and compressed files; and the formats that are not read."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.optional import require
from timemetric import InputError
from timemetric.io import read_table
from timemetric.io._reading import limits

pyreadstat = require("pyreadstat")
require("rdata")

DATA = Path(__file__).with_name("data")
CSV = (DATA / "studies" / "ok.csv").read_bytes()
EXPECTED = pd.read_csv(io.BytesIO(CSV)).to_dict("list")
DATASET = json.loads((DATA / "studies" / "adtte.json").read_text())
FRAME = pd.DataFrame(
    {"id": ["007", "7", "NA"], "site": ["Zürich", "", "x"], "arm": [1, 2, 9], "x": [0.1, None, 3]}
)
ARMS = {"arm": {1: "Placebo", 2: "Drug"}}
WRITERS = {
    "stata 114": lambda path: FRAME.to_stata(path, write_index=False, value_labels=ARMS),
    "stata 118": lambda path: FRAME.to_stata(
        path, write_index=False, value_labels=ARMS, version=118
    ),
    "sav": lambda path: pyreadstat.write_sav(FRAME, path, variable_value_labels=ARMS),
    "zsav": lambda path: pyreadstat.write_sav(
        FRAME, path, variable_value_labels=ARMS, compress=True
    ),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "file").write_bytes(content)
        return read_table(path, **options)

    return read


@pytest.mark.filterwarnings("ignore:.*read as cp1252")
@pytest.mark.parametrize("kind", WRITERS)
def test_stata_and_spss(tmp_path, kind):
    WRITERS[kind](path := tmp_path / "file")
    pd.testing.assert_frame_equal(read_table(path), FRAME, check_dtype=False, check_exact=True)
    for arm in ("Drug", 2, "2.0"):
        assert read_table(path, where={"arm": arm})["id"].tolist() == ["7"]
    assert read_table(path, where={"id": "NA"})["x"].tolist() == [3]
    assert read_table(path, where={"site": None})["id"].tolist() == ["7"]
    with pytest.warns(UserWarning, match="'9' was read as missing"):
        assert read_table(path, missing=[9])["arm"].isna().tolist() == [False, False, True]


@pytest.mark.parametrize("kind", [*WRITERS, "trial.rds", "workspace.rda", "studies/adtte.json"])
@pytest.mark.parametrize("cut", [0.3, 0.9])
def test_a_file_that_breaks_off_is_refused(read, tmp_path, kind, cut):
    if kind in WRITERS:
        WRITERS[kind](tmp_path / "whole")
    data = (tmp_path / "whole" if kind in WRITERS else DATA / kind).read_bytes()
    with pytest.raises(InputError, match="again"):
        read(data[: int(cut * len(data))])


@pytest.mark.parametrize("kind", ["stata 118", "sav"])
def test_a_stated_code_page_overrides_the_one_that_the_file_names(tmp_path, kind):
    WRITERS[kind](path := tmp_path / "file")
    assert read_table(path, encoding="cp1252")["site"][0] == "ZÃ¼rich"


def test_the_lettered_missing_values_of_stata(tmp_path):
    frame = pd.DataFrame({"x": [1.5, "a", "z"]})
    pyreadstat.write_dta(frame, path := tmp_path / "a.dta", missing_user_values={"x": ["a", "z"]})
    assert read_table(path)["x"].isna().tolist() == [False, True, True]


def test_a_code_that_spss_calls_missing_is(tmp_path):
    pyreadstat.write_sav(FRAME, path := tmp_path / "a.sav", missing_ranges={"arm": [9]})
    assert read_table(path)["arm"].isna().tolist() == [False, False, True]


def test_a_code_page_troubles_only_the_columns_in_use():
    path = DATA / "studies" / "sjis.xpt"
    assert read_table(path, columns=["AVAL"])["AVAL"].tolist() == EXPECTED["AVAL"]
    assert read_table(path, encoding="cp932")["EVNTDESC"][0] == "増悪、死"
    with pytest.warns(UserWarning, match="read as cp932"):
        assert len(read_table(path, where={"EVNTDESC": "増悪、死"})) == 8


def test_the_columns_of_r():
    frame = read_table(DATA / "trial.rds")
    assert frame["status"].tolist() == [*"11011010"]
    assert frame["region"].fillna("-")[:5].tolist() == ["NA", "-", "EU", "Zürich", "Zürich"]
    assert frame["falling"].tolist() == [8, 7, 6, 5, 4, 3, 2, 1]
    assert frame["code"].fillna("-").tolist() == [*"1-345678"]
    assert frame["dead"].tolist()[5:] == [False, True, None]
    assert frame["span"].dt.total_seconds().tolist() == [86400 * t for t in EXPECTED["AVAL"]]


def test_a_workspace_needs_a_name_or_the_columns():
    path = DATA / "workspace.rda"
    with pytest.raises(InputError, match=r"one data frame .* got 'sites', 'trial'\. .* sheet"):
        read_table(path)
    assert read_table(path, sheet="sites")["beds"].tolist() == [10, 20]
    with pytest.warns(UserWarning, match="skipped: 'visits'"):
        assert read_table(path, columns=["row_names", "time"]).iloc[1].tolist() == ["r2", 250]
    with pytest.raises(InputError, match="must hold a data frame"):
        read_table(DATA / "matrix.rds")


def as_lines(dataset):
    head = {key: value for key, value in dataset.items() if key != "rows"}
    return "\n".join(map(json.dumps, [head, *dataset["rows"]])).encode()


def as_first_version(dataset):
    items = [{"name": each["name"], "type": each["dataType"]} for each in dataset["columns"]]
    group = {"records": 8, "items": items, "itemData": dataset["rows"]}
    return json.dumps({"clinicalData": {"itemGroupData": {"IG.ADTTE": group}}}).encode()


SAME = {
    "gzip": gzip.compress(CSV),
    "gzip in two parts": gzip.compress(CSV[:50]) + gzip.compress(CSV[50:]),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "gzipped xpt": gzip.compress((DATA / "studies" / "ok.xpt").read_bytes()),
    "json in utf-16": json.dumps(DATASET, indent=2).encode("utf-16"),
    "json 1.0": as_first_version(DATASET),
    "ndjson": as_lines(DATASET),
    "dsjc": zlib.compress(as_lines(DATASET)),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_table(read, name):
    assert read(SAME[name]).to_dict("list") == EXPECTED


def test_dataset_json_must_have_all_its_records(read):
    with pytest.raises(InputError, match="it has 7 of 8 records"):
        read(as_lines(DATASET | {"rows": DATASET["rows"][:7]}))
    with pytest.raises(InputError, match="row 1 does not have 5 values"):
        read(as_lines(DATASET | {"rows": [row[1:] for row in DATASET["rows"]]}))


def test_dataset_json_below_a_comment_is_not_taken_for_csv(read):
    with pytest.raises(InputError, match="sound JSON file"):
        read(b"// ADTTE\n" + json.dumps(DATASET).encode())


def test_a_decimal_in_dataset_json_has_a_point_and_every_digit(read):
    rows = [["NA", "OS", 0.1 + 0.2, 0, "1.100"], ["007", "OS", 1, None, None]]
    frame = read(as_lines(DATASET | {"records": 2, "rows": rows}), text_columns="USUBJID")
    assert frame["USUBJID"].tolist() == ["NA", "007"]
    np.testing.assert_array_equal(frame.iloc[:, 2:], [[0.1 + 0.2, 0, 1.1], [1, np.nan, np.nan]])


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_the_limit_holds_after_unpacking(read, monkeypatch, compress):
    monkeypatch.setattr(limits, "MOST_BYTES", 1000)
    with pytest.raises(InputError, match="at most 1,000 bytes when unpacked"):
        read(compress(CSV * 100))


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(member):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(member, "x")

    return written(write)


OTHERS = {
    "Feather": written(FRAME.to_feather),
    "pickle": pickle.dumps(FRAME),
    "NumPy": written(lambda buffer: np.save(buffer, np.arange(3))),
    "HTML": FRAME.to_html().encode("utf-16"),
    "XML": b'<?xml version="1.0"?>\n<ODM FileType="Snapshot">',
    "JSON": FRAME.to_json().encode(),
    "JSON that is not": FRAME.to_json(orient="records", lines=True).encode(),
    "not CDISC": FRAME.to_json(orient="records", indent=1).encode(),
    "SQLite": b"SQLite format 3\0\x10\0",
    "OpenDocument": zipped("content.xml"),
    "xlsb": zipped("xl/workbook.bin"),
    "Zstandard": b"\x28\xb5\x2f\xfd\0",
    "tar": gzip.compress(b"a.csv".ljust(257, b"\0") + b"ustar\0"),
    "unknown kind": bytes(range(256)) * 9,
}


@pytest.mark.parametrize("kind", OTHERS)
def test_another_format_is_named(read, kind):
    with pytest.raises(InputError, match=f"got .*{kind}.*, which is unsupported"):
        read(OTHERS[kind])


@pytest.mark.parametrize("first", ["[id]", "<age>", "X", "A", "{x}", "ORC", "BZh"])
def test_a_header_that_starts_like_another_format_is_text(read, first):
    assert list(read(f"{first},[time]\n1,2\n".encode())) == [first, "[time]"]
