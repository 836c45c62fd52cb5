"""`read_exog`: read regressors that vary in time, by name, from a file or a frame."""

from collections.abc import Collection, Hashable

import pandas as pd

from pypnar._support.frames import Tabular
from pypnar._support.types import File, Labels
from pypnar._support.warning import collect_warnings, warn
from pypnar.data.time.aggregation import aggregate, check_unit_fits
from pypnar.data.time.periods import is_ordered
from pypnar.data.time.spans import span_of_table
from pypnar.errors import InputError
from pypnar.networks.labels import is_labelled, label_key
from pypnar.networks.network import NetworkLike
from pypnar.readers.files.formats import Dialect, as_table
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import KnownNodes
from pypnar.readers.panels.options import Columns, RegressorOptions, Where
from pypnar.readers.panels.postprocessing import arrange_periods, place_rows
from pypnar.readers.panels.regressor_tables import of_known_nodes, regressor_from_table
from pypnar.readers.panels.selection import columns_named
from pypnar.readers.panels.sources import is_file, known_nodes, open_source
from pypnar.readers.panels.value_columns import no_column_message


def read_exog(
    table: File | Tabular,
    names: Collection[str] | str,
    *,
    network: NetworkLike | None = None,
    nodes: Labels | None = None,
    columns: Columns | None = None,
    where: Where | None = None,
    exclude: Labels | Hashable | None = None,
    every: str | None = None,
    header: bool | None = None,
    date_order: str | None = None,
    calendar: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Collection[str] = (),
    name: str | None = None,
) -> dict[str, pd.DataFrame | pd.Series]:
    """Read regressors that vary in time, each from the column of its name.

    The table may hold other columns too, such as the counts themselves.

    Parameters
    ----------
    table : path, or a frame
        A long table, with a row for each period and node, or a table with a row for each period.
        For one name, it may also be that regressor's own table of time × nodes.
    names : str or list of str
        The columns to read.
    network, nodes : optional
        The network, or its node labels. They help to find the column of nodes, and other nodes
        are left out.
    columns : (time, node) or (time,), optional
        The columns that label the rows, written as for `read_counts`.
    every : {"hour", "day", "week", "month"}, optional
        Average the rows over these periods, to go with counts that were summed into them.
    where, exclude, header, date_order, calendar, sep, decimal, encoding, missing, name
        As for `read_counts`.

    Returns
    -------
    dict
        By name: a DataFrame of time × nodes from a long table, and otherwise a Series in time. It
        can be given as `exog`, and any of its tables as `exposure`.

    Examples
    --------
    >>> import pandas as pd, pypnar
    >>> table = pd.DataFrame({
    ...     "month": ["2024-01", "2024-01", "2024-02", "2024-02"],
    ...     "town": ["a", "b", "a", "b"],
    ...     "cases": [3, 1, 4, 1],
    ...     "rainfall": [70.5, 96.0, 12.5, 8.0],
    ... })
    >>> pypnar.read_exog(table, ["rainfall"])["rainfall"]["a"].tolist()
    [70.5, 12.5]
    """
    wanted = [names] if isinstance(names, str) else list(names)
    if not wanted or not all(isinstance(each, str) for each in wanted):
        raise InputError(f"names must list the columns to read, as text; got {names!r}.")
    options = RegressorOptions(
        header=header,
        columns=columns,
        date_order=date_order,
        calendar=calendar,
        where=where,
        exclude=exclude,
        every=every,
    )
    dialect, known = Dialect(sep, decimal, encoding, missing, name), known_nodes(network, nodes)
    exog: dict[str, pd.DataFrame | pd.Series] = {}
    with open_source("exog", table, dialect, known, options.given()) as parsed:
        cells = as_table(parsed, dialect, keep_types=not is_file(table))
        with collect_warnings() as doubts:  # most hold for every name, and are given once
            for each in wanted:
                if len(wanted) > 1 and not columns_named(cells.with_header(True), [each], known):
                    raise InputError(no_column_message(each, cells.names))
                frame = read_regressor(cells, each, known, options, strict=True)
                is_series = list(map(label_key, frame.columns)) == [label_key(each)]
                exog[each] = frame.iloc[:, 0] if is_series else frame
        for message, doubt in {str(doubt): doubt for doubt in doubts}.items():
            warn(message, type(doubt))
    return exog


def read_regressor(
    table: Table, name: str | None, known: KnownNodes, options: RegressorOptions, *, strict: bool
) -> pd.DataFrame:
    """Return the regressor `name`, or the exposure (None), for the known nodes and in time order.

    With `every`, dated rows are averaged over its periods. `strict` is as for
    `regressor_from_table`.
    """
    frame = of_known_nodes(regressor_from_table(table, name, known, options, strict=strict), known)
    if options.every is None or not is_labelled(frame.index):
        return frame.sort_index() if is_ordered(frame.index) else frame
    span = span_of_table(frame)
    frame = place_rows(frame, *arrange_periods(frame.index, options, quiet=True), zeros=False)
    check_unit_fits(pd.DatetimeIndex(frame.index), options.every)
    return aggregate(frame, options.every, options.week_calendar(span), "mean")
