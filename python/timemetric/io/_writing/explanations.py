"""What each metric means, and how a report's numbers were made, in words for a reviewer."""

from collections.abc import Iterator

from timemetric._metrics import METRICS
from timemetric._report import NULL_MODEL, Report


def metric_names(report: Report) -> list[str]:
    """The catalogue's metrics that the report has rows for, in its order."""
    owners = {row: metric.name for metric in METRICS.values() for row in metric.rows.values()}
    return list(dict.fromkeys(owners[row.metric] for row in report._estimates))


def readings(report: Report) -> dict[str, str]:
    return {name: METRICS[name].reading for name in metric_names(report)}


def methods(report: Report) -> dict[str, str]:
    """By topic, the conventions that bear on this report."""
    return dict(_methods(report))


def _methods(report: Report) -> Iterator[tuple[str, str]]:
    settings, metrics = report.settings, set(metric_names(report))
    competing = any(cause != settings.cause for cause, _ in report.cohort.events)
    text = f"A case has an event of cause {settings.cause} at or before the horizon. "
    if competing:
        text += "A subject with a competing event is not censored, but can never become a case. "
    text += "Times are tied only when exactly equal, and at a tie events come before censorings."
    yield "Events", text
    text = (
        "Subjects whose outcome at the horizon is known stand in for those censored earlier, "
        "weighted by the inverse of their probability of remaining uncensored (model: "
        f"{settings.censoring}). This assumes that, given that model, censoring is independent of "
        "the outcome. A subject censored exactly at the horizon counts as event-free."
    )
    yield "Censoring", text
    if settings.sampling_weights:
        text = "They enter every estimate. The counts are of subjects with a positive weight."
        yield "Sampling weights", text
    text = (
        "Curves, where given, are right-continuous steps, carried forward after their last time. "
        "The predictions are taken as fixed: the error of fitting a model is in no interval, and "
        "results are optimistic for a model that was fitted on these subjects."
    )
    yield "Predictions", text
    if metrics & {"pseudo_r2", "pseudo_r2_point"}:
        text = "Horizon weights: all subjects with an event, or followed to the horizon, count."
        if settings.weighting == "event":
            text = (
                "Event weights: only subjects with an event count. This is biased if the study "
                "ends before everyone can have had one."
            )
        yield "Pseudo R²", text
    if "concordance" in metrics:
        yield "Concordance", _concordance(report, competing)
    if "calibration" in metrics:
        text = "Observed risks come from a Cox model on a spline of the predicted risk (5 knots)."
        if competing:
            text = (
                "Observed risks are Aalen–Johansen estimates among the subjects with the nearest "
                "predictions, with a plug-in bandwidth."
            )
        yield "Calibration", text
    if any(row.model == NULL_MODEL for row in report._estimates):
        estimate = "Aalen–Johansen" if competing else "Kaplan–Meier"
        yield "Null model", f"It predicts the cohort's own {estimate} estimate for everyone."
    yield "Uncertainty", _uncertainty(report)


def _concordance(report: Report, competing: bool) -> str:
    text = "Harrell's: pairs are not weighted for censoring."
    if report.settings.method == "ipcw":
        author = "Wolbers'" if competing else "Uno's"
        text = f"{author}: pairs are weighted for censoring."
    if report.settings.strata:
        text += " Pairs are formed within strata."
    return f"{text} Tied predictions count one half, and curves rank by their restricted mean."


def _uncertainty(report: Report) -> str:
    settings = report.settings
    if report._uncertainty == "none":
        return "This report has no intervals."
    level = f"{100 * settings.level:.6g}%"
    text = (
        f"{level} normal intervals, cut to each metric's range. Standard errors come from the "
        "infinitesimal jackknife, and include the estimation of the censoring."
    )
    if settings.uncertainty == "bootstrap":
        text = (
            f"{level} percentile intervals from {settings.bootstrap:,} bootstrap resamples of the "
            f"subjects, with seed {settings.seed}. The censoring is estimated anew in each."
        )
    if report._contrasts:
        text += (
            " Differences are paired, with normal intervals. Their p-values are two-sided, and "
            "not adjusted for multiple comparisons."
        )
    return text
