"""Detect whether a table of counts is wide or long, and which columns hold its labels."""

from collections.abc import Hashable
from typing import NamedTuple

from pypnar._support.checks import quote, quote_few
from pypnar._support.remedies import remedy
from pypnar.errors import InputError
from pypnar.readers.files.cells import is_number
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import NODE_WORDS, KnownNodes, are_dates
from pypnar.readers.panels.declared_roles import declared_roles, find_columns
from pypnar.readers.panels.label_columns import move_labels_first, tidy_label_columns
from pypnar.readers.panels.node_attributes import drop_node_attributes
from pypnar.readers.panels.node_columns import move_node_labels_first
from pypnar.readers.panels.options import CountOptions
from pypnar.readers.panels.roles import ColumnRoles, detect_roles, recurring_node_column
from pypnar.readers.panels.time_columns import are_parts_of_one_time, join_period_columns
from pypnar.readers.panels.value_columns import stacks_wide_tables


class WideTable(NamedTuple):
    """A wide table with any labels in its first column. What is None is still undecided."""

    table: Table
    layout: str | None
    has_labels: bool | None


def detect_layout(
    table: Table, known: KnownNodes, options: CountOptions, columns: list[Hashable]
) -> ColumnRoles | WideTable:
    """Return a long table's roles, or else the wide table. `columns` replaces that of `options`."""
    layout, index = options.layout, options.index
    if len(columns) > 1:
        if layout not in (None, "long"):
            raise InputError(
                f"{remedy('columns')} names a long table's time, node and count, but comes with "
                f"{remedy('layout', layout)}. Leave out one of the two."
            )
        return declared_roles(table, tidy_label_columns(table, known, index), columns, known)
    label_columns = find_columns(table, columns[0]) if columns else []
    if label_columns and (index is False or layout == "long"):
        conflict = remedy("index", False) if index is False else remedy("layout", "long")
        raise InputError(
            "A single entry in columns names the row labels of a wide table, so it cannot go with "
            f"{conflict}. A long table needs three: time, node and count."
        )
    if index is not False and layout in (None, "node-rows"):
        with_nodes_first = drop_node_attributes(
            table, known, declared=layout is not None, naming=label_columns
        )
        if with_nodes_first is not None:
            return WideTable(with_nodes_first, "node-rows", True)
    if label_columns:
        are_periods = len(label_columns) > 1 and are_parts_of_one_time(table, *label_columns[:2])
        joined = join_period_columns(table, label_columns) if are_periods else None
        return WideTable(
            joined or move_node_labels_first(table, label_columns, known), layout, True
        )
    table = tidy_label_columns(table, known, index)
    # If `where` leaves one node, no period repeats.
    chose_nodes = any(table.names[k] in table.chosen for k in table.columns_matching(NODE_WORDS))
    is_long = layout == "long" or (table.width == 3 and chose_nodes)
    roles = detect_roles(table, known, declared=is_long) if layout in (None, "long") else None
    if roles is not None and (is_long or not stacks_wide_tables(roles)):
        return roles
    if layout == "long":
        raise InputError(
            "Cannot find the long table's columns. Name them, as in "
            f"{remedy('columns', ('TIME', 'NODE', 'COUNT'))}."
        )
    if layout is None:
        _refuse_long_table_without_time(table, known)
    if index is None:
        table, index = move_labels_first(table, known)
    return WideTable(table, layout, index)


def _refuse_long_table_without_time(table: Table, known: KnownNodes) -> None:
    """Raise if each known node has many rows, and no heading or column holds a time."""
    node = recurring_node_column(table, table.text_columns, known)
    if node is None or not table.has_header or table.height < table.width * len(known.labels):
        return
    if not any(are_dates([name]) or is_number(name) for name in table.names):
        raise InputError(
            f"This is a long table with its nodes in {quote(table.names[node])}, but it is not "
            f"clear which of {quote_few(table.names, 20)} holds the periods. Name the columns, as "
            f"in {remedy('columns', ('TIME', table.names[node], 'COUNT'))}."
        )
