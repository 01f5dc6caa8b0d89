"""Pictures of predictions and of their accuracy.

Each function draws on `ax`, or on a new figure, and returns the axes. Series differ in marker or
line as well as in colour, and the colours are safe for colour-blind readers.
"""

from timemetric.plots._curves import calibration, roc
from timemetric.plots._estimates import comparison, over_horizons
from timemetric.plots._times import predicted_vs_observed

__all__ = ["calibration", "comparison", "over_horizons", "predicted_vs_observed", "roc"]
