"""Convert other libraries' matrices and graphs to a sparse adjacency matrix with node labels."""

import numbers
from collections.abc import Hashable, Iterable, Sequence
from typing import Protocol, TypeAlias, TypeGuard

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._support.assumptions import current_reader
from pypnar._support.checks import quote, quote_few
from pypnar._support.frames import ArrowTable, Tabular, is_from, pandas_or_array
from pypnar._support.remedies import remedy
from pypnar._support.types import Floats, Ints, Labels
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import as_labels, is_labelled, locate_labels


class _IgraphAttributes(Protocol):
    """The vertex attributes or the edge attributes of an igraph graph."""

    def attributes(self) -> list[str]: ...
    def __getitem__(self, name: str, /) -> Sequence[Hashable]: ...


class IgraphGraph(Protocol):
    """The members of `igraph.Graph` that pypnar uses."""

    @property
    def vs(self) -> _IgraphAttributes: ...
    @property
    def es(self) -> _IgraphAttributes: ...
    def vcount(self) -> int: ...
    def get_edgelist(self) -> Sequence[tuple[int, int]]: ...
    def is_directed(self) -> bool: ...


class _NetworkxEdges(Protocol):
    def __call__(self, *, data: str, default: float) -> Iterable[Sequence[Hashable]]: ...


class NetworkxGraph(Protocol):
    """The members of `networkx.Graph` and its subclasses that pypnar uses."""

    @property
    def nodes(self) -> Labels: ...
    @property
    def edges(self) -> _NetworkxEdges: ...
    def is_directed(self) -> bool: ...


class PysalGraph(Protocol):
    """The members of `libpysal.graph.Graph` that pypnar uses."""

    @property
    def sparse(self) -> object: ...
    @property
    def unique_ids(self) -> Labels: ...


class PysalWeights(Protocol):
    """The members of `libpysal.weights.W` and `WSP` that pypnar uses."""

    @property
    def sparse(self) -> object: ...
    @property
    def id_order(self) -> Labels | None: ...


Matrix: TypeAlias = Tabular | sparse.sparray | sparse.spmatrix
Adjacency: TypeAlias = Matrix | IgraphGraph | NetworkxGraph | PysalGraph | PysalWeights
# Rows of (source, target) or (source, target, weight).
Edges: TypeAlias = pd.DataFrame | ArrowTable | Iterable[Iterable[Hashable]]


def adjacency_of(source: Adjacency) -> tuple[sparse.csr_array, pd.Index]:
    """Return a new CSR matrix and the node labels of anything that `Network` accepts."""
    if _is_igraph(source):
        return _from_igraph(source)
    if _is_networkx(source):
        return _from_networkx(source)
    if _is_pysal(source):
        return _from_pysal(source)
    if is_from("geopandas", source):
        raise InputError(
            "For the neighbours of regions on a map, use Network.from_shapes, and for those of "
            "points, networks.from_points."
        )
    if not is_sparse(source):
        source = pandas_or_array(source, "the network")
    if isinstance(source, pd.DataFrame):
        return _from_frame(source)
    matrix = _from_matrix(source)
    return matrix, pd.RangeIndex(matrix.shape[0])


def from_neighbour_lists(targets: list[Floats], weights: Floats) -> sparse.csr_array:
    """Build an adjacency matrix from neighbour lists numbered from 1, as in R.

    `weights` holds the weights of all the lists, concatenated.
    """
    rows = np.repeat(np.arange(len(targets)), [len(found) for found in targets])
    columns = np.concatenate(targets).astype(np.int64) - 1
    return sparse.csr_array((weights, (rows, columns)), shape=(len(targets), len(targets)))


def _is_igraph(source: object) -> TypeGuard[IgraphGraph]:
    return is_from("igraph", source)


def _is_networkx(source: object) -> TypeGuard[NetworkxGraph]:
    return is_from("networkx", source)


def _is_pysal(source: object) -> TypeGuard[PysalGraph | PysalWeights]:
    return is_from("libpysal", source)


def is_sparse(source: object) -> TypeGuard[sparse.csr_array]:
    """Return whether `source` is a SciPy sparse matrix of any format.

    It is typed as CSR, because the formats share no public class that has their methods.
    """
    return sparse.issparse(source)


