# R's answers for `timemetric validate`. record_native.py calls `answers`.
# Where no one function of R has an estimate, it is put together from those that its source names.
# A standard error by "jacobian" is the root of the summed squares of the slopes in the case weights.

tau <- 4
z <- qnorm(0.975)

# The horizon weights from prodlim's reverse Kaplan-Meier curve of the subjects `from`.
horizon_weights <- function(d, a = rep(1, nrow(d)), from = d, b = a, at = tau) {
  fit <- prodlim(Hist(time, any_event) ~ 1, from, reverse = TRUE, caseweights = b)
  g <- c(1, fit$surv)[findInterval(pmin(d$time, at), fit$time, left.open = TRUE) + 1]
  ifelse(d$status > 0 | d$time >= at, a / g, 0)
}

is_case <- function(d) as.numeric(d$status == 1 & d$time <= tau)
brier <- function(d, w, a = rep(1, nrow(d))) sum(w * (is_case(d) - d$risk)^2) / sum(a)
slopes <- function(f, n) jacobian(f, rep(1, n), method = "simple", method.args = list(eps = 1e-6))
error <- function(u) sqrt(sum(u^2))

# The signed roots of the pseudo R2 and of R2, and the two terms whose squares sum to 1 - L2.
roots <- function(y, m, w) {
  fit <- lm.wfit(cbind(1, m), y, w)
  mean_of <- function(x) weighted.mean(x, w)
  line <- unname(fit$coefficients)
  spread <- sqrt(mean_of((m - mean_of(m))^2))
  r <- line[2] * spread / sqrt(mean_of((y - mean_of(y))^2))
  d <- c(mean_of(y - m), (line[2] - 1) * spread) / sqrt(mean_of((y - m)^2))
  c(r * sqrt(1 - sum(d^2)), r, d)
}

squares <- function(y, m, w) {
  fit <- lm(y ~ m, weights = w)
  r2 <- summary(fit)$r.squared
  l2 <- deviance(fit) / sum(w * (y - m)^2)
  list(value = r2 * l2, r2 = r2, l2 = l2)
}

# The least length of a normal vector's mean that the statistic allows.
least_length <- function(statistic, df) {
  beyond <- function(k) pchisq(statistic, df, ncp = k^2, lower.tail = FALSE) - 0.025
  if (beyond(0) >= 0) 0 else uniroot(beyond, c(0, sqrt(statistic)), tol = 1e-13)$root
}

score <- function(d, risk, times = tau, formula = Hist(time, status) ~ 1, ...) {
  Score(list(model = as.matrix(risk)), formula, d[all.vars(formula)], times = times, cause = 1,
        se.fit = FALSE, null.model = FALSE, ...)
}

gaps <- function(risk, calibrated) {
  gap <- abs(risk - calibrated)
  list(value = mean(gap), e50 = median(gap), e90 = unname(quantile(gap, 0.9)),
       calibrated = unname(calibrated))
}

incidence <- function(d) {
  fit <- summary(survfit(Surv(time, factor(status, 0:2)) ~ 1, d), times = tau, extend = TRUE)
  fit$pstate[2]
}

counts <- function(fit) {
  pairs <- colSums(rbind(fit$count))
  list(value = unname(fit$concordance), concordant = pairs[[1]], discordant = pairs[[2]],
       tied = pairs[[3]])
}

