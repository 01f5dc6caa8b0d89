"""Simulation 1: how each measure of the true model moves with the design."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import timemetric as tm
from examples.paper import figures, measures
from examples.paper.settings import Run
from timemetric.simulate import CauseSpecificWeibull

DESIGNS = {
    "coefficient": {b: CauseSpecificWeibull(coefficients=[b, b]) for b in (0.5, 0.75, 1, 1.5)},
    "share": {
        p: CauseSpecificWeibull(share=p)
        for p in (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 0.9, 0.95, 0.99)
    },
    "shape": {v: CauseSpecificWeibull(shape=v) for v in (0.5, 0.75, 1, 3, 5, 10)},
}
AXIS_LABELS = {
    "coefficient": "Each coefficient of cause 1, β₁",
    "share": "Share of cause 1, p",
    "shape": "Inverse of the shape, 1 / v",
}
# The paper leaves two things open, so each is read both ways.
CAUSE_1_TIMES, ALL_TIMES = "Quantiles of cause 1's times", "Quantiles of all event times"
LAST, MEDIAN = "τ = last event time", "τ = median event time"


def reproduce(run: Run) -> None:
    def one_test_set(generator: np.random.Generator) -> list[dict]:
        # The designs share their random numbers, so the trends are not blurred by noise.
        seed = generator.integers(2**63)
        return [
            {"parameter": parameter, "setting": setting, **row}
            for parameter, designs in DESIGNS.items()
            for setting, truth in designs.items()
            for row in measure(truth, truth.sample(run.sizes.test, seed=seed))
        ]

    summary = measures.summarise(run.replicate(one_test_set, run.sizes.replicates))
    run.save_table("simulation-1", summary)
    run.save_figure("simulation-1-interval", draw(summary, measures.OVER_INTERVAL))
    run.save_figure("simulation-1-point", draw(summary, measures.AT_POINT))


def measure(truth: CauseSpecificWeibull, data: pd.DataFrame) -> list[dict]:
    outcome = tm.Outcome.from_frame(data)
    last, median = data["time"].max(), truth.time_quantile(0.5)
    all_times = tm.Outcome(data["time"], data["status"] > 0).event_quantiles()
    predicted = measures.predict(truth, data, horizon=last, also_at=[median, *all_times])
    return [
        *measures.rows(measures.over_interval(outcome, predicted), reading=CAUSE_1_TIMES),
        *measures.rows(measures.averaged(outcome, predicted, all_times), reading=ALL_TIMES),
        *measures.rows(measures.at_point(outcome, predicted, last), reading=LAST),
        *measures.rows(measures.at_point(outcome, predicted, median), reading=MEDIAN),
    ]


def draw(summary: pd.DataFrame, labels: dict[str, str]) -> Figure:
    title = "Simulation 1: the true model, as one parameter varies"
    figure, grid = figures.panels(len(DESIGNS), len(labels), title, size=(2.8, 2.2), sharey="col")
    styles = ({"color": figures.BLUE, "marker": "o"}, {"color": figures.ORANGE, "marker": "s"})
    for axes, parameter in zip(grid, DESIGNS, strict=True):
        for ax, metric in zip(axes, labels, strict=True):
            shown = summary[(summary["parameter"] == parameter) & (summary["metric"] == metric)]
            readings = shown.groupby("reading", sort=False)
            for (reading, line), style, dashes in zip(readings, styles, ("-", "--"), strict=False):
                x = 1 / line["setting"] if parameter == "shape" else line["setting"]
                ax.plot(x, line["mean"], linestyle=dashes, markersize=3.5, label=reading, **style)
            ax.set_xlabel(AXIS_LABELS[parameter], fontsize="small")
    for ax, label in zip(grid[0], labels.values(), strict=True):
        ax.set_title(label, fontsize="medium")
    grid[-1, -1].legend(fontsize="small", frameon=False)
    return figure
