"""Simulation 2: which measures tell ten models apart on the same data."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import timemetric as tm
from examples.paper import candidates, figures, measures
from examples.paper.candidates import COX, FINE_GRAY, FOREST, WEIBULL, WIDE_WEIBULL
from examples.paper.settings import SEED, Run
from examples.paper.simulation_1 import LAST, MEDIAN
from timemetric.simulate import CauseSpecificWeibull


def reproduce(run: Run) -> None:
    truth = CauseSpecificWeibull()
    training = truth.sample(run.sizes.training, seed=SEED)
    compared = {"Truth": truth} | {
        kind + mark: candidates.fit(kind, training, covariates, trees=run.sizes.trees)
        for kind in (COX, WEIBULL, WIDE_WEIBULL, FINE_GRAY, FOREST)
        for mark, covariates in (("", ["x1", "x2"]), ("*", ["x1"]))
    }
    median = truth.time_quantile(0.5)

    def one_test_set(generator: np.random.Generator) -> list[dict]:
        data = truth.sample(run.sizes.test, seed=generator)
        outcome, last = tm.Outcome.from_frame(data), data["time"].max()
        rows = []
        for name, model in compared.items():
            predicted = measures.predict(model, data, horizon=last, also_at=[median])
            at_last = measures.over_interval(outcome, predicted)
            at_last |= measures.at_point(outcome, predicted, last)
            at_median = measures.at_point(outcome, predicted, median)
            rows += measures.rows(at_last, model=name, reading=LAST)
            rows += measures.rows(at_median, model=name, reading=MEDIAN)
        return rows

    summary = measures.summarise(run.replicate(one_test_set, run.sizes.replicates))
    run.save_table("simulation-2", summary)
    run.save_figure("simulation-2-interval", draw(summary, measures.OVER_INTERVAL, [LAST]))
    run.save_figure("simulation-2-point", draw(summary, measures.AT_POINT, [LAST, MEDIAN]))


def draw(summary: pd.DataFrame, labels: dict[str, str], readings: list[str]) -> Figure:
    title = "Simulation 2: mean and central 95% over the test sets (* has one covariate of two)"
    figure, grid = figures.panels(len(readings), len(labels), title, size=(3, 3.6))
    for axes, reading in zip(grid, readings, strict=True):
        figures.models_side_by_side(axes, summary[summary["reading"] == reading], labels)
        axes[0].set_ylabel(reading)
    return figure
