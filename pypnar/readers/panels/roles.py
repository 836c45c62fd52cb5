"""Settle which columns of a long table hold its time and its nodes.

The counts, the regressors and the exposure are all read against these two. What the other columns
hold is decided in `value_columns.py`, and in `repeated_rows.py` for strata and versions.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote, quote_few
from pypnar._support.remedies import remedy
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import (
    COUNT_WORDS,
    NODE_WORDS,
    TIME_WORDS,
    KnownNodes,
    are_dates,
)
from pypnar.readers.panels.node_columns import find_node_columns, move_node_labels_first
from pypnar.readers.panels.time_columns import date_columns, join_period_columns, years_with_parts

VERSION_WORDS = re.compile(
    r"(?:\w+[-_. ])?(?:as[-_. ]?of|issued?|version|released?|revision|vintage|snapshot|published"
    r"|publication|updated?|extract(?:ed)?|datenstand|stand)(?:[-_. ]?(?:date|time|on|at|id))?"
)
# A long table has at most `_WIDEST` columns. Above `_NARROW`, more evidence is needed.
_NARROW, _WIDEST = 12, 200


@dataclass(frozen=True)
class ColumnRoles:
    """A long table, and the positions of its columns by role."""

    table: Table
    time: int
    node: int
    value: int | None = None  # the column to read, if the user named it or there is no other
    other_times: Sequence[str] = ()  # the names of columns that could be the time too
    other_nodes: Sequence[str] = ()  # and of those that could be the node
    node_is_sure: bool = True  # whether the network or a heading such as "region" confirms it
    time_is_sure: bool = True  # False if only their numbers suggest that columns are parts of it

    @property
    def others(self) -> list[int]:
        """The positions of the columns that are neither the time nor the node."""
        return [k for k in range(self.table.width) if k not in (self.time, self.node)]

    def columns(self, *value: str, time: str | None = None, node: str | None = None) -> str:
        """Return the option `columns` for a message, with the name of the `value` column, if any.

        `time` and `node` replace the names of the columns that have those roles.
        """
        name = self.table.display_name
        return remedy("columns", (time or name(self.time), node or name(self.node), *value))

    def report(self, *value: str) -> None:
        """Record the columns of the time and the node, and warn if others could have been taken."""
        time, node = (quote(self.table.display_name(k)) for k in (self.time, self.node))
        assume("layout", "It is a long table, with a row for each period and node.")
        assume("columns", f"The periods are in {time}.")
        assume("columns", f"The nodes are in {node}.")
        if not self.time_is_sure:
            warn(
                f"The columns {time} were taken as the parts of a date, which makes the first "
                f"row's period {quote(self.table.sample(self.time)[0])}. To confirm that, give "
                f"{self.columns(*value)}.",
                DataWarning,
            )
        if self.other_times:
            other = self.columns(*value, time=self.other_times[0])
            warn_of_choice("dates", time, self.other_times, self.columns(*value), other)
        if self.other_nodes:
            other = self.columns(*value, node=self.other_nodes[0])
            warn_of_choice("nodes", node, self.other_nodes, self.columns(*value), other)


def warn_of_choice(role: str, taken: str, others: Sequence[str], confirm: str, change: str) -> None:
    """Warn that the column `taken` got a role that `others` could have, and give both remedies."""
    warn(
        f"The {role} were taken from the column {taken}, not from {quote_few(others, 12)}. To "
        f"confirm that, give {confirm}; to change it, {change}.",
        DataWarning,
    )


def assign_roles(
    table: Table, time: int, nodes: Sequence[int], value: int | None, known: KnownNodes
) -> ColumnRoles:
    """Return the roles for columns at these positions. Several `nodes` are joined into one."""
    taken = [*nodes, time, *([] if value is None else [value])]
    if len(set(taken)) < len(taken):
        raise InputError("Time, node and count must be different columns.")
    if len(nodes) == 1:  # the usual case, without a copy
        return ColumnRoles(table, time, nodes[0], value)
    ordered = table.select([*taken, *(k for k in range(table.width) if k not in taken)])
    joined = move_node_labels_first(ordered, range(len(nodes)), known)
    return ColumnRoles(joined, 1, 0, None if value is None else 2)


def time_candidates(table: Table, known: KnownNodes, values: Collection[int] = ()) -> list[int]:
    """Return the columns that may hold the time, the likeliest first. `values` hold none.

    Those that are constant, or named as the date of a release, come last.
    """
    dated = [k for k in range(table.width) if k not in values and are_dates(table.sample(k))]
    named = [k for k in table.columns_matching(TIME_WORDS) if k not in values]
    named_as_nodes, versions = _named_as_nodes(table, known), table.columns_matching(VERSION_WORDS)
    times = [k for k in dated if k not in named_as_nodes] or named or dated
    if len(times) < 2:
        return times
    return sorted(times, key=lambda k: (table.n_distinct(k) == 1, k in versions))


def finest_time(table: Table, time: int, labels: Sequence[int]) -> int:
    """Return the column of dates that divides the periods in `time`, as weeks divide a season.

    Return `time` itself if no such column is needed to tell apart the rows with the same `labels`.
    """
    versions = table.columns_matching(VERSION_WORDS)
    for k in date_columns(table):
        if k == time or k in versions or table.n_distinct(k, time) > table.n_distinct(k):
            continue
        is_shared = not labels or 2 * table.n_distinct(k) <= table.height  # by a period's nodes
        if is_shared and table.n_distinct(k, *labels) > 1.5 * table.n_distinct(time, *labels):
            time = k
    return time


def rival_times(table: Table, times: Sequence[int]) -> list[str]:
    """Return the names of the columns among `times` whose dates vary, and differ from the first."""
    rivals = [k for k in times[1:] if k in date_columns(table) and table.n_distinct(k) > 1]
    first = table.cells[:, times[0]]
    return [table.names[k] for k in rivals if not np.array_equal(table.cells[:, k], first)]


def label_candidates(table: Table, known: KnownNodes, taken: Collection[int]) -> list[int]:
    """Return the columns that may hold the nodes, other than those already `taken`.

    They hold text or are named like a place. If none of those matches the known nodes, columns of
    numbers that do are added.
    """
    named = dict.fromkeys(table.text_columns + _named_as_nodes(table, known))
    labels = [k for k in named if k not in taken]
    if not len(known.labels) or (len(labels) == 1 and table.width == 3):
        return labels
    if any(holds_known_nodes(table, k, known) for k in labels):
        return labels
    unused = [
        k for k in range(table.width) if k not in (*taken, *table.columns_matching(COUNT_WORDS))
    ]
    return [k for k in unused if k not in labels and _holds_node_codes(table, k, known)] + labels


def holds_known_nodes(table: Table, position: int, known: KnownNodes) -> bool:
    """Return whether a column's distinct values are mostly the known nodes."""
    codes = table.distinct_codes(position).tolist()
    is_near_in_size = len(codes) < 2 * len(known.labels)
    return is_near_in_size and known.overlap([table.strings[code] for code in codes]) > 0.5


