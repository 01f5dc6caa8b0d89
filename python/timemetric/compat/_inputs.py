"""Check the arguments of the R functions, under their own names."""

import contextlib
import math
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import (
    Floats,
    common_index,
    finite_vector,
    index_of,
    indicator,
    offence,
    real_array,
    require,
    same_length,
    vector,
)
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric._predictions import blocks

NO_LIMIT = 1e11
NO_OPTIONS: Mapping[str, Any] = MappingProxyType({})


def given(**arguments: object) -> None:
    """Python wants a default for every argument after the first that has one; R does not."""
    if missing := [name for name, value in arguments.items() if value is None]:
        raise TypeError(f"{' and '.join(missing)} must be given, got none. There is no default.")


def paired(**vectors: Any) -> None:
    """Raise unless the named inputs (None is skipped) are about the same subjects."""
    same_length(vectors)
    same_index(**vectors)


def same_index(**inputs: Any) -> None:
    common_index({name: index_of(values) for name, values in inputs.items()})


def chosen_design(name: str, value: object, remedy: str) -> None:
    """In R this argument has the default NULL, which is then refused."""
    if value is None:
        raise offence(name, "be given", value, (), remedy)


@contextlib.contextmanager
def renamed(native: str, name: str) -> Iterator[None]:
    """Let the native API's complaints about one of its arguments name ours."""
    try:
        yield
    except InputError as error:
        raise InputError(re.sub(rf"^{native}\b", lambda _: name, str(error))) from None


def competing(time: ArrayLike, status: ArrayLike, name: str = "event_time") -> Outcome:
    with renamed("time", name):
        return Outcome(time, status)


def one_event(time: ArrayLike, status: ArrayLike, name: str = "event_time") -> Outcome:
    remedy = "Use 1 for an event and 0 for a censoring; competing risks have their own functions."
    indicator("status", status, remedy)
    return competing(time, status, name)


def cause(outcome: Outcome, event_type: Any) -> int:
    if isinstance(event_type, bool) or np.ndim(event_type) or event_type not in outcome.causes:
        rule = f"be one of the causes in status, {list(outcome.causes)}"
        raise offence("event_type", rule, event_type, (), "Check the coding.")
    return int(event_type)


def time_point(name: str, value: Any, default: float, finite: bool = True) -> float:
    """`value` if it is a positive time, or the default if it is None."""
    if value is None:
        return float(default)
    if np.shape(value) in ((), (1,)):
        value = np.asarray(value).item()
    usable = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (usable and value > 0 and (value < math.inf or not finite)):
        remedy = "Pass it in the unit of the observed times."
        raise offence(name, f"be a single positive{', finite' * finite} time", value, (), remedy)
    return float(value)


def probabilities(name: str, values: ArrayLike) -> Floats:
    array = vector(name, values)
    remedy = "Pass predicted risks; divide percentages by 100."
    require(name, array, (array >= 0) & (array <= 1), "be probabilities between 0 and 1", remedy)
    return array


def sampling_weights(values: ArrayLike) -> Floats:
    weights = vector("case_weights", values)
    with renamed("weights", "case_weights"):
        Outcome(np.zeros(len(weights)), np.zeros(len(weights)), weights)
    return weights


def rising(name: str, values: ArrayLike, remedy: str) -> Floats:
    times = finite_vector(name, values)
    require(name, times, np.diff(times, prepend=0) >= 0, "be sorted, and not negative", remedy)
    return times


def matrix(name: str, values: ArrayLike, shape: tuple[int, int], layout: str) -> Any:
    array = real_array(name, values)
    if array.shape != shape or not array.size:
        remedy = "Build it from the same subjects and times."
        if array.shape[::-1] == shape and array.size:
            remedy = f"The matrix looks transposed: pass {name}.T."
        raise InputError(f"{name} must be {layout}, of shape {shape}, got {array.shape}. {remedy}")
    return array


def summaries(
    name: str,
    curves: Any,
    grid: Floats,
    survival: bool,
    means: Sequence[float] = (),
    risks: Sequence[float] = (),
) -> Floats:
    """Check a matrix of (subjects, times), and reduce it to restricted means and risks."""
    # R's grids repeat tied times. Those before the last of a tie move back by units of rounding,
    # or forward where they are 0, so that they make steps of no width.
    bits, places = (np.asarray(grid, float) + 0.0).view(np.int64), np.arange(len(grid))
    if (np.diff(bits) >= 0).all():
        moved = np.maximum(np.minimum.accumulate((bits - places)[::-1])[::-1], 0) + places
        grid = np.where(bits >= 0, moved, bits).view(np.float64)
    try:
        with renamed("values", name):
            times = {"means": list(means), "risks": list(risks), "whole": None}
            return blocks.summarise(curves, grid, {"survival": survival, "linear": False}, times)
    except InputError as error:
        kind = "survival probabilities" if survival else "cumulative incidences"
        remedy = f"Pass {kind}, and check the matrix's orientation."
        raise InputError(re.sub(r"If these are (cumul|surv).*", remedy, str(error))) from None


def fields(name: str, result: Any, *keys: str) -> list[Any]:
    """The named parts of a prediction result. `times` may be called `time`."""
    if not hasattr(result, "keys"):
        raise TypeError(
            f"{name} must be a dict, got {type(result).__name__}. Pass what a "
            "pa_predict function returns."
        )
    found = ["time" if key == "times" and key not in result else key for key in keys]
    if missing := [key for key, spelled in zip(keys, found, strict=True) if spelled not in result]:
        raise InputError(
            f"{name} must have {', '.join(keys)}, got no {', '.join(missing)}. Pass what a "
            "pa_predict function returns, with predict=True."
        )
    return [result[key] for key in found]


def several_results(name: str, results: Any) -> None:
    is_single = isinstance(results, Mapping) and not isinstance(results.get("status", {}), Mapping)
    if is_single or not isinstance(results, (Mapping, Sequence)):
        got = "a single result" if is_single else type(results).__name__
        raise TypeError(
            f"{name} must be a dict or a list of results, got {got}. Wrap one as [result]."
        )


def listed(name: str, values: Any) -> list[Any]:
    """R has no scalars: a single name or number is a list of one."""
    given(**{name: values})
    return [values] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)


def options(calibration_args: Mapping[str, Any] | None, allowed: str) -> dict[str, Any]:
    if not isinstance(calibration_args or {}, Mapping) or set(calibration_args or ()) - {allowed}:
        rule = f"be a dict with no key but {allowed!r}"
        raise offence("calibration_args", rule, calibration_args, (), "Leave the rest out.")
    return dict(calibration_args or {})
