source("tests/reference/common.R")

set.seed(11)
n <- 80
d <- data.frame(entry = sample(0:24, n, TRUE), arm = rep(0:1, n / 2), site = sample(1:2, n, TRUE))
d$time <- ceiling(rexp(n, ifelse(d$arm == 1, 0.04, 0.09)))
d$event <- rbinom(n, 1, 0.85)

# The subjects, events, score and variance of the first arm on each date.
looks <- function(formula, rho = 0) flat(t(sapply(c(12, 24, 48), function(date) {
  seen <- transform(d[d$entry <= date, ], event = event * (entry + time <= date), time = pmin(time, date - entry))
  test <- survdiff(formula, seen, rho = rho)
  c(nrow(seen), sum(seen$event), sum(as.matrix(test$obs - test$exp)[1, ]), test$var[1, 1])
})))

write_reference("trial", list(
  data = as.list(d),
  logrank = looks(Surv(time, event) ~ arm),
  stratified = looks(Surv(time, event) ~ arm + strata(site)),
  rho = looks(Surv(time, event) ~ arm, 1)
))
