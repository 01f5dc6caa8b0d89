"""The R functions that the native estimators must agree with."""

import numpy as np

from parity import r


def censoring_before(time, status, at, weights):
    code = """
    d <- data.frame(time, event = as.numeric(status > 0))
    fit <- prodlim(Hist(time, event) ~ 1, d, reverse = TRUE, caseweights = weights)
    c(1, fit$surv)[findInterval(at, fit$time, left.open = TRUE) + 1]
    """
    return r.run(code, ["prodlim"], time=time, status=status, at=at, weights=weights)


def aalen_johansen(time, status, horizon):
    """The risk of cause 1 from survival::survfit, and its standard error."""
    code = """
    fit <- summary(survfit(Surv(time, factor(status, 0:2)) ~ 1), times = horizon)
    c(fit$pstate[2], fit$std.err[2])
    """
    return r.run(code, ["survival"], time=time, status=status, horizon=horizon)


def concordance(time, status, risk, horizon, method, weights, strata=None):
    """survival::concordance: its value, standard error and pair counts."""
    code = f"""
    fit <- concordance(Surv(time, status) ~ risk {"" if strata is None else "+ strata(group)"},
                       weights = weights, reverse = TRUE, ymax = horizon, timewt = timewt)
    count <- colSums(rbind(fit$count))
    list(value = fit$concordance, se = sqrt(fit$var), concordant = count[1],
         discordant = count[2], tied = count[3])
    """
    timewt = {"harrell": "n", "ipcw": "n/G2"}[method]
    data = {"time": time, "status": status, "risk": risk, "weights": weights}
    group = 0 if strata is None else strata
    found = r.run(code, ["survival"], **data, horizon=horizon, timewt=timewt, group=group)
    return {name: value.item() for name, value in found.items()}


def wolbers(time, status, risk, horizon, cause):
    code = """
    pec::cindex(list(model = matrix(risk)), Hist(time, status) ~ 1, data.frame(time, status),
                eval.times = horizon, cause = cause, cens.model = "marginal",
                verbose = FALSE)$AppCindex$model
    """
    data = {"time": time, "status": status, "risk": risk, "horizon": horizon, "cause": cause}
    return r.run(code, ["survival", "prodlim", "pec"], **data).item()


def score(time, status, first, second, horizon, cause, covariate=None, se=False):
    """riskRegression::Score of two risks: scores from the null model on, then contrasts.

    It drops a subject censored exactly at the horizon, so those are nudged above it.
    """
    code = f"""
    d <- data.frame(time, status, x)
    fit <- Score(list(first = matrix(first), second = matrix(second)),
                 Hist(time, status) ~ {"1" if covariate is None else "x"}, d, times = horizon,
                 cause = cause, summary = "ipa", cens.model = "cox",
                 se.fit = {str(se or covariate is None).upper()})
    numbers <- function(table) as.list(Filter(is.numeric, as.data.frame(table)))
    list(brier = numbers(fit$Brier$score), auc = numbers(fit$AUC$score),
         brier_contrasts = numbers(fit$Brier$contrasts), auc_contrasts = numbers(fit$AUC$contrasts))
    """
    time = np.where((time == horizon) & (status == 0), horizon * (1 + 1e-6), time)
    data = {"time": time, "status": status, "first": first, "second": second}
    x = 0 if covariate is None else covariate
    packages = ["survival", "prodlim", "riskRegression"]
    return r.run(code, packages, **data, horizon=horizon, cause=cause, x=x)


def counting_incidence(entry, time, status, weights, horizon):
    """As `aalen_johansen`, with delayed entry and weights. R's entry at 0 would miss time 0."""
    code = """
    fit <- survfit(Surv(entry, time, factor(status, 0:2)) ~ 1, id = seq_along(time), weights = w)
    fit <- summary(fit, times = horizon)
    c(fit$pstate[2], fit$std.err[2])
    """
    data = {"entry": _from_the_origin(entry), "time": time, "status": status, "w": weights}
    return r.run(code, ["survival"], **data, horizon=horizon)


