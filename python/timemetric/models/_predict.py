"""Turn a fitted model and some subjects into a prediction."""

import math
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from timemetric._checks.arguments import horizons
from timemetric._checks.arrays import Floats, index_of, require, whole_number
from timemetric._errors import InputError
from timemetric._predictions import IncidenceCurves, MeanTime, RiskScore, SurvivalCurves
from timemetric.models import _failure_times, _grids, _libraries, _proportional_hazards
from timemetric.models._adapter import Adapter, UnknownCauseError
from timemetric.models._cause_specific import CauseSpecific, CauseSpecificAdapter
from timemetric.models._failure_times import FailureTimes


def predict(
    model: Any,
    data: Any,
    *,
    cause: int | Literal["any"] | None = None,
    times: ArrayLike | None = None,
) -> IncidenceCurves | SurvivalCurves:
    """A fitted model's curves for the subjects of `data`, in their order and with their index.

    A model of one kind of event gives `SurvivalCurves`, and one of competing risks gives the
    `IncidenceCurves` of `cause`.

    Args:
        model: A `CauseSpecific`, or a fitted model of survival, scikit-survival, lifelines,
            hazardous or comprisk, which may lie inside a scikit-learn pipeline or search.
        data: The covariates, as the model's library takes them.
        cause: The cause of interest, which may be left out if the model knows only one.
            `"any"` gives the survival free of every cause.
        times: Rising times to predict at. The default is the model's own steps, or for a smooth
            model up to 1,000 times across its training follow-up.
    """
    grid = None if times is None else _grids.requested(times)
    return Predictor(model, data, cause).curves(grid)


def predict_mean_time(
    model: Any, data: Any, *, horizon: ArrayLike, cause: int | Literal["any"] | None = None
) -> MeanTime:
    """The predicted mean time, restricted to each horizon: the integral of 1 − F from 0.

    For AFT models, alone or cause-specific, it is exact, and with one kind of event `horizon=inf`
    gives their unrestricted mean. Any other model's is that of the curves of `predict`. Cox and
    AFT models never hold all of their curves in memory.

    >>> import timemetric as tm
    >>> data = {"time": [1, 2, 6], "status": [1, 1, 1]}
    >>> model = tm.models.fit_aft(data, [], distribution="exponential")
    >>> predict_mean_time(model, {"id": [1]}, horizon=float("inf")).values.round(4)
    array([3.])
    """
    return Predictor(model, data, cause).mean_time(horizon)


def predict_risk_score(model: Any, data: Any, *, cause: int | None = None) -> RiskScore:
    """The model's own ranking, such as its linear predictor, signed so that higher is riskier.

    That of a `CauseSpecific` ranks the cause's hazard, which is not its incidence.
    """
    return Predictor(model, data, cause).risk_score()


class Predictor:
    """A model, its subjects and a cause, checked once."""

    def __init__(self, model: Any, data: Any, cause: object) -> None:
        if data is None:
            raise TypeError("data must hold the subjects' covariates, got None. Pass a data frame.")
        adapt = CauseSpecificAdapter if isinstance(model, CauseSpecific) else _libraries.adapt
        self.adapter: Adapter = adapt(model, data)
        self.cause = _cause(self.adapter, cause)
        self._index = index_of(data)

    def curves(self, times: Floats | None) -> IncidenceCurves | SurvivalCurves:
        values, grid, survival = self.adapter.curves(self.cause, times)
        return (SurvivalCurves if survival else IncidenceCurves)(self._indexed(values), grid)

    def mean_time(self, horizon: ArrayLike) -> MeanTime:
        times, several = horizons(horizon)
        causes = self.adapter.distributions(self.cause)
        aft = [cause for cause in causes if isinstance(cause, FailureTimes)]
        cox = [cause for cause in causes if not isinstance(cause, FailureTimes)]
        if math.inf in times and len(aft) != 1:
            raise InputError(
                "horizon must be finite except for an AFT model of one kind of event, got inf for "
                f"{self.adapter.name}. Pass a time within follow-up."
            )
        if aft:
            means = _failure_times.restricted_means(aft, times)
        elif cox:
            means = _proportional_hazards.restricted_means(cox, times)
        else:
            return self.curves(None).mean_time(horizon=horizon)
        values = means if several else means[:, 0]
        remedy = "A log-logistic model has none if its scale is 1 or more: pass a finite horizon."
        require("model", values, np.isfinite(values), "have a finite mean time", remedy)
        return MeanTime(self._indexed(values))

    def risk_score(self) -> RiskScore:
        return RiskScore(self._indexed(self.adapter.risk_score(self.cause)))

    def _indexed(self, values: Any) -> Any:
        """`values` with the subjects' index, so that an outcome in another order is refused."""
        if self._index is None:
            return values
        return (pd.DataFrame if values.ndim == 2 else pd.Series)(values, self._index, copy=False)


def _cause(adapter: Adapter, cause: object) -> int | None:
    """The cause to ask the adapter for; None for any event."""
    causes = adapter.causes
    if isinstance(cause, str) and cause == "any":
        return None
    if cause is None:
        if len(causes) > 1:
            raise InputError(
                f"cause must be given for a model of several causes, got none for {list(causes)}. "
                f"Pass the one of interest, such as cause={causes[0]}."
            )
        return causes[0] if causes else None
    chosen = whole_number("cause", cause, 1)
    if causes and chosen not in causes:
        raise UnknownCauseError(
            f"cause must be one of the model's causes {list(causes)}, got {chosen}. Check the "
            "coding, and that the training data had this cause."
        )
    return chosen if causes else None
