\name{plot.pypnar_fit}
\alias{plot.pypnar_fit}
\title{Draw a Network Autoregression}
\description{
  The observations as dots, and the fitted mean as a line over its parts: the baseline, the network
  and the node's own past.
}
\usage{
\method{plot}{pypnar_fit}(x, node = NULL, xlab = "", ylab = NULL, ylim = NULL,
     main = "Observed and fitted", ...)
}
\arguments{
  \item{x}{A \code{\link{pypnar_fit}}.}
  \item{node}{A node's name. By default, the total over the nodes fitted in each period.}
  \item{xlab, ylab, ylim, main, ...}{Passed to \code{\link{plot.default}}.}
}
\value{Invisibly, a data frame of what was drawn.}
\examples{
deaths <- cbind(men = mdeaths, women = fdeaths)
pair <- matrix(c(0, 1, 1, 0), 2)
plot(pnar(deaths, pair), node = "women")
}
