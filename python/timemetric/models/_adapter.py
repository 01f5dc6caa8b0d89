"""What timemetric asks of a fitted model, whichever library made it."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import Floats, as_float64, require
from timemetric._errors import InputError
from timemetric.models._failure_times import FailureTimes
from timemetric.models._proportional_hazards import ProportionalHazards

Distribution: TypeAlias = ProportionalHazards | FailureTimes


class Curves(NamedTuple):
    """A row for each subject: survival, or else a cumulative incidence."""

    values: Floats
    times: Floats
    survival: bool


class NoCurvesError(TypeError):
    """The model only ranks its subjects."""


class UnknownCauseError(InputError):
    """The model was not fitted for the cause."""


class Adapter:
    """A model, and the subjects to predict for. A cause of None stands for any event."""

    def __init__(self, model: Any, data: Any) -> None:
        self.model, self.data = model, data

    @property
    def causes(self) -> tuple[int, ...]:
        """The causes that the model predicts; none if it knows only one kind of event."""
        return ()

    def distribution(self) -> Distribution | None:
        """The subjects' hazards, if this is a Cox or an AFT model."""
        return None

    def distributions(self, cause: int | None) -> list[Distribution]:
        """The Cox or AFT models behind the cause's incidence, its own first; none for others."""
        distribution = self.distribution()
        return [] if distribution is None else [distribution]

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        """The cause's curves, at `times` or on the model's own grid."""
        distribution = self.distribution()
        if distribution is None:
            raise NoCurvesError(
                f"model must predict curves, got {self.name}, which only ranks its subjects. "
                "Use predict_risk_score, which serves concordance and the AUC."
            )
        grid = distribution.grid if times is None else times
        return Curves(distribution.survival(grid), grid, survival=True)

    def risk_score(self, cause: int | None) -> ArrayLike:
        """The model's own ranking; higher is riskier."""
        distribution = self.distribution()
        if distribution is None:
            raise TypeError(
                f"model must have a risk score of its own, got {self.name}, which has none for "
                "this cause. Use predict: curves serve every metric."
            )
        return distribution.risk_score

    @property
    def name(self) -> str:
        return type(self.model).__name__

    def fitted(self, attribute: str) -> Any:
        """An attribute that fitting sets."""
        value = getattr(self.model, attribute, None)
        if value is None:
            raise InputError(
                f"model must be fitted, got a {self.name} that is not. Call its fit method first."
            )
        return value


def linear_predictor(values: ArrayLike) -> Floats:
    """A library's linear predictor as a vector, if every subject has one."""
    array = as_float64(np.asarray(values)).ravel()
    remedy = "Fill in or remove the subjects whose covariates are missing or out of range."
    require("data", array, np.isfinite(array), "give a finite linear predictor", remedy)
    return array
