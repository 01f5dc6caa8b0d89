import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import timemetric as tm
from timemetric import _core


def test_every_requirement_is_traced_to_passing_checks():
    result = tm.validation.validate()
    assert result.passed
    assert {check.requirement for check in result.checks} == set(range(1, 15))
    recorded = {check.case for check in result.checks if check.requirement == 13}
    assert len(recorded) + len(result.not_run) == 212
    page = result.to_html()
    assert hashlib.sha256(Path(_core.__file__).read_bytes()).hexdigest() in page
    assert "validation-ready" in page
    assert all(case in page for case in recorded)


@pytest.mark.parametrize(
    ("file", "right", "wrong", "case"),
    [
        ("worked.toml", '"16/5"', '"17/5"', "event-weights"),
        ("pameasures/cases.json", "0.2577,", "0.2578,", "pa_survival_eval_cr-continuous-1"),
    ],
)
def test_a_corrupted_expected_value_fails_the_command(tmp_path, file, right, wrong, case):
    shutil.copytree(Path(tm.__file__).parent, tmp_path / "timemetric")
    path = tmp_path / "timemetric" / "validation" / file
    path.write_text(path.read_text("utf-8").replace(right, wrong, 1), "utf-8")
    command = [sys.executable, "-m", "timemetric", "validate", "--report", "out.html"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONUTF8": "1"}
    run = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
    )
    assert run.returncode == 1
    assert run.stdout.count("Missed: ") == 1
    assert f"Missed: {case}" in run.stdout
    assert "FAILED" in (tmp_path / "out.html").read_text("utf-8").upper()
