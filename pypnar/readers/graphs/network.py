"""`read_network`: read a network from a file, and align it with the nodes of the counts."""

import re
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._support.assumptions import assume, reading_source
from pypnar._support.checks import check_choice, quote
from pypnar._support.remedies import remedy
from pypnar._support.types import File, Ints, Labels
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks.conversion import adjacency_of, from_positions
from pypnar.networks.labels import as_labels
from pypnar.networks.map_files import FORMATS, is_json, is_map, read_shapes
from pypnar.networks.neighbour_orders import (
    DISTANCES_WARNING,
    ORDERS_WARNING,
    are_distances,
    are_orders,
    first_order,
)
from pypnar.networks.network import Network, with_positions
from pypnar.networks.point_tables import Points, is_map_of_points, map_points
from pypnar.networks.points import link_points, warn_of_missing_coordinates
from pypnar.networks.positions import moved_positions
from pypnar.networks.shapes import contiguity_matrix, warn_of_islands
from pypnar.readers.files.formats import Dialect, ParsedFile, as_table, parse_file
from pypnar.readers.files.opening import (
    FileContent,
    as_utf8,
    naming_file_in_errors,
    read_file_content,
)
from pypnar.readers.files.r_slots import Surveillance
from pypnar.readers.files.table import Table
from pypnar.readers.graphs.adjacency import is_matrix, logicals_as_numbers, read_adjacency_matrix
from pypnar.readers.graphs.edge_lists import has_source_and_target_names, read_edge_list
from pypnar.readers.graphs.formats import read_graph_format
from pypnar.readers.graphs.graph import Graph
from pypnar.readers.graphs.neighbour_lists import refuse_adjacency_list
from pypnar.readers.graphs.node_matching import match_graph_nodes
from pypnar.readers.graphs.points import is_point_table, read_point_table
from pypnar.readers.panels.axes import KnownNodes

_WKT = re.compile(r"(?:SRID=\d+;)?(?:MULTI)?POLYGON\b.{0,4}\(")
_WKB = re.compile(rb"\x01[\x01\x03\x06]\x00\x00|\x00\x00\x00\x00[\x01\x03\x06]")


@dataclass(frozen=True)
class NetworkOptions:
    """The user's options for interpreting a network file. An option that is None is detected."""

    layout: str | None = None
    header: bool | None = None
    columns: Sequence[Hashable] | None = None
    directed: bool | None = None
    id: str | None = None
    contiguity: str | None = None
    neighbours: int | None = None
    within: float | None = None

    def __post_init__(self) -> None:
        if self.layout is not None:
            check_choice("layout", self.layout, ("edges", "matrix", "points"))
        if self.columns is not None and len(self.columns) not in (2, 3):
            raise InputError("columns must name 2 or 3 columns.")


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
    id: str | None = None,
    contiguity: str | None = None,
    neighbours: int | None = None,
    within: float | None = None,
    self_loops: str = "drop",
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Collection[str] = (),
    name: str | None = None,
) -> Network:
    """Read a network from an edge list, a matrix, a graph format, an R file, a map or points.

    Parameters
    ----------
    path : path
        The file. Its format is detected.
    nodes : sequence, optional
        The columns of the counts. The network takes their order, and any that the file lacks
        become isolated nodes.
    directed : bool, optional
        True reads an edge list as directed: the source is affected by the target. By default an
        edge list is undirected, and other formats keep their own directions. False makes every
        edge go both ways.
    distances : bool, optional
        True if the file's numbers are distances, so that each weight is 1 / distance. False if
        they are weights. Points are weighted by 1 / distance, and with False all equally.
    drop_unknown : bool
        Drop the nodes that are not among `nodes`, with their edges. Points are dropped before
        their neighbours are found.
    first_node : {0, 1}, optional
        The number of the first node, if the file refers to `nodes` by position.
    layout : {"edges", "matrix", "points"}, optional
        Whether a table is an edge list, an adjacency matrix or points. By default it is detected.
    header : bool, optional
        Whether a table's first row holds labels. By default it is detected.
    columns : (source, target) or (source, target, weight), optional
        An edge list's columns, by name or by number from 1. With `layout="points"`, they are
        (x, y) or (node, x, y).
    id, contiguity : str, optional
        For a map, as in `Network.from_shapes`. `id` also names the nodes of a table of points.
    neighbours, within : optional
        For a table or a map of points, as in `networks.from_points`. By default each point has its
        5 nearest neighbours. A point without coordinates is isolated, with a warning.
    self_loops : {"drop", "keep"}
        What to do with an edge from a node to itself.
    sep, decimal, encoding, missing, name
        As for `read_counts`. `name` also chooses a GeoPackage's layer.

    Returns
    -------
    Network
        Row-normalised, and in the order of `nodes` if they are given. A network from a map or
        from points also has the nodes' positions.

    Examples
    --------
    >>> import pathlib, tempfile, pypnar
    >>> file = pathlib.Path(tempfile.mkdtemp(), "edges.csv")
    >>> _ = file.write_text("from,to\\na,b\\nb,c\\n", "utf-8")
    >>> pypnar.read_network(file)
    Network(3 nodes, 2 edges, undirected)
    """
    options = NetworkOptions(layout, header, columns, directed, id, contiguity, neighbours, within)
    if first_node not in (None, 0, 1):
        raise InputError(f"first_node must be 0 or 1, not {first_node!r}.")
    wanted = None if nodes is None else as_labels(nodes, "nodes")
    dialect = Dialect(sep, decimal, encoding, missing, name)
    other_options = {
        "distances": distances,
        "first_node": first_node,
        "drop_unknown": drop_unknown or None,
    }
    with (
        reading_source("network", str(path), vars(options) | dialect.given() | other_options),
        naming_file_in_errors(path),
    ):
        graph = read_graph(path, options, dialect, wanted)
        if distances is None and graph.distance_evidence:
            raise InputError(
                f"{graph.distance_evidence}, of which the smallest should weigh most. Give "
                f"{remedy('distances', True, False)}."
            )
        indices = (
            None if wanted is None else match_graph_nodes(graph, wanted, first_node, drop_unknown)
        )
        if graph.points is not None:
            check_choice("self_loops", self_loops, ("drop", "keep"))
            return _network_of_points(graph.points, wanted, indices, options, distances)
        matrix = _symmetrise_if_undirected(_as_weights(graph, distances), graph.labels, directed)
        labels, points = graph.labels, graph.positions
        if wanted is not None and indices is not None:
            matrix, labels = _reindex_matrix(matrix, indices, len(wanted)), wanted
            points = None if points is None else moved_positions(points, indices, len(wanted))
        if graph.positions is not None:
            warn_of_islands(sparse.csr_array(graph.matrix), graph.labels)
        return with_positions(Network(matrix, nodes=labels, self_loops=self_loops), points)