def _from_the_origin(entry):
    return np.where(entry == 0, -1, entry)


def clustered_risk(time, status, clusters, horizon):
    """1 − Kaplan–Meier, and its robust standard error."""
    code = """
    fit <- survfit(Surv(time, status) ~ 1, cluster = clusters, robust = TRUE, influence = TRUE)
    last <- findInterval(horizon, fit$time)
    c(1 - fit$surv[last], sqrt(sum(fit$influence.surv[, last]^2)))
    """
    return r.run(code, ["survival"], time=time, status=status, clusters=clusters, horizon=horizon)


def counting_concordance(entry, time, status, risk, weights, clusters, horizon):
    """Harrell's C of counting-process rows, and its standard error."""
    code = """
    fit <- concordance(Surv(entry, time, status) ~ risk, weights = w, cluster = clusters,
                       reverse = TRUE, ymax = horizon)
    c(fit$concordance, sqrt(fit$var))
    """
    data = {"entry": _from_the_origin(entry), "time": time, "status": status, "risk": risk}
    return r.run(code, ["survival"], **data, w=weights, clusters=clusters, horizon=horizon)


def cox_slope(entry, time, status, risk, weights, clusters, horizon):
    """The coefficient of the complementary log-log risk, and its robust standard error."""
    code = """
    fit <- coxph(Surv(entry, pmin(time, horizon), status * (time <= horizon)) ~ log(-log(1 - risk)),
                 weights = w, cluster = clusters, subset = entry < horizon, eps = 1e-11)
    c(coef(fit), sqrt(vcov(fit)))
    """
    data = {"entry": _from_the_origin(entry), "time": time, "status": status, "risk": risk}
    return r.run(code, ["survival"], **data, w=weights, clusters=clusters, horizon=horizon)


def calibration_line(name, case, risk, weights, clusters):
    """geepack::geese's "intercept" or "slope", and its sandwich standard error."""
    terms, start = {"intercept": ("offset(z)", "0"), "slope": ("z", "c(0, 1)")}[name]
    code = f"""
    d <- data.frame(case, z = log(-log(1 - risk)), w, clusters)[order(clusters), ]
    fit <- geese(case ~ {terms}, data = d, id = clusters, weights = w, family = gaussian,
                 b = {start}, mean.link = "cloglog", scale.fix = TRUE, corstr = "independence",
                 control = geese.control(epsilon = 1e-11, maxit = 200))
    c(tail(fit$beta, 1), sqrt(tail(diag(fit$vbeta), 1)))
    """
    return r.run(code, ["geepack"], case=case, risk=risk, w=weights, clusters=clusters)


def logistic_curve(case, risk, weights, knots):
    """The fitted logits of glm on rms::rcs, and their sandwich standard errors."""
    code = """
    x <- unclass(rms::rcs(qlogis(risk), knots))
    fit <- glm(case ~ x, quasibinomial, weights = w, epsilon = 1e-13)
    x <- model.matrix(fit)
    influence <- (x * w * (case - fitted(fit))) %*% solve(crossprod(x, x * fit$weights))
    list(logit = predict(fit), se = sqrt(rowSums((x %*% crossprod(influence)) * x)))
    """
    return r.run(code, ["rms"], case=case, risk=risk, w=weights, knots=knots)


def two_phase_mean(values, among, sampled, strata):
    """survey::twophase: the mean of `values` over the part `among`, and its standard error."""
    code = """
    d <- data.frame(id = seq_along(values), top = values * among, among, sampled, strata)
    design <- twophase(list(~id, ~id), strata = list(NULL, ~strata), subset = ~I(sampled == 1),
                       data = d)
    fit <- svyratio(~top, ~among, design)
    c(coef(fit), SE(fit))
    """
    return r.run(code, ["survey"], values=values, among=among, sampled=sampled, strata=strata)
