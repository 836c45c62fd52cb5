"""Read a table as points, and distinguish such a table from an edge list or a matrix."""

import re
from collections.abc import Hashable, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote, quote_few
from pypnar._support.remedies import remedy
from pypnar.errors import InputError
from pypnar.networks.labels import label_key
from pypnar.networks.point_tables import (
    WKT_POINT,
    CoordinateColumns,
    Points,
    coordinate_columns,
    labelled_points,
    wkt_positions,
)
from pypnar.readers.files.table import Table
from pypnar.readers.graphs.adjacency import same_labels_on_both_sides
from pypnar.readers.graphs.edge_lists import has_source_and_target_names
from pypnar.readers.panels.axes import TIME_WORDS, has_name_above_numbers

_WEIGHT = re.compile(r"(?:edge[-_. ])?weights?|flow|distance")
_SEARCHED_COLUMNS = 60  # for labels; a wide table of counts has thousands more


def is_point_table(table: Table, expected: bool) -> bool:
    """Return whether a table has coordinates, and is not an edge list or a matrix.

    If points are `expected`, only headings such as "from" and "to" speak against them.
    """
    found = coordinate_columns(table.names, table.text_columns)
    if has_source_and_target_names(table) or (found is None and _wkt_column(table) is None):
        return False
    if expected:
        return True
    if found is not None and not found.degrees:  # "x" or "north" may name a node, or an edge's end
        if {found.x, found.y} & set(table.text_columns) or same_labels_on_both_sides(table):
            return False
        x, y = (set(table.factorize(k)[1]) for k in found[:2])
        may_be_nodes = all(map(str.isdigit, x | y)) and (bool(x & y) or table.width == 2)
        diagonal = {label_key(table.strings[code]) for code in table.cells.diagonal()}
        may_be_matrix = table.height == table.width and diagonal <= {"0", ""}
        if not table.text_columns and (may_be_nodes or may_be_matrix):
            return False
    return not _has_two_columns_of_nodes(table, [] if found is None else [found.x, found.y])


def _has_two_columns_of_nodes(table: Table, coordinates: list[int]) -> bool:
    """Return whether two columns hold the same labels in different rows, as edges do.

    Most of the labels must be shared or, beside a column of weights, any.
    """
    others = [k for k in range(min(table.width, _SEARCHED_COLUMNS)) if k not in coordinates]
    others = others[table.has_row_names :]
    pairs = list(combinations([k for k in others if k in table.text_columns], 2))
    if not set(others[:2]) & set(table.columns_matching(TIME_WORDS)):
        pairs += combinations(others[:2], 2)
    is_weighted = bool(table.columns_matching(_WEIGHT))
    for a, b in pairs:
        one, other = table.distinct_codes(a), table.distinct_codes(b)
        shared = len(np.intersect1d(one, other, assume_unique=True))
        differ = (table.cells[:, a] != table.cells[:, b]).mean() > 0.5
        if differ and (shared if is_weighted else 3 * shared >= len(one) + len(other)):
            return True
    return False


def _wkt_column(table: Table) -> int | None:
    """Return the position of the first column of points that are written as "POINT (x y)"."""
    return next((k for k in table.text_columns if any(map(WKT_POINT.match, table.sample(k)))), None)


def read_point_table(
    table: Table,
    header: bool | None,
    columns: Sequence[Hashable] | None,
    id: Hashable | None,
    nodes: pd.Index | None,
) -> Points:
    """Read the points of a table, which may repeat them. `columns` is (x, y) or (node, x, y)."""
    if header is None:
        is_headed = coordinate_columns(table.names, table.text_columns) is not None
        is_wkt_data = any(map(WKT_POINT.match, table.names))
        has_names = is_headed or has_name_above_numbers(table) or _wkt_column(table) is not None
        header = table.has_header is not False and has_names and not is_wkt_data
    table = table.with_header(header)
    if columns is not None and len(columns) == 3:
        if id is not None:
            raise InputError(f"The nodes' column is given twice. Leave out {remedy('id')}.")
        id = columns[0]
    found = _coordinates(table, columns)
    if found is not None:
        used, degrees = [found.x, found.y], found.degrees
        positions = table.select(used).to_numbers().astype(float)
    elif (wkt := _wkt_column(table)) is not None:
        codes, texts = table.factorize(wkt)
        used, positions = [wkt], wkt_positions(texts)[codes]
        # Published WKT is in degrees if it can be, and its column could not be renamed to say so.
        degrees = not (np.abs(positions) > [180, 90]).any()
    else:
        raise InputError(
            f"Its columns, {quote_few(table.names, 12)}, do not hold one pair of coordinates. Name "
            f"x and y, or the longitude and the latitude, with {remedy('columns')}."
        )
    assume(
        "columns", f"The coordinates are in {' and '.join(quote(table.names[k]) for k in used)}."
    )
    searched = [k for k in range(min(table.width, _SEARCHED_COLUMNS)) if k not in used]
    if id is not None:
        searched = [table.find_column(id)]
        id = table.names[searched[0]]
    others = pd.DataFrame(
        {table.names[k]: _labels(table, k) for k in searched}, pd.RangeIndex(table.height)
    )
    return labelled_points(others, positions, degrees, id, nodes)


def _coordinates(table: Table, columns: Sequence[Hashable] | None) -> CoordinateColumns | None:
    """Return the columns of x and y. Headings that say which is which overrule the given order."""
    if columns is None:
        return coordinate_columns(table.names, table.text_columns)
    given = [table.find_column(name) for name in columns[-2:]]
    x, y, degrees = coordinate_columns([table.names[k] for k in given], ()) or (0, 1, None)
    return CoordinateColumns(given[x], given[y], degrees)


def _labels(table: Table, position: int) -> pd.Categorical:
    """Return a column's strings, with missing ones as NaN. Among names, "NA" may be Namibia."""
    codes, texts = table.factorize(position)
    labels = pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object))
    missing = {""} if position in table.text_columns else table.number_format.missing
    return labels.remove_categories(sorted(missing & set(texts)))
