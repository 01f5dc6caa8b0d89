"""The competing-risks models of comprisk."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import Floats, as_float64, real_array, require
from timemetric.models._adapter import Adapter, Curves, linear_predictor, refusals
from timemetric.models._columns import features
from timemetric.models._frames import IMPUTE

# Its curves end at the last event, which for a rare cause comes well before the unrecorded end of
# follow-up. This margin allows for that, and still catches a wrong unit of time.
_REACH = 3.0


def adapt(model: Any, data: Any) -> Adapter | None:
    adapters = (_ADAPTERS.get(kind.__name__) for kind in type(model).__mro__)
    adapter = next(filter(None, adapters), None)
    if adapter is None:
        return None
    # comprisk reads the columns by position, and takes missing values without a word.
    data = features(model, data)
    values = real_array("data", data)
    require("data", values, np.isfinite(values), "be finite", IMPUTE)
    return adapter(model, data)


class _Regression(Adapter):
    """A linear model of one cause."""

    @property
    def causes(self) -> tuple[int, ...]:
        self.fitted("coef_")
        return (int(self.model.cause),)

    def risk_score(self, cause: int | None) -> ArrayLike:
        self.require_cause(cause)
        with refusals("comprisk"):
            return linear_predictor(self.model.predict(self.data))


class _CauseSpecificCox(_Regression):
    def log_hazard(self) -> Floats:
        return linear_predictor(self.risk_score(self.causes[0]))


class FineGray(_Regression):
    @property
    def grid(self) -> Floats:
        # comprisk gives its default curves without their times.
        return np.unique(as_float64(self.model._state.baseline_times))

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        self.require_cause(cause)
        times = self.grid if times is None else times
        with np.errstate(over="ignore"), refusals("comprisk"):
            values = self.model.predict_cumulative_incidence(self.data, times=times)
        return Curves(values, times, False, self.grid[-1], _REACH)


class Forest(Adapter):
    """Its curves come as (subjects, causes, `unique_times_`)."""

    @property
    def causes(self) -> tuple[int, ...]:
        return tuple(range(1, self.fitted("n_causes_") + 1))

    @property
    def grid(self) -> Floats:
        return as_float64(self.model.unique_times_)

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        with refusals("comprisk"):
            slices = self.model.predict_cif(self.data)
        values = 1 - slices.sum(axis=1) if cause is None else slices[:, cause - 1].copy()
        curves = Curves.of_steps(values, self.grid, times, survival=cause is None)
        return curves._replace(reach=_REACH)

    def risk_score(self, cause: int | None) -> ArrayLike:
        if cause is None:
            return super().risk_score(cause)
        with refusals("comprisk"):
            return np.asarray(self.model.predict_risk(self.data, cause=cause))


_ADAPTERS: dict[str, type[Adapter]] = {
    "FineGrayRegression": FineGray,
    "PenalizedFineGrayRegression": FineGray,
    "CauseSpecificCox": _CauseSpecificCox,
    "CompetingRiskForest": Forest,
}
