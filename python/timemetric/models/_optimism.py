"""Harrell's bootstrap correction for the optimism of a model that is scored where it was fitted."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from timemetric._checks.arguments import chosen_seed
from timemetric._checks.arrays import Floats, whole_number
from timemetric._checks.labels import renumbered
from timemetric._checks.text import listing
from timemetric._errors import InputError, UndefinedMetricWarning, warn
from timemetric._metrics import DEFAULT_METRICS
from timemetric._metrics.request import Uncertainty
from timemetric._outcome import Censoring, Outcome
from timemetric._predictions import Prediction
from timemetric._report import choices, notes
from timemetric._report.comparison import Found, Sample, compare
from timemetric._runtime import workers
from timemetric._runtime.progress import progress_bar
from timemetric.models import _out_of_fold, _study
from timemetric.models._candidates import Candidate, Job, candidates


def optimism(
    models: Mapping[str, Any] | Any,
    data: Any,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    bootstrap: int = 200,
    time: Hashable = "time",
    status: Hashable = "status",
    weights: Hashable | None = None,
    entry: Hashable | None = None,
    clusters: Hashable | None = None,
    subjects: Hashable | None = None,
    labels: Mapping[Any, int] | None = None,
    censoring: Censoring | None = None,
    covariates: Sequence[Hashable] | Mapping[str, Sequence[Hashable]] | None = None,
    predict: Mapping[str, Callable[[Any, Any], Prediction]] | None = None,
    metrics: Sequence[str] | str = DEFAULT_METRICS,
    thresholds: ArrayLike | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    weighting: Literal["horizon", "event"] = "horizon",
    method: Literal["ipcw", "harrell"] = "ipcw",
    strata: ArrayLike | str | None = None,
    seed: int | None = 0,
    progress: bool | None = None,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Each metric on the training data, less its optimism by Harrell's bootstrap.

    The model is refitted to each resample. The optimism is the mean of its value there minus its
    value on the original data. That is too small for a model that nearly memorises its training
    rows, such as a forest: use `cross_validate` for those.

    Args:
        models: By name, each a function from the training rows to a fitted model that `predict`
            takes; or an estimator, pipeline or search of scikit-survival, xgboost, hazardous or
            comprisk. For another library, the function returns a function from new rows to their
            prediction. New rows come without the time, the status and the weights.
        data: A pandas or Polars data frame, or a dict of columns, with a row for each subject.
        horizon: A time, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        bootstrap: The number of resamples, which are the same for every model.
        time: The column of times.
        status: The column of statuses: 0 for censored, and 1, 2, ... for the cause.
        weights: The column of sampling weights, if any. An estimator is fitted with them.
        entry: The column of entry times, if any. The models must then be functions.
        clusters: The column of cluster labels, if any. Whole clusters are resampled, and the
            copies of one keep its label.
        subjects: For start-stop rows, the column of the subjects' ids. They too stay whole.
        labels: The code of each value of a text-coded status. A function gets the codes.
        censoring: How to estimate the censoring. A model of these subjects is refitted to each
            resample; a curve from another sample or from a full cohort is held fixed.
        covariates: The columns for the estimators, or a dict of them by name. The default is all
            but those named above.
        predict: By name, a function from the fitted model and new rows to their prediction, to
            use in place of ours.
        metrics: Names of metric functions, or `"complete"`.
        thresholds: The risks at which to act, for the net benefit, sensitivity and the like.
        options: Any metric's own options, as in `{"calibration_slope": {"method": "cox"}}`.
        weighting: Whom both pseudo R² weight: all known at the `"horizon"`, or each `"event"`.
        method: Whether the concordance weights pairs for censoring (`"ipcw"`) or not.
        strata: A column's name, or a label for each row. The concordance compares within these.
        seed: For the resamples, and each `random_state` of an estimator that is None. None draws
            one. The result's `attrs["seed"]` records it.
        progress: Show a progress bar. By default long work does, in a terminal or notebook.
        n_jobs: Spread the fits over this many joblib workers. The numbers stay the same.

    Returns:
        A row for each model, metric, horizon and any threshold, with `apparent`, `optimism` and
        `corrected`, their difference. `monte_carlo_se` is the error from taking only so many
        resamples, not that of the sample. `resamples` counts those where the metric is defined.

    >>> import timemetric as tm
    >>> cox = lambda rows: tm.models.fit_cox(rows, "age + log(bili)")
    >>> table = optimism(cox, tm.datasets.load_pbc(), horizon=1826, cause=2, bootstrap=5)
    >>> list(table.columns[3:])
    ['apparent', 'optimism', 'corrected', 'monte_carlo_se', 'resamples']
    """
    measures = choices.measures(metrics, options, thresholds, weighting, method)
    count, seed = whole_number("bootstrap", bootstrap, 2), chosen_seed(seed)
    roles = {"time": time, "status": status, "weights": weights, "entry": entry}
    roles |= {"clusters": clusters, "subjects": subjects}
    study = _study.study(data, roles, labels, censoring, strata, horizon, cause, measures)
    compared = candidates(models, study.data, study.roles, covariates, predict, seed)
    names, outcome = [candidate.name for candidate in compared], study.outcome

    with progress_bar("Optimism", count, progress) as show:
        results = workers.each(Candidate.run, _jobs(compared, study, seed, count), n_jobs)
        fits = (dict(zip(names, each, strict=True)) for each in _in_turns(results, len(names)))
        first = next(fits)
        sample = _sample(study, outcome, first)
        comparison = replace(compare(sample, measures, False, None, "models"), references=0)
        apparent = comparison.of(sample)
        gaps = np.empty((count, len(apparent.estimates)))
        for replicate, predictions in enumerate(fits):
            for name in names:
                _out_of_fold.require_alike(name, [first[name], predictions[name]])
            rows, resample = _resample(outcome, seed, replicate)
            # As in a subgroup, follow-up that ends too early leaves a metric undefined.
            own = comparison.of(_sample(study, resample, predictions, rows), "resample")
            original = comparison.of(_sample(study, outcome, predictions), "original")
            gaps[replicate] = _values(own) - _values(original)
            show(replicate + 1)

    for note in (*comparison.left_out, *notes.about_the_predictions(apparent)):
        warn(note)
    for remark in apparent.remarks(replicates=0):
        warn(remark, UndefinedMetricWarning)
    table = _table(apparent, gaps)
    table.attrs["seed"] = seed
    return table


