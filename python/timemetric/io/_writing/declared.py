"""What only the user can say about a study, checked."""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from timemetric._checks.arguments import choice
from timemetric._checks.arrays import number, offence, whole_number
from timemetric._errors import InputError
from timemetric._report import Report

_VALIDATIONS = {
    "apparent": "on the subjects that the models were fitted on, so the results are optimistic",
    "internal": "on the same source of data as the models, with subjects held out or resampled",
    "external": "on data from another source than the models were developed on",
}
_PLURAL_UNITS = ("seconds", "minutes", "hours", "days", "weeks", "months", "years", "cycles")


class Declared(NamedTuple):
    """None is not declared."""

    study: str | None
    endpoint: str | None
    population: str | None
    time_unit: str | None
    validation: str | None

    @classmethod
    def checked(cls, given: Mapping[str, Any], options: Mapping[str, str]) -> "Declared":
        """From the arguments, and else from a provenance's `options`, where flags count too."""
        recorded = {name.lstrip("-").replace("-", "_"): text for name, text in options.items()}
        # An option of that name may say something else, and then stays a mere option.
        if recorded.get("validation") not in _VALIDATIONS:
            recorded.pop("validation", None)
        for name, text in given.items():
            if text is not None and not (isinstance(text, str) and text.strip()):
                raise offence(name, "be text", text, (), "Describe it in words, or leave it out.")
        if given["validation"] is not None:
            choice("validation", given["validation"], tuple(_VALIDATIONS))
        return cls(*(given[name] or recorded.get(name) or None for name in cls._fields))

    def time(self, value: float) -> str:
        """Such as "90 days"."""
        unit = self.time_unit or ""
        return (
            f"{number(value)} {unit[:-1] if value == 1 and unit in _PLURAL_UNITS else unit}".strip()
        )

    def kind_of_validation(self, report: Report) -> str | None:
        folds, repeats = report.details.folds, report.details.repeats or 1
        crossed = f"cross-validated in {folds} folds" + f", repeated {repeats} times" * (
            repeats > 1
        )
        if self.validation is None:
            return f"Internal: {crossed}." if folds else None
        how = crossed if folds else _VALIDATIONS[self.validation]
        return f"{self.validation.capitalize()}, as declared: {how}."


def checked_flow(flow: Iterable[Any] | None) -> list[tuple[str, int, int]]:
    steps = None
    with contextlib.suppress(TypeError, ValueError):
        steps = [(text, rows, removed) for text, rows, removed in (() if flow is None else flow)]
    if steps is None or not all(isinstance(step[0], str) for step in steps):
        raise InputError(
            f"flow must be a sequence of (description, rows, removed), got {flow!r:.80}. Pass "
            "steps such as [('in the file', 512, 0), ('with a prediction', 500, 12)]."
        )
    return [
        (text, whole_number("flow's rows", rows, 0), whole_number("flow's removed", removed, 0))
        for text, rows, removed in steps
    ]
