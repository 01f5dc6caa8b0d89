"""The result of `evaluate`: plain records, with views of them as tables."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from timemetric._report import tables

if TYPE_CHECKING:
    import pandas as pd

NULL_MODEL = "null model"


class Estimate(NamedTuple):
    """A row of `Report.to_frame()`, and the bootstrap replicates that it lacks."""

    model: str
    metric: str
    horizon: float
    value: float
    se: float
    lower: float
    upper: float
    undefined_replicates: int


class Contrast(NamedTuple):
    """A row of `Report.contrasts()`: `model` minus `reference`."""

    model: str
    reference: str
    metric: str
    horizon: float
    difference: float
    se: float
    lower: float
    upper: float
    p_value: float


class FollowUp(NamedTuple):
    """How much the data say about one horizon."""

    horizon: float
    at_risk: int
    cases: int
    # The largest 1 / G among the horizon weights.
    largest_weight: float


class Cohort(NamedTuple):
    """Counts of the subjects that have a positive weight."""

    subjects: int
    censored: int
    # Pairs of a cause and its number of events.
    events: tuple[tuple[int, int], ...]
    follow_up: tuple[FollowUp, ...]


class Settings(NamedTuple):
    """The options that the numbers depend on."""

    cause: int
    weighting: str
    method: str
    censoring: str
    sampling_weights: bool
    strata: bool
    # "analytic", "bootstrap" or "none".
    uncertainty: str
    level: float
    bootstrap: int | None
    seed: int | None


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """Estimates and contrasts for several models. Print it, or take its tables as data frames.

    Attributes:
        cohort: The size, the events by cause, and the follow-up at each horizon.
        settings: The options that the numbers depend on.
        notes: What was left out or is undefined, and what limits the intervals.
    """

    cohort: Cohort
    settings: Settings
    notes: tuple[str, ...]
    _estimates: tuple[Estimate, ...]
    _contrasts: tuple[Contrast, ...]

    def to_frame(self) -> pd.DataFrame:
        """One row for each model, metric and horizon, with value, se, lower and upper."""
        return _frame(self._estimates, Estimate).drop(columns="undefined_replicates")

    def contrasts(self) -> pd.DataFrame:
        """Paired differences, `model` minus `reference`, with normal intervals and p-values.

        The p-values are two-sided, and not adjusted for multiple comparisons.
        """
        return _frame(self._contrasts, Contrast)

    def undefined_replicates(self) -> pd.DataFrame:
        """For each row of `to_frame()`, in how many bootstrap replicates it was undefined."""
        columns = ["model", "metric", "horizon", "undefined_replicates"]
        return _frame(self._estimates, Estimate)[columns]

    def __repr__(self) -> str:
        return tables.as_text(self)

    def _repr_html_(self) -> str:
        return tables.as_html(self)

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Report) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    @property
    def _uncertainty(self) -> str:
        """That of the settings, or "none" if no metric has an interval of that kind."""
        has_any = any(not math.isnan(row.se) for row in self._estimates)
        return self.settings.uncertainty if has_any else "none"

    def _key(self) -> str:
        """Every digit of every field; as text, so that NaN equals NaN."""
        return repr(tuple(vars(self).values()))


def _frame(rows: tuple[Any, ...], kind: Any) -> pd.DataFrame:
    import pandas as pd

    frame = pd.DataFrame(list(rows), columns=list(kind._fields))
    text = ("model", "reference", "metric")
    return frame if rows else frame.astype({name: float for name in frame if name not in text})