def _from_matrix(source: object) -> sparse.csr_array:
    advice = " For a list of edges use Network.from_edges, and for a file read_network."
    advice = "" if current_reader() else advice
    try:
        if np.iscomplexobj(source):  # type: ignore[arg-type]  # it takes any object
            raise TypeError
        matrix = source if is_sparse(source) else np.asarray(source, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"The network must be a square matrix of real numbers or a graph.{advice}"
        ) from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise InputError(f"The adjacency matrix must be square, not {matrix.shape}.{advice}")
    if not isinstance(matrix, np.ndarray):
        # SciPy's stubs lack a sparse source together with a dtype.
        return sparse.csr_array(matrix, dtype=float, copy=True)  # type: ignore[call-overload]
    size = len(matrix)
    places = np.flatnonzero(matrix != 0)  # several times faster than SciPy's own conversion
    starts = np.searchsorted(places, np.arange(size + 1) * size)
    return sparse.csr_array((matrix.flat[places], places % size, starts), shape=matrix.shape)


def _from_frame(frame: pd.DataFrame) -> tuple[sparse.csr_array, pd.Index]:
    names_in_a_column = frame.shape[1] == len(frame) + 1 and not is_labelled(frame.index)
    if names_in_a_column and (
        text_columns := list(frame.select_dtypes(exclude=["number", "bool"]))
    ):
        # Libraries without a row index, such as polars, keep the node names in a column.
        frame = frame.set_index(text_columns[0]).rename_axis(None)
    matrix = _from_matrix(frame)
    rows = as_labels(frame.index, "the network's rows")
    columns = as_labels(frame.columns, "the network's columns")
    if not (is_labelled(rows) and is_labelled(columns)):
        return matrix, rows if is_labelled(rows) else columns
    found = locate_labels(rows, columns)
    if found.min() < 0:
        raise InputError(
            "The rows and columns of the adjacency table name different nodes. Only in the rows: "
            f"{quote_few(rows[found < 0])}. Only in the columns: "
            f"{quote_few(columns.delete(found[found >= 0]))}."
        )
    return matrix[:, found], rows


def _from_igraph(graph: IgraphGraph) -> tuple[sparse.csr_array, pd.Index]:
    labels = as_labels(_vertex_names(graph), "the graph")
    ends = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    weighted = "weight" in graph.es.attributes()
    weights = edge_weights(graph.es["weight"]) if weighted else np.ones(len(ends))
    return from_positions(ends, weights, labels, graph.is_directed()), labels


def _vertex_names(graph: IgraphGraph) -> Labels:
    """Return the vertices' `name`, or else a networkx or file attribute, or else 0, 1, …."""
    attributes = graph.vs.attributes()
    if "name" in attributes:
        return graph.vs["name"]
    default_ids = [f"n{k}" for k in range(graph.vcount())]  # igraph's ids in GraphML
    for key in ("_nx_name", "label", "id"):
        names = list(graph.vs[key]) if key in attributes else []
        may_name = key == "_nx_name" or all(isinstance(name, str) for name in names)
        if names and may_name and len(set(names)) == len(names) and names != default_ids:
            return names
    return range(graph.vcount())


def _from_networkx(graph: NetworkxGraph) -> tuple[sparse.csr_array, pd.Index]:
    names = list(graph.nodes)
    if _are_integers(names):
        names.sort()  # networkx keeps the order of first mention, which no array shares
    place = {name: position for position, name in enumerate(names)}
    edges = list(graph.edges(data="weight", default=1.0))
    ends = np.array([(place[a], place[b]) for a, b, _ in edges], dtype=np.int64).reshape(-1, 2)
    labels = as_labels(names, "the graph")
    weights = edge_weights([edge[2] for edge in edges])
    return from_positions(ends, weights, labels, graph.is_directed()), labels


def _are_integers(names: list[Hashable]) -> TypeGuard[list[int]]:
    return all(isinstance(name, numbers.Integral) for name in names)