def _holds_node_codes(table: Table, position: int, known: KnownNodes) -> bool:
    """Return whether numbers match the known nodes, and not as small counts do by chance.

    They are then larger than such counts, or each occurs equally often.
    """
    if not holds_known_nodes(table, position, known):
        return False
    indices, texts = table.factorize(position)
    sizes = np.bincount(indices)
    return min(map(len, texts)) > 2 or bool(sizes.min() >= 0.9 * sizes.max() > 1)


def _named_as_nodes(table: Table, known: KnownNodes) -> list[int]:
    """Return the columns that are named like a place, and are not a node of that name."""
    return [k for k in table.columns_matching(NODE_WORDS) if not known.has(table.names[k])]


def detect_roles(
    table: Table, known: KnownNodes, *, declared: bool = False, values: Collection[int] = ()
) -> ColumnRoles | None:
    """Return the roles of a long table's columns, or None if the table is not long.

    `declared` says that the user gave the layout as long. `values` are columns known to hold data.
    """
    if not 3 <= table.width <= _WIDEST:
        return None
    if not declared and table.has_header and known.overlap(table.names) > 0.5:
        return None  # a wide table, with a column for each node
    times = time_candidates(table, known, values)
    labels = label_candidates(table, known, [*times, *values])
    if times and labels:
        times = list(dict.fromkeys([finest_time(table, times[0], labels), *times]))
    if not times:
        times = _numbered_periods(table, labels, known, values)
        if len(times) > 1:
            return _roles_with_guessed_time(table, times, known, values)
    time = times[0] if times else None
    surely_long = declared or (time is not None and bool(labels) and _has_many_repeats(table, time))
    if table.width == 3:
        node = max(labels, key=lambda k: _overlap(table, k, known, labels), default=None)
        found = _assign_three_columns(table, known, time, node, values, surely_long)
        return None if found is None else ColumnRoles(table, *found)
    if time is None or not labels or not surely_long:
        return None
    if not declared and not any(1 < table.n_distinct(k) < table.height for k in labels):
        return None  # in a long table, the node labels would repeat

    def identifies_rows(*node: int) -> bool:
        recurs = 2 * table.n_distinct(*node) <= table.height
        return recurs and table.n_distinct(time, *node) >= 0.98 * table.height

    labels = non_constant_columns(table, labels)
    nodes = find_node_columns(table, labels, known, identifies_rows)
    is_dated = are_dates(table.sample(time))
    if not (declared or is_dated or table.width <= _NARROW or identifies_rows(*nodes)):
        return None  # a wide table, in which some nodes happen to be named like a time or a place
    roles = assign_roles(table, time, nodes, None, known)
    is_known = len(nodes) > 1 or holds_known_nodes(table, nodes[0], known)
    rivals = [] if is_known else [k for k in labels if k not in nodes and identifies_rows(k)]
    times = [k for k in times if k == time or table.n_distinct(k, *nodes) == table.height]
    return replace(
        roles,
        other_times=rival_times(table, times),
        other_nodes=[table.names[k] for k in rivals],
        node_is_sure=is_known or nodes[0] in table.columns_matching(NODE_WORDS),
    )


