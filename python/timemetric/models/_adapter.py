"""What timemetric asks of a fitted model, whichever library made it."""

import contextlib
import math
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import Floats, as_float64, offence, require, whole_number
from timemetric._errors import InputError
from timemetric.models._failure_times import FailureTimes
from timemetric.models._frames import IMPUTE
from timemetric.models._grids import read_steps
from timemetric.models._proportional_hazards import ProportionalHazards

Distribution: TypeAlias = ProportionalHazards | FailureTimes


class Curves(NamedTuple):
    """A row for each subject: survival, or else a cumulative incidence.

    After the time `end`, the model only carries its last values forward. That is worth a warning
    past `reach` times `end`.
    """

    values: Floats
    times: Floats
    survival: bool
    end: float = math.inf
    reach: float = 1.1

    @classmethod
    def of_steps(
        cls, values: ArrayLike, grid: ArrayLike, times: Floats | None, *, survival: bool
    ) -> "Curves":
        """Rows of steps at `grid`, read at `times` or where they step."""
        read = read_steps(values, grid, times, float(survival))
        return cls(*read, survival, float(np.asarray(grid)[-1]))


class NoCurvesError(TypeError):
    """The model only ranks its subjects."""


class UnknownCauseError(InputError):
    """The model was not fitted for the cause."""


class Adapter:
    """A model, and the subjects to predict for. A cause of None stands for any event."""

    # What to do if the library's own curves are not probabilities.
    improper_curves = "Check that the fit converged, and that the covariates are in its range."

    # Whether curves that have an `end` can change between the times of their own grid.
    varies_between_steps = False

    def __init__(self, model: Any, data: Any) -> None:
        self.model, self.data = model, data

    @property
    def causes(self) -> tuple[int, ...]:
        """The causes that the model predicts; none if it knows only one kind of event."""
        return ()

    def distribution(self) -> Distribution | None:
        """The subjects' hazards, if this is a Cox or an AFT model."""
        return None

    @cached_property
    def known_distribution(self) -> Distribution | None:
        """`distribution`, for which the library is asked only once."""
        return self.distribution()

    def distributions(self, cause: int | None) -> list[Distribution]:
        """The Cox or AFT models behind the cause's incidence, its own first; none for others."""
        distribution = self.known_distribution
        return [] if distribution is None else [distribution]

    def log_hazard(self) -> Floats | None:
        """The subjects' log relative hazards, if this is a Cox model that may lack a baseline."""
        return None

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        """The cause's curves, at `times` or on the model's own grid."""
        distribution = self.known_distribution
        if distribution is None:
            remedy = "Use predict_risk_score, which serves concordance and the AUC."
            if self.log_hazard() is not None:
                remedy = f"Give it a baseline with with_baseline(model, data, outcome). {remedy}"
            raise NoCurvesError(
                f"model must predict curves, got {self.name}, which only ranks its subjects. "
                f"{remedy}"
            )
        grid = distribution.grid if times is None else times
        return Curves(distribution.survival(grid), grid, True, distribution.end)

    def risk_score(self, cause: int | None) -> ArrayLike:
        """The model's own ranking; higher is riskier."""
        distribution = self.known_distribution
        score = self.log_hazard() if distribution is None else distribution.risk_score
        if score is None:
            raise TypeError(
                f"model must have a risk score of its own, got {self.name}, which has none for "
                "this cause. Use predict: curves serve every metric."
            )
        return score

    @property
    def name(self) -> str:
        return type(self.model).__name__

    def fitted(self, *attributes: str) -> Any:
        """The first of some attributes that fitting sets."""
        for attribute in attributes:
            if (value := getattr(self.model, attribute, None)) is not None:
                return value
        raise InputError(
            f"model must be fitted, got a {self.name} that is not. Call its fit method first."
        )

    def require_cause(self, cause: int | None) -> None:
        """For a model of one cause among several, which cannot give the survival free of all."""
        if cause is None:
            remedy = f"A {self.name} says nothing of the other causes."
            raise offence("cause", f"be {self.causes[0]} for this model", "any", (), remedy)


class OwnModel:
    """A model that timemetric put together, which brings its own adapter."""

    __slots__ = ()

    def _adapter(self, data: Any) -> Adapter:
        raise NotImplementedError


def class_names(model: Any) -> set[str]:
    """A library's classes are known by name, so that it need not be imported."""
    return {kind.__name__ for kind in type(model).__mro__}


def chosen_cause(causes: tuple[int, ...], cause: object) -> int | None:
    """The one to ask for among a model's `causes`; None for any event."""
    if isinstance(cause, str) and cause == "any":
        return None
    if cause is None:
        if len(causes) > 1:
            raise InputError(
                f"cause must be given for a model of several causes, got none for {list(causes)}. "
                f"Pass the one of interest, such as cause={causes[0]}."
            )
        return causes[0] if causes else None
    chosen = whole_number("cause", cause, 1)
    if causes and chosen not in causes:
        raise UnknownCauseError(
            f"cause must be one of the model's causes {list(causes)}, got {chosen}. Check the "
            "coding, and that the training data had this cause."
        )
    return chosen if causes else None


def linear_predictor(values: ArrayLike) -> Floats:
    """A library's linear predictor as a vector, if every subject has one."""
    array = as_float64(np.asarray(values)).ravel()
    remedy = f"A covariate is missing or out of range. {IMPUTE}"
    require("data", array, np.isfinite(array), "give a finite linear predictor", remedy)
    return array


@contextlib.contextmanager
def refusals(
    library: str,
    rule: str = "data must suit the model",
    remedy: str = "Give it the columns, the types and the levels that the model was fitted with.",
) -> Iterator[None]:
    """Turn a library's complaint about its input into ours."""
    try:
        yield
    except Exception as error:
        # The formula parsers' errors have bases of their own.
        of_a_parser = type(error).__module__.partition(".")[0] in ("formulaic", "patsy")
        if isinstance(error, InputError) or not (
            isinstance(error, (KeyError, ValueError)) or of_a_parser
        ):
            raise
        # What follows is a stack trace, or scikit-learn's advice to drop the incomplete rows.
        text = str(error.args[0] if error.args else error)
        reason = " ".join(re.split(r"\nStack trace|(?<=contains NaN)\.\n", text)[0].split())
        raise InputError(
            f"{rule}, got this from {library}: {reason.rstrip('.')}. {remedy}"
        ) from error
