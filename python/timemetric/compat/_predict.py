"""Predictions from a Cox or an AFT model of one kind of event."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats, require
from timemetric.compat import _censoring, _inputs, _measures
from timemetric.compat._memory import room_for
from timemetric.compat._one_event import areas
from timemetric.compat._rounding import as_text
from timemetric.models import _survival
from timemetric.models._adapter import Distribution
from timemetric.models._failure_times import FailureTimes
from timemetric.models._frames import as_frame, require_columns, require_complete


class Subjects(NamedTuple):
    """A model's view of some subjects, in the order of their data."""

    frame: pd.DataFrame
    time: Floats
    event: NDArray[np.bool_]
    distribution: Distribution
    linear_predictor: Floats

    @classmethod
    def of(cls, model: Any, frame: pd.DataFrame | None) -> "Subjects":
        """Without a frame, those that the model was fitted to."""
        adapter = _survival.adapt(model, frame)
        assert adapter is not None
        frame = _survival.training_frame(model) if frame is None else frame
        outcome = _inputs.one_event(frame["time"], frame["status"], "time")
        distribution = adapter.distribution()
        assert distribution is not None
        return cls(
            frame, outcome.time, outcome.status > 0, distribution, adapter.linear_predictor()
        )

    def mean(self, limit: float) -> Floats:
        """Exact for an AFT model. For a Cox model, the area over the subjects' own times."""
        if isinstance(self.distribution, FailureTimes):
            means = self.distribution.mean(limit)
            require(
                "tau",
                np.full(len(means), limit),
                np.isfinite(means),
                "give finite mean times",
                "Pass a finite one.",
            )
            return means
        grid = np.unique(self.time)
        blocks = self.distribution.in_blocks(len(grid))
        return np.concatenate(
            [areas("model", block.survival(grid), grid, limit) for block in blocks]
        )

    def r2_family(self, model: Any, limit: float) -> tuple[float, float, float]:
        """With event weights from the censoring of the model's training data."""
        time, event = _survival.training_outcome(model)
        uncensored = _censoring.curve(_censoring.merged(time), event > 0).before(self.time)
        with np.errstate(divide="ignore"):
            weights = np.where(self.event, 1 / uncensored, 0)
        return _measures.r2_family(np.minimum(self.time, limit), self.mean(limit), weights)


def pa_predict_coxph(
    model: Any,
    covs: Sequence[str] | str,
    tau: float | None = _inputs.NO_LIMIT,
    new_data: Any = None,
    predict: bool = True,
) -> dict[str, Any]:
    """The predictions of a `survival.r.coxph` fit, with the rows **sorted by time**.

    Args:
        model: The fit.
        covs: The names of its covariates.
        tau: The time that the means are restricted to.
        new_data: The covariates, `time` and `status`. The default is the training data.
        predict: If false, return only `R.squared`, `L.squared` and `Psuedo.R`, as text, or as
            NaN where they are undefined.

    Returns `pred`, `times`, `status`, `surv_prob` (n × n), `linear.pred`, `model`, `new_data`
    and `covs`.
    """
    require_model("model", model, _survival.is_cox(model), "survival.r.coxph")
    return _predict(model, covs, tau, new_data, predict)


def pa_predict_survreg(
    model: Any,
    covs: Sequence[str] | str,
    tau: float | None = _inputs.NO_LIMIT,
    new_data: Any = None,
    predict: bool = True,
) -> dict[str, Any]:
    """As `pa_predict_coxph`, for a `survival.r.survreg` fit. `pred` is the exact E[min(T, τ)]."""
    require_model("model", model, _survival.is_aft(model), "survival.r.survreg")
    return _predict(model, covs, tau, new_data, predict)


def require_model(name: str, model: object, suits: bool, maker: str) -> None:
    if not suits:
        raise TypeError(f"{name} must come from {maker}, got {type(model).__name__}. Fit it so.")


def study_frame(name: str, data: Any, covariates: Sequence[str] | str | None) -> pd.DataFrame:
    """`data`, if it has complete covariates, and the columns `time` and `status`."""
    frame = as_frame(name, data)
    require_columns(name, frame, ["time", "status"])
    require_complete(name, frame, _inputs.listed("covs", covariates))
    return frame


def _predict(
    model: Any, covs: Sequence[str] | str, tau: float | None, new_data: Any, predict: bool
) -> dict[str, Any]:
    limit = _inputs.time_point("tau", tau, math.inf, finite=False)
    subjects = Subjects.of(
        model, None if new_data is None else study_frame("new_data", new_data, covs)
    )
    if not predict:
        product, r2, l2 = map(as_text, subjects.r2_family(model, limit))
        return {"R.squared": r2, "L.squared": l2, "Psuedo.R": product}
    order = np.argsort(subjects.time, kind="stable")
    times = subjects.time[order]
    with room_for("surv_prob", len(times), len(times)):
        survival = subjects.distribution.of_rows(order).survival(times)
    return {
        "pred": subjects.mean(limit)[order],
        "times": times,
        "status": subjects.event[order].astype(np.int64),
        "surv_prob": survival,
        "linear.pred": subjects.linear_predictor[order],
        "model": model,
        "new_data": subjects.frame.iloc[order],
        "covs": covs,
    }
