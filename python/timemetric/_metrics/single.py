"""The path from a metric function's arguments to its result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from timemetric import _core
from timemetric._checks.arrays import common_index, number, read_only
from timemetric._errors import InputError, UndefinedMetricWarning, warn
from timemetric._metrics.metric import DECLARED, Metric, serving_types
from timemetric._metrics.request import horizons_for, remark, requested, run
from timemetric._metrics.result import Result
from timemetric._outcome import as_outcome
from timemetric._predictions import Prediction
from timemetric._runtime.memory import remembered

_Result = TypeVar("_Result", bound=Result)


def compute(name: str, kind: type[_Result], given: Mapping[str, Any]) -> _Result:
    """The result of the metric function `name`, whose arguments are `given`."""
    # A frozen dataclass's own constructor takes longer than the numerics of a small sample.
    result = object.__new__(kind)
    fill(result.__dict__, name, kind, given, {})
    return result


def fill(
    found: dict[str, Any],
    name: str,
    kind: type[Result],
    given: Mapping[str, Any],
    options: dict[str, Any],
    with_band: bool = False,
) -> _core.Evaluation:
    """Put the fields of a `kind` of result in `found`. The `options` are the request's."""
    outcome, prediction, metric = as_outcome(given["outcome"]), given["prediction"], DECLARED[name]
    asked = requested(given["se"], given["level"], given["bootstrap"], given["seed"])
    measures, fields = _question(metric, kind, type(prediction), *map(given.get, metric.options))
    measure, cause = measures[0], outcome._cause(given["cause"])
    horizons, several = horizons_for(outcome, given["horizon"], measures)
    if (strata := given.get("strata")) is not None:
        options["strata"] = outcome._labels("strata", strata, {"prediction": prediction._index})
    if asked.analytic and (why := measure.why_not_analytic(outcome._core)):
        # A design that the measure refuses is refused with the bootstrap too.
        _core.Request(outcome._core, cause, horizons, measures)
        remedy = "" if "rows=" in why else " Pass bootstrap=1000."
        raise InputError(f"se must be False for {name}, got True: {why}.{remedy}")
    if prediction._index is not outcome._index:
        common_index({"outcome": outcome._index, "prediction": prediction._index})
    needed = replace(asked, analytic=True) if with_band else asked
    evaluation = run(outcome, cause, horizons, measures, (prediction,), needed, options)

    for gap in evaluation.gaps:
        steps = measure.thresholds
        subject = f"{name} at {number(steps[gap.threshold])}" if steps[1:] else name
        said = remark(subject, horizons[gap.horizon], gap.reason, gap.replicates, asked.replicates)
        warn(said, UndefinedMetricWarning)
    found["metric"], found["cause"] = name, cause
    found["horizon"] = read_only(np.array(horizons)) if several else horizons[0]
    shape: tuple[int, ...] = (len(horizons),) if several and not measure.pools_horizons else ()
    if "threshold" in given:
        thresholds = read_only(np.reshape(measure.thresholds, np.shape(given["threshold"])))
        found["threshold"] = thresholds if thresholds.ndim else thresholds.item()
        shape += thresholds.shape
    elif "groups" in given:
        shape += (len(measure.thresholds),)
    stated = asked.level if asked.analytic or asked.replicates else None
    fields.fill(found, evaluation, shape, stated, asked.seed)
    return evaluation


@remembered
def _question(
    metric: Metric, kind: type[Result], given: type, *options: Any
) -> tuple[tuple[_core.Measure], _core.Fields]:
    """All that does not depend on the data, for a prediction of the `given` type."""
    measure = metric.measure(dict(zip(metric.options, options, strict=True)))
    require_served(measure, given)
    return (measure,), _core.Fields(measure, set(kind.__dataclass_fields__))


def require_served(measure: _core.Measure, kind: Any) -> None:
    """Refuse a type of prediction that the measure cannot be computed from."""
    is_prediction, declared = issubclass(kind, Prediction), DECLARED[measure.name]
    if is_prediction and measure.serves(kind._example, 1):
        return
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
