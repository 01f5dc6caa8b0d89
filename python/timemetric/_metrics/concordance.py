"""Harrell's, Uno's and Wolbers' concordance."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import read_only
from timemetric._metrics.common import measure, result
from timemetric._metrics.result import ConcordanceResult, PerHorizon
from timemetric._metrics.uncertainty import requested
from timemetric._outcome import Outcome
from timemetric._predictions import (
    Prediction,
)

_COUNTS = ("concordant", "discordant", "tied")


def concordance(
    outcome: Outcome,
    prediction: Prediction,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    method: Literal["ipcw", "harrell"] = "ipcw",
    strata: ArrayLike | None = None,
    se: bool = False,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
) -> ConcordanceResult:
    """The share of comparable pairs that the prediction orders rightly. Higher is better.

    A case i has an event of `cause` by the horizon. It is compared with each j who

    - has a later time, or is censored at Tᵢ, with weight 1 / G(Tᵢ−)²; or
    - had a competing event by Tᵢ, with weight 1 / (G(Tᵢ−) G(Tⱼ−)).

    Tied predictions count half, and two cases at one time are not compared. Curves are ranked by
    their restricted mean. This is Uno's C (2011) with one kind of event, and Wolbers' C (2014)
    with competing risks.

    Args:
        method: `"ipcw"` uses the weights above. `"harrell"` gives every pair weight 1.
        strata: A label for each subject. Only subjects of one stratum are compared, and G is
            estimated within each, as in R's `survival::concordance`.

    The other options are those of `pseudo_r2`.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> tm.concordance(outcome, tm.RiskScore([3, 1, 2, 2, 0]), method="harrell")
    concordance(value=0.9286, horizon=5, cause=1, concordant=6, discordant=0, tied=1)
    """
    uncertainty = requested(se, level, bootstrap, seed)
    fields = measure(
        "concordance",
        outcome,
        prediction,
        horizon,
        cause,
        uncertainty,
        parts=_COUNTS,
        method=method,
        strata=strata,
    )
    if (unit := outcome._sorted.weight_unit()) != 1:
        fields.update({name: _in_units(fields[name], unit) for name in _COUNTS})
    return result(ConcordanceResult, fields)


def _in_units(count: PerHorizon, unit: float) -> PerHorizon:
    """A pair carries two weights, which the core holds in a unit of its own."""
    with np.errstate(over="ignore"):
        scaled = count * unit * unit
    return read_only(scaled) if isinstance(scaled, np.ndarray) else scaled
