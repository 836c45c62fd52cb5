"""Networks as tables: edge lists and adjacency matrices."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._checks import shown, some
from pypnar._types import Floats, Ints
from pypnar._warn import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks._convert import adjacency_of, from_positions
from pypnar.networks._labels import label_key
from pypnar.readers.axes import (
    Known,
    are_defaults,
    are_distinct,
    counts_up,
    has_name_above_numbers,
    is_text,
    node_index,
)
from pypnar.readers.cells import is_value
from pypnar.readers.graph_formats import Graph
from pypnar.readers.table import Table

_END = r"(?:name|node|id|vertex|region|district|county|v|x)[-_. ]?"
_SOURCE = re.compile(rf"(?:source|from|src|origin|von|focal)(?:[-_. ]\w+)?|{_END}[1a]|[iu]")
_TARGET = re.compile(
    rf"(?:target|to|dst|dest|destination|nach|neighbou?r)(?:[-_. ]\w+)?|{_END}[2b]|[jv]"
)
_WEIGHT = re.compile(r"(?:edge[-_. ])?(?:weights?|wt?|value|strength|flow|gewicht)")
_DISTANCE = re.compile(r"(?:\w+[-_. ])?(?:dist(?:ance)?s?|length|km|miles)(?:[-_. ].*)?")
_ID = re.compile(r"(?:edge[-_. ]?)?id")


def is_matrix(table: Table, known: Known) -> bool:
    """Whether the table is an adjacency matrix, and not a list of edges.

    The first rule that applies decides. Most of them are for tables of up to three rows or
    columns, which is where the two layouts can look alike.
    """
    width, height = table.width, _rows_in_file(table)
    if abs(height - width) > 1:  # labels add at most one row or one column to a square
        return False
    rows = table.texts(0)
    ends_in_numbers = not is_text(table.sample(-1))
    if ends_in_numbers and _same_labels_on_both_sides(table):
        return True
    headings = table.top[1:] if table.has_row_names else table.top
    if table.header and are_defaults(headings):  # R's V1, V2, … say nothing, so the shape decides
        return ends_in_numbers and table.height == len(headings)
    if _names_both_ends(table) or is_text(table.sample(1 % width)):  # a column of targets
        return False
    numbered_by_pandas = width == table.height == 3 and counts_up(table.top)
    if numbered_by_pandas and _has_zero_diagonal(table):
        return True
    size = min(width, height)
    if size > 3:  # wider than source, target and weight
        return True
    nodes_above_numbers = known.overlap(table.top) == 1 and is_text(table.top) and not is_text(rows)
    if nodes_above_numbers:
        return True
    if height < width:  # the extra column must be row labels
        return is_text(rows)
    if height > width:  # the extra row must be column labels
        return is_text(table.top) and known.overlap(table.top) > 0
    wrong_size = bool(known.sizes) and size not in known.sizes
    if wrong_size or not all(map(is_value, table.top)):
        return False
    if _has_zero_diagonal(table.settled(False)):
        return True
    raise InputError(
        "It is square, so it may be an adjacency matrix or a list of edges. Give layout='matrix' "
        "or 'edges' (--network-layout)."
    )


def _rows_in_file(table: Table) -> int:
    """The number of rows with the first, unless that holds only names that we made up."""
    return table.height if table.header is False else table.height + 1


def _same_labels_on_both_sides(table: Table) -> bool:
    """Whether the first row and the first column name the same nodes, in any order."""
    rows, columns = table.texts(0), table.top[1:]
    if len(rows) != len(columns) or len(rows) < 2:
        return False
    return Known.of(pd.Index(list(dict.fromkeys(rows)))).overlap(columns) == 1


def _names_both_ends(table: Table) -> bool:
    """Whether the first row has headings such as "from" and "to"."""
    return bool(table.named(_SOURCE) and table.named(_TARGET))


def _has_zero_diagonal(table: Table) -> bool:
    return not table.values().diagonal().any()


def matrix_graph(table: Table, header: bool | None) -> Graph:
    """Read a square table, with labels on its rows, its columns, both or neither."""
    if header is None:
        header = _matrix_has_header(table)
    table = table.settled(header)
    rows = None
    if table.width == table.height + 1:
        rows = table.texts(0)
        table = table.without([0])
    if table.width != table.height:
        raise InputError(
            f"An adjacency matrix must be square, not {table.cells.shape}. Is it cut short?"
        )
    columns = table.top if header and not are_defaults(table.top) else None
    if rows is not None and _are_row_numbers(rows, columns):
        rows = None
    row_labels = None if rows is None else node_index(rows)
    column_labels = None if columns is None else node_index(columns)
    values = _filled(table.values().astype(float))
    return Graph(*adjacency_of(pd.DataFrame(values, row_labels, column_labels)))


def _matrix_has_header(table: Table) -> bool:
    """Whether the first row of an adjacency matrix holds labels."""
    if table.header is not None:
        return table.header
    height = _rows_in_file(table)
    if height != table.width:
        return height > table.width
    # A square has labels on both sides, or on neither.
    return table.has_row_names or not all(map(is_value, table.top)) or _labels_repeat(table)


def _labels_repeat(table: Table) -> bool:
    """Whether the first row repeats the first column's distinct values, as labels would."""
    rows = table.texts(0)
    could_be_ids = len(rows) > 2 and are_distinct(rows) and all(map(str.isdigit, rows))
    return could_be_ids and table.top[1:] == rows


