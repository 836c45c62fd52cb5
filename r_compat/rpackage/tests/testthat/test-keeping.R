# Run code in a new R process, and return what it printed.
in_new_process <- function(code, python = Sys.getenv("RETICULATE_PYTHON")) {
  script <- tempfile(fileext = ".R")
  writeLines(c("library(pypnar)", deparse(code)), script)
  before <- Sys.getenv("RETICULATE_PYTHON")
  on.exit(Sys.setenv(RETICULATE_PYTHON = before))
  Sys.setenv(RETICULATE_PYTHON = python)
  suppressWarnings(system2(file.path(R.home("bin"), "Rscript"), shQuote(script), stdout = TRUE, stderr = TRUE))
}

test_that("a fit survives saveRDS and a new process", {
  file <- tempfile()
  saveRDS(FIT, file)
  in_new_process(bquote(saveRDS(predict(readRDS(.(file)), 2, "prediction", seed = 1), .(file))))
  expect_identical(readRDS(file), predict(FIT, 2, "prediction", seed = 1))
})

test_that("without Python a fit still prints, and one message says what to install", {
  file <- tempfile()
  saveRDS(FIT, file)
  code <- bquote({
    print(summary(readRDS(.(file))))
    tryCatch(predict(readRDS(.(file))), PythonUnavailableError = function(e) cat("Refused:", conditionMessage(e)))
  })
  printed <- in_new_process(code, python = file.path(tempdir(), "no-python"))
  expect_match(printed, "^network.L1 ", all = FALSE)
  expect_length(grep("pip install .` and `python -m r_compat install-r-package", printed, fixed = TRUE), 1)
  expect_match(printed, "^Refused: pypnar needs Python", all = FALSE)
})

test_that("what version 1 stored opens whole", {
  stored <- readRDS(test_path("version-1.rds"))
  for (each in stored$fits) {
    expect_identical(each$fit$version, 1L)
    expect_output(print(summary(each$fit)), "network.L1")
    expect_equal(vcov(each$fit), each$vcov)
    expect_equal(predict(each$fit, 2), each$forecast)
    expect_equal(fitted(each$fit), each$fitted)
  }
  expect_output(print(stored$backtest), "naive")
  expect_equal(coef(pnar(stored$counts, stored$network)), stored$estimates, tolerance = TOLERANCE)
})

test_that("a fit from a later release, or a damaged one, is refused", {
  expect_error(predict(modifyList(FIT, list(version = 2L))), "newer release", class = "InputError")
  expect_error(predict(modifyList(FIT, list(saved = FIT$saved[1:200]))), "damaged", class = "InputError")
})
