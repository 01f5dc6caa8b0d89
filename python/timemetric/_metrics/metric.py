"""The one declaration of a metric, from which reports, files, the command line and scorers work."""

import functools
import inspect
import numbers
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeVar

from timemetric import _core
from timemetric._checks.arguments import choice
from timemetric._checks.arrays import offence, real_array, whole_number
from timemetric._errors import InputError
from timemetric._predictions import PREDICTION_TYPES

_Function = TypeVar("_Function", bound=Callable[..., Any])

# What every metric function takes. Its other arguments are its options.
_COMMON = (
    "outcome",
    "prediction",
    "horizon",
    "cause",
    "strata",
    "se",
    "level",
    "bootstrap",
    "seed",
)
# The STRATOS initiative's guide, which several metrics cite.
GUIDE = (
    "van Geloven and others (2022). Validation of prediction models in the presence of competing "
    "risks: a guide through modern methods. BMJ."
)


class Method(NamedTuple):
    """How a metric is computed, for the methods section of a report."""

    text: str
    # The scale of its normal interval, as the core has it; or whole sentences on another kind.
    interval: str
    sources: tuple[str, ...] = ()
    # What it is called beside the label, if the metric has several.
    variant: str = ""


_UNSTATED = Method("", "")


@dataclass(frozen=True, eq=False)
class Metric:
    """What is said about a metric in words. Its numbers, and what they need, are the core's."""

    name: str
    label: str
    # What it means, for a reader of a report.
    reading: str
    options: Mapping[str, inspect.Parameter]
    # Or a function that gives it, of the options by keyword and whether risks are `competing`.
    method: Method | Callable[..., Method] = _UNSTATED
    # For each further output that a report has a row for: that row's name and label.
    parts: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    # For each output whose test a table shows, the test's label.
    tests: Mapping[str, str] = field(default_factory=dict)
    # Whether a summary shows it, if there is no room for all.
    main: bool = False

    def measure(self, options: Mapping[str, Any]) -> _core.Measure:
        """The core's measure with these options, checked. The others have their defaults."""
        if unknown := options.keys() - self.options.keys():
            offered = ", ".join(self.options) or "none"
            rule = f"be among those of {self.name} ({offered})"
            raise offence("options", rule, min(unknown), (), "Check the spelling.")
        own = (_checked(self, p, options.get(name, p.default)) for name, p in self.options.items())
        return _measure(self, *own)

    @functools.cached_property
    def plain(self) -> _core.Measure:
        """With the default options, and any threshold."""
        return self.measure({"threshold": 0.5} if "threshold" in self.options else {})

    @functools.cached_property
    def rows(self) -> dict[str, str]:
        """What a report's `metric` column calls each output that it has a row for."""
        return {"value": self.name} | {output: row for output, (row, _) in self.parts.items()}

    @functools.cached_property
    def best(self) -> float:
        """The best value; infinite if the highest or the lowest is best."""
        return self.plain.outputs[0].best


# Every function that is declared, and those of them that a report can hold.
DECLARED: dict[str, Metric] = {}
METRICS: dict[str, Metric] = {}


def metric(label: str, reading: str = "", **fields: Any) -> Callable[[_Function], _Function]:
    """Declare a function as the core's measure of its name. With a `reading`, reports take it."""

    def declare(function: _Function) -> _Function:
        name, arguments = function.__name__, inspect.signature(function).parameters
        options = {key: argument for key, argument in arguments.items() if key not in _COMMON}
        DECLARED[name] = Metric(name, label, reading, options, **fields)
        if reading:
            METRICS[name] = DECLARED[name]
        return function

    return declare


def metric_of_row(row: str) -> Metric | None:
    """The metric that a name in a report's `metric` column belongs to."""
    return METRICS.get(row) or next((m for m in METRICS.values() if row in m.rows.values()), None)


def serving_types(measure: _core.Measure) -> str:
    """The types of prediction that `measure` can be computed from, in words."""
    *others, last = (k.__name__ for k in PREDICTION_TYPES if measure.serves(k._example, 1))
    return f"{', '.join(others)} or {last}"


@functools.lru_cache(maxsize=256)
def _measure(metric: Metric, *checked: Any) -> _core.Measure:
    """Equal options give one object, which other caches then know again."""
    options = zip(metric.options, checked, strict=True)
    return _core.Measure(metric.name, {name: value for name, value in options if value is not None})


def _checked(metric: Metric, option: inspect.Parameter, value: Any) -> Any:
    """`value` as the plain type that its annotation names. The core checks its range."""
    if value is option.default and value is not option.empty:
        return value
    name, kinds = option.name, (option.annotation, *typing.get_args(option.annotation))
    if value is option.empty or (value is None and option.default is option.empty):
        raise InputError(f"{name} must be given for {metric.name}, got none. Add it.")
    if literals := [kind for kind in kinds if typing.get_origin(kind) is Literal]:
        return choice(name, value, typing.get_args(literals[0]))
    if option.annotation in (int, int | None):
        return whole_number(name, value, 0)
    if option.annotation in (float, float | None):
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise offence(name, "be a number", value, (), "Pass a plain number.")
        return float(value)
    values = real_array(name, value)
    if values.ndim > 1:
        raise offence(name, "be a number or a flat sequence", value, (), "Flatten it.")
    # By their shortest digits, so that the float32 nearest to 0.1 is 0.1.
    return tuple(float(str(number)) for number in 1 * values.ravel())
