"""The baseline hazard that goes with any model's log relative hazards."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats, number
from timemetric._errors import InputError
from timemetric.models._proportional_hazards import ProportionalHazards, from_cumulative_hazards


class Training(NamedTuple):
    """The subjects that a model was fitted to. One is at risk at t if `start` < t ≤ `time`."""

    time: Floats
    event: NDArray[np.bool_]
    log_risk: Floats
    weights: Floats | None = None
    start: Floats | None = None
    stratum: NDArray[np.intp] | None = None


class Baseline(NamedTuple):
    """Each stratum's times and cumulative hazard, for the log relative hazard `centre`."""

    curves: Sequence[tuple[Floats, Floats]]
    centre: float
    last_time: float

    def hazards(
        self, log_risk: Floats, stratum: NDArray[np.intp] | None = None
    ) -> ProportionalHazards:
        return from_cumulative_hazards(self.curves, self.last_time, stratum, log_risk, self.centre)


def risk_starts(entry: Floats) -> Floats:
    """When each subject's time at risk begins. An entry of 0 includes time 0 itself."""
    return np.where(entry == 0, -1.0, entry)


def estimate(training: Training, *, efron: bool = False) -> Baseline:
    """Breslow's estimate, or with `efron` the one that goes with Efron's rule for ties."""
    time, event, log_risk, weights, start, stratum = training
    weights = np.ones(len(time)) if weights is None else weights
    stratum = np.zeros(len(time), np.intp) if stratum is None else stratum
    counted = weights > 0
    centre = float(log_risk[counted].max())
    risk = weights * np.exp(np.where(counted, log_risk - centre, 0))
    curves = []
    for code in range(stratum.max() + 1):
        rows = counted & (stratum == code)
        starts = None if start is None else start[rows]
        curves.append(_hazard(time[rows], event[rows], risk[rows], weights[rows], starts, efron))
    if not all(np.isfinite(hazard).all() for _, hazard in curves):
        raise InputError(
            "the training log hazards must be near enough to compare, got values from "
            f"{number(log_risk[counted].min())} to {number(centre)}. Pass the logarithms of the "
            "relative hazards, and not hazards or predicted times."
        )
    return Baseline(curves, centre, float(time[counted].max()))


def _hazard(
    time: Floats,
    event: NDArray[np.bool_],
    risk: Floats,
    weights: Floats,
    start: Floats | None,
    efron: bool,
) -> tuple[Floats, Floats]:
    """Each event adds its weight over the risk at its time."""
    cases = np.flatnonzero(event)[np.argsort(time[event], kind="stable")]
    times, first, place, ties = np.unique(
        time[cases], return_index=True, return_inverse=True, return_counts=True
    )
    at_risk = _from_then_on(time, risk, times)
    if start is not None:
        at_risk -= _from_then_on(start, risk, times)
    divisor, shares = at_risk[place], weights[cases]
    if efron:
        # Tied events leave the risk set a part at a time.
        gone = (np.arange(len(cases)) - first[place]) / ties[place]
        divisor = divisor - gone * np.bincount(place, risk[cases])[place]
        shares = (np.bincount(place, shares) / ties)[place]
    with np.errstate(divide="ignore", over="ignore"):
        jumps = np.where(divisor > 0, shares / divisor, np.inf).astype(np.float64)
    return times, np.cumsum(jumps)[first + ties - 1]


def _from_then_on(moments: Floats, risk: Floats, times: Floats) -> NDArray[np.longdouble]:
    """The risk whose moment is at or after each time, with digits to spare for a difference."""
    order = np.argsort(moments, kind="stable")
    tails = np.append(np.cumsum(risk[order][::-1], dtype=np.longdouble)[::-1], 0)
    return tails[np.searchsorted(moments[order], times)]
