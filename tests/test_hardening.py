"""Odd arrays and degenerate samples give the right result or a clear error, and stay unchanged."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import timemetric as tm
from tests import samples, twins
from tests.catalogue import needs
from timemetric._metrics import METRICS


def unaligned(array):
    copy = np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def in_records(array):
    """A stride that is no multiple of the item size."""
    records = np.zeros(array.shape, [("value", array.dtype), ("padding", "u1")])
    records["value"] = array
    return records["value"]


def read_only(array):
    return np.broadcast_to(array, array.shape)


LAYOUTS = [
    np.ascontiguousarray,
    np.asfortranarray,
    lambda array: np.flip(np.flip(array).copy()),
    lambda array: np.repeat(array, 2, axis=0)[::2],
    lambda array: np.repeat(array, 3, axis=-1)[..., ::3],
    lambda array: np.asfortranarray(np.concatenate([array, array]))[: len(array)],
    lambda array: array.astype(array.dtype.newbyteorder()),
    lambda array: array.astype(object),
    np.ma.array,
    unaligned,
    in_records,
    read_only,
]
FLOATS = ["f2", "f4", "f8", np.longdouble]


def everything(time, status, weights, values, times, horizons, labels, x):
    """What each public function gives, as one flat array."""
    outcome, curves = tm.Outcome(time, status, weights), tm.IncidenceCurves(values, times)
    options = {"horizon": horizons}
    results = [
        getattr(tm, name)(outcome, curves, **options, **needs(name)).value for name in METRICS
    ]
    cohort = tm.Outcome(time, status)
    results += [
        tm.brier_score(outcome, tm.Risk(values), horizon=times).value,
        tm.pseudo_r2(outcome, tm.MeanTime(x), horizon=4, se=True).se,
        tm.concordance(outcome, tm.RiskScore(x), strata=labels, se=True).se,
        tm.roc_curve(outcome, tm.RiskScore(x), horizon=4).thresholds[1:],
        tm.pseudo_r2_uncensored(time, x, weights=weights).value,
        tm.evaluate(outcome, curves, **options).to_frame()["se"],
        tm.case_cohort_weights(cohort, labels),
        tm.nested_case_control_weights(cohort, cohort.time > 3, controls=2, strata=labels),
        outcome.event_quantiles(),
    ]
    for censoring in (tm.Censoring.cox(x), tm.Censoring.within_strata(labels)):
        results.append(tm.Outcome(time, status, censoring=censoring).censoring_weights(horizon=4))
    return np.hstack(results)


@settings(max_examples=40)
@given(st.data())
def test_any_dtype_and_layout(data):
    sample = samples.draw(0, 120, causes=1, tied=True)
    whole = [*FLOATS, "i1", "u2", "i4", "u8"]
    plain = [
        (sample.time, whole),
        (sample.status, [*whole, "?"]),
        (np.arange(120) % 3 + 1, whole),
        (np.round(sample.values[:, 1:6] * 256) / 256, FLOATS),
        (np.array([1, 2, 3, 4, 7]), whole),
        (np.array([4, 2, 3]), whole),
        (np.arange(120) % 2, [*whole, "?"]),
        (sample.x, FLOATS),
    ]
    odd = [
        data.draw(st.sampled_from(LAYOUTS))(array.astype(data.draw(st.sampled_from(dtypes))))
        for array, dtypes in plain
    ]
    assert everything(*odd) == approx(everything(*(array for array, _ in plain)), rel=1e-11)
    for given_array, (array, _) in zip(odd, plain, strict=True):
        assert np.array_equal(given_array, array)


def test_one_curve_broadcast_to_everyone():
    sample = samples.draw(0)
    for row in (sample.values[0], 0.25):
        curves = tm.IncidenceCurves(np.broadcast_to(row, (40, 8)), sample.times)
        assert tm.concordance(sample.outcome, curves, horizon=4, cause=1).value == 0.5


@contextlib.contextmanager
def our_warnings():
    """Collect our own warnings; any other is still an error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", tm.UndefinedMetricWarning)
        warnings.simplefilter("ignore", tm.ExtrapolationWarning)
        yield caught


