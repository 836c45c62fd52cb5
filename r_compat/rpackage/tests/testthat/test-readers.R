LONG <- data.frame(date = WEEKS, region = rep(NODES, each = 120), cases = c(COUNTS))
WIDE <- data.frame(date = WEEKS, undated(), check.names = FALSE)
EVENTS <- LONG[rep(1:600, COUNTS[, 1:5]), 1:2] # an event at "NA" is one without a node

expect_panel <- function(table, expected = COUNTS) {
  expect_setequal(colnames(table), colnames(expected))
  expect_equal(structure(unclass(table), reading = NULL)[, colnames(expected)], expected)
}

# Return the warnings and the error of `code`, as one text.
message_of <- function(code) {
  texts <- character()
  keep <- function(problem) texts <<- c(texts, conditionMessage(problem))
  muffle <- function(problem) {
    keep(problem)
    invokeRestart("muffleWarning")
  }
  tryCatch(withCallingHandlers(code, warning = muffle), InputError = keep)
  paste(texts, collapse = "\n")
}

# Parse the `choice`-th piece of R code in a message that starts with `start`.
code_in <- function(message, start, choice = 1) {
  value <- '(?<value>"(?:[^"\\\\]|\\\\.)*"|(?:\\w+)?\\((?:(?&value)|[ ,=])*\\)|\\w+)'
  found <- regmatches(message, gregexpr(paste0(start, value), message, perl = TRUE))[[1]]
  str2lang(found[choice])
}

# Read `table` with the value of `option` that the reader's own message advises.
followed <- function(table, option, choice = 1, ...) {
  advice <- code_in(message_of(read_counts(table, ...)), paste(option, "= "), choice)
  do.call(read_counts, c(list(table, ...), stats::setNames(list(eval(advice[[3]])), option)))
}

# Run the call of read_counts that a model's message advises.
followed_from_model <- function(table, network = ADJACENCY, choice = 1) {
  eval(code_in(message_of(pnar(table, network)), "(?=read_counts\\()", choice))
}

test_that("a file, or a table in any class, gives a matrix that a model takes", {
  file <- tempfile(fileext = ".csv")
  write.table(LONG[LONG$region %in% NODES[2:4], ], file, sep = ";", row.names = FALSE)
  expect_panel(read_counts(file), COUNTS[, 2:4])
  typed <- transform(LONG, date = as.POSIXct(format(date), "UTC"), region = factor(region))
  class(typed) <- c("tbl_df", "tbl", "data.frame")
  for (table in list(typed, WIDE, COUNTS, t(COUNTS), zoo::zoo(undated(), WEEKS))) {
    expect_panel(read_counts(table, network = ADJACENCY))
  }
  counts <- read_counts(LONG)
  expect_identical(capture.output(counts[1:2, 1:2]), capture.output(COUNTS[1:2, 1:2]))
  expect_identical(counts[, "NA"], COUNTS[, "NA"])
  expect_estimates(pnar(counts, ADJACENCY))
  expect_identical(rownames(predict(pnar(counts[1:100, ], ADJACENCY))), format(WEEKS[101]))
  rownames(counts) <- format(WEEKS + 7)
  expect_identical(rownames(predict(pnar(counts, ADJACENCY))), format(WEEKS[120] + 14))
})

test_that("the remedy of a reader's message, and of a model's, gives the right panel", {
  both <- function(table, option, expected = COUNTS, choice = 1) {
    expect_panel(followed(table, option, choice), expected)
    expect_panel(followed_from_model(table, choice = choice), expected)
  }
  strata <- rbind(LONG, transform(LONG, cases = cases %/% 2L))
  strata[["age \"group\""]] <- rep(c("all", "young"), each = 720)
  both(strata, "where")
  crowded <- cbind(WIDE, Total = rowSums(undated()), "it's \\ \"other\"" = 120:1 %% 7)
  suppressWarnings(both(crowded, "exclude"), "DataWarning") # that the total was left out
  both(EVENTS, "events", COUNTS[, 1:5])
  both(LONG[LONG$cases > 0, ], "absent")
  both(transform(LONG, cases = replace(cases, 5, -2)), "negative", replace(COUNTS, 5, NA))
  both(transform(LONG, cases = replace(cases, 5, -2)), "negative", replace(COUNTS, 5, 0), choice = 2)
  both(transform(LONG, cases = ifelse(cases < 3, "<3", cases)), "suppressed", ifelse(COUNTS < 3, 1, COUNTS))
  both(cbind(LONG[1:2], admissions = rev(LONG$cases), LONG[3]), "columns", replace(COUNTS, 1:720, rev(COUNTS)), 2)
  both(rbind(COUNTS + 100L, "2022-04-25" = 20L), "drop_last", COUNTS + 100L)
})

