# Times one R peer and prints seconds. Usage: Rscript peers.R CASE FOLDER
# Each file in FOLDER is a matrix, passed to the case under the file's name.

elapsed <- function(task) system.time(task())[["elapsed"]]

median_time <- function(task) {
  task()
  median(replicate(3, elapsed(task)))
}

cases <- list(
  pnar_fit = function(y, W, p, log) {
    estimate <- if (log) PNAR::log_lin_estimnarpq else PNAR::lin_estimnarpq
    median_time(function() estimate(y, W, p))
  },
  pnar_simulate = function(W, steps) {
    median_time(function() PNAR::poisson.MODpq(c(0.2, 0.3, 0.2), W, 1, NULL, steps, nrow(W), "gaussian", "toeplitz", 0.5))
  },
  gnar_fit = function(y, A) {
    net <- GNAR::matrixtoGNAR(A)
    median_time(function() GNAR::GNARfit(y, net, 2, c(2, 1)))
  },
  arsa = function(D) elapsed(function() seriation::seriate(as.dist(D), "ARSA")),
  bootstrap = function(y, W, Z, threshold, replications) {
    b <- PNAR::lin_estimnarpq(y, W, 2, as.matrix(Z))$coefs[, 1]
    test <- if (threshold) PNAR::score_test_tnarpq_j else PNAR::score_test_stnarpq_j
    elapsed(function() test(40, b, y, W, 2, 1, as.matrix(Z), J = 8, seed = 1)) * replications / 8
  },
  hhh4 = function(y, W) {
    data <- surveillance::sts(y)
    control <- list(ar = list(f = ~1), ne = list(f = ~1, weights = t(W)), family = "Poisson")
    median_time(function() surveillance::hhh4(data, control))
  },
  # It also writes the fit, as each part's multiplier in every period, into FOLDER.
  hhh4_full = function(y, stages, split, period, harmonics, effects) {
    suppressPackageStartupMessages(library(surveillance))
    level <- if (effects) ~ -1 + ri() else ~1
    part <- function(S) list(f = addSeason2formula(level, S = S, period = period))
    control <- list(
      end = part(harmonics), ar = part(1), ne = c(part(1), list(weights = W_powerlaw(max(stages)))),
      family = "NegBin1", subset = 2:split
    )
    data <- sts(y, frequency = period, neighbourhood = stages)
    set.seed(1) # the random effects start from random values
    seconds <- system.time(fit <- hhh4(data, control))[["elapsed"]]
    means <- meanHHH(fit$coefficients, terms(fit), subset = seq_len(nrow(y)))
    outputs <- list(
      intercept = means$end.exppred, network = means$ne.exppred, momentum = means$ar.exppred,
      weights = t(getNEweights(fit)), dispersion = exp(fit$coefficients[["-log(overdisp)"]]),
      converged = 1 * fit$convergence
    )
    for (name in names(outputs)) {
      write.table(outputs[[name]], file.path(arguments[2], name), row.names = FALSE, col.names = FALSE)
    }
    seconds
  }
)

arguments <- commandArgs(TRUE)
files <- list.files(arguments[2], full.names = TRUE)
inputs <- lapply(setNames(files, basename(files)), function(f) drop(unname(as.matrix(read.table(f)))))
cat("\n", do.call(cases[[arguments[1]]], inputs), "\n")
