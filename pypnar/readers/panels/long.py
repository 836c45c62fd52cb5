"""Pivot a long table, with one row for each period and node, to time × nodes."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pypnar._support.checks import check_memory, quote_few
from pypnar._support.remedies import remedy
from pypnar._support.types import Bools, Ints
from pypnar._support.warning import warn
from pypnar.data.panel import describe_cell
from pypnar.data.plausibility import misspelt_node_message
from pypnar.data.time.dates import DateHints
from pypnar.data.time.periods import is_ordered
from pypnar.data.time.spans import span_of_labels, with_span
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import label_key
from pypnar.readers.files.cells import row_blocks
from pypnar.readers.files.opening import MAX_CELLS, check_limit
from pypnar.readers.files.table import Table
from pypnar.readers.panels.repeated_rows import RepeatedRows, distinguishing_columns
from pypnar.readers.panels.roles import ColumnRoles
from pypnar.readers.panels.time_columns import period_index, refuse_outlying_period


def pivot_long_table(
    roles: ColumnRoles, value: int, absent: str | None, dating: DateHints, counts: bool
) -> pd.DataFrame:
    """Pivot the column at the position `value` to time × nodes.

    `absent` says whether a pair without a row is "zero" or "missing". `counts` is False for real
    values.
    """
    table = roles.table.select([roles.time, roles.node, value])
    if not table.height:
        raise InputError("It has no rows.")
    time_codes = pd.unique(table.cells[:, 0])  # in the rows' order
    times = [table.strings[code] for code in time_codes.tolist()]
    _refuse_blank_label(table, 0, times, "date or label")
    nodes, node_codes, node_of_code = index_nodes(table, 1)
    parsed_times = period_index(table, table.names[0], times, dating)
    parsed_times = parsed_times if table.has_header else parsed_times.rename(None)
    if absent == "zero":
        time_of_row = pd.Index(time_codes).get_indexer(pd.Index(table.cells[:, 0]))
        refuse_outlying_period(parsed_times, time_of_row)
    periods, period_of_code = index_periods(parsed_times)
    check_limit("cells as a table of time × nodes", len(periods) * len(nodes), MAX_CELLS)
    check_memory("Its table of time × nodes", 16 * len(periods) * len(nodes), "Check its columns.")
    # By string code: what a period, and a node, add to a cell's index in the flattened result.
    offsets = np.zeros((2, len(table.strings)), np.intp)
    offsets[0, time_codes] = period_of_code * len(nodes)
    offsets[1, node_codes] = node_of_code
    cells = np.empty(table.height, np.intp)
    for rows in row_blocks(table.cells):
        cells[rows] = offsets[0].take(table.cells[rows, 0]) + offsets[1].take(table.cells[rows, 1])
    seen = np.zeros(len(periods) * len(nodes), bool)
    seen[cells] = True

    def cell_name(cell: int) -> str:
        return describe_cell(periods, nodes, *divmod(cell, len(nodes)))

    is_sum = np.count_nonzero(seen) < len(cells)
    if is_sum:
        rows_per_cell = np.bincount(cells, minlength=len(seen))
        repeated = int(rows_per_cell.argmax())
        numbers = quote_few(map(table.row_number, np.flatnonzero(cells == repeated).tolist()))
        problem = f"There is more than one row for {cell_name(repeated)}: data rows {numbers}."
        seen = rows_per_cell == _number_of_strata(roles, value, problem, counts)
    complete = bool(seen.all())
    column = table.select([2])
    if absent == "zero" and complete:
        column = column.with_blanks_as_zero()
    given = column.to_numbers(counts=counts)[:, 0]
    has_zeros = complete or bool((given == 0).any())
    # Two spellings of one node are also looked for in the finished panel. That is too late if
    # absent rows become zeros, which hide them, or if absent rows cause an error first.
    check_twins_now = not complete and (absent == "zero" or (absent is None and not has_zeros))
    if check_twins_now and (twins := misspelt_node_message(seen.reshape(len(periods), -1), nodes)):
        if absent is None:
            raise InputError(f"{twins} If not, give {_absent_option()}.")
        warn(twins, DataWarning)
    if absent is None and not complete:
        _report_absent_rows(seen, has_zeros, cell_name)
    zeros = absent == "zero" or complete
    if is_sum:
        sums = np.bincount(cells, given, len(seen))
        values = sums.astype(given.dtype) if zeros else np.where(seen, sums, np.nan)
    else:
        values = np.zeros(len(seen), given.dtype) if zeros else np.full(len(seen), np.nan)
        values[cells] = given
    frame = pd.DataFrame(values.reshape(len(periods), -1), periods, nodes, copy=False)
    return with_span(frame, span_of_labels(times, periods))


def index_periods(times: pd.Index) -> tuple[pd.Index, Ints]:
    """Return the distinct times, sorted if they have an order, and each time's place among them."""
    periods = times.unique().sort_values() if is_ordered(times) else times.unique()
    return periods, periods.get_indexer(times)


