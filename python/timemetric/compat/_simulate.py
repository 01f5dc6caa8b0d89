"""The R package's two simulators. They match it in distribution, not in its random stream."""

import itertools
import math
import numbers
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from timemetric._checks.arrays import (
    Floats,
    finite_vector,
    offence,
    real_array,
    require,
    whole_number,
)
from timemetric._errors import InputError

_REPORTED_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9)


def pa_sim_cox_weibull(
    n: int,
    pi_c: float,
    v: float,
    beta: ArrayLike,
    mu: float | None = None,
    sd: float | None = None,
    seed: int | None = None,
    interact: bool = False,
    nonlinear: bool = False,
) -> pd.DataFrame:
    """Times Y = 2 (E e^−η)^(1/v), for standard normal covariates and a unit exponential E.

    Args:
        n: The number of subjects.
        pi_c: The expected share censored; 0 for no censoring.
        v: The Weibull shape.
        beta: The coefficients of η.
        mu: The mean of the normal log censoring time. The default is solved for `pi_c`.
        sd: Its standard deviation. The default is that of log Y.
        seed: The seed.
        interact: `beta` is for (x1, x2, x1·x2), or for three covariates, their pairs and triple.
        nonlinear: `beta` is for (x1, x2, x1·x2, x1²).

    Returns `time`, `status`, `x1`, ..., and with censoring `y_true` and `cens_time`.
    """
    size, random = whole_number("n", n, 1), _generator(seed)
    share, shape = _share("pi_c", pi_c), _positive("v", v)
    coefficients = _coefficients("beta", beta)
    terms = _terms(len(coefficients), interact, nonlinear)
    x = random.standard_normal((size, 1 + max(map(max, terms))))
    linear = np.column_stack([x[:, term].prod(axis=1) for term in terms]) @ coefficients
    log_time = math.log(2) + (np.log(random.exponential(size=size)) - linear) / shape
    time, covariates = np.exp(log_time), {f"x{k}": column for k, column in enumerate(x.T, 1)}
    if share == 0:
        return pd.DataFrame({"time": time, "status": 1, **covariates})
    spread = _spread("sd", log_time) if sd is None else _positive("sd", sd)
    centre = _solved_mean(log_time, spread, share) if mu is None else _real("mu", mu)
    censoring = np.exp(random.normal(centre, spread, size))
    observed = {"time": np.minimum(time, censoring), "status": (time <= censoring).astype(int)}
    return pd.DataFrame({**observed, **covariates, "y_true": time, "cens_time": censoring})


def pa_simulate_fine_gray(
    n: int,
    v: float,
    beta1: ArrayLike,
    beta2: ArrayLike,
    lambda1: float = 1,
    X: ArrayLike | None = None,
    mu: ArrayLike = 0,
    p: float = 0.7,
    c_scale: float = 1,
    censor: float = 0,
    sd_time: float | None = None,
    mu_c_time: float | None = None,
    independent_c: bool = True,
    report_mu_and_sd: bool = False,
    seed: int | None = None,
) -> pd.DataFrame | dict[str, Any]:
    """Two causes, of which the first has F₁(t) = 1 − (1 − p (1 − exp(−λ₁ tᵛ)))^exp(η₁).

    Cause 2 takes the rest, with the cumulative hazard exp(η₂) tᵛ.

    Args:
        n: The number of subjects.
        v: The Weibull shape.
        beta1: The coefficients of η₁; `beta2` has those of η₂.
        lambda1: λ₁.
        X: The covariates. By default they are normal, with the mean `mu` and variance 1.
        p: The share of cause 1 where η₁ is 0.
        censor: The expected share censored.
        sd_time: The standard deviation of the normal log censoring time. The default is `c_scale`
            times that of the log times of cause 1.
        mu_c_time: Its mean. The default is solved for `censor`.
        independent_c: If false, the sum of a subject's covariates is added to that mean.
        report_mu_and_sd: Return `mu_c_time`, `sd_time` and `quantiles` (the 10, 30, 50, 70 and
            90% event times) in place of the data.
        seed: The seed.

    Returns `obs.times`, `obs.event`, `X1`, ....
    """
    size, random, shape = whole_number("n", n, 1), _generator(seed), _positive("v", v)
    share, rate, base = (
        _share("censor", censor),
        _positive("lambda1", lambda1),
        1.0 if _positive("p", p) == 1 else _share("p", p),
    )
    first, second = _coefficients("beta1", beta1), _coefficients("beta2", beta2)
    if len(first) != len(second):
        rule = f"have the {len(first)} coefficients that beta1 has"
        raise offence("beta2", rule, len(second), (), "Use 0 for a covariate without effect.")
    x = _covariates(X, mu, (size, len(first)), random)
    # F₁ is inverted at a uniform draw; where it never gets that high, the cause is 2.
    reached = -np.expm1(np.log(1 - random.random(size)) / np.exp(x @ first)) / base
    is_first = reached < 1
    hazard = random.exponential(size=size) / np.exp(x @ second)
    hazard[is_first] = -np.log1p(-reached[is_first]) / rate
    log_time, censoring = np.log(hazard) / shape, np.full(size, math.inf)
    if share > 0 or mu_c_time is not None or report_mu_and_sd:
        if sd_time is None:
            sd_time = _positive("c_scale", c_scale) * _spread("sd_time", log_time[is_first])
        spread, shift = _positive("sd_time", sd_time), 0 if independent_c else x.sum(axis=1)
        if mu_c_time is None:
            mu_c_time = _solved_mean(log_time - shift, spread, share) if share else math.inf
        centre = math.inf if np.array_equal(mu_c_time, math.inf) else _real("mu_c_time", mu_c_time)
        censoring = centre + shift + spread * random.standard_normal(size)
        if report_mu_and_sd:
            quantiles = np.quantile(np.exp(log_time), _REPORTED_SHARES)
            return {"mu_c_time": centre, "sd_time": spread, "quantiles": quantiles}
    observed = {
        "obs.times": np.exp(np.minimum(log_time, censoring)),
        "obs.event": np.where(is_first, 1, 2) * (log_time <= censoring),
    }
    return pd.DataFrame(observed | {f"X{k}": column for k, column in enumerate(x.T, 1)})


