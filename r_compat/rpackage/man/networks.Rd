\name{networks}
\alias{networks}
\alias{as_network}
\alias{decay}
\alias{changing}
\alias{print.pypnar_network}
\title{Other Weights for a Network}
\description{
  \code{as_network} takes a network's entries as meant, and says how to scale them. \code{decay} lets
  every node affect every other, with the weight \eqn{o^{-d}}{o^-d} for their stage or distance
  \eqn{o}. \code{changing} lets the network change in time.
}
\usage{
as_network(network, normalise = "rows", self_loops = "drop")
decay(network, power = "estimate", max_stage = NULL, normalise = "rows",
      distances = FALSE, join_islands = FALSE)
changing(networks, starts = NULL)
}
\arguments{
  \item{network}{A matrix, \code{Matrix}, \pkg{igraph} graph, \code{nb}, \code{listw},
    \code{GNARnet} or \code{sts}, or the result of \code{\link{from_points}}.}
  \item{normalise}{\code{"rows"}: each node averages over the others. \code{"columns"}: each node
    spreads one unit over the others, as in \code{hhh4}. \code{NULL}: the weights as given.}
  \item{self_loops}{\code{"drop"}, with a warning, or \code{"keep"}.}
  \item{power}{\eqn{d}, or \code{"estimate"}.}
  \item{max_stage}{The last stage that has a weight, which keeps the weights sparse.}
  \item{distances}{Whether \code{network} holds distances, with 0 between nodes that do not affect
    each other.}
  \item{join_islands}{Whether nodes that no path joins are put one stage past the last.}
  \item{networks}{A list of networks: one for each period, or one for each of \code{starts}.}
  \item{starts}{The period at which each network starts, labelled as the counts are. By default,
    the list's names.}
}
\value{An object to pass as a model's \code{network}. It is checked when the model is fitted.}
\examples{
if (requireNamespace("surveillance", quietly = TRUE)) {
  data("fluBYBW", package = "surveillance")
  print(coef(pnar(fluBYBW, decay(fluBYBW, max_stage = 4))))
}

returns <- diff(log(EuStockMarkets))[1:400, ]
everyone <- 1 - diag(4)
chain <- abs(outer(1:4, 1:4, "-")) == 1
coef(gnar(returns, as_network(chain, normalise = NULL)))
coef(gnar(returns, changing(list(everyone, chain), starts = c(1, 201))))
}
