"""What a Cox model of any library says about some subjects."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from timemetric import _core
from timemetric._checks.arrays import Floats
from timemetric._predictions import IncidenceCurves, SurvivalCurves
from timemetric.models import _cox_series
from timemetric.models._grids import steps_taken, union

# Any hazard this large is certain to strike, and sums of such hazards stay finite.
_LARGEST_LOG_HAZARD = 600.0
_BLOCK_VALUES = 1 << 22
# From this many steps, and subjects in one stratum, the series is the quicker way to a few times.
_SERIES_STEPS, _SERIES_SUBJECTS = 512, 128


@dataclass(frozen=True, slots=True)
class ProportionalHazards:
    """Subject i has the cumulative hazard `baseline[stratum[i]] * exp(log_risk[i] − centre)`."""

    grid: Floats
    baseline: Floats
    stratum: NDArray[np.uint32]
    log_risk: Floats
    centre: float = 0.0

    @property
    def risk_score(self) -> Floats:
        return self.log_risk

    @property
    def end(self) -> float:
        """The end of the training follow-up."""
        return float(self.grid[-1])

    def survival(self, times: Floats) -> Floats:
        """exp(−H), as (subjects, times)."""
        baseline, risk = self._scaled(times)
        values: Floats = baseline[self.stratum]
        values *= -risk[:, None]
        return np.exp(values, out=values)

    def in_blocks(self, width: int) -> Iterator["ProportionalHazards"]:
        """A few subjects at a time, so that their curves of `width` times take little memory."""
        size = max(1, _BLOCK_VALUES // width)
        for start in range(0, len(self.log_risk), size):
            yield self.of_rows(slice(start, start + size))

    def of_rows(self, rows: slice | NDArray[np.intp]) -> "ProportionalHazards":
        return replace(self, stratum=self.stratum[rows], log_risk=self.log_risk[rows])

    def _scaled(self, times: Floats) -> tuple[Floats, Floats]:
        """The baselines at `times` and the relative risks, scaled so that nothing overflows."""
        unit = float(self.baseline.max()) or 1.0
        baseline = np.pad(self.baseline, ((0, 0), (1, 0))) / unit
        risk = np.exp(np.minimum(self.log_risk - self.centre + np.log(unit), _LARGEST_LOG_HAZARD))
        return baseline.take(steps_taken(self.grid, times), axis=1), risk


def from_cumulative_hazards(
    curves: Sequence[tuple[Floats, Floats]],
    last_time: float,
    stratum: NDArray[np.integer] | None,
    log_risk: Floats,
    centre: float = 0.0,
) -> ProportionalHazards:
    """From each stratum's times and baseline. The grid is the jumps, and the end of follow-up."""
    jumps = [times[np.diff(hazard, prepend=0) > 0] for times, hazard in curves]
    grid = union([*jumps, [last_time]])
    baseline = [np.append(0.0, hazard)[steps_taken(times, grid)] for times, hazard in curves]
    codes = np.zeros(len(log_risk)) if stratum is None else stratum
    return ProportionalHazards(grid, np.array(baseline), codes.astype(np.uint32), log_risk, centre)


def incidence(
    causes: Sequence[ProportionalHazards], times: Floats, *, after_jump: bool = False
) -> Floats:
    """The first cause's incidence, as (subjects, times). `after_jump` is PAmeasures' rule."""
    if after_jump or len(causes) == 1:
        return _stepwise_incidence(causes, times, after_jump)
    return _by_series(causes, times, 0, lambda rest: _stepwise_incidence(rest, times, False))


def restricted_means(causes: Sequence[ProportionalHazards], horizons: list[float]) -> Floats:
    """The integral of 1 − the first cause's incidence, as (subjects, horizons)."""
    return _by_series(causes, np.array(horizons), 1, lambda rest: _stepwise_means(rest, horizons))


def _by_series(
    causes: Sequence[ProportionalHazards],
    times: Floats,
    output: int,
    stepwise: Callable[[Sequence[ProportionalHazards]], Floats],
) -> Floats:
    """One `output` of the series for the subjects that it serves, and `stepwise` for the rest."""
    grid = union(cause.grid for cause in causes)
    grid = grid[: steps_taken(grid, times).max()]
    if len(causes) > 2 or len(times) > _cox_series.RUNS or len(grid) < _SERIES_STEPS:
        return stepwise(causes)
    values = np.full((len(causes[0].log_risk), len(times)), np.nan)
    scaled = [cause._scaled(grid) for cause in causes]
    jumps = [np.diff(baseline, prepend=0) for baseline, _ in scaled]
    risks = np.array([risk for _, risk in scaled])
    strata = np.ravel_multi_index([c.stratum for c in causes], [len(each) for each in jumps])
    labels, sizes = np.unique(strata, return_counts=True)
    for label in labels[sizes >= _SERIES_SUBJECTS]:
        rows = np.flatnonzero(strata == label)
        own = np.array([each[c.stratum[rows[0]]] for c, each in zip(causes, jumps, strict=True)])
        values[rows] = _cox_series.summaries(grid, own, risks[:, rows], times)[output]
    if len(rest := np.flatnonzero(np.isnan(values[:, 0]))):
        values[rest] = stepwise([cause.of_rows(rest) for cause in causes])
    return values


def _stepwise_incidence(
    causes: Sequence[ProportionalHazards], times: Floats, after_jump: bool
) -> Floats:
    grid = union(cause.grid for cause in causes)
    hazards = []
    for cause in causes:
        baseline, risk = cause._scaled(grid)
        hazards.append(
            {"jumps": np.diff(baseline, prepend=0), "stratum": cause.stratum, "relative_risk": risk}
        )
    values = np.empty((len(causes[0].log_risk), len(times)))
    _core.cox_incidence(hazards, len(grid), steps_taken(grid, times).tolist(), after_jump, values)
    return values


def _stepwise_means(causes: Sequence[ProportionalHazards], horizons: list[float]) -> Floats:
    grid = union(cause.grid for cause in causes)
    grid = grid[: np.searchsorted(grid, max(horizons)) + 1]
    means = []
    for block in zip(*(cause.in_blocks(len(grid)) for cause in causes), strict=True):
        curves = (
            IncidenceCurves(_stepwise_incidence(block, grid, False), grid)
            if len(block) > 1
            else SurvivalCurves(block[0].survival(grid), grid)
        )
        means.append(curves.mean_time(horizon=horizons).values)
    return np.concatenate(means)