def _terms(count: int, interact: bool, nonlinear: bool) -> list[tuple[int, ...]]:
    """For each coefficient, the covariates that it takes the product of."""
    if interact and nonlinear:
        raise InputError("interact and nonlinear must not both be true, got both. Choose one.")
    if nonlinear and count == 4:
        return [(0,), (1,), (0, 1), (0, 0)]
    if interact and count in (3, 7):
        covariates = range(2 if count == 3 else 3)
        return [term for k in covariates for term in itertools.combinations(covariates, k + 1)]
    if interact or nonlinear:
        rule = "have 3 or 7 coefficients with interact, and 4 with nonlinear"
        raise offence("beta", rule, count, (), "Give one for each term.")
    return [(k,) for k in range(count)]


def _covariates(
    given: ArrayLike | None, mu: ArrayLike, shape: tuple[int, int], random: np.random.Generator
) -> Floats:
    if given is None:
        means = _coefficients("mu", mu)
        if len(means) not in (1, shape[1]):
            raise offence(
                "mu", "have one mean, or one for each covariate", mu, (), "Check it against beta1."
            )
        return means + random.standard_normal(shape)
    x = real_array("X", given).astype(float)
    x = x[:, None] if x.ndim == 1 else x
    if x.shape != shape:
        raise InputError(
            f"X must have shape {shape}, for n and beta1, got {x.shape}. Give each subject a row."
        )
    require("X", x, np.isfinite(x), "be finite", "Correct those subjects.")
    return x


def _solved_mean(log_time: Floats, spread: float, share: float) -> float:
    """The mean of the log censoring time at which `share` of these times are expected censored."""
    shift = spread * special.ndtri(share)
    return float(
        optimize.brentq(
            lambda mean: special.ndtr((log_time - mean) / spread).mean() - share,
            log_time.min() - shift - spread,
            log_time.max() - shift + spread,
        )
    )


def _spread(name: str, log_time: Floats) -> float:
    if len(log_time) < 2:
        raise InputError(
            f"{name} must be given with {len(log_time)} times to estimate it from, got "
            "none. Or raise n."
        )
    return float(np.std(log_time, ddof=1))


def _generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(None if seed is None else whole_number("seed", seed, 0))


def _coefficients(name: str, values: ArrayLike) -> Floats:
    array = finite_vector(name, np.atleast_1d(real_array(name, values)))
    if not len(array):
        raise InputError(f"{name} must not be empty, got no value. Give one for each covariate.")
    return array


def _real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not (isinstance(value, numbers.Real) and math.isfinite(value)):
        raise offence(name, "be a finite number", value, (), "Pass a single one.")
    return float(value)


def _positive(name: str, value: Any) -> float:
    if _real(name, value) <= 0:
        raise offence(name, "be positive", value, (), "Pass a number above 0.")
    return float(value)


def _share(name: str, value: Any) -> float:
    if not 0 <= _real(name, value) < 1:
        raise offence(name, "be a share, from 0 to below 1", value, (), "For 30%, pass 0.3.")
    return float(value)
