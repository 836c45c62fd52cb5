# A directed, weighted network with awkward names, and counts that spread along it.

NODES <- c("a\"b", "c'd", "`e`", "stop('run')", "Gy\u0151r", "NA")
WEEKS <- as.Date("2020-01-06") + 7 * 0:119

ADJACENCY <- matrix(0, 6, 6, dimnames = list(NODES, NODES))
ADJACENCY[cbind(1:6, c(2:6, 1))] <- 1
ADJACENCY[cbind(c(1, 2, 4), c(4, 5, 2))] <- c(3, 0.5, 2)
WEIGHTS <- ADJACENCY / rowSums(ADJACENCY)

COUNTS <- local({
  set.seed(1)
  counts <- matrix(3L, 120, 6, dimnames = list(format(WEEKS), NODES))
  for (t in 2:120) counts[t, ] <- rpois(6, 1 + 0.4 * WEIGHTS %*% counts[t - 1, ] + 0.3 * counts[t - 1, ])
  counts
})
FIT <- pnar(COUNTS, ADJACENCY)

# The same model by glm, which knows nothing of Python.
by_glm <- function(weights = WEIGHTS, counts = COUNTS) {
  past <- counts[-nrow(counts), ]
  cells <- data.frame(y = c(counts[-1, ]), network = c(past %*% t(weights)), own = c(past))
  glm(y ~ network + own, poisson("identity"), cells, start = c(1, 0.3, 0.3), epsilon = 1e-14, maxit = 100)
}

# The estimates are within this of the optimum.
TOLERANCE <- 1e-6

expect_estimates <- function(fit, weights = WEIGHTS) {
  expect_equal(unname(coef(fit)), unname(coef(by_glm(weights))), tolerance = TOLERANCE)
}

undated <- function(counts = COUNTS) `rownames<-`(counts, NULL)
