"""Every metric as a scikit-learn scorer. scikit-learn itself is never imported."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arguments import choice, horizons, one_horizon
from timemetric._checks.arrays import index_of, number, whole_number
from timemetric._errors import InputError, UndefinedMetricWarning, warn
from timemetric._metrics import questions
from timemetric._metrics.catalogue import METRICS, Metric
from timemetric._outcome import Outcome
from timemetric._predictions import Prediction, RiskScore
from timemetric._report.evaluate import evaluate
from timemetric.models._adapter import NoCurvesError, UnknownCauseError
from timemetric.models._frames import as_frame
from timemetric.models._predict import Predictor

_METRIC_OF = {name: metric for metric in METRICS.values() for name in metric.row_names}


def scorer(
    metric: str,
    *,
    horizon: ArrayLike | None = None,
    cause: int | Literal["any"] | None = None,
    weighting: Literal["horizon", "event"] = "horizon",
    method: Literal["ipcw", "harrell"] = "ipcw",
    time: Hashable | None = None,
    status: Hashable | None = None,
    predict: Callable[[Any, Any], Prediction] | None = None,
) -> Callable[..., float]:
    """A metric to pass as scikit-learn's `scoring`, negated if need be so that higher is better.

    The scorer takes `(estimator, X, y, sample_weight=None)`, and estimates the censoring from the
    fold that it scores. A fold that lacks the cause, or whose follow-up ends before the horizon,
    scores NaN with an `UndefinedMetricWarning`.

    Args:
        metric: A name from the `metric` column of a report, such as `"pseudo_r2"` or `"l2"`.
        horizon: A time; a sequence of them for `"integrated_brier_score"`. Where it may be left
            out it is each fold's last time, which makes folds harder to compare.
        cause: The cause of interest, as in `predict`.
        weighting: As in `pseudo_r2`.
        method: As in `concordance`.
        time: The field of `y` with the times, if it is not `time` or `duration`.
        status: The field of `y` with the statuses, if it is not `status` or `event`.
        predict: For an estimator of another library, a function from it and `X` to a prediction.
    """
    found = _METRIC_OF[choice("metric", metric, tuple(_METRIC_OF))]
    times = None
    if horizon is not None:
        several = found.over == "trapezoid"
        times = tuple(horizons(horizon)[0]) if several else (one_horizon(horizon),)
    if cause is not None and not (isinstance(cause, str) and cause == "any"):
        cause = whole_number("cause", cause, 1)
    if predict is not None and not callable(predict):
        raise TypeError(
            f"predict must be a function, got {type(predict).__name__}. It takes the fitted "
            "estimator and X, and returns a prediction such as SurvivalCurves."
        )
    # scikit-learn turns a scorer's errors into NaN, so the options are tried now, on one subject.
    trial = Outcome([1], [1])
    trial_times, _ = questions.resolve_horizons(
        trial, times, found if found.needs_horizon else None
    )
    questions.ask(found, trial, trial_times, 1, weighting, method)
    return _Scorer(metric, times, cause, weighting, method, time, status, predict)


@dataclass(frozen=True)
class _Scorer:
    metric: str
    horizons: tuple[float, ...] | None
    cause: int | Literal["any"] | None
    weighting: Literal["horizon", "event"]
    method: Literal["ipcw", "harrell"]
    time: Hashable | None
    status: Hashable | None
    predict: Callable[[Any, Any], Prediction] | None

    def __call__(
        self, estimator: Any, X: Any, y: Any, sample_weight: ArrayLike | None = None
    ) -> float:
        metric, wanted = _METRIC_OF[self.metric], self.cause
        if self.predict is None:
            try:
                predictor = Predictor(estimator, X, wanted)
            except UnknownCauseError as error:
                return self._undefined(str(error))
            wanted = predictor.cause or wanted
        outcome, cause = self._outcome(y, sample_weight, wanted)
        if reason := self._why_not(outcome, cause):
            return self._undefined(reason)
        if self.predict is None:
            prediction = self._prediction(metric, predictor, outcome, cause)
        else:
            prediction = self.predict(estimator, X)
        report = evaluate(
            outcome,
            prediction,
            horizon=self.horizons,
            cause=cause,
            metrics=metric.name,
            weighting=self.weighting,
            method=self.method,
            null_model=False,
            se=False,
        )
        value = next(row.value for row in report._estimates if row.metric == self.metric)
        return value if metric.higher_is_better else -value

    def _accept_sample_weight(self) -> bool:
        """A search over several scorers asks this of each."""
        return True

    def _outcome(
        self, y: Any, weights: ArrayLike | None, cause: int | str | None
    ) -> tuple[Outcome, int]:
        time, status = _fields(y, self.time, self.status)
        outcome = Outcome(time, status, weights)
        if isinstance(cause, str):
            return Outcome(time, outcome.status > 0, weights), 1
        return outcome, cause or outcome._cause(None)

    def _prediction(
        self, metric: Metric, predictor: Predictor, outcome: Outcome, cause: int
    ) -> Prediction:
        """What the metric reads, at the very times where it reads it."""
        times = self.horizons or (outcome._default_horizon(),)
        try:
            if "curves" in metric.readings:
                return predictor.curves(None)
            if metric.readings[0] == "risk":
                if metric.over == "quantiles":
                    times = (*outcome.event_quantiles(horizon=times[0], cause=cause), times[0])
                return predictor.curves(np.unique(times))
            if predictor.cause is None and len(outcome.causes) > 1:
                # Mean times would hide that this model ignores the competing events.
                return predictor.curves(None)
            if times[0] == math.inf and "score" in metric.readings:
                return predictor.risk_score()
            return predictor.mean_time(times[0])
        except NoCurvesError:
            if questions.reading(metric, RiskScore) is None:
                raise
            return predictor.risk_score()

    def _why_not(self, outcome: Outcome, cause: int) -> str | None:
        if cause not in outcome.causes:
            return f"it has no event of cause {cause}. Stratify the folds by status."
        last, horizon = outcome._default_horizon(), max(self.horizons or (0,))
        if last < horizon < math.inf:
            return (
                f"its follow-up ends at {number(last)}, before the horizon {number(horizon)}. "
                "Use an earlier horizon, or fewer folds."
            )
        return None

    def _undefined(self, reason: str) -> float:
        warn(f"{self.metric} is NaN for this fold: {reason}", UndefinedMetricWarning)
        return math.nan


def _fields(y: Any, time: Hashable | None, status: Hashable | None) -> tuple[Any, Any]:
    """The times and the statuses in a structured array, a data frame or a dict."""
    frame = as_frame("y", y)
    names = list(frame.columns)
    time = _field(names, time, ("time", "duration"))
    status = _field(names, status, ("status", "event"))
    if len(names) == 2:
        flags = [name for name in names if frame[name].dtype.kind == "b"]
        if status is None and len(flags) == 1:
            status = flags[0]
        if (time is None) != (status is None):
            other = next(name for name in names if name not in (time, status))
            time, status = (other, status) if time is None else (time, other)
    if time not in names or status not in names:
        raise InputError(
            f"y must have a field for the time and one for the status, got {names}. Name them, "
            "as in scorer(..., time='days', status='cause')."
        )
    if index_of(y) is None:
        return frame[time].to_numpy(), frame[status].to_numpy()
    return frame[time], frame[status]


def _field(names: list[Any], given: Hashable | None, usual: tuple[str, ...]) -> Any:
    if given is not None:
        return given
    matches = [name for name in names if str(name).lower() in usual]
    return matches[0] if len(matches) == 1 else None
