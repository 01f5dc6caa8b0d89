"""Hand curves to the user, with the subjects' index and a warning where they are stretched."""

from typing import Any

import pandas as pd

from timemetric._checks.arrays import number
from timemetric._errors import ExtrapolationWarning, warn
from timemetric._predictions import IncidenceCurves, SurvivalCurves
from timemetric.models._adapter import Curves


def indexed(values: Any, index: Any) -> Any:
    """`values` with the subjects' index, so that an outcome in another order is refused."""
    if index is None:
        return values
    return (pd.DataFrame if values.ndim == 2 else pd.Series)(values, index, copy=False)


def as_prediction(curves: Curves, index: Any) -> IncidenceCurves | SurvivalCurves:
    # Once they are on this grid, a metric can no longer tell where the model's own steps ended.
    if curves.times[-1] > curves.reach * curves.end:
        warn(
            f"time {number(curves.times[-1])} lies far past the model's last time, "
            f"{number(curves.end)}, so its last values are carried forward. Check that these "
            "times and the training times are in the same unit.",
            ExtrapolationWarning,
        )
    kind = SurvivalCurves if curves.survival else IncidenceCurves
    return kind(indexed(curves.values, index), curves.times)