def _from_pysal(graph: PysalGraph | PysalWeights) -> tuple[sparse.csr_array, pd.Index]:
    ids = graph.unique_ids if hasattr(graph, "unique_ids") else graph.id_order
    matrix = _from_matrix(graph.sparse)
    labels = range(matrix.shape[0]) if ids is None else list(ids)
    return matrix, as_labels(labels, "the network")


def edge_weights(values: object) -> Floats:
    """Return edge weights as floats."""
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"Edge weights must be numbers: {error}.") from None


def from_edge_list(
    edges: Edges, nodes: Labels | None, directed: bool
) -> tuple[sparse.csr_array, pd.Index]:
    """Return the adjacency matrix and node labels for rows of (source, target[, weight])."""
    table = _edge_table(edges)
    codes, distinct = pd.factorize(table.iloc[:, :2].to_numpy().ravel())
    if (codes < 0).any():
        raise InputError(f"Edge number {np.argmin(codes) // 2 + 1} lacks a source or a target.")
    named = pd.Index(distinct.tolist(), tupleize_cols=False)
    if nodes is None:
        nodes = named.sort_values() if named.dtype.kind in "iuf" else named
    labels = as_labels(nodes, "nodes")
    found = locate_labels(named, labels)
    if (found < 0).any():
        raise InputError(
            f"The edges name nodes that are not in `nodes`: {quote_few(named[found < 0])}. "
            "Add them there, or correct their spelling."
        )
    weights = edge_weights(table.iloc[:, 2]) if table.shape[1] == 3 else np.ones(len(table))
    return from_positions(found[codes].reshape(-1, 2), weights, labels, directed), labels


def _edge_table(edges: Edges) -> pd.DataFrame:
    """Return the edges as a frame with columns for source, target and, optionally, weight."""
    shape = "Each edge must be (source, target) or (source, target, weight)."
    if hasattr(edges, "shape") or hasattr(edges, "columns"):
        edges = pandas_or_array(edges, "the edges")
    if not isinstance(edges, pd.DataFrame):
        try:
            edges = pd.DataFrame(edges if isinstance(edges, np.ndarray) else list(edges))  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise InputError(shape) from None
    if edges.shape == (0, 0):
        edges = pd.DataFrame(columns=[0, 1])
    width = edges.shape[1]
    if width not in (2, 3):
        raise InputError(f"{shape} These have {width} columns.")
    for usual in (["source", "target", "weight"], ["from", "to", "weight"]):
        if set(edges.columns) == set(usual[:width]):
            return edges[usual[:width]]
    return edges


def from_positions(
    ends: Ints, weights: Floats, labels: pd.Index, directed: bool
) -> sparse.csr_array:
    """Build an adjacency matrix from `ends`, the E × 2 positions of the edges' nodes.

    A repeated edge counts once, and must have the same weight each time.
    """
    size = len(labels)
    if size == 0:
        raise InputError("The network has no nodes. Give it some edges, or name its nodes.")
    ends = ends.astype(np.int64)
    listed = ends[:, 0] * size + ends[:, 1]
    keys = listed if directed else ends.min(axis=1) * size + ends.max(axis=1)
    _, first, copy_of = np.unique(keys, return_index=True, return_inverse=True)
    conflicts = ~np.isclose(weights, weights[first][copy_of], rtol=1e-9, atol=0, equal_nan=True)
    if conflicts.any():
        a, b = labels[ends[np.argmax(conflicts)]]
        how = f" with {remedy('directed', True)}" if current_reader() else ""
        raise InputError(
            f"The edge between {quote(a)} and {quote(b)} is listed with different weights. List "
            "it once" + ("." if directed else f", or declare the network directed{how}.")
        )
    if len(first) < len(keys) and (repeats := len(listed) - len(np.unique(listed))):
        warn(f"{repeats} repeated edge(s) count once. Use weights to add them up.", DataWarning)
    rows, columns = ends[first, 0], ends[first, 1]
    weights = weights[first]
    if not directed:
        mirror = rows != columns
        rows, columns = np.r_[rows, columns[mirror]], np.r_[columns, rows[mirror]]
        weights = np.r_[weights, weights[mirror]]
    return sparse.csr_array((weights, (rows, columns)), shape=(size, size))
