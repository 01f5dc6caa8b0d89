"""The plain records that a report is made of."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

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
    # For a pseudo R² and its R², of 0; for L² and the calibration errors, of perfect calibration.
    p_value: float = math.nan
    threshold: float | None = None
    # None is the whole sample.
    group: str | None = None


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
    threshold: float | None = None
    group: str | None = None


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


class Observed(NamedTuple):
    """What had happened by one horizon."""

    horizon: float
    # The Aalen–Johansen estimate.
    risk: float
    # The subjects who were censored before it.
    censored: int


class Group(NamedTuple):
    """One of the subgroups of `by`."""

    name: str
    cohort: Cohort


class Details(NamedTuple):
    """What a report says of its study besides its `Cohort` and `Settings`."""

    # By reverse Kaplan–Meier; NaN if it is not reached.
    median_follow_up: float = math.nan
    observed: tuple[Observed, ...] = ()
    # Each metric's options that are not its defaults, as (metric, option, value).
    options: tuple[tuple[str, str, str], ...] = ()
    delayed_entry: bool = False
    start_stop: bool = False
    clusters: int | None = None
    # Of cross-validated predictions.
    folds: int | None = None
    repeats: int | None = None
    # The name of the subgroups' column, if it has one, and the subgroups.
    by: str | None = None
    groups: tuple[Group, ...] = ()


_NO_DETAILS = Details()


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    """All that a report holds."""

    cohort: Cohort
    settings: Settings
    notes: tuple[str, ...]
    _estimates: tuple[Estimate, ...]
    _contrasts: tuple[Contrast, ...]
    details: Details = _NO_DETAILS

    @property
    def _uncertainty(self) -> str:
        """That of the settings, or "none" if no metric has an interval of that kind."""
        has_any = any(not math.isnan(row.se) for row in self._estimates)
        return self.settings.uncertainty if has_any else "none"

    @property
    def _whole_sample(self) -> str:
        """What the `group` column calls it."""
        name, taken = "all", {group.name for group in self.details.groups}
        while name in taken:
            name = f"({name})"
        return name

    def _option(self, metric: str, name: str, default: Any = None) -> Any:
        return next((o[2] for o in self.details.options if o[:2] == (metric, name)), default)
