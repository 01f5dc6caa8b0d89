"""Several models, metrics and horizons in one call."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from timemetric._checks.arguments import choice
from timemetric._checks.arrays import offence
from timemetric._checks.text import listing
from timemetric._errors import InputError, UndefinedMetricWarning, warn
from timemetric._metrics import engine
from timemetric._metrics import questions as _questions
from timemetric._metrics import uncertainty as _uncertainty
from timemetric._metrics.catalogue import DEFAULT_METRICS, METRICS, Metric
from timemetric._metrics.engine import Finding, Task
from timemetric._metrics.uncertainty import Uncertainty
from timemetric._outcome import Outcome, as_outcome
from timemetric._predictions import PREDICTION_TYPES, MeanTime, Prediction
from timemetric._report import NULL_MODEL, Cohort, Contrast, Estimate, FollowUp, Report, Settings
from timemetric._report import notes as _notes

# Above this many models, contrasting every pair would bury the report and fill the memory.
_MOST_FOR_ALL_PAIRS = 12


def evaluate(
    outcome: Outcome,
    predictions: Mapping[str, Prediction] | Prediction,
    *,
    horizon: ArrayLike | None = None,
    cause: int | None = None,
    metrics: Sequence[str] | str = DEFAULT_METRICS,
    weighting: Literal["horizon", "event"] = "horizon",
    method: Literal["ipcw", "harrell"] = "ipcw",
    strata: ArrayLike | None = None,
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
        predictions: Each model's prediction, by name.
        horizon: A time, or a sequence of them.
        cause: The cause of interest. It may be left out with one kind of event.
        metrics: Names of metric functions.
        weighting: As in `pseudo_r2`, for the two pseudo R².
        method: As in `concordance`.
        strata: As in `concordance`.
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
    0  null model    auc      3.0   0.50  0.00    0.5    0.5
    1       score    auc      3.0   0.86  0.13    0.6    1.0
    """
    as_outcome(outcome)
    models = _models(predictions, null_model)
    chosen = _metrics(metrics)
    cause = outcome._cause(cause)
    uncertainty = _uncertainty.requested(se, level, bootstrap, seed)
    needed_by = next((metric for metric in chosen if metric.needs_horizon), None)
    horizons, _ = _questions.resolve_horizons(outcome, horizon, needed_by)
    names: dict[int | None, str] = {None: NULL_MODEL} if null_model else {}
    names.update(enumerate(models))
    order, references = _contrast_order(names, reference)

    tasks, notes = [], []
    kinds = list(models.values())
    for metric in chosen:
        served = [m for m in order if m is None or _serves(kinds[m], metric, len(horizons))]
        if unserved := set(order).difference(served):
            left_out = [name for model, name in names.items() if model in unserved]
            notes.append(_left_out(metric, left_out, len(horizons)))
        if all(model is None for model in served):
            continue
        questions = _questions.ask(metric, outcome, horizons, cause, weighting, method)
        errors = 1 + len(metric.parts) if uncertainty.analytic else 0
        if errors and (why := _uncertainty.why_not_analytic(outcome, metric, questions[0].kernel)):
            notes.append(f"{metric.name} has no interval: {why}. Use the bootstrap.")
            errors = 0
        leading = len(references.intersection(served))
        tasks += [Task(question, served, errors, leading) for question in questions]
    if not tasks:
        raise TypeError(f"predictions must serve at least one of the metrics. {' '.join(notes)}")

    job = engine.prepare(outcome, cause, strata, list(models.items()), tasks, len(horizons))
    findings = engine.run(job, tasks, uncertainty, progress, n_jobs)
    estimates: list[Estimate] = []
    contrasts: list[Contrast] = []
    for task, found in zip(tasks, findings, strict=True):
        labelled = [
            (names[model], finding) for model, finding in zip(task.models, found, strict=True)
        ]
        estimates += _estimates(task, labelled, uncertainty.level)
        contrasts += _contrasts(task, labelled, uncertainty.level)
        for remark in _remarks(task, labelled):
            warn(remark, UndefinedMetricWarning)
            notes.append(remark)
    place = {name: at for at, name in enumerate(names.values())}
    estimates.sort(key=lambda row: place[row.model])

    cohort = _describe(outcome, cause, horizons)
    settings = _settings(outcome, cause, weighting, method, strata is not None, uncertainty)
    notes += _notes.about_the_data(cohort)
    computed = [task.question.metric.name for task in tasks]
    notes += _notes.about_the_predictions(models, horizons, computed)
    notes += _notes.about_the_method(settings, computed)
    return Report(cohort, settings, tuple(dict.fromkeys(notes)), tuple(estimates), tuple(contrasts))


def _models(predictions: object, null_model: bool) -> dict[str, Prediction]:
    given = predictions if isinstance(predictions, Mapping) else {"model": predictions}
    models: dict[str, Any] = {str(name): prediction for name, prediction in given.items()}
    for name, prediction in models.items():
        if not isinstance(prediction, PREDICTION_TYPES):
            types = ", ".join(kind.__name__ for kind in PREDICTION_TYPES)
            raise TypeError(
                f"predictions must map each name to one of {types}, got "
                f"{type(prediction).__name__} for {name!r}. Wrap the numbers in the type that "
                "says what they are."
            )
    if not models or len(models) < len(given) or (null_model and NULL_MODEL in models):
        raise InputError(
            f"predictions must have at least one model, under distinct names other than "
            f"{NULL_MODEL!r}, got {list(given)}. Add or rename a model."
        )
    return models


