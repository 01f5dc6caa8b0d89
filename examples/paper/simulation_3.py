"""Simulation 3: the error of the sample pseudo R² under censoring, with both weightings."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

import timemetric as tm
from examples.paper import candidates, figures, measures
from examples.paper.settings import SEED, Run
from timemetric.simulate import CauseSpecificWeibull

SHARES = (0.3, 0.7)
QUANTILES = (0.9, 0.5)
METRICS = {"pseudo_r2": tm.pseudo_r2, "pseudo_r2_point": tm.pseudo_r2_point}
WEIGHTINGS = {
    "event": ("Event weights (the paper's)", figures.ORANGE),
    "horizon": ("Horizon weights (the default here)", figures.BLUE),
}
# The rate of drop-out, and the end of the study as a multiple of τ. The last is not in the paper.
CENSORING = {f"{rate:.0%}": (rate, None) for rate in (0, 0.25, 0.5, 0.75, 0.9)}
CENSORING["Study end"] = (0.1, 1.02)


class Scenario(NamedTuple):
    truth: CauseSpecificWeibull
    cox: candidates.Fitted
    horizons: list[float]

    def predict(self, data: pd.DataFrame) -> dict[tuple[str, float], tm.Prediction]:
        """What each metric reads, at each quantile."""
        means = self.cox.mean_time(data, horizon=self.horizons).values
        curves = self.cox.incidence(data, times=sorted(self.horizons))
        predictions = {}
        for place, quantile in enumerate(QUANTILES):
            predictions["pseudo_r2", quantile] = tm.MeanTime(means[:, place])
            predictions["pseudo_r2_point", quantile] = curves
        return predictions

    def horizon(self, quantile: float) -> float:
        return self.horizons[QUANTILES.index(quantile)]


def reproduce(run: Run) -> None:
    generator = np.random.default_rng(SEED)
    scenarios, targets = {}, {}
    for share in SHARES:
        truth = CauseSpecificWeibull(share=share)
        training = truth.sample(run.sizes.training, seed=generator)
        cox = candidates.fit(candidates.COX, training, ["x1", "x2"])
        scenario = scenarios[share] = Scenario(truth, cox, [*map(truth.time_quantile, QUANTILES)])
        # The paper takes 5,000 subjects, whose own error of about 0.01 would shift every box.
        everyone = truth.sample(run.sizes.population, seed=generator)
        for (metric, quantile), prediction in scenario.predict(everyone).items():
            value = estimate(metric, everyone, prediction, scenario.horizon(quantile), "event")
            targets[share, metric, quantile] = value

    def one_replicate(generator: np.random.Generator) -> list[dict]:
        rows = []
        for share, size in itertools.product(SHARES, run.sizes.finite_samples):
            for row in estimates(scenarios[share], size, generator.integers(2**63)):
                target = targets[share, row["metric"], row["quantile"]]
                error = row.pop("value") - target
                rows.append({"share": share, "size": size, **row, "target": target, "value": error})
        return rows

    errors = run.replicate(one_replicate, run.sizes.replicates)
    run.save_table("simulation-3", measures.summarise(errors))
    run.save_table("simulation-3-errors", errors)
    run.save_figure("simulation-3-interval", draw(errors, "pseudo_r2"))
    run.save_figure("simulation-3-point", draw(errors, "pseudo_r2_point"))


def estimates(scenario: Scenario, size: int, seed: int) -> list[dict]:
    # A seed gives the same subjects under any censoring, so they are predicted only once.
    predictions = scenario.predict(scenario.truth.sample(size, seed=seed))
    rows = []
    for quantile, (censoring, (rate, end)) in itertools.product(QUANTILES, CENSORING.items()):
        horizon = scenario.horizon(quantile)
        study_end = None if end is None else end * horizon
        data = scenario.truth.sample(size, seed=seed, censoring=rate, study_end=study_end)
        for weighting in WEIGHTINGS:
            values = {
                metric: estimate(metric, data, predictions[metric, quantile], horizon, weighting)
                for metric in METRICS
            }
            rows += measures.rows(
                values, quantile=quantile, censoring=censoring, weighting=weighting
            )
    return rows


def estimate(
    metric: str, data: pd.DataFrame, prediction: tm.Prediction, horizon: float, weighting: str
) -> float:
    """NaN where heavy censoring leaves the measure undefined; the summary counts those."""
    outcome = tm.Outcome(data["time"], data["status"], causes=[1, 2])
    last = outcome.time.argmax()
    if weighting == "horizon" and outcome.time[last] < horizon and outcome.status[last] == 0:
        return math.nan
    return METRICS[metric](outcome, prediction, horizon=horizon, cause=1, weighting=weighting).value


def draw(errors: pd.DataFrame, metric: str) -> Figure:
    errors = errors[errors["metric"] == metric]
    sizes, designs = errors["size"].unique(), list(itertools.product(QUANTILES, SHARES))
    label = (measures.OVER_INTERVAL | measures.AT_POINT)[metric]
    title = f"Simulation 3. {label}, minus its population value\nNumbers count undefined replicates"
    figure, grid = figures.panels(
        len(designs), len(sizes), title, size=(3.8, 2.1), sharex=True, sharey=True
    )
    by_panel = errors.groupby(["quantile", "share", "size"])
    for axes, (quantile, share) in zip(grid, designs, strict=True):
        axes[0].set_ylabel(f"τ at {quantile:.0%}, p = {share}")
        for ax, size in zip(axes, sizes, strict=True):
            _boxes(ax, by_panel.get_group((quantile, share, size)))
    for top, bottom, size in zip(grid[0], grid[-1], sizes, strict=True):
        top.set_title(f"n = {size:,}", fontsize="medium")
        bottom.set_xticks(range(len(CENSORING)), [name.replace(" ", "\n") for name in CENSORING])
        bottom.set_xlabel("Censoring")
    handles = [
        Patch(facecolor=colour, label=f"{side}: {name}")
        for side, (name, colour) in zip(("Left", "Right"), WEIGHTINGS.values(), strict=True)
    ]
    grid[0, -1].legend(handles=handles, fontsize="small", frameon=False, loc="upper left")
    return figure


def _boxes(ax: Axes, errors: pd.DataFrame) -> None:
    ax.axhline(0, color=figures.GREY, linewidth=0.7)
    ax.margins(y=0.1)
    values = errors.groupby(["weighting", "censoring"])["value"]
    for shift, (weighting, (_, colour)) in zip((-0.19, 0.19), WEIGHTINGS.items(), strict=True):
        groups = [values.get_group((weighting, censoring)) for censoring in CENSORING]
        positions = np.arange(len(CENSORING)) + shift
        for position, group in zip(positions, groups, strict=True):
            if undefined := group.isna().sum():
                placing = {"transform": ax.get_xaxis_transform(), "ha": "center"}
                ax.text(position, 0.01, str(undefined), fontsize="x-small", **placing)
        ax.boxplot(
            [group.dropna() for group in groups],
            positions=positions,
            widths=0.3,
            manage_ticks=False,
            patch_artist=True,
            boxprops={"facecolor": colour, "linewidth": 0.6},
            whiskerprops={"linewidth": 0.6},
            capprops={"linewidth": 0.6},
            medianprops={"color": "black"},
            flierprops={"marker": ".", "markersize": 2, "markeredgecolor": figures.GREY},
        )
