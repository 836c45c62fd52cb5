test_that("a backtest scores the forecasts of a fit to the earlier periods", {
  early <- coef(by_glm(counts = COUNTS[1:100, ]))
  past <- COUNTS[100:119, ]
  errors <- COUNTS[101:120, ] - (early[1] + early[2] * past %*% t(WEIGHTS) + early[3] * past)
  test <- backtest(FIT, WEEKS[101])
  expect_identical(test$table$model, c("PNAR", "naive"))
  expect_equal(test$table$mae, c(mean(abs(errors)), mean(abs(COUNTS[101:120, ] - past))), tolerance = TOLERANCE)
  expect_identical(unique(test$by_node$node), NODES)
  expect_identical(unique(test$by_period$period), WEEKS[101:120])
  expect_output(print(test), "Origins: +20.*naive")
})

test_that("start is a date, a row from 1, a count from the end, or a ts's period", {
  expected <- backtest(FIT, WEEKS[101])$table
  monthly <- pnar(ts(undated(), start = c(2010, 3), frequency = 12), ADJACENCY)
  expect_equal(backtest(FIT, 101)$table, expected)
  expect_equal(backtest(FIT, -20)$table, expected)
  expect_equal(backtest(pnar(undated(), ADJACENCY), 101)$table, expected)
  expect_equal(backtest(monthly, c(2018, 7))$table, expected)
  expect_error(backtest(FIT, 121), "from 2 to 120; got 121", class = "InputError")
  expect_error(backtest(monthly, c(2030, 1)), "within the data", class = "InputError")
})

test_that("a backtest compares named fits, under their own cap", {
  test <- backtest(list("it's" = FIT, gauss = gnar(COUNTS, ADJACENCY)), -20, horizon = 2, seed = 1)
  expect_identical(test$by_horizon$model, rep(c("it's", "gauss", "naive"), each = 2))
  capped <- suppressWarnings(update(FIT, max_persistence = 0.1))
  expect_gt(suppressWarnings(backtest(capped, -20))$table$rmse[1], backtest(FIT, -20)$table$rmse[1])
  expect_error(backtest(list(a = FIT, b = capped), -20), "same max_persistence")
  expect_error(backtest(list(FIT, FIT), -20), "a name for each")
})

test_that("a linearity test is an htest", {
  drift <- linearity_test(FIT, "drift")
  expect_s3_class(drift, "htest")
  expect_equal(drift$p.value, unname(pchisq(drift$statistic, drift$parameter, lower.tail = FALSE)))
  expect_identical(drift$data.name, "FIT")
  threshold <- linearity_test(FIT, "threshold", gamma_range = c(4, NA), replications = 19, seed = 1)
  expect_gte(threshold$estimate[["gamma"]], 4)
  expect_error(linearity_test(gnar(COUNTS, ADJACENCY), "drift"), "count models", class = "InputError")
})
