"""The metric functions: one family in each module, which declares them as it is imported."""

from timemetric._metrics.metric import METRICS, Metric, metric_of_row

DEFAULT_METRICS = ("pseudo_r2", "pseudo_r2_point", "concordance", "brier_score", "auc")
# Discrimination, overall error, calibration and clinical usefulness, with the options they take.
COMPLETE: dict[str, dict[str, object]] = {
    name: {"smoother": "regression"} if name == "calibration" else {}
    for name in (
        *("concordance", "auc", "pseudo_r2", "pseudo_r2_point", "brier_score"),
        *("scaled_brier_score", "observed_expected", "calibration_intercept", "calibration_slope"),
        *("calibration", "net_benefit", "sensitivity", "specificity"),
        *("positive_predictive_value", "negative_predictive_value"),
    )
}

__all__ = ["COMPLETE", "DEFAULT_METRICS", "METRICS", "Metric", "metric_of_row"]