def _network_of_points(
    points: Points,
    nodes: pd.Index | None,
    indices: Ints | None,
    options: NetworkOptions,
    distances: bool | None,
) -> Network:
    """Link the points that are among `nodes`. Point k is node `indices[k]`, or dropped if −1."""
    lacking = np.isnan(points.positions[:, 0])
    warn_of_missing_coordinates(
        points.labels[lacking if indices is None else lacking & (indices >= 0)]
    )
    if nodes is not None and indices is not None:
        points = Points(
            nodes, moved_positions(points.positions, indices, len(nodes)), points.degrees
        )
    matrix = link_points(points, options.neighbours, options.within)
    assume("distances", f"An edge weighs {'1' if distances is False else '1 / distance'}.")
    if distances is False:
        matrix.data[:] = 1
    matrix = _symmetrise_if_undirected(matrix, points.labels, options.directed)
    return with_positions(Network(matrix, nodes=points.labels), points.positions)


def read_graph(
    path: File, options: NetworkOptions, dialect: Dialect, nodes: pd.Index | None
) -> Graph:
    """Read a network file without aligning its nodes.

    The counts' `nodes`, if they are known, help to detect the encoding, the layout and the labels.
    """
    known = KnownNodes.of(nodes)
    source = read_file_content(path, dialect.name)
    is_declared_table = source.data.startswith(b"PAR1") and (
        options.layout in ("edges", "matrix") or options.columns
    )
    if is_map(source.data) and not is_declared_table:
        if is_json(source.data):
            source = source._replace(data=as_utf8(source.data, dialect.encoding, known.labels))
        return _read_map(path, source, options, nodes)
    parsed = parse_file(source, dialect, known.labels)
    if (graph := _non_tabular_graph(parsed, source, known)) is not None:
        return graph
    if isinstance(parsed, bytes):
        refuse_adjacency_list(parsed)
    table = logicals_as_numbers(as_table(parsed, dialect))
    if _holds_points(table, options):
        assume("layout", "It is a table of points.")
        points = read_point_table(table, options.header, options.columns, options.id, nodes)
        return Graph.of_points(points)
    if not options.columns and not has_source_and_target_names(table):
        _refuse_polygon_table(parsed, table)
    layout = options.layout or (
        "matrix" if not options.columns and is_matrix(table, known) else "edges"
    )
    assume("layout", f"It is {'an adjacency matrix' if layout == 'matrix' else 'a list of edges'}.")
    if layout == "matrix":
        return read_adjacency_matrix(table, options.header)
    return read_edge_list(table, known, options.header, options.columns, options.directed)


def _holds_points(table: Table, options: NetworkOptions) -> bool:
    """Return whether a table is to be read as points."""
    if options.layout or options.columns:
        return options.layout == "points"
    expected = options.neighbours is not None or options.within is not None
    return options.header is not False and is_point_table(table, expected)


