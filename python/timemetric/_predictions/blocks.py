"""Reduce a matrix of curves to summaries, in blocks where the core cannot read it whole."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from timemetric import _core
from timemetric._checks.arrays import Floats, as_float64, is_borrowable, real_array

# Values converted at a time, when the core cannot read their dtype.
_CONVERTED_BLOCK = 1 << 20


def is_dask(values: object) -> bool:
    dask_array = None if type(values) is np.ndarray else sys.modules.get("dask.array")
    return dask_array is not None and isinstance(values, dask_array.Array)


def summarise(values: Any, grid: Floats, form: dict[str, bool], times: dict[str, Any]) -> Floats:
    """A row of subjects for each of the `times`' means, and then for each of their risks."""
    blocks: Sequence[tuple[Floats, object]]
    if is_dask(values):
        dask = sys.modules["dask"]
        reduce, by_rows = dask.delayed(_reduce), values.rechunk({1: -1}).to_delayed().ravel()
        blocks = dask.compute(*(reduce(block, grid, form, times) for block in by_rows))
    else:
        size = len(values) if is_borrowable(values) else max(1, _CONVERTED_BLOCK // len(grid))
        starts = range(0, len(values), size)
        blocks = [_reduce(values[row : row + size], grid, form, times) for row in starts]
    parts, inspections = zip(*(block for block in blocks if block[1]), strict=True)
    _core.check_curves(inspections, survival=form["survival"], columns=len(grid))
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def _reduce(
    block: Any, grid: Floats, form: dict[str, bool], times: dict[str, Any]
) -> tuple[Floats, object]:
    values = real_array("values", block)
    if not len(values):
        return np.empty(0), None
    values = values if is_borrowable(values) else as_float64(values)
    flat, inspection = _core.Prediction.curves(values, grid, **form).summarise(times)
    return flat.reshape(-1, len(values)), inspection
