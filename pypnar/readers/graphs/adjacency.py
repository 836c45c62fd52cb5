"""Read a table as an adjacency matrix, and distinguish such a table from an edge list."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.remedies import remedy
from pypnar._support.types import Floats
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks.conversion import adjacency_of
from pypnar.readers.files.cells import LOGICAL, is_number_or_missing
from pypnar.readers.files.table import Table
from pypnar.readers.graphs.edge_lists import has_source_and_target_names
from pypnar.readers.graphs.graph import Graph
from pypnar.readers.panels.axes import (
    KnownNodes,
    are_consecutive,
    are_default_names,
    are_distinct,
    is_text,
    node_index,
)


def logicals_as_numbers(table: Table) -> Table:
    """Replace TRUE and FALSE (or yes and no) by 1 and 0, if over 40% of the cells are those."""
    replacements = LOGICAL | {"T": "1", "F": "0", "yes": "1", "no": "0", "Yes": "1", "No": "0"}
    is_logical = np.array([text in replacements for text in table.strings], bool)
    if not is_logical.any() or is_logical[table.cells[:200]].mean() <= 0.4:
        return table
    assume(None, "TRUE is an edge, and FALSE is none.")
    is_data = table.has_header is None and all(text in replacements for text in table.names[1:])
    names = [replacements.get(text, text) for text in table.names] if is_data else table.names
    return replace(table.replace_strings(replacements), names=names)


def is_matrix(table: Table, known: KnownNodes) -> bool:
    """Return whether the table is an adjacency matrix rather than an edge list.

    The first rule that applies decides. Most rules are for tables of up to three rows or columns,
    where the two layouts can look alike. Raise if the layout is ambiguous.
    """
    width, height = table.width, _rows_in_file(table)
    if abs(height - width) > 1:  # labels add at most one row or one column to a square
        return False
    first_column = table.column(0)
    ends_in_numbers = not is_text(table.sample(-1))
    if (ends_in_numbers or width > 3) and same_labels_on_both_sides(table):
        return True
    column_names = table.names[1:] if table.has_row_names else table.names
    if table.has_header and are_default_names(column_names):  # V1, V2, …: the shape decides
        return ends_in_numbers and table.height == len(column_names)
    has_targets = is_text(table.sample(1 % width)) or any(k > 0 for k in table.text_columns)
    if has_source_and_target_names(table) or has_targets:
        return False
    numbered_by_pandas = width == table.height == 3 and are_consecutive(table.names)
    if numbered_by_pandas and _has_zero_diagonal(table):
        return True
    size = min(width, height)
    if size > 3:  # wider than source, target and weight
        return True
    nodes_above_numbers = (
        known.overlap(table.names) == 1 and is_text(table.names) and not is_text(first_column)
    )
    if nodes_above_numbers:
        return True
    if height < width:  # the extra column must be row labels
        return is_text(first_column)
    if height > width:  # the extra row must be column labels
        return is_text(table.names) and known.overlap(table.names) > 0
    wrong_size = bool(known.sizes) and size not in known.sizes
    if wrong_size or not all(map(is_number_or_missing, table.names)):
        return False
    if _has_zero_diagonal(table.with_header(False)):
        return True
    raise InputError(
        "It is square, so it may be an adjacency matrix or a list of edges. Give "
        f"{remedy('layout', 'matrix', 'edges')}."
    )


def _rows_in_file(table: Table) -> int:
    """Return the number of rows in the file, including any header row."""
    return table.height if table.has_header is False else table.height + 1


def same_labels_on_both_sides(table: Table) -> bool:
    """Return whether the first row and the first column name the same nodes, in any order."""
    rows, columns = table.column(0), table.names[1:]
    if len(rows) != len(columns) or len(rows) < 2:
        return False
    return KnownNodes.of(pd.Index(list(dict.fromkeys(rows)))).overlap(columns) == 1


def _has_zero_diagonal(table: Table) -> bool:
    """Return whether the diagonal of a table of numbers is all zero."""
    return not table.to_numbers().diagonal().any()


def read_adjacency_matrix(table: Table, header: bool | None) -> Graph:
    """Read an adjacency matrix with labels on its rows, its columns, both or neither."""
    if header is None:
        header = _matrix_has_header(table)
    table = table.with_header(header)
    rows = None
    if table.width == table.height + 1:
        rows = table.column(0)
        table = table.drop([0])
    if table.width != table.height:
        raise InputError(
            f"An adjacency matrix must be square, not {table.cells.shape}. Is it cut short?"
        )
    columns = table.names if header and not are_default_names(table.names) else None
    if rows is not None and _are_row_numbers(rows, columns):
        rows = None
    row_labels = None if rows is None else node_index(rows)
    column_labels = None if columns is None else node_index(columns)
    values = _fill_missing_entries(table.to_numbers().astype(float))
    return Graph(*adjacency_of(pd.DataFrame(values, row_labels, column_labels)))


def _matrix_has_header(table: Table) -> bool:
    """Return whether the first row of an adjacency matrix holds labels."""
    if table.has_header is not None:
        return table.has_header
    height = _rows_in_file(table)
    if height != table.width:
        return height > table.width
    # A square table has labels on both sides, or on neither.
    return (
        table.has_row_names
        or not all(map(is_number_or_missing, table.names))
        or _same_ids_on_both_sides(table)
    )


def _same_ids_on_both_sides(table: Table) -> bool:
    """Return whether the first row and first column list the same integer ids in the same order."""
    rows = table.column(0)
    could_be_ids = len(rows) > 2 and are_distinct(rows) and all(map(str.isdigit, rows))
    return could_be_ids and table.names[1:] == rows


def _are_row_numbers(rows: list[str], columns: list[str] | None) -> bool:
    """Return whether the row labels are mere row numbers 1, 2, …, rather than node labels.

    They are node labels if the columns are labelled by numbers too, or by R's X1, X2, ….
    """
    if not are_consecutive(rows):
        return False
    return columns is None or (is_text(columns) and not are_consecutive(columns, "X"))


def _fill_missing_entries(values: Floats) -> Floats:
    """Fill in the missing entries of an adjacency matrix, with a warning unless on the diagonal.

    If exactly one triangle is empty, the other is mirrored. Any other missing entry becomes 0.
    """
    empty = np.isnan(values)
    np.fill_diagonal(empty, False)
    upper = np.triu(np.ones_like(empty), 1)
    if empty.any() and empty[upper].all() != empty[upper.T].all():  # just one triangle is empty
        warn("Half of the adjacency matrix is empty, so it was taken as symmetric.", DataWarning)
        values = np.where(empty, values.T, values)
    elif empty.any():
        warn(
            f"{empty.sum()} empty cell(s) of the adjacency matrix were taken as no edge.",
            DataWarning,
        )
    return np.where(np.isnan(values), 0.0, values)
