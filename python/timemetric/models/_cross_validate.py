"""Cross-validation that pools the folds."""

import contextlib
import itertools
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from timemetric._checks.arguments import chosen_seed
from timemetric._checks.labels import label_codes
from timemetric._errors import InputError
from timemetric._metrics import DEFAULT_METRICS
from timemetric._metrics.request import requested
from timemetric._outcome import Censoring
from timemetric._predictions import Prediction
from timemetric._report import choices, groups, notes
from timemetric._report.comparison import Sample, compare
from timemetric._report.evaluate import report_of
from timemetric._report.records import NULL_MODEL
from timemetric._runtime import workers
from timemetric._runtime.progress import progress_bar
from timemetric.models import _folds, _grids, _out_of_fold, _study
from timemetric.models._candidates import Candidate, Job, candidates
from timemetric.models._out_of_fold import CrossValidation
from timemetric.models._reduced import Reading


def cross_validate(
    models: Mapping[str, Any] | Any,
    data: Any,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    folds: Any = 5,
    repeats: int = 1,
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
    by: ArrayLike | str | None = None,
    null_model: bool = True,
    reference: str | None = None,
    se: bool = True,
    level: float = 0.95,
    bootstrap: int | None = None,
    curve_times: ArrayLike | None = None,
    seed: int | None = 0,
    progress: bool | None = None,
    n_jobs: int | None = None,
) -> CrossValidation:
    """Compare ways of fitting a model on one data set, each row predicted by a fit without it.

    The censoring is estimated from everyone. The concordance and the AUC compare only within a
    fold, and every other metric pools the folds. The intervals treat the fitted models as fixed.

    Args:
        models: By name, each a function from the training rows to a fitted model that `predict`
            takes; or an estimator, pipeline or search of scikit-survival, xgboost, hazardous or
            comprisk. For another library, the function returns a function from new rows to their
            prediction. New rows come without the time, the status and the weights.
        data: A pandas or Polars data frame, or a dict of columns, with a row for each subject.
        horizon: A time, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        folds: How many, which are then balanced by status and keep clusters whole; a column's
            name or a label for each row, as (subjects,); or a scikit-learn splitter, or its splits.
        repeats: How many times to draw a number of folds. The estimates are averaged.
        time: The column of times.
        status: The column of statuses: 0 for censored, and 1, 2, ... for the cause.
        weights: The column of sampling weights, if any. An estimator is fitted with them.
        entry: The column of entry times, if any. The models must then be functions.
        clusters: The column of cluster labels, if any.
        subjects: For start-stop rows, the column of the subjects' ids.
        labels: The code of each value of a text-coded status. A function gets the codes.
        censoring: How to estimate the censoring.
        covariates: The columns for the estimators, or a dict of them by name. The default is all
            but those named above.
        predict: By name, a function from the fitted model and new rows to their prediction, to
            use in place of ours.
        metrics: Names of metric functions, or `"complete"`.
        thresholds: The risks at which to act, for the net benefit, sensitivity and the like.
        options: Any metric's own options, as in `{"concordance": {"ranking": "time"}}`.
        weighting: Whom both pseudo R² weight: all known at the `"horizon"`, or each `"event"`.
        method: Whether the concordance weights pairs for censoring (`"ipcw"`) or not.
        strata: A column's name, or a label for each row. The concordance compares within these.
        by: A column's name, or a label for each row. The report is repeated in each group, with
            the same fits.
        null_model: Add a model that predicts the whole sample's risk for everyone.
        reference: The one model to contrast the others with.
        se: Give analytic standard errors, intervals and p-values.
        level: The confidence level.
        bootstrap: The number of replicates, to use the bootstrap in their place. It resamples the
            out-of-fold predictions, and refits nothing.
        curve_times: Rising times at which to keep the out-of-fold curves, as (times,).
        seed: For the folds, the bootstrap, and each `random_state` of an estimator that is None.
            None draws one, which the report records.
        progress: Show a progress bar. By default long work does, in a terminal or notebook.
        n_jobs: Spread the fits over this many joblib workers. The numbers stay the same.

    >>> import timemetric as tm
    >>> pbc = tm.datasets.load_pbc()
    >>> cox = lambda rows: tm.models.fit_cox(rows, "age + log(bili)")
    >>> cross_validate({"cox": cox}, pbc, horizon=1826, cause=2).predictions
    {'cox': <Risk: shape (312,)>}
    """
    measures = choices.measures(metrics, options, thresholds, weighting, method)
    seed, n_jobs = chosen_seed(seed), workers.checked(n_jobs)
    uncertainty = requested(se, level, bootstrap, seed, progress, n_jobs)
    roles = {"time": time, "status": status, "weights": weights, "entry": entry}
    roles |= {"clusters": clusters, "subjects": subjects}
    study = _study.study(data, roles, labels, censoring, strata, horizon, cause, measures)
    data, outcome = study.data, study.outcome
    taken = study.roles | ({"folds": folds} if isinstance(folds, str) else {})
    compared = candidates(models, data, taken, covariates, predict, seed)
    names = [candidate.name for candidate in compared]
    choices.contrast_order([NULL_MODEL] * null_model + names, null_model, reference)
    divisions = _folds.divide(
        _study.column_or_labels(data, "folds", folds), repeats, seed, outcome, data
    )
    by = _study.column_or_labels(data, "by", by)
    grid = None if curve_times is None else _grids.requested(curve_times, "curve_times")

    reading = study.reading(outcome)
    horizons = [reading.as_read(time) for time in study.horizons]
    reading |= Reading((), (*horizons, *([] if grid is None else grid.tolist())))
    for rows in ({} if by is None else groups.split(by, outcome, {})).values():
        # A group has its own quantiles. One that cannot be evaluated reads nothing.
        with contextlib.suppress(InputError):
            reading |= study.reading(outcome._rows(rows, clusters=None, subjects=None))
    predictions = _predictions(compared, study, divisions, reading, progress, n_jobs)

    first_notes = notes.about_the_thresholds(metrics, thresholds)
    if _folds.is_count(folds):
        first_notes.append(f"The folds were drawn with seed {seed}.")
    codes = [label_codes("folds", division.of_row) for division in divisions]
    sample = Sample(
        outcome, predictions, study.cause, study.horizons, uncertainty, study.strata, codes
    )
    comparison = compare(sample, measures, null_model, reference, "models")
    report = report_of(sample, comparison, by, weighting, method, first_notes)
    kept = (
        _out_of_fold.kept(
            study, division.of_row, dict(zip(names, own, strict=True)), horizons, grid
        )
        for division, *own in zip(divisions, *predictions.values(), strict=True)
    )
    contents = {field.name: getattr(report, field.name) for field in fields(report)}
    return CrossValidation(**contents, outcome=outcome, repeats=tuple(kept))


