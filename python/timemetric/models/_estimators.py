"""Fit any estimator of scikit-learn's style, with the `y` that its library wants."""

import inspect
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric._checks.arrays import Floats, common_index, index_of, offence, require
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric.models import _libraries, _xgboost
from timemetric.models._adapter import Adapter, OwnModel, class_names
from timemetric.models._cause_specific import CauseSpecific
from timemetric.models._columns import holds_numbers
from timemetric.models._frames import as_frame, has_columns, require_computed, row_count
from timemetric.models._with_baseline import with_baseline

_LIBRARIES = ("comprisk", "hazardous", "sksurv", "xgboost")


def is_estimator(model: object) -> bool:
    """Whether `fit_estimator` is the way to fit it, as against calling it."""
    return "BaseEstimator" in class_names(model)


def require_fittable(estimator: Any, *, is_weighted: bool, name: str = "model") -> str:
    """The library of an estimator that `fit_estimator` can fit."""
    _, last = _last(estimator)
    library = next((each for each in _LIBRARIES if each in _libraries.libraries(last)), None)
    if library is None or not is_estimator(last):
        raise TypeError(
            f"{name} must be an estimator of scikit-survival, xgboost, hazardous or comprisk, "
            f"alone or at the end of a pipeline or a search, got {type(last).__name__}. For "
            "another, pass a function that fits it."
        )
    # xgboost's Cox loss takes weights, but leaves them out of its risk sets.
    if is_weighted and (
        library == "xgboost" or "sample_weight" not in inspect.signature(last.fit).parameters
    ):
        raise InputError(
            f"{name} must be fitted with the sampling weights, got {type(last).__name__}, which "
            "cannot be. Pass a function that fits it as you intend, or use fit_cox(weights=...)."
        )
    return library


def seeded(estimator: Any, seed: int) -> Any:
    """A clone in which each `random_state` that was None is `seed`."""
    model = _clone(estimator)
    unset = (
        name
        for name, value in model.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    )
    return model.set_params(**dict.fromkeys(unset, seed % 2**32))


def fit_estimator(
    estimator: Any, X: Any, time: ArrayLike, status: ArrayLike, weights: Floats | None = None
) -> Any:
    """Fit clones of an estimator, a pipeline or a search, and give what `predict` takes.

    scikit-survival and xgboost know one kind of event. They get a clone for each cause, with the
    others as censoring, and the result is a `CauseSpecific`. So the scorer of a search around
    one sees a single kind of event.
    """
    require_computed("X", X)
    outcome = Outcome(time, status)
    common_index({"X": index_of(X), "time": index_of(time), "status": index_of(status)})
    if row_count(X) != len(outcome):
        raise InputError(
            f"X must have a row for each of the {len(outcome)} subjects, got {row_count(X)}. "
            "Pass the covariates and the outcome of the same subjects."
        )
    if not outcome.causes:
        raise InputError(
            f"status must include an event, got {len(outcome)} censored subjects. Check the coding."
        )
    path, last = _last(estimator)
    library = require_fittable(estimator, is_weighted=weights is not None)
    passed = {} if weights is None else {_weights_parameter(estimator): weights}
    X = as_frame("X", X) if isinstance(X, Mapping) else X
    if has_columns(X) and library != "xgboost" and not _may_encode(estimator):
        _require_numbers(X, last)
    times, statuses = outcome.time, outcome.status

    def fitted(events: NDArray[Any]) -> Any:
        model = _clone(estimator)
        if library == "xgboost":
            _xgboost.require_survival(last.objective)
            boosted = _BoostedEstimator(_clone(last))
            model = model.set_params(**{"__".join(path): boosted}) if path else boosted
        name = "duration" if library == "hazardous" else "time"
        y = np.empty(len(times), [("event", events.dtype), (name, np.float64)])
        y["event"], y[name] = events, times
        return model.fit(X, y, **passed)

    if library in ("sksurv", "xgboost"):
        return CauseSpecific({cause: fitted(statuses == cause) for cause in outcome.causes})
    model = fitted(statuses)
    if library == "hazardous" and not path and has_columns(X):
        # It records no names, and would read new columns by position.
        model.feature_names_in_ = list(as_frame("X", X).columns)
    return model


class _BoostedEstimator(OwnModel):
    """An xgboost estimator that takes scikit-survival's `y`, and keeps its Cox baseline.

    It has the parameters of the estimator, so it can take that one's place in a search.
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: Any) -> "_BoostedEstimator":
        time: Floats = y["time"]
        estimator, is_cox = self.estimator, self.estimator.objective == _xgboost.COX
        if not is_cox:
            remedy = "Give them a small positive time, such as half of the unit of measurement."
            require("time", time, time > 0, "be positive for an AFT model", remedy)
        _xgboost.train(estimator, X, time, y["event"])
        self.model_ = (
            with_baseline(estimator, X, Outcome(time, y["event"])) if is_cox else estimator
        )
        return self

    def get_params(self, deep: bool = True) -> Any:
        return self.estimator.get_params(deep)

    def set_params(self, **parameters: Any) -> "_BoostedEstimator":
        self.estimator.set_params(**parameters)
        return self

    def __sklearn_clone__(self) -> "_BoostedEstimator":
        return _BoostedEstimator(_clone(self.estimator))

    def __sklearn_tags__(self) -> Any:
        return self.estimator.__sklearn_tags__()

    def _adapter(self, data: Any) -> Adapter:
        return _libraries.adapt(self.model_, data)


def _clone(estimator: Any) -> Any:
    return sys.modules["sklearn.base"].clone(estimator)


def _inner(estimator: Any) -> tuple[str, Any] | None:
    """The parameter that holds what a pipeline or a search ends in, and its value."""
    kinds = class_names(estimator)
    if "Pipeline" in kinds:
        name, last = estimator.steps[-1]
        return name, last
    if kinds & {"BaseSearchCV", "_ScoreOverrideMixin"}:
        return "estimator", estimator.estimator
    return None


def _last(estimator: Any) -> tuple[list[str], Any]:
    """The estimator that sees `y`, and the parameters that lead to it."""
    if "FrozenEstimator" in class_names(estimator):
        raise InputError(
            "model must learn from the training rows, got a FrozenEstimator, which keeps what it "
            "learnt from others. Pass the estimator inside it."
        )
    if (inner := _inner(estimator)) is None:
        return [], estimator
    path, last = _last(inner[1])
    return [inner[0], *path], last


def _weights_parameter(estimator: Any) -> str:
    """A pipeline wants the name of its step in front, and a search passes it on as it is."""
    if (inner := _inner(estimator)) is None:
        return "sample_weight"
    prefix = f"{inner[0]}__" if "Pipeline" in class_names(estimator) else ""
    return prefix + _weights_parameter(inner[1])


def _may_encode(estimator: Any) -> bool:
    """Whether anything stands between the columns and the model."""
    if class_names(estimator) & {"Pipeline", "Stacking"}:
        return True
    inner = _inner(estimator)
    return inner is not None and _may_encode(inner[1])


def _require_numbers(X: Any, estimator: Any) -> None:
    """Labels such as "1", "2" and "3" would be fitted as one slope."""
    for name, column in as_frame("X", X).items():
        if not holds_numbers(column):
            rule = f"hold numbers for {type(estimator).__name__}"
            remedy = "Put a OneHotEncoder before it in a pipeline, or convert it to numbers."
            raise offence(f"X[{name!r}]", rule, f"dtype {column.dtype}", (), remedy)
