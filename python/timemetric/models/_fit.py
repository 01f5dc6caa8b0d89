"""Fit a Cox or an AFT model of each cause's hazard."""

import math
import numbers
from collections.abc import Collection, Hashable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from timemetric._checks.arguments import choice
from timemetric._checks.arrays import Floats, offence, require
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric.models import _columns, _survival
from timemetric.models._baseline import risk_starts
from timemetric.models._cause_specific import CauseSpecific
from timemetric.models._formulas import uses
from timemetric.models._frames import as_frame, require_columns, require_complete

_OF_TIME_ITSELF = ("extreme", "gaussian", "logistic", "t")
# The functions of a formula that take a column's values as labels.
_OF_LABELS = {"factor", "as.factor", "strata", "cluster", "frailty"}


def fit_cox(
    data: Any,
    covariates: Sequence[str] | str,
    *,
    time: Hashable = "time",
    status: Hashable = "status",
    weights: Hashable | None = None,
    ties: Literal["efron", "breslow"] = "efron",
    entry: Hashable | None = None,
) -> CauseSpecific:
    """A Cox model for each cause in `data`, fitted by `survival.r.coxph`.

    Args:
        data: A pandas or Polars data frame, or a dict of columns, with a row for each subject.
            No value may be missing.
        covariates: Column names, or the right-hand side of an R formula, such as
            `"age + log(bili) + strata(sex)"`. Text columns become factors, even of digits.
        time: The column of times.
        status: The column of statuses: 0 for censored, and 1, 2, ... for the cause.
        weights: The column of sampling weights, if any. A subject of weight 0 is left out.
        ties: How to treat tied event times.
        entry: The column of times at which the subjects came under observation, if any. A subject
            is at risk at t if entry < t ≤ time. An entry of 0 means from the origin, time 0
            included. The curves describe those who are event-free at the first entry.

    >>> import timemetric as tm
    >>> fit_cox(tm.datasets.load_pbc(), ["age", "bili"])
    <CauseSpecific: CoxphModel for cause 1, CoxphModel for cause 2>
    """
    choice("ties", ties, ("efron", "breslow"))
    frame, outcome = _training_data(data, covariates, time, status, weights, entry)
    return fit_each_cause(
        "coxph", frame, outcome, covariates, outcome.entry, ties=ties, timefix=False
    )


def fit_aft(
    data: Any,
    covariates: Sequence[str] | str,
    *,
    time: Hashable = "time",
    status: Hashable = "status",
    weights: Hashable | None = None,
    distribution: str = "weibull",
    scale: float | None = None,
) -> CauseSpecific:
    """An accelerated failure time model for each cause in `data`, by `survival.r.survreg`.

    Args:
        data: A pandas or Polars data frame, or a dict of columns, with a row for each subject.
            No value may be missing.
        covariates: Column names, or the right-hand side of an R formula, such as
            `"age + log(bili)"`. Text columns become factors, even of digits. A `strata` term
            gives each stratum its own scale.
        time: The column of times.
        status: The column of statuses: 0 for censored, and 1, 2, ... for the cause.
        weights: The column of sampling weights, if any. A subject of weight 0 is left out.
        distribution: One of survreg's, such as `"weibull"`, `"exponential"`, `"lognormal"` or
            `"loglogistic"`.
        scale: Fix the scale of the error at this value, in place of estimating it. For the
            Weibull distribution it is 1 / shape.
    """
    choice("distribution", distribution, _survival.DISTRIBUTIONS)
    if scale is not None:
        if isinstance(scale, bool) or not (
            isinstance(scale, numbers.Real) and 0 < scale < math.inf
        ):
            raise offence("scale", "be positive and finite", scale, (), "None estimates it.")
        if distribution in ("exponential", "rayleigh"):
            rule = f"be left out for the {distribution} distribution, which fixes it"
            raise offence("scale", rule, scale, (), "Use distribution='weibull'.")
    frame, outcome = _training_data(data, covariates, time, status, weights)
    if distribution not in _OF_TIME_ITSELF:
        rule = f"be positive for the {distribution} distribution"
        remedy = "Give them a small positive time, such as half of the unit, or use fit_cox."
        require("time", outcome.time, (outcome.time > 0) | ~_counted(outcome), rule, remedy)
    options: dict[str, Any] = {"dist": distribution, "scale": float(scale or 0)}
    return fit_each_cause("survreg", frame, outcome, covariates, **options)


