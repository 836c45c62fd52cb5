\name{pnar}
\alias{pnar}
\title{Fit a Poisson Network Autoregression}
\description{
  With \eqn{X_{it}}{X[i,t]} the average count among the neighbours of node \eqn{i}, the mean of its
  count \eqn{Y_{it}}{Y[i,t]} given the past is
  \deqn{\lambda_{it} = \beta_0 + \sum_h \beta_{1h} X_{i,t-h} + \sum_h \beta_{2h} Y_{i,t-h}.}{lambda[i,t] = b0 + sum_h b1[h] X[i,t-h] + sum_h b2[h] Y[i,t-h].}
  These coefficients are named \code{intercept}, \code{network.L1}, \dots and \code{momentum.L1},
  \dots. The defaults give this model, fitted by quasi-maximum likelihood.
}
\usage{
pnar(counts, network = NULL, lags = 1, link = "identity", stages = 1,
     covariates = NULL, exog = NULL, exposure = NULL, feedback = FALSE,
     hold_back = NULL, family = "poisson", variance_power = 2, vary = NULL,
     vary_prior = NULL, node_effects = NULL, max_persistence = 1,
     start = NULL, cov_type = "sandwich")
}
\arguments{
  \item{counts}{Periods in rows and nodes in columns, as a matrix, \code{ts}, \code{zoo},
    \code{xts}, data frame or \code{sts}. A data frame may have a column of dates, or be long, with
    a period, a node and a count in each row. \code{NA} is a missing count. For a file, or to choose
    rows and columns, use \code{\link{read_counts}}.}
  \item{network}{A matrix, \code{Matrix}, \pkg{igraph} graph, \code{nb}, \code{listw} or
    \code{GNARnet}, or one of the \link{networks} made from those. With a named list of them, each
    edge type has its own coefficients. An \code{sts} brings its own.}
  \item{lags}{The order of the autoregression.}
  \item{link}{\code{"identity"}, or \code{"log"} for \eqn{\log\lambda}{log(lambda)} on
    \eqn{\log(1 + Y)}{log(1 + Y)}.}
  \item{stages}{How many edges away neighbours count: one number, one for each lag, or a list of
    those by edge type.}
  \item{covariates}{Constant in time: a data frame or matrix with a row for each node, or a named
    list of vectors. A factor gives a term for each level but the first.}
  \item{exog}{Changing in time: a named list of series or of tables like \code{counts}, or a data
    frame of series. See \code{\link{read_exog}}. A long data frame gives the column of the
    regressor's name, so \code{list(rainfall = table)} may repeat the table of the counts.}
  \item{exposure}{A positive value for each node, or a table like \code{counts}. It multiplies the
    intercept or, under the log link, the mean.}
  \item{feedback}{Whether the last period's means enter too.}
  \item{hold_back}{The number of periods used only as history, at least \code{lags}. Fits compare
    only if it is the same.}
  \item{family}{\code{"poisson"} or \code{"negative_binomial"}.}
  \item{variance_power}{\eqn{P} in the negative binomial variance
    \eqn{\lambda + \lambda^P / \phi}{lambda + lambda^P / phi}: from 1 to 3, or \code{"estimate"}.}
  \item{vary}{Formulas for log-linear multipliers of the parts \code{intercept}, \code{network}
    and \code{momentum}. See \sQuote{Formulas}.}
  \item{vary_prior}{The standard deviation of a normal prior on their coefficients.}
  \item{node_effects}{Those of the three parts and \code{"dispersion"} that get a random effect
    for each node.}
  \item{max_persistence}{The cap on the sum of the absolute network, momentum and feedback
    coefficients. \code{NULL} lifts it.}
  \item{start}{Starting values, or an earlier fit.}
  \item{cov_type}{\code{"sandwich"}, which needs about 50 periods; \code{"jackknife"}, for fewer;
    or \code{"model"}, which takes the nodes as independent.}
}
\section{Labels and direction}{
  Counts, networks and covariates are joined by name where both sides have names, and otherwise by
  position. Periods without labels are numbered from 1, and so are nodes that neither the counts nor the
  network name. Those numbers are then their names.

  \code{network[i, j] > 0} means that node \eqn{i} is affected by node \eqn{j}. So an edge of a graph,
  or an entry of a neighbour list, leads from the node that is affected. An \code{sts} holds the
  transpose, and is read so. Each row is scaled to sum to one.
}
\section{Formulas}{
  Write \code{list(intercept = ~ season(2) + trend, network = ~ log(population))}, or put each part
  on the left of its formula. \code{season(k)} is \eqn{k} harmonics of the year, and
  \code{season(k, 52)} gives the cycle's length in periods. \code{trend} counts the periods from 0.

  Other variables come from \code{covariates} and \code{exog}, never from the workspace, and then
  have no term of their own. Without \code{covariates}, an \code{sts} supplies \code{population}.
  The functions are \code{I}, \code{log}, \code{log1p}, \code{log2}, \code{log10}, \code{exp},
  \code{sqrt}, \code{abs}, \code{sin}, \code{cos}, \code{center}, \code{scale} and \code{factor}.

  \code{lag(rain, 2)} is a series of \code{exog} two periods \emph{earlier}, so \code{predict} needs
  no future values of it for two periods. That is the sign of \code{dplyr::lag}, and the opposite of
  \code{\link[stats]{lag}} in \pkg{stats}. Values from before the counts are used if the series has
  them; otherwise the first two periods serve only as history.

  The columns are those of \code{\link[stats]{model.matrix}}. A logical variable to which that would
  give two columns, as in \code{~ urban:size}, is refused: write \code{I(urban > 0)} for it.
}
\value{A \code{\link{pypnar_fit}}.}
\references{
  Armillotta, M. and Fokianos, K. (2024). Count network autoregression.
  \emph{Journal of Time Series Analysis}, 45(4), 584--612. \doi{10.1111/jtsa.12728}
}
\seealso{\code{\link{predict.pypnar_fit}}, \code{\link{backtest}}, \code{\link{linearity_test}}}
\examples{
deaths <- cbind(men = mdeaths, women = fdeaths)
pair <- matrix(c(0, 1, 1, 0), 2)
pnar(deaths, pair, link = "log", vary = intercept ~ season(1), max_persistence = NULL)

if (requireNamespace("surveillance", quietly = TRUE)) {
  data("fluBYBW", package = "surveillance")
  summary(pnar(fluBYBW, lags = 2))
}
}
