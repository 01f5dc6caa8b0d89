"""The cause-specific Weibull model of the paper's simulations."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from timemetric._checks.arguments import horizons
from timemetric._checks.arrays import (
    Floats,
    as_float64,
    index_of,
    offence,
    real_array,
    require,
    vector,
    whole_number,
)
from timemetric._errors import InputError
from timemetric._predictions import IncidenceCurves, MeanTime, Risk
from timemetric.simulate._population import (
    LARGEST_LOG_HAZARD,
    Coefficients,
    Population,
    population,
)

_COMPETING_EFFECT = -0.2
# The quadrature grows with this length, at which hazard ratios already span e^±30.
_LONGEST_COEFFICIENTS = 10
# The quadrature leaves out tails that matter for shares nearer than this to 0 or 1.
_SMALLEST_SHARE = 1e-6


@dataclass(frozen=True, init=False)
class CauseSpecificWeibull:
    """Two competing causes with proportional Weibull hazards. The defaults are the paper's.

    The covariates x are independent and standard normal. With the shape v, cause k has

        Hₖ(t) = (λₖ t)ᵛ exp(xᵀβₖ),   Fₖ(t) = Hₖ / (H₁ + H₂) · (1 − exp(−H₁ − H₂)).

    λ₂ is solved for, so that `share` of the population ends in cause 1. The paper solves on a
    sample; here it is done by quadrature, so a sample's shares vary around those asked for.

    Zhuang, Su, Kawaguchi and Li (arXiv:2507.15040), section 3.1.

    Args:
        coefficients: β₁, with a log hazard ratio for each covariate.
        competing_coefficients: β₂. The default is −0.2 β₁.
        shape: v. The larger it is, the less the event times vary.
        rate: λ₁, per unit of time.
        share: The probability of ending in cause 1. With 1 there is no competing cause.

    >>> import timemetric as tm
    >>> truth = CauseSpecificWeibull(share=0.7)
    >>> data = truth.sample(100_000, seed=1, censoring=0.25)
    >>> list(data), round(float((data["status"] == 0).mean()), 2)
    (['time', 'status', 'x1', 'x2'], 0.25)
    >>> median = truth.time_quantile(0.5)
    >>> means = truth.mean_time(data, horizon=median, cause=1)
    >>> round(tm.pseudo_r2(tm.Outcome.from_frame(data), means, horizon=median, cause=1).value, 1)
    0.4
    """

    coefficients: Coefficients
    competing_coefficients: Coefficients
    shape: float
    rate: float
    share: float

    def __init__(
        self,
        *,
        coefficients: ArrayLike = (1.0, 1.0),
        competing_coefficients: ArrayLike | None = None,
        shape: float = 10.0,
        rate: float = 0.5,
        share: float = 0.7,
    ) -> None:
        first = _coefficients("coefficients", coefficients)
        second = tuple(_COMPETING_EFFECT * value for value in first)
        if competing_coefficients is not None:
            second = _coefficients("competing_coefficients", competing_coefficients)
        if len(second) != len(first):
            rule = f"have the length of coefficients, {len(first)}"
            remedy = "Give each cause one for each covariate, with 0 for no effect."
            raise offence("competing_coefficients", rule, second, (), remedy)
        vars(self).update(
            coefficients=first,
            competing_coefficients=second,
            shape=_positive("shape", shape, "The paper's is 10; 1 gives constant hazards."),
            rate=_positive("rate", rate, "The paper's is 0.5."),
            share=_proportion("share", share, also=1),
        )

    @property
    def competing_rate(self) -> float:
        """λ₂, as solved for."""
        return self.rate * math.exp(self._population.offset / self.shape)

    def sample(
        self,
        size: int,
        *,
        seed: int | np.random.Generator,
        censoring: float = 0.0,
        study_end: float | None = None,
    ) -> pd.DataFrame:
        """Draw subjects, as a data frame of `time`, `status` and the covariates `x1`, `x2`, ...

        A seed gives the same subjects and events whatever the censoring and the end of study.

        Args:
            size: The number of subjects.
            seed: A seed, or a generator to draw from, such as the one that `replicate` passes.
            censoring: The probability of dropping out before the event. As in the paper, the log
                time of drop-out is normal, with the standard deviation of the log event time.
            study_end: Also censor everyone who is still followed at this time. These come on top
                of `censoring`, which is solved for as if the study never ended.
        """
        size = whole_number("size", size, 1)
        censoring = _proportion("censoring", censoring, also=0)
        end = math.inf
        if study_end is not None:
            end = _positive("study_end", study_end, "Leave it out for a study with no end.")
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(whole_number("seed", seed, 0))

        covariates = seed.standard_normal((size, len(self.coefficients)))
        # The negative of a Gumbel variable is the log of an exponential one.
        latent = -seed.gumbel(size=(2, size)) - self._log_hazard_ratios(covariates)
        drop_out = seed.standard_normal(size)
        event = self._time(latent.min(axis=0))
        followed = np.full(size, end)
        if censoring:
            solved = self._population
            drop_out = solved.censoring_centre(censoring) + solved.log_time_deviation * drop_out
            followed = np.minimum(self._time(drop_out), end)
        return pd.DataFrame(
            {
                "time": np.minimum(event, followed),
                "status": np.where(event <= followed, 1 + latent.argmin(axis=0), 0),
                **dict(zip(self._columns, covariates.T, strict=True)),
            }
        )

    def incidence(self, data: Any, *, times: ArrayLike, cause: int = 1) -> IncidenceCurves:
        """The true cumulative incidence of `cause`, exact at each of the rising `times`.

        Metrics read curves as steps, so for the pseudo R² prefer `mean_time`, which has no grid.

        Args:
            data: A data frame or a dict with the columns `x1`, `x2`, ..., as from `sample`.
            times: The times of the curves.
            cause: 1 or 2.
        """
        grid = vector("times", np.atleast_1d(real_array("times", times)))
        remedy = "Give times from the start of follow-up."
        require("times", grid, grid >= 0, "be finite and not negative", remedy)
        return IncidenceCurves(_indexed(self._incidence(data, grid, cause), data), grid)

    def risk(self, data: Any, *, horizon: ArrayLike, cause: int = 1) -> Risk:
        """The true probability of `cause` by each horizon; by `inf`, that of ending in it."""
        times, several = horizons(horizon)
        risks = self._incidence(data, np.array(times), cause)
        return Risk(_indexed(risks if several else risks[:, 0], data))

    def mean_time(self, data: Any, *, horizon: ArrayLike, cause: int = 1) -> MeanTime:
        """The true mean time to `cause`, restricted to each horizon: the integral of 1 − F.

        It is in closed form. With `share=1`, `horizon=inf` gives the unrestricted mean.

        >>> exponential = CauseSpecificWeibull(coefficients=[1], shape=1, rate=0.25, share=1)
        >>> exponential.mean_time({"x1": [0]}, horizon=float("inf")).values.round(9)
        array([4.])
        """
        listed, several = horizons(horizon)
        times = np.array(listed)
        share, log_ratio = self._subjects(data, cause)
        if self.share < 1 and math.inf in listed:
            remedy = "A competing event has no finite time to this cause: pass a finite horizon."
            raise offence("horizon", "be finite with two causes", math.inf, (), remedy)
        power = 1 / self.shape
        hazard = self._cumulative_hazard(log_ratio, times)
        unrestricted = self._time(self.shape * special.gammaln(1 + power) - log_ratio)
        # The incomplete gamma function underflows where the survival is still 1.
        means = np.where(hazard < 1e-16, times, unrestricted * special.gammainc(power, hazard))
        if self.share < 1:
            means = share * means + (1 - share) * times
        return MeanTime(_indexed(means if several else means[:, 0], data))

    def time_quantile(self, probability: float) -> float:
        """The time by which that share of the population has had an event of either cause."""
        log_time = self._population.log_time_quantile(_proportion("probability", probability))
        return float(self._time(np.array([log_time]))[0])

    @property
    def _population(self) -> Population:
        return population(self.coefficients, self.competing_coefficients, self.share)

    @property
    def _columns(self) -> list[str]:
        return [f"x{place}" for place in range(1, len(self.coefficients) + 1)]

    def _log_hazard_ratios(self, covariates: Floats) -> Floats:
        """As (causes, subjects), relative to cause 1 at x = 0."""
        first = (covariates * self.coefficients).sum(axis=1)
        second = (covariates * self.competing_coefficients).sum(axis=1)
        return np.stack([first, second + self._population.offset])

    def _time(self, standard_log_time: Floats) -> Floats:
        log_time = standard_log_time / self.shape - math.log(self.rate)
        if np.abs(log_time).max() > LARGEST_LOG_HAZARD:
            rule = f"keep the times within floating point at rate={self.rate}"
            raise offence("shape", rule, self.shape, (), "Use a shape and a rate nearer to 1.")
        return np.exp(log_time)

    def _subjects(self, data: Any, cause: int) -> tuple[Floats, Floats]:
        """As columns: the probability of ending in `cause`, and the log total hazard ratio."""
        causes = (1, 2) if self.share < 1 else (1,)
        if whole_number("cause", cause, 1) not in causes:
            rule = f"be {' or '.join(map(str, causes))}"
            raise offence("cause", rule, cause, (), "The model has no other cause.")
        ratios = self._log_hazard_ratios(_covariates(data, self._columns))[:, :, None]
        total = np.logaddexp(*ratios)
        return np.exp(ratios[int(cause) - 1] - total), total

    def _cumulative_hazard(self, log_ratio: Floats, times: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            log_hazard = log_ratio + self.shape * (np.log(times) + math.log(self.rate))
        hazard: Floats = np.exp(np.minimum(log_hazard, LARGEST_LOG_HAZARD))
        return hazard

    def _incidence(self, data: Any, times: Floats, cause: int) -> Floats:
        share, log_ratio = self._subjects(data, cause)
        return share * -np.expm1(-self._cumulative_hazard(log_ratio, times))


def _covariates(data: Any, names: list[str]) -> Floats:
    present = getattr(data, "columns", data if isinstance(data, dict) else None)
    if present is None:
        raise TypeError(
            f"data must be a data frame or a dict of columns, got {type(data).__name__}. "
            f"Name the covariates {names}, as sample does."
        )
    if any(name not in present for name in names):
        remedy = "Name the covariates as sample does."
        raise offence("data", f"have the columns {names}", list(present), (), remedy)
    columns = [vector(name, data[name]) for name in names]
    lengths = [len(column) for column in columns]
    if len(set(lengths)) > 1 or not lengths[0]:
        raise InputError(
            f"data must have non-empty columns of one length, got the lengths {lengths}. "
            "Give each subject a value of every covariate."
        )
    for name, column in zip(names, columns, strict=True):
        require(name, column, np.isfinite(column), "be finite", "Correct or remove those subjects.")
    return as_float64(np.column_stack(columns))


def _indexed(values: Floats, data: Any) -> Any:
    """`values` with the subjects' index, so that an outcome in another order is refused."""
    index = index_of(data)
    if index is None:
        return values
    return (pd.DataFrame if values.ndim == 2 else pd.Series)(values, index, copy=False)


def _coefficients(name: str, values: ArrayLike) -> Coefficients:
    array = vector(name, values)
    remedy = "Give a log hazard ratio for each standard normal covariate, such as [1, 1]."
    require(name, array, np.isfinite(array), "be finite", remedy)
    if not len(array) or math.hypot(*array) > _LONGEST_COEFFICIENTS:
        rule = f"be non-empty, with a Euclidean norm of at most {_LONGEST_COEFFICIENTS}"
        raise offence(name, rule, array.tolist(), (), remedy)
    return tuple(array.tolist())


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _positive(name: str, value: float, remedy: str) -> float:
    if not (_is_number(value) and 0 < value < math.inf):
        raise offence(name, "be positive and finite", value, (), remedy)
    return float(value)


def _proportion(name: str, value: float, also: int | None = None) -> float:
    if not (
        _is_number(value) and (_SMALLEST_SHARE <= value <= 1 - _SMALLEST_SHARE or value == also)
    ):
        rule = f"lie between {_SMALLEST_SHARE:f} and {1 - _SMALLEST_SHARE:f}"
        rule += "" if also is None else f", or be {also}"
        raise offence(name, rule, value, (), f"For 25%, pass {name}=0.25.")
    return float(value)
