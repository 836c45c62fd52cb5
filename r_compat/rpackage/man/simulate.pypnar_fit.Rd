\name{simulate.pypnar_fit}
\alias{simulate.pypnar_fit}
\title{Simulate from a Network Autoregression}
\description{
  New series from the fitted model, with nodes that are independent given the past. To go on from
  the data, use \code{\link[=predict.pypnar_fit]{predict}}.
}
\usage{
\method{simulate}{pypnar_fit}(object, nsim = 1, seed = NULL, steps = NULL, burn = 100, ...)
}
\arguments{
  \item{object}{A \code{\link{pypnar_fit}}.}
  \item{nsim}{The number of series.}
  \item{seed}{As for \code{\link[=predict.pypnar_fit]{predict}}.}
  \item{steps}{The periods in each. By default, as many as the data have.}
  \item{burn}{The periods drawn first and dropped.}
  \item{...}{Not used.}
}
\value{
  A list of \code{nsim} tables, in the class of \code{\link[=pypnar_fit]{fitted}} values. They start
  at the data's first period. The attribute \code{seed} repeats them.
}
\examples{
deaths <- cbind(men = mdeaths, women = fdeaths)
pair <- matrix(c(0, 1, 1, 0), 2)
fit <- pnar(deaths, pair, family = "negative_binomial")
simulate(fit, steps = 6, seed = 1)$sim_1
}
