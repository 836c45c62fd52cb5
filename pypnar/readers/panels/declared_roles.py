"""Give a long table's columns the roles that the option `columns` declares."""

from collections.abc import Hashable, Sequence

from pypnar.errors import InputError
from pypnar.networks.labels import label_key
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import KnownNodes
from pypnar.readers.panels.roles import ColumnRoles, assign_roles
from pypnar.readers.panels.time_columns import (
    are_parts_of_one_time,
    calendar_columns,
    join_period_columns,
    merge_calendar_columns,
)


def declared_roles(
    table: Table, tidy: Table, columns: Sequence[Hashable], known: KnownNodes
) -> ColumnRoles:
    """Return the roles as the user's `columns` name them: time, node and, if more, the value.

    `tidy` is the table without row numbers and with its calendar columns merged.
    """
    calendar = set(calendar_columns(table, known).values())
    # Single columns may refer to the tidied table, in which the merged periods come first.
    if len(columns) <= 3 and tidy.width < table.width and all(map(tidy.has_column, columns)):
        by_number = not all(label_key(name) in map(label_key, tidy.names) for name in columns)
        if not by_number or not calendar or tidy.find_column(columns[0]) == 0:
            table, calendar = tidy, set()
    time, *node_groups = (find_columns(table, column) for column in columns)
    value = node_groups.pop() if len(columns) > 2 else []
    # Several leading columns may make up the time, as in YEAR,WEEK,REGION,CASES.
    while len(node_groups) > 1 and calendar.issuperset(time + node_groups[0]):
        time += node_groups.pop(0)
    if (
        len(node_groups) > 1
        and len(time) == 1
        and are_parts_of_one_time(table, time[0], node_groups[0][0])
    ):
        time += node_groups.pop(0)
    nodes = [position for group in node_groups for position in group]
    if len(value) > 1:
        raise InputError("The counts must be one column.")
    if set(time) & {*nodes, *value}:
        raise InputError("Time, node and count must be different columns.")
    if len(time) == 1 and time[0] in calendar and len(calendar) > 1:  # a week needs its year
        parts = table.select(sorted(calendar - {*nodes, *value}))
        merged = merge_calendar_columns(parts, known)
        time = find_columns(table, merged.display_name(0)) if merged.joined_from else time
    if len(time) == 1:
        return assign_roles(table, time[0], nodes, value[0] if value else None, known)
    years = calendar_columns(table.select(time), known).get("year", 0)
    table = join_period_columns(table, [time[years], *time[:years], *time[years + 1 :]])

    def moved(position: int) -> int:
        return 1 + position - sum(k < position for k in time)

    return assign_roles(
        table, 0, list(map(moved, nodes)), moved(value[0]) if value else None, known
    )


def find_columns(table: Table, column: Hashable) -> list[int]:
    """Return the positions of one column, or of several that are given as a tuple or as "A+B"."""
    if isinstance(column, tuple | list):
        return [table.find_column(name) for name in column]
    if isinstance(column, str) and "+" in column and not table.has_column(column):
        return [table.find_column(name) for name in column.split("+")]
    return [table.find_column(column)]
