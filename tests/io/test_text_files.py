"""Text files as people save them give the clean file's values, or a message with the cause."""

import os
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fuzz import sniffing
from timemetric import InputError, datasets
from timemetric.io import read_table
from timemetric.io._reading import body, limits
from timemetric.io._reading.options import ReadOptions
from timemetric.io._reading.read import parse

CLEAN = "site,time,status,risk\nMüller,400,2,0.25\nb,4500.5,0,0.125\nc,1012,1,0.7\n"
VALUES = {"time": [400, 4500.5, 1012], "status": [2, 0, 1], "risk": [0.25, 0.125, 0.7]}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "trial.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


SAME = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32")},
    "decomposed accent": CLEAN.replace("ü", "u\u0308"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "ctrl-z": CLEAN + "\x1a",
    "empty rows": "\n" + CLEAN.replace("\n", "\n \n,,,\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "spaces around commas": CLEAN.replace(",", " , "),
    "all quoted": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "trailing separators": each_line(lambda line: line + ","),
    "trailing separators below": CLEAN.replace("\n", ",\n").replace("risk,", "risk"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("4500", "4.500").replace("1012", "1.012"),
    "thousands spaces": GERMAN.replace("4500", "4\u00a0500"),
    "thousands commas": CLEAN.replace("4500.5", '"4,500.5"').replace("1012", '"1,012"'),
    "separator line": "sep=;\n" + GERMAN,
    "exponents": CLEAN.replace("400", "4E+02").replace("0.25", "2.5e-1"),
    "full-width digits": CLEAN.replace("400", "４００").replace("0.25", "０．２５"),
    "padded with NULs": CLEAN.replace("Müller", "Müller\0\0").replace("400", "400\0"),
    "R's write.csv": '"","site","time","status","risk"\n"1","Müller",400,2,0.25\n'
    '"2","b",4500.5,0,0.125\n"3","c",1012,1,0.7\n',
    "R's write.table": '"site" "time" "status" "risk"\n"1" "Müller" 400 2 0.25\n'
    '"2" "b \\"x\\"" 4500.5 0 0.125\n"3" "c" 1012 1 0.7\n',
}
NOTED = {
    "title": ("Trial 7, final\n\n" + CLEAN, "found in line 3"),
    "padded title": ("Trial,,,\n,,,\n" + CLEAN, "found in line 3"),
    "comments": ("# Exported: 2024\n# By: SAS; v9\n" + CLEAN, "found in line 3"),
    "groups above": ("Who,Outcome,,Model\n" + CLEAN, "found in line 2"),
    "remark below": (CLEAN + "# 3 rows\n", "remark in line 5"),
    "totals": (CLEAN + "Total,5912.5,3,1.075\n", "totals in line 5"),
    "code page": (CLEAN.encode("cp1252"), "read as cp1252, which is a guess"),
}


@pytest.mark.parametrize("columns", [None, ["site", *VALUES]])
class TestSavedAnotherWay:
    @pytest.mark.parametrize("name", SAME)
    def test_gives_the_same_values(self, read, name, columns):
        frame = read(SAME[name], columns=columns)
        assert frame[list(VALUES)].to_dict("list") == VALUES
        assert frame["site"][0] == "Müller"

    @pytest.mark.parametrize("name", NOTED)
    def test_says_what_it_guessed(self, read, name, columns):
        content, note = NOTED[name]
        with pytest.warns(UserWarning, match=note):
            frame = read(content, columns=columns)
        assert frame.to_dict("list") == {"site": ["Müller", "b", "c"], **VALUES}


def test_headers_match_in_any_case_and_spacing(read):
    frame = read(" Follow  Up ,STATUS\n1,0\n", columns=["follow_up", "status"])
    assert frame.to_dict("list") == {"follow_up": [1], "status": [0]}


def test_the_exact_spelling_wins_and_a_tie_is_refused(read):
    assert read("risk,Risk\n1,2\n", columns=["Risk"])["Risk"][0] == 2
    with pytest.raises(InputError, match="one column named 'RISK', got 'risk', 'Risk'"):
        read("risk,Risk\n1,2\n", columns=["RISK"])


@pytest.mark.parametrize(
    ("word", "page"),
    [("Время", "cp1251"), ("Délka ř", "cp1250"), ("时间", "gbk"), ("生存", "cp932")],
)
def test_a_wanted_name_settles_the_code_page(read, word, page):
    with pytest.warns(UserWarning, match="a guess"):
        assert read(f"{word},x\n5,1\n".encode(page), columns=[word])[word][0] == 5
    assert list(read(f"{word},x\n5,1\n".encode(page), encoding=page)) == [word, "x"]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.booleans())
def test_every_digit_is_kept(values, comma):
    text = "x;y\n" + "".join(f"{value!r};0.5\n" for value in values) + "NA;0.5\n" * comma
    table = parse("file", text.replace(".", "," if comma else ".").encode(), ReadOptions())
    assert table.numbers("x")[: len(values)].tobytes() == np.array(values).tobytes()


def test_ids_stay_as_written(read):
    frame = read(
        "a,b,c\n007,12345678901234567890,1.10\n7,12345678901234567891,1.1\n", text_columns="c"
    )
    assert frame.to_dict("list") == {
        "a": ["007", "7"],
        "b": ["12345678901234567890", "12345678901234567891"],
        "c": ["1.10", "1.1"],
    }


@pytest.mark.parametrize("mark", ["", "NA", ".", ".A", "NaN", "n/a", "#N/A", " NA "])
def test_missing_values(read, mark):
    frame = read(f"x,y,z\n1.5,a,1\n{mark},{mark},2\n")
    assert frame["x"][0] == 1.5
    assert frame.isna().sum().tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x,y\n1.234,1\n", 1.234),
        ("x;y\n1.234;0.5\n", 1.234),
        ("x;y\n1.234;0,5\n", 1234),
        ("x;y\n1,234;0,5\n", 1.234),
        ('x,y\n"1,234",0.5\n', 1234),
        ("x;y\n0,234;1\n", 0.234),
    ],
)
def test_the_rest_of_the_file_settles_the_decimal_mark(read, text, value):
    assert read(text)["x"][0] == value


@pytest.mark.parametrize("text", ["x;y\n1.234;1\n", "x\ty\n1,234\t1\n", 'x,y\n1.234,"0,5"\n'])
def test_a_number_that_reads_two_ways_needs_the_option(read, text):
    with pytest.raises(InputError, match=r"in line 2. It could be 1.?234 or 1.?234: .* decimal"):
        read(text)
    assert {read(text, decimal=mark)["x"][0] for mark in ".,"} == {1.234, 1234}


@pytest.mark.parametrize(
    ("cell", "remedy"),
    [
        ("1_000", "Correct"),
        ("about 4", "Correct"),
        ("25%", "proportions"),
        ("0,5", "one decimal mark"),
        ("1,23.5", "one decimal mark"),
        ("1e999", "Correct"),
        ("Inf", "Correct"),
    ],
)
def test_a_cell_that_is_no_number_is_named(cell, remedy):
    table = parse("file", f"x;y\n0.5;1\n\n{cell};2\n".encode(), ReadOptions())
    with pytest.raises(InputError, match=f"column 'x' of file .*got '{cell}' in line 4.*{remedy}"):
        table.numbers("x")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "an empty file"),
        (" \n,,\n", "got nothing"),
        ("time,status\n", "rows below its column names"),
        ("400,2,0.5\n300,1,0.25\n", "a row of column names"),
        (CLEAN + "d,17", "has, 4, got 2 in line 5"),
        (CLEAN.replace("\nb,", "\nb,c,"), "has, 4, got 5 in line 3"),
        ("a,b,note\nx,1,\ny,z,2,\nw,3,\n", "has, 3, got 4 in line 3"),
        ("id,score\n1,0,25\n2,1,5\n", "has, 2, got 3 in line 2"),
        ('a,b\n1,"x\n2,y\n3,z\n', "broken one in line 2"),
        ('a,b\n1,2\n""""\n', "has, 2, got 1 in line 3"),
        ("a,a\n1,2\n", "one column named 'a'"),
        (b"\xef\xbb\xbfa,b\n1,\xfc\n", "byte 0xfc near line 2"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"\xd0\xcf\x11\xe0", "password"),
        (bytes(range(1, 128)) * 9, "binary data"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


LONG = "id,x,note\n" + "".join(f"{row},{row / 8},a\n" for row in range(3000))


@pytest.fixture
def small_blocks(monkeypatch):
    """So that a short text has rows past its head, and records across the ends of blocks."""
    monkeypatch.setattr(body, "_SCAN_BYTES", 509)
    monkeypatch.setattr(body, "_BLOCK_BYTES", 1)
    monkeypatch.setattr(body, "_BLOCKS_AT_ONCE", 1)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    ("change", "line"),
    [
        (lambda text: text, 2502),
        (lambda text: text.replace("\n", "\r\n"), 2502),
        (lambda text: text.replace("\n", "\r", 1000), 2502),
        (lambda text: text.replace(",a", ',"a ""b"",\nc"'), 5002),
        (lambda text: text.replace("\n1000,", '\n\n"", ,\n \n1000,'), 2505),
        (lambda text: text.replace("\n1000,125.0,a", "\n1000,125.0,5'10\""), 2502),
        (lambda text: text.replace(",a", ",a,"), 2502),
        (lambda text: text.replace(",a", "," + "a" * 140_000, 1), 2502),
        (lambda text: text.replace(",a", f', "{"a" * 140_000}"', 1), 2502),
    ],
)
def test_every_row_of_a_long_text_is_read_and_knows_its_line(change, line):
    options = ReadOptions(columns=("id", "x"), prefixes=())
    table = parse("file", change(LONG).encode(), options)
    assert table.numbers("x").tolist() == [row / 8 for row in range(3000)]
    assert table.where([2500]) == f"line {line}"
    assert table.labels("note").at(2999).startswith("a")


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,2\n", "has, 3, got 2 in line 3002"),
        ("1,2,3,4\n", "has, 3, got 4 in line 3002"),
        ('1,2,"a\n3,4,b\n', "broken one in line 3002"),
        ('1,2,"a"b\n', "broken one in line 3002"),
        ('1,2,"\n3,4,"\n', "quote in line 3002 that is closed in line 3003"),
        ('1,2, "\n3,4,b\n\n5,6,c"\n', "quote in line 3002 that is closed in line 3005"),
    ],
)
def test_a_fault_past_the_head_in_a_column_not_in_use_is_found(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(LONG + rows + "7,8,z\n", columns=["id", "x"])


def test_the_option_settles_what_quotes_mean(read):
    text = 'x,y,note\n1,2,"\n3,4,"\n'
    for separator in ",; \t":
        with pytest.raises(InputError, match="looks like rows"):
            read(text.replace(",", separator))
    assert read(text, quoting="none")["x"].tolist() == [1, 3]
    assert read(text, quoting="standard")["note"].tolist() == ["3,4,"]
    assert len(read('x,y,note\n1,2,"first\nthen, later, and at last, this"\n')) == 1


def test_totals_are_found_below_a_long_table(read):
    with pytest.warns(UserWarning, match="totals in line 3002"):
        assert len(read(f"{LONG}4498500,562312.5,\n", columns=["note"])) == 3000


def test_only_the_columns_in_use_are_parsed_and_all_in_one_pass(monkeypatch):
    passes, whole = [], body.parse
    monkeypatch.setattr(body, "parse", lambda *given: passes.append(given[-1]) or whole(*given))
    table = parse("file", LONG.encode(), ReadOptions(columns=("x", "note"), prefixes=()))
    assert (table.numbers("x")[8], table.labels("note").at(0), passes) == (1, "a", [[1, 2]])


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("x;code\n1.234;174.9\n2.345;174.9\n", ["x"]),
        ("x;code\n1.234;1,2\n2.345;3,4\n", ["x"]),
        ("x\ty\n900\t0.5\n1.100\t0.5\n", None),
        ("x,y\n900,0.5\n1.100,0.5\n", None),
        ("x;y\n900;0,5\n450;1\n1,234;0,5\n", None),
    ],
)
def test_a_doubtful_witness_does_not_settle_the_decimal_mark(read, text, columns):
    with pytest.raises(InputError, match="one way only"):
        read(text, columns=columns)


