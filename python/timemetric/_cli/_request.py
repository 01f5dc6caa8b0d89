"""The options of `timemetric evaluate`, checked against each other before any file is read."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from timemetric._checks.arguments import choice
from timemetric._checks.arrays import offence
from timemetric._checks.text import listing
from timemetric._cli._measures import Measures
from timemetric._errors import InputError

MODEL_OPTIONS = ("risk", "mean_time", "score", "incidence_curves", "survival_curves")
READ_OPTIONS = ("sheet", "encoding", "separator", "decimal", "header_row", "quoting")
# The options that name further columns of FILE or of --subjects, and the kind of each. An entry
# here has its columns found, filtered, joined, checked and handed over in `Study.columns`.
# "groups" are labels that a note lists with their sizes; "covariates" are numbers or categories.
COLUMN_OPTIONS: dict[str, Literal["covariates", "entry", "groups", "labels", "weights"]] = {
    "weights": "weights",
    "strata": "groups",
    "entry": "entry",
    "cluster": "labels",
    "censoring_strata": "groups",
    "censoring_cox": "covariates",
    "folds": "labels",
    "by": "labels",
}
# What the user says of the study. It changes no number, and `save_html` has the same names.
DECLARATIONS = ("study", "endpoint", "population", "validation")

# Each is parsed as a list only so that a second value is refused, and does not replace the first.
_ONCE = ("entry", "cluster", "landmark", "folds", "by")
_CHOICES = {
    "output_format": ("table", "csv", "json"),
    "weighting": ("horizon", "event"),
    "method": ("ipcw", "harrell"),
    "interpolation": ("step", "linear"),
    "validation": ("apparent", "internal", "external"),
}
# An option, and one that it means nothing without.
_NEEDS = (
    ("start", "end"),
    ("end", "start"),
    *((option, "start") for option in ("plus_one", "date_order")),
    ("start_stop", "entry"),
    ("start_stop", "id_column"),
    ("predictions", "id_column"),
    ("curve_time", "predictions"),
    *((f"predictions_{option}", "predictions") for option in ("id", *READ_OPTIONS)),
    *((f"subjects_{option}", "subjects") for option in ("id", *READ_OPTIONS)),
)


def flag(name: str) -> str:
    return "--" + {"id_column": "id", "output_format": "format"}.get(name, name).replace("_", "-")


@dataclasses.dataclass(frozen=True)
class Request:
    file: str
    time: str | None
    start: str | None
    end: str | None
    plus_one: bool
    time_unit: str | None
    date_order: str | None
    status: str | None
    labels: dict[str, int]
    adtte: bool
    paramcd: str | None
    # The values of which a row must have one, for each column.
    where: dict[str, list[str]]
    subjects: str | None
    subjects_id: str | None
    missing: tuple[str, ...]
    cause: str | None
    horizons: list[float]
    # The option that gave each model, and its value.
    models: list[tuple[str, str]]
    curve_time: str | None
    interpolation: Literal["step", "linear"] | None
    predictions: str | None
    id_column: str | None
    predictions_id: str | None
    # Each of COLUMN_OPTIONS that was given, and its column; once for each time it was given.
    columns: list[tuple[str, str]]
    drop_missing: bool
    start_stop: bool
    landmark: float | None
    measures: Measures
    reference: str | None
    no_null_model: bool
    no_se: bool
    level: float
    bootstrap: int | None
    seed: int
    output_format: str
    contrasts: bool
    output: str | None
    report: str | None
    # Every option that has a value, by its name in Python.
    given: dict[str, Any]

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Request:
        given = {
            name: value
            for name, value in options.items()
            if value is not None and value is not False and value not in ((), [])
        }
        for name in filter(given.__contains__, _ONCE):
            if len(values := given[name]) > 1:
                raise InputError(
                    f"{flag(name)} must be given once, got {listing(list(values))}. Run the "
                    "command for each."
                )
            given[name] = values[0]
        for name, choices in _CHOICES.items():
            choice(flag(name), given.get(name, choices[0]), choices)
        _check_together(given)
        measures = Measures.checked(given)
        is_timed = measures.need_a_horizon or "risk" in given or "mean_time" in given
        if is_timed and "horizon" not in given:
            raise InputError("--horizon is missing. Give the time that the predictions are for.")
        derived = {
            "labels": _labels(given.get("label", ())),
            "where": _filters(given.get("where", ())),
            "missing": tuple(text.strip() for text in given.get("missing", ())),
            "columns": [
                (option, column)
                for option in COLUMN_OPTIONS
                if option in given
                for column in ([given[option]] if isinstance(given[option], str) else given[option])
            ],
            "horizons": [_time("horizon", text) for text in given.get("horizon", ())],
            "landmark": _time("landmark", given["landmark"]) if "landmark" in given else None,
            "models": [(kind, text) for kind in MODEL_OPTIONS for text in given.get(kind, ())],
            "measures": measures,
            "given": given,
        }
        fields = {**options, **derived}
        return cls(**{field.name: fields[field.name] for field in dataclasses.fields(cls)})

    @property
    def has_provenance(self) -> bool:
        return self.report is not None or self.output_format == "json"

    def recorded(self) -> dict[str, str]:
        """The options as a report lists them, defaults included."""
        shown = {"FILE": self.file}
        for name, value in (self.given | {"metric": self.measures.metrics}).items():
            if name != "file":
                text = "; ".join(value) if isinstance(value, (list, tuple)) else str(value)
                shown[flag(name)] = "yes" if value is True else text
        return shown


def _check_together(given: Mapping[str, Any]) -> None:
    for option, needed in _NEEDS:
        if option in given and needed not in given:
            raise InputError(f"{flag(option)} needs {flag(needed)}. Add it.")
    for option in ("time", "status"):
        if "adtte" in given and option in given:
            raise InputError(f"--adtte reads AVAL and CNSR, and so takes no {flag(option)}.")
    if "time" in given and "start" in given:
        raise InputError("--start and --end give the time, and so take no --time. Remove one.")
    if given.keys().isdisjoint(("adtte", "time", "start")):
        raise InputError(
            "--time is missing. Name its column, or those of dates with --start and --end, or "
            "pass --adtte."
        )
    if given.keys().isdisjoint(("adtte", "status")):
        raise InputError("--status is missing. Name its column, or pass --adtte.")
    if given.keys().isdisjoint(MODEL_OPTIONS):
        *others, last = map(flag, MODEL_OPTIONS)
        raise InputError(f"a model is missing. Give one with {', '.join(others)} or {last}.")
    for option in ("curve_time", "interpolation"):
        if option in given and given.keys().isdisjoint(MODEL_OPTIONS[-2:]):
            raise InputError(
                f"{flag(option)} needs --incidence-curves or --survival-curves. Add one."
            )
    if "censoring_strata" in given and "censoring_cox" in given:
        raise InputError(
            "--censoring-strata and --censoring-cox are two models of the censoring. Choose one."
        )
    for option in DECLARATIONS:
        if option in given and "report" not in given and given["output_format"] != "json":
            raise InputError(
                f"{flag(option)} needs --report or --format json, which record it. Add one."
            )
    if "contrasts" in given and given["output_format"] != "csv":
        raise InputError("--contrasts needs --format csv. The other formats always have them.")


def _time(option: str, text: str) -> float:
    try:
        time = float(text)
    except ValueError:
        time = math.nan
    if not time >= 0:
        several = "repeat the option" if option == "horizon" else "run the command again"
        remedy = f"Write it as 3650 or 2.5, and {several} for several {option}s."
        raise offence(flag(option), "be one time, not negative", text, (), remedy)
    return time


def _filters(pairs: Sequence[str]) -> dict[str, list[str]]:
    filters: dict[str, list[str]] = {}
    for pair in pairs:
        column, equals, value = (part.strip() for part in pair.partition("="))
        if not (column and equals) or column.endswith(("!", "<", ">", "^", "~")):
            remedy = "Write it as --where ITTFL=Y, and repeat it for each value to keep."
            raise offence("--where", "be a column, = and a value", pair, (), remedy)
        same = (name for name in filters if name.casefold() == column.casefold())
        filters.setdefault(next(same, column), []).append(value)
    return filters


def _labels(pairs: Sequence[str]) -> dict[str, int]:
    labels: dict[str, int] = {}
    for pair in pairs:
        match = re.fullmatch(r"(.*)=\s*(\d{1,9})\s*", pair, re.DOTALL)
        if not match or labels.setdefault(match[1].strip(), int(match[2])) != int(match[2]):
            remedy = "Give each label once, as in --label alive=0 --label death=1."
            raise offence("--label", "be a text, = and its one code", pair, (), remedy)
    return labels
