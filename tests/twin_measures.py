"""Literal measures of a `twin_designs.Study`. Each gives a row for each variant of the weights."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

import timemetric as tm
from tests.twin_designs import ratio, solve


@dataclass
class Curves:
    values: np.ndarray
    times: np.ndarray
    interpolation: str = "step"

    @property
    def prediction(self):
        return tm.IncidenceCurves(self.values, self.times, interpolation=self.interpolation)

    def at(self, t):
        """F, (subjects, times)."""
        times, values = self.times, self.values
        if times[0] > 0:
            times, values = np.append(0, times), np.column_stack([np.zeros(len(values)), values])
        if self.interpolation == "linear":
            return np.array([np.interp(t, times, row) for row in values])
        return values[:, np.searchsorted(times, t, side="right") - 1]

    def risk(self, horizon):
        return self.at([horizon])[:, 0]

    def mean(self, horizon):
        nodes, widths = quadrature(0, horizon, self.times)
        return ((1 - self.at(nodes)) * widths).sum(axis=1)


def quadrature(start, end, breaks):
    """Two Gauss points between each pair of breaks, which is exact for piecewise cubics."""
    edges = np.unique(np.clip([start, *breaks, end], start, end))
    middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    return np.append(middle - half / 3**0.5, middle + half / 3**0.5), np.tile(half, 2)


def average(w, values):
    return (w * values).sum(axis=-1) / w.sum(axis=-1)


def _pseudo_r2(study, y, m, horizon, weighting):
    w = study.weights(horizon) if weighting == "horizon" else study.event_weights()
    dy, dm = y - average(w, y)[:, None], m - average(w, m)[:, None]
    r2 = average(w, dy * dm) ** 2 / (average(w, dy**2) * average(w, dm**2))
    return r2 * (1 - r2) * average(w, dy**2) / average(w, (y - m) ** 2)


def pseudo_r2(study, curves, horizon, weighting="horizon"):
    y = np.where(study.cases(horizon), study.time, horizon)
    return _pseudo_r2(study, y, curves.mean(horizon), horizon, weighting)


def pseudo_r2_point(study, curves, horizon, weighting="horizon"):
    return _pseudo_r2(study, study.cases(horizon), curves.risk(horizon), horizon, weighting)


def _brier_scores(study, curves, t):
    """Without curves, those of the null model."""
    risk = study.incidence(t)[:, None] if curves is None else curves.at(t)
    cases = (study.status == 1)[:, None] & (study.time[:, None] <= t)
    return (study.weights_over(t) * (cases - risk) ** 2).sum(axis=1) / study.total


def brier_score(study, curves, horizon):
    return _brier_scores(study, curves, np.array([horizon]))[:, 0]


def scaled_brier_score(study, curves, horizon):
    return 1 - brier_score(study, curves, horizon) / brier_score(study, None, horizon)


def integrated_brier_score(study, curves, horizon, start):
    breaks = [*study.time, *study.others, *([] if study.entry is None else study.entry)]
    nodes, widths = quadrature(start, horizon, breaks + ([] if curves is None else [*curves.times]))
    return _brier_scores(study, curves, nodes) @ widths / (horizon - start)


def _wins(own, other):
    return (np.sign(own - other) + 1) / 2


def auc(study, curves, horizon):
    w, case, risk = study.weights(horizon), study.cases(horizon), curves.risk(horizon)
    beaten = (w * ~case) @ _wins(risk, risk[:, None]) / (w @ ~case)[:, None]
    return average(w * case, beaten)


def _pair_weights(study, cases, method):
    """(variants, others, cases)."""
    t, time, status = study.time[cases], study.time[:, None], study.status[:, None]
    later = study.entered(t) & ((time > t) | ((time == t) & (status == 0)))
    competed = (status > 1) & (time <= t)
    if method == "harrell":
        return study.a[:, None, cases] * study.a[:, :, None] * (later | competed)
    w = study.event_weights()
    others = ratio(study.a[:, :, None] * later, study.g(t)) + w[:, :, None] * competed
    return w[:, None, cases] * others


def _pairs(study, curves, horizon, method, ranking):
    """The weight of the pairs that are won, and of all."""
    cases = np.flatnonzero(study.cases(horizon))
    if (method, horizon) not in study.known:
        study.known[method, horizon] = _pair_weights(study, cases, method)
    weight, t = study.known[method, horizon], study.time[cases]
    if ranking == "time":
        scores = curves.at(t)
    else:
        score = curves.risk(horizon) if ranking == "risk" else -curves.mean(horizon)
        scores = np.tile(score[:, None], len(t))
    wins = _wins(scores[cases, np.arange(len(t))], scores)
    return np.array([np.tensordot(weight, wins), weight.sum(axis=(1, 2))])


def concordance(study, curves, horizon, method="ipcw", ranking="mean", strata=None):
    parts = [study] if strata is None else [study.only(strata == k) for k in set(strata)]
    won, compared = sum(_pairs(part, curves, horizon, method, ranking) for part in parts)
    return won / compared


def stare_r2(study, curves, horizon):
    return 2 * concordance(study, curves, horizon) - 1


def observed_expected(study, curves, horizon):
    risk = study.incidence(np.array([horizon])) if curves is None else curves.risk(horizon)
    observed = average(study.weights(horizon), study.cases(horizon))
    return observed / average(study.shares(horizon), risk)


def _inside(risk):
    return np.clip(risk, 2.0**-26, 1 - 2.0**-26)


def _cloglog(risk):
    return np.log(-np.log1p(-_inside(risk)))


def _least_squares(w, y, x, offset):
    """The β that minimises Σw(y − μ(offset + xβ))², or NaN if it runs off."""

    def hazards(beta):
        return np.exp(np.minimum(offset + beta @ x.T, 50))

    def residuals(beta):
        return np.sqrt(w[0]) * (y + np.expm1(-hazards(beta)))

    # SciPy fits the first variant, and from there Newton's steps fit them all.
    beta = least_squares(residuals, np.zeros(x.shape[1]), method="lm", ftol=1e-12).x[None]
    if abs(beta).max() > 30:
        return np.full((len(w), x.shape[1]), np.nan)
    for _ in range(3):
        hazard = hazards(beta)
        residual, slope = y + np.expm1(-hazard), hazard * np.exp(-hazard)
        curvature = slope**2 - residual * slope * (1 - hazard)
        beta = beta + solve((w * curvature)[:, None] * x.T @ x, w * residual * slope @ x)
    return beta


def calibration_intercept(study, curves, horizon):
    z = _cloglog(curves.risk(horizon))
    ones = np.ones((len(z), 1))
    return _least_squares(study.weights(horizon), study.cases(horizon), ones, z)[:, 0]


def calibration_slope(study, curves, horizon, method="horizon"):
    z = _cloglog(curves.risk(horizon))
    if method == "cox":
        return _efron(study, z, horizon)
    x = np.column_stack([np.ones(len(z)), z])
    return 1 + _least_squares(study.weights(horizon), study.cases(horizon), x, z)[:, 1]


def _efron(study, z, horizon):
    """The k-th of d tied cases has their mean weight, and a risk set without k / d of each."""
    a, cases = study.a, study.cases(horizon) & study.counted
    t = np.sort(study.time[cases])
    tied = (study.time[:, None] == t) & cases[:, None]
    d, k = tied.sum(axis=0), np.arange(len(t)) - np.searchsorted(t, t)
    at_risk, weight = study.at_risk(t) - tied * k / d, a @ tied / d
    beta = np.zeros((len(a), 1))
    for _ in range(10):
        s0, s1, s2 = (a * np.exp(beta * z) * z**power @ at_risk for power in range(3))
        score = a @ (cases * z) - (weight * s1 / s0).sum(axis=1)
        beta[:, 0] += score / (weight * (s2 / s0 - (s1 / s0) ** 2)).sum(axis=1)
    return beta[:, 0]


def spline_basis(x, counted, count):
    """1, x and the restricted cubics, for values without ties at either end."""
    ordered, outer = np.sort(x[counted]), 0.1 if count == 3 else 0.05
    knots = np.quantile(ordered, np.linspace(outer, 1 - outer, count))
    if len(ordered) < 100:
        knots[[0, -1]] = ordered[[4, -5]]
    cubes = np.maximum(x[:, None] - knots, 0) ** 3
    slopes = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return np.column_stack([np.ones(len(x)), x, slopes[:, :-1] - slopes[:, -1:]])


def calibrated_logits(study, curves, horizon, knots=4, among=None):
    """The regression smoother's curve, (variants, subjects), with knots `among` some subjects."""
    risk, w, y = _inside(curves.risk(horizon)), study.weights(horizon), study.cases(horizon)
    x = spline_basis(np.log(risk / (1 - risk)), study.counted if among is None else among, knots)
    beta = np.zeros((1, knots))
    for rows in [w[:1]] * 20 + [w] * 3:
        p = expit(beta @ x.T)
        beta = beta + solve((rows * p * (1 - p))[:, None] * x.T @ x, rows * (y - p) @ x)
    return beta @ x.T


