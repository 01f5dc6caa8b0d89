"""Curves for a Cox-type model that keeps no baseline hazard of its own."""

from dataclasses import dataclass
from typing import Any

from timemetric._checks.arrays import Floats, index_of, whole_number
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric.models import _libraries, _training
from timemetric.models._adapter import Adapter, OwnModel
from timemetric.models._baseline import Baseline
from timemetric.models._frames import require_computed, row_count
from timemetric.models._proportional_hazards import ProportionalHazards
from timemetric.models._results import indexed


def with_baseline(model: Any, data: Any, outcome: Outcome, *, cause: int | None = None) -> Any:
    """A model of log relative hazards, joined to Breslow's baseline from its training data.

    The result serves `predict`, `predict_mean_time`, `predict_risk_score` and `CauseSpecific` as
    any Cox model does. It keeps `model` itself, so call this again after fitting that again.

    Args:
        model: An xgboost `survival:cox` model, as a booster or an estimator; a Cox-type estimator
            of scikit-survival or comprisk; a scikit-learn pipeline or search around one; or a
            function from data to log relative hazards, as (subjects,) or (subjects, 1).
        data: The covariates that the model was trained on, a row for each subject.
        outcome: The outcome of those subjects, in the same order. Its weights are used.
        cause: With competing risks, the cause whose hazard the model describes. Combine one
            such result for each cause in a `CauseSpecific`.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2], [1, 0])
    >>> model = with_baseline(lambda data: data["x"], {"x": [0.0, 0.0]}, outcome)
    >>> tm.models.predict(model, {"x": [0.0]}, times=[1]).values.round(4)
    array([[0.6065]])
    """
    _training.require_outcome("outcome", outcome)
    require_computed("data", data)
    if cause is None and len(outcome.causes) > 1:
        raise InputError(
            f"cause must be given for an outcome of several causes, got none for "
            f"{list(outcome.causes)}. Pass the one that the model was fitted for."
        )
    chosen = next(iter(outcome.causes), 1) if cause is None else whole_number("cause", cause, 1)
    values = indexed(_log_hazard(model, data), index_of(data))
    return WithBaseline(model, _training.baseline("the model's output", values, outcome, chosen))


@dataclass(frozen=True, repr=False, eq=False)
class WithBaseline(OwnModel):
    model: Any
    baseline: Baseline

    def __repr__(self) -> str:
        return f"<{type(self.model).__name__} with a baseline>"

    def _adapter(self, data: Any) -> Adapter:
        return _WithBaselineAdapter(self, data)


class _WithBaselineAdapter(Adapter):
    def distribution(self) -> ProportionalHazards:
        baseline: Baseline = self.model.baseline
        return baseline.hazards(_log_hazard(self.model.model, self.data))


def _log_hazard(model: Any, data: Any) -> Floats:
    values = model(data) if callable(model) else _libraries.adapt(model, data).log_hazard()
    if values is None:
        raise InputError(
            f"model must give log relative hazards that need a baseline, got "
            f"{type(model).__name__}. Pass it to predict as it is, or pass a function that "
            "returns its log hazards."
        )
    log_risk = _training.log_hazards("the model's output", values)
    if len(log_risk) != row_count(data):
        raise InputError(
            f"model must give one log hazard for each subject, got {len(log_risk)} for "
            f"{row_count(data)}. Check that it drops no row."
        )
    _libraries.require_same_order("model", data, values)
    return log_risk
