"""Take a regressor or the exposure out of a table, by its name and the roles of the columns."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume, record_assumptions
from pypnar._support.checks import quote
from pypnar._support.remedies import remedy
from pypnar._support.warning import collect_warnings
from pypnar.data.time.dates import DateHints
from pypnar.errors import InputError
from pypnar.networks.labels import is_labelled, locate_labels
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import KnownNodes
from pypnar.readers.panels.declared_roles import declared_roles, find_columns
from pypnar.readers.panels.label_columns import move_labels_first, tidy_label_columns
from pypnar.readers.panels.long import pivot_long_table
from pypnar.readers.panels.options import RegressorOptions
from pypnar.readers.panels.repeated_rows import stacked_strata
from pypnar.readers.panels.reshaping import prepare_table, reshape_prepared
from pypnar.readers.panels.roles import ColumnRoles, detect_roles
from pypnar.readers.panels.selection import Exclusions, columns_named
from pypnar.readers.panels.time_columns import join_period_columns
from pypnar.readers.panels.value_columns import (
    EXPOSURE_WORDS,
    count_column,
    no_column_message,
    regressor_column,
)
from pypnar.readers.panels.wide import has_index, read_wide_table

# A regressor's heading while the labels are sought, as one such as "week" would pass for a label.
_SET_ASIDE = "(regressor)"


def regressor_from_table(
    table: Table,
    name: str | None,
    known: KnownNodes,
    options: RegressorOptions,
    *,
    strict: bool = False,
) -> pd.DataFrame:
    """Return the regressor `name`, or the exposure (None), as one column or as time × nodes.

    If no column has that name, the table must hold just one variable. With `strict`, it must then
    be a wide table of the nodes.
    """
    options = replace(options, absent="missing", real=True)
    table, dating = prepare_table(table, known, options)
    if not table.height:
        raise InputError("It has no rows.")
    columns = list(options.columns or ())
    heading = None
    if (named := named_column(table, name, known)) is not None:
        heading, table = table.names[named], _renamed(table, named, _SET_ASIDE)
    tidy = tidy_label_columns(table, known, options.index)
    if len(columns) > 1:
        roles: ColumnRoles | None = declared_roles(table, tidy, columns, known)
    else:
        values = [] if heading is None else [tidy.names.index(_SET_ASIDE)]
        roles = None if columns else detect_roles(tidy, known, values=values)
    if heading is not None and roles is not None:
        value = roles.table.names.index(_SET_ASIDE)
        roles = replace(roles, table=_renamed(roles.table, value, heading))
        return _pivot(roles, value, options, dating)
    if heading is not None:
        if options.exclude is not None and options.counts is None:
            raise InputError(f"{quote(heading)} is one series, so it has no node to exclude.")
        return _series(table if columns else tidy, heading, columns, known, dating)
    if roles is not None and not strict:
        return _pivot(roles, _unnamed_column(roles, name, options), options, dating)
    if roles is not None or options.counts is not None:
        raise InputError(no_column_message(name, table.names))
    return _whole_table(table, name, known, options, dating, strict)


def _renamed(table: Table, position: int, name: str) -> Table:
    """Return the table with another name for one column."""
    return replace(table, names=[*table.names[:position], name, *table.names[position + 1 :]])


def named_column(table: Table, name: str | None, known: KnownNodes) -> int | None:
    """Return the column called `name` or, for the exposure (None), the one named like one."""
    if name is not None:
        return columns_named(table, [name], known).get(name)
    exposures = [k for k in table.columns_matching(EXPOSURE_WORDS) if not known.has(table.names[k])]
    exposures = [k for k in exposures if table.names[k].lower() == "exposure"] or exposures
    return exposures[0] if table.has_header and len(exposures) == 1 else None


def _pivot(
    roles: ColumnRoles, value: int, options: RegressorOptions, dating: DateHints
) -> pd.DataFrame:
    """Pivot a regressor of a long table. Rows that repeat its value, as strata do, count once."""
    if options.counts is None:  # else reading the counts has reported the roles
        roles.report()
    excluded = Exclusions(options.exclude)
    table = excluded.drop_rows(roles.table, roles.node)
    roles = replace(roles, table=_without_copies(table, [roles.time, roles.node, value]))
    frame = pivot_long_table(roles, value, "missing", dating, counts=False)
    return excluded.drop_remaining(frame) if options.counts is None else frame


def _unnamed_column(roles: ColumnRoles, name: str | None, options: RegressorOptions) -> int:
    """Return the column of a long table for a regressor whose name heads none."""
    positions = roles.others
    if options.counts is None:
        if roles.value is not None:
            return roles.value
    elif not options.counts.events:  # the counts are no candidate
        with collect_warnings():
            positions.remove(count_column(roles))
    if not positions:
        raise InputError(no_column_message(name, roles.table.names))
    return regressor_column(roles.table, positions, name)


def _series(
    table: Table, name: str, columns: Sequence[Hashable], known: KnownNodes, dating: DateHints
) -> pd.DataFrame:
    """Return the regressor `name`, of a table that is not long, with the labels of its rows."""
    if columns:
        parts = find_columns(table, columns[0])
        table = join_period_columns(table, parts) if len(parts) > 1 else table.move_to_front(*parts)
        index: bool | None = True
    else:
        table, index = move_labels_first(table, known)
    value = table.names.index(_SET_ASIDE)
    assume(None, f"The column {quote(name)} is one series.")
    index = value > 0 and bool(index or has_index(table, known))
    table = _renamed(table, value, name)
    if index:
        table = _without_copies(table, [0, value])
        stacked_strata(table, counts=False)
        if (repeated := pd.Index(table.column(0)).duplicated()).any():
            raise InputError(
                f"{quote(name)} has several values for "
                f"{quote(table.column(0)[repeated.argmax()])}, and no column of nodes was found. "
                f"Name it, as in {remedy('columns', (table.display_name(0), 'NODE'))}."
            )
    table = table.select([0, value] if index else [value])
    return read_wide_table(table, known, "time-rows", index, dating, counts=False, zeros=False)


def _without_copies(table: Table, positions: list[int]) -> Table:
    """Keep the first of the rows that agree in the given columns."""
    return table.keep_rows(~pd.Index(table.row_keys(positions)).duplicated())


def _whole_table(
    table: Table,
    name: str | None,
    known: KnownNodes,
    options: RegressorOptions,
    dating: DateHints,
    strict: bool,
) -> pd.DataFrame:
    """Return a wide table that holds one variable, as one series or as time × nodes."""
    by_period = replace(options, layout="time-rows")
    with suppress(InputError), collect_warnings(), record_assumptions(alone=True):
        frame, _ = reshape_prepared(table, known, by_period, dating)
        rows_are_nodes = frame.index.dtype.kind == "O" and known.overlap(list(frame.index)) > 0.5
        if frame.shape[1] == 1 or (frame.shape[1] in known.sizes and not rows_are_nodes):
            options = by_period
    frame, _ = reshape_prepared(table, known, options, dating)
    is_series = frame.shape[1] == 1
    has_no_node = len(known.labels) > 0 and (locate_labels(frame.columns, known.labels) < 0).all()
    holds_variables = not is_series and has_no_node and frame.shape[1] not in known.sizes
    if is_labelled(frame.columns) and (holds_variables or (strict and is_series)):
        raise InputError(no_column_message(name, table.names))
    return frame


def of_known_nodes(frame: pd.DataFrame, known: KnownNodes) -> pd.DataFrame:
    """Return the known nodes' columns of time × nodes, if it has them all, and else the whole."""
    if not is_labelled(frame.columns) or not 1 < len(known.labels) < frame.shape[1]:
        return frame
    found = locate_labels(known.labels, frame.columns)
    return frame if found.min() < 0 else frame.iloc[:, np.sort(found)]
