\name{pypnar-package}
\alias{pypnar-package}
\alias{pypnar}
\docType{package}
\title{Poisson Network Autoregression}
\description{
  Counts observed over time on the nodes of a known network are modelled on each node's own past
  and its neighbours'. Start with \code{\link{pnar}}, or with \code{\link{auto_ensemble}} for forecasts.
  The Python package pypnar computes every number, so its manual applies here too.
}
\section{Python}{
  The first call that needs Python starts it, through \pkg{reticulate}. It is the first of:
  \enumerate{
    \item the Python that \pkg{reticulate} already runs;
    \item the one that the environment variable \env{RETICULATE_PYTHON} names;
    \item the one that installed this package, by \command{python -m r_compat install-r-package};
    \item the one that \pkg{reticulate} finds, as after \code{reticulate::use_virtualenv()}.
  }
  Nothing is downloaded. Install this package again after upgrading the Python one.
}
\section{Conditions}{
  Warnings have the class \code{pypnar_warning}, and errors \code{pypnar_error}. Each also has its
  classes from Python:
  \describe{
    \item{\code{InputError}}{The input cannot be used.}
    \item{\code{PythonUnavailableError}}{There is no Python with pypnar.}
    \item{\code{DataWarning}}{The data were changed on the way in, or look doubtful. A
      \code{SelfLoopWarning} is one.}
    \item{\code{ConvergenceWarning}}{A fit stopped at a point that is not an optimum.}
    \item{\code{InferenceWarning}}{Standard errors, p-values or criteria may mislead. A
      \code{ForecastWarning} is one, about prediction intervals.}
    \item{\code{StationarityWarning}}{A process may be explosive.}
  }
  An option of \code{\link{read_counts}} that a message advises is written in R. Other arguments may
  be spelt as Python does, with \code{None} for \code{NULL} and \code{True} for \code{TRUE}.
}
\references{
  Armillotta, M. and Fokianos, K. (2024). Count network autoregression.
  \emph{Journal of Time Series Analysis}, 45(4), 584--612. \doi{10.1111/jtsa.12728}
}
\examples{
deaths <- cbind(men = mdeaths, women = fdeaths)
pair <- matrix(c(0, 1, 1, 0), 2)
tryCatch(pnar(-deaths, pair), InputError = conditionMessage)
}
