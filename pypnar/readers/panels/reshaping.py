"""Reshape a table of counts to time × nodes: choose its rows, and read it by its layout."""

from dataclasses import replace
from functools import partial, reduce
from operator import add

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote
from pypnar.data.time.dates import DateHints
from pypnar.data.time.spans import span_of_table, with_span
from pypnar.data.time.weeks import named_calendar
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import COUNT_WORDS, KnownNodes, is_text
from pypnar.readers.panels.declared_roles import find_columns
from pypnar.readers.panels.events import count_event_list, refuse_case_numbers, refuse_event_list
from pypnar.readers.panels.label_columns import drop_other_dates
from pypnar.readers.panels.layouts import WideTable, detect_layout
from pypnar.readers.panels.long import pivot_long_table
from pypnar.readers.panels.options import CountOptions
from pypnar.readers.panels.repeated_rows import stacked_strata
from pypnar.readers.panels.roles import ColumnRoles
from pypnar.readers.panels.selection import Exclusions, columns_named, select_rows, spent_columns
from pypnar.readers.panels.time_columns import refuse_outlying_period
from pypnar.readers.panels.value_columns import count_column
from pypnar.readers.panels.wide import has_header, has_index, read_wide_table


def prepare_table(
    table: Table, known: KnownNodes, options: CountOptions
) -> tuple[Table, DateHints]:
    """Return a table with its header settled and its rows chosen, and the hints for its dates."""
    header = options.header
    if header is None:
        named = options.where and not any(str(column).isdecimal() for column in options.where)
        header = (bool(named) and table.has_header is None) or has_header(table, known)
    table = table.with_header(header)
    table = replace(
        table, number_format=replace(table.number_format, suppressed=options.suppressed)
    )
    calendar = options.calendar or (named_calendar(table.names[:200]) if header else None)
    dating = DateHints(options.date_order, calendar, weekly=options.calendar is not None)
    return select_rows(table, options.where, dating) if options.where else table, dating


def reshape_table(
    table: Table, known: KnownNodes, options: CountOptions
) -> tuple[pd.DataFrame, bool]:
    """Return a table as time × nodes, and whether the periods keep the table's own order."""
    table, dating = prepare_table(table, known, options)
    return reshape_prepared(table, known, options, dating)


def reshape_prepared(
    table: Table, known: KnownNodes, options: CountOptions, dating: DateHints
) -> tuple[pd.DataFrame, bool]:
    """Reshape the result of `prepare_table`, and return what `reshape_table` does."""
    excluded = Exclusions(options.exclude)
    if options.events:
        table = _columns_in_use(table, known, options, excluded)
        return count_event_list(table, known, options, dating, excluded), False
    found = find_layout(table, known, options, excluded)
    if isinstance(found, WideTable):
        frame, in_given_order = _read_wide(found, known, options, dating, excluded)
        return excluded.drop_remaining(frame), in_given_order
    roles = replace(found, table=excluded.drop_rows(found.table, found.node))
    if not options.columns:
        refuse_case_numbers(roles)
    frame = pivot_long_table(roles, report_roles(roles), options.absent, dating, not options.real)
    return excluded.drop_remaining(frame), False


def find_layout(
    table: Table, known: KnownNodes, options: CountOptions, excluded: Exclusions
) -> ColumnRoles | WideTable:
    """Return a prepared table's roles if it is long, and else the wide table, with all its rows."""
    columns = list(options.columns or ())
    if len(columns) == 1:  # by name, as dropping columns changes their numbers
        columns = [tuple(table.names[k] for k in find_columns(table, columns[0]))]
    return detect_layout(_columns_in_use(table, known, options, excluded), known, options, columns)


def report_roles(roles: ColumnRoles) -> int:
    """Choose a long table's column of counts, say which column has each role, and return it."""
    value = count_column(roles)
    roles.report(roles.table.names[value])
    assume("columns", f"The counts are in {quote(roles.table.names[value])}.")
    return value


def _columns_in_use(
    table: Table, known: KnownNodes, options: CountOptions, excluded: Exclusions
) -> Table:
    """Drop the columns that are excluded, that only chose the rows, or that hold regressors."""
    regressors = set(columns_named(table, options.regressors, known).values())
    if regressors:
        regressors -= set(table.columns_matching(COUNT_WORDS))
    unused = {*excluded.columns(table), *spent_columns(table, known), *regressors}
    is_declared = len(options.columns or ()) > 1  # then `columns` says which to read
    return table if is_declared else table.drop(unused)


def _read_wide(
    wide: WideTable,
    known: KnownNodes,
    options: CountOptions,
    dating: DateHints,
    excluded: Exclusions,
) -> tuple[pd.DataFrame, bool]:
    """Reshape a wide table, and return what `reshape_table` does."""
    table, layout, index = wide
    refuse_event_list(table)
    if index is None:
        index = has_index(table, known)
    strata = []
    if index:
        if table.has_header or is_text(table.sample(0)):
            table = excluded.drop_rows(table, 0, only_unmatched=True)
        strata = stacked_strata(table, counts=not options.real)
    if index and not strata:
        table = drop_other_dates(table, known, declared=options.columns is not None)
    zeros = options.absent == "zero"
    read = partial(
        read_wide_table,
        known=known,
        layout=layout,
        index=index,
        dating=dating,
        counts=not options.real,
        zeros=zeros,
    )
    if strata:
        keys = table.row_keys(strata)
        parts = [read(table.drop(strata).keep_rows(keys == k)) for k in range(keys.max() + 1)]
        frame = with_span(_add_strata(parts, zeros), span_of_table(parts[0]))
    else:
        frame = read(table)
    if zeros:
        refuse_outlying_period(frame.index, np.arange(len(frame)))
    return frame, not strata


def _add_strata(parts: list[pd.DataFrame], zeros: bool) -> pd.DataFrame:
    """Add up tables of time × nodes. What one lacks is 0 with `zeros`, and otherwise missing."""
    periods = reduce(pd.Index.append, (part.index for part in parts)).unique()
    nodes = reduce(pd.Index.append, (part.columns for part in parts)).unique()
    fill = 0 if zeros else np.nan
    return reduce(
        add, (part.reindex(index=periods, columns=nodes, fill_value=fill) for part in parts)
    )
