\name{read_counts}
\alias{read_counts}
\alias{pypnar_table}
\alias{[.pypnar_table}
\alias{print.pypnar_table}
\title{Read Counts from a File or a Table}
\description{
  Reads counts as periods by nodes, from a table as it was published. The format and the layout are
  detected. Where they are in doubt, a message names the argument to give.
}
\usage{
read_counts(path, network = NULL, nodes = NULL, layout = NULL, header = NULL,
            index = NULL, columns = NULL, absent = NULL, date_order = NULL,
            calendar = NULL, cumulative = NULL, where = NULL, exclude = NULL,
            every = NULL, events = FALSE, negative = NULL, suppressed = NULL,
            drop_last = NULL, real = FALSE, sep = NULL, decimal = NULL,
            encoding = NULL, missing = NULL, name = NULL)
}
\arguments{
  \item{path}{A data frame, matrix, \code{ts}, \code{zoo}, \code{xts} or \code{sts}. Or the path of
    a text, spreadsheet, Parquet, Stata or R file, perhaps compressed or in a zip.}
  \item{network, nodes}{The network, as for \code{\link{pnar}}, or else the names of its nodes. They
    help to find the nodes in the table.}
  \item{layout}{\code{"time-rows"}, \code{"node-rows"} or \code{"long"}: whether there is a row for
    each period, for each node, or for each pair of them.}
  \item{header, index}{Whether the first row, and the first column, hold labels.}
  \item{columns}{A long table's time, node and count, in this order, by name or by number. A time or
    a node may take several columns, as in \code{list(c("YEAR", "WEEK"), "REGION", "CASES")}. For a
    wide table, only the time; for \code{events}, the time and the node.}
  \item{absent}{\code{"missing"} or \code{"zero"}: what an absent row or a blank cell means.}
  \item{date_order}{\code{"day-first"} or \code{"month-first"}, for a date such as 01/02/2020.}
  \item{calendar}{How weeks are numbered: \code{"iso"}, from Monday, or \code{"mmwr"}, from Sunday.}
  \item{cumulative}{\code{TRUE} takes differences of running totals, and drops the first period.
    \code{FALSE} says that the counts are not running totals.}
  \item{where}{The rows to keep: a named list or vector with the values of some columns, as in
    \code{list(age = "all")}. Several strata of one period and node are added up, with a warning.}
  \item{exclude}{The nodes, or the columns, to leave out. Those of a matrix without names are
    numbered from 1.}
  \item{every}{\code{"hour"}, \code{"day"}, \code{"week"} or \code{"month"}: sum the rows into these
    periods, each dated by its start. Weeks follow \code{calendar}. A part-period at either end is
    left out, with a warning.}
  \item{events}{Whether each row is one case.}
  \item{negative}{\code{"missing"} or \code{"zero"}: what a negative count becomes.}
  \item{suppressed}{What a count that is published as \samp{<5} or \samp{1-4} becomes: the
    \code{"middle"} of its range, rounded down, or \code{"missing"}.}
  \item{drop_last}{The number of last periods to leave out, as they are still incomplete. 0 says
    that the last is complete.}
  \item{real}{Whether the values are other than counts, so that 1.234 is not read as 1234.}
  \item{sep, decimal, encoding}{A text file's delimiter, decimal mark and encoding.}
  \item{missing}{Texts that mean a missing value, besides the usual ones such as \samp{NA}.}
  \item{name}{The R object, the sheet or the member of a zip, where a file has several.}
}
\value{
  A matrix with evenly spaced periods in its rows, nodes in its columns, and \code{NA} for a missing
  count. Its class \code{pypnar_table} keeps the periods' time zone and week convention through
  \code{[} and arithmetic. A model does not repeat a doubt that was raised or settled here, unless
  the counts have since changed.
}
\seealso{\code{\link{read_exog}}, \code{\link{pnar}}}
\examples{
published <- expand.grid(
  month = seq(as.Date("1974-01-01"), by = "month", length.out = 72),
  sex = c("men", "women"), release = c("first", "final")
)
published$deaths <- c(round(0.9 * c(mdeaths, fdeaths)), mdeaths, fdeaths)
tryCatch(read_counts(published), InputError = conditionMessage)

deaths <- read_counts(published, where = list(release = "final"))
head(deaths)
predict(pnar(deaths, 1 - diag(2)), 2)

cases <- data.frame(onset = as.Date("2024-01-01") + 0:27, town = c("Alder", "Birch"))
read_counts(cases, events = TRUE, every = "week")
}
