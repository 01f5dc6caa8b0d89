"""`--metric`, `--threshold` and `--option`, from each metric's one declaration."""

import contextlib
import inspect
import re
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from timemetric._checks.arguments import choice
from timemetric._checks.arrays import offence
from timemetric._cli._wording import in_options
from timemetric._errors import InputError
from timemetric._metrics import DEFAULT_METRICS, METRICS
from timemetric._report import choices

_THRESHOLD = "threshold"
# The options that have a flag of their own as well, with its default.
_FLAGS = {"weighting": "horizon", "method": "ipcw"}


class Measures(NamedTuple):
    """The arguments of `evaluate` that choose what is measured."""

    metrics: Sequence[str]
    options: dict[str, dict[str, Any]]
    thresholds: list[float] | None
    weighting: Literal["horizon", "event"]
    method: Literal["ipcw", "harrell"]

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Measures":
        # Every other metric would read the prediction of a later row.
        is_running = "start_stop" in given and "landmark" not in given
        names = [
            choice("--metric", name, (*METRICS, "complete")) for name in given.get("metric", ())
        ] or (["concordance"] if is_running else list(DEFAULT_METRICS))
        thresholds = [_threshold("--threshold", text) for text in given.get("threshold", ())]
        options = _options(given.get("option", ()))
        flags = {name: _agreed(name, given[name], options) for name in _FLAGS}
        measures = cls(names, options, thresholds or None, **flags)
        measures._check()
        return measures

    @property
    def need_a_horizon(self) -> bool:
        return any(measure.needs_horizon for measure in choices.measures(*self))

    def _check(self) -> None:
        chosen = [m.name for m in choices.measures(self.metrics, None, self._any_threshold())]
        for name in self.options.keys() - chosen:
            raise InputError(
                f"--option must be for one of the metrics {', '.join(chosen)}, got one for {name}. "
                f"Add --metric {name}."
            )
        deciding = [name for name in chosen if _THRESHOLD in METRICS[name].options]
        if self.thresholds and not deciding:
            raise InputError(
                "--threshold needs a metric that takes one. Add --metric net_benefit, or "
                "--metric complete."
            )
        for name, own in self.options.items():
            alone = self._replace(metrics=[name] if name in self.metrics else self.metrics)
            has_own = _THRESHOLD in own and alone.metrics == [name]
            try:
                choices.measures(
                    alone.metrics, {name: own}, None if has_own else alone._any_threshold()
                )
            except InputError as error:
                message = re.sub(r"^(?=\w+ must)", f"--option {name}.", str(error))
                raise InputError(in_options(message)) from None
        try:
            choices.measures(*self)
        except InputError as error:
            raise InputError(in_options(str(error))) from None

    def _any_threshold(self) -> list[float] | None:
        """A stand-in, so that a lack of thresholds hides no other slip."""
        wanted = any(
            bool(self.thresholds) if name == "complete" else _THRESHOLD in METRICS[name].options
            for name in self.metrics
        )
        return [0.5] if wanted else None


def offered() -> Iterator[str]:
    """Each METRIC.NAME=VALUE, with the values that it takes, for the help."""
    for metric in METRICS.values():
        for name, option in metric.options.items():
            values = "|".join(_words(option)) or ("RISK *" if name == _THRESHOLD else "NUMBER")
            yield f"{metric.name}.{name}={values}"


def _words(option: inspect.Parameter) -> tuple[str, ...]:
    kinds = (option.annotation, *typing.get_args(option.annotation))
    return next((typing.get_args(k) for k in kinds if typing.get_origin(k) is Literal), ())


def _options(texts: Sequence[str]) -> dict[str, dict[str, Any]]:
    options: dict[str, dict[str, Any]] = {}
    for text in texts:
        match = re.fullmatch(r"\s*(\w+)\.(\w+)\s*=\s*(\S+)\s*", text)
        if not match or match[1] not in METRICS:
            remedy = "Write it as --option concordance.ranking=time; --help lists them all."
            raise offence("--option", "be a metric, a dot, a name, = and a value", text, (), remedy)
        metric, name, value = match.groups()
        if name not in (known := METRICS[metric].options):
            rule = f"be among those of {metric} ({', '.join(known) or 'none'})"
            raise offence("--option", rule, name, (), "Check the spelling.")
        own = options.setdefault(metric, {})
        if name == _THRESHOLD:
            own.setdefault(name, []).append(_threshold(f"--option {metric}.{name}", value))
        elif own.setdefault(name, _value(value)) != _value(value):
            raise InputError(f"--option {metric}.{name} must have one value, got two. Remove one.")
    return options


def _value(text: str) -> int | float | str:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text) if text.casefold() != "nan" else text
    return text


def _threshold(option: str, text: str) -> float:
    value = _value(text)
    if isinstance(value, str) or not 0 < value < 1:
        remedy = "Write 20% as 0.2, and repeat the option for several thresholds."
        raise offence(option, "be one risk between 0 and 1", text, (), remedy)
    return value


def _agreed(flag: str, value: str, options: Mapping[str, Mapping[str, Any]]) -> Any:
    """The flag's value, or that of the `--option` that says the same thing."""
    stated = {
        metric: own[flag]
        for metric, own in options.items()
        if flag in own and (flag == "weighting" or metric == "concordance")
    }
    for metric, own_value in stated.items():
        if value not in (own_value, _FLAGS[flag]):
            raise InputError(
                f"--{flag} and --option {metric}.{flag} must agree, got {value} and {own_value}. "
                "Remove one."
            )
    return "harrell" if stated.get("concordance") == "harrell" else value
