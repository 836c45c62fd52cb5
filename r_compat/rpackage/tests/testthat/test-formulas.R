test_that("a formula may be one-sided, two-sided or text", {
  text <- coef(pnar(COUNTS, ADJACENCY, vary = c(intercept = "season(1) + trend")))
  expect_length(text, 6)
  expect_identical(coef(pnar(COUNTS, ADJACENCY, vary = intercept ~ season(1) + trend)), text)
  expect_identical(coef(pnar(COUNTS, ADJACENCY, vary = list(intercept = ~ season(1) + trend))), text)
})

test_that("arithmetic in a formula means what it does in R", {
  nodes <- data.frame(pop.size = c(1, 4, 2, 6, 3, 5), age = c(2, 9, 4, 7, 5, 3))
  formulas <- list(
    ~ I(-pop.size^2 / 10L), ~ I(2 * age %% 3), ~ log(pop.size + age^0.5), ~ I(age > 4),
    ~ scale(pop.size), ~ pop.size:age, ~ I(sin(pop.size / 4))
  )
  for (formula in formulas) {
    used <- nodes[intersect(all.vars(formula), names(nodes))]
    ours <- pnar(COUNTS, ADJACENCY, covariates = used, vary = list(intercept = formula))
    values <- data.frame(z = unname(model.matrix(formula, nodes)[, 2]))
    theirs <- pnar(COUNTS, ADJACENCY, covariates = values, vary = intercept ~ z)
    expect_equal(unname(coef(ours)), unname(coef(theirs)), tolerance = TOLERANCE, label = deparse1(formula))
  }
})

test_that("crossing in a formula gives R's terms", {
  nodes <- data.frame(a = c(1, 4, 2, 6, 3, 5), b = c("x", "y", "y", "x", "x", "y"))
  fit <- pnar(COUNTS, ADJACENCY, covariates = nodes, vary = intercept ~ (a + factor(b))^2)
  expect_length(coef(fit), 2 + ncol(model.matrix(~ (a + factor(b))^2, nodes)))
})

test_that("factors, comparisons and nesting give R's columns", {
  nodes <- data.frame(a = c(1, 4, 2, 6, 3, 5), k = c(2, 10, 10, 2, 7, 7), f = c("x", "y", "y", "x", "x", "y"))
  for (formula in list(~ factor(k), ~ a %in% f, ~ I(a > 2):k)) {
    ours <- pnar(COUNTS, ADJACENCY, covariates = nodes[all.vars(formula)], vary = list(intercept = formula))
    values <- setNames(as.data.frame(unname(model.matrix(formula, nodes)[, -1])), c("u", "v"))
    theirs <- pnar(COUNTS, ADJACENCY, covariates = values, vary = intercept ~ u + v)
    expect_equal(unname(coef(ours)), unname(coef(theirs)), tolerance = TOLERANCE, label = deparse1(formula))
  }
})

test_that("a logical variable to which R would give two columns is refused by name", {
  nodes <- data.frame(a = c(1, 4, 2, 6, 3, 5), urban = c(TRUE, FALSE, TRUE, TRUE, FALSE, FALSE))
  fit <- function(formula) pnar(COUNTS, ADJACENCY, covariates = nodes, vary = formula)
  expect_error(fit(intercept ~ urban:a), "logical variable 'urban'", class = "InputError")
  expect_length(coef(fit(intercept ~ I(urban > 0):a)), 2 + ncol(model.matrix(~ urban:a, nodes)))
  expect_length(coef(fit(intercept ~ I(1 * urban):a)), 4)
  expect_length(coef(fit(intercept ~ urban * a)), 6)
})

test_that("lag reads earlier periods, and needs no future values that far ahead", {
  counts <- undated()
  rain <- sin(seq_len(nrow(counts)))
  shifted <- c(NA, NA, head(rain, -2))
  theirs <- pnar(counts, ADJACENCY, exog = list(z = shifted), vary = intercept ~ z, hold_back = 2)
  for (formula in list(~ lag(rain, 2), ~ lag(rain, k = 2L), ~ lag(lag(rain)))) {
    ours <- pnar(counts, ADJACENCY, exog = list(rain = rain), vary = list(intercept = formula))
    expect_equal(unname(coef(ours)), unname(coef(theirs)), tolerance = TOLERANCE)
  }
  expect_equal(predict(ours, 2), predict(theirs, 2, exog = list(z = tail(rain, 2))), tolerance = TOLERANCE)
  expect_equal(
    predict(ours, 3, exog = list(rain = 0.5)),
    predict(theirs, 3, exog = list(z = c(tail(rain, 2), 0.5))),
    tolerance = TOLERANCE
  )
})

test_that("lag takes the values of a ts that starts before the counts", {
  counts <- ts(undated(), start = c(2010, 1), frequency = 52)
  rain <- ts(sin(seq_len(nrow(counts) + 3)), start = c(2009, 50), frequency = 52)
  ours <- pnar(counts, ADJACENCY, exog = list(rain = rain), vary = intercept ~ lag(rain, 3))
  theirs <- pnar(counts, ADJACENCY, exog = list(z = stats::lag(rain, -3)), vary = intercept ~ z)
  expect_equal(unname(coef(ours)), unname(coef(theirs)), tolerance = TOLERANCE)
  expect_error(
    pnar(counts, ADJACENCY, exog = list(rain = rain), vary = intercept ~ lag(rain, -3)),
    "opposite to R's stats::lag",
    class = "InputError"
  )
})

test_that("an sts supplies its population", {
  shares <- setNames(1:6 / 21, NODES)
  data <- surveillance::sts(undated(), population = shares, neighbourhood = t(ADJACENCY))
  given <- pnar(undated(), ADJACENCY, covariates = list(population = shares), vary = network ~ log(population))
  expect_equal(coef(pnar(data, vary = network ~ log(population))), coef(given))
})

test_that("a formula is never run, and names each part once", {
  file <- tempfile()
  code <- eval(bquote(intercept ~ I(file.create(.(file)))))
  expect_error(pnar(COUNTS, ADJACENCY, vary = code), "formula cannot hold", class = "InputError")
  expect_false(file.exists(file))
  expect_error(pnar(COUNTS, ADJACENCY, vary = ~trend), "name each part", class = "InputError")
  expect_error(pnar(COUNTS, ADJACENCY, vary = list(network = intercept ~ trend)), "name each part")
})
