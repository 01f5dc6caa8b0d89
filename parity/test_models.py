"""Predictions from fitted models against R's survival, riskRegression and cmprsk."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import timemetric as tm
from parity import r
from tests.models.cohorts import cohort
from tests.optional import require
from timemetric import models

TIMES = np.array([0.0, 0.01, 1.0, 2.5, 4.0, 7.0, 11.0])
COX_TERMS = [
    "x + z",
    "x * g + log(z) + I(x^2)",
    "factor(z > 1) + sqrt(z)",
    "x + strata(g)",
    "x + offset(log(z))",
    "x + offset(z) + strata(g)",
    "1",
]
OF_LOG_TIME = ["weibull", "exponential", "rayleigh", "lognormal", "loggaussian", "loglogistic"]
OF_TIME = ["extreme", "gaussian", "logistic", "t"]


def in_r(code, train, new, packages=("survival",), **variables):
    """Run `code` with the two cohorts as the data frames `train` and `new`."""
    frames = ""
    for name, frame in {"train": train, "new": new}.items():
        for column in frame:
            variables[f"{name}_{column}"] = list(frame[column])
        frames += f"{name} <- data.frame({', '.join(f'{c} = {name}_{c}' for c in frame)})\n"
    return r.run(frames + code, packages, **variables)


@pytest.mark.parametrize(
    ("terms", "ties", "weights"),
    [
        *((terms, ties, None) for terms in COX_TERMS for ties in ("efron", "breslow")),
        *((terms, "efron", "w") for terms in COX_TERMS),
        ("x + pspline(z, df = 3)", "efron", None),
    ],
)
def test_cox_curves_are_those_of_survfit(terms, ties, weights):
    train, new = cohort(1, causes=1, tied=True), cohort(2, 8)
    expected = in_r(
        f"""fit <- coxph(Surv(time, status) ~ {terms}, train, ties = "{ties}", model = TRUE,
                         weights = {weights or "NULL"})
        sapply(1:8, function(i) summary(survfit(fit, new[i, ]), times, extend = TRUE)$surv)""",
        train,
        new,
        times=TIMES,
    )
    model = models.fit_cox(train, terms, ties=ties, weights=weights)
    assert_allclose(models.predict(model, new, times=TIMES).values, expected.T, atol=1e-9)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(
    ("causes", "terms"), [(2, "x + g + log(z)"), (3, "x + z"), (2, "x + strata(g)")]
)
def test_cause_specific_cox_incidence_is_that_of_csc(causes, terms, tied):
    train, new = cohort(3, 400, causes, tied), cohort(4, 30)
    times = TIMES[:-1]
    expected = in_r(
        f"""fit <- CSC(Hist(time, status) ~ {terms}, train)
        risk <- function(k) predict(fit, new, times, cause = k, product.limit = TRUE)$absRisk
        setNames(lapply(1:{causes}, risk), 1:{causes})""",
        train,
        new,
        ("survival", "prodlim", "riskRegression"),
        times=times,
    )
    model = models.fit_cox(train, terms)
    for cause in model:
        curves = models.predict(model, new, cause=cause, times=times)
        assert_allclose(curves.values, expected[str(cause)], atol=1e-9, rtol=0)


def with_entry(seed, causes, tied, offset=0.0):
    """Most enter late. With ties, and no offset, some do so at another's event time."""
    data = cohort(seed, 600, causes, tied)
    entry = np.random.default_rng(seed).choice([0, 0, 1, 2, 3, 5], len(data))
    return data.assign(entry=np.where(entry > 0, entry + offset, 0)).query("entry < time")


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(
    ("terms", "ties", "weights"), [("x + g", "efron", None), ("x + strata(g)", "breslow", "w")]
)
def test_cox_incidence_with_delayed_entry_is_that_of_coxph(terms, ties, weights, tied):
    train, new = with_entry(11, 2, tied), cohort(12, 5)
    times = TIMES[:-1]
    expected = in_r(
        f"""grid <- sort(unique(train$time))
        fits <- lapply(1:2, function(k) coxph(Surv(entry, time, status == k) ~ {terms}, train,
          ties = "{ties}", weights = {weights or "NULL"}, model = TRUE))
        sapply(1:5, function(i) {{
          jumps <- sapply(fits, function(fit)
            diff(c(0, -log(summary(survfit(fit, new[i, ]), grid, extend = TRUE)$surv))))
          before <- head(c(1, cumprod(1 - rowSums(jumps))), -1)
          c(0, cumsum(before * jumps[, 2]))[findInterval(times, grid) + 1]
        }})""",
        train,
        new,
        times=times,
    )
    model = models.fit_cox(train, terms, entry="entry", ties=ties, weights=weights)
    assert_allclose(models.predict(model, new, cause=2, times=times).values, expected.T, atol=1e-9)


