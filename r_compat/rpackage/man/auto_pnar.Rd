\name{auto_pnar}
\alias{auto_pnar}
\title{Fit a Model that Forecasts Well on Most Panels}
\description{
  The model is negative binomial, with several lags, weights that decay over the network, and
  seasons and node effects in every part. The choices follow the calendar and the network, and the
  fit's summary lists them. In Python this is \code{auto_model}.
}
\usage{
auto_pnar(counts, network = NULL, period = NULL, covariates = NULL,
          exog = NULL, exposure = NULL, cov_type = "sandwich")
}
\arguments{
  \item{counts, network, exposure, cov_type}{As for \code{\link{pnar}}.}
  \item{period}{The length of the season, in periods. By default the dates or the frequency give it.}
  \item{covariates, exog}{As for \code{\link{pnar}}, but of either sign. They multiply each part.}
}
\value{A \code{\link{pypnar_fit}}.}
\examples{
if (requireNamespace("surveillance", quietly = TRUE)) {
  data("measlesWeserEms", package = "surveillance")
  borders <- surveillance::neighbourhood(measlesWeserEms) == 1
  fit <- auto_pnar(measlesWeserEms, borders)
  predict(fit, n.ahead = 4, total = TRUE, seed = 1)
}
}
