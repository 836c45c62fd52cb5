test_that("the estimates are glm's, and an edge's direction matters", {
  expect_estimates(FIT)
  expect_named(coef(FIT), c("intercept", "network.L1", "momentum.L1"))
  reversed <- pnar(COUNTS, t(ADJACENCY))
  expect_gt(coef(FIT)[["network.L1"]], 2 * coef(reversed)[["network.L1"]])
})

test_that("counts in any class are joined to the network by name", {
  shuffled <- undated()[, c(3, 1, 6, 5, 2, 4)]
  wide <- data.frame(week = WEEKS, shuffled, check.names = FALSE)
  long <- data.frame(week = WEEKS, node = rep(NODES, each = 120), cases = c(COUNTS))
  given <- list(
    shuffled, ts(shuffled, frequency = 52), zoo::zoo(shuffled, WEEKS), xts::xts(shuffled, WEEKS),
    as.data.frame(shuffled), wide, long[720:1, ]
  )
  for (counts in given) {
    fit <- pnar(counts, ADJACENCY)
    expect_estimates(fit)
    expect_setequal(colnames(fitted(fit)), NODES)
  }
})

test_that("a network in any class keeps its weights and direction", {
  order <- c(4, 2, 6, 1, 3, 5)
  shuffled <- ADJACENCY[order, order]
  neighbours <- structure(
    lapply(1:6, function(i) unname(which(shuffled[i, ] > 0))),
    class = "nb", region.id = rownames(shuffled)
  )
  lists <- lapply(1:6, function(i) unname(shuffled[i, neighbours[[i]]]))
  edges <- lapply(1:6, function(i) unname(which(ADJACENCY[i, ] > 0)))
  distances <- lapply(1:6, function(i) unname(1 / ADJACENCY[i, edges[[i]]]))
  given <- list(
    shuffled, unname(ADJACENCY), Matrix::Matrix(shuffled, sparse = TRUE),
    igraph::graph_from_adjacency_matrix(shuffled, weighted = TRUE),
    spdep::nb2listw(neighbours, lists), structure(list(edges = edges, dist = distances), class = "GNARnet")
  )
  for (network in given) expect_estimates(pnar(COUNTS, network))
  expect_estimates(pnar(COUNTS, neighbours), sign(ADJACENCY) / rowSums(ADJACENCY > 0))
})

test_that("an sts brings its network, in which a row is the source", {
  data <- surveillance::sts(undated(), epoch = WEEKS, neighbourhood = t(ADJACENCY))
  expect_estimates(pnar(data))
  expect_identical(rownames(predict(pnar(data))), "2022-04-25")
  expect_error(pnar(COUNTS), "Only an sts", class = "InputError")
})

test_that("a missing count is left out, and stays NA", {
  counts <- COUNTS
  counts[10, "NA"] <- NA
  fit <- pnar(counts, ADJACENCY)
  expect_identical(nobs(fit), nobs(FIT) - 2L) # that cell, and the next of its node
  expect_identical(residuals(fit)[format(WEEKS[10]), "NA"], NA_real_)
})

test_that("what has no names is numbered from 1", {
  fit <- gnar(unname(COUNTS), unname(ADJACENCY), global_alpha = FALSE)
  expect_identical(names(coef(fit))[c(2, 7)], c("momentum.L1[1]", "momentum.L1[6]"))
  expect_identical(dimnames(predict(fit)), list("121", as.character(1:6)))
  expect_match(names(coef(gnar(COUNTS, ADJACENCY, groups = c(1, 1, 2, 2, 1, 2)))), "\\[[12]\\]$")
  expect_error(pnar(COUNTS, replace(unname(ADJACENCY), 7, NA)), "from node 1 to node 2")
  expect_identical(colnames(fitted(pnar(ts(unname(COUNTS)), ADJACENCY))), NODES)
})

test_that("regressors are joined by name, and a factor keeps its first level", {
  kind <- factor(c("z", "a", "z", "a", "a", "z"), c("z", "a"))
  covariates <- data.frame(size = c(1, 4, 2, 6, 3, 5), kind, row.names = NODES)
  wave <- sin(1:120)
  fit <- pnar(COUNTS, ADJACENCY, link = "log", covariates = covariates[6:1, ], exog = list(wave = wave))
  past <- log1p(COUNTS[-120, ])
  cells <- data.frame(
    y = c(COUNTS[-1, ]), network = c(past %*% t(WEIGHTS)), own = c(past),
    covariates[rep(1:6, each = 119), ], wave = wave[-1]
  )
  expect_named(coef(fit), c(names(coef(FIT)), "size", "kind[a]", "wave"))
  expect_equal(unname(coef(fit)), unname(coef(glm(y ~ ., poisson, cells))), tolerance = TOLERANCE)
})

test_that("weights can be kept as given, decay, change in time or come in types", {
  expect_estimates(pnar(COUNTS, as_network(ADJACENCY / 3, normalise = NULL)), ADJACENCY / 3)
  inverse <- ifelse(ADJACENCY > 0, 1 / ADJACENCY, 0)
  expect_estimates(pnar(COUNTS, decay(inverse, power = 1, distances = TRUE)))

  by_date <- pnar(COUNTS, changing(list(ADJACENCY, t(ADJACENCY)), WEEKS[c(1, 101)]))
  by_row <- pnar(undated(), changing(list(ADJACENCY, t(ADJACENCY)), c(1, 101)))
  each <- pnar(COUNTS, changing(rep(list(ADJACENCY, t(ADJACENCY)), c(100, 20))))
  expect_equal(coef(by_date), coef(each))
  expect_equal(coef(by_row), coef(each))
  expect_lt(as.numeric(logLik(each)), as.numeric(logLik(FIT)))

  types <- pnar(COUNTS, list(from = ADJACENCY, to = t(ADJACENCY)), lags = 2, stages = list(from = c(1, 0), to = 1))
  expect_length(coef(types), 6)
})

test_that("weekly series are joined by their times, whatever their starts", {
  counts <- ts(undated(), start = c(2010, 3), frequency = 52)
  wave <- ts(sin(1:140), start = c(2009, 50), frequency = 52)
  joined <- pnar(counts, ADJACENCY, link = "log", exog = list(wave = wave))
  placed <- pnar(counts, ADJACENCY, link = "log", exog = list(wave = sin(6:125)))
  expect_identical(coef(joined), coef(placed))
  expect_identical(
    predict(joined, 9, exog = list(wave = wave), seed = 1),
    predict(placed, 9, exog = list(wave = sin(126:134)), seed = 1)
  )
})

test_that("local times keep their clock across a change to summer time", {
  zone <- Sys.getenv("TZ", NA)
  on.exit(if (is.na(zone)) Sys.unsetenv("TZ") else Sys.setenv(TZ = zone))
  Sys.setenv(TZ = "Europe/Berlin")
  days <- as.POSIXct(format(as.Date("2020-03-01") + 0:119))
  for (counts in list(zoo::zoo(undated(), days), xts::xts(undated(), days))) {
    expect_identical(format(zoo::index(predict(pnar(counts, ADJACENCY)))), "2020-06-29")
  }
})