def test_cox_incidence_with_delayed_entry_and_no_covariate_is_that_of_survfit():
    train = with_entry(13, 2, tied=True)
    expected = in_r(
        """fit <- survfit(Surv(entry, time, factor(status)) ~ 1, train, id = seq_along(time))
        summary(fit, times)$pstate[, 3]""",
        train,
        train[:1],
        times=TIMES[2:],
    )
    model = models.fit_cox(train, [], entry="entry", ties="breslow")
    assert_allclose(
        models.predict(model, train, cause=2, times=TIMES[2:]).values[0], expected, 1e-9
    )


def survfit_at(coefficients, train, new, terms, ties, weights=None):
    """R's curves for another library's coefficients, so that only the baselines are compared."""
    return in_r(
        f"""fit <- coxph(Surv(entry, time, status) ~ {terms}, train, ties = "{ties}", model = TRUE,
                         weights = {weights or "NULL"}, init = beta, iter.max = 0)
        sapply(seq_len(nrow(new)), function(i)
          summary(survfit(fit, new[i, ]), times, extend = TRUE)$surv)""",
        train,
        new,
        times=TIMES,
        beta=coefficients,
    ).T


@pytest.mark.parametrize("strata", [None, "g"])
def test_lifelines_cox_with_delayed_entry_is_that_of_survfit(strata):
    train, new = with_entry(14, 1, tied=True).eval("w = ceil(w)"), cohort(15, 6)
    model = require("lifelines").CoxPHFitter(strata=strata)
    model.fit(train, "time", "status", entry_col="entry", weights_col="w", formula="x + z")
    terms = "x + z" + " + strata(g)" * bool(strata)
    expected = survfit_at(model.params_[["x", "z"]], train, new, terms, "breslow", "w")
    assert_allclose(models.predict(model, new, times=TIMES).values, expected, atol=1e-9)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
@pytest.mark.parametrize("options", [{}, {"strata": "g", "offset": "z"}])
def test_phreg_curves_are_those_of_survfit(ties, options):
    train, new = with_entry(16, 1, tied=True, offset=0.5), cohort(17, 6)
    phreg = require("statsmodels.duration.hazard_regression").PHReg
    model = phreg.from_formula("time ~ x", train, "status", "entry", ties=ties, **options).fit()
    terms = "x" + " + strata(g) + offset(z)" * bool(options)
    expected = survfit_at(model.params, train, new, terms, ties)
    assert_allclose(models.predict(model, new, times=TIMES).values, expected, atol=1e-9)


def test_curves_from_log_hazards_are_those_of_survfit():
    train, new = cohort(18, causes=1, tied=True).assign(entry=0), cohort(19, 6)
    curves = models.curves_from_log_hazards(
        0.6 * new["x"],
        training_log_hazards=0.6 * train["x"],
        training_outcome=tm.Outcome.from_frame(train, weights="w"),
        times=TIMES,
    )
    assert_allclose(curves.values, survfit_at([0.6], train, new, "x", "breslow", "w"), atol=1e-9)


