"""hazardous' SurvivalBoost, whose curves come as (subjects, 1 + causes, times)."""

from typing import Any

import numpy as np

from timemetric._checks.arrays import Floats
from timemetric.models._adapter import Adapter, Curves


def adapt(model: Any, data: Any) -> Adapter | None:
    is_boosted = any(kind.__name__ == "SurvivalBoost" for kind in type(model).__mro__)
    return _SurvivalBoost(model, data) if is_boosted else None


class _SurvivalBoost(Adapter):
    @property
    def causes(self) -> tuple[int, ...]:
        return tuple(int(cause) for cause in self.fitted("event_ids_")[1:])

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        # Its own grid holds quantiles of the event times, which repeat where those are tied.
        grid = np.unique(self.model.time_grid_).astype(np.float64) if times is None else times
        slices = self.model.predict_cumulative_incidence(self.data, times=grid)
        place = 0 if cause is None else 1 + self.causes.index(cause)
        return Curves(slices[:, place].copy(), grid, survival=cause is None)
