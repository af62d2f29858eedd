source("tests/reference/common.R")

zph <- function(name, formula, weights = "1") {
  d <- dataset(name)
  d$w <- eval(str2lang(weights), d) + 0 * seq_len(nrow(d))
  fit <- coxph(as.formula(formula), d, weights = w, control = tight, x = TRUE, model = TRUE)
  tables <- sapply(c("km", "rank", "identity", "log"), function(g) flat(cox.zph(fit, g)$table), simplify = FALSE)
  list(data = name, formula = formula, weights = weights, tables = tables, print = printed(cox.zph(fit)))
}

estimates <- function(fit) list(params = flat(coef(fit)), bse = flat(sqrt(diag(vcov(fit)))), loglik = fit$loglik)

# With strata, R's own tt() builds wrong risk sets for start-stop rows, so that case is fitted to split follow-up.
heart <- dataset("heart")
split <- survSplit(Surv(start, stop, event) ~ ., heart, cut = unique(heart$stop[heart$event == 1]))
veteran <- dataset("veteran")

# R's own search for the variance is coarse, so the marginal likelihood is maximized here.
frailty_fit <- function(name, formula, ties) {
  at <- function(theta) {
    terms <- sub("frailty\\((\\w+)\\)", sprintf("frailty(\\1, theta = %.15g, sparse = FALSE)", theta), formula)
    coxph(as.formula(terms), dataset(name), ties = ties, control = tight)
  }
  height <- function(theta) at(theta)$history[[1]]$c.loglik
  best <- optimize(height, c(0.05, 4), maximum = TRUE, tol = 1e-8)
  theta <- best$maximum
  fit <- at(theta)
  fixed <- !grepl("^gamma", names(coef(fit)))
  bend <- (height(theta + 1e-3) - 2 * best$objective + height(theta - 1e-3)) / 1e-6
  list(
    data = name, formula = formula, ties = ties, variance = theta, std_error = sqrt(-1 / bend), llf = best$objective,
    params = flat(coef(fit)[fixed]), bse = flat(sqrt(diag(fit$var))[fixed]), effects = flat(coef(fit)[!fixed][1:5])
  )
}

write_reference("diagnostics", list(
  "zph 1" = zph("veteran", "Surv(time, status) ~ karno * trt + celltype"),
  "zph 2" = zph("lung", "Surv(time %/% 30 + 1, status) ~ age + ph.karno + strata(sex)", "1 + age %% 3"),
  "zph 3" = zph("heart", "Surv(start, stop, event) ~ age + transplant + strata(surgery)"),
  "tt strata" = estimates(coxph(
    Surv(start, stop, event) ~ age + I(age * sqrt(stop)) + strata(surgery) + cluster(id), split, control = tight
  )),
  "tt two" = estimates(coxph(
    Surv(time, status) ~ tt(karno) + trt + tt(age), veteran, control = tight,
    tt = list(function(x, t, ...) cbind(x * (t <= 60), x * (t > 60)), function(x, t, ...) x * log(t))
  )),
  "frailty 1" = frailty_fit("kidney", "Surv(time, status) ~ age + sex + frailty(id)", "efron"),
  "frailty 2" = frailty_fit("cgd", "Surv(tstart, tstop, status) ~ treat + strata(inherit) + frailty(id)", "breslow")
))
