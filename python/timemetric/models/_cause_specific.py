"""One model for each cause, combined into cumulative incidences."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import Floats, whole_number
from timemetric._errors import InputError
from timemetric.models import _failure_times, _grids, _libraries, _proportional_hazards
from timemetric.models._adapter import Adapter, Curves, Distribution, OwnModel
from timemetric.models._failure_times import FailureTimes


class CauseSpecific(OwnModel, Mapping[int, Any]):
    """A read-only mapping from each cause to the fitted model of its hazard.

    Each model treats the other causes as censoring. They are all Cox models or all AFT models,
    from any library that `predict` takes, and may differ in their covariates, strata and
    distributions. `predict` turns them into incidences that sum to 1 with the event-free survival:

    - Cox: Fₖ(t) = Σ S(u−) ΔHₖ(u) over u ≤ t, with the product limit S = Π (1 − Σⱼ ΔHⱼ). Where a
      subject's jumps add up to more than 1, they share out the survival that is left.
    - AFT: Fₖ(t) = ∫ fₖ Πⱼ Sⱼ, over the other causes j.

    With a single cause, the curves are that model's own.

    Args:
        models: A dict from each cause, 1, 2, ..., to its fitted model. A result of `fit_cox` or
            `fit_aft` stands for its model of that cause, or for its one model if its status
            was 0 or 1.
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
        parts = {cause: _part(causes[cause], cause) for cause in sorted(causes)}
        taken = [id(part) for cause, part in parts.items() if part is not causes[cause]]
        if len(set(taken)) < len(taken):
            raise InputError(
                "models must give each cause its own model, got one fit of a single cause for "
                "several. Fit it to a status that tells the causes apart."
            )
        self._models = parts

    def __getitem__(self, cause: int) -> Any:
        return self._models[cause]

    def __iter__(self) -> Iterator[int]:
        return iter(self._models)

    def __len__(self) -> int:
        return len(self._models)

    def __repr__(self) -> str:
        models = (f"{type(model).__name__} for cause {cause}" for cause, model in self.items())
        return f"<CauseSpecific: {', '.join(models)}>"

    def _adapter(self, data: Any) -> Adapter:
        return _CauseSpecificAdapter(self, data)


def _part(model: Any, cause: int) -> Any:
    if not isinstance(model, CauseSpecific):
        return model
    if cause not in model and list(model) != [1]:
        raise InputError(
            f"models[{cause}] must have a model of cause {cause}, got the causes {list(model)}. "
            "Check the coding, or pick one of its models by indexing it."
        )
    return model.get(cause, model.get(1))


class _CauseSpecificAdapter(Adapter):
    def __init__(self, model: CauseSpecific, data: Any) -> None:
        super().__init__(model, data)
        self._adapters = {cause: _libraries.adapt(part, data) for cause, part in model.items()}
        for cause, adapter in self._adapters.items():
            if adapter.causes:
                raise self._not_of_one_kind(cause)
        first, *others = self._adapters.values()
        self._only = None if others else first

    @cached_property
    def _parts(self) -> dict[int, Distribution]:
        parts: dict[int, Distribution] = {}
        for cause, adapter in self._adapters.items():
            distribution = adapter.distribution()
            first = next(iter(parts.values()), distribution)
            if distribution is None or type(distribution) is not type(first):
                raise self._not_of_one_kind(cause)
            parts[cause] = distribution
        return parts

    @property
    def causes(self) -> tuple[int, ...]:
        return tuple(self._adapters)

    def distribution(self) -> Distribution | None:
        return None if self._only is None else self._only.known_distribution

    def distributions(self, cause: int | None) -> list[Distribution]:
        if cause is None or self._only is not None:
            return super().distributions(cause)
        return [self._parts[each] for each in sorted(self._parts, key=lambda each: each != cause)]

    def curves(self, cause: int | None, times: Floats | None) -> Curves:
        if self._only is not None:
            return self._only.curves(None, times)
        end = max(part.end for part in self._parts.values())
        if times is None:
            times = _grids.union(part.grid for part in self._parts.values())
        if cause is not None:
            return Curves(_incidence(self.distributions(cause), times), times, False, end)
        values = 1 - sum(_incidence(self.distributions(each), times) for each in self._parts)
        return Curves(np.maximum(values, 0), times, True, end)

    def risk_score(self, cause: int | None) -> ArrayLike:
        adapter = self._only if cause is None else self._adapters[cause]
        return super().risk_score(cause) if adapter is None else adapter.risk_score(None)

    def _not_of_one_kind(self, cause: int) -> InputError:
        adapter = self._adapters[cause]
        remedy = "Fit the same kind for every cause"
        if adapter.log_hazard() is not None and adapter.distribution() is None:
            remedy = "Give it a baseline with with_baseline"
        return InputError(
            f"CauseSpecific must hold only Cox models or only AFT models, got {adapter.name} for "
            f"cause {cause}. {remedy}, or pass your own incidences as "
            "IncidenceCurves(values, times)."
        )


def _incidence(parts: Sequence[Any], times: Floats) -> Floats:
    kind = _failure_times if isinstance(parts[0], FailureTimes) else _proportional_hazards
    values: Floats = kind.incidence(parts, times)
    return values
