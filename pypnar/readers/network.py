"""Read a network, and fit it to the nodes of the counts."""

from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._checks import choice, some
from pypnar._types import File, Ints, Labels
from pypnar._warn import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks._convert import adjacency_of
from pypnar.networks._labels import as_labels, is_labelled, label_key, locate
from pypnar.networks._network import Network
from pypnar.readers.axes import Known
from pypnar.readers.edges import edge_graph, is_matrix, matrix_graph
from pypnar.readers.graph_formats import Graph, special_graph
from pypnar.readers.source import file_bytes, reading
from pypnar.readers.table import Content, Dialect, as_table, content


def read_network(
    path: File,
    *,
    nodes: Labels | None = None,
    directed: bool | None = None,
    distances: bool | None = None,
    drop_unknown: bool = False,
    first_node: int | None = None,
    layout: str | None = None,
    header: bool | None = None,
    columns: Sequence[Hashable] | None = None,
    self_loops: str = "drop",
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    name: str | None = None,
) -> Network:
    """Read an edge list, an adjacency table, Matrix Market, GraphML, GML, GAL or an R file.

    Parameters
    ----------
    path : path
    nodes : sequence, optional
        The counts' columns. The network gets their order; those that it lacks become isolated.
    directed : bool, optional
        For an edge list, in which the source is then affected by the target. By default it is
        undirected. Other formats say so themselves.
    distances : bool, optional
        The numbers are distances, so each weight is 1 / distance.
    drop_unknown : bool
        Drop the nodes that are not among `nodes`, with their edges.
    first_node : {0, 1}, optional
        The file numbers the `nodes` by position, from this.
    layout : {"edges", "matrix"}, optional
    header : bool, optional
    columns : (source, target) or (source, target, weight), optional
        By name, or by number from 1.
    self_loops : {"drop", "keep"}
    sep, decimal, encoding, name
        As for `read_counts`.

    Examples
    --------
    >>> import pathlib, tempfile, pypnar
    >>> file = pathlib.Path(tempfile.mkdtemp(), "edges.csv")
    >>> _ = file.write_text("from,to\\na,b\\nb,c\\n")
    >>> pypnar.read_network(file)
    Network(3 nodes, 2 edges, undirected)
    """
    if layout is not None:
        choice("layout", layout, ("edges", "matrix"))
    if first_node not in (None, 0, 1) or (columns is not None and len(columns) not in (2, 3)):
        raise InputError("first_node must be 0 or 1, and columns must name 2 or 3 columns.")
    wanted = None if nodes is None else as_labels(nodes, "nodes")
    known = Known.of(wanted)
    dialect = Dialect(sep, decimal, encoding, (), name)
    with reading(path):
        found = content(file_bytes(path), dialect, known.labels)
        graph = _ready_graph(found, Path(path), known)
        if graph is None:
            table = as_table(found, dialect)
            if layout is None:
                layout = "matrix" if not columns and is_matrix(table, known) else "edges"
            if layout == "matrix":
                graph = matrix_graph(table, header)
            else:
                graph = edge_graph(table, known, header, columns, directed, distances)
        matrix = graph.matrix.copy()
        labels = graph.labels
        if distances:
            cells = matrix.tocoo()
            if not graph.ordered and not cells.data[cells.row != cells.col].all():
                raise InputError("An edge has a distance of 0, so its weight would be infinite.")
            matrix.eliminate_zeros()
            matrix.data = 1 / matrix.data
        if wanted is not None:
            places = _places(graph, wanted, first_node, drop_unknown)
            matrix = _moved(matrix, places, len(wanted))
            labels = wanted
        return Network(matrix, nodes=labels, self_loops=self_loops)


def _ready_graph(found: Content, path: Path, known: Known) -> Graph | None:
    """The network of a format that is made for one, or None for a table."""
    if isinstance(found, bytes):
        return special_graph(found, path, known)
    if isinstance(found, Network):
        return Graph(found.adjacency, found.nodes)
    if isinstance(found, sparse.csr_array):
        return Graph(*adjacency_of(found))
    if isinstance(found, np.ndarray) and found.ndim == 2 and len(found) == found.shape[1]:
        return Graph(*adjacency_of(found))
    return None


