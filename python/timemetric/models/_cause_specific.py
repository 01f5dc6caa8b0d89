"""One model for each cause, combined into cumulative incidences."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import Floats, whole_number
from timemetric._checks.immutable import Immutable, assign
from timemetric._errors import InputError
from timemetric.models import _failure_times, _grids, _libraries, _proportional_hazards
from timemetric.models._adapter import Adapter, Curves, Distribution
from timemetric.models._failure_times import FailureTimes


class CauseSpecific(Immutable, Mapping[int, Any]):
    """A read-only mapping from each cause to the fitted model of its hazard.

    Each model treats the other causes as censoring. They are all Cox models or all AFT models,
    from survival, lifelines or scikit-survival, and may differ in their covariates, strata and
    distributions. `predict` turns them into incidences that sum to 1 with the event-free survival:

    - Cox: Fₖ(t) = Σ S(u−) ΔHₖ(u) over u ≤ t, with the product limit S = Π (1 − Σⱼ ΔHⱼ). Where a
      subject's jumps add up to more than 1, they share out the survival that is left.
    - AFT: Fₖ(t) = ∫ fₖ Πⱼ Sⱼ, over the other causes j.

    With a single cause, the curves are that model's own.
    """

    __slots__ = ("_models",)
    _models: dict[int, Any]

    def __init__(self, models: Mapping[int, Any]) -> None:
        if not isinstance(models, Mapping):
            raise TypeError(
                f"models must map each cause to its model, got {type(models).__name__}. "
                "Pass a dict, such as {1: relapse_model, 2: death_model}."
            )
        if not models:
            raise InputError("models must not be empty, got no cause. Give each cause its model.")
        causes = {whole_number("cause", cause, 1): model for cause, model in models.items()}
        assign(self, "_models", dict(sorted(causes.items())))

    def __getitem__(self, cause: int) -> Any:
        return self._models[cause]

    def __iter__(self) -> Iterator[int]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    def __repr__(self) -> str:
        models = (f"{type(model).__name__} for cause {cause}" for cause, model in self.items())
        return f"<CauseSpecific: {', '.join(models)}>"


class CauseSpecificAdapter(Adapter):
    def __init__(self, model: CauseSpecific, data: Any) -> None:
        super().__init__(model, data)
        self._parts: dict[int, Distribution] = {}
        for cause, part in model.items():
            distribution = _libraries.adapt(part, data).distribution()
            first = next(iter(self._parts.values()), distribution)
            if distribution is None or type(distribution) is not type(first):
                raise InputError(
                    "CauseSpecific must hold only Cox models or only AFT models, got "
                    f"{type(part).__name__} for cause {cause}. Fit the same kind for every cause, "
                    "or pass your own incidences as IncidenceCurves(values, times)."
                )
            self._parts[cause] = distribution

    @property
    def causes(self) -> tuple[int, ...]:
        return tuple(self._parts)

    def distribution(self) -> Distribution | None:
        first, *others = self._parts.values()
        return None if others else first

    def distributions(self, cause: int | None) -> list[Distribution]:
        if cause is None:
            return super().distributions(cause)
        return [self._parts[each] for each in sorted(self._parts, key=lambda each: each != cause)]

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        if len(self._parts) == 1:
            return super().curves(cause, times)
        if times is None:
            times = _grids.union(part.grid for part in self._parts.values())
        if cause is not None:
            return Curves(_incidence(self.distributions(cause), times), times, survival=False)
        values = 1 - sum(_incidence(self.distributions(each), times) for each in self._parts)
        return Curves(np.maximum(values, 0), times, survival=True)

    def risk_score(self, cause: int | None) -> ArrayLike:
        return super().risk_score(cause) if cause is None else self._parts[cause].risk_score


def _incidence(parts: Sequence[Any], times: Floats) -> Floats:
    kind = _failure_times if isinstance(parts[0], FailureTimes) else _proportional_hazards
    values: Floats = kind.incidence(parts, times)
    return values
