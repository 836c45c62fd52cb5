# Conditions, and the checks of arguments that must be made in R.

condition <- function(message, classes, kind) {
  classes <- c(unlist(classes), paste0("pypnar_", kind), kind, "condition")
  structure(list(message = message, call = NULL), class = classes)
}

refuse <- function(...) stop(condition(paste0(...), "InputError", "error"))

# Raise an error if `...` is not empty. A method must accept `...`, which would otherwise swallow a
# misspelt argument.
refuse_others <- function(...) {
  if (!...length()) return(invisible())
  given <- if (is.null(...names())) character(...length()) else ...names()
  given[is.na(given) | !nzchar(given)] <- "one without a name"
  refuse("Unknown argument(s): ", toString(given), ". See ?pypnar_fit and ?predict.pypnar_fit.")
}

# Check that `value` is TRUE or FALSE. Python would take any text, even "no", as true.
flag <- function(value, name = deparse(substitute(value))) {
  if (!isTRUE(value) && !isFALSE(value)) refuse(name, " must be TRUE or FALSE.")
  isTRUE(value)
}

optional_flag <- function(value) if (!is.null(value)) flag(value, deparse(substitute(value)))

# Validate an interval's level, and return alpha = 1 - level.
alpha_of <- function(level) {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    refuse("level must be one number between 0 and 1.")
  }
  round(1 - level, 12) # so that level 0.95 gives exactly Python's 0.05
}

# Return a seed for Python. If none is given, draw one in R, so that set.seed controls it.
python_seed <- function(seed) if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed
