"""JSON, CSV and atomic writing."""

import csv
import hashlib
import json
import math
import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import timemetric as tm
from tests import samples
from timemetric import InputError, io
from timemetric._metrics import METRICS
from timemetric._report import Cohort, Contrast, Estimate, FollowUp, Settings
from timemetric.io._writing import schema

VERSION_1 = Path(__file__).with_name("data") / "report-version-1.json"
SAMPLE = samples.draw(1, 80, causes=1, weighted=True)
MODELS = {"curves é\n": SAMPLE.curves, "score": tm.RiskScore(SAMPLE.x)}


@pytest.fixture(scope="module")
def report():
    return tm.evaluate(
        SAMPLE.outcome, MODELS, horizon=[2, 4], metrics=list(METRICS), thresholds=[0.3]
    )


def strict(path):
    return json.loads(path.read_bytes(), parse_constant=pytest.fail)


@pytest.mark.filterwarnings("ignore::timemetric.UndefinedMetricWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"horizon": [2, 4], "metrics": list(METRICS), "thresholds": [0.2, 0.4]},
        {
            "horizon": 4,
            "metrics": "complete",
            "by": SAMPLE.x > 0,
            "folds": np.arange(len(SAMPLE.x)) % 2,
        },
        {"horizon": np.float32(4.1), "bootstrap": np.int64(20), "seed": 2**64 - 1},
        {"horizon": 4, "se": False, "null_model": False, "level": np.float32(0.9)},
        {"horizon": 0, "cause": np.int8(1)},
        {"horizon": math.inf, "metrics": "concordance"},
    ],
)
def test_json_is_strict_and_loads_into_an_equal_report(tmp_path, options):
    models = {"score": MODELS["score"]} if options["horizon"] == math.inf else MODELS
    report = tm.evaluate(SAMPLE.outcome, models, **options)
    io.save_json(report, path := tmp_path / "report.json")
    assert strict(path)["format_version"] == (2 if {"thresholds", "by"} & set(options) else 1)
    assert io.load_json(path) == report
    path.write_text(path.read_text(), encoding="utf-16")
    assert str(io.load_json(path)) == str(report)


def test_the_format_has_every_field_of_a_report():
    stored = schema.REPORT
    assert tuple(stored["cohort"]) == Cohort._fields
    assert tuple(stored["cohort"]["follow_up"][0]) == FollowUp._fields
    assert tuple(stored["settings"]) == Settings._fields
    assert tuple(stored["estimates"][0]) == Estimate._fields
    assert tuple(stored["contrasts"][0]) == Contrast._fields
    assert tuple(schema.DETAILS) == tm._report.records.Details._fields


def test_every_metric_has_a_reading():
    assert all(len(metric.reading) > 50 for metric in METRICS.values())


def test_a_stored_version_1_file_always_loads():
    report = io.load_json(VERSION_1)
    assert report.cohort[:3] == (5, 2, ((1, 3),))
    rows = report.to_frame().set_index(["model", "horizon"])
    # Of 7 comparable pairs, 6 are concordant and 1 is tied.
    assert rows.loc[("score", math.inf), "value"] == 6.5 / 7
    assert math.isnan(rows.loc[("score", 0.5), "value"])
    assert "Concordance" in str(report)
    assert io.load_provenance(VERSION_1).inputs[0].path == "trial.csv"


def test_provenance_loads_back(tmp_path, report):
    (source := tmp_path / "trial.csv").write_bytes(b"x\n1\n")
    provenance = io.Provenance.collect(inputs=[source], options={"fold": 2})
    io.save_json(report, path := tmp_path / "report.json", provenance=provenance)
    assert io.load_provenance(path) == provenance == pickle.loads(pickle.dumps(provenance))
    assert provenance.inputs[0].sha256 == hashlib.sha256(b"x\n1\n").hexdigest()
    assert provenance.software["numpy"] == np.__version__
    assert provenance.software["timemetric"] == tm.__version__


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 3', "A newer timemetric wrote it"),
        ('"format_version": 1', '"format_version": true', "format version 1 to 2, got True"),
        ("timemetric-report", "other", "must be a timemetric report"),
        ('"subjects": 5', '"subjects": "5"', r"cohort\.subjects must be a whole number"),
        ('"lower"', '"low"', r"estimates\[0\] must have the field 'lower'"),
        ('"metric": "concordance"', '"metric": "new"', "got 'new'. Upgrade"),
        ("}", "", "must be JSON"),
        ("{", "[" * 100_000, "must be JSON"),
    ],
    ids=lambda text: text[:20],
)
def test_other_json_is_refused(tmp_path, old, new, message):
    (path := tmp_path / "a.json").write_text(VERSION_1.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        io.load_json(path)


@pytest.mark.parametrize("contrasts", [False, True])
def test_csv_keeps_every_digit(tmp_path, report, contrasts):
    io.save_csv(report, path := tmp_path / "a.csv", contrasts=contrasts)
    expected = (report.contrasts() if contrasts else report.to_frame()).replace(
        "curves é\n", "curves é\\n"
    )
    found = pd.read_csv(path, float_precision="round_trip")
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    written = {"=1+1": "'=1+1", "+a": "'+a", "-a": "'-a", "@a": "'@a", " =a": "' =a"}
    written |= {"\t=a": "\\t=a", "a;=b": "a;'=b", 'a,"b"': 'a,"b"', "a-b": "a-b"}
    models = dict.fromkeys(written, MODELS["score"])
    report = tm.evaluate(SAMPLE.outcome, models, metrics="concordance", null_model=False)
    io.save_csv(report, path := tmp_path / "a.csv")
    with path.open(newline="") as file:
        assert [row["model"] for row in csv.DictReader(file)] == list(written.values())


@pytest.mark.parametrize("save", [io.save_csv, io.save_json, io.save_html])
def test_no_input_is_written_over_under_any_name(tmp_path, report, save):
    (source := tmp_path / "trial.csv").write_text("data")
    (tmp_path / "soft").symlink_to(source)
    (tmp_path / "hard").hardlink_to(source)
    provenance = io.Provenance.collect(inputs=[source])
    for name in ("trial.csv", "soft", "hard", f"../{tmp_path.name}/trial.csv"):
        with pytest.raises(InputError, match="is an input"):
            save(report, tmp_path / name, provenance=provenance)
    assert source.read_text() == "data"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, report, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "a.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*a\.json"):
        io.save_json(report, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_write_keeps_links_and_permissions(tmp_path, report):
    (path := tmp_path / "a.json").touch(0o600)
    (link := tmp_path / "link").symlink_to(path)
    mode = path.stat().st_mode
    io.save_json(report, link)
    assert (link.is_symlink(), path.stat().st_mode) == (True, mode)
    assert io.load_json(path) == report


@pytest.mark.parametrize(("name", "problem"), [(".", "a folder"), ("no/a.csv", "does not exist")])
def test_a_target_that_cannot_be_a_file_is_refused(tmp_path, report, name, problem):
    with pytest.raises(InputError, match=problem):
        io.save_csv(report, tmp_path / name)
