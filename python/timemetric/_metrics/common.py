"""The path from a metric function's arguments to its result."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arrays import read_only
from timemetric._errors import InputError, UndefinedMetricWarning, warn
from timemetric._metrics import engine
from timemetric._metrics import questions as _questions
from timemetric._metrics.bootstrap import Job
from timemetric._metrics.catalogue import METRICS, Metric
from timemetric._metrics.engine import Finding, Task
from timemetric._metrics.result import Result
from timemetric._metrics.shortcut import at_one_horizon
from timemetric._metrics.uncertainty import Uncertainty, why_not_analytic
from timemetric._outcome import Outcome, as_outcome
from timemetric._predictions import Prediction

_Result = TypeVar("_Result", bound=Result)


def measure(
    name: str,
    outcome: Outcome,
    prediction: Prediction,
    horizon: ArrayLike | None,
    cause: int | None,
    uncertainty: Uncertainty,
    *,
    parts: tuple[str, ...] = (),
    weighting: str = "horizon",
    method: str = "ipcw",
    strata: ArrayLike | None = None,
) -> dict[str, Any]:
    """The fields of the result of the metric `name`, with its further values named by `parts`."""
    if strata is None and (
        simple := at_one_horizon(
            name, outcome, prediction, horizon, cause, uncertainty, parts, weighting, method
        )
    ):
        return simple
    call = prepare(
        name, outcome, prediction, horizon, cause, uncertainty, weighting, method, strata
    )
    findings = engine.run(call.job, call.tasks, uncertainty)
    return fields_of(call, findings, uncertainty, parts)


class Call(NamedTuple):
    """A metric function's arguments, checked and ready for the core."""

    job: Job
    tasks: list[Task]
    horizons: list[float]
    # Whether the horizons came as a sequence.
    several: bool


def prepare(
    name: str,
    outcome: Outcome,
    prediction: Prediction,
    horizon: ArrayLike | None,
    cause: int | None,
    uncertainty: Uncertainty,
    weighting: str = "horizon",
    method: str = "ipcw",
    strata: ArrayLike | None = None,
    kernel: str | None = None,
) -> Call:
    """`kernel` replaces the one that the metric would choose."""
    metric = METRICS[name]
    as_outcome(outcome)
    _questions.require_served(metric, prediction)
    cause = outcome._cause(cause)
    needed_by = metric if metric.needs_horizon else None
    horizons, several = _questions.resolve_horizons(outcome, horizon, needed_by)
    questions = _questions.ask(metric, outcome, horizons, cause, weighting, method)
    if kernel is not None:
        questions = [question._replace(kernel=kernel) for question in questions]
    if uncertainty.analytic and (why := why_not_analytic(outcome, metric, questions[0].kernel)):
        raise InputError(f"se must be False for {name}, got True: {why}. Pass bootstrap=1000.")
    tasks = [Task(question, (0,), int(uncertainty.analytic), 0) for question in questions]
    job = engine.prepare(outcome, cause, strata, ((None, prediction),), tasks, len(horizons))
    return Call(job, tasks, horizons, several)


def fields_of(
    call: Call,
    findings: list[list[Finding]],
    uncertainty: Uncertainty,
    parts: Sequence[str],
    part_intervals: bool = False,
) -> dict[str, Any]:
    """The fields of the result. What is undefined is warned of."""
    metric, rows = call.tasks[0].question.metric, []
    for task, (finding,) in zip(call.tasks, findings, strict=True):
        if remark := engine.remark(task.question, finding):
            warn(remark, UndefinedMetricWarning)
        rows.append(numbers_of(finding, metric, uncertainty, parts))
        for place, part in enumerate(parts if part_intervals else (), 1):
            _, lower, upper = finding.spread(place, uncertainty.level, metric.bounds)
            rows[-1][f"{part}_interval"] = (lower, upper)
    fields = rows[0] if not call.several or metric.over == "trapezoid" else _stacked(rows)
    fields["horizon"] = read_only(np.array(call.horizons)) if call.several else call.horizons[0]
    fields["metric"], fields["cause"] = metric.name, call.job.cause
    return fields


def result(kind: type[_Result], fields: dict[str, Any]) -> _Result:
    """`kind(**fields)`, without a frozen dataclass's slow assignment of each field."""
    made = object.__new__(kind)
    made.__dict__.update(fields)
    return made


def numbers_of(
    finding: Finding, metric: Metric, uncertainty: Uncertainty, parts: Sequence[str]
) -> dict[str, Any]:
    """A result's fields for one horizon."""
    numbers: dict[str, Any] = dict(zip(("value", *parts), finding.values, strict=False))
    if uncertainty.analytic or uncertainty.replicates:
        se, lower, upper = finding.spread(0, uncertainty.level, metric.bounds)
        numbers.update(se=se, interval=(lower, upper), level=uncertainty.level)
    if uncertainty.replicates:
        numbers.update(seed=uncertainty.seed, undefined_replicates=finding.undefined_replicates)
    return numbers


def _stacked(rows: list[dict[str, Any]]) -> dict[str, Any]:
    fields = dict(rows[0])
    for name in fields.keys() - {"level", "seed"}:
        values = read_only(np.array([row[name] for row in rows]))
        fields[name] = tuple(values.T) if name.endswith("interval") else values
    return fields
