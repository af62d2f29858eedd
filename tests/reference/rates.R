source("tests/reference/common.R")

diet <- dataset("diet")
lung <- dataset("lung")
mgus2 <- dataset("mgus2")
cases <- list()

# Generalized linear models: data, formula, family, link and weights.
models <- list(
  table = list("diet_table", "cases ~ exposed + factor(ageband) + offset(log(pyrs))", "poisson", "log"),
  missing = list("diet", "chd ~ exposed * job + height + offset(log(y))", "poisson", "log"),
  weighted = list("diet", "chd ~ energy + offset(log(y))", "poisson", "log", "month"),
  additive = list("diet_table", "cases ~ 0 + pyrs + exposed:pyrs", "poisson", "identity"),
  root = list("diet_table", "cases ~ exposed + ageband", "poisson", "sqrt"),
  calendar = list("mgus2", "death ~ dxyr + I(dxyr^2) + sex + offset(log(futime))", "poisson", "log"),
  logit = list("melanoma", "dead ~ sex + ulc + log(thick)", "binomial", "logit"),
  cloglog = list("lung", "status == 2 ~ age + sex + ph.ecog", "binomial", "cloglog"),
  probit = list("melanoma", "factor(dead) ~ sex + thick", "binomial", "probit"),
  risk = list("diet", "chd ~ exposed + job", "binomial", "log"),
  trials = list("diet_table", "cbind(cases, round(pyrs) - cases) ~ exposed + ageband", "binomial", "cloglog", "ageband + 1"),
  shares = list("diet_table", "cases / round(pyrs) ~ exposed", "binomial", "logit", "round(pyrs)"),
  linear = list("diet", "weight ~ height + job", "gaussian", "identity", "month"),
  growth = list("diet", "weight ~ height + job", "gaussian", "log")
)
for (name in names(models)) {
  m <- models[[name]]
  d <- dataset(m[[1]])
  d$prior <- if (length(m) > 4) eval(str2lang(m[[5]]), d) else 1
  family <- get(m[[3]])(m[[4]])
  usual <- glm(as.formula(m[[2]]), family, d, weights = prior)
  # Fisher scoring runs on until only rounding is left, which R may report as a failure to converge.
  fit <- suppressWarnings(update(usual, control = list(epsilon = 1e-15, maxit = 200)))
  fit <- suppressWarnings(update(fit, start = coef(fit)))
  scores <- model.matrix(fit) * residuals(fit, "working") * weights(fit, "working")
  bread <- summary(fit)$cov.unscaled
  cases[[paste("glm", name)]] <- list(
    model = m, params = flat(coef(fit)), table = flat(coef(summary(fit))[, c(2, 4)]),
    fit = c(deviance(fit), fit$null.deviance, fit$df.residual, logLik(fit), AIC(fit), BIC(fit)),
    rows = flat(head(cbind(predict(fit), fitted(fit), sapply(c("deviance", "pearson", "working"), residuals, object = fit)), 3)),
    robust = flat(sqrt(colSums((scores %*% bread)^2))),
    sequential = suppressWarnings(anova(fit))$`Resid. Dev`,
    printed = if (name %in% c("missing", "logit", "linear", "calendar")) printed(summary(usual))[-(1:4)]
  )
}
fit <- glm(chd ~ exposed + job + height + offset(log(y)), poisson, diet, control = list(epsilon = 1e-15))
cases$terms <- list(lr = drop1(fit, test = "LRT")$LRT[-1], score = drop1(fit, test = "Rao")$`Rao score`[-1])

# Two rates.
cases$ratios <- lapply(list(c(28, 18), c(0, 5), c(3, 0), c(4000, 5100)), function(events) {
  test <- poisson.test(events, c(2059.4, 2544.2))
  list(events = events, limits = pmin(c(test$conf.int), 1e300), p = test$p.value)
})

# Splitting.
split <- survSplit(Surv(time, status) ~ ., lung, cut = c(0, 183, 365), episode = "episode")
cases$split <- list(names = names(split), rows = flat(head(split[c("tstart", "time", "status", "episode")], 12)), n = nrow(split))
people <- subset(dataset("pbc"), id <= 312)[c("id", "time", "status")]
visits <- dataset("pbc_visits")
visits$albumin[seq(1, nrow(visits), 3)] <- NA
merged <- tmerge(people, people, id = id, dead = event(time, status == 2))
merged <- tmerge(merged, visits, id = id, bili = tdc(day, bili), albumin = tdc(day, albumin))
merged <- merged[c("id", "tstart", "tstop", "dead", "bili", "albumin")]
cases$merged <- list(n = nrow(merged), rows = flat(head(merged, 15)), sums = flat(colSums(merged, na.rm = TRUE)))

# Person-years, with late entry and weights.
diet$year <- 1970 + as.numeric(as.Date(diet$dob)) / 365.25
p <- pyears(Surv(agein, ageout, chd) ~ tcut(year, c(1960, 1970, 1980)) + tcut(0 * y, c(40, 55, 65)) + job, diet, weights = month, scale = 1)
cells <- sapply(p[c("n", "event", "pyears")], function(a) c(aperm(a)))
cases$pyears <- list(cells = flat(cells[cells[, 3] > 0, ]), off = p$offtable)

# Population rates, as a rate table of R's with both clocks in years.
us <- dataset("us_rates")
table <- xtabs(rate ~ age + sex + year, us)
table <- structure(c(table), dim = dim(table), dimnames = dimnames(table), type = c(2, 1, 2), class = "ratetable",
                   cutpoints = list(sort(unique(us$age)) + 0, NULL, sort(unique(us$year)) + 0))
mgus2 <- transform(mgus2, year = dxyr + 0.5, t = futime / 12)
p <- pyears(Surv(t, death) ~ sex + tcut(age, c(0, 70.5, 85, 120)), mgus2, ratetable = table, scale = 1)
curves <- survexp(~ sex, mgus2, ratetable = table, times = c(1, 10, 30))
cases$population <- list(expected = flat(p$expected), survival = c(curves$surv))

# Piecewise rates are Poisson regression on the split rows.
rows <- survSplit(Surv(agein, ageout, chd) ~ ., diet, cut = c(50, 55, 60), episode = "band")
fit <- glm(chd ~ 0 + factor(band) + energy + job + offset(log(ageout - agein)), poisson, rows, control = list(epsilon = 1e-15))
fit <- update(fit, start = coef(fit))
robust <- vcov(fit) %*% crossprod(rowsum(model.matrix(fit) * residuals(fit, "response"), rows$month)) %*% vcov(fit)
cases$piecewise <- list(params = flat(coef(fit)), variance = flat(vcov(fit)), robust = flat(robust))

write_reference("rates", cases)
