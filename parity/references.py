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


def score(time, status, first, second, horizon, cause, covariate=None):
    """riskRegression::Score of two risks: scores from the null model on, then contrasts.

    It drops a subject censored exactly at the horizon, so those are nudged above it.
    """
    code = f"""
    d <- data.frame(time, status, x)
    fit <- Score(list(first = matrix(first), second = matrix(second)),
                 Hist(time, status) ~ {"1" if covariate is None else "x"}, d, times = horizon,
                 cause = cause, summary = "ipa", se.fit = {str(covariate is None).upper()})
    numbers <- function(table) as.list(Filter(is.numeric, as.data.frame(table)))
    list(brier = numbers(fit$Brier$score), auc = numbers(fit$AUC$score),
         brier_contrasts = numbers(fit$Brier$contrasts), auc_contrasts = numbers(fit$AUC$contrasts))
    """
    time = np.where((time == horizon) & (status == 0), horizon * (1 + 1e-6), time)
    data = {"time": time, "status": status, "first": first, "second": second}
    x = 0 if covariate is None else covariate
    packages = ["survival", "prodlim", "riskRegression"]
    return r.run(code, packages, **data, horizon=horizon, cause=cause, x=x)
