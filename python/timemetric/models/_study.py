"""What cross-validation and the optimism bootstrap share: the data, and what is asked of them."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timemetric import _core
from timemetric._checks.arrays import offence
from timemetric._checks.labels import Codes
from timemetric._metrics.request import horizons_for, run
from timemetric._outcome import Censoring, Outcome, columns
from timemetric._predictions import IncidenceCurves
from timemetric.models import _frames
from timemetric.models._reduced import Reading


@dataclass(frozen=True, slots=True)
class Study:
    data: Any
    # The column for each of the outcome's arguments that has one.
    roles: dict[str, Hashable]
    outcome: Outcome
    strata: Codes | None
    cause: int
    horizons: list[float]
    has_several_horizons: bool
    measures: tuple[_core.Measure, ...]

    def reading(self, outcome: Outcome) -> Reading:
        """Where the measures read curves, for this outcome or one made of its rows."""
        return Reading.by(_core.Request(outcome._core, self.cause, self.horizons, self.measures))


def study(
    data: Any,
    roles: Mapping[str, Hashable | None],
    labels: Mapping[Any, int] | None,
    censoring: Censoring | None,
    strata: ArrayLike | str | None,
    horizon: ArrayLike | None,
    cause: int | None,
    measures: tuple[_core.Measure, ...],
) -> Study:
    data = _frames.as_table("data", data)
    named = {r: name for r, name in roles.items() if name is not None or r in ("time", "status")}
    outcome = Outcome.from_frame(data, **named, labels=labels, censoring=censoring)
    if labels is not None:
        # A model that is fitted to the rows must mean the same by a cause as the outcome does.
        data = _frames.with_column(data, named["status"], outcome.status)
    horizons, several = horizons_for(outcome, horizon, measures)
    if math.inf in horizons:
        remedy = "Leave it out to use all of the follow-up."
        raise offence("horizon", "be finite for models that are refitted", math.inf, (), remedy)
    strata = column_or_labels(data, "strata", strata)
    codes = None if strata is None else outcome._labels("strata", strata, {})
    found = Study(data, named, outcome, codes, outcome._cause(cause), horizons, several, measures)
    # What the outcome itself refuses must not wait for the fits.
    trial = IncidenceCurves(np.full((len(outcome), 1), 0.5), [max(horizons)])
    run(outcome, found.cause, horizons, found.measures, [trial], options={"strata": codes})
    return found


def column_or_labels(data: Any, argument: str, value: Any) -> Any:
    return columns.column(data, argument, value) if isinstance(value, str) else value