of_measures <- function(d, grid, add) {
  n <- nrow(d)
  w <- horizon_weights(d)
  case <- is_case(d)
  y <- ifelse(case == 1, d$time, tau)
  add("weights", "prodlim::prodlim", value = w)
  area <- function(f) sum(sapply(seq_len(tau), function(t) integrate(f, t - 1, t)$value))
  for (method in c("constant", "linear")) {
    means <- apply(d$curves, 1, function(f) area(approxfun(c(0, grid), 1 - c(0, f), method = method)))
    add(paste0("mean-", method), "stats::approxfun, stats::integrate", values = means)
  }
  by <- "stats::lm, prodlim::prodlim"
  add("pseudo-r2", by, squares(y, d$mean, w))
  add("pseudo-r2-event", by, squares(y, d$mean, horizon_weights(d, at = Inf)))
  add("pseudo-r2-point", by, squares(case, d$risk, w))
  add("uncensored", "stats::lm", squares(d$time, d$mean, rep(1, n)))

  by <- "survival::concordance"
  uno <- concordance(Surv(time, any_event) ~ risk, d, reverse = TRUE, ymax = tau, timewt = "n/G2")
  add("stare", by, value = unname(2 * uno$concordance - 1))
  d$row <- seq_len(n)
  split <- survSplit(Surv(time, any_event) ~ row, d, cut = grid, episode = "step")
  split$now <- cbind(0, d$curves)[cbind(split$row, split$step)]
  add("antolini", by, counts(
    concordance(Surv(tstart, time, any_event) ~ now, split, reverse = TRUE, ymax = tau)))

  by <- "riskRegression::Score"
  at <- function(times, ...) score(d, cbind(0, d$curves)[, findInterval(times, grid) + 1], times, ...)
  over <- at(unname(quantile(d$time[case == 1], 1:10 / 11, type = 1)))
  add("mean-brier", by, value = mean(over$Brier$score$Brier))
  add("mean-auc", by, value = mean(over$AUC$score$AUC))
  add("trapezoid", by, value = sum(at(2:4)$Brier$score$Brier * c(1, 2, 1)) / 4)
  ends <- sort(unique(c(grid, d$time)))
  ends <- ends[ends >= 3 & ends <= tau]
  steps <- at(ends[-1] - diff(ends) / 2, metrics = "brier")$Brier$score$Brier
  add("integrated-brier", by, value = weighted.mean(steps, diff(ends)))
  roc <- score(d, d$risk, plots = "ROC")$ROC$plotframe
  # A subject whose outcome is unknown repeats a point.
  roc <- unique(round(as.data.frame(roc)[c("TPR", "FPR")], 14))
  roc <- roc[roc$TPR + roc$FPR > 0, ]
  add("roc", by, true_positive_rate = c(0, roc$TPR), false_positive_rate = c(0, roc$FPR))

  logistic <- glm(case ~ rcs(qlogis(d$risk), 4), quasibinomial, weights = w, epsilon = 1e-14)
  add("regression", "stats::glm, rms::rcs", gaps(d$risk, fitted(logistic)),
      emax = max(abs(d$risk - fitted(logistic))))
  d$z <- log(-log(1 - d$risk))
  basis <- Hmisc::rcspline.eval(d$z, nk = 5, inclx = TRUE)
  terms <- data.frame(d[c("time", "any_event")], basis)
  cox <- coxph(Surv(time, any_event) ~ ., terms, eps = 1e-11)
  add("spline", "survival::coxph, Hmisc::rcspline.eval",
      gaps(d$risk, 1 - c(summary(survfit(cox, terms, se.fit = FALSE), times = tau)$surv)))
  near <- sapply(rank(d$risk), function(own) {
    fit <- prodlim(Hist(time, status) ~ 1, d[abs(rank(d$risk) - own) <= n / 4, ])
    predict(fit, times = tau, cause = 1)
  })
  add("neighbours", "prodlim::prodlim", gaps(d$risk, unlist(near)))
  design <- svydesign(~1, weights = w, data = data.frame(
    case, positive = as.numeric(d$risk >= 0.3),
    quarter = cut(d$risk, quantile(d$risk), include.lowest = TRUE)))
  add("groups", "survey::svyby", value = svyby(~case, ~quarter, design, svymean)$case)

  add("observed-expected", "survival::survfit", value = incidence(d) / mean(d$risk))
  line <- function(formula, start) {
    coef(glm(formula, gaussian("cloglog"), d, weights = w, start = start, epsilon = 1e-16, maxit = 200))
  }
  add("intercept", "stats::glm", value = line(case ~ offset(z), 0)[[1]])
  add("slope", "stats::glm", value = line(case ~ z, 0:1)[[2]])
  cox <- coxph(Surv(pmin(time, tau), any_event & time <= tau) ~ z, d, robust = TRUE, eps = 1e-11)
  add("cox-slope", "survival::coxph", value = coef(cox)[[1]])
  add("cox-slope-interval", "survival::coxph", interval = c(confint(cox)))

  share <- function(formula, rows) coef(svymean(formula, design[rows, ]))[[1]]
  positive <- d$risk >= 0.3
  by <- "survey::svymean"
  add("sensitivity", by, value = share(~positive, case == 1))
  add("specificity", by, value = 1 - share(~positive, case == 0))
  add("positive_predictive_value", by, value = share(~case, positive))
  add("negative_predictive_value", by, value = 1 - share(~case, !positive))
  add("net_benefit", by, value = share(~I(positive * (case - (1 - case) * 3 / 7)), rep(TRUE, n)))
  risk <- incidence(d[positive, ])
  add("net-benefit-subgroup", "survival::survfit", value = mean(positive) * (risk - (1 - risk) * 3 / 7))
}

