"""Put questions about predictions to the core, in one call, and read its replies."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric import _core
from timemetric._checks.arrays import (
    Floats,
    common_index,
    index_of,
    label_codes,
    number,
    same_length,
)
from timemetric._errors import InputError
from timemetric._metrics import uncertainty as _uncertainty
from timemetric._metrics.bootstrap import Job, resample
from timemetric._metrics.questions import Question, check_pairing, reading
from timemetric._metrics.uncertainty import Spread, Uncertainty
from timemetric._outcome import Outcome
from timemetric._predictions import Input, Need, Prediction

# The first four fields of a finding, as the core gives them.
Reply: TypeAlias = tuple[list[float], list[float], list[float], str | None]


class Finding(NamedTuple):
    """One model's answer to one question."""

    # The metric, then its parts; analytic standard errors of the leading ones.
    values: list[float]
    errors: list[float]
    # The analytic standard error of the difference from each reference before this model.
    contrast_errors: list[float]
    # Why the values are NaN.
    reason: str | None
    # The values in each bootstrap replicate.
    replicates: Floats | None = None

    def spread(self, part: int, level: float, bounds: tuple[float, float]) -> Spread:
        if self.reason is None and self.replicates is not None:
            return _uncertainty.percentile(self.replicates[:, part], level)
        se = self.errors[part] if part < len(self.errors) else math.nan
        return _uncertainty.normal(self.values[part], se, level, bounds)

    @property
    def undefined_replicates(self) -> int:
        return 0 if self.replicates is None else int(np.isnan(self.replicates[:, 0]).sum())


class Task(NamedTuple):
    """A question, the models that answer it, and how much uncertainty the core should add."""

    question: Question
    # Places in the list of predictions; None is the null model.
    models: Sequence[int | None]
    errors: int
    references: int


def prepare(
    outcome: Outcome,
    cause: int,
    strata: ArrayLike | None,
    predictions: Sequence[tuple[str | None, Prediction]],
    tasks: Sequence[Task],
    horizon_count: int,
) -> Job:
    """Read each prediction once, for all that the tasks need of it. A name goes into its errors."""
    needs: list[list[Need]] = [[] for _ in predictions]
    # Each need has its column's number written to the end of a list that a request holds.
    destinations: list[list[list[int]]] = [[] for _ in predictions]
    requests = []
    for (metric, kernel, _, terms, places), models, errors, references in tasks:
        columns: list[list[int]] = []
        for model in models:
            columns.append([])
            if model is not None:
                wanted = reading(metric, type(predictions[model][1]))
                assert wanted is not None
                for (time, _), place in zip(terms, places, strict=True):
                    needs[model].append((wanted, time, place))
                    destinations[model].append(columns[-1])
        requests.append((kernel, terms, columns, errors, references))
    inputs: list[Input] = []
    numbers: dict[int, int] = {}
    for model, (name, prediction) in enumerate(predictions):
        try:
            check_pairing(outcome, prediction)
            found = prediction._inputs(needs[model], horizon_count)
        except InputError as error:
            if name is None:
                raise
            raise InputError(f"model {name!r}: {error}") from None
        for column, destination in zip(found, destinations[model], strict=True):
            if id(column) not in numbers:
                numbers[id(column)] = len(inputs)
                inputs.append(column)
            destination.append(numbers[id(column)])
    if strata is not None or len(predictions) > 1:
        indexes = {"prediction" if n is None else repr(n): p._index for n, p in predictions}
        common_index({"outcome": outcome._index, **indexes, "strata": index_of(strata)})
    codes = None if strata is None else _strata_codes(outcome, strata, tasks)
    return Job(outcome, cause, codes, inputs, requests)


def run(
    job: Job,
    tasks: Sequence[Task],
    uncertainty: Uncertainty,
    progress: bool | None = None,
    n_jobs: int | None = None,
) -> list[list[Finding]]:
    """For each task, the finding of each of its models."""
    replies = _core.evaluate((job.outcome._sorted, *job[1:]))
    return complete(replies, job, tasks, uncertainty, progress, n_jobs)


def complete(
    replies: Sequence[Sequence[Reply]],
    job: Job,
    tasks: Sequence[Task],
    uncertainty: Uncertainty,
    progress: bool | None = None,
    n_jobs: int | None = None,
) -> list[list[Finding]]:
    """The core's replies as findings, with the bootstrap if it is asked for."""
    if uncertainty.replicates:
        _uncertainty.require_resamplable(job.outcome)
        values = resample(job, uncertainty.replicates, uncertainty.seed, progress, n_jobs)
        by_model = iter(values.swapaxes(0, 1))
        findings = [[Finding(*reply, next(by_model)) for reply in task] for task in replies]
    else:
        findings = [[Finding(*reply) for reply in task] for task in replies]
    for place, task in enumerate(tasks):
        if (stretch := task.question.metric.stretch) != 1:
            findings[place] = [_stretched(finding, stretch) for finding in findings[place]]
    return findings


def remark(question: Question, finding: Finding, model: str | None = None) -> str | None:
    """What a user must hear about a finding: that it, or some replicates, are undefined."""
    if finding.reason is None and not finding.undefined_replicates:
        return None
    subject = question.metric.name if model is None else f"{question.metric.name} of {model}"
    where = f"at horizon {number(question.horizon)}"
    if finding.replicates is None or finding.reason is not None:
        return f"{subject} is undefined {where}, so it is NaN: {finding.reason}."
    return (
        f"{subject} is undefined {where} in {finding.undefined_replicates} of "
        f"{len(finding.replicates)} bootstrap replicates; its interval rests on the others."
    )


def _strata_codes(outcome: Outcome, strata: ArrayLike, tasks: Sequence[Task]) -> NDArray[np.uint32]:
    codes = label_codes("strata", strata)
    same_length({"outcome": outcome, "strata": codes})
    if outcome._censoring and any(task.question.kernel == "concordance:ipcw" for task in tasks):
        raise InputError(
            "outcome must have the default censoring for concordance within strata, which "
            f"estimates it in each stratum, got {outcome._censoring.description!r}. Leave out "
            'the censoring model, or pass method="harrell".'
        )
    return codes


def _stretched(finding: Finding, stretch: float) -> Finding:
    values, errors, contrast_errors, reason, replicates = finding
    return Finding(
        [stretch * values[0] + (1 - stretch), *values[1:]],
        [stretch * error for error in errors],
        [stretch * error for error in contrast_errors],
        reason,
        None if replicates is None else stretch * replicates + (1 - stretch),
    )
