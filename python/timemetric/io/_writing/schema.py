"""The fields of the JSON format. Stored files rely on them: none may change or go."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from timemetric._errors import InputError

FORMAT, VERSION = "timemetric-report", 2


class Optional(NamedTuple):
    kind: type


class Added(NamedTuple):
    """A field that release 0.1.0 did not write. It is left to its default where it is absent."""

    kind: Any


class Names(NamedTuple):
    """An object whose keys are free, and whose values are text."""


# A dict is an object with those fields, and a list of one kind is an array of that kind.
_SPREAD = {"se": float, "lower": float, "upper": float}
_WHERE = {"threshold": Added(Optional(float)), "group": Added(Optional(str))}
_COHORT = {
    "subjects": int,
    "censored": int,
    "events": [{"cause": int, "count": int}],
    "follow_up": [{"horizon": float, "at_risk": int, "cases": int, "largest_weight": float}],
}
DETAILS = {
    "median_follow_up": float,
    "observed": [{"horizon": float, "risk": float, "censored": int}],
    "options": [{"metric": str, "option": str, "value": str}],
    "delayed_entry": bool,
    "start_stop": bool,
    "clusters": Optional(int),
    "folds": Optional(int),
    "repeats": Optional(int),
    "by": Optional(str),
    "groups": [{"name": str, "cohort": _COHORT}],
}
REPORT: dict[str, Any] = {
    "cohort": _COHORT,
    "settings": {
        "cause": int,
        "weighting": str,
        "method": str,
        "censoring": str,
        "sampling_weights": bool,
        "strata": bool,
        "uncertainty": str,
        "level": float,
        "bootstrap": Optional(int),
        "seed": Optional(int),
    },
    "estimates": [
        {"model": str, "metric": str, "horizon": float, "value": float}
        | _SPREAD
        | {"undefined_replicates": int, "p_value": Added(float)}
        | _WHERE
    ],
    "contrasts": [
        {"model": str, "reference": str, "metric": str, "horizon": float, "difference": float}
        | _SPREAD
        | {"p_value": float}
        | _WHERE
    ],
    "notes": [str],
    "details": Added(DETAILS),
}
PROVENANCE = {
    "created": str,
    "command": Optional(str),
    "inputs": [{"path": str, "sha256": str, "size": int, "read_as": str, "notes": [str]}],
    "dropped_subjects": int,
    "options": Names(),
    "software": Names(),
}
METRICS_OF_VERSION_1 = {
    *("pseudo_r2", "r2", "l2", "pseudo_r2_point", "r2_point", "l2_point", "concordance", "auc"),
    *("brier_score", "scaled_brier_score", "integrated_brier_score", "mean_brier_score"),
    *("mean_auc", "stare_r2", "schemper_henderson_r2", "calibration", "e50", "e90"),
}

_INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}
_WORDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}


def dump(kind: Any, value: Any) -> Any:
    """`value` as strict JSON holds it. An object's fields are a tuple's items in order, a dict's
    items, or else its attributes."""
    if isinstance(kind, Added):
        return dump(kind.kind, value)
    if isinstance(kind, dict):
        value = dict(zip(kind, value, strict=True)) if isinstance(value, tuple) else value
        get = value.get if isinstance(value, dict) else value.__getattribute__
        return {field: dump(inner, get(field)) for field, inner in kind.items()}
    if isinstance(kind, list):
        return [dump(kind[0], item) for item in value]
    if isinstance(kind, Names):
        return dict(value)
    if isinstance(kind, Optional):
        return None if value is None else dump(kind.kind, value)
    if kind is float and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return kind(value)


def load(kind: Any, value: Any, where: str) -> Any:
    """The checked value, with tuples for arrays. Fields that are not known are passed over."""
    if isinstance(kind, (dict, Names)):
        _require(isinstance(value, Mapping), where, "an object", value)
        fields = kind if isinstance(kind, dict) else dict.fromkeys(value, str)
        fields = {k: v for k, v in fields.items() if k in value or not isinstance(v, Added)}
        if absent := [field for field in fields if field not in value]:
            raise InputError(f"{where} must have the field {absent[0]!r}, got none")
        return {name: load(inner, value[name], f"{where}.{name}") for name, inner in fields.items()}
    if isinstance(kind, list):
        _require(isinstance(value, list), where, "an array", value)
        return tuple(load(kind[0], item, f"{where}[{at}]") for at, item in enumerate(value))
    if isinstance(kind, Added):
        return load(kind.kind, value, where)
    if isinstance(kind, Optional):
        return None if value is None else load(kind.kind, value, where)
    if kind is float:
        if value is None or (isinstance(value, str) and value in _INFINITIES):
            return math.nan if value is None else _INFINITIES[value]
        # Other programs write 3650.0 back as 3650.
        value = float(value) if type(value) is int and abs(value) < 1e308 else value
    _require(type(value) is kind, where, _WORDS[kind], value)
    return value


def _require(ok: bool, where: str, wanted: str, value: Any) -> None:
    if not ok:
        raise InputError(f"{where} must be {wanted}, got {repr(value)[:60]}")
