# Calling conventions. Everything from Python arrives as an argument, never as code.

# Return list(failed, value or message), and keep R's chatter off the console.
guarded <- function(task, positional, named) {
  tryCatch(
    list(FALSE, suppressWarnings(suppressMessages(do.call(task, c(positional, named), quote = TRUE)))),
    error = function(e) list(TRUE, conditionMessage(e))
  )
}

# The number of bytes, and then the bytes packed in integers: rpy2 has no buffer for a raw vector.
serialised <- function(x) {
  bytes <- serialize(x, NULL, version = 2)
  c(length(bytes), readBin(c(bytes, raw(3)), "integer", length(bytes) %/% 4 + 1))
}

installed_version <- function(package) {
  if (nzchar(system.file(package = package))) format(utils::packageVersion(package)) else character()
}

# Run `code` on a seed of its own, and leave the user's stream as it was.
with_seed <- function(seed, code) {
  saved <- globalenv()$.Random.seed
  on.exit(
    if (is.null(saved)) rm(".Random.seed", envir = globalenv())
    else assign(".Random.seed", saved, envir = globalenv())
  )
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  code
}

# Run `task` on a stream given as .Random.seed's words, and return its value and the words after it.
with_stream <- function(words, task, ...) {
  with_seed(1, {
    assign(".Random.seed", as.integer(words), envir = globalenv())
    value <- task(...)
    after <- as.numeric(globalenv()$.Random.seed)
    list(value, replace(after, is.na(after), -2^31))
  })
}
