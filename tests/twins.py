"""Slow, literal versions of the estimators, written from their formulas and sharing no code.

Each takes the sampling weights `a` first, so that `standard_error` can differentiate it.
"""

import itertools
from bisect import bisect_left, bisect_right

import numpy as np


def censoring_survival(a, time, status):
    """G(t), or G(t−) with `before`: events leave the risk set before the censorings at a tie."""
    steps = np.unique(time[(status == 0) & (a > 0)])
    censored = ((time == steps[:, None]) & (status == 0)) @ a
    factors = 1 - censored / ((time > steps[:, None]) @ a + censored)
    times, after_each = steps.tolist(), np.cumprod([1, *factors])

    def survival(t, before=True):
        return after_each[(bisect_left if before else bisect_right)(times, t)]

    return survival


def marginal(a, time, status):
    """G_i(t−) as a function of (i, t); the other censoring models have the same form."""
    survival = censoring_survival(a, time, status)
    return lambda i, t: survival(t)


def weights(a, time, status, horizon, weighting="horizon", g=None):
    g = g or marginal(a, time, status)
    w = np.zeros(len(time))
    for i in np.flatnonzero(a):
        if weighting == "horizon" and (status[i] > 0 or time[i] >= horizon):
            w[i] = a[i] / g(i, min(time[i], horizon))
        elif weighting == "event" and status[i] > 0:
            w[i] = a[i] / g(i, time[i])
    return w


def risk_at(values, times, t):
    return values[:, times <= t][:, -1] if times[0] <= t else np.zeros(len(values))


def restricted_mean(values, times, horizon):
    edges = np.concatenate([[0], times[times < horizon], [horizon]])
    areas = [
        (1 - risk_at(values, times, t)) * width
        for t, width in zip(edges, np.diff(edges), strict=False)
    ]
    return np.sum(areas, axis=0)


def sums_of_squares(w, y, m):
    """Total, explained, residual, error and correction."""
    w = w / w.sum()
    design = np.column_stack([np.ones(len(m)), m])
    fitted = design @ np.linalg.lstsq(design * np.sqrt(w)[:, None], y * np.sqrt(w), rcond=None)[0]
    return [w @ d**2 for d in (y - w @ y, fitted - w @ y, y - fitted, y - m, fitted - m)]


def regression(w, y, m):
    total, explained, residual, error, _ = sums_of_squares(w, y, m)
    return np.array([explained / total * residual / error, explained / total, residual / error])


def cases(time, status, horizon, cause):
    return (status == cause) & (time <= horizon)


def pseudo_r2(a, time, status, mean, horizon, cause, weighting="horizon", g=None):
    y = np.where(cases(time, status, horizon, cause), time, horizon)
    return regression(weights(a, time, status, horizon, weighting, g), y, mean)


def pseudo_r2_point(a, time, status, risk, horizon, cause, weighting="horizon", g=None):
    y = cases(time, status, horizon, cause).astype(float)
    return regression(weights(a, time, status, horizon, weighting, g), y, risk)


def brier(a, time, status, risk, horizon, cause, g=None):
    w = weights(a, time, status, horizon, g=g)
    return w @ (cases(time, status, horizon, cause) - risk) ** 2 / a.sum()


def aalen_johansen(a, time, status, horizon, cause):
    """The incidence and the all-cause survival at the horizon."""
    incidence, survival = 0.0, 1.0
    for t in np.unique(time[(status > 0) & (time <= horizon) & (a > 0)]):
        at_risk = a[time >= t].sum()
        incidence += survival * a[(time == t) & (status == cause)].sum() / at_risk
        survival *= 1 - a[(time == t) & (status > 0)].sum() / at_risk
    return incidence, survival


def scaled_brier(a, time, status, risk, horizon, cause, g=None):
    null, _ = aalen_johansen(a, time, status, horizon, cause)
    own, of_null = (brier(a, time, status, p, horizon, cause, g) for p in (risk, null))
    return 1 - own / of_null


def auc(a, time, status, risk, horizon, cause, g=None):
    w, case = weights(a, time, status, horizon, g=g), cases(time, status, horizon, cause)
    pair = np.outer(w[case], w[~case])
    wins = (np.sign(risk[case][:, None] - risk[~case]) + 1) / 2
    return (pair * wins).sum() / pair.sum()


def pair_counts(a, time, status, risk, horizon, cause, method="ipcw", g=None):
    """Concordant, discordant and tied."""
    g = (lambda i, t: 1.0) if method == "harrell" else g or marginal(a, time, status)
    counts = {1: 0.0, -1: 0.0, 0: 0.0}
    own, everyone = np.flatnonzero(cases(time, status, horizon, cause) & (a > 0)), np.flatnonzero(a)
    # Python's own numbers are much quicker to loop over.
    a, time, status, risk = (np.asarray(each).tolist() for each in (a, time, status, risk))
    for i, j in itertools.product(own.tolist(), everyone.tolist()):
        if time[j] > time[i] or (time[j] == time[i] and status[j] == 0):
            weight = 1 / (g(i, time[i]) * g(j, time[i]))
        elif status[j] not in (0, cause):
            weight = 1 / (g(i, time[i]) * g(j, time[j]))
        else:
            continue
        counts[(risk[i] > risk[j]) - (risk[i] < risk[j])] += a[i] * a[j] * weight
    return np.array(list(counts.values()))


def concordance(a, time, status, risk, horizon, cause, method="ipcw", g=None, strata=None):
    groups = [slice(None)] if strata is None else [strata == label for label in set(strata)]
    concordant, discordant, tied = sum(
        pair_counts(a[s], time[s], status[s], risk[s], horizon, cause, method, g) for s in groups
    )
    return (concordant + tied / 2) / (concordant + discordant + tied)


def schemper_henderson(a, time, status, values, times, horizon):
    g = censoring_survival(a, time, status)

    def distance(survival):
        total = 0.0
        at_exit = np.array([survival(t)[i] for i, t in enumerate(time)])
        for t in np.unique(time[(status > 0) & (time <= horizon) & (a > 0)]):
            s = survival(t)
            r = np.divide(s, at_exit, out=np.zeros(len(s)), where=at_exit > 0)
            loss = np.where(time > t, 1 - s, np.where(status > 0, s, (1 - s) * r + s * (1 - r)))
            total += a[(time == t) & (status > 0)].sum() / (g(t, before=False) or g(t)) * (a @ loss)
        return total

    def kaplan_meier(t):
        return np.full(len(time), aalen_johansen(a, time, status, t, 1)[1])

    return 1 - distance(lambda t: 1 - risk_at(values, times, t)) / distance(kaplan_meier)


def influence(estimate, a, step=1e-5):
    """aᵢ ∂θ/∂aᵢ by central differences, with a row for each subject."""
    nudges = step * np.diag(a)
    return np.array([(estimate(a + nudge) - estimate(a - nudge)) / (2 * step) for nudge in nudges])


def standard_error(estimate, a):
    return np.sqrt((influence(estimate, a) ** 2).sum(axis=0))
