"""The commonest call, without the general path's bookkeeping.

On a few hundred subjects that bookkeeping takes longer than the numerics. At anything unusual
this path gives up, and the general one answers or says what is wrong.
"""

import functools
from typing import Any

import numpy as np

from timemetric import _core
from timemetric._metrics import questions
from timemetric._metrics.catalogue import METRICS
from timemetric._metrics.uncertainty import Uncertainty, normal
from timemetric._outcome import Outcome
from timemetric._predictions import Reading, SurvivalCurves, blocks

# Above this the saving is lost in the work, and giving up half way would waste much of it.
_MOST_SUBJECTS = 20_000


@functools.lru_cache(maxsize=256)
def _route(name: str, kind: type, weighting: str, method: str) -> tuple[str, Reading | None]:
    metric = METRICS[name]
    plain = metric.over == "each" and metric.analytic and not metric.one_cause
    kernel = questions.kernel_name(metric.kernel, weighting, method)
    return kernel, questions.reading(metric, kind) if plain else None


def at_one_horizon(
    name: str,
    outcome: Outcome,
    prediction: Any,
    horizon: Any,
    cause: int | None,
    uncertainty: Uncertainty,
    parts: tuple[str, ...],
    weighting: str,
    method: str,
) -> dict[str, Any] | None:
    """The fields of the result, as `measure` gives them; None if the call is not that simple."""
    kind: type = type(prediction)
    kernel, reading = _route(name, kind, str(weighting), str(method))
    analytic, level, replicates, _ = uncertainty
    if reading is None or replicates or type(outcome) is not Outcome:
        return None
    if outcome._size > _MOST_SUBJECTS or outcome._censoring is not None:
        return None
    if not (isinstance(horizon, float) or type(horizon) is int) or not 0 <= horizon < 1e308:
        return None
    values, causes, horizon = prediction._values, outcome._causes, float(horizon)
    if len(values) != outcome._size or prediction._index is not None:
        return None
    survival = isinstance(prediction, SurvivalCurves)
    if cause is None and len(causes) == 1:
        cause = causes[0]
    if type(cause) is not int or cause not in causes or (survival and len(causes) > 1):
        return None
    if "curves" not in prediction._readings:
        (column,) = prediction._inputs([(reading, horizon, 0)], 1)
    elif type(values) is np.ndarray and horizon <= prediction._times.item(-1):
        times = ([horizon], []) if reading == "mean" else ([], [horizon])
        column = (
            blocks.summarise(values, prediction._times, survival, *times)[0],
            reading != "mean",
        )
    else:
        return None
    request = (kernel, [(horizon, 1.0)], [[0]], int(analytic), 0)
    job = (outcome._sorted, cause, None, [column], [request])
    numbers, errors, _, reason = _core.evaluate(job)[0][0]
    if reason is not None:
        return None
    fields: dict[str, Any] = {
        "metric": name,
        "value": numbers[0],
        "horizon": horizon,
        "cause": cause,
    }
    for place, part in enumerate(parts, 1):
        fields[part] = numbers[place]
    if analytic:
        se, lower, upper = normal(numbers[0], errors[0], level, METRICS[name].bounds)
        fields.update(se=se, interval=(lower, upper), level=level)
    return fields
