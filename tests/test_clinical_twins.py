"""The calibration curve's parts, and decisions at many thresholds, against their twins."""

import warnings

import numpy as np
import pytest
from pytest import approx
from scipy.special import logit
from scipy.stats import norm

import timemetric as tm
from tests import designs, samples, twin_measures
from tests.test_design_twins import check, prepared
from tests.twin_designs import value_and_error

FIVE = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0]), tm.Risk([0.8, 0.5, 0.4, 0.5, 0.1])


@pytest.mark.parametrize(
    ("name", "options", "fraction"),
    [
        ("sensitivity", {}, 3 / 7),
        ("specificity", {}, 1 / 2),
        ("positive_predictive_value", {}, 3 / 7),
        ("negative_predictive_value", {}, 1 / 2),
        ("net_benefit", {}, (1 - 4 / 3) / 5),
        ("net_benefit", {"method": "subgroup"}, 3 / 5 * (1 / 3 - 2 / 3)),
    ],
)
def test_decisions_by_hand(name, options, fraction):
    """The weights are 1, 0, 4/3, 4/3 and 4/3. A risk equal to the threshold is positive."""
    assert getattr(tm, name)(*FIVE, horizon=3, threshold=0.5, **options).value == approx(fraction)


def test_delayed_entry_by_hand():
    """2, 2 and 2 are at risk at 1, 3 and 4, where S(t−) is 1, 1/2 and 1/4: K is 2, 4 and 8."""
    outcome = tm.Outcome([1, 3, 5, 6], [1, 1, 0, 1], entry=[0, 0, 1, 3])
    assert outcome.censoring_weights(horizon=4) / 4 == approx([1 / 2, 1 / 4, 1 / 8, 1 / 8])
    risk = tm.Risk([0.5, 0.25, 0.5, 0])
    assert tm.brier_score(outcome, risk, horizon=4).value == approx(19 / 64)
    assert tm.observed_expected(outcome, risk, horizon=4).value == approx(3 / 4 / (3 / 8))
    assert tm.concordance(outcome, risk, horizon=4).value == approx(4 / 5)
    assert tm.concordance(outcome, risk, horizon=4, method="harrell").value == approx(1 / 2)


