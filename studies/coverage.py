"""How often the 95% intervals cover the true value, and how often the 5% tests reject a true null.

Each table has a row for each metric, and a column for each number of cases. A cell gives the lowest
and the highest figure over the scenarios: four strengths, two degrees of censoring, and a model
that is calibrated or not. Every cell that misses its target is then listed.
"""

import functools
import itertools
import warnings
from collections import defaultdict
from typing import Any

import numpy as np

import timemetric as tm
from studies import common
from studies.scenarios import CENSORING, STRENGTHS, Floats, Scenario

CASES = {40: 1500, 150: 1500, 1000: 600}
BOOTSTRAPPED, REPLICATES = {40: 500, 150: 500}, 200
AT_THE_HORIZON = [
    *("pseudo_r2", "pseudo_r2_point", "concordance", "auc", "brier_score", "scaled_brier_score"),
    *("observed_expected", "calibration_intercept", "calibration_slope", "calibration"),
    *("net_benefit", "sensitivity", "specificity"),
    *("positive_predictive_value", "negative_predictive_value"),
]
OVER_TIME = ["integrated_brier_score", "mean_brier_score", "mean_auc"]
OPTIONS = {"calibration": {"smoother": "regression"}, "integrated_brier_score": {"start": 0}}
CONTRASTED = ["pseudo_r2", "pseudo_r2_point", "concordance", "auc", "brier_score", "net_benefit"]
RESAMPLED = ["pseudo_r2", "concordance", "auc", "brier_score", "observed_expected"]
# For a calibrated model these lie at the edge of their range.
AT_THE_EDGE = {"l2_point": 1, "calibration": 0, "e50": 0, "e90": 0, "emax": 0}

Key = tuple[str, str]
Found = dict[Key, tuple[float, float, float, float]]


def one_sample(rng: np.random.Generator, scenario: Scenario, size: int, **options: Any) -> Found:
    """For each model and row of a report: the value, the limits and the p-value."""
    time, status, x = scenario.draw(rng, size)
    # A useless model still predicts differences, so it is never calibrated.
    effect, seen = scenario.effect or 0.4, x.sum(axis=0) / 2**0.5
    models = {"miscalibrated": scenario.curves(1.4 * effect * seen + 0.3)}
    if scenario.effect:
        models["calibrated"] = scenario.curves(effect * seen)
    outcome, horizon = tm.Outcome(time, status, causes=[1, 2]), scenario.horizon
    threshold = _threshold(scenario)
    common_options = {"horizon": horizon, "cause": 1, "null_model": False, "progress": False}
    evaluate = functools.partial(tm.evaluate, **common_options, **options)
    equals = {
        name: scenario.curves(effect * own / 2**0.5) for name, own in zip("ab", x, strict=True)
    }
    with warnings.catch_warnings(action="ignore", category=tm.UndefinedMetricWarning):
        if "bootstrap" in options:
            reports = {"": evaluate(outcome, models, metrics=RESAMPLED)}
        else:
            metrics, by_cox = AT_THE_HORIZON + OVER_TIME, {"calibration_slope": {"method": "cox"}}
            one_cause = tm.Outcome(time, status == 1)
            reports = {
                "": evaluate(
                    outcome, models, metrics=metrics, thresholds=threshold, options=OPTIONS
                ),
                "Harrell's ": evaluate(outcome, models, metrics="concordance", method="harrell"),
                "one cause: ": evaluate(
                    one_cause, models, metrics=["stare_r2", *by_cox], options=by_cox
                ),
            }
        # It has only the bootstrap, and takes steps.
        if "bootstrap" in options or not options.get("se", True):
            steps = {
                name: tm.IncidenceCurves(own.values, own.times) for name, own in models.items()
            }
            reports["steps: "] = evaluate(
                tm.Outcome(time, status == 1), steps, metrics="schemper_henderson_r2"
            )
        contrasted = (
            {"metrics": "pseudo_r2"}
            if "bootstrap" in options
            else {"metrics": CONTRASTED, "thresholds": threshold}
        )
        pair = evaluate(outcome, equals, **contrasted)
    risks = models["miscalibrated"].values[:, -1]
    found: Found = {("miscalibrated", "risks"): (np.nan, risks.min(), risks.max(), np.nan)}
    for prefix, each in reports.items():
        for row in each._estimates:
            found[row.model, prefix + row.metric] = (row.value, row.lower, row.upper, row.p_value)
    for row in pair._contrasts:
        found["equal models", f"contrast of {row.metric}"] = (0, row.lower, row.upper, row.p_value)
    return found


