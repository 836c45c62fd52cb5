\name{ensemble}
\alias{ensemble}
\alias{auto_ensemble}
\alias{direct_pnar}
\alias{predict.pypnar_forecaster}
\alias{print.pypnar_forecaster}
\alias{summary.pypnar_forecaster}
\title{Forecast Several Periods Ahead}
\description{
  \code{direct_pnar} fits one negative binomial regression for each horizon, on the recent growth and
  the level of a node, of its neighbours and of all nodes. \code{ensemble} averages the quantiles of
  several fits to the same data. \code{auto_ensemble} does that for \code{\link{auto_pnar}} and two
  direct models, with and without neighbours.
}
\usage{
auto_ensemble(counts, network = NULL, steps = 4, period = NULL,
              covariates = NULL, exog = NULL, exposure = NULL)

direct_pnar(counts, network = NULL, steps = 4, period = NULL,
            neighbours = TRUE, covariates = NULL, exog = NULL, exposure = NULL)

ensemble(fits, weights = NULL)
}
\arguments{
  \item{counts, network, period, covariates, exog, exposure}{As for \code{\link{auto_pnar}}.}
  \item{steps}{The furthest horizon.}
  \item{neighbours}{Whether the other nodes' recent past enters the mean.}
  \item{fits}{A named list of fits, which may be direct fits or ensembles.}
  \item{weights}{A positive number for each fit, by name or in their order. Equal by default.}
}
\value{
  A fit for \code{\link[=predict.pypnar_fit]{predict}}, without \code{parameter_uncertainty}, and for
  \code{\link{backtest}}. \code{coef} gives a direct fit's coefficients by horizon, or an ensemble's
  weights. It has no likelihood, standard errors or residuals.
}
\examples{
deaths <- cbind(men = mdeaths, women = fdeaths)
fit <- auto_ensemble(deaths, matrix(c(0, 1, 1, 0), 2))
predict(fit, n.ahead = 4, total = TRUE, seed = 1)
}
