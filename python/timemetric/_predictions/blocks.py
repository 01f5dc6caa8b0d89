"""Read a matrix of curves once: check it, and reduce it to per-subject summaries."""

import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from timemetric import _core
from timemetric._checks.arrays import Floats, as_float64, is_borrowable, number, offence, real_array
from timemetric._errors import InputError

LOWEST, HIGHEST = -_core.PROBABILITY_SLACK, 1 + _core.PROBABILITY_SLACK

# Boosted and neural models wiggle. These falls, from a curve's start to its end, are no wiggles.
_LARGEST_FALL = 0.25
_LARGEST_MEAN_FALL = 0.01
# Values converted at a time, when the core cannot read their dtype.
_CONVERTED_BLOCK = 1 << 20


# What is kept of some rows: their summaries; the row, column and value of the first invalid entry;
# the sums of the incidence's starts and of its falls; and the largest fall with its row.
_Block: TypeAlias = tuple[Floats, tuple[int, int, float] | None, float, float, tuple[float, int]]


def is_dask(values: object) -> bool:
    dask_array = sys.modules.get("dask.array")
    return dask_array is not None and isinstance(values, dask_array.Array)


def not_a_probability(value: float, where: tuple[int, ...]) -> InputError:
    remedy = "Pass predicted probabilities, not scores or hazards."
    if 1 < value <= 100:
        remedy = f"If these are percentages, divide them by 100. {remedy}"
    elif not np.isfinite(value):
        remedy = "Correct or remove those subjects."
    return offence("values", "be probabilities between 0 and 1", value, where, remedy)


def summarise(
    values: Any, times: Floats, survival: bool, means: Sequence[float], risks: Sequence[float]
) -> Floats:
    """A row of subjects for the restricted mean up to each of `means`, then for each risk."""
    if type(values) is np.ndarray and is_borrowable(values):
        whole = _reduce(values, times, survival, means, risks, 0)
    else:
        whole = _joined(_reduce_blocks(values, times, survival, means, risks))
    summaries, invalid, sum_of_starts, sum_of_falls, largest_fall = whole
    if invalid is not None:
        raise not_a_probability(invalid[2], invalid[:2])
    if sum_of_falls > 0 or largest_fall[0] > _LARGEST_FALL:
        _check_direction(sum_of_starts, sum_of_falls, largest_fall, values.shape, survival)
    return summaries


def _reduce(
    values: NDArray[Any],
    times: Floats,
    survival: bool,
    means: Sequence[float],
    risks: Sequence[float],
    first_row: int,
) -> _Block:
    summaries = np.empty((len(means) + len(risks), len(values)))
    row, starts, falls, (fall, fall_row) = _core.summarise_curves(
        values, times, survival, means, risks, summaries
    )
    invalid = None
    if row is not None:
        column = int(np.argmin((values[row] >= LOWEST) & (values[row] <= HIGHEST)))
        invalid = (first_row + row, column, float(values[row, column]))
    return summaries, invalid, starts, falls, (fall, first_row + fall_row)


def _convert_and_reduce(block: Any, *arguments: Any) -> _Block:
    values = real_array("values", block)
    return _reduce(values if is_borrowable(values) else as_float64(values), *arguments)


def _reduce_blocks(values: Any, *arguments: Any) -> Sequence[_Block]:
    if not is_dask(values):
        size = max(1, _CONVERTED_BLOCK // values.shape[1])
        starts = range(0, len(values), size)
        return [_convert_and_reduce(values[row : row + size], *arguments, row) for row in starts]
    dask = sys.modules["dask"]
    by_rows = values.rechunk({1: -1})
    starts = np.cumsum([0, *by_rows.chunks[0][:-1]]).tolist()
    reduce = dask.delayed(_convert_and_reduce)
    blocks = zip(by_rows.to_delayed().ravel(), starts, strict=True)
    reduced: Sequence[_Block] = dask.compute(*(reduce(b, *arguments, row) for b, row in blocks))
    return reduced


def _joined(blocks: Sequence[_Block]) -> _Block:
    summaries, invalid, starts, falls, largest_falls = zip(*blocks, strict=True)
    first_invalid = next(filter(None, invalid), None)
    largest_fall = max(largest_falls, key=lambda fall: fall[0])
    return np.concatenate(summaries, axis=1), first_invalid, sum(starts), sum(falls), largest_fall


def _check_direction(
    starts: float, falls: float, largest: tuple[float, int], shape: tuple[int, int], survival: bool
) -> None:
    mean_fall, (fall, row) = falls / shape[0], largest
    # With a rare event even flipped curves move little, but they start at the wrong end.
    flipped = mean_fall > _core.PROBABILITY_SLACK and starts / shape[0] > 0.5
    if not (flipped or mean_fall > _LARGEST_MEAN_FALL or fall > _LARGEST_FALL):
        return
    if survival:
        rule, moves = "fall over time, as survival curves do", "rises"
        remedy = "If these are cumulative incidences, use IncidenceCurves."
    else:
        rule, moves = "rise over time, as cumulative incidences do", "falls"
        remedy = "If these are survival curves, use SurvivalCurves."
    if shape[0] == shape[1]:
        remedy += " If the matrix is transposed, pass values.T."
    raise InputError(
        f"values must {rule}, got a curve that {moves} by {number(f'{fall:.3g}')} at row {row}. "
        f"{remedy}"
    )
