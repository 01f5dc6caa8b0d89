"""Turn a fitted model and some subjects into a prediction."""

import math
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from timemetric._arguments import horizons
from timemetric._arrays import index_of, require, whole_number
from timemetric._errors import InputError
from timemetric._predictions import IncidenceCurves, MeanTime, RiskScore, SurvivalCurves
from timemetric.models import _failure_times, _grids, _libraries
from timemetric.models._adapter import Adapter, Curves, UnknownCauseError
from timemetric.models._cause_specific import CauseSpecific, CauseSpecificAdapter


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
    adapter = _adapt(model, data)
    return _wrapped(adapter.curves(_cause(adapter, cause), grid), data)


def predict_mean_time(
    model: Any, data: Any, *, horizon: ArrayLike, cause: int | Literal["any"] | None = None
) -> MeanTime:
    """The predicted mean time, restricted to each horizon: the integral of 1 − F from 0.

    For AFT models, alone or cause-specific, it is exact, and needs no curves in memory. With one
    kind of event `horizon=inf` gives their unrestricted mean. Any other model's comes from the
    curves of `predict`.

    >>> import timemetric as tm
    >>> data = {"time": [1, 2, 6], "status": [1, 1, 1]}
    >>> model = tm.models.fit_aft(data, [], distribution="exponential")
    >>> predict_mean_time(model, {"id": [1]}, horizon=float("inf")).values.round(4)
    array([3.])
    """
    times, several = horizons(horizon)
    adapter = _adapt(model, data)
    chosen = _cause(adapter, cause)
    causes = adapter.failure_times(chosen)
    if math.inf in times and len(causes) != 1:
        raise InputError(
            "horizon must be finite except for an AFT model of one kind of event, got inf for "
            f"{adapter.name}. Pass a time within follow-up."
        )
    if not causes:
        return _wrapped(adapter.curves(chosen, None), data).mean_time(horizon=horizon)
    means = np.column_stack([_failure_times.restricted_mean(causes, time) for time in times])
    values = means if several else means[:, 0]
    remedy = "A log-logistic model has none if its scale is 1 or more: pass a finite horizon."
    require("model", values, np.isfinite(values), "have a finite mean time", remedy)
    return MeanTime(_indexed(values, data))


def predict_risk_score(model: Any, data: Any, *, cause: int | None = None) -> RiskScore:
    """The model's own ranking, such as its linear predictor, signed so that higher is riskier.

    That of a `CauseSpecific` ranks the cause's hazard, which is not its incidence.
    """
    adapter = _adapt(model, data)
    return RiskScore(_indexed(adapter.risk_score(_cause(adapter, cause)), data))


def _adapt(model: Any, data: Any) -> Adapter:
    if data is None:
        raise TypeError("data must hold the subjects' covariates, got None. Pass a data frame.")
    if isinstance(model, CauseSpecific):
        return CauseSpecificAdapter(model, data)
    return _libraries.adapt(model, data)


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


def _wrapped(curves: Curves, data: Any) -> IncidenceCurves | SurvivalCurves:
    kind = SurvivalCurves if curves.survival else IncidenceCurves
    return kind(_indexed(curves.values, data), curves.times)


def _indexed(values: Any, data: Any) -> Any:
    """`values` with the index of `data`, so that an outcome in another order is refused."""
    index = index_of(data)
    if index is None:
        return values
    return (pd.DataFrame if values.ndim == 2 else pd.Series)(values, index, copy=False)
