"""The table of metrics: what each reads, which kernel computes it, and how it is shown."""

import math
from dataclasses import dataclass
from typing import Literal

from timemetric._predictions import Reading

_UNIT = (0.0, 1.0)


@dataclass(frozen=True, slots=True)
class Metric:
    name: str
    label: str
    # The core's name for the measure; the options `weighting` and `method` are filled in.
    kernel: str
    # What it reads from a prediction, best first.
    readings: tuple[Reading, ...]
    # The names and labels of the values that follow the first, where a report has rows for them.
    parts: tuple[tuple[str, str], ...] = ()
    bounds: tuple[float, float] = _UNIT
    higher_is_better: bool = True
    needs_horizon: bool = True
    over: Literal["each", "trapezoid", "quantiles"] = "each"
    analytic: bool = True
    one_cause: bool = False
    # The metric is `stretch` × the kernel's value + 1 − `stretch`.
    stretch: float = 1.0

    @property
    def row_names(self) -> tuple[str, ...]:
        """What the `metric` column calls each of its values."""
        return (self.name, *(name for name, _ in self.parts))


METRICS = {
    metric.name: metric
    for metric in (
        Metric(
            "pseudo_r2",
            "Pseudo R²",
            "pseudo_r2:{weighting}",
            ("mean",),
            parts=(("r2", "R²"), ("l2", "L²")),
            needs_horizon=False,
        ),
        Metric(
            "pseudo_r2_point",
            "Point pseudo R²",
            "pseudo_r2_point:{weighting}",
            ("risk",),
            parts=(("r2_point", "R²"), ("l2_point", "L²")),
        ),
        Metric(
            "concordance",
            "Concordance",
            "concordance:{method}",
            ("score", "mean", "risk"),
            needs_horizon=False,
        ),
        Metric("brier_score", "Brier score", "brier", ("risk",), higher_is_better=False),
        Metric("auc", "AUC", "auc", ("risk", "score")),
        Metric(
            "scaled_brier_score",
            "Scaled Brier score",
            "scaled_brier",
            ("risk",),
            bounds=(-math.inf, 1.0),
        ),
        Metric(
            "integrated_brier_score",
            "Integrated Brier score",
            "brier",
            ("risk",),
            higher_is_better=False,
            over="trapezoid",
        ),
        Metric(
            "mean_brier_score",
            "Mean Brier score",
            "brier",
            ("risk",),
            higher_is_better=False,
            needs_horizon=False,
            over="quantiles",
        ),
        Metric(
            "mean_auc", "Mean AUC", "auc", ("risk", "score"), needs_horizon=False, over="quantiles"
        ),
        Metric(
            "stare_r2",
            "Stare R²",
            "concordance:ipcw",
            ("score", "mean", "risk"),
            bounds=(-1.0, 1.0),
            needs_horizon=False,
            one_cause=True,
            stretch=2.0,
        ),
        Metric(
            "schemper_henderson_r2",
            "Schemper-Henderson R²",
            "schemper_henderson",
            ("curves",),
            bounds=(-math.inf, 1.0),
            needs_horizon=False,
            analytic=False,
            one_cause=True,
        ),
        Metric(
            "calibration",
            "Calibration ICI",
            "calibration",
            ("risk",),
            parts=(("e50", "E50"), ("e90", "E90")),
            higher_is_better=False,
            analytic=False,
        ),
    )
}

DEFAULT_METRICS = ("pseudo_r2", "pseudo_r2_point", "concordance", "brier_score", "auc")
