"""Curves from the containers that other libraries return them in."""

from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from timemetric._checks.arguments import choice
from timemetric._checks.arrays import Floats, as_float64, real_array, require
from timemetric._errors import InputError
from timemetric._predictions import IncidenceCurves, SurvivalCurves
from timemetric.models import _grids
from timemetric.models._adapter import Curves
from timemetric.models._results import as_prediction

_Kind: TypeAlias = Literal["survival", "incidence", "cumulative_hazard"]
_KINDS = ("survival", "incidence", "cumulative_hazard")


def curves_from_frame(
    frame: pd.DataFrame, *, kind: _Kind = "survival", subjects: Iterable[Any] | None = None
) -> IncidenceCurves | SurvivalCurves:
    """Curves from a data frame with a row for each time, as pycox and lifelines give them.

    Args:
        frame: A pandas data frame of shape (times, subjects), whose index is the rising times.
        kind: What it holds. `"survival"` and `"cumulative_hazard"` give `SurvivalCurves`, and
            `"incidence"` gives `IncidenceCurves`.
        subjects: The label of each subject's column, in the outcome's order, such as
            `data.index`. It is needed unless the labels rise, because a stratified model of
            lifelines returns its columns grouped by stratum.

    >>> frame = pd.DataFrame({"b": [0.9, 0.8], "a": [0.5, 0.25]}, index=[1, 2])
    >>> curves_from_frame(frame, subjects=["a", "b"]).values.tolist()
    [[0.5, 0.25], [0.9, 0.8]]
    """
    choice("kind", kind, _KINDS)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(
            f"frame must be a pandas data frame with the times as its index, got "
            f"{type(frame).__name__}. For a matrix, use SurvivalCurves(values, times)."
        )
    labels = frame.columns
    index = None if labels.equals(pd.RangeIndex(len(labels))) else labels
    if subjects is not None:
        wanted = subjects if isinstance(subjects, pd.Index) else pd.Index(list(subjects))
        index = wanted if isinstance(subjects, pd.Index) else None
        frame = frame if wanted.equals(labels) else _in_order(frame, wanted)
    elif not labels.is_monotonic_increasing:
        raise InputError(
            "subjects must be given when the frame's columns are not in rising order, got none. "
            "They may not be in the order of the data: pass subjects=data.index."
        )
    grid = _grids.requested(frame.index.to_numpy())
    return _of_kind(real_array("frame", frame).T, grid, kind, index)


def curves_from_step_functions(
    functions: Iterable[Any], *, kind: _Kind = "survival"
) -> IncidenceCurves | SurvivalCurves:
    """Curves from scikit-survival's `StepFunction` objects, on the times at which any steps.

    Before its first time a function has had no event, though scikit-survival gives it its
    first value there.

    Args:
        functions: One for each subject, as (subjects,).
        kind: What they are. `"survival"` and `"cumulative_hazard"` give `SurvivalCurves`, and
            `"incidence"` gives `IncidenceCurves`.
    """
    choice("kind", kind, _KINDS)
    steps = list(functions) if isinstance(functions, Iterable) else [functions]
    if not steps:
        raise InputError("functions must not be empty, got 0 subjects. Check any filter.")
    for position, step in enumerate(steps):
        if not all(hasattr(step, field) for field in "xyab"):
            raise TypeError(
                f"functions must be scikit-survival's step functions, got {type(step).__name__} "
                f"at position {position}. For a matrix, use SurvivalCurves(values, times)."
            )
    # One model's functions share a single array of times.
    grids = {id(step.x): step.x for step in steps}
    grid = _grids.union(map(_grids.requested, grids.values()))
    taken = {key: _grids.steps_taken(own, grid) for key, own in grids.items()}
    start = float(kind == "survival")
    rows = [np.append(start, step.a * step.y + step.b)[taken[id(step.x)]] for step in steps]
    return _of_kind(np.array(rows), grid, kind, None)


def _in_order(frame: pd.DataFrame, subjects: pd.Index) -> pd.DataFrame:
    labels = frame.columns
    remedy = "Give the data an index without repeats before predicting, as reset_index does."
    require("frame", labels.to_numpy(), ~labels.duplicated(), "label each subject once", remedy)
    remedy = "Pass the index of the data that the model predicted for."
    require("subjects", subjects.to_numpy(), subjects.isin(labels), "label columns", remedy)
    require("frame", labels.to_numpy(), labels.isin(subjects), "have only those subjects", remedy)
    return frame.iloc[:, labels.get_indexer(subjects)]


def _of_kind(
    values: Any, grid: Floats, kind: _Kind, index: Any
) -> IncidenceCurves | SurvivalCurves:
    if kind == "cumulative_hazard":
        remedy = "Check kind, and that no covariate was missing."
        require("the cumulative hazards", values, values >= 0, "be 0 or more", remedy)
        values = np.exp(-as_float64(values))
    return as_prediction(Curves(values, grid, survival=kind != "incidence"), index)
