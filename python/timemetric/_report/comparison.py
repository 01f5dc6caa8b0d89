"""One sample's part of a report: ask the core, and name what it gives."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from timemetric import _core
from timemetric._checks.labels import Codes
from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric._metrics import METRICS
from timemetric._metrics.request import Request, Uncertainty, remark
from timemetric._outcome import Outcome
from timemetric._predictions import Prediction
from timemetric._report.records import Contrast, Estimate

# For each metric, horizon and way in which it is undefined, the models that it is so for.
_Undefined = dict[tuple[str, float, str | None, int], dict[str, None]]


class Sample(NamedTuple):
    outcome: Outcome
    # In the report's order, with a prediction for each repeat of the folds. None is the null model.
    models: Mapping[str, Sequence[Prediction | None]]
    strata: Codes | None
    folds: Sequence[Codes]


class Found(NamedTuple):
    estimates: list[Estimate]
    contrasts: list[Contrast]
    undefined: _Undefined
    reversed: list[str]
    strong: list[str]
    coarse: list[str]
    # The metrics without an analytic interval, and why.
    no_interval: dict[str, str]


class Comparison(NamedTuple):
    """What is asked of the whole sample, and of each subgroup alike."""

    measures: tuple[_core.Measure, ...]
    horizons: list[float]
    cause: int
    uncertainty: Uncertainty
    # The models, with so many references first.
    order: list[str]
    references: int

    def of(self, sample: Sample, group: str | None = None) -> Found:
        request = Request(
            sample.outcome,
            self.cause,
            self.horizons,
            self.measures,
            level=self.uncertainty.level,
            strata=sample.strata,
            folds=sample.folds,
            references=self.references,
            doubts=group is None,
            short_follow_up=group is not None,
        )
        predictions = [each for name in self.order for each in sample.models[name]]
        try:
            evaluation = request.run(predictions, self.uncertainty)
        except InputError as error:
            if (place := getattr(error, "_model", None)) is None:
                raise
            raise InputError(f"model {self.order[place]!r}: {error}") from None
        whys = map(
            request.core.why_not_analytic, self.measures if self.uncertainty.analytic else ()
        )
        return Found(
            *self._rows(evaluation, list(sample.models), group),
            [self.order[model] for model in evaluation.reversed],
            [self.order[model] for model in evaluation.strong],
            [self.order[model] for model in evaluation.coarse],
            {measure.name: why for measure, why in zip(self.measures, whys, strict=False) if why},
        )

    def _rows(
        self, evaluation: _core.Evaluation, names: list[str], group: str | None
    ) -> tuple[list[Estimate], list[Contrast], _Undefined]:
        order, horizons = self.order, self.horizons
        rows, thresholds = _names(self.measures)
        by_model: dict[str, list[Estimate]] = {name: [] for name in names}
        undefined: _Undefined = {}
        # A named tuple's own constructor would take longer than the numerics of a small report.
        new = tuple.__new__
        for row in evaluation.estimates:
            (measure, at, step, place), output, numbers, p_value, lacking = row.fields()
            if name := rows[measure].get(output):
                model, rest = order[place], (lacking, p_value, thresholds[measure][step], group)
                by_model[model].append(new(Estimate, (model, name, horizons[at], *numbers, *rest)))
                if (lacking or math.isnan(numbers[0])) and output == "value":
                    way = (name, horizons[at], row.undefined, lacking)
                    undefined.setdefault(way, {})[model] = None
        contrasts = []
        for (measure, at, step, place), reference, numbers, p_value in evaluation.contrasts:
            key = (order[place], order[reference], rows[measure]["value"], horizons[at])
            contrasts.append(
                new(Contrast, (*key, *numbers, p_value, thresholds[measure][step], group))
            )
        return [row for own in by_model.values() for row in own], contrasts, undefined

    def remarks(self, found: Found) -> list[str]:
        """Models that are undefined in the same way share one remark."""
        remarks = []
        for (metric, horizon, reason, lacking), models in found.undefined.items():
            rows = [row for row in found.estimates if row[1:3] == (metric, horizon)]
            subject = metric
            if len(models) < len({row.model for row in rows}):
                subject += f" of {listing(list(models))}"
            if reason and rows[0].threshold is not None:
                own = (r.threshold for r in rows if r.model in models and math.isnan(r.value))
                subject += f" at the threshold {listing(list(dict.fromkeys(own)))}"
            remarks.append(remark(subject, horizon, reason, lacking, self.uncertainty.replicates))
        return remarks


@functools.lru_cache(maxsize=64)
def _names(
    measures: tuple[_core.Measure, ...],
) -> tuple[list[dict[str, str]], list[Sequence[float | None]]]:
    """For each measure, the row of each output, and its thresholds."""
    return [METRICS[m.name].rows for m in measures], [m.thresholds or (None,) for m in measures]
