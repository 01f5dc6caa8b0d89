"""The plots of a report's page, as images that need no other file."""

import base64
import functools
import io
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure as Canvas

from timemetric import plots
from timemetric._checks.arrays import number
from timemetric._errors import ExtrapolationWarning, UndefinedMetricWarning
from timemetric._metrics import METRICS
from timemetric._metrics.auc import roc_curve
from timemetric._metrics.calibration import calibration
from timemetric._outcome import Outcome
from timemetric._predictions import MeanTime, Prediction, Risk, RiskScore
from timemetric._report import NULL_MODEL, Report, tables
from timemetric.io._writing.explanations import metric_names
from timemetric.plots import _style

_MOST_MODELS = 7
_MOST_TIME_PLOTS = 4
_WIDTH_INCHES = 8.6


class Figure(NamedTuple):
    # A data URI; empty if the caption says why there is no plot.
    source: str
    caption: str


def of_report(
    report: Report, outcome: Outcome | None, predictions: Mapping[str, Prediction] | None
) -> list[Figure]:
    models = [model for model in tables.model_names(report) if model != NULL_MODEL]
    if len(models) > _MOST_MODELS:
        return [
            Figure(
                "",
                f"Plots are drawn for up to {_MOST_MODELS} models; here are {len(models)}.",
            )
        ]
    with matplotlib.style.context("default"), warnings.catch_warnings():
        # The report's notes and the legends already say what is undefined or extrapolated.
        warnings.simplefilter("ignore", UndefinedMetricWarning)
        warnings.simplefilter("ignore", ExtrapolationWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figures = list(_of_estimates(report, len(models)))
        if outcome is not None and predictions is not None:
            named = predictions if isinstance(predictions, Mapping) else {"model": predictions}
            figures += _of_subjects(report, outcome, named)
    return figures


def _of_estimates(report: Report, model_count: int) -> Iterator[Figure]:
    names = metric_names(report)
    horizons = {name: {r.horizon for r in report._estimates if r.metric == name} for name in names}
    level = f"{100 * report.settings.level:.6g}% intervals"
    remark = "" if report._uncertainty == "none" else f", with {level}"
    remark += (
        ". The dotted line is the null model." if NULL_MODEL in tables.model_names(report) else "."
    )
    if single := [name for name in names if len(horizons[name]) == 1]:
        panels = [functools.partial(plots.comparison, report, metric=name) for name in single]
        yield Figure(_image(panels, 0.85 + 0.28 * model_count), f"Each model's estimates{remark}")
    if several := [name for name in names if name not in single]:
        panels = [functools.partial(plots.over_horizons, report, metric=name) for name in several]
        yield Figure(_image(panels, 2.9), f"Each model's estimates over the horizons{remark}")


def _of_subjects(
    report: Report, outcome: Outcome, predictions: Mapping[str, Prediction]
) -> Iterator[Figure]:
    horizons = [row.horizon for row in report.cohort.follow_up]
    tau, cause = max(horizons), report.settings.cause

    def serving(metric: str) -> dict[str, Any]:
        """At the last horizon, the predictions that the metric can read."""
        found = {name: _at(p, horizons, metric) for name, p in predictions.items()}
        return {name: prediction for name, prediction in found.items() if prediction is not None}

    if tau > outcome._core.last_usable_horizon or tau == math.inf:
        return
    options: dict[str, Any] = {"horizon": tau, "cause": cause}
    curves = {name: roc_curve(outcome, p, **options) for name, p in serving("auc").items()}
    panels: list[Callable[..., Any]] = [functools.partial(plots.roc, curves)] if curves else []
    caption = f"ROC curves at horizon {number(tau)}: higher is better."
    if fits := {
        name: calibration(outcome, p, **options) for name, p in serving("calibration").items()
    }:
        panels.append(functools.partial(plots.calibration, fits))
        caption += " Calibration curves: nearer the diagonal is better, and ICI is the mean gap."
    if panels:
        yield Figure(_image(panels, 4), caption)

    def times_of(name: str, prediction: Any, ax: Any) -> None:
        plots.predicted_vs_observed(outcome, prediction, **options, ax=ax).set_title(
            _style.short(name)
        )

    if means := list(serving("pseudo_r2").items())[:_MOST_TIME_PLOTS]:
        caption = f"Observed times against predicted mean times, both cut at {number(tau)}."
        yield Figure(_image([functools.partial(times_of, *mean) for mean in means], 3.7), caption)


def _at(prediction: Prediction, horizons: list[float], metric: str) -> Prediction | None:
    """The part of `prediction` that is about the last horizon, if it serves `metric`."""
    measure, values = METRICS[metric].plain, prediction.values
    if not measure.serves(prediction._example(), 1):
        return None
    if not isinstance(prediction, (Risk, MeanTime, RiskScore)):
        return prediction
    if values.shape[1:] <= (1,):
        return prediction if len(horizons) == 1 or "score" in measure.readings else None
    # With a repeated horizon, the report no longer tells which column is which.
    fits = values.shape[1] == len(horizons)
    return type(prediction)(values[:, np.argmax(horizons)]) if fits else None


def _image(panels: Sequence[Callable[..., Any]], row_inches: float) -> str:
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    canvas = Canvas(
        figsize=(_WIDTH_INCHES * (0.6 if columns == 1 else 1), rows * row_inches),
        layout="constrained",
    )
    for place, draw in enumerate(panels, 1):
        draw(ax=canvas.add_subplot(rows, columns, place))
    # Vector graphics print sharply, and thinned series keep them small.
    with io.BytesIO() as image, matplotlib.rc_context({"svg.hashsalt": "timemetric"}):
        canvas.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
        return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
