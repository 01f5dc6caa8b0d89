"""What a report says of its subjects and options."""

import functools

from timemetric import _core
from timemetric._metrics import METRICS
from timemetric._metrics.request import Uncertainty
from timemetric._outcome import Outcome
from timemetric._report.records import Cohort, FollowUp, Observed, Settings


def describe(
    outcome: Outcome, cause: int, horizons: list[float]
) -> tuple[Cohort, tuple[Observed, ...], int | None]:
    """The counts, what happened by each horizon, and with delayed entry the smallest risk set."""
    counts, follow_up, observed = outcome._core.status_counts(), [], []
    each = {time: outcome._core.follow_up(cause, time) for time in horizons}
    for time, then in each.items():
        follow_up.append(FollowUp(time, then.at_risk, then.cases, then.largest_weight))
        observed.append(Observed(time, then.risk, then.censored))
    cohort = Cohort(sum(counts.values()), counts.pop(0, 0), tuple(counts.items()), tuple(follow_up))
    return cohort, tuple(observed), each[max(each)].smallest_risk_set


def settings(
    outcome: Outcome,
    cause: int,
    weighting: str,
    method: str,
    strata: bool,
    uncertainty: Uncertainty,
) -> Settings:
    analytic, level, replicates, seed = uncertainty[:4]
    censoring = model.description if (model := outcome.censoring) else "Kaplan-Meier"
    design = (censoring, "weights" in outcome._design, strata)
    kind = "bootstrap" if replicates else "analytic" if analytic else "none"
    drawn = (replicates, seed) if replicates else (None, None)
    return Settings(cause, str(weighting), str(method), *design, kind, level, *drawn)


@functools.lru_cache(maxsize=64)
def options(
    measures: tuple[_core.Measure, ...], unseen_causes: bool
) -> tuple[tuple[str, str, str], ...]:
    """Each option that is not at its default. The thresholds are in the rows."""
    stated = [
        (measure.name, name, str(value))
        for measure in measures
        for name, value in measure.options.items()
        if name != "threshold" and value != METRICS[measure.name].options[name].default
    ]
    # The default smoother follows the causes that are declared, which the counts do not show.
    if unseen_causes and any(
        m.name == "calibration" and "smoother" not in m.options for m in measures
    ):
        stated.append(("calibration", "smoother", "neighbours"))
    return tuple(stated)
