"""The regression models of lifelines, whose curves come as (times, subjects)."""

import math
import re
import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats, as_float64
from timemetric.models import _baseline, _grids
from timemetric.models._adapter import (
    Adapter,
    Curves,
    Distribution,
    class_names,
    linear_predictor,
    refusals,
)
from timemetric.models._columns import Schema, codes_among, conformed
from timemetric.models._failure_times import FailureTimes, Family
from timemetric.models._frames import as_frame, require_complete
from timemetric.models._proportional_hazards import ProportionalHazards, from_cumulative_hazards

# Each model's family, and its survival where the error is 0 and where it is 1.
_AFT_MODELS: dict[str, tuple[Family, tuple[float, float]]] = {
    "WeibullAFTFitter": ("extreme", (math.exp(-1), math.exp(-math.e))),
    "LogNormalAFTFitter": ("gaussian", (0.5, math.erfc(math.sqrt(0.5)) / 2)),
    "LogLogisticAFTFitter": ("logistic", (0.5, 1 / (1 + math.e))),
}
_MADE_A_FACTOR = re.compile(r"C\(\s*`?([^`,()]+?)`?\s*[,)]")


def adapt(model: Any, data: Any) -> Adapter | None:
    kinds = class_names(model)
    if "RegressionFitter" not in kinds or "CoxTimeVaryingFitter" in kinds:
        return None
    return (_Aalen if "AalenAdditiveFitter" in kinds else _Regression)(model, data)


class _Regression(Adapter):
    def __init__(self, model: Any, data: Any) -> None:
        # lifelines sorts and joins by the index, which may repeat.
        frame = as_frame("data", data).reset_index(drop=True)
        super().__init__(model, frame)
        self._durations = as_float64(np.asarray(self.fitted("lower_bound", "durations")))
        strata = getattr(model, "strata", None) or []
        self._strata = strata if isinstance(strata, list) else [strata]
        read, schema = _columns(model.regressors.mappings.values())
        read = [name for name in read if name in frame.columns]
        require_complete("data", frame, [*read, *self._strata])
        # It resets the index into a column, whose name must be free.
        spare = {"index", "level_0"}.difference(read, self._strata)
        self.data = conformed(frame, schema).drop(columns=list(spare), errors="ignore")
        self._require_design()

    def _require_design(self) -> None:
        """Its formulas drop a row that they cannot compute, and only warn of a new level."""
        mismatch = sys.modules["formulaic.errors"].DataMismatchWarning
        with refusals("lifelines"), warnings.catch_warnings(action="error", category=mismatch):
            design = self.model.regressors.transform_df(self.data)
        if isinstance(design, pd.DataFrame):
            linear_predictor(design.reindex(self.data.index).to_numpy().sum(axis=1))

    def distribution(self) -> Distribution | None:
        if getattr(self.model, "baseline_estimation_method", None) == "breslow":
            return self._cox()
        for kind in class_names(self.model).intersection(_AFT_MODELS):
            return self._aft(*_AFT_MODELS[kind])
        return None

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        if self.distribution() is not None:
            return super().curves(cause, times)
        grid = _grids.smooth(self._durations) if times is None else times
        stratum = self._stratum(self.model.strata_values if self._strata else [])
        data = self.data.astype(dict.fromkeys(self._strata, object))
        values = np.empty((len(data), len(grid)))
        # Given several strata at once, it reorders the subjects and may mislabel them.
        for code in np.unique(stratum):
            rows = stratum == code
            with np.errstate(divide="ignore"):
                curves = self._call("predict_survival_function", data[rows], times=grid)
            values[rows] = curves.to_numpy().T
        return Curves(values, grid, survival=True)

    def _stratum(self, known: Iterable[Any], rows: pd.DataFrame | None = None) -> NDArray[np.intp]:
        rows = self.data if rows is None else rows
        if not self._strata:
            return np.zeros(len(rows), np.intp)
        keys = [key if isinstance(key, tuple) else (key,) for key in known]
        return codes_among("data", rows[self._strata].itertuples(False, None), keys)

    def _cox(self) -> ProportionalHazards:
        """From the baseline, as lifelines would interpolate between its steps."""
        model, baselines = self.model, self.model.baseline_cumulative_hazard_
        known = list(baselines.columns)
        if self._strata:
            # A category that nobody had in training has a baseline too, of zeros.
            seen = self._stratum(known, model._predicted_partial_hazards_.index.to_frame())
            baselines = baselines.iloc[:, np.unique(seen)]
            known = list(baselines.columns)
        stratum = self._stratum(known)
        log_risk = linear_predictor(self._call("predict_log_partial_hazard", self.data))
        if model.entries is not None:
            return self._with_entry(known).hazards(log_risk, stratum)
        times = baselines.index.to_numpy(dtype=np.float64)
        curves = [(times, hazard) for hazard in baselines.to_numpy().T]
        return from_cumulative_hazards(curves, self._durations.max(), stratum, log_risk)

    def _with_entry(self, strata: Iterable[Any]) -> _baseline.Baseline:
        """Its own baseline counts everyone as at risk from time 0."""
        model, hazards = self.model, self.model._predicted_partial_hazards_
        training = _baseline.Training(
            self._durations,
            np.asarray(model.event_observed, bool),
            np.log(hazards["P"].to_numpy(np.float64)),
            np.asarray(model.weights, np.float64),
            _baseline.risk_starts(np.asarray(model.entries, np.float64)),
            self._stratum(strata, hazards.index.to_frame()),
        )
        return _baseline.estimate(training)

    def _aft(self, family: Family, survivals: tuple[float, float]) -> FailureTimes:
        quantiles = (self._call("predict_percentile", self.data, p=share) for share in survivals)
        location, later = (linear_predictor(np.log(quantile)) for quantile in quantiles)
        grid = _grids.smooth(self._durations)
        return FailureTimes(grid, family, True, location, later - location)

    def _call(self, method: str, data: pd.DataFrame, **options: Any) -> Any:
        with refusals("lifelines"):
            return getattr(self.model, method)(data.copy(deep=False), **options)


class _Aalen(_Regression):
    improper_curves = (
        "Aalen's additive model can give a negative hazard, and so a survival above 1. Fit a Cox "
        "model, or repair its curves yourself and pass them as SurvivalCurves: "
        "np.minimum.accumulate(values.clip(max=1), axis=1)."
    )

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        frame = self._call("predict_survival_function", self.data)
        return Curves.of_steps(frame.to_numpy().T, frame.index, times, survival=True)


def _columns(designs: Iterable[Any]) -> tuple[list[Any], Schema]:
    """The columns that a model reads, and what those that are terms by themselves must hold."""
    read: list[Any] = []
    schema: dict[Any, Sequence[Any] | None] = {}
    for design in designs:
        if isinstance(design, list):
            names = [name for name in design if name != "Intercept"]
            schema |= dict.fromkeys(names)
        else:
            names = sorted(map(str, design.variables_by_source.get("data", ())))
            factors = design.factor_variables
            for term, (_, state) in design.encoder_state.items():
                wrapped = _MADE_A_FACTOR.match(term)
                name, levels = wrapped[1] if wrapped else term, state.get("categories")
                # C(x) beside log(x) must not turn x into a category.
                is_shared = wrapped and sum(name in each for each in factors.values()) > 1
                if name in names and not is_shared:
                    schema[name] = levels
        read += names
    return read, schema
