"""Read the shipped files, in Python and with the command itself, as a case describes."""

import contextlib
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from timemetric import io
from timemetric.validation._checks import Case

FOLDER = Path(__file__).with_name("files")
OUTPUT = ("--format", "json", "--output", "report.json")


class Files(contextlib.ExitStack):
    """Starts each of the cases' commands once, to run beside the other cases."""

    def __init__(self, cases: Iterable[Case]) -> None:
        super().__init__()
        commands = {case["command"]: case for case in cases if "command" in case}
        folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        pool = self.enter_context(ThreadPoolExecutor())
        self._runs = {
            command: (own := folder / str(place), pool.submit(_run, case, own))
            for place, (command, case) in enumerate(commands.items())
        }

    def observe(self, case: Case) -> dict[str, Any]:
        if "command" not in case:
            return _read(case)
        folder, run = self._runs[case["command"]]
        run.result()
        return _written(folder)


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


def _run(case: Case, folder: Path) -> None:
    folder.mkdir()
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
        raise ChildProcessError(f"exit code {done.returncode}: {said[-300:]}")


def _written(folder: Path) -> dict[str, Any]:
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