def index_nodes(table: Table, position: int) -> tuple[pd.Index, Ints, Ints]:
    """Return a column's nodes, the codes of its strings, and each code's place among the nodes.

    Nodes keep the order of their first rows. Numbers are sorted, since they may be matched by
    position.
    """
    codes = pd.unique(table.cells[:, position])
    names = [table.strings[code] for code in codes.tolist()]
    _refuse_blank_label(table, position, names, "node")
    node_of_code, _ = pd.factorize(np.array([label_key(name) for name in names], object))
    nodes = pd.Index(names)[np.unique(node_of_code, return_index=True)[1]]
    if all(name.isdecimal() for name in nodes):
        ranks = np.argsort([int(name) for name in nodes], kind="stable")
        nodes = nodes[ranks]
        node_of_code = np.argsort(ranks)[node_of_code]
    original = table.original_labels(table.names[position], list(nodes))
    return nodes if original is None else original, codes, node_of_code


def _refuse_blank_label(table: Table, position: int, texts: list[str], what: str) -> None:
    """Raise if one of a column's distinct `texts` is blank, and name its first row."""
    if "" in texts:
        row = table.row_number(table.column(position).index(""))
        leave_out = f" To leave out such rows, give {remedy('exclude', [''])}."
        raise InputError(f"Data row {row} has no {what}.{leave_out if what == 'node' else ''}")


def _number_of_strata(roles: ColumnRoles, value: int, problem: str, counts: bool) -> int:
    """Return how many strata the rows of one period and node have, if they are to be added up.

    Otherwise raise an error that starts with the sentence `problem`.
    """
    table, labels = roles.table, [roles.time, roles.node]
    columns = distinguishing_columns(table, labels, [k for k in roles.others if k != value])
    if not columns:
        as_events = f" If each row is one case, give {remedy('events', True)}." if counts else ""
        raise InputError(
            f"{problem} No column of strata or versions tells them apart. Remove those that are "
            f"copies, or add up those that are parts.{as_events}"
        )
    rows = RepeatedRows(table, labels, columns, [value] if counts else ())
    if rows.are_listed_strata():
        return table.n_distinct(*columns)
    message = f"{problem} {rows.explain()}"
    if all(map(rows.adds_up, columns)):
        node = "+".join([table.display_name(roles.node), *(table.names[k] for k in columns)])
        as_nodes = roles.columns(table.names[value], node=node)
        message += f" If they are different nodes, give {as_nodes}."
    raise InputError(message)


def _absent_option() -> str:
    """Return the option that says what a pair without a row means."""
    return remedy("absent", "zero", "missing")


def _report_absent_rows(seen: Bools, has_zeros: bool, cell_name: Callable[[int], str]) -> None:
    """Warn that cells without a row are taken as missing, or raise if they may well be zeros.

    `seen` marks the cells of the flattened time × nodes table that have a row.
    """
    text = f"{(~seen).sum()} cell(s) have no row, the first at {cell_name(int(seen.argmin()))}."
    if not has_zeros and (~seen).mean() > 0.02:
        raise InputError(
            f"{text} No row holds a zero, so zeros may be left out. Give {_absent_option()}."
        )
    warn(
        f"{text} They are taken as missing, not as zero. To be sure, give {_absent_option()}.",
        DataWarning,
    )
