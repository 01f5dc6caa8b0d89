"""Check the options that several functions share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import as_float64, offence, real_array, require, whole_number
from timemetric._errors import InputError


def choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """The one of `choices` that equals `value`, which may be an enum or NumPy's text."""
    if not isinstance(value, str) or value not in choices:
        rule = f"be {' or '.join(map(repr, choices))}"
        raise offence(name, rule, value, (), "Check the spelling.")
    return choices[choices.index(value)]


def horizons(horizon: ArrayLike, name: str = "horizon") -> tuple[list[float], bool]:
    """The horizons in the caller's order, and whether they came as a sequence."""
    if isinstance(horizon, (float, int)) and 0.0 <= horizon < 1e308 and type(horizon) is not bool:
        return [float(horizon)], False
    values = real_array(name, horizon)
    if values.ndim > 1 or values.size == 0 or values.dtype.kind == "b":
        raise InputError(
            f"{name} must be a time or a flat sequence of times, got {horizon!r}. "
            "Pass it in the unit of the outcome's times."
        )
    values = as_float64(values)
    remedy = "Pass it in the unit of the outcome's times."
    require(name, values, np.asarray(values >= 0), "be a time, not negative", remedy)
    return values.ravel().tolist(), values.ndim == 1


def one_horizon(horizon: ArrayLike, name: str = "horizon") -> float:
    """The horizon of a function that takes only one."""
    values, _ = horizons(horizon, name)
    if len(values) > 1:
        raise offence(name, "be a single time", values, (), f"Call once for each {name}.")
    return values[0]


def confidence_level(level: Any) -> float:
    """`level`, if it is a proportion."""
    if not (isinstance(level, (float, np.floating)) and 0 < level < 1):
        raise offence("level", "lie between 0 and 1", level, (), "For 95%, pass level=0.95.")
    return float(level)


def chosen_seed(seed: int | None) -> int:
    """None draws one."""
    return (
        int(np.random.default_rng().integers(2**32))
        if seed is None
        else whole_number("seed", seed, 0)
    )
