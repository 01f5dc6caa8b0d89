"""The exceptions and warnings that timemetric raises."""

import importlib
import sys
import warnings
from types import FrameType
from typing import Any


class InputError(ValueError):
    """An argument breaks a rule. The message gives the rule, the value and the remedy."""


class UndefinedMetricWarning(UserWarning):
    """The data leave a measure undefined, so its value is NaN."""


class ExtrapolationWarning(UserWarning):
    """The horizon lies well past the last time of the predicted curves."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first line outside this package, however deep the call is."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "timemetric":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def optional_import(module: str, purpose: str, extra: str) -> Any:
    """Import a library that is an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module}, which is not installed. Install timemetric with its "
            f"'{extra}' extra: pip install \".[{extra}]\" in its source folder."
        ) from error
