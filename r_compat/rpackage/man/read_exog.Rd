\name{read_exog}
\alias{read_exog}
\title{Read Regressors that Vary in Time}
\description{
  Reads each regressor from the column of its name. The table may hold other columns too, such as
  the counts themselves.
}
\usage{
read_exog(table, names, network = NULL, nodes = NULL, columns = NULL,
          where = NULL, exclude = NULL, every = NULL, header = NULL,
          date_order = NULL, calendar = NULL, sep = NULL, decimal = NULL,
          encoding = NULL, missing = NULL, name = NULL)
}
\arguments{
  \item{table}{A table or a file's path, as for \code{\link{read_counts}}, with a row for each
    period and node, or for each period. For one name, it may also be that regressor's own table of
    periods by nodes.}
  \item{names}{The columns to read.}
  \item{network, nodes}{The network, or else the names of its nodes. They help to find the column of
    nodes, and other nodes are left out.}
  \item{columns}{The column of the time, and that of any nodes, written as for
    \code{\link{read_counts}}.}
  \item{every}{\code{"hour"}, \code{"day"}, \code{"week"} or \code{"month"}: average the rows over
    these periods, to go with counts that were summed into them.}
  \item{where, exclude, header, date_order, calendar, sep, decimal, encoding, missing, name}{As for
    \code{\link{read_counts}}.}
}
\value{
  A named list of \code{\link{pypnar_table}}s: matrices of periods by nodes from a long table, and
  otherwise vectors that are named by period. Give the list as \code{exog}, or one of its matrices
  as \code{exposure}, to a model or to \code{\link[=predict.pypnar_fit]{predict}}.
}
\examples{
published <- data.frame(
  month = seq(as.Date("1974-01-01"), by = "month", length.out = 72),
  sex = rep(c("men", "women"), each = 72),
  deaths = c(mdeaths, fdeaths), cold = 60 - c(tail(nottem, 72))
)
deaths <- read_counts(published, columns = c("month", "sex", "deaths"))
weather <- read_exog(published, "cold")
head(weather$cold)

# With a lag of two months, two forecasts need no future weather.
predict(pnar(deaths, 1 - diag(2), exog = weather, vary = intercept ~ lag(cold, 2)), 2)
}
