"""The estimators of scikit-survival, whose curves come as (subjects, `unique_times_`)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import Floats
from timemetric.models._adapter import Adapter, Curves, linear_predictor
from timemetric.models._frames import features
from timemetric.models._grids import read_steps
from timemetric.models._proportional_hazards import ProportionalHazards, from_cumulative_hazards


def adapt(model: Any, data: Any) -> Adapter | None:
    kinds = {kind.__name__ for kind in type(model).__mro__}
    return _Estimator(model, data) if "SurvivalAnalysisMixin" in kinds else None


class _Estimator(Adapter):
    def __init__(self, model: Any, data: Any) -> None:
        super().__init__(model, features(model, data))
        self.fitted("n_features_in_")

    def distribution(self) -> ProportionalHazards | None:
        baseline = getattr(self.model, "cum_baseline_hazard_", None)
        if baseline is None:
            return None
        log_risk = linear_predictor(self.model.predict(self.data))
        return from_cumulative_hazards([(baseline.x, baseline.y)], baseline.x[-1], None, log_risk)

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        if hasattr(self.model, "cum_baseline_hazard_") or not self._has_curves():
            return super().curves(cause, times)
        values = self.model.predict_survival_function(self.data, return_array=True)
        return Curves(*read_steps(values, self.model.unique_times_, times, 1.0), survival=True)

    def risk_score(self, cause: int | None) -> ArrayLike:
        scores = np.asarray(self.model.predict(self.data))
        # The estimators that regress on time predict a time, where the others predict a risk.
        return scores if getattr(self.model, "_predict_risk_score", True) else -scores

    def _has_curves(self) -> bool:
        model = self.model
        return (
            hasattr(model, "predict_survival_function")
            and getattr(model, "loss", "coxph") == "coxph"
            and getattr(model, "fit_baseline_model", True)
            and not getattr(model, "low_memory", False)
        )
