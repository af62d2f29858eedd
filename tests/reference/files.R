# Writes the small R files that tests/files reads. Run from the project's root: Rscript tests/reference/files.R
trial <- data.frame(
  id = 1:4, count = c(2L, NA, 0L, 7L), weight = c(61.5, NA, 70, 48.25), flag = c(TRUE, NA, FALSE, TRUE),
  site = c("Malm\u00f6", NA, "Oslo", "Oslo"), stage = factor(c("low", "high", NA, "low"), c("low", "mid", "high")),
  entry = as.Date(c("2020-01-31", NA, "1960-02-29", "2021-12-01")),
  seen = as.POSIXct(c("2020-07-01 00:30", NA, "2020-01-01 12:00", "2020-01-02 12:00"), tz = "Europe/Berlin"),
  wait = as.difftime(c(1, 2, NA, 0.5), units = "weeks")
)
trial$died <- structure(c(1, 0, NA, 1), labels = c(dead = 1, alive = 0), class = c("haven_labelled", "vctrs_vctr", "double"))
class(trial) <- c("tbl_df", "tbl", "data.frame")
saveRDS(trial, "tests/files/saved/trial.rds")

first <- data.frame(time = c(3, 5), status = c(1L, 0L))
second <- data.frame(time = 9)
second$y <- survival::Surv(9, 1)
cutoff <- 60
save(first, second, cutoff, file = "tests/files/saved/several.rda", compress = "xz")
