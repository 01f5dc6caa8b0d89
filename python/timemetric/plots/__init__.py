"""Pictures of predictions and of their accuracy.

Each function draws on `ax`, or on a new figure, and returns the axes. Series differ in marker or
line as well as in colour, and the colours are safe for colour-blind readers.
"""

from timemetric.plots._curves import calibration, decision_curve, roc
from timemetric.plots._estimates import comparison, over_horizons, subgroups
from timemetric.plots._outcomes import cumulative_incidence, risks_by_outcome
from timemetric.plots._times import predicted_vs_observed

__all__ = [
    "calibration",
    "comparison",
    "cumulative_incidence",
    "decision_curve",
    "over_horizons",
    "predicted_vs_observed",
    "risks_by_outcome",
    "roc",
    "subgroups",
]
