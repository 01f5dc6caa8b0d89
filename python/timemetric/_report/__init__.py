"""Several models, metrics and horizons in one report."""

from timemetric._report.report import (
    NULL_MODEL,
    Cohort,
    Contrast,
    Estimate,
    FollowUp,
    Report,
    Settings,
)

# Stored pickles look for the records here.
__all__ = ["NULL_MODEL", "Cohort", "Contrast", "Estimate", "FollowUp", "Report", "Settings"]
