"""Run a case in R, through `run_case.R`."""

import json
import warnings
from pathlib import Path

import pytest

from parity import r
from timemetric.validation import _pameasures, _pameasures_calls

SCRIPT = Path(__file__).with_name("run_case.R")
DATA = Path(str(_pameasures.FOLDER / "data"))
RESULTS = ("printed", "unrounded")
# Gives the message of an error raised by `integrate` itself, or else the results.
_GUARDED = """function(case, folder) tryCatch(c("", run_case(case, folder)), error = function(e) {
  if (!grepl("^(stats::)?integrate\\\\(", deparse(conditionCall(e))[1])) stop(e)
  c(conditionMessage(e), "")
})"""


class QuadratureError(Exception):
    """R's `integrate` gave up, so there is no value of R's to compare with."""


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
    failure, text = r.session().r(_GUARDED)(json.dumps(call), str(folder))
    if failure:
        raise QuadratureError(failure)
    results = json.loads(text)
    if results["unrounded"] == results["printed"]:
        del results["unrounded"]
    return call | results


def compare_live(case, frame, folder=DATA):
    """Where R's own quadrature fails, ours must still answer, and the failure is listed as R's."""
    try:
        live = run_case(case, folder)
    except QuadratureError as error:
        with warnings.catch_warnings(action="ignore"):
            assert _pameasures_calls.call(case, frame)
        pytest.xfail(f"R's failure, in its own quadrature: {error}")
    assert misses(live, frame) == []


def misses(case, frame):
    checks = list(_pameasures.checks(case, frame, "PAmeasures"))
    assert checks
    return [check for check in checks if not check.passed]
