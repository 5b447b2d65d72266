# One chain of stochvol: Rscript stochvol.R RETURNS LEVERAGE BASELINE DRAWS SEED OUTPUT
# It writes the draws of the parameters, and prints the version and the seconds of sampling.
arguments <- commandArgs(trailingOnly = TRUE)
y <- scan(arguments[1], quiet = TRUE)
leverage <- arguments[2] == "True"

settings <- list(baseline_parameterization = arguments[3])
expert <- list(fast_sv = settings)
if (leverage) {
  # Without the correction, the draws are from an approximation to the model.
  expert <- list(
    correct_model_misspecification = TRUE,
    general_sv = list(starting_parameterization = arguments[3])
  )
}
set.seed(as.integer(arguments[5]))
seconds <- system.time(
  fit <- stochvol::svsample(
    y, draws = as.integer(arguments[4]), burnin = 1000, priormu = c(0, 100), priorphi = c(5, 1.5),
    priorsigma = 1, priorrho = if (leverage) c(4, 4) else NA, keeptime = "last", quiet = TRUE,
    expert = expert
  )
)[["elapsed"]]
write.csv(stochvol::para(fit)[, c("mu", "phi", "sigma", if (leverage) "rho")], arguments[6], row.names = FALSE)
cat(format(packageVersion("stochvol")), seconds)
