\name{predict.pypnar_fit}
\alias{predict.pypnar_fit}
\title{Forecast from a Network Autoregression}
\description{The means of the periods after the data, or prediction intervals for nodes, groups or the total.}
\usage{
\method{predict}{pypnar_fit}(object, n.ahead = 1, interval = c("none", "prediction"),
        level = 0.95, total = FALSE, groups = NULL, exog = NULL,
        exposure = NULL, network = NULL, copula = "empirical",
        parameter_uncertainty = FALSE, paths = 2000, seed = NULL, ...)
}
\arguments{
  \item{object}{A \code{\link{pypnar_fit}}.}
  \item{n.ahead}{The number of periods.}
  \item{interval}{\code{"prediction"} gives intervals. So does any of \code{level}, \code{total},
    \code{groups} and \code{parameter_uncertainty}.}
  \item{level}{Their level.}
  \item{total}{Whether to forecast the sum over the nodes.}
  \item{groups}{Each node's group, to forecast each group's sum.}
  \item{exog, exposure, network}{Their future, where the model's change in time.}
  \item{copula}{\code{"empirical"}: nodes move together as the fit's residuals did. \code{NULL}:
    they are independent, which makes a total's intervals too narrow.}
  \item{parameter_uncertainty}{Whether to draw the parameters too. It matters for short series.}
  \item{paths}{The number of simulated futures.}
  \item{seed}{Python's \code{rng}. By default it is drawn from R's stream, so
    \code{\link{set.seed}} makes results repeat.}
  \item{...}{Not used.}
}
\value{
  The means, as periods by nodes in the class of \code{\link[=pypnar_fit]{fitted}} values. With
  intervals, a data frame of \code{period}, \code{node} or \code{group}, \code{mean},
  \code{median}, \code{lower} and \code{upper}, and a \code{ForecastWarning} if the model's
  intervals for the total often missed in the past.
}
\examples{
deaths <- cbind(men = mdeaths, women = fdeaths)
pair <- matrix(c(0, 1, 1, 0), 2)
fit <- pnar(deaths, pair, family = "negative_binomial", vary = intercept ~ season(1))
predict(fit, n.ahead = 3)
predict(fit, n.ahead = 3, total = TRUE, level = 0.9, seed = 1)
}
