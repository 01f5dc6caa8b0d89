"""Several models, metrics and horizons in one report."""

from timemetric._report.records import NULL_MODEL, Cohort, Contrast, Estimate, FollowUp, Settings
from timemetric._report.report import Report

# Stored pickles look for the records here.
__all__ = ["NULL_MODEL", "Cohort", "Contrast", "Estimate", "FollowUp", "Report", "Settings"]
