"""The regression models of lifelines, whose curves come as (times, subjects)."""

import math
from typing import Any

import numpy as np

from timemetric._checks.arrays import Floats, as_float64
from timemetric.models import _grids
from timemetric.models._adapter import Adapter, Curves, Distribution, linear_predictor
from timemetric.models._failure_times import FailureTimes, Family
from timemetric.models._frames import (
    as_frame,
    codes_among,
    columns_in,
    refusals,
    require_columns,
    require_complete,
)
from timemetric.models._proportional_hazards import ProportionalHazards, from_cumulative_hazards

# Each model's family, and its survival where the error is 0 and where it is 1.
_AFT_MODELS: dict[str, tuple[Family, tuple[float, float]]] = {
    "WeibullAFTFitter": ("extreme", (math.exp(-1), math.exp(-math.e))),
    "LogNormalAFTFitter": ("gaussian", (0.5, math.erfc(math.sqrt(0.5)) / 2)),
    "LogLogisticAFTFitter": ("logistic", (0.5, 1 / (1 + math.e))),
}


def adapt(model: Any, data: Any) -> Adapter | None:
    kinds = {kind.__name__ for kind in type(model).__mro__}
    is_regression = "RegressionFitter" in kinds and "CoxTimeVaryingFitter" not in kinds
    return _Regression(model, data) if is_regression else None


class _Regression(Adapter):
    def __init__(self, model: Any, data: Any) -> None:
        # lifelines sorts and joins by the index, which may repeat.
        super().__init__(model, as_frame("data", data).reset_index(drop=True))
        times = self.fitted("lower_bound" if hasattr(model, "lower_bound") else "durations")
        self._durations = as_float64(np.asarray(times))
        # Its formulas drop incomplete rows without a word.
        terms = model.params_.index.get_level_values(-1) if hasattr(model, "params_") else []
        require_complete("data", self.data, columns_in(terms, self.data))

    def distribution(self) -> Distribution | None:
        if getattr(self.model, "baseline_estimation_method", None) == "breslow":
            return self._cox()
        for kind in type(self.model).__mro__:
            if kind.__name__ in _AFT_MODELS:
                return self._aft(*_AFT_MODELS[kind.__name__])
        return None

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        if self.distribution() is not None:
            return super().curves(cause, times)
        grid = _grids.smooth(self._durations) if times is None else times
        with np.errstate(divide="ignore"):
            frame = self._call("predict_survival_function", times=grid)
        values = frame[self.data.index].to_numpy().T
        return Curves(*_grids.read_steps(values, frame.index, times, 1.0), survival=True)

    def _cox(self) -> ProportionalHazards:
        """From the baseline, as lifelines would interpolate between its steps."""
        model, stratum = self.model, None
        baselines = model.baseline_cumulative_hazard_
        if model.strata:
            names = model.strata if isinstance(model.strata, list) else [model.strata]
            require_columns("data", self.data, names)
            known = [key if isinstance(key, tuple) else (key,) for key in baselines.columns]
            stratum = codes_among("data", self.data[names].itertuples(False, None), known)
        log_risk = linear_predictor(self._call("predict_log_partial_hazard"))
        times = baselines.index.to_numpy(dtype=np.float64)
        curves = [(times, hazard) for hazard in baselines.to_numpy().T]
        return from_cumulative_hazards(curves, self._durations.max(), stratum, log_risk)

    def _aft(self, family: Family, survivals: tuple[float, float]) -> FailureTimes:
        quantiles = (self._call("predict_percentile", p=survival) for survival in survivals)
        location, later = (linear_predictor(np.log(quantile)) for quantile in quantiles)
        grid = _grids.smooth(self._durations)
        return FailureTimes(grid, family, True, location, later - location)

    def _call(self, method: str, **options: Any) -> Any:
        remedy = "Give it the columns that the model was fitted with."
        with refusals("lifelines", "data must suit the model", remedy):
            return getattr(self.model, method)(self.data.copy(deep=False), **options)