def rows_of(*columns):
    return st.lists(st.tuples(*map(st.sampled_from, columns)), min_size=1, max_size=6).map(
        lambda rows: np.array(rows, dtype=float).T
    )


@settings(max_examples=300)
@given(
    rows_of([0, 1, 2, 3], [0, 1, 2], [0, 1, 2.5], [0, 0.3, 0.6, 1]), st.sampled_from([0, 1, 2.5, 3])
)
def test_tiny_samples_match_the_twins_or_are_undefined(columns, horizon):
    time, status, a, risk = columns
    if not a.any():
        return
    outcome = tm.Outcome(time, status, a, causes=[1, 2])
    usable = twins.censoring_survival(a, time, status)(horizon) > 0
    for name, twin in [
        ("concordance", twins.concordance),
        ("brier_score", twins.brier),
        ("auc", twins.auc),
    ]:
        arguments = (outcome, tm.Risk(risk))
        if not usable and name != "concordance":
            with pytest.raises(tm.InputError, match="last usable horizon"):
                getattr(tm, name)(*arguments, horizon=horizon, cause=1)
            continue
        with our_warnings() as caught:
            result = getattr(tm, name)(*arguments, horizon=horizon, cause=1, se=True)
        with np.errstate(invalid="ignore"):
            expected = twin(a, time, status, risk, horizon, 1)
        assert result.value == approx(expected, nan_ok=True)
        assert np.isnan(result.se) == np.isnan(expected) == bool(caught)


SIZES = [0, 5e-324, 1e-300, 1e-9, 1, 2, 1e9, 1e300, np.finfo(float).max]


@settings(max_examples=400)
@given(
    rows_of(
        SIZES, [0, 1], [0, 1e-40, 1, 1e30], [0, 5e-324, 1e-200, 0.5, 1], [*SIZES, -1, -SIZES[-1]]
    ),
    st.sampled_from(SIZES),
    st.sampled_from(["marginal", "strata", "cox"]),
    st.sampled_from([None, 3]),
)
def test_extreme_magnitudes_stay_in_range(columns, horizon, model, bootstrap):
    """All is accepted but no weight, a Cox model without a fit, and a horizon past follow-up."""
    time, status, weights, risk, x = columns
    censoring = {"strata": tm.Censoring.within_strata(x > 1), "cox": tm.Censoring.cox(x)}.get(model)
    outcome = or_refusal(tm.Outcome, time, status, weights, censoring=censoring)
    if isinstance(outcome, str):
        assert not weights.any() or (model == "cox" and "cannot be fitted" in outcome)
        return
    strata = x > 1 if model == "strata" else np.zeros(len(x))
    usable = min(last_usable(*columns[:3, strata == stratum]) for stratum in set(strata))
    models = {
        "curves": tm.IncidenceCurves(np.outer(risk, [0.5, 1]), [0, 1]),
        "mean": tm.MeanTime(x),
    }
    for name, metric in METRICS.items():
        options = {"horizon": horizon, "bootstrap": bootstrap, **needs(name, "thresholds")}
        if metric.plain.pools_horizons:
            options["horizon"] = [0, horizon or 1]
        with our_warnings() as caught:
            report = or_refusal(tm.evaluate, outcome, models, metrics=name, **options)
        if isinstance(report, str):
            assert np.max(options["horizon"]) > usable, report
            assert "follow-up" in report
            continue
        analytic = (
            not bootstrap and model == "marginal" and "analytic_errors" in metric.plain.designs
        )
        low, high = metric.plain.outputs[0].lowest, metric.plain.outputs[0].highest
        # Weights from a Cox model need not sum to the cohort, so a score can pass 1.
        high = np.inf if model == "cox" and "brier" in name else high + 1e-12
        for row in report._estimates:
            assert low <= row.value <= high or (np.isnan(row.value) and caught), row
            assert not analytic or np.isnan(row.se) == np.isnan(row.value), row
        assert str(report)


def or_refusal(call, *arguments, **options):
    try:
        return call(*arguments, **options)
    except tm.InputError as error:
        return str(error)


def last_usable(time, status, weights):
    last = (time == time[weights > 0].max(initial=-1)) & (weights > 0)
    return time[last][0] if (status[last] == 0).any() else np.inf
