"""Accuracy measures for time-to-event predictions, with censoring and competing risks."""

import importlib
import sys
from types import ModuleType

from timemetric._core import __version__
from timemetric._errors import ExtrapolationWarning, InputError, UndefinedMetricWarning
from timemetric._metrics.auc import RocCurve, auc, mean_auc, roc_curve
from timemetric._metrics.brier import (
    brier_score,
    integrated_brier_score,
    mean_brier_score,
    scaled_brier_score,
)
from timemetric._metrics.calibration import (
    CalibrationGroups,
    CalibrationResult,
    calibration,
    calibration_groups,
)
from timemetric._metrics.calibration_line import (
    ObservedExpectedResult,
    calibration_intercept,
    calibration_slope,
    observed_expected,
)
from timemetric._metrics.concordance import ConcordanceResult, concordance, stare_r2
from timemetric._metrics.decisions import (
    NetBenefitResult,
    ThresholdResult,
    negative_predictive_value,
    net_benefit,
    positive_predictive_value,
    sensitivity,
    specificity,
)
from timemetric._metrics.pseudo_r2 import (
    PseudoR2Result,
    pseudo_r2,
    pseudo_r2_point,
    pseudo_r2_uncensored,
)
from timemetric._metrics.result import Result
from timemetric._metrics.schemper_henderson import schemper_henderson_r2
from timemetric._outcome import Censoring, Outcome
from timemetric._outcome.two_phase import (
    case_cohort_sample,
    case_cohort_weights,
    nested_case_control_sample,
    nested_case_control_weights,
)
from timemetric._predictions import (
    IncidenceCurves,
    MeanTime,
    Prediction,
    Risk,
    RiskScore,
    SurvivalCurves,
)
from timemetric._report import Report
from timemetric._report.evaluate import evaluate
from timemetric._runtime.threads import get_num_threads, set_num_threads

__all__ = [
    "CalibrationGroups",
    "CalibrationResult",
    "Censoring",
    "ConcordanceResult",
    "ExtrapolationWarning",
    "IncidenceCurves",
    "InputError",
    "MeanTime",
    "NetBenefitResult",
    "ObservedExpectedResult",
    "Outcome",
    "Prediction",
    "PseudoR2Result",
    "Report",
    "Result",
    "Risk",
    "RiskScore",
    "RocCurve",
    "SurvivalCurves",
    "ThresholdResult",
    "UndefinedMetricWarning",
    "__version__",
    "auc",
    "brier_score",
    "calibration",
    "calibration_groups",
    "calibration_intercept",
    "calibration_slope",
    "case_cohort_sample",
    "case_cohort_weights",
    "concordance",
    "evaluate",
    "get_num_threads",
    "integrated_brier_score",
    "mean_auc",
    "mean_brier_score",
    "negative_predictive_value",
    "nested_case_control_sample",
    "nested_case_control_weights",
    "net_benefit",
    "observed_expected",
    "positive_predictive_value",
    "pseudo_r2",
    "pseudo_r2_point",
    "pseudo_r2_uncensored",
    "roc_curve",
    "scaled_brier_score",
    "schemper_henderson_r2",
    "sensitivity",
    "set_num_threads",
    "specificity",
    "stare_r2",
]

# These need pandas, SciPy or matplotlib, so they are loaded on first use.
_SUBMODULES = ("compat", "datasets", "io", "models", "plots", "simulate", "validation")

# Pickles from release 0.1.0 look for public classes in these modules.
for _former in ("_censoring", "_results"):
    sys.modules[f"{__name__}.{_former}"] = sys.modules[__name__]


def __getattr__(name: str) -> ModuleType:
    if name in _SUBMODULES:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
