# Conditions, and checks on what Python never sees.

condition <- function(message, classes, kind) {
  classes <- c(unlist(classes), paste0("pypnar_", kind), kind, "condition")
  structure(list(message = message, call = NULL), class = classes)
}

refuse <- function(...) stop(condition(paste0(...), "InputError", "error"))

# A method must take `...`, where a misspelt argument would vanish.
refuse_others <- function(...) {
  if (!...length()) return(invisible())
  given <- if (is.null(...names())) character(...length()) else ...names()
  given[is.na(given) | !nzchar(given)] <- "one without a name"
  refuse("Unknown argument(s): ", toString(given), ". See ?pypnar_fit and ?predict.pypnar_fit.")
}

# Python would take any text, even "no", as true.
flag <- function(value) {
  if (!isTRUE(value) && !isFALSE(value)) refuse(deparse(substitute(value)), " must be TRUE or FALSE.")
  isTRUE(value)
}

# The share outside an interval of this level.
alpha_of <- function(level) {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    refuse("level must be one number between 0 and 1.")
  }
  round(1 - level, 12) # so that 0.95 is Python's 0.05, to the last bit
}

# A seed for Python. Without one, it comes from R's stream, so that set.seed governs it.
python_seed <- function(seed) if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed
