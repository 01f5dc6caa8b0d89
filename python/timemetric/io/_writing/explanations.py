"""What each metric means, and how a report's numbers were made, in words for a reviewer."""

import math
from collections.abc import Iterator

from timemetric._metrics import METRICS
from timemetric._report import NULL_MODEL, Report, tables


def metric_names(report: Report) -> list[str]:
    """The catalogue's metrics that the report has rows for, in its order."""
    owners = {row: metric.name for metric in METRICS.values() for row in metric.rows.values()}
    # The null model comes first, and lacks some.
    rows = sorted(report._estimates, key=lambda row: row.model == NULL_MODEL)
    return list(dict.fromkeys(owners[row.metric] for row in rows))


def readings(report: Report) -> dict[str, str]:
    return {name: METRICS[name].reading for name in metric_names(report)}


def methods(report: Report) -> dict[str, str]:
    """By topic: the conventions that bear on this report, each metric's method, and the sources."""
    found = conventions(report)
    for name in metric_names(report):
        variant = tables.method(report, name).variant
        found[METRICS[name].label] = f"Variant: {variant}. " * bool(variant) + how(report, name)
    if sources := references(report):
        found["References"] = " ".join(f"[{k}] {text}" for k, text in enumerate(sources, 1))
    return found


def references(report: Report) -> list[str]:
    """In the order in which `how` cites them."""
    each = (tables.method(report, name).sources for name in metric_names(report))
    return list(dict.fromkeys(source for sources in each for source in sources))


def how(report: Report, name: str) -> str:
    """How one metric and its interval were computed, with the numbers of its references."""
    text, interval, sources, _ = tables.method(report, name)
    if any(row.metric == name and not math.isnan(row.se) for row in report._estimates):
        if interval.endswith("."):
            text += f" {interval}"
        elif report.settings.uncertainty == "bootstrap":
            text += " The interval is the bootstrap's percentile interval."
        else:
            text += f" The interval is normal on the {interval} scale."
    cited = sorted(references(report).index(source) + 1 for source in sources)
    return f"{text} {cited}" if cited else text


def conventions(report: Report, case: str = "") -> dict[str, str]:
    """By topic, what holds for all of the metrics. `case` is the event of interest, in words."""
    return dict(_design(report, case)) | dict(_analysis(report))


def has_competing_risks(report: Report) -> bool:
    return any(cause != report.settings.cause for cause, _ in report.cohort.events)


def estimator(report: Report) -> str:
    """That of the observed risk."""
    return "Aalen–Johansen" if has_competing_risks(report) else "Kaplan–Meier"


def _design(report: Report, case: str) -> Iterator[tuple[str, str]]:
    settings, details = report.settings, report.details
    text = f"A case has {case or f'an event of cause {settings.cause}'} at or before the horizon. "
    if has_competing_risks(report):
        text += "A subject with a competing event is not censored, but can never become a case. "
    text += "Times are tied only when exactly equal, and at a tie events come before censorings."
    yield "Events", text
    text = (
        "Subjects whose outcome at the horizon is known stand in for those censored earlier, "
        "weighted by the inverse of their probability of remaining uncensored (model: "
        f"{settings.censoring}). This assumes that, given that model, censoring is independent of "
        "the outcome and of the prediction. A subject censored exactly at the horizon counts as "
        "event-free."
    )
    yield "Censoring", text
    if details.start_stop:
        text = (
            "A subject has several rows, each at risk after its start and up to its stop, with its "
            "own prediction. A case is compared with the rows at risk at its time. The counts are "
            "of rows, and a row that another continues counts as censored."
        )
        yield "Start-stop rows", text
    elif details.delayed_entry:
        text = (
            "A subject is at risk only after its entry. The weights are the inverse of the chance "
            "of being under observation: the number at risk over the Kaplan–Meier estimate of "
            "being event-free. This assumes that entry is independent of the outcome and of the "
            "prediction. The results describe those who are event-free at the first entry."
        )
        yield "Delayed entry", text
    if details.clusters:
        text = (
            f"The {details.clusters:,} clusters are the independent units: influences are added "
            "within each, and a bootstrap draws whole clusters. Estimates are not affected."
        )
        yield "Clusters", text
    if settings.sampling_weights:
        text = "They enter every estimate. The counts are of subjects with a positive weight."
        yield "Sampling weights", text
    if "full cohort of a" in settings.censoring:
        text = (
            "The subjects were drawn from a cohort, and each is weighted by the inverse of its "
            "chance of being drawn. The censoring is estimated from the whole cohort, and standard "
            "errors include both the cohort's variation and that of the draw."
        )
        yield "Two-phase sample", text


def _analysis(report: Report) -> Iterator[tuple[str, str]]:
    settings, details = report.settings, report.details
    text = (
        "Curves, where given, are right-continuous steps, or straight lines from a risk of 0 at "
        "time 0 if they were declared linear. They are carried forward after their last time. The "
        "predictions are taken as fixed: the error of fitting a model is in no interval"
    )
    optimistic = ", and results are optimistic for a model that was fitted on these subjects."
    yield "Predictions", text + ("." if details.folds else optimistic)
    if details.folds:
        text = (
            f"The subjects are in {details.folds:,} folds, each predicted by a model that did not "
            "see it. Metrics of ranking, such as the concordance and the AUC, compare only within "
            "a fold; all others pool the predictions. The censoring is estimated from everyone."
        )
        if (details.repeats or 1) > 1:
            text += f" Estimates and influences are averaged over {details.repeats} repeats."
        yield "Cross-validation", text
    if settings.strata:
        text = "Concordance pairs are formed within strata. Other metrics ignore the strata."
        yield "Strata", text
    if details.groups:
        text = (
            "Each is evaluated as a sample of its own, with its own null model and, unless the "
            "censoring comes from other subjects, its own censoring estimate. A group that is too "
            "small, or followed too briefly, is undefined. No difference between groups is tested."
        )
        yield "Subgroups", text
    if NULL_MODEL in tables.model_names(report):
        yield "Null model", f"It predicts the cohort's own {estimator(report)} risk for everyone."
    yield "Uncertainty", _uncertainty(report)


def _uncertainty(report: Report) -> str:
    settings = report.settings
    if report._uncertainty == "none":
        return "This report has no intervals."
    source = "the infinitesimal jackknife, and include the estimation of the censoring"
    if settings.uncertainty == "bootstrap":
        source = (
            f"{settings.bootstrap:,} bootstrap resamples, with seed {settings.seed}. The censoring "
            "is estimated anew in each"
        )
    text = (
        f"Intervals are at {100 * settings.level:.6g}%. Standard errors come from {source}. Each "
        "metric's method says how its interval is made. A share of subjects or pairs that is "
        "exactly 0 or 1 has Clopper and Pearson's limit instead."
    )
    if report.details.clusters and not report.details.start_stop:
        text += " With few clusters, Student's t takes the place of the normal distribution."
    if report._contrasts:
        text += " Differences are paired, with normal intervals"
        if any(row.metric.startswith("pseudo_r2") for row in report._contrasts):
            text += "; those of a pseudo R² are made from the two signed roots"
        text += ". Their p-values are two-sided, and not adjusted for multiple comparisons."
    return text
