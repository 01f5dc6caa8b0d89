"""The share of a cross-validation's time that is not the fitting library's."""

import contextlib
import itertools
import statistics
import time
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks import harness
from timemetric import models
from timemetric.models import _lifelines, _survival

SIZE, COVARIATES, HORIZON, ROUNDS = 10_000, 10, 5, 3
Fit = Callable[[pd.DataFrame], object]


def cohort(causes: int) -> pd.DataFrame:
    """Cause 1 has the hazard 0.1 exp(0.7 x0), cause 2 has 0.05, and censoring 0.1."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(SIZE, COVARIATES))
    scales = [np.full(SIZE, 10), 10 * np.exp(-0.7 * x[:, 0]), np.full(SIZE, 20)]
    ends = rng.exponential(scales[: causes + 1])
    frame = pd.DataFrame(x).add_prefix("x")
    return frame.assign(time=ends.min(axis=0), status=ends.argmin(axis=0))


@contextlib.contextmanager
def clocked(owner: object, name: str) -> Iterator[list[float]]:
    """The seconds of each call to a function, while this lasts."""
    function, seconds = getattr(owner, name), []

    def timed(*arguments: object, **options: object) -> object:
        start = time.perf_counter()
        result = function(*arguments, **options)
        seconds.append(time.perf_counter() - start)
        return result

    with mock.patch.object(owner, name, timed):
        yield seconds


def by_survival(rows: pd.DataFrame) -> object:
    return models.fit_cox(rows, list(rows.filter(like="x")))


def by_lifelines(rows: pd.DataFrame) -> object:
    from lifelines import CoxPHFitter

    return models.CauseSpecific(
        {
            cause: CoxPHFitter().fit(rows.assign(status=rows["status"] == cause), "time", "status")
            for cause in range(1, rows["status"].max() + 1)
        }
    )


def parts(data: pd.DataFrame, fit: Fit, adapter: type) -> tuple[float, float, float]:
    """The seconds in all, in the fits, and in getting linear predictors and baselines from them."""
    model = SimpleNamespace(fit=fit)
    with clocked(model, "fit") as fits, clocked(adapter, "distribution") as predictions:
        start = time.perf_counter()
        models.cross_validate(model.fit, data, horizon=HORIZON, cause=1, progress=False)
        return time.perf_counter() - start, sum(fits), sum(predictions)


LIBRARIES = {
    "fit_cox": (by_survival, _survival._Coxph),
    "lifelines": (by_lifelines, _lifelines._Regression),
}


def main() -> None:
    harness.heading("Cross-validation: 5 folds, 1e4 subjects, Cox fits of 10 covariates")
    for (library, (fit, adapter)), causes in itertools.product(LIBRARIES.items(), (1, 2)):
        data, work = cohort(causes), f"{library}, {causes} cause{'s' * (causes > 1)}"
        rounds = [parts(data, fit, adapter) for _ in range(1 + ROUNDS)][1:]
        whole = statistics.median(total for total, _, _ in rounds)
        ours = statistics.median(total - fits - theirs for total, fits, theirs in rounds)
        rest = statistics.median(total - fits for total, fits, _ in rounds)
        beside = "the whole call"
        harness.at_most(f"{work}: all but the model's fit and predict", ours, beside, whole, 0.1)
        harness.at_most(f"{work}: all but its fit", rest, beside, whole, None)


if __name__ == "__main__":
    main()