test_that("events on uneven days are summed into the period that the message advises", {
  cases <- EVENTS[order(EVENTS$date), ]
  hours <- c(0, (37 * seq_len(nrow(cases) - 2)) %% 168, 167)
  cases$date <- as.POSIXct(format(cases$date), "UTC") + 3600 * hours + seq_along(hours) %% 1789
  expect_panel(followed(cases, "every", events = TRUE), COUNTS[, 1:5])
})

test_that("columns may join a year and a week, and the weeks keep their convention", {
  weeks <- data.frame(YEAR = 2021, WEEK = 1:50, REGION = rep(NODES, each = 50), A = c(COUNTS[1:50, ]))
  weeks$B <- rev(weeks$A)
  counts <- read_counts(weeks, columns = list(c("YEAR", "WEEK"), "REGION", "A"), calendar = "mmwr")
  expect_panel(counts, `rownames<-`(COUNTS[1:50, ], format(as.Date("2021-01-03") + 7 * 0:49)))
  expect_identical(followed(weeks, "columns", calendar = "mmwr"), counts)
  expect_identical(rownames(read_counts(counts[2:9, ], every = "week")), rownames(counts)[2:9])
  file <- tempfile()
  writeBin(pnar(counts[-1, ], ADJACENCY)$saved, file)
  forecast <- reticulate::import("pypnar", convert = FALSE)$load(file)$get_forecast(1L, rng = 1L)
  expect_match(as.character(forecast$quantile_frame()$to_csv()), "2021-12-25") # week 51's Saturday
})

test_that("local hours keep their zone, and the hour that repeats", {
  hours <- as.POSIXct("2020-10-22", "Europe/Berlin") + 3600 * 0:119
  counts <- read_counts(transform(LONG, date = hours))
  expect_identical(rownames(counts)[75:76], c("2020-10-25 02:00:00+0200", "2020-10-25 02:00:00+0100"))
  expect_estimates(pnar(counts, ADJACENCY))
  expect_identical(predict(pnar(counts[1:70, ], ADJACENCY), 9, "prediction")$period[54], hours[79])
})

test_that("a doubt that the reader settled is not raised again, unless the counts change", {
  short <- rbind(COUNTS + 100L, "2022-04-25" = 20L)
  expect_silent(pnar(read_counts(short, drop_last = 0), ADJACENCY))
  expect_warning(pnar(read_counts(short, drop_last = 0) + 1, ADJACENCY), "incomplete")
  totals <- apply(COUNTS, 2, cumsum)
  expect_match(message_of(pnar(totals, ADJACENCY)), "cumulative = TRUE")
  expect_no_match(message_of(pnar(read_counts(totals, cumulative = FALSE), ADJACENCY)), "cumulative")
})

test_that("exclude counts the columns of a matrix without names from 1", {
  plain <- function(table) structure(unclass(table), reading = NULL)
  summed <- unname(cbind(COUNTS[, 1:2], rowSums(COUNTS), COUNTS[, 3:6]))
  expect_equal(plain(read_counts(unname(COUNTS), exclude = 1)), unname(COUNTS)[, -1])
  expect_equal(plain(followed_from_model(summed, 1 - diag(7))), unname(COUNTS))
  expect_match(message_of(read_counts(summed, network = 1 - diag(7))), "exclude = c(3)", fixed = TRUE)
  long <- cbind(1:120, rep(1:6, each = 120), c(COUNTS))
  expect_identical(colnames(read_counts(long, exclude = 3)), as.character(c(1, 2, 4:6)))
  file <- tempfile()
  write.table(COUNTS, file, row.names = FALSE, col.names = FALSE)
  expect_error(read_counts(file, exclude = 1), "no names", class = "InputError")
})

