"""One sample's part of a report: ask the core, and name what it gives."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from timemetric import _core
from timemetric._checks.labels import Codes
from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric._metrics import METRICS
from timemetric._metrics.metric import serving_types
from timemetric._metrics.request import Uncertainty, remark, run
from timemetric._outcome import Outcome
from timemetric._predictions import NULL, Prediction
from timemetric._report import choices
from timemetric._report.records import NULL_MODEL, Contrast, Estimate


@dataclass(slots=True)
class Sample:
    """The subjects of a report or of one group, and where and how they are evaluated."""

    outcome: Outcome
    # With a prediction for each repeat of the folds.
    models: Mapping[str, Sequence[Prediction]]
    cause: int
    horizons: list[float]
    uncertainty: Uncertainty
    strata: Codes | None = None
    folds: Sequence[Codes] = ()


@dataclass(slots=True)
class Found:
    estimates: tuple[Estimate, ...]
    contrasts: tuple[Contrast, ...]
    # For each metric, horizon, reason and count of replicates, the models that are undefined so.
    undefined: dict[tuple[str, float, str | None, int], dict[str, None]]
    # For each of the core's doubts that there is, its models.
    doubts: dict[str, list[str]]
    # By metric, why it has no analytic interval.
    without_errors: dict[str, str]

    def remarks(self, replicates: int) -> list[str]:
        """Models that are undefined in the same way share one remark."""
        remarks = []
        for (metric, horizon, reason, lacking), models in self.undefined.items():
            rows = [row for row in self.estimates if row[1:3] == (metric, horizon)]
            subject = metric
            if len(models) < len({row.model for row in rows}):
                subject += f" of {listing(list(models))}"
            if reason and rows[0].threshold is not None:
                own = (r.threshold for r in rows if r.model in models and math.isnan(r.value))
                subject += f" at the threshold {listing(list(dict.fromkeys(own)))}"
            remarks.append(remark(subject, horizon, reason, lacking, replicates))
        return remarks


@dataclass(frozen=True, slots=True)
class Comparison:
    """The measures and models that the whole sample and each subgroup are compared on."""

    measures: tuple[_core.Measure, ...]
    metrics: set[str]
    # The models, with so many references first.
    order: list[str]
    references: int
    rows: _core.Rows
    # A note for each measure that some model does not serve.
    left_out: list[str]

    def of(self, sample: Sample, group: str | None = None) -> Found:
        order, horizons, nulls = self.order, sample.horizons, (NULL,) * (len(sample.folds) or 1)
        predictions = [each for name in order for each in sample.models.get(name, nulls)]
        options = {
            "strata": sample.strata,
            "folds": sample.folds,
            "references": self.references,
            "doubts": group is None,
            "short_follow_up": group is not None,
        }
        outcome, cause, asked = sample.outcome, sample.cause, sample.uncertainty
        try:
            evaluation = run(outcome, cause, horizons, self.measures, predictions, asked, options)
        except InputError as error:
            if (place := getattr(error, "_model", None)) is None:
                raise
            raise InputError(f"model {order[place]!r}: {error}") from None
        estimates = self.rows.estimates(evaluation, horizons, group)
        contrasts = self.rows.contrasts(evaluation, horizons, group)
        found = Found(estimates, contrasts, {}, {}, evaluation.without_errors)
        for gap in evaluation.gaps:
            way = self.measures[gap.measure].name, horizons[gap.horizon], gap.reason, gap.replicates
            found.undefined.setdefault(way, {})[order[gap.model]] = None
        for doubt, places in evaluation.doubts.items():
            found.doubts[doubt] = [order[place] for place in places]
        return found


def compare(
    sample: Sample,
    measures: tuple[_core.Measure, ...],
    null_model: bool,
    reference: object,
    argument: str,
) -> Comparison:
    """On the measures that some model serves. `argument` is the caller's name for the models."""
    # A single column need not serve several horizons.
    kinds = [
        (name, type(own[0]), 1 if own[0]._values.shape[1:] > (1,) else len(sample.horizons))
        for name, own in sample.models.items()
    ]
    named = None if reference is None else str(reference)
    return _compare(measures, tuple(kinds), len(sample.horizons), bool(null_model), named, argument)


@functools.lru_cache(maxsize=64)
def _compare(
    measures: tuple[_core.Measure, ...],
    kinds: tuple[tuple[str, type[Prediction], int], ...],
    horizons: int,
    null_model: bool,
    reference: str | None,
    argument: str,
) -> Comparison:
    served, left_out = [], []
    for measure in measures:
        lacking = [name for name, kind, count in kinds if not measure.serves(kind._example, count)]
        if len(lacking) < len(kinds):
            served.append(measure)
        if lacking:
            needs = serving_types(measure)
            if horizons > 1 and measure.readings == ["mean"]:
                needs += " with a column for each horizon"
            left_out.append(f"{measure.name} is left out for {listing(lacking)}: it needs {needs}.")
    if not served:
        raise TypeError(f"{argument} must serve at least one of the metrics. {' '.join(left_out)}")
    names = [NULL_MODEL] * null_model + [name for name, _, _ in kinds]
    order, references = choices.contrast_order(names, null_model, reference)
    places = {name: place for place, name in enumerate(names)}
    rows = _core.Rows(
        Estimate,
        Contrast,
        models=order,
        places=[places[name] for name in order],
        metrics=[[METRICS[m.name].rows.get(output.name) for output in m.outputs] for m in served],
        thresholds=[measure.thresholds for measure in served],
    )
    return Comparison(tuple(served), {m.name for m in served}, order, references, rows, left_out)