def _in_turns(results: Iterator[Prediction], size: int) -> Iterator[tuple[Prediction, ...]]:
    return zip(*[results] * size, strict=True)


def _jobs(
    compared: list[Candidate], study: _study.Study, seed: int, count: int
) -> Iterator[tuple[Candidate, Job]]:
    """The fits to all the rows, and then to each resample. Each predicts for all the rows."""
    data, outcome, cause = study.data, study.outcome, study.cause
    everyone, reading = np.arange(len(outcome)), study.reading(outcome)
    for each in compared:
        yield each.job("with all the data", data, outcome, everyone, everyone, cause, reading)
    for replicate in range(count):
        rows, resample = _resample(outcome, seed, replicate)
        both, where = reading | study.reading(resample), f"in resample {replicate}"
        for each in compared:
            _, job = each.job(where, data, outcome, rows, everyone, cause, both)
            if isinstance(job.training, pd.DataFrame):
                # Libraries that align on the index would multiply its repeats.
                job = job._replace(training=job.training.reset_index(drop=True))
            yield each, job


def _resample(outcome: Outcome, seed: int, replicate: int) -> tuple[NDArray[np.intp], Outcome]:
    rows = np.repeat(np.arange(len(outcome)), outcome._core.multiplicities(seed, replicate))
    # Clusters and places in a cohort serve only standard errors, and allow no copies.
    changes: dict[str, Any] = {"clusters": None, "subjects": None}
    if outcome.censoring is not None and outcome.censoring._source is not None:
        changes["censoring"] = replace(outcome.censoring._rows(rows), _values=None)
    try:
        return rows, outcome._rows(rows, **changes)
    except InputError as error:
        raise InputError(f"resample {replicate} cannot be evaluated: {error}") from None


def _sample(
    study: _study.Study,
    outcome: Outcome,
    predictions: Mapping[str, Prediction],
    rows: NDArray[np.intp] | None = None,
) -> Sample:
    models = {name: [p if rows is None else p._rows(rows)] for name, p in predictions.items()}
    strata = study.strata if rows is None else renumbered(study.strata, rows)
    return Sample(outcome, models, study.cause, study.horizons, Uncertainty(), strata)


def _values(found: Found) -> Floats:
    return np.array([row.value for row in found.estimates])


def _table(apparent: Found, gaps: Floats) -> pd.DataFrame:
    rows, each = pd.DataFrame(apparent.estimates), pd.DataFrame(gaps)
    table = rows[["model", "metric", "horizon"]]
    if rows["threshold"].notna().any():
        table = table.assign(threshold=rows["threshold"].astype(float))
    table = table.assign(
        apparent=rows["value"],
        optimism=each.mean(),
        corrected=rows["value"] - each.mean(),
        monte_carlo_se=each.sem(),
        resamples=each.count(),
    )
    lacking = table[table["apparent"].notna() & (table["resamples"] < len(gaps))]
    for model, own in lacking.groupby("model", sort=False):
        warn(
            f"{listing(own['metric'].unique().tolist())} of model {model!r}: undefined in up to "
            f"{len(gaps) - own['resamples'].min()} of {len(gaps)} resamples, so the optimism rests "
            "on the others. A resample may lack a case, or follow-up to the horizon.",
            UndefinedMetricWarning,
        )
    return table
