"""The names of the metrics, and the tables that they head."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import pandas as pd

from timemetric._checks.arrays import offence
from timemetric._errors import InputError, warn

Metrics: TypeAlias = Iterable[str] | str | None

INTERVAL = ("pseudo_r2", "r_square", "l_square")
POINT = ("pseudo_r2_point", "r2_point", "l2_point")
RANKS = ("harrell_c", "uno_c")
AT_A_TIME = ("brier_score", "td_auc")
CALIBRATION = ("ici", "e50", "e90")

_NAMES = (*INTERVAL, *POINT, *RANKS, "c_index", *AT_A_TIME, *CALIBRATION)
_NOT_BY_DEFAULT = ("r2_point", "l2_point", "e50", "e90")
_OLD_SPELLINGS = {
    "pseudo_r2": ("Pseudo_R_square", "Pesudo_R", "Psuedo.R"),
    "harrell_c": ("Harrell's C", "Harrells_C"),
    "uno_c": ("Uno's C", "Unos_C"),
    "td_auc": ("Time Dependent Auc", "AUC"),
}
_WITHDRAWN = {"re": "stare_r2", "rsph": "stare_r2", "rsh": "schemper_henderson_r2"}


def pa_metric_names() -> list[str]:
    """The name of every metric. Each function has some of them."""
    return list(_NAMES)


def chosen(metrics: Metrics, offered: Sequence[str], with_parts: bool = False) -> list[str]:
    """The names asked for, in that order. By default R² and L² come only `with_parts`."""
    if metrics is None:
        left_out = _NOT_BY_DEFAULT + (() if with_parts else INTERVAL[1:])
        return [name for name in offered if name not in left_out]
    asked = (
        list(metrics)
        if isinstance(metrics, Iterable) and not isinstance(metrics, str)
        else [metrics]
    )
    if not asked:
        raise InputError("metrics must name a metric, got none. Leave it out for the default.")
    names = [_current(name, offered) for name in asked]
    return list(offered) if "all" in names else list(dict.fromkeys(names))


def table(values: Mapping[str, float]) -> pd.DataFrame:
    return pd.DataFrame({"Metric": list(values), "Value": list(values.values())})


def _key(name: str) -> str:
    return re.sub(r"[\s_]", "", re.sub("[‘’ʼ`´′]", "'", name.lower()))


def _current(name: object, offered: Sequence[str]) -> str:
    key = _key(name) if isinstance(name, str) else ""
    if key in _WITHDRAWN:
        remedy = f"PAmeasures withdrew it; the native API has timemetric.{_WITHDRAWN[key]}."
        raise offence("metrics", "be current ones", name, (), remedy)
    for current in ("all", *offered):
        if key == _key(current):
            return current
        if key in map(_key, _OLD_SPELLINGS.get(current, ())):
            warn(f"The metric name {name!r} is deprecated: use {current!r}.", FutureWarning)
            return current
    remedy = f"It has {', '.join(offered)}; 'all' gives every one."
    raise offence("metrics", "be among this function's", name, (), remedy)
