\name{gnar}
\alias{gnar}
\title{Fit a Gaussian Network Autoregression}
\description{
  The generalised network autoregression for real values, by least squares. Its \eqn{\alpha}{alpha}
  is named \code{momentum}, and its \eqn{\beta}{beta} \code{network}.
}
\usage{
gnar(series, network = NULL, lags = 1, stages = 1, intercept = FALSE,
     global_alpha = TRUE, groups = NULL, covariates = NULL, exog = NULL,
     hold_back = NULL, cov_type = "model")
}
\arguments{
  \item{series}{Real values, in any form that \code{\link{pnar}} takes for its counts.}
  \item{network, lags, stages, covariates, exog, hold_back}{As for \code{\link{pnar}}.}
  \item{intercept}{Whether there is one.}
  \item{global_alpha}{If \code{FALSE}, each node has its own momentum.}
  \item{groups}{Each node's group. Each group has its own coefficients.}
  \item{cov_type}{\code{"model"}, \code{"sandwich"} or \code{"jackknife"}.}
}
\details{
  A \code{GNARnet} is read as its \code{as.matrix}, in which node \eqn{i} is affected by the nodes
  of row \eqn{i}. The package \pkg{GNAR} fits a directed network the other way round.
}
\value{A \code{\link{pypnar_fit}}.}
\references{
  Knight, M., Leeming, K., Nason, G. and Nunes, M. (2020). Generalized network autoregressive
  processes and the GNAR package. \emph{Journal of Statistical Software}, 96(5).
  \doi{10.18637/jss.v096.i05}
}
\examples{
returns <- diff(log(EuStockMarkets))
everyone <- 1 - diag(4)
summary(gnar(returns, everyone, lags = 2, stages = c(1, 0)))
}
