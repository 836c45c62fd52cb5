\name{pypnar_fit}
\alias{pypnar_fit}
\alias{print.pypnar_fit}
\alias{summary.pypnar_fit}
\alias{print.summary.pypnar_fit}
\alias{vcov.pypnar_fit}
\alias{confint.pypnar_fit}
\alias{logLik.pypnar_fit}
\alias{AIC.gnar_fit}
\alias{BIC.gnar_fit}
\alias{nobs.pypnar_fit}
\alias{fitted.pypnar_fit}
\alias{residuals.pypnar_fit}
\title{A Fitted Network Autoregression}
\description{
  What \code{\link{pnar}}, \code{\link{auto_pnar}} and \code{\link{gnar}} return. It is a plain list,
  so \code{\link{saveRDS}} keeps it whole, and later releases open it. \code{print},
  \code{summary}, \code{coef} and \code{nobs} work without Python.
}
\usage{
\method{print}{pypnar_fit}(x, digits = max(3, getOption("digits") - 3), ...)
\method{summary}{pypnar_fit}(object, ...)
\method{vcov}{pypnar_fit}(object, ...)
\method{confint}{pypnar_fit}(object, parm, level = 0.95, ...)
\method{logLik}{pypnar_fit}(object, ...)
\method{AIC}{gnar_fit}(object, ..., k = 2)
\method{BIC}{gnar_fit}(object, ...)
\method{nobs}{pypnar_fit}(object, ...)
\method{fitted}{pypnar_fit}(object, ...)
\method{residuals}{pypnar_fit}(object, type = c("response", "pearson"), ...)
}
\arguments{
  \item{x, object}{A fit.}
  \item{digits}{The significant digits to print.}
  \item{parm}{Parameters, by name or number. By default all.}
  \item{level}{The confidence level.}
  \item{k}{The penalty for each parameter.}
  \item{type}{Pearson residuals are divided by their standard deviation under the model.}
  \item{...}{For \code{AIC} and \code{BIC}, more fits.}
}
\details{
  \code{nobs} counts the cells that were fitted. \code{BIC} uses the number of periods instead, as
  the paper does, so that is the \code{nobs} attribute of \code{logLik}. In its \code{df}, node
  effects count for less than one each. For \code{gnar}, \code{AIC} and \code{BIC} are per period and
  without constants, as in the package \pkg{GNAR}.
}
\value{
  \code{fitted} and \code{residuals} cover the periods after \code{hold_back}. They are a \code{ts},
  \code{zoo} or \code{xts} if the data were, a \code{ts} for an \code{sts} without dates, and
  otherwise a matrix with the periods as row names. \code{coef(summary(fit))} is the table of
  estimates.

  These of a fit's components are for use:
  \item{coefficients, call}{As for other models. \code{\link{update}} works.}
  \item{converged, persistence, active_constraints}{For counts: whether the estimates are an
    optimum, the sum of the absolute dynamic coefficients, and the parameters held at a bound.}
  \item{node_effects}{If the model has any, a matrix of nodes by parts, on the log scale.}
  \item{saved}{A raw vector. After \code{writeBin(fit$saved, "my.pnar")}, Python opens the fit with
    \code{pypnar.load("my.pnar")}.}
}
\seealso{\code{\link{predict.pypnar_fit}}, \code{\link{simulate.pypnar_fit}}, \code{\link{plot.pypnar_fit}}}
\examples{
deaths <- cbind(men = mdeaths, women = fdeaths)
pair <- matrix(c(0, 1, 1, 0), 2)
fit <- pnar(deaths, pair, hold_back = 2)
summary(fit)
confint(fit, "momentum.L1", level = 0.9)
AIC(fit, update(fit, lags = 2))
window(residuals(fit, "pearson"), start = c(1979, 7))
}
