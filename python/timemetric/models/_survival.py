"""Cox and AFT models of the package `survival`. No other module imports it."""

from typing import Any

import numpy as np
import pandas as pd

from timemetric._checks.arrays import Floats, offence
from timemetric._errors import InputError
from timemetric.models import _grids
from timemetric.models._adapter import Adapter, linear_predictor
from timemetric.models._failure_times import FailureTimes, Family
from timemetric.models._frames import as_frame, codes_among, refusals, require_complete
from timemetric.models._proportional_hazards import ProportionalHazards, from_cumulative_hazards

DISTRIBUTIONS = (
    *("weibull", "exponential", "rayleigh", "lognormal", "loggaussian", "loglogistic"),
    *("extreme", "gaussian", "logistic", "t"),
)
_FAMILIES: dict[str, Family] = {
    "SurvregFamily.ExtremeValue": "extreme",
    "SurvregFamily.Logistic": "logistic",
    "SurvregFamily.Gaussian": "gaussian",
    "SurvregFamily.T": "t",
}


def _library() -> Any:
    import survival.r

    return survival.r


def fit(function: str, formula: str, frame: pd.DataFrame, **options: Any) -> Any:
    """Call `coxph` or `survreg`. It may drop no row."""
    remedy = "Check that every term can be computed for every subject."
    with refusals("survival", f"data and covariates must suit {function}", remedy):
        return getattr(_library(), function)(formula, frame, na_action="na.fail", **options)


def is_cox(model: object) -> bool:
    return isinstance(model, _library().CoxphModel)


def is_aft(model: object) -> bool:
    return isinstance(model, _library().SurvregModelResult)


def training_outcome(model: Any) -> tuple[Floats, Floats]:
    """The times and the event indicators that a model was fitted to."""
    if model.y is None or model.y.type != "right":
        got = "y=False" if model.y is None else f"a response of type {model.y.type!r}"
        raise InputError(
            f"model must keep its right-censored response, got one fitted with {got}. "
            "Fit it to Surv(time, status), with y=True."
        )
    return np.array(model.y.time, dtype=np.float64), np.array(model.y.event, dtype=np.float64)


def training_frame(model: Any) -> pd.DataFrame:
    """The rows that a model was fitted to; only their outcomes if it kept no model frame."""
    time, status = training_outcome(model)
    kept = _library().model_frame(model) if is_cox(model) or model.model is not None else {}
    return pd.DataFrame({**kept, "time": time, "status": status.astype(np.int64)})


def adapt(model: Any, data: Any) -> "SurvivalAdapter | None":
    if is_cox(model):
        return _Coxph(model, data)
    return _Survreg(model, data) if is_aft(model) else None


class SurvivalAdapter(Adapter):
    """With no data, it predicts for the rows that the model was fitted to."""

    def __init__(self, model: Any, data: Any) -> None:
        super().__init__(model, None if data is None else as_frame("data", data))
        if data is not None and model.design is not None:
            require_complete("data", self.data, model.design.strata)

    def linear_predictor(self, **options: Any) -> Floats:
        """R's `predict(type = "lp")`."""
        return linear_predictor(self._predict(type="lp", **options))

    def _predict(self, **options: Any) -> Floats:
        values = np.array(self._call("predict", **options), dtype=np.float64)
        if self.data is None and len(values) > self.model.n:
            # A fit with na.exclude pads its predictions with the rows that it left out.
            return values[~np.isnan(values)]
        return values

    def _call(self, function: str, **options: Any) -> Any:
        remedy = "Give it the columns and the factor levels that the model was fitted with."
        with refusals("survival", "data must suit the model", remedy):
            return getattr(_library(), function)(self.model, self.data, **options)


class _Coxph(SurvivalAdapter):
    def __init__(self, model: Any, data: Any) -> None:
        super().__init__(model, data)
        if type(model) is not _library().CoxphModel or model.tt:
            raise InputError(
                f"model must be a Cox model of one kind of event with no tt() term, got a "
                f"{self.name} of {model.formula!r}. For competing risks, fit one model for each "
                "cause and combine them with CauseSpecific."
            )

    def distribution(self) -> ProportionalHazards:
        model, stratum = self.model, None
        log_risk = self.linear_predictor(reference="sample")
        levels = range(len(model.strata_levels))
        if levels:
            labels = model.strata if self.data is None else self._call("model_matrix")["strata"]
            stratum = codes_among("data", labels, model.strata_levels)
        # One curve for each stratum, where the linear predictor is 0: survfit on the subjects
        # themselves would build their whole matrix from Python lists.
        count = max(len(levels), 1)
        with refusals("survival", "model must have curves", "Use a model that survfit takes."):
            curves = (model.penalized or model.fit).survfit(
                newdata=np.tile(model.means, (count, 1)),
                new_strata=list(levels) or None,
                new_offset=[0.0] * count,
                se_fit=False,
            )
        baselines = [(np.array(curve.time), np.ravel(curve.cumhaz)) for curve in curves]
        last_time = max(times[-1] for times, _ in baselines)
        return from_cumulative_hazards(baselines, last_time, stratum, log_risk)


class _Survreg(SurvivalAdapter):
    def distribution(self) -> FailureTimes:
        model, law = self.model, self.model.distribution
        family = _FAMILIES.get(repr(law.family))
        transform = repr(law.transform).removeprefix("SurvregTransform.")
        if family is None or transform not in ("Log", "Identity")[family == "t" :]:
            rule = "have one of survreg's own distributions"
            remedy = "Compute its curves, and pass them as SurvivalCurves(values, times)."
            raise offence("model", rule, law.name, (), remedy)
        for name, coefficient in zip(model.coefficient_names, model.coefficients, strict=False):
            if np.isnan(coefficient):
                raise InputError(
                    f"model must have every coefficient, got NaN for {name!r}. That term is "
                    "constant or collinear in the training data: leave it out."
                )
        location = self.linear_predictor()
        logarithmic = transform == "Log"
        if model.y is not None:
            observed = np.array(model.y.time, dtype=np.float64)
        else:
            observed = (np.exp if logarithmic else np.array)(model.linear_predictors)
        df = law.parms[0] if family == "t" else np.nan
        scale = self._scales(location)
        return FailureTimes(_grids.smooth(observed), family, logarithmic, location, scale, df)

    def _scales(self, location: Floats) -> Floats:
        scales = np.array(self.model.scale)
        if len(scales) == 1:
            return np.full(len(location), scales[0])
        # survreg tells a subject's stratum only through its quantiles.
        spread = linear_predictor(self._predict(type="uquantile", p=0.9)) - location
        law = self.model.distribution
        unit = _library().qsurvreg(0.9, 0, 1, law)[0]
        unit = np.log(unit) if repr(law.transform).endswith("Log") else unit
        nearest: Floats = scales[np.argmin(abs(spread[:, None] / unit - scales), axis=1)]
        return nearest
