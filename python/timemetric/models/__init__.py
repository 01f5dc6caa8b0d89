"""Fitted models in, predictions out. No modelling library is imported until it is used.

>>> import timemetric as tm
>>> pbc = tm.datasets.load_pbc()
>>> cox = tm.models.fit_cox(pbc, "age + log(bili) + edema")
>>> tm.models.predict(cox, pbc, cause=2, times=[1000, 2000, 3650])
<IncidenceCurves: shape (312, 3)>
"""

from timemetric.models._cause_specific import CauseSpecific
from timemetric.models._cross_validate import cross_validate
from timemetric.models._fit import fit_aft, fit_cox
from timemetric.models._from_containers import curves_from_frame, curves_from_step_functions
from timemetric.models._from_intervals import (
    curves_from_discrete_hazards,
    curves_from_discrete_probabilities,
)
from timemetric.models._from_log_hazards import (
    curves_from_linear_predictor,
    curves_from_log_hazards,
)
from timemetric.models._optimism import optimism
from timemetric.models._out_of_fold import CrossValidation
from timemetric.models._predict import predict, predict_mean_time, predict_risk_score
from timemetric.models._scorer import scorer
from timemetric.models._with_baseline import with_baseline

__all__ = [
    "CauseSpecific",
    "CrossValidation",
    "cross_validate",
    "curves_from_discrete_hazards",
    "curves_from_discrete_probabilities",
    "curves_from_frame",
    "curves_from_linear_predictor",
    "curves_from_log_hazards",
    "curves_from_step_functions",
    "fit_aft",
    "fit_cox",
    "optimism",
    "predict",
    "predict_mean_time",
    "predict_risk_score",
    "scorer",
    "with_baseline",
]
