"""The competing-risks models of comprisk."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import Floats, as_float64, offence, real_array, require
from timemetric.models._adapter import Adapter, Curves, linear_predictor
from timemetric.models._frames import features
from timemetric.models._grids import read_steps


def adapt(model: Any, data: Any) -> Adapter | None:
    adapters = (_ADAPTERS.get(kind.__name__) for kind in type(model).__mro__)
    adapter = next(filter(None, adapters), None)
    if adapter is None:
        return None
    # comprisk reads the columns by position, and takes missing values without a word.
    data = features(model, data)
    values = real_array("data", data)
    require("data", values, np.isfinite(values), "be finite", "Fill in or remove those subjects.")
    return adapter(model, data)


class _Regression(Adapter):
    """A linear model of one cause."""

    @property
    def causes(self) -> tuple[int, ...]:
        self.fitted("coef_")
        return (int(self.model.cause),)

    def risk_score(self, cause: int | None) -> ArrayLike:
        self._require_own(cause)
        return linear_predictor(self.model.predict(self.data))

    def _require_own(self, cause: int | None) -> None:
        if cause is None:
            remedy = f"A {self.name} says nothing of the other causes."
            raise offence("cause", f"be {self.model.cause} for this model", "any", (), remedy)


class FineGray(_Regression):
    @property
    def grid(self) -> Floats:
        # comprisk gives its default curves without their times.
        return np.unique(as_float64(self.model._state.baseline_times))

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        self._require_own(cause)
        times = self.grid if times is None else times
        with np.errstate(over="ignore"):
            values = self.model.predict_cumulative_incidence(self.data, times=times)
        return Curves(values, times, survival=False)


class Forest(Adapter):
    """Its curves come as (subjects, causes, `unique_times_`)."""

    @property
    def causes(self) -> tuple[int, ...]:
        return tuple(range(1, self.fitted("n_causes_") + 1))

    @property
    def grid(self) -> Floats:
        return as_float64(self.model.unique_times_)

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        slices = self.model.predict_cif(self.data)
        values = 1 - slices.sum(axis=1) if cause is None else slices[:, cause - 1].copy()
        start = float(cause is None)
        return Curves(*read_steps(values, self.grid, times, start), cause is None)

    def risk_score(self, cause: int | None) -> ArrayLike:
        if cause is None:
            return super().risk_score(cause)
        return np.asarray(self.model.predict_risk(self.data, cause=cause))


_ADAPTERS: dict[str, type[Adapter]] = {
    "FineGrayRegression": FineGray,
    "PenalizedFineGrayRegression": FineGray,
    "CauseSpecificCox": _Regression,
    "CompetingRiskForest": Forest,
}
