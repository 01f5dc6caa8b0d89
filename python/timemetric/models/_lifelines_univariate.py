"""lifelines' models without covariates, which give every subject the same curve."""

from typing import Any

import numpy as np

from timemetric._checks.arrays import Floats
from timemetric._errors import InputError
from timemetric.models import _grids
from timemetric.models._adapter import Adapter, Curves, class_names
from timemetric.models._failure_times import FailureTimes, Family
from timemetric.models._frames import row_count


def adapt(model: Any, data: Any) -> Adapter | None:
    kinds = class_names(model)
    if "AalenJohansenFitter" in kinds:
        return _AalenJohansen(model, data)
    if "ParametricUnivariateFitter" in kinds:
        return _Parametric(model, data)
    return _Steps(model, data) if "UnivariateFitter" in kinds else None


class _Univariate(Adapter):
    def __init__(self, model: Any, data: Any) -> None:
        super().__init__(model, data)
        self.fitted("timeline")
        self._subjects = row_count(data)

    def _for_everyone(self, curve: Curves) -> Curves:
        return curve._replace(values=np.repeat(curve.values, self._subjects, axis=0))


class _Parametric(_Univariate):
    def distribution(self) -> FailureTimes | None:
        model = self.model
        law: tuple[Family, float, float]
        match type(model).__name__:
            case "ExponentialFitter":
                law = ("extreme", np.log(model.lambda_), 1.0)
            case "WeibullFitter":
                law = ("extreme", np.log(model.lambda_), 1 / model.rho_)
            case "LogNormalFitter":
                law = ("gaussian", model.mu_, model.sigma_)
            case "LogLogisticFitter":
                law = ("logistic", np.log(model.alpha_), 1 / model.beta_)
            case _:
                return None
        location, scale = (np.full(self._subjects, value) for value in law[1:])
        return FailureTimes(self._grid(), law[0], True, location, scale)

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        if self.distribution() is not None:
            return super().curves(cause, times)
        grid = self._grid() if times is None else times
        values = np.ones((1, len(grid)))
        if grid[-1] > 0:
            values[0, grid > 0] = self.model.survival_function_at_times(grid[grid > 0])
        return self._for_everyone(Curves(values, grid, survival=True))

    def _grid(self) -> Floats:
        return _grids.smooth(self.fitted("lower_bound", "durations"))


class _Steps(_Univariate):
    """Kaplan–Meier, or exp(−Nelson–Aalen)."""

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        model = self.model
        is_hazard = "NelsonAalenFitter" in class_names(model)
        curve = np.exp(-model.cumulative_hazard_) if is_hazard else model.survival_function_
        if curve.shape[1] != 1:
            raise InputError(
                f"model must have one curve, got a {self.name} of interval-censored data, which "
                "has only bounds. Fit a parametric model, such as WeibullFitter."
            )
        table = model.event_table
        events = table.index[table["observed"] > 0]
        if not events[events <= curve.index[-1]].isin(curve.index).all():
            raise InputError(
                f"model must keep its curve at every event time, got a {self.name} that has it "
                "only on a timeline. Fit it without timeline=, and pass times to predict."
            )
        steps = Curves.of_steps(curve.to_numpy().T, curve.index, times, survival=True)
        return self._for_everyone(steps._replace(end=min(steps.end, table.index[-1])))


class _AalenJohansen(_Univariate):
    @property
    def causes(self) -> tuple[int, ...]:
        return (int(self.model.label_cmprisk.removeprefix("observed_")),)

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        """From its counts: its own curve loses events at time 0, and is wrong with a timeline."""
        self.require_cause(cause)
        table = self.model.event_table
        self._refuse_jitter(table.index[table["observed"] > 0].to_numpy(float))
        # Whoever enters at a time after the first is not yet at risk then.
        at_risk = table["at_risk"].to_numpy(float) - np.append(0, table["entrance"].iloc[1:])
        every, own = (
            np.divide(
                table[count].to_numpy(float), at_risk, np.zeros(len(table)), where=at_risk > 0
            )
            for count in ("observed", self.model.label_cmprisk)
        )
        incidence = np.cumsum(own * np.append(1, np.cumprod(1 - every)[:-1]))
        # Its jitter of a few tied times can move an event at time 0 to just before it.
        grid = np.maximum(table.index.to_numpy(float), 0)
        return self._for_everyone(Curves.of_steps(incidence[None], grid, times, survival=False))

    def _refuse_jitter(self, events: Floats) -> None:
        """It moves tied events at random, so half of those at a horizon would fall after it.

        It keeps no record of that, but times that crowd so closely tell of it.
        """
        within = np.searchsorted(events, events + 2 * self.model._jitter_level)
        crowd = within - np.arange(len(events))
        if crowd.max(initial=0) >= max(3, len(events) / 100):
            raise InputError(
                f"model must keep tied times as they were, got a {self.name} that has jittered "
                f"{crowd.max()} events near time {events[crowd.argmax()]:.3g}. Use "
                "fit_cox(data, [], ties='breslow'), which is the same estimator with ties."
            )