def _metrics(names: Sequence[str] | str) -> list[Metric]:
    wanted = [names] if isinstance(names, str) else list(names)
    if not wanted:
        raise InputError(
            "metrics must name at least one metric, got none. Leave it out for the default."
        )
    return [
        METRICS[name] for name in dict.fromkeys(choice("metrics", n, (*METRICS,)) for n in wanted)
    ]


def _contrast_order(
    names: Mapping[int | None, str], reference: str | None
) -> tuple[list[int | None], set[int | None]]:
    """The models with the references first, and the references."""
    order = list(names)
    if reference is None:
        few = len(order) - (None in names) <= _MOST_FOR_ALL_PAIRS
        return order, set(order[:-1] if few else order[: order.index(0) + 1])
    if str(reference) not in names.values():
        remedy = f"The models are {listing(list(names.values()))}."
        raise offence("reference", "name a model", reference, (), remedy)
    order.sort(key=lambda model: names[model] != str(reference))
    return order, {order[0]}


def _serves(prediction: Prediction, metric: Metric, horizon_count: int) -> bool:
    reading = _questions.reading(metric, type(prediction))
    if isinstance(prediction, MeanTime) and reading == "mean":
        # One mean time still ranks at every horizon, but is restricted to one of them.
        return horizon_count == 1 or prediction._values.ndim == 2
    return reading is not None


def _left_out(metric: Metric, names: list[str], horizon_count: int) -> str:
    needs = _questions.serving_types(metric)
    if horizon_count > 1 and metric.readings == ("mean",):
        needs += " with a column for each horizon"
    return f"{metric.name} is left out for {listing(names)}: it needs {needs}."


def _estimates(task: Task, found: list[tuple[str, Finding]], level: float) -> Iterator[Estimate]:
    metric, horizon = task.question.metric, task.question.horizon
    for model, finding in found:
        undefined = finding.undefined_replicates
        for part, name in enumerate(metric.row_names):
            spread = finding.spread(part, level, metric.bounds)
            yield Estimate(model, name, horizon, finding.values[part], *spread, undefined)


def _contrasts(task: Task, found: list[tuple[str, Finding]], level: float) -> Iterator[Contrast]:
    metric, horizon = task.question.metric, task.question.horizon
    width = metric.bounds[1] - metric.bounds[0]
    for place, (model, finding) in enumerate(found):
        for at, (reference, other) in enumerate(found[: min(place, task.references)]):
            if (
                metric.name == "calibration"
                and NULL_MODEL in (model, reference)
                and None in task.models
            ):
                # The null model is calibrated by definition, and noise alone keeps others from 0.
                continue
            difference = finding.values[0] - other.values[0]
            se = finding.contrast_errors[at] if finding.contrast_errors else math.nan
            if finding.replicates is not None and other.replicates is not None:
                se = _uncertainty.percentile(
                    (finding.replicates - other.replicates)[:, 0], level
                ).se
            spread = _uncertainty.normal(difference, se, level, (-width, width))
            p_value = _uncertainty.p_value(difference, spread.se)
            yield Contrast(model, reference, metric.name, horizon, difference, *spread, p_value)


def _remarks(task: Task, found: list[tuple[str, Finding]]) -> Iterator[str]:
    """Models that are undefined in the same way share one remark."""
    alike: dict[tuple[str | None, int], list[tuple[str, Finding]]] = {}
    for model, finding in found:
        alike.setdefault((finding.reason, finding.undefined_replicates), []).append(
            (model, finding)
        )
    for group in alike.values():
        models = None if len(alike) == 1 else listing([model for model, _ in group])
        if remark := engine.remark(task.question, group[0][1], models):
            yield remark


def _describe(outcome: Outcome, cause: int, horizons: list[float]) -> Cohort:
    counts = dict(outcome._sorted.status_counts())
    follow_up = (FollowUp(t, *outcome._sorted.follow_up(cause, t)) for t in dict.fromkeys(horizons))
    return Cohort(sum(counts.values()), counts.pop(0, 0), tuple(counts.items()), tuple(follow_up))


def _settings(
    outcome: Outcome,
    cause: int,
    weighting: str,
    method: str,
    strata: bool,
    uncertainty: Uncertainty,
) -> Settings:
    analytic, level, replicates, seed = uncertainty
    return Settings(
        cause=cause,
        weighting=str(weighting),
        method=str(method),
        censoring=outcome._censoring.description if outcome._censoring else "Kaplan-Meier",
        sampling_weights=outcome._weighted,
        strata=strata,
        uncertainty="bootstrap" if replicates else "analytic" if analytic else "none",
        level=level,
        bootstrap=replicates or None,
        seed=seed if replicates else None,
    )