def test_what_agrees_with_a_column_settles_its_decimal_mark(read):
    assert read("x;y\n900;0,5\n1.100;1\n", columns=["x"])["x"].tolist() == [900, 1100]
    assert read("x;y\n2.5;a\n1.100;b\n", where={"y": "b"})["x"].tolist() == [1.1]


def test_phrases_and_codes_for_a_missing_value_are_noted(read):
    text = "x,age\n[Not Available],[18-30]\n.b,[A]\n-99.0,?\n1,[60+]\n"
    with pytest.warns(UserWarning, match="read as missing") as notes:
        frame = read(text, missing=["?", -99])
    assert frame["x"].isna().tolist() == [True, True, True, False]
    assert frame["age"].fillna("-").tolist() == ["[18-30]", "[A]", "-", "[60+]"]
    assert "'[Not Available]', '.b' were read as missing, in 2 lines" in str(notes[0].message)


def test_a_line_in_a_code_page_does_not_spoil_the_utf8_of_the_others(read):
    with pytest.warns(UserWarning, match="utf-8 mixed with cp1252"):
        frame = read("site,x\nZürich,1\n".encode() + "Zürich,2\n".encode("cp1252"))
    assert frame["site"].tolist() == ["Zürich", "Zürich"]
    with pytest.warns(UserWarning, match="utf-8 mixed with cp1252"):
        assert read("site,x\nOrléans-S".encode() + b"\xfcd,1\n")["site"][0] == "Orléans-Süd"


