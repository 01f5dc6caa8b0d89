"""The R package's estimates of the censoring, and the ties that R's survival functions see."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from timemetric import _core
from timemetric._checks.arrays import Floats, as_float64, real_array, require
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric.compat._inputs import paired, probabilities, rising
from timemetric.models._frames import IMPUTE, require_complete

_ROUND_OFF = float(np.sqrt(np.finfo(float).eps))


class Steps(NamedTuple):
    """A right-continuous curve that starts at 1."""

    times: Floats
    values: Floats

    def at(self, times: ArrayLike, side: Literal["left", "right"] = "right") -> Floats:
        return np.append(1.0, self.values)[np.searchsorted(self.times, np.asarray(times), side)]

    def before(self, times: ArrayLike) -> Floats:
        return self.at(times, "left")


def merged(time: Floats) -> Floats:
    """R's `timefix`: times that differ by round-off become the smallest of them."""
    distinct, place = np.unique(time, return_inverse=True)
    starts = np.diff(distinct, prepend=-np.inf) > _ROUND_OFF * max(1, distinct.mean())
    return as_float64(distinct[starts][np.cumsum(starts)[place] - 1])


def curve(
    time: Floats, event: NDArray[np.bool_], kind: Literal["km", "cox", "reverse"] = "km"
) -> Steps:
    """G by Kaplan–Meier or exp(−Nelson–Aalen). Only in `"reverse"` do tied events leave first."""
    distinct, place, counts = np.unique(time, return_inverse=True, return_counts=True)
    censored = np.bincount(place, ~event)
    at_risk = np.cumsum(counts[::-1])[::-1] - (counts - censored if kind == "reverse" else 0)
    hazard: Floats = censored / np.maximum(at_risk, 1)
    values = np.exp(-np.cumsum(hazard)) if kind == "cox" else np.cumprod(1 - hazard)
    return Steps(distinct, as_float64(values))


def restricted_weights(time: Floats, event: NDArray[np.bool_], limit: float) -> Floats:
    """Event / G(T−), where times are cut at `limit` and passing it counts as an event."""
    known, cut = event | (time > limit), merged(np.minimum(time, limit))
    return known / curve(cut, known).before(cut)


def by_cox_model(time: Floats, event: NDArray[np.bool_], covariates: Any) -> Floats:
    """Each subject's G(T−), given its covariates."""
    if isinstance(covariates, (dict, pd.Series, pd.DataFrame)):
        frame = pd.DataFrame(covariates)
        require_complete("censor_covariates", frame, frame.columns)
        covariates = pd.get_dummies(frame, drop_first=True, dtype=float)
    values = real_array("censor_covariates", covariates)
    if values.ndim not in (1, 2) or len(values) != len(time):
        raise InputError(
            f"censor_covariates must have a row for each of the {len(time)} subjects, got shape "
            f"{values.shape}. Pass them in the order of event_time."
        )
    values = as_float64(values.reshape(len(time), -1))
    require("censor_covariates", values, np.isfinite(values), "be finite", IMPUTE)
    survival = _core.own_cox_survival(Outcome(time, ~event)._core, values)
    if survival is None:
        raise InputError(
            "censor_covariates must give a Cox model with a finite solution, got none. Use fewer."
        )
    return survival


def fitted(name: str, fit: Any) -> Steps:
    """The curve of a `survfit` result, or of a dict with its `time` and `surv`."""
    get: Any = fit.get if hasattr(fit, "keys") else lambda field: getattr(fit, field, None)
    if get("time") is None or get("surv") is None:
        raise TypeError(
            f"{name} must be a Kaplan-Meier fit of the censoring, got {type(fit).__name__}. Pass "
            "survival.r.survfit('Surv(time, censored) ~ 1', cohort), or a dict of time and surv."
        )
    times = rising(f"{name}.time", get("time"), "Fit a single curve, without strata.")
    values = probabilities(f"{name}.surv", get("surv"))
    paired(**{f"{name}.time": times, f"{name}.surv": values})
    return Steps(times, values)