def _training_data(
    data: Any,
    covariates: Sequence[str] | str,
    time: Hashable,
    status: Hashable,
    weights: Hashable | None,
    entry: Hashable | None = None,
) -> tuple[pd.DataFrame, Outcome]:
    frame = as_frame("data", data)
    outcome = Outcome.from_frame(frame, time=time, status=status, weights=weights, entry=entry)
    for name in uses(_terms(frame, covariates)):
        if name in (time, status):
            remedy = "A model that is told the outcome predicts nothing: leave that column out."
            raise offence("covariates", "not include the time or the status", name, (), remedy)
    return frame, outcome


def fit_each_cause(
    function: str,
    frame: pd.DataFrame,
    outcome: Outcome,
    covariates: Sequence[str] | str,
    entry: Floats | None = None,
    **options: Any,
) -> CauseSpecific:
    terms = _terms(frame, covariates)
    names = uses(terms)
    columns = [name for name in names if name in frame.columns]
    # survival refuses a weight of 0, which here leaves the subject out.
    kept = _counted(outcome)
    require_complete("data", frame, columns, kept)
    table = frame.loc[kept, columns].reset_index(drop=True)
    for name in columns:
        table[name] = _typed(table[name], names[name])
    status = outcome.status[kept]
    if outcome.weights is not None:
        options["weights"] = outcome.weights[kept]
    if not status.any():
        raise InputError(
            f"status must include an event, got {len(status)} censored subjects. Check the coding."
        )
    response = {"time": outcome.time}
    if entry is not None and entry[kept].any():
        response = {"entry": risk_starts(entry), **response}
    times = {_unused(name, names): values[kept] for name, values in response.items()}
    event = _unused("event", names)
    formula = f"Surv({', '.join(times)}, {event}) ~ {terms}"
    return CauseSpecific(
        {
            cause: _survival.fit(
                function, formula, table.assign(**times, **{event: status == cause}), **options
            )
            for cause in outcome.causes
            if cause in status
        }
    )


def _counted(outcome: Outcome) -> NDArray[np.bool_]:
    return np.ones(len(outcome), bool) if outcome.weights is None else outcome.weights > 0


def _terms(frame: pd.DataFrame, covariates: Sequence[str] | str) -> str:
    """The right-hand side of the formula."""
    if isinstance(covariates, str) and covariates not in frame.columns:
        if "~" in covariates or "." in uses(covariates):
            rule = "be the right-hand side of a formula, with its terms written out"
            raise offence("covariates", rule, covariates, (), "Pass one such as 'age + log(bili)'.")
        return covariates
    columns = list(dict.fromkeys([covariates] if isinstance(covariates, str) else covariates))
    require_columns("data", frame, columns)
    for position, name in enumerate(columns):
        if not isinstance(name, str) or "`" in name:
            rule = "be column names that are text, with no backtick"
            raise offence("covariates", rule, name, (position,), "Rename the column.")
    return " + ".join(f"`{name}`" for name in columns) or "1"


def _typed(column: pd.Series, calls: set[str]) -> pd.Series:
    """survival takes for a number whatever converts to one, and all else for a label."""
    if _columns.holds_numbers(column):
        return _columns.as_numbers(column)
    if not calls <= _OF_LABELS:
        _columns.refuse_times(column)
    if calls & {"pspline", "ridge", "offset"}:
        return _columns.as_numbers(column)
    if "as.numeric" in calls or _columns.holds_times(column):
        return column
    is_term = "" in calls or _columns.is_category(column)
    return _columns.as_factor(column) if is_term else column


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name
