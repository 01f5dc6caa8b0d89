"""The estimators of scikit-survival, whose curves come as (subjects, `unique_times_`)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import Floats
from timemetric._errors import InputError
from timemetric.models._adapter import Adapter, Curves, class_names, linear_predictor, refusals
from timemetric.models._columns import features
from timemetric.models._proportional_hazards import ProportionalHazards, from_cumulative_hazards

_COX, _COXNET = "CoxPHSurvivalAnalysis", "CoxnetSurvivalAnalysis"
_BOOSTERS = {"GradientBoostingSurvivalAnalysis", "ComponentwiseGradientBoostingSurvivalAnalysis"}
_AVERAGES = {"MeanEstimator", "MeanRankEstimator"}


def adapt(model: Any, data: Any) -> Adapter | None:
    return _Estimator(model, data) if "SurvivalAnalysisMixin" in class_names(model) else None


def ends_in_a_model(stack: Any) -> bool:
    """Whether a fitted stack's last estimator is a survival model, and not a mere average."""
    last = _innermost(getattr(stack, "final_estimator_", None))
    return "SurvivalAnalysisMixin" in class_names(last)


class _Estimator(Adapter):
    def __init__(self, model: Any, data: Any) -> None:
        self._kinds = class_names(model)
        # The members of an ensemble may be pipelines that take text.
        super().__init__(model, data if "Stacking" in self._kinds else features(model, data))
        self.fitted("n_features_in_", "coef_", "fitted_models_", "final_estimator_")

    def log_hazard(self) -> Floats | None:
        return linear_predictor(self._call("predict")) if self._is_cox() else None

    def distribution(self) -> ProportionalHazards | None:
        if not (self._is_cox() and self._has_curves()):
            return None
        baseline, log_risk = self._baseline(), linear_predictor(self._call("predict"))
        return from_cumulative_hazards([(baseline.x, baseline.y)], baseline.x[-1], None, log_risk)

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        if _COX in self._kinds or not self._has_curves():
            return super().curves(cause, times)
        if self._is_cox():
            return super().curves(
                cause, self._baseline().x.astype(float) if times is None else times
            )
        values = self._call("predict_survival_function", return_array=True)
        return Curves.of_steps(values, self.model.unique_times_, times, survival=True)

    def risk_score(self, cause: int | None) -> ArrayLike:
        scores = np.asarray(self._call("predict"))
        return scores if _predicts_risk(self.model) else -scores

    def _baseline(self) -> Any:
        if _COX in self._kinds:
            return self.model.cum_baseline_hazard_
        if _COXNET in self._kinds:
            return self.model._get_baseline_model(None).cum_baseline_hazard_
        return self.model._get_baseline_model().cum_baseline_hazard_

    def _is_cox(self) -> bool:
        is_linear = bool(self._kinds & {_COX, _COXNET})
        return is_linear or (bool(self._kinds & _BOOSTERS) and self.model.loss == "coxph")

    def _has_curves(self) -> bool:
        model = self.model
        if _COXNET in self._kinds:
            # With normalize, its baseline pairs scaled covariates with unscaled coefficients.
            return bool(model.fit_baseline_model and not model.normalize)
        return (
            hasattr(model, "predict_survival_function")
            and getattr(model, "loss", "coxph") == "coxph"
            and not getattr(model, "low_memory", False)
        )

    def _call(self, method: str, **options: Any) -> Any:
        with refusals("scikit-survival"):
            return getattr(self.model, method)(self.data, **options)


def _innermost(model: Any) -> Any:
    if "Pipeline" in class_names(model):
        return _innermost(model.steps[-1][1])
    for attribute, kind in {
        "best_estimator_": "BaseSearchCV",
        "estimator": "FrozenEstimator",
    }.items():
        if kind in class_names(model):
            return _innermost(getattr(model, attribute, model.estimator))
    return model.estimator if "_ScoreOverrideMixin" in class_names(model) else model


def _predicts_risk(model: Any) -> bool:
    """The estimators that regress on time predict a time, and so does an average of those."""
    model = _innermost(model)
    if "Stacking" not in class_names(model):
        return bool(getattr(model, "_predict_risk_score", True))
    if not class_names(model.meta_estimator) & _AVERAGES:
        return _predicts_risk(model.meta_estimator)
    directions = {_predicts_risk(member) for _, member in model.base_estimators}
    if len(directions) > 1:
        raise InputError(
            f"model must average predictions of one kind, got a {type(model).__name__} of both "
            "risks and times, which cancel out. Use members of one kind, or stack them under a "
            "survival model."
        )
    return directions.pop()
