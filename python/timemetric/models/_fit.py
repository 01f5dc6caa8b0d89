"""Fit a Cox or an AFT model of each cause's hazard."""

import math
import numbers
import re
from collections.abc import Hashable, Sequence
from typing import Any, Literal

import pandas as pd

from timemetric._checks.arguments import choice
from timemetric._checks.arrays import offence, require
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric.models import _survival
from timemetric.models._cause_specific import CauseSpecific
from timemetric.models._frames import as_frame, columns_in, require_columns, require_complete

_OF_TIME_ITSELF = ("extreme", "gaussian", "logistic", "t")


def fit_cox(
    data: Any,
    covariates: Sequence[str] | str,
    *,
    time: Hashable = "time",
    status: Hashable = "status",
    weights: Hashable | None = None,
    ties: Literal["efron", "breslow"] = "efron",
) -> CauseSpecific:
    """A Cox model for each cause in `data`, fitted by `survival.r.coxph`.

    Args:
        data: A pandas or Polars data frame, or a dict of columns. No value may be missing.
        covariates: Column names, or the right-hand side of an R formula, such as
            `"age + log(bili) + strata(sex)"`. Text columns become factors.
        time: The column of times.
        status: The column of statuses: 0 for censored, and 1, 2, ... for the cause.
        weights: The column of sampling weights, if any.
        ties: How to treat tied event times.

    >>> import timemetric as tm
    >>> fit_cox(tm.datasets.load_pbc(), ["age", "bili"])
    <CauseSpecific: CoxphModel for cause 1, CoxphModel for cause 2>
    """
    choice("ties", ties, ("efron", "breslow"))
    frame, outcome = _training_data(data, time, status, weights)
    return fit_each_cause("coxph", frame, outcome, covariates, ties=ties, timefix=False)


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

    The arguments are those of `fit_cox`, and:

    Args:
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
    frame, outcome = _training_data(data, time, status, weights)
    if distribution not in _OF_TIME_ITSELF:
        rule = f"be positive for the {distribution} distribution"
        remedy = "Remove those subjects, or give them a small positive time."
        require("time", outcome.time, outcome.time > 0, rule, remedy)
    options = {"dist": distribution, "scale": float(scale or 0)}
    return fit_each_cause("survreg", frame, outcome, covariates, **options)


def _training_data(
    data: Any, time: Hashable, status: Hashable, weights: Hashable | None
) -> tuple[pd.DataFrame, Outcome]:
    frame = as_frame("data", data)
    outcome = Outcome.from_frame(frame, time=time, status=status, weights=weights)
    return frame, outcome


def fit_each_cause(
    function: str,
    frame: pd.DataFrame,
    outcome: Outcome,
    covariates: Sequence[str] | str,
    **options: Any,
) -> CauseSpecific:
    terms, columns = _terms(frame, covariates)
    require_complete("data", frame, columns)
    time, event = _unused("time", columns), _unused("event", columns)
    table = frame[columns].reset_index(drop=True).assign(**{time: outcome.time})
    status, weights = outcome.status, outcome.weights
    if weights is not None:
        # survival refuses a weight of 0, which here leaves the subject out.
        kept = weights > 0
        table, status, options["weights"] = table[kept], status[kept], weights[kept]
    if not status.any():
        raise InputError(
            f"status must include an event, got {len(status)} censored subjects. Check the coding."
        )
    formula = f"Surv({time}, {event}) ~ {terms}"
    return CauseSpecific(
        {
            cause: _survival.fit(
                function, formula, table.assign(**{event: status == cause}), **options
            )
            for cause in outcome.causes
            if cause in status
        }
    )


def _terms(frame: pd.DataFrame, covariates: Sequence[str] | str) -> tuple[str, list[str]]:
    """The right-hand side of the formula, and the columns that it reads."""
    if isinstance(covariates, str) and covariates not in frame.columns:
        if "~" in covariates or "." in re.split(r"[\s+*:()-]+", covariates):
            rule = "be the right-hand side of a formula, with its terms written out"
            raise offence("covariates", rule, covariates, (), "Pass one such as 'age + log(bili)'.")
        return covariates, columns_in([covariates], frame)
    columns = list(dict.fromkeys([covariates] if isinstance(covariates, str) else covariates))
    require_columns("data", frame, columns)
    for position, name in enumerate(columns):
        if not isinstance(name, str) or "`" in name:
            rule = "be column names that are text, with no backtick"
            raise offence("covariates", rule, name, (position,), "Rename the column.")
    return " + ".join(f"`{name}`" for name in columns) or "1", columns


def _unused(name: str, taken: list[str]) -> str:
    while name in taken:
        name += "_"
    return name
