"""What a Cox model of any library says about some subjects."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from timemetric import _core
from timemetric._arrays import Floats
from timemetric.models._grids import steps_taken

# Any hazard this large is certain to strike, and sums of such hazards stay finite.
_LARGEST_LOG_HAZARD = 600.0


@dataclass(frozen=True, slots=True)
class ProportionalHazards:
    """Subject i has the cumulative hazard `baseline[stratum[i]] * exp(log_risk[i])`."""

    grid: Floats
    baseline: Floats
    stratum: NDArray[np.uint32]
    log_risk: Floats

    @property
    def risk_score(self) -> Floats:
        return self.log_risk

    def survival(self, times: Floats) -> Floats:
        """exp(−H), as (subjects, times)."""
        baseline, risk = self._scaled(times)
        values: Floats = baseline[self.stratum]
        values *= -risk[:, None]
        return np.exp(values, out=values)

    def _scaled(self, times: Floats) -> tuple[Floats, Floats]:
        """The baselines at `times` and the relative risks, scaled so that nothing overflows."""
        unit = float(self.baseline.max()) or 1.0
        baseline = np.pad(self.baseline, ((0, 0), (1, 0))) / unit
        risk = np.exp(np.minimum(self.log_risk + np.log(unit), _LARGEST_LOG_HAZARD))
        return baseline.take(steps_taken(self.grid, times), axis=1), risk


def from_cumulative_hazards(
    curves: Sequence[tuple[Floats, Floats]],
    last_time: float,
    stratum: NDArray[np.integer] | None,
    log_risk: Floats,
) -> ProportionalHazards:
    """From each stratum's times and baseline. The grid is the jumps, and the end of follow-up."""
    jumps = [times[np.diff(hazard, prepend=0) > 0] for times, hazard in curves]
    grid = np.unique(np.concatenate([*jumps, [last_time]]))
    baseline = [np.append(0.0, hazard)[steps_taken(times, grid)] for times, hazard in curves]
    codes = np.zeros(len(log_risk)) if stratum is None else stratum
    return ProportionalHazards(grid, np.array(baseline), codes.astype(np.uint32), log_risk)


def incidence(
    causes: Sequence[ProportionalHazards], times: Floats, *, after_jump: bool = False
) -> Floats:
    """The first cause's incidence, as (subjects, times). `after_jump` is PAmeasures' rule."""
    grid = np.unique(np.concatenate([cause.grid for cause in causes]))
    hazards = []
    for cause in causes:
        baseline, risk = cause._scaled(grid)
        hazards.append((np.diff(baseline, prepend=0), cause.stratum, risk))
    values = np.empty((len(causes[0].log_risk), len(times)))
    _core.cox_incidence(hazards, len(grid), steps_taken(grid, times).tolist(), after_jump, values)
    return values
