test_that("a warning arrives each time, with its classes and the user's own text", {
  looped <- Matrix::Matrix(ADJACENCY + diag(c(0, 0, 0, 0, 1, 0)), sparse = TRUE)
  for (time in 1:2) {
    caught <- tryCatch(pnar(COUNTS, looped), warning = identity)
    expect_identical(
      class(caught), c("SelfLoopWarning", "DataWarning", "PNARWarning", "pypnar_warning", "warning", "condition")
    )
  }
  expect_estimates(suppressWarnings(pnar(COUNTS, looped)))
  expect_silent(pnar(COUNTS, as_network(looped, self_loops = "keep")))
  counts <- COUNTS
  counts[3, 5] <- -1
  expect_error(pnar(counts, ADJACENCY), NODES[5], fixed = TRUE, class = "InputError")
})

test_that("neighbour orders are not taken for weights in silence", {
  orders <- abs(outer(1:6, 1:6, "-"))
  expect_warning(pnar(COUNTS, Matrix::Matrix(orders)), "as_network\\(matrix\\)", class = "DataWarning")
  expect_silent(pnar(COUNTS, as_network(orders)))
})

test_that("bad arguments are refused by name", {
  refused <- function(call, text) expect_error(call, text, class = "InputError")
  refused(pnar(COUNTS, ADJACENCY, lags = 1.5), "lags must be a whole number")
  refused(pnar(COUNTS, ADJACENCY, lags = NA), "lags cannot be NA")
  refused(pnar(COUNTS, ADJACENCY, feedback = "no"), "feedback must be TRUE or FALSE")
  refused(pnar(COUNTS, ADJACENCY, family = poisson), "class function")
  refused(pnar(COUNTS, dist(1:6)), "class 'dist'")
  refused(pnar(COUNTS, list(ADJACENCY, ADJACENCY)), "changing")
  refused(pnar(COUNTS[, -1], ADJACENCY), "do not match")
  refused(predict(FIT, h = 4), "Unknown argument.*h")
  refused(predict(FIT, level = 95), "between 0 and 1")
  refused(confint(FIT, "slope"), "no parameter slope")
  refused(plot(FIT, node = "elsewhere"), "no node 'elsewhere'")
  refused(backtest(lm(1 ~ 1), 5), "class lm")
})
