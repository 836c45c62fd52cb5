# Read counts and regressors from a file, or from a table in any layout.

read_counts <- function(path, network = NULL, nodes = NULL, layout = NULL, header = NULL,
                        index = NULL, columns = NULL, absent = NULL, date_order = NULL,
                        calendar = NULL, cumulative = NULL, where = NULL, exclude = NULL,
                        every = NULL, events = FALSE, negative = NULL, suppressed = NULL,
                        drop_last = NULL, real = FALSE, sep = NULL, decimal = NULL,
                        encoding = NULL, missing = NULL, name = NULL) {
  options <- list(
    nodes = nodes, layout = layout, header = optional_flag(header), index = optional_flag(index),
    columns = columns, absent = absent, date_order = date_order, calendar = calendar,
    cumulative = optional_flag(cumulative), where = where, exclude = exclude, every = every,
    events = flag(events), negative = negative, suppressed = suppressed, drop_last = drop_last,
    real = flag(real), sep = sep, decimal = decimal, encoding = encoding, missing = missing,
    name = name
  )
  new_table(read("read_counts", path, network, options))
}

read_exog <- function(table, names, network = NULL, nodes = NULL, columns = NULL, where = NULL,
                      exclude = NULL, every = NULL, header = NULL, date_order = NULL,
                      calendar = NULL, sep = NULL, decimal = NULL, encoding = NULL,
                      missing = NULL, name = NULL) {
  if (!is.character(names) || !length(names)) refuse("names must give the columns to read, as text.")
  options <- list(
    names = unname(names), nodes = nodes, columns = columns, where = where, exclude = exclude,
    every = every, header = optional_flag(header), date_order = date_order, calendar = calendar,
    sep = sep, decimal = decimal, encoding = encoding, missing = missing, name = name
  )
  exog <- read("read_exog", table, network, options)
  stats::setNames(lapply(exog$tables, new_table), exog$names)
}

# Check the options that R writes in its own way, and run the reader `task`.
read <- function(task, table, network, options) {
  options <- Filter(length, options)
  if (!is.null(network) && !is.null(options[["nodes"]])) refuse("Give either network or nodes.")
  if (!is.null(names(options$columns))) {
    refuse("columns takes no names. Give the time, the node and any count, in this order.")
  }
  if (!is.null(options$where)) {
    if (!has_own_names(options$where)) {
      refuse("where must name each column once, as in list(age = \"all\", sex = c(\"f\", \"m\")).")
    }
    options$where <- lapply(options$where, unname)
  }
  for (each in intersect(names(options), c("nodes", "exclude", "missing"))) names(options[[each]]) <- NULL
  if (is.character(table) && is.null(dim(table))) table <- path.expand(table)
  ask(task, table = table, network = described_networks(network), options = options)
}