def _read_map(
    path: File, source: FileContent, options: NetworkOptions, nodes: pd.Index | None
) -> Graph:
    """Read a map as points, or as the graph of the regions that share a border."""
    member = str(source.name) if source.is_member else None
    shapes = read_shapes(path, member=member, layer=source.part, content=source.data)
    if options.layout == "points" or is_map_of_points(shapes):
        if options.layout in (None, "points"):
            assume("layout", "It is a map of points.")
        return Graph.of_points(map_points(shapes, options.id, nodes))
    matrix, labels, points = contiguity_matrix(
        shapes, options.id, options.contiguity or "queen", nodes
    )
    return Graph(matrix, labels, positions=points)


def _refuse_polygon_table(parsed: ParsedFile, table: Table) -> None:
    """Raise if a plain table is really a map, with polygons as text (WKT) or bytes (WKB)."""
    row = parsed.iloc[0].tolist() if isinstance(parsed, pd.DataFrame) else []
    texts = [text for k in table.text_columns for text in table.sample(k)[:1]]
    if any(isinstance(x, bytes) and _WKB.match(x) for x in row) or any(map(_WKT.match, texts)):
        raise InputError(
            "It is a plain table with a column of polygons or points. Save it as a map, in "
            f"{FORMATS}."
        )


def _non_tabular_graph(parsed: ParsedFile, source: FileContent, known: KnownNodes) -> Graph | None:
    """Return the graph of a graph format, an R network or a square array, or None for a table."""
    if isinstance(parsed, bytes):
        return read_graph_format(parsed, source.name, known)
    if isinstance(parsed, Surveillance):
        return Graph(parsed.matrix(), parsed.counts.columns)
    if isinstance(parsed, Network):
        return Graph(parsed.adjacency, parsed.nodes)
    if isinstance(parsed, sparse.csr_array):
        return Graph(*adjacency_of(parsed))
    if isinstance(parsed, np.ndarray) and parsed.ndim == 2 and len(parsed) == parsed.shape[1]:
        return Graph(*adjacency_of(parsed))
    return None


def _as_weights(graph: Graph, distances: bool | None) -> sparse.csr_array:
    """Return the graph's weights, converting distances d to 1 / d and neighbour orders to edges.

    If `distances` is None, warn of entries that look like neighbour orders or distances.
    """
    matrix = sparse.csr_array(graph.matrix).copy()
    if distances is None and graph.lists_all_nodes and are_orders(matrix):
        warn(
            f"{ORDERS_WARNING} Order 1 became the edges. For weights of 1 / order, or the entries "
            f"as they are, give {remedy('distances', True, False)}.",
            DataWarning,
        )
        assume("distances", "Its numbers are neighbour orders, of which the first are the edges.")
        return first_order(matrix)
    if distances is None and are_distances(matrix):
        warn(
            f"{DISTANCES_WARNING} To be sure, give {remedy('distances', True, False)}.", DataWarning
        )
    assume("distances", f"Its numbers, if any, are {'distances' if distances else 'weights'}.")
    if distances:
        entries = matrix.tocoo()
        is_listed = not graph.lists_all_nodes or graph.distance_evidence
        if is_listed and (touching := (entries.data == 0) & (entries.row != entries.col)).any():
            ends = graph.labels[[entries.row[touching][0], entries.col[touching][0]]]
            raise InputError(
                f"{quote(ends[0])} and {quote(ends[1])} have a distance of 0, so their weight "
                "would be infinite."
            )
        matrix.eliminate_zeros()
        matrix.data = 1 / matrix.data
    return matrix


def _symmetrise_if_undirected(
    matrix: sparse.csr_array, labels: pd.Index, directed: bool | None
) -> sparse.csr_array:
    """Return the matrix, made symmetric if `directed` is False."""
    differences = sparse.coo_array(matrix - matrix.T)
    one_way = differences.nnz > 0 and directed is not False
    assume("directed", "A node is affected by its targets." if one_way else "Edges go both ways.")
    if directed is not False or not differences.nnz:
        return matrix
    entries = matrix.tocoo()
    listed = entries.data != 0
    ends = np.column_stack([entries.row, entries.col])[listed]
    return from_positions(ends, entries.data[listed], labels, False)


def _reindex_matrix(matrix: sparse.csr_array, indices: Ints, size: int) -> sparse.csr_array:
    """Return a `size` × `size` matrix with node k at `indices[k]`, or dropped if that is −1."""
    entries = matrix.tocoo()
    rows, columns = indices[entries.row], indices[entries.col]
    kept = (rows >= 0) & (columns >= 0)
    return sparse.csr_array((entries.data[kept], (rows[kept], columns[kept])), shape=(size, size))
