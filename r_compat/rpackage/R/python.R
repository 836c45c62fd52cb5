# Start Python, and run tasks in it. Only raw vectors pass through reticulate.

PROTOCOL <- 3L # as in r_compat._server

state <- new.env(parent = emptyenv())

# Run a task of r_compat._server on some fits and named arguments, and signal its warnings and
# errors. The leading dots keep R from partially matching an argument such as `fit` to `.fits`.
ask <- function(.task, .fits = list(), ...) {
  request <- serialize(portable(list(task = .task, ...)), NULL, version = 2)
  parts <- server()$answer(PROTOCOL, request, lapply(unname(.fits), saved_form))
  reply <- unserialize(parts[[1]])
  for (each in reply$warnings) warning(condition(each$message, each$classes, "warning"))
  if (!is.null(reply$error)) stop(condition(reply$error$message, reply$error$classes, "error"))
  value <- revived(reply$value)
  if (length(parts) > 1) value$saved <- parts[[2]]
  value
}

server <- function() {
  if (is.null(state$server)) state$server <- tryCatch(started(), error = no_python)
  state$server
}

started <- function() {
  # Without these, reticulate may download a Python of its own, which would lack pypnar.
  quiet <- c(RETICULATE_USE_MANAGED_VENV = "no", RETICULATE_MINICONDA_ENABLED = "FALSE")
  quiet <- quiet[!nzchar(Sys.getenv(names(quiet)))]
  if (length(quiet)) do.call(Sys.setenv, as.list(quiet))
  on.exit(Sys.unsetenv(names(quiet)))

  if (!nzchar(Sys.getenv("RETICULATE_PYTHON")) && !reticulate::py_available(initialize = FALSE)) {
    Sys.unsetenv("RETICULATE_PYTHON") # reticulate would take an empty one for a path
    python <- recorded_python()
    if (length(python)) reticulate::use_python(python, required = TRUE)
  }
  reticulate::import("r_compat._server")
}

# Return the path of the Python that installed this package, if one was recorded.
recorded_python <- function() {
  file <- system.file("python-path", package = "pypnar")
  if (nzchar(file)) readLines(file, 1, encoding = "UTF-8") else character()
}

no_python <- function(error) {
  cause <- strsplit(trimws(conditionMessage(error)), "\n")[[1]][1]
  tried <- if (reticulate::py_available(initialize = FALSE)) paste0(" in ", reticulate::py_config()$python)
  message <- paste0(
    "pypnar needs Python 3.11 or later, with its package pypnar. In a clone of pypnar, run ",
    "`pip install .` and `python -m r_compat install-r-package`, and then restart R. Or set the ",
    "environment variable RETICULATE_PYTHON to a Python that has it.\n",
    "What failed", tried, ": ", cause
  )
  stop(condition(message, "PythonUnavailableError", "error"))
}
