\name{linearity_test}
\alias{linearity_test}
\title{Test a Linear Fit against a Nonlinear One}
\description{Score tests of whether the neighbours' past average changes the coefficients.}
\usage{
linearity_test(fit, alternative, delay = 1, method = NULL,
               gamma_range = c(NA, NA), grid = 100, replications = 499,
               seed = NULL)
}
\arguments{
  \item{fit}{From \code{\link{pnar}}, with the identity link and the Poisson family, and without
    feedback, \code{vary}, node effects or an estimated decay.}
  \item{alternative}{\code{"drift"} in the intercept, a \code{"smooth"} transition, or a
    \code{"threshold"}.}
  \item{delay}{The lag of the average that acts.}
  \item{method}{For \code{"smooth"}: \code{"davies"}, the default, or \code{"bootstrap"}.}
  \item{gamma_range}{Where to search for the transition's rate, or the threshold. \code{NA} lets the
    data set that end.}
  \item{grid}{The number of rates tried.}
  \item{replications}{For the bootstrap.}
  \item{seed}{As for \code{\link[=predict.pypnar_fit]{predict}}.}
}
\value{An \code{htest}. Its \code{estimate} is where the supremum lies.}
\references{
  Armillotta, M. and Fokianos, K. (2023). Nonlinear network autoregression.
  \emph{Annals of Statistics}, 51(6), 2526--2552. \doi{10.1214/23-AOS2345}
}
\examples{
if (requireNamespace("surveillance", quietly = TRUE)) {
  data("fluBYBW", package = "surveillance")
  linearity_test(pnar(fluBYBW), "smooth")
}
}
