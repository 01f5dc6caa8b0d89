"""Check the options that several functions share."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import as_float64, offence, real_array, require, whole_number
from timemetric._errors import InputError

_MOST_KNOTS = 20


def choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """`value`, if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        rule = f"be {' or '.join(map(repr, choices))}"
        raise offence(name, rule, value, (), "Check the spelling.")
    return value


def horizons(horizon: ArrayLike) -> tuple[list[float], bool]:
    """The horizons in the caller's order, and whether they came as a sequence."""
    if isinstance(horizon, (float, int)) and 0 <= horizon < 1e308 and type(horizon) is not bool:
        return [float(horizon)], False
    values = real_array("horizon", horizon)
    if values.ndim > 1 or values.size == 0 or values.dtype.kind == "b":
        raise InputError(
            f"horizon must be a time or a flat sequence of times, got {horizon!r}. "
            "Pass it in the unit of the outcome's times."
        )
    values = as_float64(values)
    remedy = "Pass it in the unit of the outcome's times."
    require("horizon", values, np.asarray(values >= 0), "be a time, not negative", remedy)
    return values.ravel().tolist(), values.ndim == 1


def one_horizon(horizon: ArrayLike) -> float:
    """The horizon of a function that takes only one."""
    values, _ = horizons(horizon)
    if len(values) > 1:
        raise offence("horizon", "be a single time", values, (), "Call once for each horizon.")
    return values[0]


def confidence_level(level: Any) -> float:
    """`level`, if it is a proportion."""
    if not (isinstance(level, (float, np.floating)) and 0 < level < 1):
        raise offence("level", "lie between 0 and 1", level, (), "For 95%, pass level=0.95.")
    return float(level)


def knots(name: str, count: Any) -> int:
    """`count`, if a calibration spline can have that many knots."""
    if whole_number(name, count, 3) > _MOST_KNOTS:
        raise offence(name, f"be at most {_MOST_KNOTS}", count, (), "3 to 5 knots usually suffice.")
    return int(count)


def bandwidth(share: Any) -> float:
    """`share`, if a neighbourhood can reach that far."""
    if isinstance(share, bool) or not (isinstance(share, numbers.Real) and float(share) > 0):
        remedy = "Give the share of the subjects to either side, such as 0.1, or None."
        raise offence("bandwidth", "be a positive number", share, (), remedy)
    return float(share)
