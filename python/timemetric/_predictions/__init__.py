"""What a model predicted. The type says what the numbers are, so none is read the wrong way."""

from timemetric import _core
from timemetric._predictions.base import NULL, Prediction
from timemetric._predictions.curves import IncidenceCurves, SurvivalCurves
from timemetric._predictions.reduced import Reduced
from timemetric._predictions.summaries import MeanTime, Risk, RiskScore

PREDICTION_TYPES = (IncidenceCurves, SurvivalCurves, Risk, MeanTime, RiskScore)
LOWEST, HIGHEST = -_core.PROBABILITY_SLACK, 1 + _core.PROBABILITY_SLACK

# Stored pickles look for the types here.
__all__ = [
    "HIGHEST",
    "LOWEST",
    "NULL",
    "PREDICTION_TYPES",
    "IncidenceCurves",
    "MeanTime",
    "Prediction",
    "Reduced",
    "Risk",
    "RiskScore",
    "SurvivalCurves",
]
