"""Read the shipped files, in Python and with the command itself, as a case describes."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from timemetric import io
from timemetric.validation._checks import Case

FOLDER = Path(__file__).with_name("files")
OUTPUT = ("--format", "json", "--output", "report.json")


class Files:
    """Runs each command once, however many cases look at its result."""

    def __init__(self) -> None:
        self._results: dict[str, dict[str, Any]] = {}

    def observe(self, case: Case) -> dict[str, Any]:
        if "command" not in case:
            return _read(case)
        if case["command"] not in self._results:
            with tempfile.TemporaryDirectory() as folder:
                self._results[case["command"]] = _run(case, Path(folder))
        return self._results[case["command"]]


def _read(case: Case) -> dict[str, Any]:
    paths, options = [FOLDER / name for name in case["files"]], dict(case.get("options", {}))
    if "subjects" in options:
        options["subjects"] = FOLDER / options["subjects"]
    if case["function"] == "join_by_id":
        frame = io.join_by_id(*map(io.read_table, paths), **options)
    else:
        frame = getattr(io, case["function"])(paths[0], **options)
    return {
        str(name): cells.to_numpy() if cells.dtype.kind in "fi" else ", ".join(map(str, cells))
        for name, cells in frame.items()
    }


def _run(case: Case, folder: Path) -> dict[str, Any]:
    for name in case["files"]:
        shutil.copyfile(FOLDER / name, folder / name)
    # The command must be this copy of the package, wherever it was imported from.
    paths = os.pathsep.join(str(Path(path).absolute()) for path in sys.path)
    done = subprocess.run(
        [sys.executable, "-m", "timemetric", *shlex.split(case["command"]), *OUTPUT],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": paths},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()
        return {"failure": f"exit code {done.returncode}: {said[-300:]}"}
    report, page = io.load_json(folder / OUTPUT[-1]), folder / "report.html"
    estimates = report.to_frame().set_index("metric")
    return {
        **{str(metric): value for metric, value in estimates["value"].items()},
        **{f"{metric}_se": se for metric, se in estimates["se"].items()},
        "subjects": report.cohort.subjects,
        "censored": report.cohort.censored,
        "events": dict(report.cohort.events)[report.settings.cause],
        "observed_risk": report.details.observed[0].risk,
        "notes": " ".join(report.notes),
        "page": page.read_text("utf-8") if page.exists() else "",
    }
