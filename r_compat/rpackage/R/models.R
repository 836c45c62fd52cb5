# Fit the models.

FIT_VERSION <- 1L # the format of `new_fit`'s list, which users store with saveRDS

pnar <- function(counts, network = NULL, lags = 1, link = "identity", stages = 1,
                 covariates = NULL, exog = NULL, exposure = NULL, feedback = FALSE,
                 hold_back = NULL, family = "poisson", variance_power = 2, vary = NULL,
                 vary_prior = NULL, node_effects = NULL, max_persistence = 1, start = NULL,
                 cov_type = "sandwich") {
  if (inherits(start, "pypnar_fit")) start <- start$coefficients
  if (identical(max_persistence, Inf)) max_persistence <- NULL
  new_fit(
    "pnar", match.call(), counts, network,
    regressors = list(covariates = covariates, exog = exog, exposure = exposure),
    model = list(
      lags = lags, link = link, stages = stages, feedback = flag(feedback), hold_back = hold_back,
      family = family, variance_power = variance_power, vary = formula_texts(vary),
      vary_prior = vary_prior, node_effects = node_effects
    ),
    fit = list(max_persistence = max_persistence, start = start, cov_type = cov_type)
  )
}

auto_pnar <- function(counts, network = NULL, period = NULL, covariates = NULL, exog = NULL,
                      exposure = NULL, cov_type = "sandwich") {
  new_fit(
    "auto_pnar", match.call(), counts, network,
    regressors = list(covariates = covariates, exog = exog, exposure = exposure),
    model = list(period = period),
    fit = list(max_persistence = 1, cov_type = cov_type)
  )
}

gnar <- function(series, network = NULL, lags = 1, stages = 1, intercept = FALSE,
                 global_alpha = TRUE, groups = NULL, covariates = NULL, exog = NULL,
                 hold_back = NULL, cov_type = "model") {
  new_fit(
    "gnar", match.call(), series, network,
    regressors = list(groups = groups, covariates = covariates, exog = exog),
    model = list(
      lags = lags, stages = stages, intercept = flag(intercept), global_alpha = flag(global_alpha),
      hold_back = hold_back
    ),
    fit = list(cov_type = cov_type)
  )
}

new_fit <- function(task, call, counts, network, regressors, model, fit) {
  fields <- ask(
    task,
    counts = counts, network = described_networks(network), regressors = regressors, model = model,
    fit = fit
  )
  own <- list(
    call = call, calendar = calendar_of(counts), max_persistence = fit$max_persistence,
    version = FIT_VERSION
  )
  structure(c(fields, own), class = c(if (task == "gnar") "gnar_fit" else "pnar_fit", "pypnar_fit"))
}

# Validate a fit, and return the bytes from which Python restores it.
saved_form <- function(fit) {
  if (!inherits(fit, c("pypnar_fit", "pypnar_forecaster"))) {
    refuse("Give a fit from pnar(), auto_pnar() or gnar(), or an ensemble, not an object of class ", class(fit)[1], ".")
  }
  if (fit$version > FIT_VERSION) refuse("This fit comes from a newer release of pypnar. Upgrade it.")
  fit$saved
}
