"""`read_counts`: read a table of counts from a file or a frame."""

import re
from collections.abc import Collection, Hashable
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from pypnar._support.assumptions import record_assumptions
from pypnar._support.checks import quote
from pypnar._support.frames import Tabular
from pypnar._support.types import File, Labels
from pypnar._support.warning import collect_warnings, warn
from pypnar.data.panel import GivenRows, negative_cells, negative_counts_message
from pypnar.data.time.dates import DateHints
from pypnar.data.time.spans import span_of_table, with_span
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import is_labelled
from pypnar.networks.network import NetworkLike
from pypnar.readers.files.formats import Dialect, as_table
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import KnownNodes
from pypnar.readers.panels.large_event_lists import shrink_events
from pypnar.readers.panels.options import Columns, CountOptions, Where
from pypnar.readers.panels.postprocessing import postprocess_counts
from pypnar.readers.panels.reshaping import prepare_table, reshape_prepared
from pypnar.readers.panels.sources import is_file, known_nodes, open_source

_LOCAL_OFFSET = re.compile(r":\d\d ?[-+](?!00:?00)\d\d:?\d\d$")


def read_counts(
    path: File | Tabular,
    *,
    network: NetworkLike | None = None,
    nodes: Labels | None = None,
    layout: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    columns: Columns | None = None,
    absent: str | None = None,
    date_order: str | None = None,
    calendar: str | None = None,
    cumulative: bool | None = None,
    where: Where | None = None,
    exclude: Labels | Hashable | None = None,
    every: str | None = None,
    events: bool = False,
    negative: str | None = None,
    suppressed: str | None = None,
    drop_last: int | None = None,
    real: bool = False,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Collection[str] = (),
    name: str | None = None,
) -> pd.DataFrame:
    """Read counts as time × nodes, from a file or from a frame in any layout.

    The format and the layout are detected. If they are ambiguous, the error names the option to
    give.

    Parameters
    ----------
    path : path, or a pandas, polars, pyarrow or xarray object
        Text, a spreadsheet, Parquet, Stata or an R file, perhaps compressed or in a zip. A Zarr
        store is loaded whole, with a warning.
    network, nodes : optional
        The network, or its node labels. They help to detect which axis holds the nodes.
    layout : {"time-rows", "node-rows", "long"}, optional
        Whether the table has a row for each period, for each node, or for each pair of them.
    header, index : bool, optional
        Whether the first row, and the first column, hold labels.
    columns : (time, node, count), optional
        A long table's columns, by name or by number from 1. A time or a node that takes several
        columns is a tuple, as in `(("YEAR", "WEEK"), "REGION", "CASES")`. For a wide table, a
        list of one entry: the column or columns that label its rows. For `events`, time and node.
    absent : {"missing", "zero"}, optional
        Whether an absent row or a blank cell is a missing count or a zero.
    date_order : {"day-first", "month-first"}, optional
        How to read a date such as 01/02/2020.
    calendar : {"iso", "mmwr"}, optional
        How weeks are numbered: as in ISO 8601, from Monday, or as in the Morbidity and Mortality
        Weekly Report (MMWR), from Sunday. By default the calendar is inferred from the years
        that have a week 53, and is ISO if that does not decide.
    cumulative : bool, optional
        True takes differences of running totals. The first period is then dropped, and a cell in
        which the total falls is missing. False says that the counts are not running totals.
    where : dict, optional
        The rows to keep: a value, or a list of values, for each of some columns, as in
        `{"age": "all"}`. Several strata of one period and node are added up, with a warning.
    exclude : list, optional
        The nodes, or the columns, to leave out.
    every : {"hour", "day", "week", "month"}, optional
        Sum the rows into these periods, each dated by its start. Weeks follow `calendar`. A
        part-period at either end is left out, with a warning.
    events : bool
        Each row is one case. A period without rows has none.
    negative : {"missing", "zero"}, optional
        What a negative count, such as a correction of earlier reports, becomes.
    suppressed : {"middle", "missing"}, optional
        What a small count that is published as "<5" or "1-4" becomes: the middle of its range,
        rounded down, or a missing count.
    drop_last : int, optional
        The number of last periods to leave out, as they are still incomplete. 0 says that the last
        is complete.
    real : bool
        The values are not counts, so 1.234 is not read as 1234.
    sep, decimal, encoding : str, optional
        The delimiter, the decimal mark and the text encoding.
    missing : list of str
        Strings that mean a missing value, besides the usual ones such as NA.
    name : str, optional
        The R object, the sheet or the member of a zip, where there are several.

    Returns
    -------
    DataFrame
        Evenly spaced periods in time order, with NaN where a count is missing.

    Examples
    --------
    >>> import pathlib, tempfile, pypnar
    >>> file = pathlib.Path(tempfile.mkdtemp(), "counts.csv")
    >>> _ = file.write_text("week;a;b\\n2020-W01;1;NA\\n2020-W02;1.200;3\\n", "utf-8")
    >>> pypnar.read_counts(file)["a"].tolist()
    [1.0, 1200.0]
    >>> import pandas as pd
    >>> days = pd.date_range("2024-01-01", periods=14)
    >>> cases = pd.DataFrame({"onset": days, "town": ["a", "b"] * 7})
    >>> pypnar.read_counts(cases, events=True, every="week")["a"].tolist()
    [4, 3]
    """
    options = CountOptions(
        layout=layout,
        header=header,
        index=index,
        columns=columns,
        absent=absent,
        date_order=date_order,
        calendar=calendar,
        cumulative=cumulative,
        where=where,
        exclude=exclude,
        every=every,
        events=events,
        negative=negative,
        suppressed=suppressed,
        drop_last=drop_last,
        real=real,
    )
    dialect = Dialect(sep, decimal, encoding, missing, name)
    counts, _ = read_counts_and_rows(path, known_nodes(network, nodes), options, dialect)
    values = counts.to_numpy()
    negatives = None if real else negative_cells(values, counts.index, counts.columns)
    if negatives and not (values % 1 > 0).any():  # they are counts, and PNAR will refuse them
        warn(negative_counts_message(negatives, "counts"), DataWarning)
    return counts


