"""Turn a fitted model and some subjects into a prediction."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arguments import horizons
from timemetric._checks.arrays import Floats, index_of, require
from timemetric._errors import InputError
from timemetric._predictions import (
    HIGHEST,
    LOWEST,
    IncidenceCurves,
    MeanTime,
    Reduced,
    RiskScore,
    SurvivalCurves,
)
from timemetric.models import _failure_times, _grids, _libraries, _proportional_hazards
from timemetric.models._adapter import Curves, chosen_cause
from timemetric.models._failure_times import FailureTimes
from timemetric.models._frames import require_computed, row_count
from timemetric.models._reduced import Reading, columns
from timemetric.models._results import as_prediction, indexed


def predict(
    model: Any,
    data: Any,
    *,
    cause: int | Literal["any"] | None = None,
    times: ArrayLike | None = None,
) -> IncidenceCurves | SurvivalCurves:
    """A fitted model's curves for the subjects of `data`, in their order and with their index.

    A model of one kind of event gives `SurvivalCurves`, and one of competing risks gives the
    `IncidenceCurves` of `cause`. Either has the shape (subjects, times).

    Args:
        model: A `CauseSpecific`, a result of `with_baseline`, or a fitted model of survival,
            scikit-survival, lifelines, statsmodels, xgboost, hazardous or comprisk, which may lie
            inside a scikit-learn pipeline or search.
        data: The covariates, with a row for each subject, as the model's library takes them.
        cause: The cause of interest, which may be left out if the model knows only one.
            `"any"` gives the survival free of every cause.
        times: Rising times to predict at, as (times,). The default is the model's own steps, or
            for a smooth model up to 1,000 times across its training follow-up. Times far past a
            model's last step give an `ExtrapolationWarning`.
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

    Args:
        model: A fitted model that gives curves in `predict`.
        data: The covariates, with a row for each subject, as the model's library takes them.
        horizon: A time, which gives the shape (subjects,), or a sequence of times, which gives
            (subjects, horizons).
        cause: The cause of interest, which may be left out if the model knows only one.
            `"any"` gives the mean time to the first event of any cause.

    >>> import timemetric as tm
    >>> data = {"time": [1, 2, 6], "status": [1, 1, 1]}
    >>> model = tm.models.fit_aft(data, [], distribution="exponential")
    >>> predict_mean_time(model, {"id": [1]}, horizon=float("inf")).values.round(4)
    array([3.])
    """
    return Predictor(model, data, cause).mean_time(horizon)


def predict_risk_score(model: Any, data: Any, *, cause: int | None = None) -> RiskScore:
    """The model's own ranking, such as its linear predictor, signed so that higher is riskier.

    That of a `CauseSpecific` ranks the cause's hazard, which is not its incidence. The shape is
    (subjects,).

    Args:
        model: A fitted model that `predict` takes, or one of the same libraries that only ranks
            its subjects, such as a survival SVM or an xgboost Cox model without a baseline.
        data: The covariates, with a row for each subject, as the model's library takes them.
        cause: The cause of interest, which may be left out if the model knows only one.
    """
    return Predictor(model, data, cause).risk_score()


class Predictor:
    """A model, its subjects and a cause, checked once."""

    def __init__(self, model: Any, data: Any, cause: object) -> None:
        if data is None:
            raise TypeError("data must hold the subjects' covariates, got None. Pass a data frame.")
        require_computed("data", data)
        self.adapter = _libraries.adapt(model, data)
        self.cause = chosen_cause(self.adapter.causes, cause)
        self._index, self._subjects = index_of(data), row_count(data)

    def curves(self, times: Floats | None) -> IncidenceCurves | SurvivalCurves:
        return self._checked(self.adapter.curves(self.cause, times))

    def reduced(self, reading: Reading) -> Reduced:
        """What `reading` asks for, each at its very time. Cox and AFT models need no matrix."""
        has_formula = bool(self.adapter.distributions(self.cause))
        whole = None
        if reading.whole is not None or (reading.means and not has_formula):
            own = self.adapter.curves(self.cause, None)
            whole = reading.of(self._checked(_up_to(own, reading.latest_time)))
            if math.isfinite(own.end) and not self.adapter.varies_between_steps:
                return whole
        times = np.unique(reading.risks or [reading.latest_time])
        curves = self.curves(times)
        risks = Reading((), reading.risks).of(curves).values if reading.risks else None
        means = None
        if reading.means and has_formula:
            means = self.mean_time(reading.means).values
        elif whole is not None:
            means = columns(whole, "means", reading.means)
        summaries = np.hstack([each for each in (means, risks) if each is not None]).T
        if whole is not None:
            return Reduced(summaries, reading.summary_times, whole.grid, whole.form, whole.whole)
        # No mean was taken from steps, so a report must not doubt this grid.
        form = {"survival": isinstance(curves, SurvivalCurves), "linear": True}
        return Reduced(summaries, reading.summary_times, times, form)

    def _checked(self, curves: Curves) -> IncidenceCurves | SurvivalCurves:
        values = self._one_each(curves.values)
        if not LOWEST <= values.min() <= values.max() <= HIGHEST:
            valid, rule = (values >= LOWEST) & (values <= HIGHEST), "predict probabilities"
            require("model", values, valid, rule, self.adapter.improper_curves)
        return as_prediction(curves, self._index)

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
        return MeanTime(indexed(self._one_each(values), self._index))

    def risk_score(self) -> RiskScore:
        return RiskScore(indexed(self._one_each(self.adapter.risk_score(self.cause)), self._index))

    def _one_each(self, values: Any) -> Any:
        if len(values) != self._subjects or not len(values):
            raise InputError(
                f"model must predict for each subject of data, got {len(values)} predictions for "
                f"{self._subjects} subjects. Check any filter, and that no step drops a row."
            )
        return values


def _up_to(curves: Curves, time: float) -> Curves:
    """Without the columns that are never read; steps that end early are carried to `time`."""
    if curves.times[-1] < time and math.isfinite(curves.end):
        values = np.pad(curves.values, ((0, 0), (0, 1)), mode="edge")
        return curves._replace(values=values, times=np.append(curves.times, time))
    # The core reads a time that is a rounding error past the horizon.
    count = np.searchsorted(curves.times, time * (1 + 1e-6), side="right") + 1
    return curves._replace(values=curves.values[:, :count], times=curves.times[:count])