def test_a_subject_labelled_total_is_no_row_of_totals(read):
    assert len(read("surgery,time\nPartial,3\nPartial,4\nTotal,5\n")) == 3
    assert len(read("surgery,time\nTotal,3\nPartial,4\nTotal,7\n")) == 3


def test_times_may_be_the_column_names(read):
    assert list(read("id,30,60\n1,0.1,0.2\n")) == ["id", "30", "60"]


def test_options_override_what_is_found(read):
    frame = read("a;b\nc:d\n1:2\n", separator=":", header_row=2)
    assert frame.to_dict("list") == {"c": [1], "d": [2]}


@pytest.mark.parametrize(
    "options",
    [{"decimal": ";"}, {"separator": "ab"}, {"header_row": 0}, {"header_row": 9}]
    + [{"encoding": name} for name in ("no such", "hex")],
)
def test_a_bad_option_is_named(read, options):
    with pytest.raises(InputError, match=f"^{next(iter(options))} must"):
        read(CLEAN, **options)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(InputError, match="at most 8,589,934,592 bytes"):
        read_table(path)


@pytest.mark.parametrize("separator", ",\t :")
def test_too_many_cells_are_refused(read, monkeypatch, separator):
    monkeypatch.setattr(limits, "MOST_CELLS", 11)
    with pytest.raises(InputError, match="at most 11 cells"):
        read(f"sep={separator}\n" + CLEAN.replace(",", separator))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[CLEAN.encode()])
    writer.start()
    assert read_table(pipe)["time"].tolist() == VALUES["time"]
    writer.join()


def test_it_agrees_with_pandas_on_real_data():
    path = Path(datasets.__file__).with_name("pbc.csv")
    expected = pd.read_csv(path, float_precision="round_trip")
    pd.testing.assert_frame_equal(read_table(path), expected)


@pytest.mark.parametrize("check", sniffing.PROPERTIES)
def test_the_fuzzed_properties(check):
    check()
