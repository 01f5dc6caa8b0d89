"""What a report says of its subjects and options."""

from timemetric import _core
from timemetric._metrics import METRICS
from timemetric._metrics.request import Uncertainty
from timemetric._report import choices
from timemetric._report.comparison import Sample
from timemetric._report.records import Cohort, FollowUp, Observed, Settings
from timemetric._runtime.memory import remembered


def describe(sample: Sample) -> tuple[Cohort, tuple[Observed, ...], int | None]:
    """The counts, what happened by each horizon, and with delayed entry the smallest risk set."""
    core, follow_up, observed, smallest = sample.outcome._core, [], [], None
    for time in dict.fromkeys(sample.horizons):
        then = core.follow_up(sample.cause, time)
        follow_up.append(FollowUp(time, then.at_risk, then.cases, then.largest_weight))
        observed.append(Observed(time, then.risk, then.censored))
        if then.smallest_risk_set is not None and time == max(sample.horizons):
            smallest = then.smallest_risk_set
    return counted(core.status_counts(), tuple(follow_up)), tuple(observed), smallest


def counted(statuses: dict[int, int], follow_up: tuple[FollowUp, ...] = ()) -> Cohort:
    return Cohort(sum(statuses.values()), statuses.pop(0, 0), tuple(statuses.items()), follow_up)


@remembered
def settings(
    measures: tuple[_core.Measure, ...],
    asked: Uncertainty,
    cause: int,
    weighting: str,
    method: str,
    censoring: str,
    weighted: bool,
    strata: bool,
    unseen_causes: bool,
) -> tuple[Settings, tuple[tuple[str, str, str], ...]]:
    """Also each option that is not at its default. The thresholds are in the rows."""
    shared, options = choices.shared(weighting, method), []
    for measure in measures:
        for name, value in measure.options.items():
            if choices.SHARED.get(measure.name) == name:
                shared[name] = value
            if name != "threshold" and value != METRICS[measure.name].options[name].default:
                options.append((measure.name, name, str(value)))
    # The default smoother follows the causes that are declared, which the counts do not show.
    if unseen_causes and any(
        m.name == "calibration" and "smoother" not in m.options for m in measures
    ):
        options.append(("calibration", "smoother", "neighbours"))
    kind = "bootstrap" if asked.replicates else "analytic" if asked.analytic else "none"
    drawn = (kind, asked.level, asked.replicates or None, asked.seed)
    used = (shared["weighting"], shared["method"], censoring, weighted, strata)
    return Settings(cause, *used, *drawn), tuple(options)
