"""Accuracy measures for time-to-event predictions, with censoring and competing risks."""

from timemetric._core import __version__
from timemetric._errors import ExtrapolationWarning, InputError, UndefinedMetricWarning

__all__ = [
    "ExtrapolationWarning",
    "InputError",
    "UndefinedMetricWarning",
    "__version__",
]