def read_counts_and_rows(
    source: File | Tabular, known: KnownNodes, options: CountOptions, dialect: Dialect
) -> tuple[pd.DataFrame, GivenRows | None]:
    """Read counts as time × nodes, and return them with the period of each source row.

    The second result is None if the rows kept their positions, or if the table is long.
    """
    with open_source("counts", source, dialect, known, options.given()) as parsed:
        span = span_of_table(parsed)  # the length of a period, if the source recorded one
        if options.events:
            parsed = shrink_events(parsed, dialect, known, options)
        table = as_table(parsed, dialect, keep_types=not is_file(source))
        table, dating = prepare_table(table, known, options)
        return counts_of_table(table, known, options, dating, span)


def counts_of_table(
    table: Table,
    known: KnownNodes,
    options: CountOptions,
    dating: DateHints,
    span: str | None = None,
) -> tuple[pd.DataFrame, GivenRows | None]:
    """Return what `read_counts_and_rows` does, from the result of `prepare_table`."""
    frame, in_given_order = reshape_prepared(table, known, options, dating)
    _warn_of_days_in_utc(table, frame.index, options)
    excluded = _excluded_counts(table, frame, known, options, dating)
    frame = with_span(frame, span_of_table(frame) or span)
    return postprocess_counts(frame, in_given_order, known, options, excluded)


def _warn_of_days_in_utc(table: Table, periods: pd.Index, options: CountOptions) -> None:
    """Warn if hours that were written with a local offset will be summed into days of UTC."""
    if options.every in (None, "hour") or str(getattr(periods, "tz", None)) != "UTC":
        return
    first_row = [table.strings[code] for code in table.cells[0].tolist()] + table.names[-1:]
    if local := next((x for x in first_row if _LOCAL_OFFSET.search(x)), None):
        warn(
            f"Times such as {quote(local)} were converted to UTC, so each {options.every} starts "
            "at midnight in UTC. For local time, give a frame whose times have their zone.",
            DataWarning,
        )


def _excluded_counts(
    table: Table, kept: pd.DataFrame, known: KnownNodes, options: CountOptions, dating: DateHints
) -> pd.DataFrame | None:
    """Return the counts of the excluded nodes in the rows of `kept`, if they can be read."""
    if options.exclude is None or options.events or options.real:
        return None
    with suppress(InputError), collect_warnings(), record_assumptions(alone=True):
        everything = replace(options, exclude=None, absent=options.absent or "missing")
        whole, _ = reshape_prepared(table, known, everything, dating)
        if is_labelled(whole.columns) and whole.index.is_unique:
            return whole.drop(columns=kept.columns, errors="ignore").reindex(kept.index)
    return None
