# Descriptions of networks. Python builds and checks a network when a model is fitted.

as_network <- function(network, normalise = "rows", self_loops = "drop") {
  options <- list(normalise = normalise, self_loops = self_loops)
  description("weighted", network = described(network), options = options)
}

decay <- function(network, power = "estimate", max_stage = NULL, normalise = "rows",
                  distances = FALSE, join_islands = FALSE) {
  options <- list(
    power = power, max_stage = max_stage, normalise = normalise,
    distances = flag(distances), join_islands = flag(join_islands)
  )
  description("decay", network = described(network), options = options)
}

from_points <- function(points, id = NULL, neighbours = 5, within = NULL, degrees = NULL,
                        directed = TRUE) {
  if (inherits(points, c("sf", "sfc"))) {
    refuse("Give the coordinates of an sf object: sf::st_coordinates(points), with the nodes as row names.")
  }
  options <- list(id = id, within = within, degrees = optional_flag(degrees), directed = flag(directed))
  if (!missing(neighbours)) options$neighbours <- neighbours # only then does it limit `within`
  description("points", value = points, options = options)
}

changing <- function(networks, starts = NULL) {
  if (!is_plain_list(networks)) refuse("changing takes a list of networks.")
  if (is.null(starts) && !is.null(names(networks))) starts <- names(networks)
  if (!is.null(starts) && length(starts) != length(networks)) {
    refuse("starts must give one period for each of the ", length(networks), " networks.")
  }
  description("changing", networks = lapply(unname(networks), described), starts = unname(starts))
}

description <- function(kind, ...) {
  structure(portable(list(kind = kind, ...)), class = "pypnar_network")
}

described <- function(network) {
  if (inherits(network, "pypnar_network")) return(network)
  if (is.null(network) || is_plain_list(network)) {
    refuse("This needs one network: a matrix, Matrix, igraph graph, nb, listw, GNARnet or sts.")
  }
  if (inherits(network, "igraph")) return(description("igraph", value = igraph_parts(network)))
  description("plain", value = network)
}

# Describe a model's argument `network`: NULL, one network, or a named list of edge types.
described_networks <- function(network) {
  if (is.null(network)) return(NULL)
  if (!is_plain_list(network)) return(described(network))
  if (!has_own_names(network)) {
    refuse(
      "A list of networks needs a name of its own for each edge type. For a network that changes ",
      "in time, use changing()."
    )
  }
  description("edge types", networks = lapply(network, described))
}

is_plain_list <- function(x) is.list(x) && !is.object(x)

has_own_names <- function(x) {
  !is.null(names(x)) && all(nzchar(names(x))) && !anyNA(names(x)) && !anyDuplicated(names(x))
}

print.pypnar_network <- function(x, ...) {
  cat("A", x$kind, "network, to pass to a model of pypnar\n")
  for (name in names(x$options)) cat("  ", name, " = ", deparse(x$options[[name]]), "\n", sep = "")
  invisible(x)
}
