"""Several models, metrics and horizons in one call."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from timemetric._checks.arrays import common_index
from timemetric._errors import UndefinedMetricWarning, warn
from timemetric._metrics import DEFAULT_METRICS
from timemetric._metrics.request import horizons_for, requested
from timemetric._outcome import Outcome, as_outcome
from timemetric._predictions import Prediction
from timemetric._report import choices, description, groups, notes
from timemetric._report.comparison import Comparison, Sample, compare
from timemetric._report.records import Details
from timemetric._report.report import Report


def evaluate(
    outcome: Outcome,
    predictions: Mapping[str, Prediction] | Prediction,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    metrics: Sequence[str] | str = DEFAULT_METRICS,
    thresholds: ArrayLike | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    weighting: Literal["horizon", "event"] = "horizon",
    method: Literal["ipcw", "harrell"] = "ipcw",
    strata: ArrayLike | None = None,
    by: ArrayLike | None = None,
    folds: ArrayLike | None = None,
    null_model: bool = True,
    reference: str | None = None,
    se: bool = True,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = 0,
    progress: bool | None = None,
    n_jobs: int | None = None,
) -> Report:
    """Compare models on the same subjects, with intervals and paired contrasts.

    The sort, the censoring estimate and one pass over each matrix are shared, and models are
    spread over the cores. Each model gets the metrics that its type can serve; the report's notes
    say what was left out.

    Args:
        outcome: What was observed.
        predictions: Each model's prediction, by name, with a row for each subject.
        horizon: A time, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        metrics: Names of metric functions. `"complete"` is a whole validation: discrimination,
            overall error, calibration and, with `thresholds`, clinical usefulness.
        thresholds: The risks at which to act, for the net benefit, sensitivity and the like.
        options: Any metric's own options, as in `{"concordance": {"ranking": "time"}}`.
        weighting: Whom both pseudo R² weight: all known at the `"horizon"`, or each `"event"`.
        method: Whether the concordance weights pairs for censoring (`"ipcw"`) or not.
        strata: A label for each subject. The concordance compares only within these.
        by: A label for each subject. The report is repeated in each group, with the group's own
            censoring estimate. A group with under 10 subjects, or too short a follow-up, is NaN.
        folds: For out-of-fold predictions, each subject's fold. The concordance and the AUC
            compare only within a fold, and every other metric pools them.
        null_model: Add a model that predicts the same for everyone.
        reference: The one model to contrast the others with. By default each is contrasted with
            all before it; above 12 models, only with the null model and the first.
        se: Give analytic standard errors, intervals and p-values.
        level: The confidence level.
        bootstrap: The number of replicates, to use the bootstrap in their place.
        seed: The bootstrap's seed. None draws one, which the report records.
        progress: Show a progress bar. By default a long bootstrap does, in a terminal or notebook.
        n_jobs: Spread the bootstrap over this many joblib workers. The numbers stay the same.

    >>> import timemetric as tm
    >>> outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 1, 1, 0])
    >>> models = {"score": tm.RiskScore([3, 1, 2, 2, 0])}
    >>> tm.evaluate(outcome, models, horizon=3, metrics="auc").to_frame().round(2)
            model metric  horizon  value    se  lower  upper
    0  null model    auc      3.0   0.50  0.00   0.50   0.50
    1       score    auc      3.0   0.86  0.13   0.42   0.98
    """
    as_outcome(outcome)
    models = choices.models(predictions, null_model)
    measures = choices.measures(metrics, options, thresholds, weighting, method)
    uncertainty = requested(se, level, bootstrap, seed, progress, n_jobs)
    indexes = {repr(name): p._index for name, (p,) in models.items() if p._index is not None}
    if indexes:
        common_index({"outcome": outcome._index, **indexes})
    cause, (horizons, _) = outcome._cause(cause), horizons_for(outcome, horizon, measures)
    sample = Sample(outcome, models, cause, horizons, uncertainty)
    if strata is not None:
        sample.strata = outcome._labels("strata", strata, indexes)
    if folds is not None:
        sample.folds = [outcome._labels("folds", folds, indexes)]
    comparison = compare(sample, measures, null_model, reference, "predictions")
    first_notes = notes.about_the_thresholds(metrics, thresholds)
    return report_of(sample, comparison, by, weighting, method, first_notes)


def report_of(
    sample: Sample,
    comparison: Comparison,
    by: ArrayLike | None = None,
    weighting: str = "horizon",
    method: str = "ipcw",
    first_notes: Sequence[str] = (),
) -> Report:
    """`evaluate` from checked arguments."""
    outcome, core, measures = sample.outcome, sample.outcome._core, comparison.measures
    parts = {} if by is None else groups.split(by, outcome, sample.models)
    found = comparison.of(sample)
    cohort, observed, smallest = description.describe(sample)
    estimates, contrasts = [*found.estimates], [*found.contrasts]
    remarks, described = found.remarks(sample.uncertainty.replicates), []
    cautions = [*notes.about_the_data(sample, cohort, smallest)]
    if found.doubts:
        cautions += [*notes.about_the_predictions(found), *notes.about_the_intervals(found, cohort)]
    for part in parts.items():
        group, own, own_remarks, own_cautions = groups.compare(comparison, sample, found, *part)
        described.append(group)
        estimates += own.estimates
        contrasts += own.contrasts
        remarks += own_remarks
        cautions += own_cautions
    for remark in remarks:
        warn(remark, UndefinedMetricWarning)

    model = outcome.censoring
    settings, options = description.settings(
        measures,
        sample.uncertainty,
        sample.cause,
        weighting,
        method,
        model.description if model else "Kaplan-Meier",
        "weights" in outcome._design,
        sample.strata is not None,
        len(outcome._causes) > 1 >= len(cohort.events),
    )
    details = Details(
        core.median_follow_up(),
        observed,
        options,
        delayed_entry="entry" in outcome._design,
        start_stop=core.is_start_stop,
        clusters=core.cluster_count,
        folds=int(sample.folds[0].max()) + 1 if sample.folds else None,
        repeats=len(sample.folds) or None,
        by=None if (column := getattr(by, "name", None)) in (None, "") else str(column),
        groups=tuple(described),
    )
    for folds in sample.folds:
        cautions += notes.about_the_folds(outcome, folds)
    cautions += notes.about_the_method(settings, details, comparison.metrics)
    said = (
        *first_notes,
        *comparison.left_out,
        *notes.without_intervals(found),
        *remarks,
        *cautions,
    )
    return Report(
        cohort, settings, tuple(dict.fromkeys(said)), tuple(estimates), tuple(contrasts), details
    )