@pytest.mark.parametrize(
    ("design", "variant", "knots"),
    [
        *(("plain", variant, 4) for variant in range(8)),
        *((design, 3, 4) for design in ("entry", "clusters", "cox", "cohort")),
        *((design, 3, knots) for design in ("plain", "entry") for knots in (3, 5)),
    ],
)
def test_the_regression_smoother(design, variant, knots):
    sample = samples.draw(variant, 130, **samples.VARIANTS[variant])
    made, curves = designs.DESIGNS[design](sample), designs.two_models(sample)["lines"]
    study, counted = made.nudged(), sample.a > 0
    options = {"horizon": 4, "cause": 1, "smoother": "regression", "knots": knots, "level": 0.9}
    found = tm.calibration(made.outcome, curves.prediction, **options)
    logits, se = value_and_error(twin_measures.calibrated_logits(study, curves, 4, knots))
    assert found.predicted == approx(curves.risk(4))
    assert np.isnan(found.calibrated[~counted]).all()
    assert found.calibrated[counted] == approx(twin_measures.expit(logits[counted]), abs=1e-8)
    # With few clusters the band is wider, by one factor throughout.
    reach = ((logit(found.upper) - logits) / se)[counted]
    z = np.median(reach) if design == "clusters" else norm.ppf(0.95)
    assert z >= norm.ppf(0.95)
    for limit, sign in ((found.lower, -1), (found.upper, 1)):
        expected = twin_measures.expit(logits + sign * z * se)
        assert limit[counted] == approx(expected[counted], abs=1e-6)
    gaps, shares = abs(twin_measures.expit(logits) - curves.risk(4)), study.shares(4)[0]
    quantiles = [twin_measures.weighted_quantile(gaps, shares, share) for share in (0.5, 0.9)]
    expected = [shares @ gaps, *quantiles, gaps[shares > 0].max()]
    assert [found.ici, found.e50, found.e90, found.emax] == approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("design", "variant"),
    [*(("plain", k) for k in range(8)), *((d, 7) for d in designs.DESIGNS if d != "plain")],
)
def test_many_thresholds_in_any_order_at_several_horizons(design, variant):
    outcome, study, models = prepared(design, variant)
    curves, horizons = models["steps"], [4, 2]
    # Some lie exactly on a risk, one is repeated, and the outer two leave nobody on one side.
    on_a_risk = np.sort(curves.risk(4))[[20, 35]]
    thresholds = [0.2, 0.999, *on_a_risk, 0.001, 0.2, *np.linspace(0.12, 0.05, 8)]
    methods = [("net_benefit", {"method": method}) for method in ("ipcw", "subgroup")]
    methods = methods[: 1 if outcome.censoring else 2]
    for name, options in [*methods, *((name, {}) for name in designs.SHARES)]:
        twin = getattr(twin_measures, name)
        expected = [[twin(study, curves, t, c, **options) for c in thresholds] for t in horizons]
        expected = np.moveaxis(expected, -1, 0)
        given = {"horizon": horizons, "cause": 1, "threshold": thresholds, "se": True}
        with warnings.catch_warnings():
            if np.isnan(expected).any():
                warnings.simplefilter("ignore", tm.UndefinedMetricWarning)
            found = getattr(tm, name)(outcome, curves.prediction, **given, **options)
        check(found.value, found.se, expected)
        assert found.threshold.tolist() == thresholds
        if name == "net_benefit":
            everyone = twin_measures.Curves(np.ones_like(curves.values), curves.times)
            for t, row in zip(horizons, found.treat_all, strict=True):
                assert row == approx(
                    [twin(study, everyone, t, c, **options)[0] for c in thresholds]
                )


@pytest.mark.parametrize("design", ["plain", "entry-clusters", "cox", "training", "cohort"])
def test_contrasts_at_many_thresholds(design):
    outcome, study, models = prepared(design, 7)
    report = tm.evaluate(
        outcome,
        {model: curves.prediction for model, curves in models.items()},
        horizon=[4, 3],
        cause=1,
        metrics=["net_benefit", *designs.SHARES],
        thresholds=np.linspace(0.2, 0.1, 11),
        null_model=False,
    )
    contrasts = report.contrasts()
    assert len(contrasts) == 2 * 5 * 11
    for row in contrasts.itertuples():
        own, other = (
            getattr(twin_measures, row.metric)(study, models[model], row.horizon, row.threshold)
            for model in (row.model, row.reference)
        )
        check(row.difference, row.se, own - other)


@pytest.mark.parametrize("design", ["plain", "entry", "cox"])
def test_observed_and_expected(design):
    outcome, study, models = prepared(design, 7)
    found = tm.observed_expected(outcome, models["lines"].prediction, horizon=4, cause=1)
    assert found.observed == approx(twin_measures.average(study.weights(4)[0], study.cases(4)))
    assert found.expected == approx(study.shares(4)[0] @ models["lines"].risk(4))


def test_risks_of_0_and_1_are_kept_inside_for_the_fits():
    sample = samples.draw(0, 130, causes=1)
    risk = sample.risk.copy()
    risk[[risk.argmin(), risk.argmax()]] = 0, 1
    curves, made = (
        twin_measures.Curves(risk[:, None], np.array([4])),
        designs.DESIGNS["plain"](sample),
    )
    study = made.nudged()
    for measure in ("calibration_intercept", "calibration_slope-cox", "calibration-regression"):
        name, options = designs.MEASURES[measure]
        found = getattr(tm, name)(made.outcome, tm.Risk(risk), horizon=4, se=True, **options)
        check(found.value, found.se, getattr(twin_measures, name)(study, curves, 4, **options))
