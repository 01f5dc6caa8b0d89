"""Literal weights under each design, written from their formulas.

Sampling weights `a` are (variants, subjects), so that one call serves every finite difference.
"""

from dataclasses import dataclass, field, replace

import numpy as np


def ratio(top, bottom):
    """0 where there is nobody to divide by."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0)


def before(steps, levels, t):
    """The left limits at `t` of a curve that starts at 1 and has `levels` from its `steps` on."""
    padded = np.concatenate([np.ones((*levels.shape[:-1], 1)), levels], axis=-1)
    return padded[..., np.searchsorted(steps, t)]


def censoring_sets(time, status):
    """The censoring times; and for each subject and each of them, who is censored and at risk."""
    steps = np.unique(time[status == 0])
    censored = (time[:, None] == steps) & (status == 0)[:, None]
    return steps, censored, censored | (time[:, None] > steps)


def kaplan_meier(a, time, status):
    """G(t−) as a function from (times,) to (variants, 1, times)."""
    steps, censored, at_risk = censoring_sets(time, status)
    levels = np.cumprod(1 - ratio(a @ censored, a @ at_risk), axis=1)
    return lambda t: before(steps, levels, t)[:, None]


def within_strata(a, time, status, strata):
    """Gᵢ(t−) as a function from (times,) to (variants, subjects, times)."""
    curves = [kaplan_meier(a * (strata == k), time, status) for k in range(strata.max() + 1)]
    return lambda t: np.concatenate([curve(t) for curve in curves], axis=1)[:, strata]


def cox(a, time, status, x):
    """Likewise exp(−Λ₀(t−) exp(xβ)), with Breslow's ties. `x` is (subjects, covariates)."""
    steps, censored, at_risk = censoring_sets(time, status)
    beta, counts = np.zeros((len(a), x.shape[1])), a @ censored
    for _ in range(9):
        risk = np.exp(beta @ x.T)
        jumps = ratio(counts, (a * risk) @ at_risk)
        expected = a * risk * (jumps @ at_risk.T)
        means = ratio((a * risk)[:, None] * x.T @ at_risk, ((a * risk) @ at_risk)[:, None])
        information = expected[:, None] * x.T @ x - counts[:, None] * means @ means.swapaxes(1, 2)
        beta = beta + solve(information, (a * (status == 0) - expected) @ x)
    levels = np.exp(-np.cumsum(jumps, axis=1))[:, None] ** risk[:, :, None]
    return lambda t: before(steps, levels, t)


def solve(matrices, vectors):
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


@dataclass
class Study:
    """Subjects, and the weights that their design gives them. The cause of interest is 1."""

    a: np.ndarray
    time: np.ndarray
    status: np.ndarray
    entry: np.ndarray | None = None
    model: object = None
    # The times of the other subjects that the model is estimated from.
    others: tuple = ()
    known: dict = field(default_factory=dict)

    @property
    def total(self):
        return self.a.sum(axis=1, keepdims=True)

    @property
    def counted(self):
        return self.a.any(axis=0)

    def only(self, mask):
        return replace(self, a=self.a * mask, known={})

    def entered(self, t):
        """(subjects, times). An entry of 0 includes time 0."""
        entry = np.zeros((len(self.time), 1)) if self.entry is None else self.entry[:, None]
        return (entry < t) | (entry == 0)

    def at_risk(self, t):
        return self.entered(t) & (self.time[:, None] >= t)

    def hazard(self, of):
        """The event times, and the hazard at each of the events in the mask `of`."""
        steps = np.unique(self.time[self.status > 0])
        events = (self.time[:, None] == steps) & of[:, None]
        return steps, ratio(self.a @ events, self.a @ self.at_risk(steps))

    def survival_before(self, t):
        steps, hazard = self.hazard(self.status > 0)
        return before(steps, np.cumprod(1 - hazard, axis=1), t)

    def incidence(self, t):
        """Aalen–Johansen, (variants, times)."""
        steps, hazard = self.hazard(self.status == 1)
        return self.survival_before(steps) * hazard @ (steps[:, None] <= t)

    def g(self, t):
        """Gᵢ(t−), (variants, subjects, times). With delayed entry it is K(t) / Σa."""
        if self.entry is not None:
            found = (ratio(self.a @ self.at_risk(t), self.survival_before(t)) / self.total)[:, None]
        else:
            found = (self.model or kaplan_meier(self.a, self.time, self.status))(t)
        return np.broadcast_to(found, (*self.a.shape, len(t)))

    def event_weights(self):
        if "event" not in self.known:
            own = np.diagonal(self.g(self.time), axis1=1, axis2=2)
            self.known["event"] = ratio(self.a * (self.status > 0), own)
        return self.known["event"]

    def weights_over(self, t):
        """Horizon weights, (variants, subjects, times)."""
        key = t.tobytes()
        if key not in self.known:
            ended = self.event_weights()[:, :, None] * (self.time[:, None] < t)
            self.known[key] = ended + ratio(self.a[:, :, None] * self.at_risk(t), self.g(t))
        return self.known[key]

    def weights(self, horizon):
        return self.weights_over(np.array([float(horizon)]))[:, :, 0]

    def shares(self, horizon):
        """What each subject counts in a mean over subjects."""
        return (self.a if self.entry is None else self.weights(horizon)) / self.total

    def cases(self, horizon):
        return (self.status == 1) & (self.time <= horizon)


STEP = 1e-5


def nudges(units):
    """Multipliers of the weights: all 1, then each unit's raised, then each unit's lowered."""
    return 1 + STEP * np.vstack([np.zeros(units), np.eye(units), -np.eye(units)])


def influence(estimates):
    """Each unit's aᵢ ∂θ/∂aᵢ, from the estimates at the `nudges`."""
    raised, lowered = np.split(estimates[1:], 2)
    return (raised - lowered) / (2 * STEP)


def value_and_error(estimates):
    """The estimate, and the infinitesimal jackknife's standard error."""
    return estimates[0], np.sqrt((influence(estimates) ** 2).sum(axis=0))
