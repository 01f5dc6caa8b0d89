"""Find a model's adapter from the names of its classes, so that no library is imported."""

from collections.abc import Callable
from typing import Any

from timemetric._errors import InputError
from timemetric.models import _comprisk, _hazardous, _lifelines, _scikit_survival, _survival
from timemetric.models._adapter import Adapter

_ADAPT: dict[str, Callable[[Any, Any], Adapter | None]] = {
    "comprisk": _comprisk.adapt,
    "hazardous": _hazardous.adapt,
    "lifelines": _lifelines.adapt,
    "sksurv": _scikit_survival.adapt,
    "survival": _survival.adapt,
}

_HOW_TO_PASS_CURVES = """Compute its curves yourself, with a row for each subject, and wrap them:
    timemetric.SurvivalCurves(values, times)   # one kind of event
    timemetric.IncidenceCurves(values, times)  # competing risks: the cause of interest
Risk, MeanTime and RiskScore take one number for each subject."""


def adapt(model: Any, data: Any) -> Adapter:
    """The adapter of a library's model, looking inside scikit-learn's pipelines and searches."""
    classes = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(model).__mro__}
    if ("sklearn", "Pipeline") in classes:
        *steps, last = (step for _, step in model.steps)
        for step in steps:
            if step is not None and step != "passthrough":
                data = step.transform(data)
        return adapt(last, data)
    if ("sklearn", "BaseSearchCV") in classes:
        return adapt(_best_estimator(model), data)
    if ("sklearn", "FrozenEstimator") in classes:
        return adapt(model.estimator, data)
    if ("sksurv", "_ScoreOverrideMixin") in classes:
        return adapt(Adapter(model, data).fitted("estimator_"), data)
    for library in sorted({library for library, _ in classes}.intersection(_ADAPT)):
        if adapter := _ADAPT[library](model, data):
            return adapter
    raise TypeError(
        "model must be a regression model of survival, scikit-survival, lifelines, hazardous or "
        f"comprisk, got {type(model).__name__}. {_HOW_TO_PASS_CURVES}"
    )


def _best_estimator(search: Any) -> Any:
    if not search.refit:
        raise InputError(
            f"model must keep its best estimator, got a {type(search).__name__} with "
            "refit=False. Search again with refit, or fit the best parameters yourself."
        )
    return Adapter(search, None).fitted("best_estimator_")
