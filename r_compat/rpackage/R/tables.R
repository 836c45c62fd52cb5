# The readers' results: a matrix of periods by nodes, or a vector by period, of class pypnar_table.
# Its attribute "reading" keeps what names cannot: the periods in their own class and time zone, and
# the reader's notes, which are Python's `attrs`.

# Build a table from its description by Python.
new_table <- function(parts) {
  values <- parts$values
  labels <- table_labels(parts$periods)
  if (!is.matrix(values)) {
    names(values) <- labels
  } else if (length(c(labels, parts$nodes))) {
    dimnames(values) <- list(labels, parts$nodes)
  }
  with_reading(values, list(periods = parts$periods, notes = parts$notes))
}

# Name the periods. Local times get their offset from UTC, as an hour repeats when summer time ends.
table_labels <- function(periods) {
  if (is.null(periods)) return(NULL)
  if (!inherits(periods, "POSIXct")) return(period_names(periods))
  labels <- format(periods)
  if (anyDuplicated(labels)) paste0(labels, format(periods, "%z")) else labels
}

with_reading <- function(values, reading) {
  structure(values, reading = reading, class = c("pypnar_table", class(values)))
}

without_reading <- function(x) if (inherits(x, "pypnar_table")) structure(unclass(x), reading = NULL) else x

`[.pypnar_table` <- function(x, ...) {
  part <- without_reading(NextMethod())
  if (is.matrix(part) == is.matrix(x)) with_reading(part, attr(x, "reading")) else part
}

print.pypnar_table <- function(x, ...) {
  print(without_reading(x), ...)
  invisible(x)
}

# Prepare a table for Python. If its rows were renamed, the new names stand for the periods.
portable_table <- function(x) {
  reading <- attr(x, "reading")
  rows <- match(if (is.matrix(x)) rownames(x) else names(x), table_labels(reading$periods))
  periods <- if (length(rows) && !anyNA(rows)) reading$periods[rows]
  list(.table = without_reading(x), periods = periods, notes = reading$notes)
}
