"""Find a model's adapter from the names of its classes, so that no library is imported."""

from collections.abc import Callable, Mapping
from typing import Any

from timemetric._checks.arrays import index_of
from timemetric._errors import InputError
from timemetric.models import (
    _comprisk,
    _hazardous,
    _lifelines,
    _lifelines_univariate,
    _scikit_survival,
    _statsmodels,
    _survival,
    _xgboost,
)
from timemetric.models._adapter import Adapter, OwnModel, class_names, refusals
from timemetric.models._frames import as_frame

_ADAPT: tuple[tuple[str, Callable[[Any, Any], Adapter | None]], ...] = (
    ("comprisk", _comprisk.adapt),
    ("hazardous", _hazardous.adapt),
    ("lifelines", _lifelines.adapt),
    ("lifelines", _lifelines_univariate.adapt),
    ("sksurv", _scikit_survival.adapt),
    ("statsmodels", _statsmodels.adapt),
    ("survival", _survival.adapt),
    ("xgboost", _xgboost.adapt),
)

_HOW_TO_PASS_CURVES = """Compute its curves yourself, with a row for each subject, and wrap them:
    timemetric.SurvivalCurves(values, times)   # one kind of event
    timemetric.IncidenceCurves(values, times)  # competing risks: the cause of interest
The functions timemetric.models.curves_from_* take log hazards and other forms of output.
Risk, MeanTime and RiskScore take one number for each subject."""


def libraries(model: Any) -> set[str]:
    """The packages that the model's classes come from."""
    return {kind.__module__.partition(".")[0] for kind in type(model).__mro__}


def adapt(model: Any, data: Any) -> Adapter:
    """The adapter of a model, looking inside scikit-learn's pipelines and searches."""
    if isinstance(model, OwnModel):
        return model._adapter(data)
    packages = libraries(model)
    kinds = class_names(model) if "sklearn" in packages else set()
    if "Pipeline" in kinds:
        *steps, last = (step for _, step in model.steps)
        for step in steps:
            data = _transformed(step, data)
        return adapt(last, data)
    if "BaseSearchCV" in kinds:
        return adapt(_best_estimator(model), data)
    if "FrozenEstimator" in kinds:
        return adapt(model.estimator, data)
    if "_ScoreOverrideMixin" in kinds:
        return adapt(Adapter(model, data).fitted("estimator_"), data)
    if "Stacking" in kinds and _scikit_survival.ends_in_a_model(model):
        with refusals("scikit-survival"):
            data = model._predict_estimators(_own_columns(model, data))
        return adapt(model.final_estimator_, data)
    for library, adapter_of in _ADAPT:
        if library in packages and (adapter := adapter_of(model, data)):
            return adapter
    raise TypeError(
        "model must be a survival model of survival, scikit-survival, lifelines, statsmodels, "
        f"xgboost, hazardous or comprisk, got {type(model).__name__}. {_HOW_TO_PASS_CURVES}"
    )


def require_same_order(name: str, data: Any, result: Any) -> None:
    """Raise if `result` has the labels of `data` in another order. A fresh index says nothing."""
    before, after = index_of(data), index_of(result)
    if (
        before is None
        or after is None
        or after.equals(before)
        or "RangeIndex" in class_names(after)
    ):
        return
    if len(after) == len(before) and after.isin(before).all():
        raise InputError(
            f"{name} must keep the subjects in their order, got the rows of data in another. "
            "Take out the sort, or undo it with .loc[data.index]."
        )


def _transformed(step: Any, data: Any) -> Any:
    # A resampler acts only in training.
    if step is None or step == "passthrough" or hasattr(step, "fit_resample"):
        return data
    name = type(step).__name__
    with refusals(name):
        result = step.transform(_own_columns(step, data))
    require_same_order(f"the pipeline's {name}", data, result)
    return result


def _own_columns(step: Any, data: Any) -> Any:
    """Those that it was fitted to, in the caller's kind of frame. It knows which it can spare."""
    if isinstance(data, Mapping):
        data = as_frame("data", data)
    names = list(getattr(step, "feature_names_in_", ()))
    is_frame = hasattr(data, "columns") and not hasattr(data, "column_names")
    return data[names] if names and is_frame and set(names) <= set(data.columns) else data


def _best_estimator(search: Any) -> Any:
    if not search.refit:
        raise InputError(
            f"model must keep its best estimator, got a {type(search).__name__} with "
            "refit=False. Search again with refit, or fit the best parameters yourself."
        )
    return Adapter(search, None).fitted("best_estimator_")