of_intervals <- function(d, resamples, add) {
  n <- nrow(d)
  case <- is_case(d)
  y <- ifelse(case == 1, d$time, tau)
  fit <- concordance(Surv(time, any_event) ~ risk, d, reverse = TRUE, ymax = tau)
  margin <- z * sqrt(c(fit$var)) / (fit$concordance * (1 - fit$concordance))
  add("logit", "survival::concordance", interval = plogis(qlogis(fit$concordance) + c(-1, 1) * margin))

  x <- cbind(1, Hmisc::rcspline.eval(qlogis(d$overdone), nk = 3, inclx = TRUE))
  estimates <- function(a) {
    w <- horizon_weights(d, a)
    risk <- weighted.mean(case, w)
    curve <- glm.fit(x, case, w, offset = qlogis(d$overdone), family = quasibinomial(),
                     control = list(epsilon = 1e-13))
    c(log(brier(d, w, a)), log(risk / weighted.mean(d$risk, a)),
      log(brier(d, w, a) / (risk * (1 - risk))), roots(y, d$mean, w), roots(y, d$short, w),
      weighted.mean(abs(curve$fitted.values - d$overdone), a), curve$coefficients)
  }
  value <- unname(estimates(rep(1, n)))
  u <- slopes(estimates, n)
  limits <- function(k) value[k] + c(-z, z) * error(u[k, ])
  wald <- function(k) c(value[k] %*% solve(tcrossprod(u[k, ]), value[k]))
  by <- "numDeriv::jacobian, prodlim::prodlim"
  add("log", by, interval = exp(limits(1)))
  add("log-ratio", by, interval = exp(limits(2)))
  add("log-shortfall", by, interval = 1 - exp(rev(limits(3))))
  by <- "numDeriv::jacobian, stats::lm.wfit"
  add("root", by, interval = limits(4)^2, r2_interval = limits(5)^2,
      p_value = 2 * pnorm(-value[4] / error(u[4, ])))
  size <- error(value[10:11])
  s <- error(value[10:11] %*% u[10:11, ] / size)
  add("l2", paste0(by, ", stats::pchisq"),
      l2_interval = 1 - c(size + z * s, s * least_length((size / s)^2, 2))^2,
      l2_p_value = pchisq(wald(10:11), 2, lower.tail = FALSE))
  axes <- t(chol(tcrossprod(u[c(4, 8), ])))
  angles <- seq(0, 2 * pi, length.out = 1e5)
  ellipse <- value[c(4, 8)] + z * axes %*% rbind(cos(angles), sin(angles))
  add("squares-apart", by, interval = range(ellipse[1, ]^2 - ellipse[2, ]^2))
  band <- z * sqrt(rowSums((x %*% u[13:15, ])^2))
  logit <- qlogis(d$overdone) + c(x %*% value[13:15])
  w <- horizon_weights(d)
  deviance <- function(p) sum(binomial()$dev.resids(case, p, w))
  unequal <- weighted.mean(w, w * (case - d$overdone)^2)
  statistic <- min(wald(13:15), (deviance(d$overdone) - deviance(plogis(logit))) / unequal)
  shrunk <- value[12] * least_length(statistic, 3) / sqrt(statistic)
  # The median gap moves as the gaps near it do, and against the share of the gaps below it.
  gap <- abs(plogis(logit) - d$overdone)
  reach <- min(n^(-1 / 3), 0.09)
  near <- unname(quantile(gap, 0.5 + c(-reach, 0, reach)))
  window <- near[1] <= gap & gap <= near[3]
  of_window <- function(beta) mean(abs(plogis(qlogis(d$overdone) + x %*% beta) - d$overdone)[window])
  below <- ((gap < near[2]) + (gap <= near[2])) / 2
  median_error <- error(numDeriv::grad(of_window, value[13:15]) %*% u[13:15, ] +
                        (0.5 - below) / n * (near[3] - near[1]) / (2 * reach))
  add("distance", "numDeriv::jacobian, stats::glm.fit, stats::pchisq",
      interval = c(min(shrunk, limits(12)[1]), limits(12)[2]),
      e50_interval = c(min(near[2] * shrunk / value[12], near[2] - z * median_error),
                       min((sqrt(near[2]) + z * median_error / (2 * sqrt(near[2])))^2,
                           near[2] + 1.5 * z * median_error)),
      p_value = pchisq(statistic, 3, lower.tail = FALSE),
      lower = plogis(logit - band), upper = plogis(logit + band))

  add("edge", "stats::binom.test", interval = c(binom.test(sum(d$early), sum(d$early))$conf.int))
  replicates <- apply(resamples, 1, function(times) {
    drawn <- d[rep(order(d$time), times), ]
    brier(drawn, horizon_weights(drawn))
  })
  add("bootstrap", "stats::quantile, prodlim::prodlim", se = sd(replicates),
      interval = unname(quantile(replicates, c(0.025, 0.975))))
  fit <- concordance(Surv(time, any_event) ~ risk, d, reverse = TRUE, ymax = tau, cluster = site)
  add("clusters", "survival::concordance", se = sqrt(c(fit$var)))
  margin <- qt(0.975, 11) * sqrt(c(fit$var) * 12 / 11) / (fit$concordance * (1 - fit$concordance))
  add("few-clusters", "survival::concordance, stats::qt",
      interval = plogis(qlogis(fit$concordance) + c(-1, 1) * margin))
}

