"""Repeat a label that is merged down several rows, or written only in the first of them.

A count is never repeated. Only xlsx and xls files record their merged cells, so elsewhere the
blanks must show them.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pypnar._support.assumptions import assume, current_reader
from pypnar._support.checks import quote_few
from pypnar._support.types import Bools
from pypnar._support.warning import warn
from pypnar.data.time.time_parts import check_order_within_years, divides, part_number
from pypnar.errors import DataWarning
from pypnar.readers.files.cells import is_number
from pypnar.readers.files.table import Table

_MOST_LABELS = 4  # columns that may be merged down, and columns after them that tell rows apart


class MergedRange(NamedTuple):
    """A merged cell: the table's rows and columns that it covers, and its address, such as B3."""

    rows: range
    columns: range
    address: str

    @classmethod
    def between(
        cls, first: tuple[int, int], last: tuple[int, int], origin: tuple[int, int]
    ) -> "MergedRange":
        """Describe a range by its corners in a sheet, for a table that starts at `origin`."""
        rows, columns = (
            range(a - o, b - o + 1) for a, b, o in zip(first, last, origin, strict=True)
        )
        return cls(rows, columns, f"{_column_letters(first[1])}{first[0] + 1}")


def _column_letters(position: int) -> str:
    before, letter = divmod(position, 26)
    return (_column_letters(before - 1) if before else "") + chr(ord("A") + letter)


def fill_merged_cells(table: Table, ranges: Sequence[MergedRange], top: int) -> Table:
    """Repeat the labels that cover several rows, and warn of numbers that cover several cells.

    The `ranges` count their rows from `top` rows above the table's cells.
    """
    if "" not in table.strings or not table.height:
        return table
    blank = table.strings.index("")
    if not ranges and not (table.cells[:, 0] == blank).any():
        return table
    is_filled = table.cells != blank
    in_use, has_values = is_filled.any(axis=1), is_filled.any(axis=0) | np.array(table.names, bool)
    filled = replace(table, cells=table.cells.copy())
    numbers = []
    for sheet_rows, columns, address in ranges:
        rows = range(sheet_rows.start - top, sheet_rows.stop - top)
        if 0 <= rows[0] < table.height and 0 <= columns[0] < table.width:
            code = table.cells[rows[0], columns[0]]
            covered = [row for row in rows[1 : table.height - rows[0]] if in_use[row]]
            if _is_label(table.strings[code]):
                filled.cells[covered, columns[0]] = code
            else:
                numbers.append((covered, columns, address))
    # A blank is a missing value among covariates, and lists of edges have their own rule.
    if current_reader() not in ("network", "covariates"):
        filled = _fill_leading_columns(filled, in_use, int(has_values.argmax()))
    if len(changed := np.flatnonzero((filled.cells != table.cells).any(axis=0))):
        names = quote_few(table.names[k] for k in changed)
        assume(None, f"In {names}, a blank or merged cell repeats the label above it.")
    if addresses := [
        address
        for rows, columns, address in numbers
        if (filled.cells[rows, columns[0]] == blank).any()
        or has_values[columns.start + 1 : columns.stop].any()
    ]:
        warn(
            f"The number in the merged cell(s) {quote_few(addresses)} is read in the first cell "
            "only, and the others are blank. If it is their sum, unmerge them and divide it up or "
            "clear it.",
            DataWarning,
        )
    return filled


def _is_label(text: str) -> bool:
    """Return whether a cell is neither a number nor a suppressed count, such as "<5"."""
    return not is_number(re.sub(r"^[<>≤≥]=? ?|^\d\d? ?[-–] ?(?=\d+$)", "", text))


def _fill_leading_columns(table: Table, in_use: Bools, first: int) -> Table:
    """Fill the columns from `first` on that hold labels with blanks between them.

    The rows `in_use` must then be told apart by their labels, and not have been before, unless the
    labels are times.
    """
    blank = table.strings.index("")
    positions = range(first, min(table.width, first + 2 * _MOST_LABELS))
    given = table.select(positions)
    given = replace(given, cells=given.cells[in_use])
    is_blank = given.cells == blank
    if given.height < 2:
        return table
    is_sparse = ~is_blank[0] & (3 * is_blank.sum(axis=0) >= given.height)
    count = int(np.argmin(np.append(is_sparse[:_MOST_LABELS], False)))
    if not 0 < count < given.width - 1:
        return table
    above = np.maximum.accumulate(~is_blank[:, :count] * np.arange(given.height)[:, None])
    cells = given.cells.copy()
    cells[:, :count] = np.take_along_axis(cells[:, :count], above, axis=0)
    filled = replace(given, cells=cells)
    if not all(_holds_labels(given, k) for k in range(count)):
        return table
    texts = [k for k in given.text_columns if k >= count]
    for stop in range(count + 1, given.width):
        keys = sorted({*range(stop), *texts})
        if filled.n_distinct(*keys) == given.height:
            break
    else:
        return table
    last = given.time_part(count - 1)
    if given.n_distinct(*keys) == given.height and not (last.written_unit or last.named_unit):
        return table  # as where only some countries have a province
    names = list(table.names)
    if given.time_part(0).written_unit == "year":
        names[first] = names[first] or "year"  # or else they would be taken for row numbers
        if keys == [0, 1]:
            check_order_within_years(filled.column(0), filled.column(1))
    result = table.cells.copy()
    result[in_use, first : first + count] = cells[:, :count]
    return replace(table, names=names, cells=result)


def _holds_labels(table: Table, position: int) -> bool:
    """Return whether a column with blanks holds labels, as the next column must, and no counts."""
    part, following = table.time_part(position), table.time_part(position + 1)
    text_follows = position + 1 in table.text_columns
    recurs = 2 * len(following.values) <= table.height
    if position and part.named_unit and following.named_unit:  # months under merged years
        return True
    if position in table.text_columns:
        return text_follows or recurs or divides(part, following) or bool(following.written_unit)
    written = [part_number(text) for text in table.column(position) if text]
    if part.written_unit == "year":  # they follow each other, but may start again for each node
        steps = {abs(b - a) for a, b in pairwise(year or 0 for year in written) if b != written[0]}
        return steps <= {1} and (divides(part, following) or text_follows)
    return text_follows and recurs and len(written) == len(part.values)  # a code for each block
