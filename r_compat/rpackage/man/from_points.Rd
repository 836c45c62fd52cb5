\name{from_points}
\alias{from_points}
\title{A Network from Coordinates}
\description{
  Links each point to its nearest neighbours, or to all within a distance, with the weight
  1 / distance. Distances are great-circle kilometres for longitudes and latitudes, and otherwise
  straight lines in the unit of the coordinates.
}
\usage{
from_points(points, id = NULL, neighbours = 5, within = NULL, degrees = NULL,
            directed = TRUE)
}
\arguments{
  \item{points}{A data frame or matrix with columns such as \code{lon} and \code{lat},
    \code{easting} and \code{northing}, or \code{x} and \code{y}. For an \code{sf} object, give
    \code{sf::st_coordinates(points)}, with the nodes as row names.}
  \item{id}{The column that names the nodes. By default they are named by the row names, or else by
    the first column of text or of ids.}
  \item{neighbours}{Each node is affected by so many nearest others, and by any that tie with the
    last of them.}
  \item{within}{Link all pairs up to this distance or, if \code{neighbours} is given too, only so
    many nearest of them.}
  \item{degrees}{Whether the coordinates are longitude and latitude. By default the headings say.
    Otherwise they are taken as degrees if they look like them, with a warning.}
  \item{directed}{\code{FALSE} makes every edge go both ways.}
}
\value{
  An object to pass as a model's \code{network}, or to \code{\link{decay}} with
  \code{distances = TRUE}. It is checked when the model is fitted.
}
\examples{
returns <- diff(log(EuStockMarkets))[1:400, ]
markets <- data.frame(
  market = c("DAX", "SMI", "CAC", "FTSE"),
  lon = c(8.68, 8.54, 2.35, -0.13), lat = c(50.11, 47.37, 48.86, 51.51)
)
coef(gnar(returns, from_points(markets, neighbours = 2)))
coef(gnar(returns, decay(from_points(markets, within = 1000), power = 2, distances = TRUE)))
}
