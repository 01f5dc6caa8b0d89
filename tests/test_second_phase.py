"""Standard errors of two-phase samples with censoring, against sums over pairs of subjects."""

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from tests import designs, samples, twin_designs, twin_measures

SIZE = 90
MEASURES = ["brier_score", "auc", "pseudo_r2-horizon", "concordance-harrell-time"]
MEASURES += ["concordance-ipcw-mean", "observed_expected", "net_benefit-0.2-ipcw"]
STRATA = np.arange(SIZE) % 2


def check(cohort, outcome, rows, dependence):
    """ΣU² is the variance of independent draws. `dependence` weighs the sample's pairs."""
    curves = designs.two_models(cohort.rows(rows))["lines"]
    own = twin_designs.nudges(SIZE)
    studies = [
        twin_designs.Study(
            outcome.weights * own[:, rows],
            outcome.time,
            outcome.status,
            model=twin_designs.kaplan_meier(m, cohort.time, cohort.status),
        )
        for m in (own, np.ones_like(own))
    ]
    for name, options in map(designs.MEASURES.get, MEASURES):
        whole, by_weight = (
            twin_designs.influence(getattr(twin_measures, name)(study, curves, 4, **options))
            for study in studies
        )
        variance = whole @ whole + by_weight[rows] @ dependence @ by_weight[rows]
        found = getattr(tm, name)(
            outcome, curves.prediction, horizon=4, cause=1, se=True, **options
        )
        assert found.se == approx(variance**0.5, rel=1e-6), name


@pytest.mark.parametrize("tied", [False, True])
def test_a_case_cohort_sample(tied):
    """Of m drawn from M, a pair has 1 − πᵢπⱼ / πᵢⱼ = −(1 − m / M) / (m − 1)."""
    cohort = samples.draw(0, SIZE, tied=tied)
    subcohort = np.random.default_rng(0).random(SIZE) < 0.3 + 0.3 * STRATA
    plain = tm.Outcome(cohort.time, cohort.status)
    outcome, rows = tm.case_cohort_sample(plain, subcohort, strata=STRATA, cause=1)
    group = np.where(outcome.status == 1, 2, STRATA[rows])
    together = (group[:, None] == group) & ~np.eye(len(rows), dtype=bool)
    check(cohort, outcome, rows, together * (1 / outcome.weights - 1) / together.sum(axis=0))


@pytest.mark.parametrize("tied", [False, True])
def test_a_nested_case_control_sample(tied):
    """A pair has (πᵢⱼ − πᵢπⱼ) / πᵢπⱼ, from the chances that all the draws miss one or both."""
    cohort, rng = samples.draw(0, SIZE, causes=3, tied=tied), np.random.default_rng(0)
    time, case = cohort.time, cohort.status == 1
    sampled, both_missed = np.zeros(SIZE, bool), np.ones((SIZE, SIZE))
    for i in np.flatnonzero(case):
        pool = (time >= time[i]) & ~(case & (time == time[i])) & (STRATA[i] == STRATA)
        sampled[rng.permutation(np.flatnonzero(pool))[:1]] = True
        exposed = 1.0 * pool[:, None] + pool - np.diag(pool)
        both_missed *= 1 - exposed / max(pool.sum(), 1)
    plain = tm.Outcome(time, cohort.status)
    outcome, rows = tm.nested_case_control_sample(
        plain, sampled, controls=1, strata=STRATA, cause=1
    )
    both_missed = (both_missed * np.outer(~case, ~case))[np.ix_(rows, rows)]
    missed = np.diag(both_missed)
    assert outcome.weights == approx(1 / (1 - missed))
    dependence = (both_missed - np.outer(missed, missed)) / np.outer(1 - missed, 1 - missed)
    check(cohort, outcome, rows, dependence * ~np.eye(len(rows), dtype=bool))
