"""The models of an internal validation: fit each to some rows, and predict for others."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from timemetric._checks.arrays import common_index, index_of, offence
from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric._predictions import IncidenceCurves, Prediction, Reduced, SurvivalCurves
from timemetric._report.records import NULL_MODEL
from timemetric.models import _estimators, _frames
from timemetric.models._adapter import NoCurvesError
from timemetric.models._predict import Predictor
from timemetric.models._reduced import Reading, as_incidence

# A prediction that read any of these would be told the outcome: a weight often marks the cases.
_TELLING = ("time", "status", "weights")


class Job(NamedTuple):
    """All that a worker needs for one fit."""

    # Which fit it is, for an error.
    where: str
    training: Any
    time: NDArray[np.float64]
    status: NDArray[np.int64]
    weights: NDArray[np.float64] | None
    new: Any
    cause: int
    has_competing_risks: bool
    reading: Reading


@dataclass(frozen=True, slots=True)
class Candidate:
    name: str
    # A function from training rows to a fitted model, or an estimator.
    model: Any
    predict: Callable[[Any, Any], Prediction] | None
    # The columns that it is given, to fit and to predict.
    training_columns: list[Hashable]
    columns: list[Hashable]

    def job(
        self,
        where: str,
        data: Any,
        outcome: Outcome,
        training: NDArray[np.intp],
        new: NDArray[np.intp],
        cause: int,
        reading: Reading,
    ) -> tuple["Candidate", Job]:
        """The arguments of `run`. Each job has its own copy of its rows, and of no others."""
        weights = outcome.weights
        return self, Job(
            where,
            _frames.part(data, training, self.training_columns),
            outcome.time[training],
            outcome.status[training],
            None if weights is None else weights[training],
            _frames.part(data, new, self.columns),
            cause,
            len(outcome.causes) > 1,
            reading,
        )

    def run(self, job: Job) -> Prediction:
        """Fit and predict. Curves come back reduced."""
        step = "be fitted"
        try:
            if _estimators.is_estimator(self.model):
                fitted = _estimators.fit_estimator(
                    self.model, job.training, job.time, job.status, job.weights
                )
            else:
                fitted = self.model(job.training)
            step = "predict"
            return _for_this_outcome(self._predicted(fitted, job), job)
        except MemoryError:
            raise
        except Exception as error:
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            reason = f"{kind}{str(error).rstrip('.')}."
            hidden = [name for name in self.training_columns if name not in self.columns]
            if step == "predict" and any(repr(name) in reason for name in hidden):
                reason += f" The rows to predict for come without the outcome's {listing(hidden)}."
            raise InputError(
                f"model {self.name!r} could not {step} {job.where}: {reason}"
            ) from error

    def _predicted(self, fitted: Any, job: Job) -> Prediction:
        if self.predict is None and (fitted is None or isinstance(fitted, Prediction)):
            raise InputError(
                "its function must return a fitted model, or a function from new rows to their "
                f"prediction, got {type(fitted).__name__}. Return the model that it fits."
            )
        if self.predict is None and not callable(fitted):
            predictor = Predictor(fitted, job.new, job.cause)
            try:
                return predictor.reduced(job.reading)
            except NoCurvesError:
                return predictor.risk_score()
        size, index = _frames.row_count(job.new), index_of(job.new)
        prediction = fitted(job.new) if self.predict is None else self.predict(fitted, job.new)
        if not isinstance(prediction, Prediction):
            raise InputError(
                "its prediction must have a type such as SurvivalCurves, Risk or RiskScore, got "
                f"{type(prediction).__name__}. Wrap the numbers in the type that says what "
                "they are."
            )
        if len(prediction) != size:
            raise InputError(
                f"its prediction must have a row for each of the {size} subjects, got "
                f"{len(prediction)}. Check that no step drops a row."
            )
        common_index({"the rows": index, "their prediction": prediction._index})
        if isinstance(prediction, (IncidenceCurves, SurvivalCurves)):
            return job.reading.of(prediction)
        return prediction


def _for_this_outcome(prediction: Prediction, job: Job) -> Prediction:
    """With competing risks, 1 − survival is an incidence only if training had no other cause."""
    if not (
        job.has_competing_risks and isinstance(prediction, Reduced) and prediction.form["survival"]
    ):
        return prediction
    counted = job.status if job.weights is None else job.status[job.weights > 0]
    if not np.isin(counted, (0, job.cause)).all():
        raise InputError(
            "it must predict the cause's cumulative incidence when there are competing risks, got "
            "the survival curves of one kind of event. Fit a model of every cause, as fit_cox "
            "does; to count every event alike, make the status 0 or 1."
        )
    return as_incidence(prediction)


def candidates(
    models: object,
    data: Any,
    roles: Mapping[str, Hashable],
    covariates: object,
    predict: object,
    seed: int,
) -> list[Candidate]:
    """`roles` names the columns of the outcome and the folds: by default, no covariates."""
    given = models if isinstance(models, Mapping) else {"model": models}
    named = {str(name): model for name, model in given.items()}
    if not named or len(named) < len(given) or NULL_MODEL in named:
        raise InputError(
            f"models must have at least one model, under distinct names other than "
            f"{NULL_MODEL!r}, got {list(given)}. Add or rename a model."
        )
    for name, model in named.items():
        _require_recipe(name, model, roles)
    estimators = [name for name, model in named.items() if _estimators.is_estimator(model)]
    chosen = _for_each("covariates", covariates, estimators, "estimators")
    predictors = _for_each("predict", predict, list(named), "models")
    everything = _frames.column_names(data)
    telling = [roles[role] for role in _TELLING if role in roles]
    found = []
    for name, model in named.items():
        own = predictors.get(name)
        if own is not None and not callable(own):
            raise TypeError(
                f"predict must hold functions, got {type(own).__name__} for {name!r}. Each takes "
                "the fitted model and new rows, and returns a prediction such as SurvivalCurves."
            )
        if name in estimators:
            columns = _covariates(chosen.get(name), everything, roles.values(), telling)
            found.append(Candidate(name, _estimators.seeded(model, seed), own, columns, columns))
        else:
            shown = [column for column in everything if column not in telling]
            found.append(Candidate(name, model, own, everything, shown))
    return found


def _require_recipe(name: str, model: object, roles: Mapping[str, Hashable]) -> None:
    if _estimators.is_estimator(model):
        if "entry" in roles:
            raise InputError(
                f"model {name!r} must be a function when there is delayed entry, got an estimator, "
                "which would ignore it. Pass one such as lambda rows: fit_cox(rows, covariates, "
                f"entry={roles['entry']!r})."
            )
        _estimators.require_fittable(model, is_weighted="weights" in roles, name=f"model {name!r}")
    elif isinstance(model, type) or not callable(model):
        got = f"the class {model.__name__}" if isinstance(model, type) else type(model).__name__
        raise TypeError(
            "models must map each name to a function from training rows to a fitted model, or to "
            f"a scikit-learn estimator, got {got} for {name!r}. Every model is fitted anew: pass "
            "one such as lambda rows: fit_cox(rows, covariates)."
        )


def _for_each(argument: str, value: Any, names: list[str], kind: str) -> dict[str, Any]:
    """An option that is given for all of the models `names`, or in a dict for some."""
    if value is None:
        return {}
    if not names:
        raise InputError(
            f"{argument} must go with an estimator, got only functions. A function is given every "
            "column, and picks its own."
        )
    if not isinstance(value, Mapping):
        return dict.fromkeys(names, value)
    for name in value:
        if str(name) not in names:
            raise offence(argument, f"be for the {kind} {names}", name, (), "Check the name.")
    return {str(name): each for name, each in value.items()}


def _covariates(
    chosen: Any, everything: list[Hashable], taken: Iterable[Hashable], telling: list[Hashable]
) -> list[Hashable]:
    if chosen is None:
        others = set(taken)
        chosen = [column for column in everything if column not in others]
    is_one = isinstance(chosen, str) or not isinstance(chosen, Iterable)
    columns = list(dict.fromkeys([chosen] if is_one else chosen))
    for column in columns:
        if column not in everything:
            remedy = f"The columns are {listing(everything, 20)}."
            raise offence("covariates", "name columns of data", column, (), remedy)
        if column in telling:
            remedy = "A model that is told the outcome predicts nothing: leave that column out."
            rule = "not include the time, the status or the weights"
            raise offence("covariates", rule, column, (), remedy)
    if not columns:
        raise InputError("covariates must name at least one column, got none. Add one to data.")
    return columns
