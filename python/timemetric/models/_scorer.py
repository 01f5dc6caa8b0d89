"""Every metric as a scikit-learn scorer. scikit-learn is imported only for metadata routing."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from timemetric import _core
from timemetric._checks.arguments import choice, horizons, one_horizon
from timemetric._checks.arrays import common_index, index_of, number, offence, whole_number
from timemetric._errors import InputError, UndefinedMetricWarning, warn
from timemetric._metrics import METRICS, Metric, metric_of_row
from timemetric._metrics.request import horizons_for, run
from timemetric._metrics.single import require_served
from timemetric._outcome import Censoring, Outcome
from timemetric._predictions import Prediction
from timemetric.models._adapter import NoCurvesError, UnknownCauseError
from timemetric.models._frames import as_frame, require_columns
from timemetric.models._predict import Predictor

_IN_A_SEARCH = (
    "One NaN fold makes every candidate's mean NaN, and a search then just takes the first."
)


def scorer(
    metric: str,
    *,
    horizon: ArrayLike | None = None,
    cause: int | Literal["any"] | None = None,
    weighting: Literal["horizon", "event"] = "horizon",
    method: str = "ipcw",
    time: Hashable | None = None,
    status: Hashable | None = None,
    weights: Hashable | None = None,
    entry: Hashable | None = None,
    clusters: Hashable | None = None,
    landmark: float | None = None,
    censoring: Outcome | None = None,
    predict: Callable[[Any, Any], Prediction] | None = None,
    **options: Any,
) -> "_Scorer":
    """A metric to pass as scikit-learn's `scoring`, turned so that higher is better.

    A metric whose lowest value is best is negated. One that is best at 1 or 0 gives minus its
    distance from there. The scorer takes `(estimator, X, y, sample_weight=None)`. A fold that
    leaves the metric undefined scores NaN, with an `UndefinedMetricWarning`.

    The mean over small folds flatters a pseudo R²; `cross_validate` pools them.

    Args:
        metric: A name from the `metric` column of a report, such as `"pseudo_r2"` or `"l2"`.
        horizon: A time; a sequence of them for the trapezoid `"integrated_brier_score"`. Where it
            may be left out it is each fold's last time, which makes folds harder to compare.
        cause: The cause of interest, or `"any"` for every event.
        weighting: Whom a pseudo R² weights: all known at the `"horizon"`, or each `"event"`.
        method: That of the concordance, the calibration slope or the net benefit.
        time: The field of `y` with the times, if it is not `time` or `duration`.
        status: The field of `y` with the statuses, if it is not `status` or `event`.
        weights: The field of `y` with sampling weights. scikit-learn's `cross_validate` passes
            `sample_weight` to a scorer only under metadata routing, after `set_score_request`.
        entry: The field of `y` with entry times.
        clusters: The field of `y` with clusters, or with the subjects of start-stop rows.
        landmark: Score only those at risk at this time, with the clock restarted. The estimator,
            and `horizon`, must count from there.
        censoring: The `Outcome` of the whole sample, to estimate the censoring from. By default
            each fold has its own estimate, and is NaN if its follow-up ends before the horizon.
        predict: For an estimator of another library, a function from it and `X` to a prediction.
        **options: The metric's own, such as `threshold=0.2` or `ranking="time"`.
    """
    rows = [row for each in METRICS.values() for row in each.rows.values()]
    choice("metric", metric, tuple(rows))
    if cause is not None and not (isinstance(cause, str) and cause == "any"):
        cause = whole_number("cause", cause, 1)
    if predict is not None and not callable(predict):
        raise TypeError(
            f"predict must be a function, got {type(predict).__name__}. It takes the fitted "
            "estimator and X, and returns a prediction such as SurvivalCurves."
        )
    shared = None if censoring is None else Censoring.from_training(censoring)
    if landmark is not None:
        landmark = one_horizon(landmark, "landmark")
    stated = tuple(options.items())
    measure, times = _measure(metric, weighting, method, stated), None
    if horizon is not None:
        times = tuple(horizons(horizon)[0]) if measure.pools_horizons else (one_horizon(horizon),)
    if len(measure.thresholds) > 1:
        remedy = "Make a scorer for each."
        raise offence("threshold", "be one risk for a scorer", measure.thresholds, (), remedy)
    # scikit-learn turns a scorer's errors into NaN, so the options are tried now, on one subject.
    is_delayed = entry is not None and landmark is None
    if entry is not None and censoring is not None:
        raise InputError(
            "censoring must be left out with entry, got both. With delayed entry, each fold's "
            "weights come from its own risk sets."
        )
    trial = Outcome([1], [1], entry=[0.5] if is_delayed else None, censoring=shared)
    _core.Request(trial._core, 1, horizons_for(trial, times, [measure])[0], (measure,))
    design = tuple({"weights": weights, "entry": entry, "clusters": clusters}.items())
    return _Scorer(
        metric,
        times,
        cause,
        weighting,
        method,
        time,
        status,
        predict,
        stated,
        design,
        landmark,
        censoring,
    )


def _owner(row: str) -> Metric:
    metric = metric_of_row(row)
    assert metric is not None
    return metric


def _measure(
    row: str, weighting: str, method: str, stated: tuple[tuple[str, Any], ...]
) -> _core.Measure:
    metric, options = _owner(row), dict(stated)
    # Any metric has always been allowed these two, with the values that they had then.
    for name, value, usual in (
        ("weighting", weighting, ("horizon", "event")),
        ("method", method, ("ipcw", "harrell")),
    ):
        if name not in metric.options:
            choice(name, value, usual)
        elif value != usual[0]:
            options[name] = value
    measure = metric.measure(options)
    if row not in (metric.rows.get(output.name) for output in measure.outputs):
        raise InputError(
            f"{row} comes only from the regression smoother. Pass smoother='regression'."
        )
    return measure


@dataclass(frozen=True)
class _Scorer:
    metric: str
    horizons: tuple[float, ...] | None
    cause: int | Literal["any"] | None
    weighting: str
    method: str
    time: Hashable | None
    status: Hashable | None
    predict: Callable[[Any, Any], Prediction] | None
    options: tuple[tuple[str, Any], ...] = ()
    # The fields of `y` for some arguments of `Outcome`.
    design: tuple[tuple[str, Hashable | None], ...] = ()
    landmark: float | None = None
    censoring: Outcome | None = None
    # What scikit-learn's metadata routing is told of `sample_weight`.
    request: bool | str | None = None

    def __call__(
        self, estimator: Any, X: Any, y: Any, sample_weight: ArrayLike | None = None
    ) -> float:
        measure = _measure(self.metric, self.weighting, self.method, self.options)
        wanted = self.cause
        if self.predict is None:
            try:
                predictor = Predictor(estimator, X, wanted)
            except UnknownCauseError as error:
                return self._undefined(str(error))
            wanted = predictor.cause or wanted
        whole, cause = self._outcome(y, sample_weight, wanted)
        outcome = whole
        if self.landmark is not None:
            if not (whole.at_risk(self.landmark).any() and self.landmark < whole._core.last_time):
                return self._undefined(
                    f"nobody is followed on from the landmark {number(self.landmark)}."
                )
            outcome = whole.at_landmark(self.landmark)
        if reason := self._why_not(outcome, cause):
            return self._undefined(reason)
        times, _ = horizons_for(outcome, self.horizons, [measure])
        if self.predict is None:
            prediction = _prediction(measure, predictor, outcome, cause, times)
        else:
            prediction = self.predict(estimator, X)
        require_served(measure, type(prediction))
        common_index({"y": whole._index, "prediction": prediction._index})
        if self.landmark is not None:
            prediction = prediction._rows(np.flatnonzero(whole.at_risk(self.landmark)))
        rows = run(
            outcome, cause, times, (measure,), [prediction], options={"short_follow_up": True}
        )
        metric = _owner(self.metric)
        place = [metric.rows.get(output.name) for output in measure.outputs].index(self.metric)
        if reason := rows.undefined[place]:
            return self._undefined(f"it is undefined at horizon {number(max(times))}: {reason}.")
        value, best = rows.values[place], metric.best
        return -abs(value - best) if math.isfinite(best) else math.copysign(1, best) * value

    def set_score_request(self, *, sample_weight: bool | str | None = None) -> Self:
        """Say whether scikit-learn's metadata routing is to pass `sample_weight`, or its alias."""
        from sklearn import get_config

        if not get_config()["enable_metadata_routing"]:
            # The request would be ignored, and the scores unweighted.
            raise RuntimeError(
                "set_score_request needs metadata routing, which is off. Turn it on with "
                "sklearn.set_config(enable_metadata_routing=True)."
            )
        object.__setattr__(self, "request", sample_weight)
        return self

    def get_metadata_routing(self) -> Any:
        """For scikit-learn."""
        from sklearn.utils.metadata_routing import MetadataRequest

        routing = MetadataRequest(owner=f"scorer({self.metric!r})")
        routing.score.add_request(param="sample_weight", alias=self.request)
        return routing

    def _accept_sample_weight(self) -> bool:
        """A search over several scorers asks this of each."""
        return True

    def _outcome(
        self, y: Any, weights: ArrayLike | None, cause: int | str | None
    ) -> tuple[Outcome, int]:
        frame = as_frame("y", y)
        named = {role: field for role, field in self.design if field is not None}
        require_columns("y", frame, named.values())
        time, status = _fields(frame.drop(columns=list(named.values())), self.time, self.status)
        given = {"time": time, "status": status} | {r: frame[field] for r, field in named.items()}
        if "clusters" in given and given["clusters"].nunique(dropna=False) == 1:
            # A fold may be one whole centre. Only a standard error needs several.
            del given["clusters"]
        if index_of(y) is None:
            given = {role: column.to_numpy() for role, column in given.items()}
        if weights is not None and "weights" in given:
            raise InputError("weights must come from y or as sample_weight, got both. Pass one.")
        given.setdefault("weights", weights)
        if self.censoring is not None:
            given |= {"censoring": Censoring.from_training(self.censoring)}
        outcome = Outcome(**given)
        if isinstance(cause, str):
            return Outcome(**given | {"status": outcome.status > 0}), 1
        return outcome, cause or outcome._cause(None)

    def _why_not(self, outcome: Outcome, cause: int) -> str | None:
        if cause not in outcome.causes:
            return f"it has no event of cause {cause}. Stratify the folds by status."
        last, horizon = outcome._default_horizon(), max(self.horizons or (0,))
        if last < horizon < math.inf and self.censoring is None:
            return (
                f"its follow-up ends at {number(last)}, before the horizon {number(horizon)}. "
                "Pass the whole sample's Outcome as censoring=, or use an earlier horizon."
            )
        return None

    def _undefined(self, reason: str) -> float:
        warn(f"{self.metric} is NaN for this fold: {reason} {_IN_A_SEARCH}", UndefinedMetricWarning)
        return math.nan


def _prediction(
    measure: _core.Measure, predictor: Predictor, outcome: Outcome, cause: int, times: list[float]
) -> Prediction:
    """What the measure reads, at the very times where it reads it."""
    readings = measure.readings
    try:
        if "curves" in readings:
            return predictor.curves(None)
        if readings[0] == "risk":
            if measure.reads_quantiles:
                times = [*outcome.event_quantiles(horizon=times[0], cause=cause), times[0]]
            return predictor.curves(np.unique(times))
        if predictor.cause is None and len(outcome.causes) > 1:
            # Mean times would hide that this model ignores the competing events.
            return predictor.curves(None)
        if times[0] == math.inf and "score" in readings:
            return predictor.risk_score()
        return predictor.mean_time(times[0])
    except NoCurvesError:
        if "score" not in readings:
            raise
        return predictor.risk_score()


def _fields(frame: Any, time: Hashable | None, status: Hashable | None) -> tuple[Any, Any]:
    """The times and the statuses in the frame of `y`."""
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
    return frame[time], frame[status]


def _field(names: list[Any], given: Hashable | None, usual: tuple[str, ...]) -> Any:
    if given is not None:
        return given
    matches = [name for name in names if str(name).lower() in usual]
    return matches[0] if len(matches) == 1 else None
