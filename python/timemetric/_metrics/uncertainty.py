"""Which uncertainty is asked for, and the intervals and tests that follow from it."""

import functools
import math
from typing import NamedTuple

import numpy as np

from timemetric._checks.arguments import confidence_level
from timemetric._checks.arrays import Floats, offence, whole_number
from timemetric._errors import InputError
from timemetric._metrics.catalogue import Metric
from timemetric._outcome import Outcome

_MOST_REPLICATES = 10**7


class Uncertainty(NamedTuple):
    analytic: bool
    level: float
    # 0 without a bootstrap.
    replicates: int
    seed: int


class Spread(NamedTuple):
    se: float
    lower: float
    upper: float


UNKNOWN = Spread(math.nan, math.nan, math.nan)
_USUAL = (Uncertainty(False, 0.95, 0, 0), Uncertainty(True, 0.95, 0, 0))


def requested(se: bool, level: float, bootstrap: int | None, seed: int | None) -> Uncertainty:
    """The bootstrap, if it is asked for, replaces the analytic standard error."""
    if bootstrap is None and type(level) is float and level == 0.95:
        return _USUAL[bool(se)]
    level = confidence_level(level)
    if bootstrap is None or (bootstrap == 0 and isinstance(bootstrap, int)):
        return Uncertainty(bool(se), level, 0, 0)
    replicates = whole_number("bootstrap", bootstrap, 2)
    if replicates > _MOST_REPLICATES:
        rule = f"be at most {_MOST_REPLICATES}"
        raise offence("bootstrap", rule, replicates, (), "1000 replicates usually suffice.")
    if seed is None:
        seed = int(np.random.default_rng().integers(2**32))
    return Uncertainty(False, level, replicates, whole_number("seed", seed, 0))


def why_not_analytic(outcome: Outcome, metric: Metric, kernel: str) -> str | None:
    """Why `metric` has no analytic standard error here, or None if it has one."""
    if not metric.analytic:
        return "it has no analytic standard error"
    if outcome._censoring is not None and kernel != "concordance:harrell":
        return (
            "an analytic standard error would ignore the censoring model "
            f"({outcome._censoring.description})"
        )
    return None


def require_resamplable(outcome: Outcome) -> None:
    if outcome._censoring is not None and not outcome._censoring._can_bootstrap:
        raise InputError(
            "bootstrap must resample the cohort and its subjects together, got a cohort without "
            "their rows. Pass Censoring.from_cohort(cohort, rows=...)."
        )


def normal(value: float, se: float, level: float, bounds: tuple[float, float]) -> Spread:
    """The normal interval, cut to the measure's range."""
    if math.isnan(value) or math.isnan(se):
        return UNKNOWN
    margin = _normal_quantile(level) * se
    return Spread(se, max(value - margin, bounds[0]), min(value + margin, bounds[1]))


def percentile(replicates: Floats, level: float) -> Spread:
    """The standard deviation and the central interval of the replicates that are defined."""
    defined = replicates[~np.isnan(replicates)]
    if len(defined) < 2:
        return UNKNOWN
    lower, upper = np.quantile(defined, [(1 - level) / 2, (1 + level) / 2]).tolist()
    # Measured from one of them, equal replicates have exactly no spread.
    return Spread(float(np.std(defined - defined[0], ddof=1)), lower, upper)


def p_value(difference: float, se: float) -> float:
    """Two-sided, from the normal distribution. Models that never differ give 1."""
    if se == 0:
        return float(difference == 0)
    return math.erfc(abs(difference) / se / math.sqrt(2))


@functools.lru_cache(maxsize=16)
def _normal_quantile(level: float) -> float:
    from statistics import NormalDist

    return -NormalDist().inv_cdf((1 - level) / 2)
