"""hazardous' SurvivalBoost, whose curves come as (subjects, 1 + causes, times)."""

from typing import Any

import numpy as np

from timemetric._checks.arrays import Floats
from timemetric.models._adapter import Adapter, Curves, class_names, refusals
from timemetric.models._columns import features


def adapt(model: Any, data: Any) -> Adapter | None:
    if "SurvivalBoost" not in class_names(model):
        return None
    return _SurvivalBoost(model, features(model, data))


class _SurvivalBoost(Adapter):
    varies_between_steps = True

    @property
    def causes(self) -> tuple[int, ...]:
        return tuple(int(cause) for cause in self.fitted("event_ids_")[1:])

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        # Its own grid holds quantiles of the event times, which repeat where those are tied.
        grid = np.unique(self.model.time_grid_).astype(np.float64) if times is None else times
        with refusals("hazardous"):
            slices = self.model.predict_cumulative_incidence(self.data, times=grid)
        place = 0 if cause is None else 1 + self.causes.index(cause)
        # Its trees split on time, and are flat past the times that they saw.
        end = float(np.max(self.model.weighted_targets_.duration_train))
        return Curves(slices[:, place].copy(), grid, cause is None, end)
