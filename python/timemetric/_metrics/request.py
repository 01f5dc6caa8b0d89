"""Put measures and predictions to the core, once or with a bootstrap."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from timemetric import _core
from timemetric._checks import arguments
from timemetric._checks.arrays import Floats, number, offence, whole_number
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric._predictions import Prediction
from timemetric._runtime import workers
from timemetric._runtime.progress import progress_bar

_MOST_REPLICATES = 10**7
# Each share sorts the predictions again, and a lost one is redone: a few for each worker.
_SHARES_PER_WORKER = 4


@dataclass(frozen=True, eq=False, slots=True)
class Uncertainty:
    analytic: bool = False
    level: float = 0.95
    # 0 without a bootstrap.
    replicates: int = 0
    seed: int | None = None
    progress: bool | None = None
    n_jobs: int | None = None


_NO_OPTIONS: Mapping[str, Any] = {}
_USUAL = (Uncertainty(), Uncertainty(analytic=True))


def requested(
    se: bool,
    level: float,
    bootstrap: int | None,
    seed: int | None,
    progress: bool | None = None,
    n_jobs: int | None = None,
) -> Uncertainty:
    """The bootstrap, if it is asked for, replaces the analytic standard error."""
    if bootstrap is None and type(level) is float and level == 0.95:
        return _USUAL[True] if se else _USUAL[False]
    level = arguments.confidence_level(level)
    if bootstrap is None or (bootstrap == 0 and isinstance(bootstrap, int)):
        return Uncertainty(bool(se), level)
    replicates = whole_number("bootstrap", bootstrap, 2)
    if replicates > _MOST_REPLICATES:
        rule = f"be at most {_MOST_REPLICATES}"
        raise offence("bootstrap", rule, replicates, (), "1000 replicates usually suffice.")
    seed, n_jobs = arguments.chosen_seed(seed), workers.checked(n_jobs)
    return Uncertainty(False, level, replicates, seed, progress, n_jobs)


def horizons_for(
    outcome: Outcome, horizon: ArrayLike | None, measures: Sequence[_core.Measure]
) -> tuple[list[float], bool]:
    """The horizons, and whether they came as a sequence."""
    if horizon is not None:
        return arguments.horizons(horizon)
    for measure in measures:
        if measure.needs_horizon:
            raise InputError(
                f"horizon must be given for {measure.name}, got none. Pass the time at which the "
                "risk is predicted, in the unit of the outcome's times."
            )
    return [outcome._default_horizon()], False


def run(
    outcome: Outcome,
    cause: int,
    horizons: list[float],
    measures: tuple[_core.Measure, ...],
    predictions: Sequence[Prediction],
    uncertainty: Uncertainty = _USUAL[False],
    options: Mapping[str, Any] = _NO_OPTIONS,
) -> _core.Evaluation:
    """The `options` are those of the core's request."""
    request = _core.Request(outcome._core, cause, horizons, measures, uncertainty.level, **options)
    inputs, values = [], None
    if uncertainty.replicates:
        # Curves are read once, and only their summaries travel.
        predictions = [each._reduced(request.summary_times) for each in predictions]
        job = (outcome, (cause, horizons, measures), options, predictions, uncertainty.seed)
        with progress_bar("Bootstrap", uncertainty.replicates, uncertainty.progress) as show:
            values = _bootstrap(job, uncertainty.replicates, uncertainty.n_jobs, show)
            show(uncertainty.replicates)
    for each in predictions:
        inputs.append(each._input(request))
    return request.evaluate(inputs, uncertainty.analytic, values)


def _bootstrap(job: Any, count: int, n_jobs: int | None, show: Callable[[int], None]) -> Floats:
    if n_jobs is None:
        return _replicates(job, 0, count, show)
    shares = min(count, _SHARES_PER_WORKER * workers.count(n_jobs))
    ranges = list(itertools.pairwise(count * share // shares for share in range(shares + 1)))
    # What the sample itself refuses is said here, and not by each worker.
    values = [_replicates(job, 0, 0)]
    done = workers.each(_replicates, ((job, *bounds) for bounds in ranges), n_jobs)
    for (_, stop), share in zip(ranges, done, strict=True):
        values.append(share)
        show(stop)
    return np.concatenate(values)


def _replicates(
    job: Any, start: int, stop: int, show: Callable[[int], None] | None = None
) -> Floats:
    """The core's request cannot travel to a worker, so it is made again."""
    outcome, arguments, options, predictions, seed = job
    request = _core.Request(outcome._core, *arguments, **options)
    inputs = [each._input(request) for each in predictions]
    return request.resample(inputs, seed=seed, start=start, stop=stop, show=show)


def remark(subject: str, horizon: float, reason: str | None, lacking: object, count: int) -> str:
    """What a user must hear of an estimate that is undefined, or is so in `lacking` replicates."""
    if reason is not None:
        return f"{subject} is undefined at horizon {number(horizon)}, so it is NaN: {reason}."
    return (
        f"{subject} is undefined at horizon {number(horizon)} in {lacking} of {count} "
        "bootstrap replicates; its interval rests on the others."
    )
