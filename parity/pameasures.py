"""Run a case in R, through `run_case.R`."""

import json
from pathlib import Path

from parity import r
from timemetric.validation import _pameasures

SCRIPT = Path(__file__).with_name("run_case.R")
DATA = Path(str(_pameasures.FOLDER / "data"))
RESULTS = ("printed", "unrounded")


def require_package():
    if not r.is_installed() or not r.has_package("PAmeasures"):
        raise SystemExit(
            "This needs R with the package PAmeasures 2.0.0, which is not installed. The recorded "
            "values are compared without it, by `make test`."
        )


def load_script():
    r.run("invisible(source(path)); 0", ["survival", "jsonlite"], path=str(SCRIPT))


def run_case(case, folder=DATA):
    """`case`, with the results that R gives now."""
    call = {key: value for key, value in case.items() if key not in RESULTS}
    results = json.loads(r.session().r["run_case"](json.dumps(call), str(folder))[0])
    if results["unrounded"] == results["printed"]:
        del results["unrounded"]
    return call | results


def misses(case, frame):
    checks = list(_pameasures.checks(case, frame, "PAmeasures"))
    assert checks
    return [check for check in checks if not check.passed]
