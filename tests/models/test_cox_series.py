"""The series for a Cox model's risks and means, against a pass over every step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.models.cohorts import cohort
from timemetric import models
from timemetric.models import _cox_series
from timemetric.models import _proportional_hazards as hazards

SIZE = 1500


def causes(count, spread, tied, strata=1):
    random = np.random.default_rng(count)
    grids = np.sort(random.uniform(0, 10, (count, 900)))
    return [
        hazards.ProportionalHazards(
            grids[0] if tied else grid,
            np.cumsum(random.exponential(1e-3, (strata, 900)), axis=1),
            np.tile(random.integers(strata, size=SIZE // 3, dtype=np.uint32), 3),
            np.tile(random.normal(0, spread, SIZE // 3), 3),
        )
        for grid in grids
    ]


@pytest.mark.parametrize(
    ("count", "spread", "tied", "strata"),
    [(1, 1, False, 1), (1, 30, False, 2), (2, 1, False, 2), (2, 3, True, 1), (2, 300, False, 1)],
)
def test_it_agrees_to_rounding_error_and_keeps_ties(count, spread, tied, strata, monkeypatch):
    parts, served, summaries = causes(count, spread, tied, strata), [], _cox_series.summaries

    def counted(*arguments):
        found = summaries(*arguments)
        served.append(np.isfinite(found[0][:, 0]).sum())
        return found

    monkeypatch.setattr(_cox_series, "summaries", counted)
    horizons = [8.0, 0.0, float(parts[0].grid[300]), 10.5]
    means = hazards.restricted_means(parts, horizons)
    assert SIZE / 5 < sum(served) < SIZE + (spread == 1)
    assert_allclose(means, hazards._stepwise_means(parts, horizons), rtol=1e-12, atol=1e-13)
    assert_array_equal(means[:500], means[1000:])
    if count > 1:
        times = np.sort(horizons)
        expected = hazards._stepwise_incidence(parts, times, False)
        assert_allclose(hazards.incidence(parts, times), expected, rtol=1e-12, atol=1e-200)


@pytest.mark.parametrize("count", [1, 2])
def test_a_large_fit_has_the_means_and_risks_of_its_whole_curves(count):
    data = cohort(1, 1500, causes=count)
    model, new = models.fit_cox(data, "x + z"), data[:200]
    curves = models.predict(model, new, cause=1)
    assert np.searchsorted(curves.times, 12) > hazards._SERIES_STEPS
    means = models.predict_mean_time(model, new, horizon=12, cause=1)
    assert_allclose(means.values, curves.mean_time(horizon=12).values, rtol=1e-12)
    risks = models.predict(model, new, cause=1, times=[12]).risk(horizon=12)
    assert_allclose(risks.values, curves.risk(horizon=12).values, rtol=1e-12)
