deaths <- cbind(men = mdeaths, women = fdeaths)
pair <- matrix(c(0, 1, 1, 0), 2)

test_that("an ensemble's mean is the weighted mean of its members' means", {
  direct <- direct_pnar(deaths, pair, steps = 2)
  seasonal <- pnar(deaths, pair, family = "negative_binomial", vary = intercept ~ season(1))
  both <- ensemble(list(direct = direct, seasonal = seasonal), weights = c(seasonal = 1, direct = 3))
  expect_equal(coef(both), c(direct = 0.75, seasonal = 0.25))
  expected <- 0.75 * unclass(predict(direct, 2)) + 0.25 * unclass(predict(seasonal, 2))
  expect_equal(unclass(predict(both, 2, seed = 1)), expected)
  expect_equal(start(predict(both, 2, seed = 1)), c(1980, 1))
  expect_equal(colnames(coef(direct)), c("1", "2"))
  expect_output(print(direct), "own.growth.L1")
})

test_that("auto_ensemble forecasts a total, is stored, and is backtested", {
  fit <- auto_ensemble(deaths, pair, steps = 2)
  total <- predict(fit, 2, total = TRUE, seed = 1)
  expect_true(all(total$lower < total$median & total$median < total$upper))
  expect_identical(predict(unserialize(serialize(fit, NULL)), 2, total = TRUE, seed = 1), total)
  test <- backtest(fit, start = -6, horizon = 2, seed = 1)
  expect_equal(test$table$model, c("Ensemble", "naive"))
  expect_lt(test$table$wis[1], test$table$wis[2])
})

test_that("what an ensemble cannot do is refused by name", {
  direct <- direct_pnar(deaths, pair, steps = 2)
  expect_error(predict(direct, 3), "none for 3", class = "InputError")
  expect_error(predict(direct, 2, parameter_uncertainty = TRUE), "parameter_uncertainty")
  expect_error(ensemble(list(direct)), "name for each")
  expect_error(ensemble(list(a = direct, b = direct), 1), "one number for each")
  expect_error(linearity_test(direct, "drift"), "PNAR, GNAR or STARMA")
})
