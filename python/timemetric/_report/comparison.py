"""One sample's part of a report: ask the core, and name what it gives."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, compress, repeat
from typing import Any, NamedTuple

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
# A named tuple's own constructor would take longer than the numerics of a small report.
_new: Any = tuple.__new__


class Sample(NamedTuple):
    outcome: Outcome
    # In the report's order, with a prediction for each repeat of the folds.
    models: Mapping[str, Sequence[Prediction]]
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
        order, gaps = self.order, evaluation.estimates.gaps
        undefined: _Undefined = {}
        columns = (
            gaps.measure,
            gaps.horizon,
            gaps.undefined,
            gaps.undefined_replicates,
            gaps.model,
        )
        for measure, at, reason, lacking, model in zip(*columns, strict=True):
            way = (self.measures[measure].name, self.horizons[at], reason, lacking)
            undefined.setdefault(way, {})[order[model]] = None
        analytic = self.measures if self.uncertainty.analytic else ()
        return Found(
            self._estimates(evaluation.estimates, sample.models, group),
            self._contrasts(evaluation.contrasts, group),
            undefined,
            [order[model] for model in evaluation.reversed],
            [order[model] for model in evaluation.strong],
            [order[model] for model in evaluation.coarse],
            {m.name: why for m in analytic if (why := request.core.why_not_analytic(m))},
        )

    def _estimates(
        self, rows: _core.Estimates, models: Iterable[str], group: str | None
    ) -> list[Estimate]:
        """Model by model. An output without a name, such as a count of pairs, is left out."""
        (names, thresholds), measure = _names(self.measures), rows.measure
        columns = (
            map(self.order.__getitem__, rows.model),
            metrics := list(map(names.get, zip(measure, rows.output, strict=False))),
            map(self.horizons.__getitem__, rows.horizon),
            *(rows.value, rows.se, rows.lower, rows.upper, rows.undefined_replicates, rows.p_value),
            map(thresholds.get, zip(measure, rows.threshold, strict=False)),
            repeat(group),
        )
        by_model: dict[str, list[Estimate]] = {model: [] for model in models}
        for row in compress(zip(*columns, strict=False), metrics):
            by_model[row[0]].append(_new(Estimate, row))
        return list(chain.from_iterable(by_model.values()))

    def _contrasts(self, rows: _core.Contrasts, group: str | None) -> list[Contrast]:
        (names, thresholds), measure = _names(self.measures), rows.measure
        columns = (
            map(self.order.__getitem__, rows.model),
            map(self.order.__getitem__, rows.reference),
            map(names.get, zip(measure, repeat("value"), strict=False)),
            map(self.horizons.__getitem__, rows.horizon),
            *(rows.difference, rows.se, rows.lower, rows.upper, rows.p_value),
            map(thresholds.get, zip(measure, rows.threshold, strict=False)),
            repeat(group),
        )
        return list(map(_new, repeat(Contrast), zip(*columns, strict=False)))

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
def _names(measures: tuple[_core.Measure, ...]) -> tuple[dict[Any, str], dict[Any, float]]:
    """By a measure's place and an output, the row's name; and by two places, the threshold."""
    each = list(enumerate(measures))
    names = {(k, out): row for k, m in each for out, row in METRICS[m.name].rows.items()}
    return names, {(k, step): c for k, m in each for step, c in enumerate(m.thresholds)}
