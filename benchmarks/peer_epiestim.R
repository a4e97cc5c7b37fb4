# Reads daily counts, one series a line. Answers in JSON with the median Rt and the seconds it took.

library(EpiEstim)

requests <- file("stdin", "r")
while (length(line <- readLines(requests, 1))) {
  counts <- scan(text = line, quiet = TRUE)
  starts <- 2:(length(counts) - 6)
  began <- Sys.time()
  config <- make_config(list(mean_si = 6.5, std_si = 4.2, t_start = starts, t_end = starts + 6))
  # EpiEstim warns that the first windows hold few cases.
  medians <- suppressWarnings(estimate_R(counts, "parametric_si", config = config))$R[["Median(R)"]]
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  cat("[[", paste(ifelse(is.na(medians), "NaN", medians), collapse = ","), "],", seconds, "]\n")
  flush(stdout())
}
