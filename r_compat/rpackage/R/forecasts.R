# Forecasts and simulations from a fit.

predict.pypnar_fit <- function(object, n.ahead = 1, interval = c("none", "prediction"),
                               level = 0.95, total = FALSE, groups = NULL, exog = NULL,
                               exposure = NULL, network = NULL, copula = "empirical",
                               parameter_uncertainty = FALSE, paths = 2000, seed = NULL, ...) {
  refuse_others(...)
  is_summed <- flag(total) || !is.null(groups)
  # Giving an argument that only applies to intervals implies interval = "prediction".
  needs_paths <- is_summed || !missing(level) || flag(parameter_uncertainty)
  interval <- if (missing(interval) && needs_paths) "prediction" else match.arg(interval)
  if (interval == "none" && needs_paths) {
    refuse("level, total, groups and parameter_uncertainty need interval = \"prediction\".")
  }
  if (total && !is.null(groups)) refuse("Give either total = TRUE or groups.")

  future <- list(exog = exog)
  if (!is.null(exposure)) {
    if (inherits(object, "gnar_fit")) refuse("A gnar fit has no exposure.")
    future$exposure <- exposure
  }
  network <- described_networks(network)
  settings <- list(steps = n.ahead, copula = copula, paths = paths, rng = python_seed(seed))
  if (interval == "none") {
    means <- ask("means", list(object), future = future, network = network, settings = settings)
    return(like_the_data(means, object$calendar))
  }
  if (flag(parameter_uncertainty)) settings$parameter_uncertainty <- TRUE
  ask(
    "intervals", list(object),
    future = future, network = network, settings = settings, groups = groups,
    table = list(total = total, alpha = alpha_of(level))
  )
}

simulate.pypnar_fit <- function(object, nsim = 1, seed = NULL, steps = NULL, burn = 100, ...) {
  refuse_others(...)
  seed <- python_seed(seed)
  tables <- ask("simulate", list(object), nsim = nsim, steps = steps, rng = seed, settings = list(burn = burn))
  series <- lapply(tables, like_the_data, object$calendar)
  structure(series, names = paste0("sim_", seq_along(series)), seed = seed)
}
