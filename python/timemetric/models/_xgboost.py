"""xgboost's Cox and AFT models, as boosters or in scikit-learn's form."""

import json
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats, offence
from timemetric._errors import InputError
from timemetric.models import _grids
from timemetric.models._adapter import Adapter, class_names, linear_predictor, refusals
from timemetric.models._columns import conformed
from timemetric.models._failure_times import FailureTimes, Family
from timemetric.models._frames import as_frame, has_columns, selected

COX, AFT = "survival:cox", "survival:aft"
_FAMILIES: dict[str, Family] = {"normal": "gaussian", "logistic": "logistic", "extreme": "extreme"}


def adapt(model: Any, data: Any) -> Adapter | None:
    return _Boosted(model, data) if class_names(model) & {"Booster", "XGBModel"} else None


def require_survival(objective: object) -> None:
    if objective not in (COX, AFT):
        rule = f"have the objective {COX!r} or {AFT!r}"
        raise offence("model", rule, objective, (), "Train it with one of them.")


def train(estimator: Any, data: Any, time: Floats, event: NDArray[np.bool_]) -> None:
    """Fit an estimator of scikit-learn's form, whose `fit` has no place for a censored time."""
    if estimator.objective == COX:
        # The sign marks censoring, which time 0 cannot show, and labels are cut to float32.
        # Only the order of the times matters, so their ranks serve.
        ranks = 1 + np.unique(time, return_inverse=True)[1]
        estimator.fit(data, np.where(event, ranks, -ranks))
        return
    library = sys.modules["xgboost"]
    matrix = library.DMatrix(
        data,
        label_lower_bound=time,
        label_upper_bound=np.where(event, time, np.inf),
        missing=estimator.missing,
        feature_types=estimator.feature_types,
        feature_weights=estimator.feature_weights,
        enable_categorical=estimator.enable_categorical,
    )
    booster = library.train(
        estimator.get_xgb_params(),
        matrix,
        estimator.get_num_boosting_rounds(),
        early_stopping_rounds=estimator.early_stopping_rounds,
        callbacks=estimator.callbacks,
    )
    estimator.load_model(booster.save_raw())


class _Boosted(Adapter):
    def __init__(self, model: Any, data: Any) -> None:
        super().__init__(model, data)
        is_estimator = "XGBModel" in class_names(model)
        self._booster = self.fitted("_Booster") if is_estimator else model
        with refusals("xgboost", "model must be fitted", "Train it first."):
            self._objective = json.loads(self._booster.save_config())["learner"]["objective"]
        require_survival(self._objective["name"])

    def log_hazard(self) -> Floats | None:
        return self._margin() if self._objective["name"] == COX else None

    def distribution(self) -> FailureTimes | None:
        if self._objective["name"] != AFT:
            return None
        location, law = self._margin(), self._objective["aft_loss_param"]
        family = _FAMILIES[law["aft_loss_distribution"]]
        # It keeps the scale as a float32, which it prints with too few digits to be a float64.
        scale = float(np.float32(law["aft_loss_distribution_scale"]))
        # It keeps no training time, so the grid spans nearly all of the predicted ones.
        reach = scale * (4 if family == "gaussian" else 8)
        grid = _grids.logarithmic(location.min() - reach, location.max() + reach)
        return FailureTimes(grid, family, True, location, np.full(len(location), scale))

    def _margin(self) -> Floats:
        """The log relative hazard of a Cox model, or the location of an AFT model's log time."""
        model, data = self.model, self.data
        if has_columns(data):
            data = self._features()
        with refusals("xgboost"):
            if "DMatrix" in class_names(data):
                if model is not self._booster:
                    raise InputError(
                        f"data must be a data frame or an array for {self.name}, got a DMatrix. "
                        "Pass the covariates themselves."
                    )
            elif model is self._booster:
                data = sys.modules["xgboost"].DMatrix(data, enable_categorical=True)
            return linear_predictor(model.predict(data, output_margin=True))

    def _features(self) -> Any:
        """Given numbers for a category, it would silently take them for the codes."""
        frame, names = as_frame("data", self.data), self._booster.feature_names
        if names is not None:
            frame = selected(frame.rename(columns=str), names)
        schema: dict[Any, Sequence[Any] | None] = dict.fromkeys(frame.columns)
        for place, kind in enumerate((self._booster.feature_types or [])[: frame.shape[1]]):
            if kind == "c":
                schema[frame.columns[place]] = self._levels(place)
        return conformed(frame, schema)

    def _levels(self, place: int) -> list[Any]:
        recorded = getattr(self._booster, "get_categories", None)
        categories = recorded and recorded(export_to_arrow=True).to_arrow()
        if not categories or categories[place][1] is None:
            raise InputError(
                f"model must record the levels of its categories, got none for feature {place}. "
                "Train it on a data frame with xgboost 3.1 or later, or pass an array of the "
                "codes that it was trained with."
            )
        return list(categories[place][1].to_pylist())
