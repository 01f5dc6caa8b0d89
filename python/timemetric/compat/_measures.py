"""The measures that several of the R functions share."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric import _core
from timemetric._checks.arrays import Floats, as_float64, finite_vector
from timemetric._errors import InputError, UndefinedMetricWarning, warn
from timemetric._metrics import METRICS
from timemetric._metrics.request import run
from timemetric._outcome import Outcome
from timemetric._predictions import MeanTime
from timemetric.compat._censoring import merged
from timemetric.compat._inputs import paired
from timemetric.compat._rounding import as_text, rounded

# The names of some metrics, and the function that gives their values.
Groups = Mapping[Sequence[str], Callable[[], Sequence[float]]]

# For the metrics whose kernels give no reason of their own.
_WHY_UNDEFINED = {
    "c_index": "there is no case by tau, or nobody to compare one with",
    "brier_score": "the censoring curve is 0 by t_star",
    "td_auc": "there is no case or no control at t_star, or the censoring curve is 0 by then",
}


def computed(groups: Groups, wanted: Collection[str], digits: int = 4) -> dict[str, float]:
    """The wanted values, rounded, in the order of `groups`. Only their groups are run."""
    values: dict[str, float] = {}
    for names, compute in groups.items():
        if any(name in wanted for name in names):
            values.update(zip(names, map(float, compute()), strict=True))
    for name, reason in _WHY_UNDEFINED.items():
        if name in wanted and not math.isfinite(values[name]):
            values[name] = undefined(name, reason)
    return {name: rounded(value, digits) for name, value in values.items() if name in wanted}


def undefined(what: str, reason: str) -> float:
    warn(f"{what} is undefined, so it is NaN: {reason}.", UndefinedMetricWarning)
    return math.nan


def r2_and_l2(y: ArrayLike, m: Floats, weights: Floats) -> tuple[float, float]:
    observed, counted = as_float64(np.asarray(y)), weights > 0
    if not np.isfinite(weights).all():
        return undefined("pseudo R²", "an event comes after the censoring curve is 0"), math.nan
    if not counted.any():
        return undefined("R²", "no subject has a known outcome"), math.nan
    rows = _core.pseudo_r2_uncensored(
        observed[counted], as_float64(m)[counted], weights[counted], level=None
    )
    _, r2, l2 = rows.values
    if (reason := rows.undefined[0]) is not None:
        # With a constant outcome, the fit leaves none of the error that there is.
        has_error = (observed != m)[counted].any()
        return undefined("R²", reason), 0.0 if has_error else math.nan
    if (observed == m)[counted].all():
        return r2, undefined("L²", "the prediction has no error")
    return r2, l2


def r2_family(y: ArrayLike, m: Floats, weights: Floats) -> tuple[float, float, float]:
    """Pseudo R², R² and L². The product is that of the rounded parts."""
    r2, l2 = map(rounded, r2_and_l2(y, m, weights))
    return rounded(r2 * l2), r2, l2


def harrell_and_uno(
    time: Floats,
    event: NDArray[np.bool_],
    lateness: Floats,
    tau: float = math.inf,
    weights: Floats | None = None,
) -> list[float]:
    """`survival::concordance` of a prediction in which higher is later. Only Uno's stops at τ."""
    subjects, order, found = Outcome(merged(time), event, weights), MeanTime(lateness), []
    for method, horizon in (("harrell", math.inf), ("ipcw", tau)):
        measure = METRICS["concordance"].measure({"method": method})
        rows = run(subjects, 1, [horizon], (measure,), [order])
        reason = rows.undefined[0]
        found.append(undefined("concordance", reason) if reason else rows.values[0])
    return found


def brier_score(risk: Floats, cases: Floats) -> float:
    """`cases` is each subject's probability of being a case."""
    return float(np.mean(cases * (1 - risk) ** 2 + (1 - cases) * risk**2))


def pa_nlm(y: ArrayLike, y_predict: ArrayLike) -> dict[str, float]:
    """Li and Wang's `R.squared` and `L.squared` of a fully observed outcome, unrounded.

    >>> {name: round(value, 4) for name, value in pa_nlm([1, 4, 2], [1, 2, 3]).items()}
    {'R.squared': 0.1071, 'L.squared': 0.8333}
    """
    observed, predicted = finite_vector("y", y), finite_vector("y_predict", y_predict)
    paired(y=y, y_predict=y_predict)
    if not len(observed):
        raise InputError("y must not be empty, got 0 subjects. Check any filter.")
    r2, l2 = r2_and_l2(observed, predicted, np.ones(len(observed)))
    return {"R.squared": r2, "L.squared": l2}


def pam_nlm(y: ArrayLike, y_predict: ArrayLike) -> dict[str, float | str]:
    """`pa_nlm`, as text with four decimals; NaN where undefined."""
    return {name: as_text(value) for name, value in pa_nlm(y, y_predict).items()}