def _moved(matrix: sparse.csr_array, places: Ints, size: int) -> sparse.csr_array:
    cells = matrix.tocoo()
    rows, columns = places[cells.row], places[cells.col]
    kept = (rows >= 0) & (columns >= 0)
    return sparse.csr_array((cells.data[kept], (rows[kept], columns[kept])), shape=(size, size))


def _places(graph: Graph, nodes: pd.Index, first: int | None, drop: bool) -> Ints:
    """Where each of the file's nodes is among `nodes`; -1 for one that is dropped."""
    labels = graph.labels
    size = len(nodes)
    found = _matched(labels, nodes, first)
    counts_lack_names = not is_labelled(nodes) and (found < 0).all()
    if not is_labelled(labels) or (graph.ordered and counts_lack_names):  # only the order is left
        if len(labels) != size:
            raise InputError(f"It has {len(labels)} nodes, and the counts have {size}.")
        return np.arange(size)
    if len(labels) and (found < 0).all():
        theirs = some(nodes) if is_labelled(nodes) else "not named, so add a header"
        raise InputError(
            f"None of its nodes ({some(labels)}) is in the counts, whose nodes are {theirs}."
        )
    lacking = nodes.delete(found[found >= 0])
    if (found < 0).any():
        text = f"{(found < 0).sum()} node(s) have edges but no counts: {some(labels[found < 0])}."
        if not drop:
            other = f" Only in the counts: {some(lacking)}." if len(lacking) else ""
            raise InputError(
                f"{text}{other} Mend the names, or drop them with drop_unknown=True "
                "(--drop-unknown)."
            )
        warn(f"{text} They were dropped.", DataWarning)
    if len(lacking):
        warn(
            f"{len(lacking)} node(s) have counts but no edges, so are isolated: {some(lacking)}.",
            DataWarning,
        )
    return found


def _matched(labels: pd.Index, nodes: pd.Index, first: int | None) -> Ints:
    """Find the file's nodes by name or, where their numbers are positions, by position."""
    size = len(nodes)
    by_name = locate(labels, nodes) if is_labelled(nodes) else np.full(len(labels), -1)
    numbers = _numbers(labels) if is_labelled(labels) else None
    if numbers is None or not len(numbers):
        return by_name
    start = first
    if start is None:
        some_names_match = (by_name >= 0).any()
        if some_names_match and not _off_by_one(numbers, nodes):
            return by_name
        start = _first_number(numbers, size)
        if start is None:
            return by_name
        if some_names_match:
            warn(
                f"The network numbers its nodes from {start} and the counts do not; they "
                "were joined by position.",
                DataWarning,
            )
    return np.where((numbers >= start) & (numbers < size + start), numbers - start, -1)


def _numbers(labels: pd.Index) -> Ints | None:
    if labels.dtype.kind == "i":
        return np.asarray(labels)
    keys = [label_key(label) for label in labels]
    whole = all(
        key.isascii() and key.isdigit() and len(key) < 10 and key == str(int(key)) for key in keys
    )
    return np.array(keys).astype(np.int64) if whole else None


def _off_by_one(numbers: Ints, nodes: pd.Index) -> bool:
    """Whether one side counts from 0 and the other from 1, as between Python and R."""
    own = _numbers(nodes)
    size = len(nodes)
    if own is None or own[0] not in (0, 1) or not np.array_equal(own, own[0] + np.arange(size)):
        return False
    if own[0] == 1:
        return bool(numbers.min() == 0 and numbers.max() < size)
    return bool(numbers.min() > 0 and numbers.max() == size)


def _first_number(numbers: Ints, size: int) -> int | None:
    """0 or 1, or None if these are not positions."""
    if numbers.min() == 0 or numbers.max() == size:
        start = 1 if numbers.min() > 0 else 0
        return start if numbers.max() < start + size else None
    if numbers.max() > size:
        return None
    raise InputError(
        f"Its nodes are numbered {numbers.min()} to {numbers.max()} of {size}, so may count from 0 "
        "or from 1. Give first_node=0 or 1 (--first-node)."
    )
