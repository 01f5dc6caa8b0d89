"""From a training outcome and a model's log hazards on it, to the baseline of one cause."""

import math
import warnings
from typing import Any

import numpy as np

from timemetric._checks.arrays import Floats, index_of, real_array, require, same_length
from timemetric._errors import InputError, UndefinedMetricWarning, warn
from timemetric._metrics.concordance import concordance
from timemetric._outcome import Outcome
from timemetric._predictions import RiskScore
from timemetric.models import _baseline
from timemetric.models._frames import IMPUTE
from timemetric.models._results import indexed


def log_hazards(name: str, values: Any) -> Floats:
    """One finite number for each subject. A network gives them as a single column."""
    array = real_array(name, values)
    if array.shape[1:] not in ((), (1,)) or not array.ndim or not array.size:
        raise InputError(
            f"{name} must have shape (subjects,) or (subjects, 1), got {array.shape}. "
            "Give each subject one number."
        )
    flat = array.astype(np.float64).ravel()
    remedy = f"A covariate may be missing or out of range. {IMPUTE}"
    require(name, flat, np.isfinite(flat), "be finite", remedy)
    return flat


def require_outcome(name: str, outcome: object) -> None:
    if not isinstance(outcome, Outcome):
        raise TypeError(
            f"{name} must be an Outcome, got {type(outcome).__name__}. Make one from the "
            "training data, with Outcome(time, status)."
        )


def baseline(name: str, values: Any, outcome: Outcome, cause: int) -> _baseline.Baseline:
    """Breslow's estimate of the cause's hazard, for which the other causes are censoring."""
    log_risk, weights = log_hazards(name, values), outcome.weights
    same_length({name: log_risk, "the outcome": outcome})
    event = outcome.status == cause
    cases = np.count_nonzero(event if weights is None else event & (weights > 0))
    if not cases:
        raise InputError(
            f"the training outcome must include an event of cause {cause}, got none. "
            "Check the coding."
        )
    # This also refuses a pandas index in another order than the outcome's.
    score = RiskScore(indexed(log_risk, index_of(values)))
    with warnings.catch_warnings(action="ignore", category=UndefinedMetricWarning):
        harrell = float(concordance(outcome, score, cause=cause, method="harrell").value)
    # Some three standard errors below chance, on the data that the model was fitted to.
    if harrell < 0.5 - 1 / math.sqrt(cases) and len(outcome.causes) == 1:
        warn(
            f"{name} looks reversed: Harrell's C on the training data is {harrell:.2f}. A higher "
            "log hazard means an earlier event. The output of an AFT model is a log time, and "
            "not a log hazard."
        )
    entry = outcome.entry
    start = None if entry is None else _baseline.risk_starts(entry)
    return _baseline.estimate(_baseline.Training(outcome.time, event, log_risk, weights, start))