of_designs <- function(d, other, visits, add) {
  n <- nrow(d)
  add("sampling-weights", "prodlim::prodlim", value = brier(d, horizon_weights(d, d$weight), d$weight))
  with_error <- function(label, f, size) {
    add(label, "prodlim::prodlim, numDeriv::jacobian", value = f(rep(1, size)),
        se = error(slopes(f, size)))
  }
  with_error("censoring-strata", function(a) {
    each <- lapply(split(seq_len(n), d$arm), function(rows) horizon_weights(d[rows, ], a[rows]))
    brier(d, unsplit(each, d$arm), a)
  }, n)
  other$any_event <- sign(other$status)
  with_error("censoring-training", function(a) {
    brier(d, horizon_weights(d, a[1:n], other, a[-(1:n)]), a[1:n])
  }, n + nrow(other))
  part <- d$subcohort == 1
  with_error("censoring-cohort", function(a) {
    brier(d[part, ], horizon_weights(d[part, ], a[part], d, a), a[part])
  }, n)
  by <- "riskRegression::Score"
  cox <- score(d, d$risk, formula = Hist(time, status) ~ x, cens.model = "cox")
  add("censoring-cox", by, value = cox$Brier$score$Brier)
  add("censoring-cox-auc", by, value = cox$AUC$score$AUC)
  later <- transform(d[d$time >= 1, ], time = time - 1)
  add("landmark", by, value = score(later, later$risk, tau - 1)$Brier$score$Brier)
  groups <- c(list(d), split(d, d$arm))
  add("subgroups", by, value = unname(sapply(groups, function(g) score(g, g$risk)$Brier$score$Brier)))

  d$id <- seq_len(n)
  fit <- summary(survfit(Surv(entry, time, factor(status, 0:2)) ~ 1, d, id = id), times = tau)
  add("entry-risk", "survival::survfit", observed = fit$pstate[2])
  by <- "survival::concordance"
  fit <- concordance(Surv(entry, time, any_event) ~ risk, d, reverse = TRUE, ymax = tau)
  add("entry", by, counts(fit), se = sqrt(c(fit$var)))
  fit <- concordance(Surv(start, time, status) ~ risk, visits, reverse = TRUE, ymax = tau, cluster = id)
  add("start-stop", by, counts(fit), se = sqrt(c(fit$var)))
  fit <- concordance(Surv(time, any_event) ~ risk + strata(fold), d, reverse = TRUE, ymax = tau)
  add("strata", by, counts(fit))
  add("folds", by, value = unname(fit$concordance))

  # With no censoring before the horizon, the Brier score is a plain mean.
  d$case <- d$early == 1
  d$loss <- (d$case - d$risk)^2
  d$taken <- d$case | part
  fit <- svymean(~loss, twophase(list(~id, ~id), strata = list(NULL, ~case), subset = ~taken, data = d))
  add("case-cohort", "survey::twophase", value = coef(fit)[[1]])
  add("case-cohort-error", "survey::twophase", se = c(SE(fit)))
  sets <- survfit(Surv(time, status == 1) ~ 1, d)
  missed <- cumprod(ifelse(sets$n.event > 0, 1 - 1 / (sets$n.risk - 1), 1))[match(d$time, sets$time)]
  taken <- d$status == 1 | d$control == 1
  a <- ifelse(d$status == 1, 1, 1 / (1 - missed))[taken]
  add("nested-case-control", "survival::survfit, prodlim::prodlim",
      value = brier(d[taken, ], horizon_weights(d[taken, ], a, d, rep(1, n)), a))
}

