"""What the record of PAmeasures lacks: calibration before any case, and R's own failures."""

import numpy as np
import pytest
from pytest import approx

from parity import pameasures, r
from timemetric import compat
from timemetric.validation import _pameasures


@pytest.mark.parametrize("whole", [False, True])
def test_weighted_errors_before_the_first_case_are_those_of_hmisc(whole):
    random = np.random.default_rng(0)
    risk, weights = random.uniform(0.1, 0.9, 40), random.uniform(0.2, 4, 40)
    weights = np.ceil(weights) if whole else weights
    expected = r.run(
        "c(weighted.mean(p, w), Hmisc::wtd.quantile(p, w, c(0.5, 0.9), normwt = TRUE))",
        ["Hmisc"],
        p=risk,
        w=weights,
    )
    time = np.arange(1, 41)
    found = compat.pa_calibration(risk, time, time > 20, 10, case_weights=weights)
    assert list(found["metrics"].values()) == approx(expected, abs=1e-12)


def test_only_a_failed_quadrature_is_listed_as_the_failure_of_r():
    case = next(c for c in _pameasures.recorded()["cases"] if c["function"] == "pa_nlm")

    def compare(body):
        pameasures.load_script()
        stand_in = f"list2env(list(pa_nlm = function(...) {body}))"
        r.session().r(f"package_functions <- function(rounded) {stand_in}")
        pameasures.compare_live(case, _pameasures.data(case["data"]))

    with pytest.raises(pytest.xfail.Exception, match="R's failure, in its own quadrature"):
        compare("stats::integrate(function(x) 1 / x, 0, 1)")
    with pytest.raises(Exception, match="something else") as raised:
        compare("stop('something else')")
    assert raised.typename == "RRuntimeError"
    with pytest.raises(AssertionError):
        compare("list(R.squared = 2, L.squared = 2)")
