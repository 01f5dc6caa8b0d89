from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_CoxCause: TypeAlias = tuple[_Floats, NDArray[np.uint32], _Floats]
_AftCause: TypeAlias = tuple[str, float, bool, _Floats, _Floats]

def cox_incidence(
    causes: Sequence[_CoxCause], grid: int, steps: list[int], after_jump: bool, incidence: _Floats
) -> None: ...
def aft_incidence(causes: Sequence[_AftCause], times: _Floats, incidence: _Floats) -> None: ...
def aft_restricted_mean(causes: Sequence[_AftCause], horizon: float, means: _Floats) -> None: ...
def kaplan_meier_auc(
    time: _Floats, event: NDArray[np.bool_], score: _Floats, horizon: float
) -> float: ...
