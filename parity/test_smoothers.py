"""The parts of calibration and of the drop-in layer against the R packages behind them, live."""

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from parity import r
from timemetric import _core, compat
from timemetric.compat import _censoring, _measures, _rounding

SIZES = [6, 7, 10, 20, 25, 60, 99, 100, 130, 400]
SHAPES = {
    "continuous": lambda x, rng: x,
    "coarse": lambda x, rng: np.round(x * rng.choice([1, 2, 4, 10])),
    "floor": lambda x, rng: np.maximum(x, rng.normal()),
    "ceiling": lambda x, rng: np.minimum(x, rng.normal()),
    "both ends": lambda x, rng: np.clip(x, -rng.uniform(0, 2), rng.uniform(0, 2)),
    "spike": lambda x, rng: np.where(rng.uniform(size=len(x)) < rng.uniform(), rng.normal(), x),
}


@pytest.fixture(params=SHAPES)
def samples(request):
    """Values of every size, with this kind of tie, and a generator for whatever else is needed."""
    rng = np.random.default_rng(list(SHAPES).index(request.param))
    return [(SHAPES[request.param](rng.normal(size=size), rng), rng) for size in SIZES * 8]


def or_nan(code):
    """R's value of `code`, quietly; NaN where it fails."""
    quiet = f"capture.output(value <- suppressWarnings({code})); value"
    return f"tryCatch({{{quiet}}}, error = function(e) NaN)"


def test_knots(samples):
    for values, rng in samples:
        count = int(rng.integers(3, 9))
        code = or_nan("Hmisc::rcspline.eval(x, nk = nk, knots.only = TRUE)")
        expected = r.run(code, ["Hmisc"], x=values, nk=count)
        if len(expected) < 3:
            expected = [np.nan]
        found = _core.spline_knots(np.sort(values), count) or [np.nan]
        assert found == approx(expected, abs=1e-12, nan_ok=True)


def test_weighted_quantiles(samples):
    shares = [0, 0.1, 0.5, 0.9, 1]
    for place, (values, rng) in enumerate(samples):
        weights = (
            rng.uniform(0.2, 4, len(values)) if place % 3 else rng.choice([1, 2.5], len(values))
        )
        code = "Hmisc::wtd.quantile(x, w, probs = p, normwt = TRUE)"
        expected = r.run(code, ["Hmisc"], x=values, w=weights, p=shares)
        found = [_core.weighted_quantile(values, weights, share) for share in shares]
        assert found == approx(expected, abs=1e-12)


def test_bandwidth(samples):
    for values, _ in samples:
        ranks = np.searchsorted(np.sort(values), np.sort(values), side="right") / len(values)
        (expected,) = r.run(or_nan('dpik(x, kernel = "box")'), ["KernSmooth"], x=ranks)
        found = _core.plug_in_bandwidth(ranks)
        assert (np.nan if found is None else found) == approx(expected, rel=1e-10, nan_ok=True)


@pytest.mark.parametrize("bandwidth", [None, "smooth", 0.3])
def test_nearest_neighbours(samples, bandwidth):
    code = or_nan("""{
        if (identical(h, 0)) h <- NULL
        fit <- prodlim(Hist(time, status) ~ p, data.frame(time, status, p), bandwidth = h)
        unlist(predict(fit, newdata = data.frame(p), times = 1, cause = 1))
    }""")
    compared = 0
    for values, rng in samples[:30]:
        risk, size = 1 / (1 + np.exp(-values / 4)), len(values)
        time = np.ceil(rng.exponential(4, size) * 4) / 4
        status = rng.permutation(np.resize([1, 2, 0, 1], size))
        expected = r.run(code, ["prodlim"], p=risk, time=time, status=status, h=bandwidth or 0)
        try:
            found = compat.pa_calibration_cr(risk, time, status, 1, bandwidth=bandwidth)
        except tm.InputError:
            assert np.isnan(expected).any() or not ((status == 1) & (time <= 1)).any()
        else:
            assert found["curve"]["calibrated"].to_numpy() == approx(expected, abs=1e-12)
            compared += 1
    assert compared >= 10


def test_rounding():
    values = np.concatenate([np.arange(-2000, 10001) / 1e4, np.arange(5, 100000, 10) / 1e5])
    for digits in range(5):
        expected = r.run("round(x, digits)", x=values, digits=digits)
        assert [_rounding.rounded(value, digits) for value in values.tolist()] == expected.tolist()


@pytest.mark.parametrize("unit", [1e-3, 1, 1e4])
def test_times_that_differ_by_round_off(unit):
    rng = np.random.default_rng(0)
    time = unit * (rng.integers(1, 20, 200) + rng.choice([0, 1e-12, 1e-8, 1e-6, 1e-4], 200))
    event, lateness = rng.uniform(size=200) < 0.6, time + rng.normal(0, 5 * unit, 200)
    expected = r.run("aeqSurv(Surv(time, event))[, 1]", ["survival"], time=time, event=event)
    assert _censoring.merged(time).tolist() == expected.tolist()
    code = """sapply(c("n", "n/G2"), function(weight)
        concordance(Surv(time, event) ~ x, timewt = weight)$concordance)"""
    expected = r.run(code, time=time, event=event, x=lateness)
    assert _measures.harrell_and_uno(time, event, lateness) == approx(expected, abs=1e-10)
