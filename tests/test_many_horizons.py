"""Large samples take all horizons in one walk. It must agree with one horizon at a time."""

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from tests import samples

SIZE = 70_001
HORIZONS = [4.0, 1.0, 7.0, 4.0, 2.0]


def risks(sample, kind):
    values = np.array(sample.curves.risk(horizon=HORIZONS).values, order="C")
    if kind == "saturated":
        return np.minimum(values, 0.3)
    if kind == "crossing":
        values[:, 2] = values[::-1, 2]
    if kind == "one crosses":
        values[12_345, 2] = 0
    return np.asfortranarray(values, np.float32) if kind == "float32" else values


@pytest.mark.parametrize("metric", [tm.brier_score, tm.auc])
@pytest.mark.parametrize("kind", ["shared", "saturated", "crossing", "one crosses", "float32"])
@pytest.mark.parametrize("tied", [False, True])
def test_it_agrees_with_single_horizons(metric, kind, tied, threads):
    sample = samples.draw(0, SIZE, tied=tied, weighted=tied)
    outcome, values = sample.outcome, risks(sample, kind)
    each = [
        metric(outcome, tm.Risk(column), horizon=horizon, cause=1).value
        for column, horizon in zip(values.T, HORIZONS, strict=True)
    ]
    found = []
    for count in (1, 3):
        threads(count)
        found.append(metric(outcome, tm.Risk(values), horizon=HORIZONS, cause=1).value.tolist())
    assert found[0] == found[1] == approx(each, rel=1e-11)


def test_sums_over_horizons_and_falling_scores():
    sample = samples.draw(0, SIZE)
    for metric, prediction, horizon in [
        (tm.integrated_brier_score, sample.curves, HORIZONS),
        (tm.mean_auc, tm.MeanTime(sample.mean), 4),
    ]:
        plain, with_se = (
            metric(sample.outcome, prediction, horizon=horizon, cause=1, se=se)
            for se in (False, True)
        )
        assert plain.value == approx(with_se.value, rel=1e-11)


def test_what_is_undefined_or_refused_stays_so():
    sample = samples.draw(0, SIZE)
    outcome, score = (
        tm.Outcome(np.minimum(sample.time, 5), sample.status * (sample.time < 5)),
        tm.RiskScore(sample.x),
    )
    with pytest.warns(tm.UndefinedMetricWarning, match="no case"):
        assert np.isnan(tm.auc(outcome, score, horizon=[0, 5], cause=1).value).tolist() == [
            True,
            False,
        ]
    with pytest.raises(tm.InputError, match="last usable horizon is 5"):
        tm.auc(outcome, score, horizon=[1, 6], cause=1)
