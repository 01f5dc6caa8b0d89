"""The path from a metric function's arguments to its result."""

import functools
from collections.abc import Mapping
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
    # A frozen dataclass's own constructor takes longer than the numerics of a small sample.
    result = object.__new__(kind)
    fill(result.__dict__, name, kind, given)
    return result


def fill(
    found: dict[str, Any],
    name: str,
    kind: type[Result],
    given: Mapping[str, Any],
    with_band: bool = False,
    **options: Any,
) -> _core.Evaluation:
    """Put the fields of a `kind` of result in `found`. The `options` are the request's."""
    metric, outcome, prediction = DECLARED[name], as_outcome(given["outcome"]), given["prediction"]
    uncertainty = requested(given["se"], given["level"], given["bootstrap"], given["seed"])
    measure = metric.measure_of(*map(given.get, metric.options))
    outputs, cause = served_outputs(measure, prediction), outcome._cause(given["cause"])
    horizons, several = horizons_for(outcome, given["horizon"], (measure,))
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
    with_band = with_band and not request.core.why_not_analytic(measure)
    asked = uncertainty._replace(analytic=True) if with_band else uncertainty
    evaluation = request.run((prediction,), asked)

    rows = evaluation.estimates
    if gaps := rows.gaps:
        _warn(measure, gaps, horizons, uncertainty.replicates)
    found["metric"], found["cause"] = name, cause
    found["horizon"] = read_only(np.array(horizons)) if several else horizons[0]
    shape: tuple[int, ...] = (len(horizons),) if several and not measure.pools_horizons else ()
    if "threshold" in given:
        thresholds = read_only(np.reshape(measure.thresholds, np.shape(given["threshold"])))
        found["threshold"] = thresholds if thresholds.ndim else thresholds.item()
        shape += thresholds.shape
    elif "groups" in given:
        shape += (len(measure.thresholds),)
    add_numbers(found, kind, outputs, rows, uncertainty, shape)
    return evaluation


def add_numbers(
    found: dict[str, Any],
    kind: type[Result],
    outputs: tuple[str, ...],
    rows: _core.Estimates,
    uncertainty: Uncertainty,
    shape: tuple[int, ...] = (),
) -> None:
    """Each is a float, or else an array of this `shape`."""
    found.update(zip(outputs, _by_output(rows.value, shape), strict=True))
    if uncertainty.analytic or uncertainty.replicates:
        lower, upper = _by_output(rows.lower, shape), _by_output(rows.upper, shape)
        intervals, tests = _spread_fields(kind, outputs)  # type: ignore[arg-type]
        for name, place in intervals:
            found[name] = (lower[place], upper[place])
        for name, place in tests:
            found[name] = _by_output(rows.p_value, shape)[place]
        found["se"], found["level"] = _by_output(rows.se, shape)[0], uncertainty.level
    if uncertainty.replicates:
        lacking = _by_output(rows.undefined_replicates, shape)[0]
        found.update(seed=uncertainty.seed, undefined_replicates=lacking)


def served_outputs(measure: _core.Measure, prediction: object) -> tuple[str, ...]:
    """The names of the measure's outputs, if the prediction's type can serve it."""
    return _served_outputs(measure, type(prediction))  # type: ignore[arg-type]


@functools.lru_cache(maxsize=256)
def _served_outputs(measure: _core.Measure, kind: Any) -> tuple[str, ...]:
    is_prediction, declared = issubclass(kind, Prediction), DECLARED[measure.name]
    if is_prediction and measure.serves(kind._example, 1):
        return tuple(output.name for output in measure.outputs)
    remedy = f"Pass one of those: {measure.name} cannot be computed from this type."
    if not is_prediction:
        remedy = "Wrap the numbers in the type that says what they are."
    elif declared.plain.serves(kind._example, 1):
        blamed = [
            name
            for name, value in measure.options.items()
            if declared.measure({name: value}).readings != declared.plain.readings
        ]
        remedy = f"Pass one of those, or leave out {' and '.join(blamed)}."
    raise TypeError(
        f"prediction must be {serving_types(measure)} for {measure.name}, got {kind.__name__}. "
        f"{remedy}"
    )


def _by_output(column: list[Any], shape: tuple[int, ...]) -> Any:
    return (
        read_only(np.moveaxis(np.reshape(column, (*shape, -1)), -1, 0).copy()) if shape else column
    )


@functools.cache
def _spread_fields(kind: type[Result], outputs: tuple[str, ...]) -> list[list[tuple[str, int]]]:
    """The fields that `kind` has for intervals, and for p-values, each with its output's place."""
    offered = {field.name for field in fields(kind)}
    prefixes = list(enumerate(("", *(f"{output}_" for output in outputs[1:]))))
    return [
        [(prefix + name, place) for place, prefix in prefixes if prefix + name in offered]
        for name in ("interval", "p_value")
    ]


def _warn(measure: _core.Measure, gaps: _core.Estimates, horizons: list[float], count: int) -> None:
    thresholds = measure.thresholds
    columns = (gaps.horizon, gaps.threshold, gaps.undefined, gaps.undefined_replicates)
    for at, step, reason, lacking in zip(*columns, strict=True):
        subject = measure.name + (f" at {number(thresholds[step])}" if thresholds[1:] else "")
        warn(remark(subject, horizons[at], reason, lacking, count), UndefinedMetricWarning)
