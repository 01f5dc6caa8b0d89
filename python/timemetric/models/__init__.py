"""Fitted models in, predictions out. No modelling library is imported until it is used.

>>> import timemetric as tm
>>> pbc = tm.datasets.load_pbc()
>>> cox = tm.models.fit_cox(pbc, "age + log(bili) + edema")
>>> tm.models.predict(cox, pbc, cause=2, times=[1000, 2000, 3650])
<IncidenceCurves: shape (312, 3)>
"""

from timemetric.models._cause_specific import CauseSpecific
from timemetric.models._fit import fit_aft, fit_cox
from timemetric.models._predict import predict, predict_mean_time, predict_risk_score
from timemetric.models._scorer import scorer

__all__ = [
    "CauseSpecific",
    "fit_aft",
    "fit_cox",
    "predict",
    "predict_mean_time",
    "predict_risk_score",
    "scorer",
]
