"""The path from a metric function's arguments to its result."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from timemetric import _core
from timemetric._checks.arrays import common_index, number, read_only
from timemetric._errors import InputError, UndefinedMetricWarning, warn
from timemetric._metrics.metric import DECLARED, serving_types
from timemetric._metrics.request import Request, Uncertainty, horizons_for, remark, requested
from timemetric._metrics.result import Result
from timemetric._outcome import as_outcome
from timemetric._predictions import Prediction

_Result = TypeVar("_Result", bound=Result)


def compute(name: str, kind: type[_Result], given: Mapping[str, Any]) -> _Result:
    """The result of the metric function `name`, whose arguments are `given`."""
    return made(kind, numbers_and_curves(name, kind, given)[0])


def made(kind: type[_Result], found: dict[str, Any]) -> _Result:
    """`kind(**found)`, without a frozen dataclass's slow assignment of each field."""
    result = object.__new__(kind)
    result.__dict__.update(found)
    return result


def numbers_and_curves(
    name: str,
    kind: type[Result],
    given: Mapping[str, Any],
    *,
    curves: bool = False,
    with_band: bool = False,
) -> tuple[dict[str, Any], list[_core.Curve]]:
    """The fields of the result, and with `curves` the measure's curve at each horizon."""
    metric, outcome, prediction = DECLARED[name], given["outcome"], given["prediction"]
    uncertainty = requested(given["se"], given["level"], given["bootstrap"], given["seed"])
    as_outcome(outcome)
    measure = metric.measure_of(*map(given.get, metric.options))
    if not (width := _width(measure, type(prediction))):  # type: ignore[arg-type]
        require_served(measure, prediction)
    cause = outcome._cause(given["cause"])
    horizons, several = horizons_for(outcome, given["horizon"], (measure,))
    options: dict[str, Any] = {"curves": True} if curves else {}
    if uncertainty.level != 0.95:
        options["level"] = uncertainty.level
    if (strata := given.get("strata")) is not None:
        options["strata"] = outcome._labels("strata", strata, {"prediction": prediction._index})
    request = Request(outcome, cause, horizons, (measure,), **options)
    if uncertainty.analytic and (why := request.core.why_not_analytic(measure)):
        remedy = "" if "rows=" in why else " Pass bootstrap=1000."
        raise InputError(f"se must be False for {name}, got True: {why}.{remedy}")
    if prediction._index is not outcome._index:
        common_index({"outcome": outcome._index, "prediction": prediction._index})
    band = with_band and not request.core.why_not_analytic(measure)
    evaluation = request.run(
        (prediction,), uncertainty._replace(analytic=True) if band else uncertainty
    )

    rows, cells = evaluation.estimates, []
    for start in range(0, len(rows), width):
        first = rows[start]
        cells.append(fields_of(kind, rows[start : start + width], uncertainty))
        if first.undefined or first.undefined_replicates:
            _warn(measure, first, horizons, uncertainty)
    shape: tuple[int, ...] = (len(horizons),) if several and not measure.pools_horizons else ()
    if "threshold" in given:
        thresholds = np.array(measure.thresholds)
        shape += np.shape(given["threshold"])
    elif "groups" in given:
        shape += (len(measure.thresholds),)
    found = _stacked(cells, shape) if shape else cells[0]
    found["horizon"] = read_only(np.array(horizons)) if several else horizons[0]
    found["metric"], found["cause"] = name, cause
    if "threshold" in given:
        found["threshold"] = (
            read_only(thresholds) if np.ndim(given["threshold"]) else thresholds.item()
        )
    return found, evaluation.curves


def require_served(measure: _core.Measure, prediction: object) -> None:
    if not _width(measure, type(prediction)):  # type: ignore[arg-type]
        remedy = f"Pass one of those: {measure.name} cannot be computed from this type."
        declared = DECLARED[measure.name]
        if _width(declared.plain, type(prediction)):  # type: ignore[arg-type]
            given = (k for k, v in measure.options.items() if v != declared.options[k].default)
            blamed = [
                k
                for k in given
                if declared.measure({k: measure.options[k]}).readings == measure.readings
            ]
            remedy = f"Pass one of those, or leave out {' and '.join(blamed)}."
        elif not isinstance(prediction, Prediction):
            remedy = "Wrap the numbers in the type that says what they are."
        raise TypeError(
            f"prediction must be {serving_types(measure)} for {measure.name}, got "
            f"{type(prediction).__name__}. {remedy}"
        )


def fields_of(
    kind: type[Result], rows: Sequence[_core.Estimate], uncertainty: Uncertainty
) -> dict[str, Any]:
    """The fields that `kind` has for the outputs at one horizon and threshold."""
    found: dict[str, Any] = {row.output: row.value for row in rows}
    if uncertainty.analytic or uncertainty.replicates:
        for row, (interval, p_value) in zip(rows, _spread_names(kind, *found), strict=True):  # type: ignore[arg-type]
            if interval:
                found[interval] = (row.lower, row.upper)
            if p_value:
                found[p_value] = row.p_value
        found["se"], found["level"] = rows[0].se, uncertainty.level
    if uncertainty.replicates:
        found.update(seed=uncertainty.seed, undefined_replicates=rows[0].undefined_replicates)
    return found


@functools.lru_cache(maxsize=256)
def _width(measure: _core.Measure, kind: type) -> int:
    """The number of its outputs; 0 if this type of prediction cannot serve it."""
    serves = issubclass(kind, Prediction) and measure.serves(kind._example(), 1)
    return len(measure.outputs) if serves else 0


@functools.cache
def _spread_names(kind: type[Result], *outputs: str) -> list[list[str | None]]:
    """For each output, the fields of its interval and its p-value, if `kind` has them."""
    offered = {field.name: field.name for field in fields(kind)}
    prefixes = ("", *(f"{output}_" for output in outputs[1:]))
    return [[offered.get(prefix + name) for name in ("interval", "p_value")] for prefix in prefixes]


def _warn(
    measure: _core.Measure, row: _core.Estimate, horizons: list[float], uncertainty: Uncertainty
) -> None:
    subject = measure.name
    if len(measure.thresholds) > 1:
        subject += f" at {number(measure.thresholds[row.threshold])}"
    lacking = (row.undefined_replicates, uncertainty.replicates)
    warn(remark(subject, horizons[row.horizon], row.undefined, *lacking), UndefinedMetricWarning)


def _stacked(cells: list[dict[str, Any]], shape: tuple[int, ...]) -> dict[str, Any]:
    found = dict(cells[0])
    for name in found.keys() - {"level", "seed"}:
        values = read_only(np.array([cell[name] for cell in cells]))
        is_pair = name.endswith("interval")
        found[name] = tuple(values.T.reshape(2, *shape)) if is_pair else values.reshape(shape)
    return found
