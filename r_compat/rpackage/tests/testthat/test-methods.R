test_that("the likelihood, the criteria and the residuals are glm's", {
  theirs <- by_glm()
  expect_equal(as.numeric(logLik(FIT)), as.numeric(logLik(theirs)))
  expect_equal(AIC(FIT), AIC(theirs))
  expect_equal(BIC(FIT), AIC(theirs, k = log(120)))
  expect_identical(nobs(FIT), nobs(theirs))
  expect_equal(c(fitted(FIT)), unname(fitted(theirs)), tolerance = TOLERANCE)
  expect_equal(c(residuals(FIT, "pearson")), unname(residuals(theirs, "pearson")), tolerance = 10 * TOLERANCE)
  expect_equal(fitted(FIT) + residuals(FIT), COUNTS[-1, ] + 0)
})

test_that("the summary and the intervals follow from coef and vcov", {
  table <- coef(summary(FIT))
  expect_identical(colnames(table), c("Estimate", "Std. Error", "z value", "Pr(>|z|)"))
  expect_equal(table[, "Std. Error"], sqrt(diag(vcov(FIT))))
  expect_equal(confint(FIT, 2:3, level = 0.9), confint.default(FIT, 2:3, level = 0.9))
  expect_output(print(FIT), "pnar\\(counts = COUNTS.*network.L1")
  expect_output(print(summary(FIT)), "sandwich standard errors.*Pr\\(>.*Converged: +yes")
  expect_length(coef(update(FIT, lags = 2)), 5)
})

test_that("a dispersion is not tested against zero, and node effects have names", {
  counts <- COUNTS * rep(c(1, 1, 2, 4, 1, 3), each = 120)
  fit <- pnar(counts, ADJACENCY, family = "negative_binomial", node_effects = "intercept")
  expect_identical(unname(is.na(coef(summary(fit))[, 4])), c(FALSE, FALSE, FALSE, TRUE))
  expect_identical(dimnames(fit$node_effects), list(NODES, "intercept"))
})

test_that("gnar is lm, with criteria per period", {
  past <- COUNTS[-120, ]
  theirs <- lm(c(COUNTS[-1, ]) ~ 0 + c(past %*% t(WEIGHTS)) + c(past))
  fit <- gnar(COUNTS, ADJACENCY)
  expect_equal(unname(coef(summary(fit))), unname(coef(summary(theirs))))
  expect_equal(unname(confint(fit)), unname(confint(theirs)))
  spread <- log(det(crossprod(matrix(residuals(theirs), 119)) / 120))
  expect_equal(c(AIC(fit), AIC(fit, k = 3), BIC(fit)), spread + c(2, 3, log(120)) * 2 / 120)
  longer <- update(fit, lags = 2)
  expect_equal(BIC(fit, longer), data.frame(df = c(2, 4), BIC = c(BIC(fit), BIC(longer)), row.names = c("fit", "longer")))
})

test_that("a forecast follows the recursion, on the next dates", {
  step <- function(y) c(coef(FIT)[1] + coef(FIT)[2] * WEIGHTS %*% y + coef(FIT)[3] * y)
  expected <- rbind(step(COUNTS[120, ]), step(step(COUNTS[120, ])))
  dimnames(expected) <- list(c("2022-04-25", "2022-05-02"), NODES)
  expect_equal(predict(FIT, n.ahead = 2), expected)
})

test_that("results over time have the class and the calendar of the data", {
  monthly <- pnar(ts(undated(), start = c(2010, 3), frequency = 12), ADJACENCY, lags = 2)
  expect_equal(start(fitted(monthly)), c(2010, 5))
  expect_equal(tsp(predict(monthly, 3)), c(2020 + 2 / 12, 2020 + 4 / 12, 12))
  expect_equal(start(simulate(monthly)$sim_1), c(2010, 3))

  months <- zoo::as.yearmon(2010 + 0:119 / 12)
  expect_equal(zoo::index(predict(pnar(zoo::zoo(undated(), months), ADJACENCY))), zoo::as.yearmon(2020))
  weekly <- residuals(pnar(xts::xts(undated(), WEEKS), ADJACENCY))
  expect_s3_class(weekly, "xts")
  expect_identical(format(zoo::index(weekly)), format(WEEKS[-1]))
})

test_that("intervals come by node, by group and for the total", {
  by_node <- predict(FIT, 2, "prediction", seed = 1)
  expect_identical(by_node$period, rep(WEEKS[120] + c(7, 14), each = 6))
  expect_identical(by_node$node, rep(NODES, 2))
  expect_equal(by_node$mean, c(t(predict(FIT, 2))))
  expect_true(all(by_node$lower < by_node$mean & by_node$mean < by_node$upper))
  expect_equal(predict(FIT, 2, total = TRUE, seed = 1)$mean, unname(rowSums(predict(FIT, 2))))
  groups <- setNames(c("x", "x", "y", "y", "y", "y"), NODES)
  expect_equal(predict(FIT, groups = rev(groups), seed = 1)$mean, as.vector(tapply(predict(FIT), groups, sum)))
})

test_that("set.seed governs what is drawn, and a seed leaves R's stream alone", {
  draw <- function(seed) {
    set.seed(seed)
    simulate(FIT, 2, steps = 130)
  }
  series <- draw(1)
  expect_identical(series, draw(1))
  expect_false(identical(series$sim_1, draw(2)$sim_1) || identical(series$sim_1, series$sim_2))
  expect_identical(dimnames(series$sim_2), list(format(WEEKS[1] + 7 * 0:129), NODES))
  stream <- .Random.seed
  expect_identical(simulate(FIT, 2, attr(series, "seed"), steps = 130), series)
  expect_identical(.Random.seed, stream)
})

test_that("the plot stacks the baseline, the network and the own past", {
  pdf(NULL)
  on.exit(dev.off())
  dev.control("enable")
  totals <- plot(FIT, node = NODES[2])
  drawn <- Filter(function(step) step[[2]][[1]]$name == "C_polygon", recordPlot()[[1]])
  tops <- sapply(drawn, function(step) rev(step[[2]][[3]][120:238]))
  past <- unname(COUNTS[-120, ])
  parts <- cbind(1, past %*% WEIGHTS[2, ], past[, 2]) %*% diag(coef(FIT))
  expect_equal(tops, t(apply(parts, 1, cumsum)))
  expect_equal(totals$observed, unname(COUNTS[-1, 2]))
  expect_identical(totals$period, WEEKS[-1])
})
