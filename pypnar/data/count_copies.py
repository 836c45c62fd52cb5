"""Refuse a regressor that is a copy of the counts, as when a table's wrong column is read."""

from typing import TypeAlias

import numpy as np

from pypnar._support.checks import capitalised
from pypnar._support.types import Stored
from pypnar.data.stores.lazy_table import LazyTable
from pypnar.errors import InputError

PanelValues: TypeAlias = Stored | LazyTable  # time × nodes, in memory or read on demand

_FEWEST_CELLS = 10  # fewer may agree by chance
_BLOCK_CELLS = 2**22


def refuse_copy_of_counts(values: PanelValues, counts: PanelValues | None, what: str) -> None:
    """Raise if a regressor equals the counts wherever both have a value, and is not constant.

    The rows are compared in growing blocks, so any other regressor costs about one row.
    """
    if counts is None or values.shape != counts.shape:
        return
    periods, nodes = counts.shape
    start, height, cells, lowest, highest = 0, 1, 0, np.inf, -np.inf
    while start < periods:
        left, right = (table[start : start + height] for table in (values, counts))
        present = ~(np.isnan(left) | np.isnan(right))
        if (left != right).any(where=present):
            return
        cells += int(present.sum())
        lowest = left.min(initial=lowest, where=present)
        highest = left.max(initial=highest, where=present)
        start, height = start + height, min(4 * height, max(_BLOCK_CELLS // nodes, 1))
    if cells >= _FEWEST_CELLS and lowest < highest:
        raise InputError(
            f"{capitalised(what)} equals the counts in every period, so the model would explain "
            "them by themselves. If it comes from a table with several columns, give the column "
            "of that name; otherwise leave it out."
        )