@functools.cache
def _threshold(scenario: Scenario) -> float:
    """About the risk of an average subject, so that both models put some on either side."""
    risks = scenario.curves(np.array([0.1, 0.1])).values[0, -1]
    return float(risks if scenario.strength != "strong" else 0.3)


@functools.cache
def truth(scenario: Scenario) -> dict[Key, float]:
    """Censored like the samples, since Harrell's C depends on the censoring."""
    found = one_sample(
        np.random.default_rng(common.SEED), scenario, common.POPULATION // 4, se=False
    )
    values = {key: numbers[0] for key, numbers in found.items()}
    for model, metric in values:
        if model == "calibrated" and metric in AT_THE_EDGE:
            values[model, metric] = AT_THE_EDGE[metric]
        elif not scenario.effect and metric in ("pseudo_r2", "r2", "pseudo_r2_point", "r2_point"):
            values[model, metric] = 0
    return values


@functools.cache
def true_gaps(scenario: Scenario) -> tuple[Floats, Floats]:
    """Risks of the miscalibrated model, and the population's calibration gap at each."""
    time, status, x = scenario.draw(np.random.default_rng(common.SEED), common.POPULATION // 4)
    curves = scenario.curves(1.4 * (scenario.effect or 0.4) * x.sum(axis=0) / 2**0.5 + 0.3)
    options: dict[str, Any] = {"horizon": scenario.horizon, "cause": 1, "smoother": "regression"}
    found = tm.calibration(tm.Outcome(time, status), curves, **options)
    return found.predicted[::10], np.abs(found.predicted - found.calibrated)[::10]


def shares(scenario: Scenario, cases: int, count: int, **options: Any) -> dict[Key, float]:
    """Each interval's coverage, and 1 − the level of each test whose null hypothesis holds."""
    one = functools.partial(one_sample, scenario=scenario, size=scenario.size_for(cases), **options)
    samples = tm.simulate.replicate(one, count, seed=common.SEED + cases, n_jobs=common.JOBS)
    found = {}
    for model, metric in list(samples[0])[1:]:
        _, lower, upper, p = np.array([sample[model, metric] for sample in samples]).T
        true = truth(scenario)[model, metric]
        if (model, metric) == ("miscalibrated", "emax"):
            # It is the largest gap among the sample's subjects, whose risks span less than all.
            risks, gaps = true_gaps(scenario)
            spans = (sample[model, "risks"][1:3] for sample in samples)
            true = np.array([gaps[(low <= risks) & (risks <= high)].max() for low, high in spans])
        known = ~np.isnan(lower)
        if known.mean() > 0.5:
            found[model, metric] = np.mean(((lower <= true) & (true <= upper))[known])
        if model == "calibrated" and metric in ("l2", "l2_point", "calibration"):
            found[model, f"test of {metric}"] = np.mean(p[known] >= 0.05)
    return found


def is_met(share: float, cases: int, key: Key) -> bool:
    at_the_edge = key[0] == "calibrated" and key[1] in ("l2", *AT_THE_EDGE)
    return share >= 0.92 if cases < 150 else share >= 0.93 and (share <= 0.97 or at_the_edge)


def table(title: str, counts: dict[int, int], **options: Any) -> None:
    cells: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    misses: dict[str, list[str]] = defaultdict(list)
    for strength, censored, (cases, count) in itertools.product(
        STRENGTHS, CENSORING, counts.items()
    ):
        for key, share in shares(Scenario(strength, censored), cases, count, **options).items():
            cells[key[1]][cases].append(share)
            if not is_met(share, cases, key):
                misses[key[1]].append(
                    f"{share:.1%} ({cases}, {strength}, {censored:.0%}, {key[0][:3]})"
                )
    common.heading(title, "", *(f"{cases} cases" for cases in counts))
    for metric, columns in cells.items():
        common.row(metric, *(f"{100 * min(c):.1f} to {100 * max(c):.1f}" for c in columns.values()))
    print("\nMissed, as (cases, strength, censored, model):")
    for metric, each in misses.items():
        print(f"- {metric}: {'; '.join(each)}")


def main() -> None:
    table("Analytic intervals, % covered", CASES)
    table("Bootstrap intervals, % covered", BOOTSTRAPPED, bootstrap=REPLICATES)
