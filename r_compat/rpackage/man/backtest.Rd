\name{backtest}
\alias{backtest}
\alias{print.pypnar_backtest}
\title{Judge Forecasts out of Sample}
\description{
  Fits each model again on the periods before \code{start}, and scores its forecasts from every later
  origin, beside the naive forecast that repeats the last value.
}
\usage{
backtest(fits, start, horizon = 1, refit = FALSE, level = 0.95,
         paths = 500, copula = "empirical", seed = NULL)
}
\arguments{
  \item{fits}{A \code{\link{pypnar_fit}} or an \code{\link{ensemble}} fitted to all the data, or a named list of them.}
  \item{start}{The first period forecast: a date or label, \code{c(year, period)} for a \code{ts} or
    an \code{sts} without dates, or a row number. \code{-52} is the last 52 periods. Where the
    periods are whole numbers, such as years, a positive number is a label.}
  \item{horizon}{The largest number of periods ahead that is forecast.}
  \item{refit}{Whether to estimate again at each origin.}
  \item{level}{That of the intervals whose coverage is counted.}
  \item{paths, copula, seed}{As for \code{\link[=predict.pypnar_fit]{predict}}. With a horizon of 1,
    results repeat without a seed.}
}
\value{
  A list of the data frames \code{table}, with one row for each model, \code{by_horizon},
  \code{by_node} and \code{by_period}. The nodes' scores are \code{rmse}, \code{mae},
  \code{log_score}, the ranked probability score \code{rps}, the weighted interval score \code{wis}
  and \code{coverage}. The total's are \code{total_crps} and \code{total_coverage}. Lower is better,
  but coverage should be near \code{level}.
}
\examples{
deaths <- cbind(men = mdeaths, women = fdeaths)
pair <- matrix(c(0, 1, 1, 0), 2)
plain <- pnar(deaths, pair, family = "negative_binomial")
seasonal <- update(plain, vary = intercept ~ season(1))
backtest(list(plain = plain, seasonal = seasonal), start = c(1978, 1))
}
