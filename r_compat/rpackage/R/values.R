# Prepare values for Python, and rebuild those that come back. Python parses R's classes itself.

# Prepare `x` for serialisation: drop the attributes that Python does not use, and make the local
# time zone explicit.
portable <- function(x) {
  if (is.function(x) || is.environment(x) || is.language(x)) {
    refuse("An argument is of class ", class(x)[1], ", where data are needed.")
  }
  if (inherits(x, "POSIXt")) return(with_zone(as.POSIXct(x)))
  if (inherits(x, "pypnar_table")) return(portable_table(x))
  if (inherits(x, "sts")) {
    attr(x, "map") <- attr(x, "control") <- NULL
  } else if (inherits(x, "xts")) {
    if (inherits(zoo::index(x), "POSIXt")) xts::tzone(x) <- attr(with_zone(zoo::index(x)), "tzone")
  } else if (inherits(x, "zoo")) {
    attr(x, "index") <- portable(attr(x, "index"))
  } else if (is.data.frame(x)) {
    x <- as.data.frame(x)
    x[] <- lapply(lapply(x, without_reading), portable)
  } else if (is.list(x) && !is.object(x)) {
    x[] <- lapply(x, portable)
  }
  if (inherits(x, "ts") && identical(colnames(x), paste("Series", seq_len(NCOL(x))))) {
    dimnames(x) <- NULL # these are the default names of ts(), not names of nodes
  }
  x
}

# Give times that have no zone the local one.
with_zone <- function(times) {
  if (isTRUE(nzchar(attr(times, "tzone")[1]))) return(times)
  local <- Sys.getenv("TZ")
  if (!nzchar(local)) local <- suppressWarnings(Sys.timezone())
  structure(times, tzone = if (is.na(local)) "UTC" else local)
}

# Build the objects that a reply describes by their `.type`.
revived <- function(x) {
  if (is.double(x)) return(replace(x, is.nan(x), NA))
  if (!is.list(x)) return(x)
  x <- lapply(x, revived)
  switch(c(x[[".type"]], "list")[1],
    named = stats::setNames(x$values, x$names),
    matrix = structure(x$values, dimnames = list(x$rows, x$columns)),
    data.frame = data.frame(x$columns, check.names = FALSE),
    time = as_time(x$seconds, x$zone),
    list = x
  )
}
