"""How often the 95% intervals cover the true value."""

import functools
from typing import Any

import numpy as np

import timemetric as tm
from studies import common

SIZE, REPLICATES, BOOTSTRAPPED = 500, 4000, 1000
CENSORING = 0.3
DESIGNS = {
    "one event": tm.simulate.CauseSpecificWeibull(share=1, shape=2),
    "competing risks": tm.simulate.CauseSpecificWeibull(share=0.7, shape=2),
}
MEASURES: dict[str, tuple[str, dict[str, Any]]] = {
    "pseudo R²": ("pseudo_r2", {}),
    "pseudo R², event weights": ("pseudo_r2", {"weighting": "event"}),
    "point pseudo R²": ("pseudo_r2_point", {}),
    "Uno's or Wolbers' C": ("concordance", {}),
    "Harrell's C": ("concordance", {"method": "harrell"}),
    "Brier score": ("brier_score", {}),
    "scaled Brier score": ("scaled_brier_score", {}),
    "integrated Brier score": ("integrated_brier_score", {}),
    "mean Brier score": ("mean_brier_score", {}),
    "AUC": ("auc", {}),
    "mean AUC": ("mean_auc", {}),
}


def results(rng: np.random.Generator, design: str, size: int, **options: Any) -> list[tm.Result]:
    """Of the true model's curves, at the median event time."""
    truth = DESIGNS[design]
    data, horizon = truth.sample(size, seed=rng, censoring=CENSORING), truth.time_quantile(0.5)
    outcome = tm.Outcome.from_frame(data)
    curves = truth.incidence(data, times=np.linspace(0, horizon, 21)[1:])
    found = []
    for name, own in MEASURES.values():
        times = horizon * np.array([0.5, 0.75, 1]) if name.startswith("integrated") else horizon
        found.append(getattr(tm, name)(outcome, curves, horizon=times, cause=1, **own, **options))
    return found


def intervals(rng: np.random.Generator, design: str, **options: Any) -> list[Any]:
    return [result.interval for result in results(rng, design, SIZE, **options)]


def schemper_henderson(rng: np.random.Generator, size: int, bootstrap: int | None) -> Any:
    """It has only the bootstrap, and only one kind of event."""
    truth = DESIGNS["one event"]
    data, horizon = truth.sample(size, seed=rng, censoring=CENSORING), truth.time_quantile(0.5)
    curves = truth.incidence(data, times=np.linspace(0, horizon, 21)[1:])
    result = tm.schemper_henderson_r2(
        tm.Outcome.from_frame(data), curves, horizon=horizon, bootstrap=bootstrap
    )
    return result.interval or result.value


def cover_schemper_henderson() -> None:
    truth = schemper_henderson(np.random.default_rng(common.SEED), common.POPULATION, None)
    one = functools.partial(schemper_henderson, size=SIZE, bootstrap=400)
    lower, upper = common.replicates(one, BOOTSTRAPPED).T
    common.row(
        "Schemper–Henderson R²", "", judged(np.mean((lower <= truth) & (truth <= upper))), "", ""
    )


def judged(share: float) -> str:
    return f"{share:.1%}" + " **missed**" * (not 0.93 <= share <= 0.97)


def main() -> None:
    methods = {
        "analytic": (REPLICATES, {"se": True}),
        "bootstrap": (BOOTSTRAPPED, {"bootstrap": 400}),
    }
    columns = {}
    for design in DESIGNS:
        # Censored like the samples, since Harrell's C depends on the censoring.
        population = results(np.random.default_rng(common.SEED), design, common.POPULATION)
        truth = np.array([result.value for result in population])
        for method, (count, options) in methods.items():
            found = common.replicates(functools.partial(intervals, design=design, **options), count)
            covered = (found[..., 0] <= truth) & (truth <= found[..., 1])
            columns[f"{design}, {method}"] = covered.mean(axis=0)
    common.heading(
        f"Coverage of 95% intervals at n = {SIZE}; the target is 93 to 97%", "", *columns
    )
    for label, *shares in zip(MEASURES, *columns.values(), strict=True):
        common.row(label, *map(judged, shares))
    cover_schemper_henderson()
