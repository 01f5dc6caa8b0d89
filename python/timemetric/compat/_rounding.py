"""R's rounding, which the comparison with R's unrounded values can switch off."""

import contextlib
import math
from collections.abc import Iterator
from contextvars import ContextVar

_ROUNDING = ContextVar("rounding", default=True)
_FLOAT_DIGITS = 15


@contextlib.contextmanager
def switched_off() -> Iterator[None]:
    token = _ROUNDING.set(False)
    try:
        yield
    finally:
        _ROUNDING.reset(token)


def rounded(value: float, digits: int = 4) -> float:
    """The nearer of the two neighbours with `digits` places, in floating point; the even at a tie.

    Python's `round` measures in exact decimals, so it differs: 0.45 gives 0.5 there, and 0.4 in R.
    """
    if not (_ROUNDING.get() and math.isfinite(value)) or digits > _FLOAT_DIGITS:
        return value
    scale, size = 10.0**digits, abs(value)
    below = math.floor(size * scale)
    down, up = below / scale, math.ceil(size * scale) / scale
    goes_down = size - down < up - size or (size - down == up - size and below % 2 == 0)
    return math.copysign(down if goes_down else up, value)


def as_text(value: float) -> float | str:
    """With four decimals. A missing value stays missing."""
    return f"{rounded(value):.4f}" if _ROUNDING.get() and not math.isnan(value) else value