def recurring_node_column(table: Table, labels: Sequence[int], known: KnownNodes) -> int | None:
    """Return the first of `labels` in which the known nodes recur, as in a long table, if any."""
    node = next((k for k in labels if holds_known_nodes(table, k, known)), None)
    return node if node is not None and 2 * table.n_distinct(node) <= table.height else None


def _numbered_periods(
    table: Table, labels: list[int], known: KnownNodes, values: Collection[int]
) -> list[int]:
    """Return the columns, under any headings, that number the periods of the known nodes.

    That is one column, or a year with the parts of it that stand next to it, or none.
    """
    if (node := recurring_node_column(table, labels, known)) is None:
        return []
    free = [k for k in range(table.width) if k not in (*labels, *values)]
    for columns in (*([k] for k in free), *years_with_parts(table, free)):
        fill_grid = table.n_distinct(*columns) * table.n_distinct(node) <= 1.1 * table.height
        if fill_grid and table.n_distinct(*columns, node) == table.height:
            return columns
    return []


def _roles_with_guessed_time(
    table: Table, parts: list[int], known: KnownNodes, values: Collection[int]
) -> ColumnRoles | None:
    """Return a long table's roles, with the time joined from `parts` that no heading confirms."""
    joined = join_period_columns(table, parts)
    moved = [1 + k - sum(part < k for part in parts) for k in values]
    roles = detect_roles(joined, known, declared=True, values=moved)
    return roles and replace(roles, time_is_sure=False)


def _overlap(table: Table, position: int, known: KnownNodes, candidates: list[int]) -> float:
    """Return a column's overlap with the known nodes, or 0 if it is the only candidate anyway."""
    return known.overlap(table.factorize(position)[1]) if len(candidates) > 1 else 0.0


def non_constant_columns(table: Table, positions: list[int]) -> list[int]:
    """Return the given columns without the constant ones, unless all are constant."""
    if len(positions) == 1:
        return positions
    return [k for k in positions if table.n_distinct(k) > 1] or positions


def _has_many_repeats(table: Table, position: int) -> bool:
    """Return whether a column's values repeat often, as the periods of a long table do."""
    sample = table.sample(position)
    return (
        len(set(sample)) < 0.7 * len(sample)
        or len(table.distinct_codes(position)) < 0.7 * table.height
    )


def _assign_three_columns(
    table: Table,
    known: KnownNodes,
    time: int | None,
    node: int | None,
    values: Collection[int],
    surely_long: bool,
) -> tuple[int, int, int] | None:
    """Return the positions of time, node and value among three columns, or None if not long.

    `time` and `node` are the positions that are known already. Unless the table is `surely_long`,
    its (time, node) pairs must be nearly unique and fill at least half of their grid.
    """
    if len(values) > 1:
        return None
    recognised = time is not None or node is not None
    free = [k for k in range(3) if k not in (time, node)]
    value = next(
        (k for k in (*values, *table.columns_matching(COUNT_WORDS)) if k in free), free[-1]
    )
    free.remove(value)
    if time is None:
        time = free.pop(0)
    if node is None:
        node = free.pop(0)
    if surely_long and recognised:
        return time, node, value

    period_codes, periods = table.factorize(time)
    node_codes, nodes = table.factorize(node)
    pairs = len(pd.unique(period_codes.astype(np.int64) * len(nodes) + node_codes))
    both_vary = 1 < len(periods) < table.height and len(nodes) > 1
    identify_rows = pairs >= 0.9 * table.height
    fill_grid = pairs >= 0.5 * len(periods) * len(nodes)
    beyond_chance = table.height >= (6 if recognised else 16)  # a few counts can form a grid
    if not (surely_long or (both_vary and identify_rows and fill_grid and beyond_chance)):
        return None
    nodes_come_first = len(periods) in known.sizes and len(nodes) not in known.sizes
    if nodes_come_first and not recognised:
        return node, time, value
    return time, node, value
