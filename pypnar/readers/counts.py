"""Read counts."""

from collections.abc import Collection, Hashable

import pandas as pd

from pypnar._checks import choice
from pypnar._types import File, Labels
from pypnar.data.dates import DATE_ORDERS
from pypnar.data.periods import regular
from pypnar.errors import InputError
from pypnar.networks._labels import as_labels
from pypnar.networks._network import NetworkLike, as_network
from pypnar.readers.axes import TIME_WORDS, Known, are_dates, are_distinct, is_text, with_calendar
from pypnar.readers.long import long_columns, long_counts
from pypnar.readers.source import file_bytes, reading
from pypnar.readers.table import Dialect, Table, as_table, content
from pypnar.readers.wide import has_header, wide_counts

LAYOUTS = ("time-rows", "node-rows", "long")


def read_counts(
    path: File,
    *,
    network: NetworkLike | None = None,
    nodes: Labels | None = None,
    layout: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    columns: Collection[Hashable] | None = None,
    absent: str | None = None,
    date_order: str | None = None,
    real: bool = False,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Collection[str] = (),
    name: str | None = None,
) -> pd.DataFrame:
    """Read counts as time × nodes, from text, a spreadsheet, Parquet or an R file.

    The form is found from the file. Where it is ambiguous, the error names the option to give.

    Parameters
    ----------
    path : path
    network, nodes : optional
        The network, or its labels. They settle which axis holds the nodes.
    layout : {"time-rows", "node-rows", "long"}, optional
    header, index : bool, optional
        Whether the first row, and the first column, hold labels.
    columns : (time, node, count), optional
        A long table's columns, by name or by number from 1.
    absent : {"missing", "zero"}, optional
        What a long table means by leaving out a row.
    date_order : {"day-first", "month-first"}, optional
    real : bool
        The values are not counts, so 1.234 is not read as 1234.
    sep, decimal, encoding : str, optional
    missing : list of str
        More ways of writing a missing value.
    name : str, optional
        The R object or the sheet, where there are several.

    Examples
    --------
    >>> import pathlib, tempfile, pypnar
    >>> file = pathlib.Path(tempfile.mkdtemp(), "counts.csv")
    >>> _ = file.write_text("week;a;b\\n2020-W01;1;NA\\n2020-W02;1.200;3\\n")
    >>> pypnar.read_counts(file)["a"].tolist()
    [1.0, 1200.0]
    """
    options = {
        "layout": (layout, LAYOUTS),
        "absent": (absent, ("missing", "zero")),
        "date_order": (date_order, DATE_ORDERS),
    }
    for option, (value, allowed) in options.items():
        if value is not None:
            choice(option, value, allowed)
    if columns is not None and (isinstance(columns, str) or len(columns) != 3):
        raise InputError("columns must name three columns: time, node and count.")
    labels = None if nodes is None else as_labels(nodes, "nodes")
    known = Known.of(labels if network is None else as_network(network).nodes)
    dialect = Dialect(sep, decimal, encoding, missing, name)
    with reading(path):
        table = as_table(content(file_bytes(path), dialect, known.labels), dialect)
        table = table.settled(has_header(table, known) if header is None else header)
        if index is None:
            table = _without_row_numbers(table, known)
        table = with_calendar(table)
        places = None if columns is None else tuple(map(table.place, columns))
        if places is None and layout in (None, "long"):
            places = long_columns(table, known, layout == "long")
        if places is not None:
            frame = long_counts(table, places, absent, date_order, counts=not real)
        elif layout == "long":
            raise InputError("Name its columns with columns=(time, node, count) (--columns).")
        else:
            if index is None:
                table = _time_first(table)
            frame = wide_counts(table, known, layout, index, date_order, counts=not real)
        periods, rows = regular(frame.index)
    if rows is None:
        return frame.set_axis(periods)
    return frame.set_axis(periods[rows]).reindex(periods)


def _without_row_numbers(table: Table, known: Known) -> Table:
    """R and pandas write row numbers even where another column holds the labels."""
    numbered = table.has_row_names and all(map(str.isdigit, table.sample(0)))
    if not numbered or table.width < 3:
        return table
    rest = table.without([0])
    first, last = rest.sample(0), rest.sample(-1)
    labelled = _names_a_time(rest, known) or is_text(first) or are_dates(first) or is_text(last)
    return rest if labelled else table


def _names_a_time(table: Table, known: Known) -> bool:
    """Whether some column is named like a time, and is not a node of that name."""
    names = [table.top[k] for k in table.named(TIME_WORDS)]
    may_be_long = table.width == 3
    if not may_be_long:  # among nodes named by letters, "t" is one more
        names = [name for name in names if name.lower() != "t"]
    return not all(map(known.has, names))


def _time_first(table: Table) -> Table:
    """Bring a last column of labels to the front, unless the first column holds labels too."""
    last = table.width - 1
    if last == 0:
        return table
    last_is_labels = is_text(table.sample(last)) and are_distinct(table.sample(last))
    if not last_is_labels:
        return table
    first_is_labels = (
        table.has_row_names or 0 in table.named(TIME_WORDS) or is_text(table.sample(0))
    )
    return table if first_is_labels else table.only([last, *range(last)])
