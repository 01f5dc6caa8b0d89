"""Which plots a report's page has, and their captions."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from timemetric import plots
from timemetric._checks.arrays import number
from timemetric._checks.text import listing
from timemetric._errors import ExtrapolationWarning, UndefinedMetricWarning
from timemetric._metrics import METRICS
from timemetric._metrics.auc import roc_curve
from timemetric._metrics.calibration import calibration, calibration_groups
from timemetric._metrics.decisions import net_benefit
from timemetric._outcome import Outcome
from timemetric._predictions import MeanTime, Prediction, Risk, RiskScore
from timemetric._report import NULL_MODEL, Report, tables
from timemetric.io._writing import explanations
from timemetric.io._writing.declared import Declared
from timemetric.io._writing.images import image
from timemetric.plots import _style

_MOST_MODELS = 7
_MOST_TIME_PLOTS = 4
# The intervals of one forest plot that fit on a printed page.
_MOST_FOREST_LINES = 70
_THRESHOLDS = 99
# With more cases, the intervals of a point or a decision curve are too narrow to see.
_MOST_CASES_FOR_BARS = 100_000


class Figure(NamedTuple):
    # The section of the page that it belongs in.
    section: str
    # A data URI; empty if the caption says why there is no plot.
    source: str
    caption: str


@dataclass(frozen=True)
class Figures:
    report: Report
    outcome: Outcome | None
    predictions: Mapping[str, Prediction]
    declared: Declared
    cause_names: Mapping[int, str]

    def drawn(self) -> list[Figure]:
        with warnings.catch_warnings():
            # The report's notes and the legends already say what is undefined or extrapolated.
            warnings.simplefilter("ignore", UndefinedMetricWarning)
            warnings.simplefilter("ignore", ExtrapolationWarning)
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            return list(self._all())

    @property
    def _models(self) -> list[str]:
        return [model for model in tables.model_names(self.report) if model != NULL_MODEL]

    @property
    def _horizon(self) -> float:
        return max(row.horizon for row in self.report.cohort.follow_up)

    @property
    def _level(self) -> str:
        return f"{100 * self.report.settings.level:.6g}%"

    def _all(self) -> Iterator[Figure]:
        outcome, count = self.outcome, len(self._models)
        if outcome is not None:
            yield self._incidence(outcome)
        if count > _MOST_MODELS:
            text = f"Plots of models are drawn for up to {_MOST_MODELS}; here are {count}."
            yield Figure("results", "", text)
            return
        yield from self._estimates()
        yield from self._forest()
        if outcome is None:
            text = "Curves are not drawn, since the page was made without the subjects' data."
            yield Figure("results", "", text)
        elif outcome._core.is_start_stop:
            yield Figure("results", "", "Start-stop rows have no curves at a horizon.")
        elif self._horizon > outcome._core.last_usable_horizon or self._horizon == math.inf:
            yield Figure("results", "", "Curves are not drawn at a horizon past the follow-up.")
        else:
            yield from self._curves(outcome)

    def _curves(self, outcome: Outcome) -> Iterator[Figure]:
        if risks := self._risks():
            yield self._calibration(outcome, risks)
        yield from self._discrimination(outcome, risks)
        if risks:
            yield self._decisions(outcome, risks)
        yield from self._times(outcome)
        if lacking := [name for name in self._models if name not in risks]:
            text = (
                f"Calibration and decision curves need risks at {self._when()}, and none could be "
                f"read for {listing(lacking, _MOST_MODELS)}."
            )
            yield Figure("results", "", text)

    def _incidence(self, outcome: Outcome) -> Figure:
        tau, cause = self._horizon, self.report.settings.cause
        names = {status: f"status {status}" for status in outcome.causes if len(outcome.causes) > 1}
        names |= {cause: self.declared.endpoint} if self.declared.endpoint else {}
        options: dict[str, Any] = {"horizon": tau, "cause": cause}
        draw = partial(
            plots.cumulative_incidence,
            outcome,
            **options,
            cause_names={**names, **self.cause_names},
        )
        estimator = explanations.estimator(self.report)
        caption = f"Cumulative incidence ({estimator}), and the numbers at risk."
        if tau <= outcome._core.last_time:
            caption += f" The dashed line is the horizon, {self.declared.time(tau)}."
        return Figure("cohort", self._image([draw], 3, 1), caption)

    def _main(self) -> dict[tuple[str, float | None], set[float]]:
        """The horizons of each main metric; of several thresholds, only the middle one's."""
        brief = tables.main(self.report)
        thresholds = tables.thresholds(brief)
        found: dict[tuple[str, float | None], set[float]] = {}
        for row in brief._estimates:
            if row.model != NULL_MODEL and (
                row.threshold is None or row.threshold == thresholds[len(thresholds) // 2]
            ):
                found.setdefault((row.metric, row.threshold), set()).add(row.horizon)
        return found

    def _panel(
        self, plot: Callable[..., Any], key: tuple[str, Any], **more: Any
    ) -> Callable[..., Any]:
        return partial(plot, self.report, metric=key[0], threshold=key[1], **more)

    def _with_intervals(self) -> str:
        return "" if self.report._uncertainty == "none" else f", with {self._level} intervals"

    def _estimates(self) -> Iterator[Figure]:
        main, count = self._main(), len(self._models)
        remark = f"{self._with_intervals()}."
        if NULL_MODEL in tables.model_names(self.report):
            remark += " A dotted line is the null model."
        if any(math.isfinite(METRICS[name].best) for name, _ in main):
            remark += " A solid line is the best value."
        # One model has nothing to stand beside, and the forest plot shows the whole sample too.
        single = [key for key in main if len(main[key]) == 1]
        if single and count > 1 and not self._has_forest():
            panels = [self._panel(plots.comparison, key) for key in single]
            source = self._image(panels, 0.75 + 0.26 * count, alike=True)
            yield Figure("results", source, f"The main estimates{remark}")
        if panels := [self._panel(plots.over_horizons, key) for key in main if key not in single]:
            source = self._image(panels, 2.1, alike=True)
            yield Figure("results", source, f"The main estimates over the horizons{remark}")

    def _has_forest(self) -> bool:
        groups = len(self.report.details.groups)
        return groups > 0 and (groups + 1) * len(self._models) <= _MOST_FOREST_LINES

    def _forest(self) -> Iterator[Figure]:
        if not self._has_forest():
            if self.report.details.groups:
                yield Figure("subgroups", "", "There are too many groups for a forest plot.")
            return
        count, main = len(self._models), self._main()
        panels = [self._panel(plots.subgroups, key, horizon=max(main[key])) for key in main]
        inches = 0.7 + (len(self.report.details.groups) + 1) * (0.15 + 0.09 * count)
        # No image is taller than a printed page.
        step = 2 * max(1, int(9.3 // inches))
        caption = (
            f"The main estimates in all subjects and in each subgroup{self._with_intervals()}."
        )
        for start in range(0, len(panels), step):
            source = self._image(panels[start : start + step], inches, alike=True)
            yield Figure("subgroups", source, caption if start == 0 else "Subgroups, continued.")

    def _calibration(self, outcome: Outcome, risks: Mapping[str, Risk]) -> Figure:
        report, options = self.report, self._options(outcome, "calibration_slope")
        own = "calibration" in explanations.metric_names(report)
        smoother = tables.method(report, "calibration").variant if own else "regression"
        knots = int(report._option("calibration", "knots", 4)) if smoother == "regression" else 4

        has_bars = options["se"] and self._shows_noise()

        def panel(name: str, ax: Any) -> None:
            curve = partial(calibration, outcome, risks[name], smoother="regression")
            fit, remark = curve(**options | {"se": False}, knots=knots), ""
            if math.isnan(fit) and knots > 3:
                # A strong model can leave a stretch of the spline without a case.
                fit = curve(**options | {"se": False}, knots=3)
                remark = f" with 3 knots; {knots} do not fit" * (not math.isnan(fit))
            tenths = calibration_groups(outcome, risks[name], **options | {"se": has_bars})
            plots.calibration(fit, groups=tenths, ax=ax)
            ax.get_legend().remove()
            ici = tables.with_interval(float(fit), math.nan, math.nan)
            ax.set_title(f"{_style.wrapped(name)}\nICI {ici}{remark}")

        caption = (
            f"Calibration at {self._when()}: nearer the diagonal is better. The curve is the "
            f"regression smoother's ({knots} knots), and ICI is its mean gap from the diagonal. "
            "The points are tenths of the predicted risks, and the histogram counts the subjects."
        )
        if options["se"]:
            what = "The band and the bars are" if has_bars else "The band joins"
            caption += f" {what} analytic, pointwise {self._level} intervals."
        if smoother != "regression":
            caption += f" The table's ICI is from the {smoother} smoother, and so differs."
        panels = [partial(panel, name) for name in risks]
        shape = (3.7, 3) if len(panels) in (3, 5, 6, 7) else (4.2, 2)
        return Figure("results", self._image(panels, *shape), caption + self._on_repeats())

    def _discrimination(self, outcome: Outcome, risks: Mapping[str, Risk]) -> Iterator[Figure]:
        at: dict[str, Any] = {"horizon": self._horizon, "cause": self.report.settings.cause}
        # Those with risks come first, and so have the same colours as their decision curves.
        ranking = {**risks, **self._serving("auc"), **risks}
        if not ranking:
            return
        curves = {name: roc_curve(outcome, each, **at) for name, each in ranking.items()}
        of_curves = f"ROC curves at {self._when()}: higher is better."
        if self.report.details.folds:
            of_curves += " They pool the folds, so their areas differ from the AUC within folds."
        of_risks = (
            f"Predicted risks by what had happened by {self._when()}, weighted for censoring: the "
            "median, the quartiles, and the 5th and 95th percentiles."
        )
        roc, spread = (
            partial(plots.roc, curves),
            partial(plots.risks_by_outcome, outcome, risks, **at),
        )
        if risks and len(curves) <= 3 and max(map(len, curves)) <= 20:
            source = self._image([roc, spread], 3.6)
            yield Figure("results", source, f"{of_curves} {of_risks}{self._on_repeats()}")
            return
        yield Figure("results", self._image([roc], 5), of_curves + self._on_repeats())
        if risks:
            source = self._image([spread], 0.9 + 0.6 * len(risks), 1)
            yield Figure("results", source, of_risks + self._on_repeats())

    def _decisions(self, outcome: Outcome, risks: Mapping[str, Risk]) -> Figure:
        marked = tables.thresholds(self.report)
        # Past the highest risks every model treats no one.
        reach = max(float(np.quantile(risk.values, 0.98)) for risk in risks.values())
        last = min(0.99, max(reach, 1.2 * max(marked, default=0), 1e-6))
        options = self._options(outcome, "net_benefit") | {
            "threshold": np.union1d(np.linspace(0, last, _THRESHOLDS + 1)[1:], marked),
            "method": self.report._option("net_benefit", "method", "ipcw"),
        }
        options["se"] &= (
            len(risks) <= 2 and self.report._uncertainty != "none" and self._shows_noise()
        )
        curves = {name: net_benefit(outcome, risk, **options) for name, risk in risks.items()}
        caption = (
            f"Decision curves at {self._when()}. A model helps at the thresholds where it lies "
            "above both treating all and treating none."
        )
        if options["se"]:
            caption += f" Bands are analytic, pointwise {self._level} intervals."
        marked = marked if len(marked) <= 5 else []
        caption += " Dotted lines mark the tables' thresholds." * bool(marked)

        def panel(ax: Any) -> None:
            plots.decision_curve(curves, ax=ax)
            for threshold in marked:
                ax.axvline(threshold, color=_style.GREY, linestyle=":", linewidth=0.8)

        return Figure("results", self._image([panel], 3.2, 1), caption + self._on_repeats())

    def _times(self, outcome: Outcome) -> Iterator[Figure]:
        at: dict[str, Any] = {"horizon": self._horizon, "cause": self.report.settings.cause}

        def panel(name: str, prediction: Any, ax: Any) -> None:
            plots.predicted_vs_observed(outcome, prediction, **at, ax=ax)
            ax.set_title(_style.short(name))

        means = list(self._serving("pseudo_r2").items())
        if means and "pseudo_r2" in explanations.metric_names(self.report):
            caption = f"Observed times against predicted mean times, both cut at {self._when()}."
            if len(means) > _MOST_TIME_PLOTS:
                caption += f" These are the first {_MOST_TIME_PLOTS} of {len(means)} models."
            panels = [partial(panel, *mean) for mean in means[:_MOST_TIME_PLOTS]]
            yield Figure("results", self._image(panels, 3.5), caption)

    def _shows_noise(self) -> bool:
        cases = max(row.cases for row in self.report.cohort.follow_up)
        return cases <= _MOST_CASES_FOR_BARS or bool(self.report.details.clusters)

    def _when(self) -> str:
        return "horizon " * (not self.declared.time_unit) + self.declared.time(self._horizon)

    def _on_repeats(self) -> str:
        several = (self.report.details.repeats or 1) > 1
        return " This is the first repeat; the tables average all of them." * several

    def _options(self, outcome: Outcome, metric: str) -> dict[str, Any]:
        """For a metric function, with `se` if the design allows it."""
        settings, measure = self.report.settings, METRICS[metric].plain
        se = measure.why_not_analytic(outcome._core) is None
        return {
            "horizon": self._horizon,
            "cause": settings.cause,
            "level": settings.level,
            "se": se,
        }

    def _risks(self) -> dict[str, Risk]:
        """So that each matrix is read once for all the plots."""
        return {
            name: each if isinstance(each, Risk) else each.risk(horizon=self._horizon)
            for name, each in self._serving("brier_score").items()
        }

    def _serving(self, metric: str) -> dict[str, Any]:
        """At the last horizon, the predictions that the metric can read."""
        horizons = [row.horizon for row in self.report.cohort.follow_up]
        found = {name: _at(each, horizons, metric) for name, each in self.predictions.items()}
        return {name: each for name, each in found.items() if each is not None}

    def _image(
        self,
        panels: Sequence[Callable[..., Any]],
        inches: float,
        columns: int = 2,
        alike: bool = False,
    ) -> str:
        return image([partial(self._with_unit, panel) for panel in panels], inches, columns, alike)

    def _with_unit(self, panel: Callable[..., Any], ax: Any) -> None:
        panel(ax=ax)
        if not self.declared.time_unit:
            return
        tau, unit = self._horizon, _style.literal(self.declared.time_unit)
        for label in (ax.xaxis.label, ax.yaxis.label):
            text = label.get_text()
            if text in ("Time", "Horizon", "Predicted mean time"):
                text += f" ({unit})"
            for word in ("by", "horizon"):
                when = _style.literal(self.declared.time(tau))
                text = text.replace(f" {word} {number(tau)}", f" {word} {when}")
            label.set_text(text)


def _at(prediction: Prediction, horizons: list[float], metric: str) -> Prediction | None:
    """The part of `prediction` that is about the last horizon, if it serves `metric`."""
    measure, values = METRICS[metric].plain, prediction.values
    if not measure.serves(prediction._example, 1):
        return None
    if not isinstance(prediction, (Risk, MeanTime, RiskScore)):
        return prediction
    if values.shape[1:] <= (1,):
        return prediction if len(horizons) == 1 or "score" in measure.readings else None
    # With a repeated horizon, the report no longer tells which column is which.
    fits = values.shape[1] == len(horizons)
    return type(prediction)(values[:, np.argmax(horizons)]) if fits else None
