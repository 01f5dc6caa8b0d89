"""One sample's part of a report: ask the core, and name what it gives."""

import functools
import math
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

from timemetric import _core
from timemetric._checks.labels import Codes
from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric._metrics import METRICS
from timemetric._metrics.request import Uncertainty, remark, run
from timemetric._outcome import Outcome
from timemetric._predictions import Prediction
from timemetric._report.records import Contrast, Estimate

# For each metric, horizon and way in which it is undefined, the models that it is so for.
_Undefined = dict[tuple[str, float, str | None, int], dict[str, None]]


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
    # The models that look "reversed", are very "strong" or have a "coarse" grid, if any do.
    doubts: dict[str, list[str]]
    # A note for each metric without an analytic interval.
    no_interval: list[str]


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
        outcome, models, strata, folds = sample
        measures, horizons, cause, uncertainty, order, references = self
        predictions = [each for name in order for each in models[name]]
        try:
            evaluation = run(
                *(outcome, cause, horizons, measures, predictions, uncertainty),
                level=uncertainty.level,
                strata=strata,
                folds=folds,
                references=references,
                doubts=group is None,
                short_follow_up=group is not None,
            )
        except InputError as error:
            if (place := getattr(error, "_model", None)) is None:
                raise
            raise InputError(f"model {order[place]!r}: {error}") from None
        names = {"models": order, "horizons": horizons, "group": group, **_names(measures)}
        by_model, contrasts = evaluation.rows(names, Estimate, Contrast)
        own = dict(zip(order, by_model, strict=True))
        analytic = measures if uncertainty.analytic else ()
        return Found(
            list(chain.from_iterable(map(own.__getitem__, models))),
            contrasts,
            self._undefined(gaps) if (gaps := evaluation.gaps) else {},
            {doubt: [order[k] for k in places] for doubt, places in evaluation.doubts.items()},
            [
                f"{measure.name} has no interval: {why}."
                + " Use the bootstrap." * ("rows=" not in why)
                for measure in analytic
                if (why := measure.why_not_analytic(outcome._core))
            ],
        )

    def _undefined(self, gaps: _core.Estimates) -> _Undefined:
        undefined: _Undefined = {}
        columns = (gaps.measure, gaps.horizon, gaps.undefined, gaps.undefined_replicates)
        for model, measure, at, reason, lacking in zip(gaps.model, *columns, strict=True):
            way = (self.measures[measure].name, self.horizons[at], reason, lacking)
            undefined.setdefault(way, {})[self.order[model]] = None
        return undefined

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
def _names(measures: tuple[_core.Measure, ...]) -> dict[str, Any]:
    """For each measure, the row of each output that has one, and its thresholds."""
    rows = (tuple(METRICS[m.name].rows.get(output.name) for output in m.outputs) for m in measures)
    thresholds = (tuple(measure.thresholds or [None]) for measure in measures)
    return {"metrics": tuple(rows), "thresholds": tuple(thresholds)}
