"""Curves from the log relative hazards of any proportional hazards model."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import (
    common_index,
    index_of,
    offence,
    real_array,
    require,
    same_length,
    vector,
)
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, SurvivalCurves
from timemetric.models import _grids, _training
from timemetric.models._adapter import Adapter, OwnModel
from timemetric.models._cause_specific import CauseSpecific
from timemetric.models._predict import Predictor
from timemetric.models._proportional_hazards import ProportionalHazards
from timemetric.models._results import as_prediction, indexed


def curves_from_log_hazards(
    log_hazards: ArrayLike | Mapping[int, ArrayLike],
    *,
    training_log_hazards: ArrayLike | Mapping[int, ArrayLike],
    training_outcome: Outcome,
    cause: int | Literal["any"] | None = None,
    times: ArrayLike | None = None,
) -> IncidenceCurves | SurvivalCurves:
    """Curves from a model trained on the Cox likelihood, with Breslow's baseline hazard.

    One kind of event gives `SurvivalCurves`. Competing risks give the `IncidenceCurves` of
    `cause`, by the rule of `CauseSpecific`.

    Args:
        log_hazards: The model's output for the subjects to evaluate, as (subjects,) or
            (subjects, 1). Higher is riskier. With competing risks, a dict from each cause to
            the output of the model of its hazard.
        training_log_hazards: The same, for the subjects that the model was trained on.
        training_outcome: The outcome of those subjects, in the same order. Its weights are used.
        cause: The cause of interest, with competing risks. `"any"` gives the survival free of
            every cause.
        times: Rising times to predict at, as (times,). The default is the training event times
            and the end of follow-up.

    >>> outcome = Outcome([1, 2], [1, 0])
    >>> curves = curves_from_log_hazards(
    ...     [0, math.log(2)], training_log_hazards=[0, 0], training_outcome=outcome, times=[1]
    ... )
    >>> curves.values.round(4).tolist()
    [[0.6065], [0.3679]]
    """
    _training.require_outcome("training_outcome", training_outcome)
    grid = None if times is None else _grids.requested(times)
    new = _by_cause("log_hazards", log_hazards, training_outcome)
    trained = _by_cause("training_log_hazards", training_log_hazards, training_outcome)
    log_risks = {each: _training.log_hazards(*named) for each, named in new.items()}
    same_length({name: log_risks[each] for each, (name, _) in new.items()})
    index = common_index({name: index_of(values) for name, values in new.values()})
    parts = {
        each: _Given(_training.baseline(*trained[each], training_outcome, each).hazards(log_risk))
        for each, log_risk in log_risks.items()
    }
    predictor = Predictor(CauseSpecific(parts), next(iter(log_risks.values())), cause)
    return as_prediction(predictor.adapter.curves(predictor.cause, grid), index)


def curves_from_linear_predictor(
    linear_predictor: ArrayLike, *, baseline_survival: ArrayLike, times: ArrayLike, centre: float
) -> SurvivalCurves:
    """The curves of a published Cox model: S(t) = S₀(t) ^ exp(linear predictor − centre).

    Args:
        linear_predictor: Each subject's sum of coefficients times covariates, as (subjects,) or
            (subjects, 1).
        baseline_survival: S₀ at each of `times`, as (times,), or one number for one time.
        times: The rising times at which S₀ is published, as (times,), or one time.
        centre: The linear predictor of the subject whose survival is S₀. Papers often give S₀ at
            the mean linear predictor; pass 0 if it is for covariates of 0, or if
            `linear_predictor` is centred already.

    >>> curves_from_linear_predictor(
    ...     [2, 2 + math.log(2)], baseline_survival=0.9, times=10, centre=2
    ... ).values.round(4).tolist()
    [[0.9], [0.81]]
    """
    values, grid = (
        _training.log_hazards("linear_predictor", linear_predictor),
        _grids.requested(times),
    )
    name = "baseline_survival"
    baseline = vector(name, np.atleast_1d(real_array(name, baseline_survival)))
    if len(baseline) != len(grid):
        raise InputError(
            f"{name} must have a value for each of the {len(grid)} times, got {len(baseline)}. "
            "Give the survival at each published time."
        )
    remedy = "Pass probabilities of survival, not percentages or cumulative hazards."
    require(name, baseline, (baseline >= 0) & (baseline <= 1), "lie between 0 and 1", remedy)
    remedy = "Pass the survival: 1 − risk, or exp(−cumulative hazard)."
    require(name, baseline, np.diff(baseline, prepend=1) <= 0, "never rise", remedy)
    if isinstance(centre, bool) or not (isinstance(centre, numbers.Real) and math.isfinite(centre)):
        remedy = "Pass the linear predictor that the baseline is for, which may be 0."
        raise offence("centre", "be a finite number", centre, (), remedy)
    # On the scale of log(−log S), a survival of 0 or 1 stays so for any linear predictor.
    with np.errstate(divide="ignore", over="ignore"):
        survival = np.exp(-np.exp((values - centre)[:, None] + np.log(-np.log(baseline))))
    return SurvivalCurves(indexed(survival, index_of(linear_predictor)), grid)


class _Given(OwnModel, Adapter):
    """Hazards that are known already, in the place of a model."""

    def __init__(self, hazards: ProportionalHazards) -> None:
        super().__init__(hazards, None)
        self._hazards = hazards

    def distribution(self) -> ProportionalHazards:
        return self._hazards

    def _adapter(self, data: Any) -> Adapter:
        return self


def _by_cause(name: str, values: Any, outcome: Outcome) -> dict[int, tuple[str, Any]]:
    """Each cause's values, with their name in messages."""
    causes = list(outcome.causes) or [1]
    if not isinstance(values, Mapping) and len(causes) == 1:
        return {causes[0]: (name, values)}
    if not isinstance(values, Mapping) or set(values) != set(causes):
        got = f"the causes {list(values)}" if isinstance(values, Mapping) else "a single array"
        raise InputError(
            f"{name} must be a dict with each of the training causes {causes}, got {got}. An "
            "incidence needs the hazard of every cause. For a model of any event, pass "
            "Outcome(time, status > 0)."
        )
    return {cause: (f"{name}[{cause}]", values[cause]) for cause in causes}
