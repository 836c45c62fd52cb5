# Backtests and linearity tests.

backtest <- function(fits, start, horizon = 1, refit = FALSE, level = 0.95, paths = 500,
                     copula = "empirical", seed = NULL) {
  if (!is_plain_list(fits)) {
    name <- switch(class(fits)[1], gnar_fit = "GNAR", direct_fit = "DirectPNAR", ensemble_fit = "Ensemble", "PNAR")
    fits <- stats::setNames(list(fits), name)
  }
  if (!length(fits) || !has_own_names(fits)) refuse("Give one fit, or a list of fits with a name for each.")
  lapply(fits, saved_form) # raises an error for anything that is not a fit
  tsp <- fits[[1]]$calendar$tsp
  if (is.numeric(start) && length(start) == 2 && !is.null(tsp)) start <- -rows_from_the_end(start, tsp)
  settings <- list(
    horizon = horizon, refit = flag(refit), alpha = alpha_of(level), paths = paths, copula = copula,
    max_persistence = common_cap(fits),
    # One-step results are reproducible without a seed.
    rng = if (isTRUE(horizon == 1)) seed else python_seed(seed)
  )
  result <- ask("backtest", fits, names = names(fits), start = start, settings = settings)
  structure(result, class = "pypnar_backtest")
}

# Return the fits' common max_persistence. A backtest refits every model under the same cap.
common_cap <- function(fits) {
  counted <- Filter(has_cap, fits)
  caps <- unique(lapply(counted, function(fit) as.numeric(fit$max_persistence)))
  if (length(caps) > 1) refuse("The fits of one backtest or ensemble need the same max_persistence.")
  if (length(unlist(caps))) caps[[1]]
}

has_cap <- function(fit) inherits(fit, "pnar_fit") || isTRUE(fit$has_cap)

print.pypnar_backtest <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  cat("Backtest\n\n")
  print_facts(x$facts)
  cat("\n")
  has_horizons <- nrow(x$by_horizon) > nrow(x$table)
  print(if (has_horizons) x$by_horizon else x$table, digits = digits, row.names = FALSE)
  print_notes(x$notes)
  invisible(x)
}

linearity_test <- function(fit, alternative, delay = 1, method = NULL, gamma_range = c(NA, NA),
                           grid = 100, replications = 499, seed = NULL) {
  settings <- list(
    alternative = alternative, delay = delay, method = method, grid = grid,
    gamma_range = lapply(unname(gamma_range), function(end) if (!is.na(end)) end),
    replications = replications, rng = python_seed(seed)
  )
  test <- ask("linearity_test", list(fit), settings = settings)
  how <- switch(test$method, chi2 = "chi-squared", davies = "Davies bound", bootstrap = "bootstrap")
  structure(
    list(
      statistic = stats::setNames(test$statistic, if (is.null(test$gamma)) "LM" else "supLM"),
      parameter = c(df = test$df), p.value = test$pvalue, estimate = c(gamma = test$gamma),
      method = paste0("Linearity test of a Poisson network autoregression (", how, ")"),
      alternative = paste("the", test$alternative, "model"), data.name = deparse1(substitute(fit), nlines = 1)
    ),
    class = "htest"
  )
}