def expit(x):
    return (1 + np.tanh(x / 2)) / 2


def calibration(study, curves, horizon, smoother="regression", **knots):
    gaps = abs(expit(calibrated_logits(study, curves, horizon, **knots)) - curves.risk(horizon))
    return average(study.shares(horizon), gaps)


def weighted_quantile(values, weights, share):
    """Type 7, of a sample in which each value occurs as often as its weight, scaled to mean 1."""
    values, weights = values[weights > 0], weights[weights > 0]
    order, size = np.argsort(values), len(values)
    reached, place = np.cumsum(weights[order]) / weights.mean(), 1 + (size - 1) * share
    ranks = np.minimum([place // 1, place // 1 + 1], size)
    low, high = values[order][np.searchsorted(reached, ranks - 1e-9)]
    return low + place % 1 * (high - low)


def calibration_groups(study, curves, horizon, groups):
    """The observed and the mean predicted risks, (variants, 2, groups). All share the groups."""
    risk, shares = curves.risk(horizon), study.shares(horizon)
    cuts = [weighted_quantile(risk, study.a[0], k / groups) for k in range(1, groups)]
    members = (risk > np.array(cuts)[:, None]).sum(axis=0) == np.arange(groups)[:, None]
    with np.errstate(invalid="ignore"):
        observed = average(study.weights(horizon)[:, None] * members, study.cases(horizon))
        return np.stack([observed, average(shares[:, None] * members, risk)], axis=1)


def net_benefit(study, curves, horizon, threshold, method="ipcw"):
    positive, odds = curves.risk(horizon) >= threshold, threshold / (1 - threshold)
    if method == "subgroup":
        own = study.only(positive)
        risk = own.incidence(np.array([horizon]))[:, 0]
        is_cut_short = own.counted.any() and not (own.counted & (own.time >= horizon)).any()
        if is_cut_short and own.survival_before(np.array([horizon]))[0] > 1e-12:
            risk = risk * np.nan
        return study.shares(horizon) @ positive * (risk - (1 - risk) * odds)
    case = study.cases(horizon)
    return average(study.weights(horizon), positive * (case - ~case * odds))


def _share(of):
    def twin(study, curves, horizon, threshold):
        counted, among = of(curves.risk(horizon) >= threshold, study.cases(horizon))
        with np.errstate(invalid="ignore"):
            return average(study.weights(horizon) * among, counted)

    return twin


sensitivity = _share(lambda positive, case: (positive, case))
specificity = _share(lambda positive, case: (~positive, ~case))
positive_predictive_value = _share(lambda positive, case: (case, positive))
negative_predictive_value = _share(lambda positive, case: (~case, ~positive))