@pytest.mark.parametrize(
    ("distribution", "scale", "terms"),
    [
        *((name, None, "x + g + log(z)") for name in OF_LOG_TIME + OF_TIME),
        *((name, scale, "x") for name in ("weibull", "loglogistic") for scale in (1, 5)),
        ("lognormal", 3, "x"),
        ("weibull", None, "x + strata(g)"),
        ("t", None, "x + strata(g)"),
    ],
)
def test_aft_curves_and_means_are_those_of_survreg(distribution, scale, terms):
    train, new = cohort(5, causes=1), cohort(6, 8)
    expected = in_r(
        f"""fit <- survreg(Surv(time, status) ~ {terms}, train, dist = dist, scale = {scale or 0})
        lp <- predict(fit, new, type = "lp")
        scale <- if (length(fit$scale) > 1) fit$scale[new$g] else rep(fit$scale, 8)
        S <- function(t, i) 1 - psurvreg(t, lp[i], scale[i], dist, fit$parms)
        list(curves = sapply(1:8, S, t = times), means = sapply(1:8, function(i)
          integrate(function(u) S(exp(u), i) * exp(u), -50, log(9), rel.tol = 1e-12)$value))""",
        train,
        new,
        times=TIMES,
        dist=distribution,
    )
    model = models.fit_aft(train, terms, distribution=distribution, scale=scale)
    assert_allclose(models.predict(model, new, times=TIMES).values, expected["curves"].T, atol=1e-9)
    means = models.predict_mean_time(model, new, horizon=9)
    assert_allclose(means.values, expected["means"], rtol=1e-9)


@pytest.mark.parametrize(
    ("distribution", "scale"),
    [*((name, None) for name in OF_LOG_TIME + OF_TIME), ("weibull", 5), ("loglogistic", 5)],
)
def test_cause_specific_aft_incidence_is_the_integral_in_r(distribution, scale):
    train, new = cohort(7, 300, causes=3), cohort(8, 4)
    expected = in_r(
        f"""fits <- lapply(1:3, function(k)
          survreg(Surv(time, status == k) ~ x + z, train, dist = dist, scale = {scale or 0}))
        law <- function(f, k, i, at)
          f(at, predict(fits[[k]], new[i, ], type = "lp"), fits[[k]]$scale, dist, fits[[k]]$parms)
        others <- function(p, i) {{
          t <- law(qsurvreg, 2, i, p)
          (1 - law(psurvreg, 1, i, t)) * (1 - law(psurvreg, 3, i, t))
        }}
        outer(1:4, times, Vectorize(function(i, t)
          integrate(others, 0, law(psurvreg, 2, i, t), i = i, rel.tol = 1e-11)$value))""",
        train,
        new,
        times=TIMES[1::2],
        dist=distribution,
    )
    model = models.fit_aft(train, ["x", "z"], distribution=distribution, scale=scale)
    curves = models.predict(model, new, cause=2, times=TIMES[1::2])
    assert_allclose(curves.values, expected, atol=1e-9, rtol=0)


@pytest.mark.parametrize("tied", [False, True])
def test_fine_gray_curves_are_those_of_crr(tied):
    comprisk = require("comprisk")
    train, new = cohort(9, tied=tied), cohort(10, 8)
    expected = in_r(
        """fit <- crr(train$time, train$status, train[c("x", "z")], failcode = 2, gtol = 1e-12)
        unclass(predict(fit, as.matrix(new[c("x", "z")])))""",
        train,
        new,
        ("cmprsk",),
    )
    model = comprisk.FineGrayRegression(cause=2, gtol=1e-12, max_iter=50)
    model.fit(train[["x", "z"]], time=train["time"], event=train["status"])
    curves = models.predict(model, new[["x", "z"]])
    assert_allclose(curves.times, expected[:, 0], rtol=0)
    assert_allclose(curves.values, expected[:, 1:].T, atol=1e-9)
