source("tests/reference/common.R")

# Each option is R code; the Python tests read the same text.
fits <- list(
  list("lung", "Surv(time, status) ~ age + sex + factor(ph.ecog)"),
  list("lung", "Surv(time, status) ~ age + sex + cluster(inst)", ties = "breslow"),
  list("lung", "Surv(time %/% 60, status) ~ age + wt.loss + offset(ph.ecog / 2) + strata(sex)", weights = "1 + age %% 3"),
  list("veteran", "Surv(time, status) ~ karno * celltype + I(prior > 0)", weights = "age / 50"),
  list("heart", "Surv(start, stop, event) ~ age + transplant + strata(surgery)", id = "id"),
  list("cgd", "Surv(tstart %/% 20, tstop %/% 20 + 1, status) ~ treat + age", id = "id", weights = "1 + id %% 2"),
  list("rats", "Surv(time, status) ~ rx + strata(litter)"),
  list("pbc", "Surv(time, status == 2) ~ I(age * 1000) + log(bili) + I(chol / 1e4)", subset = "id <= 312")
)

one_fit <- function(case) {
  d <- dataset(case[[1]])
  options <- case[-(1:2)]
  code <- lapply(options[names(options) != "ties"], str2lang)
  fit <- eval(as.call(c(
    quote(coxph), as.formula(case[[2]]), quote(d), code, options[names(options) == "ties"],
    control = quote(tight), x = TRUE, model = TRUE
  )))
  some <- function(x) flat(as.matrix(x)[seq(1, NROW(x), by = 17), ])
  new <- d[rownames(fit$model)[c(2, 30)], ]
  times <- quantile(fit$y[, ncol(fit$y) - 1], c(0.2, 0.6), names = FALSE)
  curve <- function(...) flat(do.call(rbind, lapply(1:2, function(i) {
    s <- summary(survfit(fit, new[i, ], ...), times = times, extend = TRUE)
    cbind(s$surv, s$std.err, s$lower, s$upper)
  })))
  list(
    data = case[[1]], formula = case[[2]], options = if (length(options)) options,
    names = I(names(coef(fit))), params = flat(coef(fit)), cov = flat(vcov(fit)), loglik = fit$loglik,
    tests = c(2 * diff(fit$loglik), fit$wald.test, fit$score, fit$rscore),
    concordance = unname(fit$concordance[c("concordance", "std")]),
    residuals = sapply(c("martingale", "deviance", "score", "dfbeta", "dfbetas"), function(k) some(resid(fit, k)), simplify = FALSE),
    schoenfeld = some(apply(as.matrix(resid(fit, "schoenfeld")), 2, sort)),
    scaled = some(apply(as.matrix(resid(fit, "scaledsch")), 2, sort)),
    lp = some(predict(fit, reference = "sample")), expected = flat(predict(fit, new, type = "expected")),
    times = times, curves = curve(), product_limit = curve(stype = 1), breslow = curve(ctype = 1),
    print = printed(fit), summary = printed(summary(fit))
  )
}

exact <- function(name, formula) {
  fit <- coxph(as.formula(formula), dataset(name), ties = "exact", control = tight)
  list(data = name, formula = formula, params = flat(fit$coefficients), cov = flat(fit$var), loglik = fit$loglik)
}

veteran <- dataset("veteran")
large <- coxph(Surv(time, status) ~ karno + celltype + trt, veteran, control = tight)
write_reference("cox", c(
  setNames(lapply(fits, one_fit), paste("fit", seq_along(fits))),
  list(
    "exact 1" = exact("fecundability", "Surv(cycle, status) ~ smoker"),
    "exact 2" = exact("lung", "Surv(time %/% 90, status) ~ age + sex + wt.loss + strata(ph.ecog > 1)"),
    "exact 3" = exact("heart", "Surv(start, stop, event) ~ age + transplant"),
    "exact 4" = exact("rats", "Surv(1 + 0 * time, status) ~ rx + strata(litter)"),
    anova = list(print = tail(printed(anova(large)), -4))
  )
))
