"""Cox and AFT models of the package `survival`. No other module imports it."""

import dataclasses
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats, offence
from timemetric._errors import InputError, warn
from timemetric.models import _grids
from timemetric.models._adapter import Adapter, linear_predictor, refusals
from timemetric.models._columns import codes_among, conformed, is_category
from timemetric.models._failure_times import FailureTimes, Family
from timemetric.models._formulas import bounded
from timemetric.models._frames import as_frame, require_complete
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
    _refuse_ordered_text(formula, frame)
    remedy = "Check that every term can be computed for every subject."
    with refusals("survival", f"data and covariates must suit {function}", remedy):
        return getattr(_library(), function)(formula, frame, na_action="na.fail", **options)


def _refuse_ordered_text(formula: str, frame: pd.DataFrame) -> None:
    names = [name for name in bounded(formula.partition("~")[2]) if name in frame.columns]
    conformed(frame, {name: None for name in names if not is_category(frame[name])})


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
            _refuse_ordered_text(model.formula, self.data)
            self.data = conformed(self.data, dict.fromkeys(self._numeric_columns()))
        if data is not None:
            self._require_all_in_formula()

    def linear_predictor(self, **options: Any) -> Floats:
        """R's `predict(type = "lp")`."""
        return linear_predictor(self._predict(type="lp", **options))

    def _predict(self, **options: Any) -> Floats:
        with refusals("survival"):
            values = np.array(_library().predict(self.model, self.data, **options), np.float64)
        if self.data is None and len(values) > self.model.n:
            # A fit with na.exclude pads its predictions with the rows that it left out.
            return values[~np.isnan(values)]
        return values

    def _terms(self) -> list[Any]:
        covariates = self.model.design.covariates
        return [part for term in covariates for part in getattr(term, "factors", [term])]

    def _numeric_columns(self) -> list[str]:
        """Those that are a term by themselves. The library would take text for numbers there."""
        names = [term.column for term in self.model.design.offsets if not term.arithmetic]
        for part in self._terms():
            term = part.term
            if term.transform == "as.numeric":
                self._note_codes(term.column)
            elif type(part).__name__ == "_NumericDesignTerm":
                names.append(term.column)
            elif getattr(part, "kind", None) in ("pspline", "ridge"):
                names += part.columns
        return [name for name in names if name in self.data.columns]

    def _note_codes(self, name: str) -> None:
        if name in self.data.columns and is_category(self.data[name]):
            warn(
                f"as.numeric({name}) reads the codes of a category, which hold only if data lists "
                "the categories that the training data did, in the same order. Give the model a "
                "column of numbers."
            )

    def _require_all_in_formula(self) -> None:
        """New data cannot supply what was given beside the formula."""
        model, design = self.model, self.model.design
        for argument, is_used, is_term in (
            ("offset", np.any(model.fit.offset), design and design.offsets),
            ("strata", model.strata_levels, design and design.strata),
        ):
            if is_used and not is_term:
                raise InputError(
                    f"model must have its {argument} in the formula to predict for new data, got "
                    f"one fitted with {argument}=. Fit it again with the term {argument}(column)."
                )

    def _stratum(self, terms: Any) -> tuple[NDArray[np.intp], tuple[str, ...]]:
        """Each subject's stratum, and the model's strata as the library labels them in `data`.

        Its labels are padded to the widest in the data at hand, and depend on the columns' types.
        """
        known = self.model.strata_levels
        if self.data is None:
            return np.array(self.model.fit.strata, np.intp), known
        columns = list(self.model.design.strata)
        groups = self.data.groupby(columns, sort=False, observed=True).ngroup().to_numpy()
        distinct = self.data[columns].iloc[np.unique(groups, return_index=True)[1]]
        # A fit without covariates is the library's public way to evaluate the terms.
        one = "_" * (1 + max(map(len, columns)))
        formula = f"Surv(`{one}`, `{one}`) ~ {' + '.join(term.call for term in terms)}"
        labels = fit("coxph", formula, distinct.assign(**{one: 1})).strata
        keys, own = ([_plain(label, terms) for label in each] for each in (known, labels))
        if len(set(keys)) < len(keys) or len(set(own)) < len(set(labels)):
            keys, own = known, labels
        stratum = codes_among("data", np.array(own, object)[groups], keys)
        relabelled = dict(zip(own, labels, strict=True))
        return stratum, tuple(relabelled.get(key, key) for key in keys)


def _plain(label: str, terms: Any) -> str:
    """A stratum's label, without padding or the names of its columns."""
    separators = "|".join({", ", *(re.escape(term.sep) for term in terms)})
    names = "|".join(re.escape(name) for term in terms for name, _ in term.arguments)
    label = re.sub(rf" +(?={separators}|$)", "", label)
    return re.sub(rf"(^|{separators})(?:{names})=", r"\1", label)


class _Coxph(SurvivalAdapter):
    def __init__(self, model: Any, data: Any) -> None:
        super().__init__(model, data)
        if type(model) is not _library().CoxphModel or model.tt:
            raise InputError(
                f"model must be a Cox model of one kind of event with no tt() term, got a "
                f"{self.name} of {model.formula!r}. For competing risks, fit one model for each "
                "cause and combine them with CauseSpecific."
            )
        if data is not None and np.isnan(model.coefficients).any():
            self._require_seen_levels()

    def _require_seen_levels(self) -> None:
        """A category that nobody had in training would get the effect of another."""
        training = _library().model_frame(self.model)
        for part in self._terms():
            term, name = part.term, part.term.column
            is_computed = term.strata or term.arithmetic or term.transform
            if type(part).__name__ == "_CategoricalDesignTerm" and not is_computed:
                require_complete("data", self.data, [name])
                codes_among(
                    f"data[{name!r}]", self.data[name], dict.fromkeys(training[name]), "levels"
                )

    def distribution(self) -> ProportionalHazards:
        model, stratum = self.model, None
        log_risk = self.linear_predictor(reference="sample")
        levels = range(len(model.strata_levels))
        if levels:
            terms = [term.spec for term in model.terms.model_terms if hasattr(term, "spec")]
            stratum, _ = self._stratum(terms)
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
    def __init__(self, model: Any, data: Any) -> None:
        super().__init__(model, data)
        if model.strata_levels:
            self._strata, labels = self._stratum(model.strata_terms)
            self.model = dataclasses.replace(model, strata_levels=labels)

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
                    "constant or collinear in the training data: leave it out, or drop a "
                    "category that nobody has with remove_unused_categories."
                )
        location = self.linear_predictor()
        logarithmic = transform == "Log"
        if model.y is not None:
            observed = np.array(model.y.time, dtype=np.float64)
        else:
            observed = (np.exp if logarithmic else np.array)(model.linear_predictors)
        df = law.parms[0] if family == "t" else np.nan
        scale = np.array(model.scale)[
            self._strata if len(model.scale) > 1 else np.zeros(len(location), int)
        ]
        return FailureTimes(_grids.smooth(observed), family, logarithmic, location, scale, df)
