"""What release 0.1.0 computed is computed still, and what it stored opens."""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import timemetric as tm
from tests.released import calls

RECORDED = Path(__file__).with_name("recorded")
VALUES = json.loads(gzip.decompress((RECORDED / "values.json.gz").read_bytes()))


def is_corrected(label, field):
    """Intervals that did not cover are made on other scales now, and two errors were too small."""
    *keys, number = field.split("/")
    metric = keys[-2] if keys else label.split()[0]
    if metric.startswith("mean_"):
        return number in ("se", "interval", "lower", "upper", "p_value")
    is_square = "r2" in metric.removeprefix("stare_r2").removeprefix("schemper_henderson_r2")
    if is_square or metric.startswith("l2"):
        return number in ("interval", "lower", "upper", "p_value")
    is_contrast = len(keys) == 4
    return number in ("interval", "lower", "upper") and not (is_contrast or "bootstrap" in label)


def differences(found, recorded, excused=lambda label, field: False):
    return {
        f"{label}: {field}": (found[label].get(field), values)
        for label, fields in recorded.items()
        for field, values in fields.items()
        if field not in found[label]
        or not (
            np.allclose(found[label][field], values, rtol=1e-12, atol=1e-12, equal_nan=True)
            or excused(label, field)
        )
    }


@pytest.mark.parametrize("group", calls.GROUPS)
def test_values(group):
    assert differences(calls.results(group), VALUES[group], is_corrected) == {}


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((RECORDED / "objects.pickle").read_bytes())


def test_pickles(stored):
    for objects in (stored, pickle.loads(pickle.dumps(stored))):
        assert differences(calls.uses_of(objects), VALUES["stored"]) == {}
    for thing in (*stored["results"].values(), *stored["reports"].values()):
        assert repr(thing)
        assert thing == pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("name", ["analytic", "bootstrap"])
def test_json_reports(stored, name, tmp_path):
    report = tm.io.load_json(RECORDED / f"{name}.json")
    assert report == stored["reports"][name]
    assert tm.io.load_provenance(RECORDED / f"{name}.json") == stored["provenance"]
    tm.io.save_json(report, tmp_path / "again.json")
    assert tm.io.load_json(tmp_path / "again.json") == report
