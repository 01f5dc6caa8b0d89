"""What a model predicted. The type says what the numbers are, so none is read the wrong way."""

from timemetric._predictions.blocks import HIGHEST, LOWEST
from timemetric._predictions.types import (
    PREDICTION_TYPES,
    IncidenceCurves,
    Input,
    MeanTime,
    Need,
    Prediction,
    Reading,
    Risk,
    RiskScore,
    SurvivalCurves,
    _refuse_grid,
)

__all__ = [
    "HIGHEST",
    "LOWEST",
    "PREDICTION_TYPES",
    "IncidenceCurves",
    "Input",
    "MeanTime",
    "Need",
    "Prediction",
    "Reading",
    "Risk",
    "RiskScore",
    "SurvivalCurves",
    "_refuse_grid",
]
