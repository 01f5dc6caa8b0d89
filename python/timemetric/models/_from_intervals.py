"""Curves from models of discrete time, which predict for each interval."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import Floats, as_float64, index_of, real_array, require
from timemetric._errors import InputError
from timemetric._predictions import HIGHEST, IncidenceCurves, SurvivalCurves
from timemetric.models import _grids
from timemetric.models._adapter import Curves, chosen_cause
from timemetric.models._results import as_prediction

# Rounding each to bfloat16 can add this share to a sum of probabilities.
_HALF_PRECISION = 2.0**-8


def curves_from_discrete_hazards(
    hazards: ArrayLike, times: ArrayLike, *, cause: int | Literal["any"] | None = None
) -> IncidenceCurves | SurvivalCurves:
    """Curves from the probability of an event in each interval, given none before it.

    One kind of event gives `SurvivalCurves`, and several the `IncidenceCurves` of `cause`.

    Args:
        hazards: Probabilities, as (subjects, times), or with competing risks as (subjects,
            causes, times) for the causes 1, 2, ... Pass logits through the sigmoid first.
        times: The rising time at which each interval ends, as (times,). The curves step there.
        cause: The cause of interest, if there are several. `"any"` gives the survival free of
            every cause.

    >>> curves_from_discrete_hazards([[0.5, 0.5]], times=[1, 2]).values
    array([[0.5 , 0.25]])
    """
    values, grid = _checked("hazards", hazards, times)
    remedy = "Give each cause's hazard, without a slice for having no event."
    values /= _excess("hazards", hazards, values.sum(axis=1), "the causes", remedy)[:, None]
    survival = np.cumprod(np.maximum(1 - values.sum(axis=1), 0), axis=1)
    values[:, :, 1:] *= survival[:, None, :-1]
    return _curves(values, survival, grid, cause, index_of(hazards))


def curves_from_discrete_probabilities(
    probabilities: ArrayLike, times: ArrayLike, *, cause: int | Literal["any"] | None = None
) -> IncidenceCurves | SurvivalCurves:
    """Curves from the probability that the event falls in each interval, as DeepHit gives it.

    One kind of event gives `SurvivalCurves`, and several the `IncidenceCurves` of `cause`.

    Args:
        probabilities: As (subjects, times), or with competing risks as (subjects, causes, times)
            for the causes 1, 2, ... What a subject's values lack of 1 is its survival past the
            last time, so leave out a column for that. Pass logits through the softmax first.
        times: The rising time at which each interval ends, as (times,). The curves step there.
        cause: The cause of interest, if there are several. `"any"` gives the survival free of
            every cause.

    >>> curves_from_discrete_probabilities([[[0.25, 0.5], [0.125, 0]]], [1, 2], cause=1).values
    array([[0.25, 0.75]])
    """
    name = "probabilities"
    values, grid = _checked(name, probabilities, times)
    remedy = "If each is given no earlier event, use curves_from_discrete_hazards."
    totals = values.sum(axis=(1, 2))
    values /= _excess(name, probabilities, totals, "a subject's intervals", remedy)[:, None, None]
    survival = np.maximum(1 - np.cumsum(values.sum(axis=1), axis=1), 0)
    return _curves(values, survival, grid, cause, index_of(probabilities))


def _checked(name: str, given: ArrayLike, times: ArrayLike) -> tuple[Floats, Floats]:
    """A copy, as (subjects, causes, times), and the times."""
    values, grid = real_array(name, given), _grids.requested(times)
    if values.ndim not in (2, 3) or values.shape[-1] != len(grid) or not values.size:
        remedy = "Put the subjects first and the intervals last, and give each interval's end."
        if values.ndim in (2, 3) and values.shape[-1] == len(grid) - 1:
            remedy = "If these are the edges of the intervals, pass times[1:]."
        elif values.ndim in (2, 3) and values.shape[-1] == len(grid) + 1:
            remedy = f"If the last column lies past the last time, pass {name}[..., :-1]."
        raise InputError(
            f"{name} must be non-empty, with shape (subjects, times) or (subjects, causes, times), "
            f"got {values.shape} for {len(grid)} times. {remedy}"
        )
    remedy = "If these are logits, apply the model's sigmoid or softmax first."
    require(name, values, (values >= 0) & (values <= HIGHEST), "lie between 0 and 1", remedy)
    return as_float64(values).reshape(len(values), -1, len(grid)).copy(), grid


def _excess(name: str, given: Any, sums: Floats, over: str, remedy: str) -> Floats:
    """The factor by which rounding alone has put each sum above 1."""
    is_half = str(getattr(given, "dtype", "")).endswith("float16")
    most = 1 + _HALF_PRECISION if is_half else HIGHEST
    require(name, sums, sums <= most, f"sum to at most 1 over {over}", remedy)
    return np.maximum(sums, 1)


def _curves(
    events: Floats, survival: Floats, grid: Floats, cause: object, index: Any
) -> IncidenceCurves | SurvivalCurves:
    """`events` is each cause's probability in each interval."""
    count = events.shape[1]
    chosen = chosen_cause(tuple(range(1, count + 1)), cause)
    if chosen is None or count == 1:
        return as_prediction(Curves(survival, grid, survival=True), index)
    return as_prediction(Curves(events[:, chosen - 1].cumsum(axis=1), grid, survival=False), index)
