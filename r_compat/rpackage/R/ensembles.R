# Direct regressions and ensembles, which forecast and have no likelihood.

direct_pnar <- function(counts, network = NULL, steps = 4, period = NULL, neighbours = TRUE,
                        covariates = NULL, exog = NULL, exposure = NULL) {
  fields <- ask(
    "direct_pnar",
    counts = counts, network = described_networks(network),
    regressors = list(covariates = covariates, exog = exog, exposure = exposure),
    model = list(steps = steps, period = period, neighbours = flag(neighbours))
  )
  new_forecaster(fields, "direct_fit", match.call(), calendar_of(counts), list(has_cap = FALSE))
}

auto_ensemble <- function(counts, network = NULL, steps = 4, period = NULL, covariates = NULL,
                          exog = NULL, exposure = NULL) {
  fields <- ask(
    "auto_ensemble",
    counts = counts, network = described_networks(network),
    regressors = list(covariates = covariates, exog = exog, exposure = exposure),
    model = list(steps = steps, period = period)
  )
  cap <- list(has_cap = TRUE, max_persistence = 1)
  new_forecaster(fields, "ensemble_fit", match.call(), calendar_of(counts), cap)
}

ensemble <- function(fits, weights = NULL) {
  if (!is_plain_list(fits) || !length(fits) || !has_own_names(fits)) {
    refuse("Give a list of fits, with a name for each.")
  }
  if (!is.null(weights) && is.null(names(weights))) {
    if (length(weights) != length(fits)) refuse("weights needs one number for each fit.")
    names(weights) <- names(fits)
  }
  fields <- ask("ensemble", fits, names = names(fits), weights = if (!is.null(weights)) as.list(weights))
  # A backtest fits the members again, under one cap on persistence.
  cap <- list(has_cap = any(vapply(fits, has_cap, NA)), max_persistence = common_cap(fits))
  new_forecaster(fields, "ensemble_fit", match.call(), fits[[1]]$calendar, cap)
}

new_forecaster <- function(fields, class, call, calendar, cap) {
  own <- list(call = call, calendar = calendar, version = FIT_VERSION)
  structure(c(fields, own, cap), class = c(class, "pypnar_forecaster"))
}

predict.pypnar_forecaster <- function(object, ...) {
  if (isTRUE(list(...)$parameter_uncertainty)) {
    refuse("parameter_uncertainty is for one model from pnar(), auto_pnar() or gnar().")
  }
  if (inherits(object, "direct_fit") && !is.null(list(...)$network)) {
    refuse("A direct fit has one fixed network, so it takes no future one.")
  }
  predict.pypnar_fit(object, ...)
}

summary.pypnar_forecaster <- function(object, ...) {
  refuse_others(...)
  object
}

print.pypnar_forecaster <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_heading(x)
  cat(if (inherits(x, "ensemble_fit")) "Weights:\n" else "Coefficients, by horizon:\n")
  print(x$coefficients, digits = digits)
  cat("\n")
  print_facts(x$facts)
  print_notes(x$notes)
  invisible(x)
}