of_files <- function(folder, add) {
  path <- function(name) file.path(folder, name)
  numbers <- function(table) list(DAYS = table$DAYS, RISK = table$RISK)
  add("table.csv.gz", "utils::read.csv", numbers(read.csv(path("table.csv.gz"))))
  add("table-semicolons.csv", "utils::read.csv2", numbers(read.csv2(path("table-semicolons.csv"))))
  add("table.xpt", "foreign::read.xport", numbers(foreign::read.xport(path("table.xpt"))))
  add("table.dta", "foreign::read.dta", numbers(foreign::read.dta(path("table.dta"))))
  add("table.sav", "foreign::read.spss", numbers(foreign::read.spss(path("table.sav"))))
  add("table.rds", "base::readRDS", numbers(readRDS(path("table.rds"))))

  read <- function(name) read.csv(path(paste0("study-", name, ".csv")), colClasses = c(USUBJID = "character"))
  d <- merge(merge(subset(read("adtte"), PARAMCD == "OS"), subset(read("adsl"), ITTFL == "Y")), read("risks"))
  d$time <- as.numeric(as.Date(d$ADT, "%d/%m/%Y") - as.Date(d$STARTDT) + 1) / 365.25
  d$status <- as.numeric(d$CNSR == 0)
  add("study-adtte", "utils::read.csv", events = sum(d$status), censored = sum(d$CNSR > 0))
  add("study-population", "base::subset, base::merge", subjects = nrow(d))
  add("study-dates", "base::as.Date, survival::survfit",
      observed_risk = 1 - summary(survfit(Surv(time, status) ~ 1, d), times = tau)$surv)
  fit <- concordance(Surv(time, status) ~ risk, d, reverse = TRUE, ymax = tau)
  add("study-join", "base::merge, survival::concordance", concordance = unname(fit$concordance))
  add("study-report", "survival::concordance, riskRegression::Score",
      concordance_se = sqrt(c(fit$var)), brier_score = score(d, d$risk)$Brier$score$Brier)
}

answers <- function(json, grid, resamples, folder) {
  data <- lapply(jsonlite::fromJSON(json), function(columns) {
    frame <- as.data.frame(Filter(Negate(is.matrix), columns))
    frame$curves <- columns$curves
    frame
  })
  found <- list()
  add <- function(label, by, ...) {
    parts <- lapply(list(...), function(part) if (is.list(part)) part else list(part))
    found[[label]] <<- list(by = by, expected = do.call(c, parts))
  }
  of_measures(data$cohort, grid, add)
  of_intervals(data$cohort, resamples, add)
  of_designs(data$cohort, data$training, data$visits, add)
  of_files(folder, add)
  found
}
