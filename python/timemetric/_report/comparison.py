"""One sample's part of a report: ask the core, and name what it gives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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


class Sample(NamedTuple):
    outcome: Outcome
    # In the report's order, with a prediction for each repeat of the folds. None is the null model.
    models: Mapping[str, Sequence[Prediction | None]]
    strata: Codes | None
    folds: Sequence[Codes]


class Found(NamedTuple):
    estimates: list[Estimate]
    contrasts: list[Contrast]
    # For each metric, horizon and way in which it is undefined, the models that it is so for.
    undefined: dict[tuple[str, float, str | None, int], dict[str, None]]
    reversed: list[str]
    coarse: list[str]
    # The metrics without an analytic interval, and why.
    no_interval: dict[str, str]


@dataclass(frozen=True, slots=True)
class Comparison:
    """What is asked of the whole sample, and of each subgroup alike."""

    measures: list[_core.Measure]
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
        whys = [(m.name, request.core.why_not_analytic(m)) for m in self.measures]
        return Found(
            *self._rows(evaluation, list(sample.models), group),
            [self.order[model] for model in evaluation.reversed],
            [self.order[model] for model in evaluation.coarse],
            {name: why for name, why in whys if why and self.uncertainty.analytic},
        )

    def _rows(
        self, evaluation: _core.Evaluation, names: list[str], group: str | None
    ) -> tuple[
        list[Estimate], list[Contrast], dict[tuple[str, float, str | None, int], dict[str, None]]
    ]:
        order, horizons = self.order, self.horizons
        rows = [METRICS[measure.name].rows for measure in self.measures]
        thresholds: list[Sequence[float | None]] = [m.thresholds or (None,) for m in self.measures]
        by_model: dict[str, list[Estimate]] = {name: [] for name in names}
        undefined: dict[tuple[str, float, str | None, int], dict[str, None]] = {}
        # A named tuple's own constructor would take longer than the numerics of a small report.
        new = tuple.__new__
        for r in evaluation.estimates:
            measure = r.measure
            if name := rows[measure].get(r.output):
                model, horizon, value, lacking = (
                    order[r.model],
                    horizons[r.horizon],
                    r.value,
                    r.undefined_replicates,
                )
                row = (
                    model,
                    name,
                    horizon,
                    value,
                    r.se,
                    r.lower,
                    r.upper,
                    lacking,
                    r.p_value,
                    thresholds[measure][r.threshold],
                    group,
                )
                by_model[model].append(new(Estimate, row))
                if (lacking or math.isnan(value)) and r.output == "value":
                    undefined.setdefault((name, horizon, r.undefined, lacking), {})[model] = None
        contrasts = [
            new(
                Contrast,
                (
                    order[r.model],
                    order[r.reference],
                    rows[r.measure]["value"],
                    horizons[r.horizon],
                    r.difference,
                    r.se,
                    r.lower,
                    r.upper,
                    r.p_value,
                    thresholds[r.measure][r.threshold],
                    group,
                ),
            )
            for r in evaluation.contrasts
        ]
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
