# Shared by the scripts in this folder. Run each from the project's root: Rscript tests/reference/cox.R
suppressMessages(library(survival))
options(width = 500, useFancyQuotes = FALSE)

dataset <- function(name) read.csv(file.path("datasets", paste0(name, ".csv")), na.strings = "")
tight <- coxph.control(eps = 1e-12, toler.chol = 1e-13, iter.max = 100)

# A vector or matrix as a flat vector, row by row.
flat <- function(x) unname(c(t(x)))

# What R prints, less the call.
printed <- function(x) {
  lines <- capture.output(print(x))
  if (grepl("^Call", lines[1])) lines <- lines[-seq_len(match("", lines))]
  sub(" +$", "", lines)
}

# One line of JSON for each named case.
write_reference <- function(topic, cases) {
  text <- sapply(cases, jsonlite::toJSON, digits = I(11), na = "null", null = "null", auto_unbox = TRUE)
  keys <- sapply(names(cases), jsonlite::toJSON, auto_unbox = TRUE)
  writeLines(c("{", paste0(keys, ": ", text, collapse = ",\n"), "}"), file.path("tests/reference", paste0(topic, ".json")))
}
