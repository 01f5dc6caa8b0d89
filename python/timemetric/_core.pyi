from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Labels: TypeAlias = NDArray[np.uint32]

__version__: str
MEASURES: list[str]
PROBABILITY_SLACK: float

@final
class Outcome:
    causes: list[int]
    last_time: float
    last_usable_horizon: float
    is_start_stop: bool
    cluster_count: int | None
    degrees_of_freedom: float | None
    def __new__(
        cls,
        time: _Floats,
        status: NDArray[Any],
        *,
        weights: _Floats | None = None,
        entry: _Floats | None = None,
        clusters: _Labels | None = None,
        subjects: _Labels | None = None,
        causes: Sequence[int] | None = None,
        censoring: dict[str, Any] | None = None,
        slack: float = 0.0,
    ) -> Outcome: ...
    def __len__(self) -> int: ...
    def cause(self, given: int | None) -> int: ...
    def time(self) -> _Floats: ...
    def status(self) -> _Labels: ...
    def entry(self) -> _Floats: ...
    def weights(self) -> _Floats: ...
    def at_risk(self, time: float) -> NDArray[np.bool_]: ...
    def censoring_weights(self, horizon: float, *, by_event: bool) -> _Floats: ...
    def check_entries(self, time: float) -> None: ...
    def incidence(self, cause: int, times: Sequence[float]) -> _Floats: ...
    def event_quantiles(self, cause: int, horizon: float, count: int) -> _Floats: ...
    def control_probabilities(self, strata: _Labels, controls: float) -> _Floats: ...
    def multiplicities(self, seed: int, replicate: int) -> _Labels: ...
    def status_counts(self) -> dict[int, int]: ...
    def median_follow_up(self) -> float: ...
    def count_at_risk(self, time: float) -> int: ...
    def follow_up(self, cause: int, horizon: float) -> FollowUp: ...

@final
class FollowUp:
    at_risk: int
    cases: int
    censored: int
    largest_weight: float
    risk: float
    smallest_risk_set: int | None

@final
class Prediction:
    values: _Floats
    times: _Floats
    @staticmethod
    def null() -> Prediction: ...
    @staticmethod
    def risk(values: NDArray[Any]) -> Prediction: ...
    @staticmethod
    def mean_time(values: NDArray[Any]) -> Prediction: ...
    @staticmethod
    def risk_score(values: NDArray[Any]) -> Prediction: ...
    @staticmethod
    def curves(values: Any, times: _Floats, survival: bool, linear: bool) -> Prediction: ...
    def has_changed(self) -> bool: ...
    def with_summaries(self, values: _Floats, times: dict[str, Any]) -> Prediction: ...
    def summarise(self, times: dict[str, Any]) -> tuple[_Floats, object]: ...

@final
class Measure:
    name: str
    options: dict[str, Any]
    outputs: list[Output]
    thresholds: list[float]
    readings: list[str]
    needs_horizon: bool
    pools_horizons: bool
    reads_quantiles: bool
    designs: list[str]
    def __new__(cls, name: str, options: dict[str, Any]) -> Measure: ...
    def why_not_analytic(self, outcome: Outcome) -> str | None: ...
    def serves(self, prediction: Prediction, horizons: int) -> bool: ...

@final
class Output:
    name: str
    lowest: float
    highest: float
    best: float

@final
class Request:
    summary_times: dict[str, Any]
    latest_time: float
    def __new__(
        cls,
        outcome: Outcome,
        cause: int,
        horizons: list[float],
        measures: tuple[Measure, ...],
        level: float = 0.95,
        *,
        strata: _Labels | None = None,
        folds: Sequence[_Labels] = ...,
        references: int = 0,
        curves: bool = False,
        doubts: bool = False,
        short_follow_up: bool = False,
    ) -> Request: ...
    def evaluate(
        self, predictions: list[Prediction], analytic: bool, replicates: _Floats | None = None
    ) -> Evaluation: ...
    def resample(
        self,
        predictions: list[Prediction],
        *,
        seed: int,
        start: int,
        stop: int,
        show: Callable[[int], object] | None,
    ) -> _Floats: ...

@final
class Evaluation:
    values: list[float]
    undefined: list[str | None]
    gaps: list[Gap]
    without_errors: dict[str, str]
    curves: dict[int, dict[str, _Floats]]
    doubts: dict[str, list[int]]

@final
class Gap:
    measure: int
    horizon: int
    threshold: int
    model: int
    reason: str | None
    replicates: int

@final
class Fields:
    def __new__(cls, measure: Measure, offered: set[str]) -> Fields: ...
    def fill(
        self,
        found: dict[str, Any],
        evaluation: Evaluation,
        shape: tuple[int, ...],
        level: float | None,
        seed: int | None,
    ) -> None: ...

@final
class Rows:
    def __new__(
        cls,
        estimate: type,
        contrast: type,
        *,
        models: Sequence[str],
        places: Sequence[int],
        metrics: Sequence[Sequence[str | None]],
        thresholds: Sequence[Sequence[float]],
    ) -> Rows: ...
    def estimates(
        self, evaluation: Evaluation, horizons: list[float], group: str | None
    ) -> tuple[Any, ...]: ...
    def contrasts(
        self, evaluation: Evaluation, horizons: list[float], group: str | None
    ) -> tuple[Any, ...]: ...

def set_threads(count: int) -> None: ...
def threads() -> int: ...
def check_grid(times: _Floats) -> None: ...
def check_curves(inspections: Sequence[object], *, survival: bool, columns: int) -> None: ...
def pseudo_r2_uncensored(
    observed: _Floats, predicted: _Floats, weights: _Floats, *, level: float | None
) -> Evaluation: ...
def cox_incidence(
    causes: Sequence[dict[str, Any]],
    grid: int,
    steps: list[int],
    after_jump: bool,
    incidence: _Floats,
) -> None: ...
def aft_incidence(causes: Sequence[object], times: _Floats, incidence: _Floats) -> None: ...
def aft_restricted_mean(causes: Sequence[object], horizon: float, means: _Floats) -> None: ...
def kaplan_meier_auc(
    time: _Floats, event: NDArray[np.bool_], score: _Floats, horizon: float
) -> float: ...
def spline_knots(sorted: Sequence[float], count: int) -> list[float] | None: ...
def plug_in_bandwidth(sorted: Sequence[float]) -> float | None: ...
def weighted_quantile(values: Sequence[float], weights: Sequence[float], share: float) -> float: ...
def strict_concordance(
    outcome: Outcome, *, mean: _Floats, case: _Floats, survival: _Floats, competing: _Floats
) -> float: ...
def case_probabilities(
    outcome: Outcome,
    risk: _Floats,
    cause: int,
    known_by: float,
    read_at: float,
    anchor_reach: float | None,
) -> _Floats: ...
def cut_off_auc(risk: _Floats, cases: _Floats) -> float: ...
def pair_auc(risk: _Floats, cases: _Floats, weights: _Floats) -> float: ...
def own_cox_survival(outcome: Outcome, covariates: _Floats) -> _Floats | None: ...