test_that("one long table gives the counts, exog and exposure, as their own matrices do", {
  rain <- replace(COUNTS, 1:720, 2 + sin(1:720))
  people <- replace(COUNTS, 1:720, rep(1:6, each = 120) + 1:120 / 100)
  table <- cbind(rain = c(rain), LONG, population = c(people))[720:1, ]
  expected <- pnar(COUNTS, ADJACENCY, exog = list(rain = rain), exposure = people)
  direct <- pnar(table, ADJACENCY, exog = list(rain = table), exposure = table)
  expect_equal(coef(direct), coef(expected), tolerance = TOLERANCE)

  exog <- read_exog(table, c("rain", "population"), network = ADJACENCY)
  expect_panel(exog$rain, rain)
  early <- pnar(COUNTS[1:100, ], ADJACENCY, exog = exog["rain"], exposure = exog$population)
  expect_equal(
    predict(early, 2, exog = exog["rain"], exposure = exog$population),
    predict(early, 2, exog = list(rain = rain[101:102, ]), exposure = people[101:102, ])
  )
})

test_that("a series from read_exog can be lagged, and then needs no future values", {
  exog <- read_exog(data.frame(date = WEEKS, wind = 1, rain = sin(1:120)), "rain")
  expect_equal(c(exog$rain), stats::setNames(sin(1:120), WEEKS))
  lagged <- pnar(COUNTS[-(1:2), ], ADJACENCY, exog = exog, vary = intercept ~ lag(rain, 2))
  shifted <- pnar(COUNTS[-(1:2), ], ADJACENCY, exog = list(rain = sin(1:118)), vary = intercept ~ rain)
  expect_equal(predict(lagged, 2), predict(shifted, 2, exog = list(rain = sin(119:120))), tolerance = TOLERANCE)
})

test_that("where takes named vectors, dates and several values, and text stays text", {
  releases <- rbind(cbind(LONG, as_of = WEEKS[120] + 7), cbind(transform(LONG, cases = 0), as_of = WEEKS[120]))
  expect_panel(read_counts(releases, where = c(as_of = WEEKS[120] + 7)))
  expect_panel(read_counts(LONG, where = list(region = NODES[c(1, 4)])), COUNTS[, c(1, 4)])
  expect_panel(read_counts(LONG, exclude = NODES[4]), COUNTS[, -4])
  coded <- transform(LONG, region = 1000 + match(region, NODES))
  expect_panel(read_counts(coded, exclude = 1006), `colnames<-`(COUNTS[, -6], 1001:1005))
})

test_that("the readers refuse bad arguments by name", {
  refused <- function(call, text) expect_error(call, text, class = "InputError")
  refused(read_counts(LONG, where = "all"), "where must name each column")
  refused(read_counts(LONG, where = c(region = "a", region = "b")), "where must name each column")
  refused(read_counts(LONG, columns = c(node = "region", time = "date", count = "cases")), "no names")
  refused(read_counts(LONG, cumulative = "no"), "cumulative must be TRUE or FALSE")
  refused(read_counts(LONG, network = ADJACENCY, nodes = NODES), "either network or nodes")
  refused(read_counts(c("a.csv", "b.csv")), "path of one file")
  refused(read_exog(LONG, 3), "names must")
  refused(read_exog(LONG, "rain"), "rain")
})

test_that("points are linked by their distances, which decay can use", {
  points <- data.frame(easting = c(0, 1, 3, 7, 12, 20), northing = 0, site = NODES)[6:1, ]
  apart <- as.matrix(dist(c(0, 1, 3, 7, 12, 20)))
  near <- function(power) ifelse(apart > 0 & apart <= 9, apart^-power, 0)
  linked <- from_points(points, id = "site", within = 9)
  expect_estimates(expect_silent(pnar(COUNTS, linked)), near(1) / rowSums(near(1)))
  expect_estimates(pnar(COUNTS, decay(linked, power = 2, distances = TRUE)), near(2) / rowSums(near(2)))
  nearest <- from_points(points, id = "site", neighbours = 1, within = 9)
  expect_estimates(pnar(COUNTS, nearest), diag(6)[c(2, 1, 2, 3, 4, 5), ])
})