def _are_row_numbers(rows: list[str], columns: list[str] | None) -> bool:
    """Whether 1, 2, … only count the rows. Under 1, 2, … or R's X1, X2, … they are the nodes."""
    if not counts_up(rows):
        return False
    return columns is None or (is_text(columns) and not counts_up(columns, "X"))


def _filled(values: Floats) -> Floats:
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


def edge_graph(
    table: Table,
    known: Known,
    header: bool | None,
    columns: Sequence[Hashable] | None,
    directed: bool | None,
    distances: bool | None,
) -> Graph:
    """Read rows of source, target and perhaps weight."""
    if table.width < 2:
        raise InputError("A list of edges needs two columns. If it has them, give sep= (--sep).")
    table = table.settled(_edges_have_header(table, known, columns) if header is None else header)
    places = _columns(table, known) if columns is None else list(map(table.place, columns))
    weights = np.ones(table.height)
    if len(places) == 3:
        if distances is None and places[2] in table.named(_DISTANCE):
            raise InputError(
                f"The column {shown(table.top[places[2]])} looks like distances, of which the "
                "smallest should weigh most. Give distances=True or False (--distances, "
                "--no-distances)."
            )
        weights = table.only(places[2:]).values()[:, 0].astype(float)
    ends, labels = _ends(table, places[0], places[1], known)
    if not len(labels):
        return Graph(sparse.csr_array((0, 0)), labels, False)
    matrix = from_positions(ends, weights, labels, bool(directed))
    if directed is None:
        _warn_of_one_way_edges(ends, labels)
    return Graph(matrix, labels, False)


def _ends(table: Table, source: int, target: int, known: Known) -> tuple[Ints, pd.Index]:
    """Each edge's two positions among the nodes, and the nodes' labels."""
    source_codes, source_names = table.distinct(source)
    target_codes, target_names = table.distinct(target)
    names = source_names + target_names
    if "" in names:
        raise InputError("An edge lacks its source or its target. The file may be cut short.")
    keys = [label_key(name) for name in names]
    exact = not known.labels.map(label_key).is_unique  # then spelling does tell nodes apart
    nodes, _ = pd.factorize(np.array(names if exact else keys, object))
    kept = np.unique(nodes, return_index=True)[1]
    ends = np.column_stack([nodes[source_codes], nodes[len(source_names) + target_codes]])
    if all(re.fullmatch(r"0|[1-9]\d{0,17}", key) for key in keys):  # numbers go in their order
        numbers = np.array([int(keys[k]) for k in kept], np.int64)
        ranks = np.argsort(np.argsort(numbers))
        return ranks[ends], pd.Index(np.sort(numbers))
    return ends, pd.Index(names)[kept]


def _edges_have_header(table: Table, known: Known, columns: Sequence[Hashable] | None) -> bool:
    """Whether the first row is not an edge. The first rule that applies decides."""
    if table.header is False:
        return False
    if table.has_row_names or (table.height and has_name_above_numbers(table)):
        return True
    top, below = table.top, table.sample(0)
    if any(map(known.has, top[:2])):  # an edge, unless it is pandas' numbering above names
        return top in (["0", "1"], ["0", "1", "2"]) and is_text(below)
    if _names_both_ends(table):
        return True
    asked_for = [str(name) for name in columns or []]
    if any(name in top and not is_value(name) for name in asked_for):
        return True
    words_above_nodes = is_text(top[:2]) and known.overlap(below) > 0
    numbering_above_names = counts_up(top) and is_text(below)
    return words_above_nodes or numbering_above_names


def _columns(table: Table, known: Known) -> list[int]:
    """The places of the source, the target and, if there is one, the weight."""
    free = list(range(table.width))
    if table.has_row_names and table.width > 2:
        free.remove(0)
    sources, targets = table.named(_SOURCE), table.named(_TARGET)
    weights = table.named(_WEIGHT) or table.named(_DISTANCE)
    edge_ids = table.named(_ID) if len(free) > 2 else []
    words = [k for k in free if is_text(table.sample(k))]
    plain = [k for k in free if k not in weights and k not in edge_ids]

    def agreement(pair: tuple[int, ...]) -> tuple[bool, float]:
        """A file may give both names and codes. Names that match beat codes, which may by luck."""
        overlap = known.overlap(table.sample(pair[0]))
        return pair[0] in words and overlap > 0, overlap

    pairs: list[tuple[int, ...]]
    if sources and targets:
        pairs = list(zip(sources, targets, strict=False))
    elif len(words) > 1:
        pairs = [tuple(words[:2])]
    else:
        pairs = [tuple(plain[:2])]
    ends = max(pairs, key=agreement)
    if len(ends) < 2:
        raise InputError("Name its columns with columns=(source, target) (--edge-columns).")
    if weights:
        return [*ends, weights[0]]
    rest = [k for k in plain if k not in (*ends, *words, *sources, *targets)]
    if len(rest) > 1:
        raise InputError(
            f"Any of {some(table.top[k] for k in rest)} could be the weight. Give columns=(source, "
            "target) or (source, target, weight) (--edge-columns)."
        )
    return [*ends, *rest]


def _warn_of_one_way_edges(ends: Ints, labels: pd.Index) -> None:
    ends = ends[ends[:, 0] != ends[:, 1]]
    both = np.isin(ends @ [len(labels), 1], ends @ [1, len(labels)])
    if both.any() and not both.all():
        a, b = labels[ends[both.argmin()]]
        warn(
            f"Some edges are listed both ways and some, such as {shown(a)} to {shown(b)}, one way. "
            "All were taken as undirected. To be sure, give directed=True or False (--directed, "
            "--undirected).",
            DataWarning,
        )
