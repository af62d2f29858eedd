source("tests/reference/common.R")
set.seed(1)

values <- lapply(1:60, function(i) signif(rnorm(3) * 10^runif(3, -1, 1) * 10^sample(-7:7, 1), sample(2:9, 1)))
p <- lapply(1:40, function(i) signif(10^-runif(3, 0, sample(c(3, 6, 20), 1)), 6))
write_reference("numbers", list(
  format = lapply(values, function(x) list(x = x, text = trimws(format(x, digits = 4)))),
  p = lapply(p, function(x) list(x = x, one = format.pval(x, 1), three = format.pval(x, 3), four = format.pval(x, 4)))
))