def _predictions(
    compared: list[Candidate],
    study: _study.Study,
    divisions: list[_folds.Folds],
    reading: Reading,
    progress: bool | None,
    n_jobs: int | None,
) -> dict[str, list[Prediction]]:
    """For each model, its out-of-fold prediction in each repeat."""

    def jobs() -> Iterator[tuple[Candidate, Job]]:
        # The models take turns, so that one that cannot be fitted fails early.
        for repeat, division in enumerate(divisions):
            for fold, name in enumerate(division.names):
                where = f"in fold {name!r}" + f" of repeat {repeat}" * (len(divisions) > 1)
                is_new = division.of_row == fold
                rows = np.flatnonzero(~is_new), np.flatnonzero(is_new)
                for each in compared:
                    yield each.job(where, study.data, study.outcome, *rows, study.cause, reading)

    predictions: dict[str, list[Prediction]] = {each.name: [] for each in compared}
    sizes, done = [len(compared) * len(division.names) for division in divisions], 0
    with progress_bar("Cross-validation", sum(sizes), progress) as show:
        results = workers.each(Candidate.run, jobs(), n_jobs)
        for division, size in zip(divisions, sizes, strict=True):
            parts = []
            for part in itertools.islice(results, size):
                parts.append(part)
                show(done := done + 1)
            for place, (name, earlier) in enumerate(predictions.items()):
                own = parts[place :: len(compared)]
                _out_of_fold.require_alike(name, [*earlier[:1], *own])
                earlier.append(_out_of_fold.joined(own, division.of_row))
        # joblib takes a generator that is left unfinished for a cancellation.
        next(results, None)
    return predictions
