"""Validate the coordinates at which a network's nodes are drawn."""

import numpy as np
import pandas as pd

from pypnar._support.checks import quote_few
from pypnar._support.frames import Tabular, pandas_or_array
from pypnar._support.types import Floats, Ints
from pypnar.errors import InputError
from pypnar.networks.labels import as_labels, match_nodes


def as_positions(source: Tabular, nodes: pd.Index, *, complete: bool = True) -> Floats:
    """Return the nodes' coordinates as an N × 2 array. A frame's rows are matched by label.

    Unless `complete`, a node may have NaN.
    """
    table = pd.DataFrame(pandas_or_array(source, "positions"))
    if table.shape[1] != 2 or any(dtype.kind not in "iuf" for dtype in table.dtypes):
        raise InputError("positions needs two columns of numbers, and one row per node.")
    order = match_nodes(nodes, as_labels(table.index, "positions"), "positions")
    points = np.array(table if order is None else table.iloc[order], float, order="C")
    if complete and (lacking := ~np.isfinite(points).all(axis=1)).any():
        raise InputError(f"positions lacks the coordinates of {quote_few(nodes[lacking])}.")
    return points


def moved_positions(points: Floats, rows: Ints, size: int) -> Floats:
    """Return `size` rows, with point k in row `rows[k]` unless that is −1, and NaN in the rest."""
    moved = np.full((size, 2), np.nan)
    moved[rows[rows >= 0]] = points[rows >= 0]
    return moved
