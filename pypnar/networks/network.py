"""The Network class: a sparse adjacency matrix with node labels and normalised weights."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._support.assumptions import current_reader
from pypnar._support.checks import check_choice, check_integer, quote, quote_few
from pypnar._support.frames import Tabular
from pypnar._support.pickling import PickledAsFields, PickledAsForm
from pypnar._support.remedies import remedy
from pypnar._support.types import Floats, Ints, Labels
from pypnar._support.warning import warn
from pypnar.errors import InputError, SelfLoopWarning
from pypnar.networks.conversion import Adjacency, Edges, adjacency_of, from_edge_list
from pypnar.networks.labels import are_default_ids, as_labels, is_labelled, locate_labels
from pypnar.networks.point_distances import are_inverse_distances
from pypnar.networks.positions import as_positions, moved_positions
from pypnar.networks.saved_network import NetworkForm, edges_form, restored_edges
from pypnar.networks.shapes import Shapes, contiguity_matrix, warn_of_islands
from pypnar.networks.stages import Normalise, as_normalise, normalised, stage_closeness

if TYPE_CHECKING:
    import igraph


class DerivedNetwork(PickledAsFields):
    """Base of `Decay` and `Changing`, which are built from networks and used in their place."""

    kind: ClassVar[str]  # the description in error messages


class Network(PickledAsForm[NetworkForm]):
    """A sparse, labelled network. `a[i, j] > 0` means that node i is affected by node j.

    Parameters
    ----------
    adjacency : array, sparse matrix, DataFrame, or an igraph, networkx or libpysal graph
        Non-negative weights. A graph's edge from i to j becomes `a[i, j]`, and its `weight`
        attribute is used if it has one.
    nodes : sequence, optional
        The node labels, if `adjacency` has none. If it has labels, this gives their order, and any
        further labels become isolated nodes.
    self_loops : {"drop", "keep"}
        A node's own past is the momentum term, so loops are dropped, with a warning.
    normalise : {"rows", "columns", None}
        How `weights` follow from the adjacency. With "rows", each node averages over its
        neighbours, as in the paper cited below. With "columns", each node spreads one unit over
        those that it affects. With None, the weights are used as given.
    positions : DataFrame or array, optional
        Two columns of coordinates, with a row for each node. `plots.network` draws them there.

    Examples
    --------
    >>> from pypnar import Network
    >>> network = Network([[0, 1, 3], [1, 0, 0], [0, 0, 0]], nodes=["a", "b", "c"])
    >>> network
    Network(3 nodes, 3 edges, directed, weighted)
    >>> network.weights.toarray()[0].tolist()
    [0.0, 0.25, 0.75]

    References
    ----------
    Armillotta, M. and Fokianos, K. (2024). Count network autoregression. Journal of Time Series
    Analysis 45(4). Section 2.
    """

    _matrix: sparse.csr_array
    _nodes: pd.Index
    _normalise: Normalise
    _positions: Floats | None = None  # in a network of points, NaN for a node that has none

    def __init__(
        self,
        adjacency: "NetworkLike",
        *,
        nodes: Labels | None = None,
        self_loops: str = "drop",
        normalise: Normalise = "rows",
        positions: Tabular | None = None,
    ) -> None:
        self._normalise = as_normalise(normalise)
        if isinstance(adjacency, DerivedNetwork):
            raise InputError(f"This needs one plain network, and cannot take {adjacency.kind}.")
        check_choice("self_loops", self_loops, ("drop", "keep"))
        if isinstance(adjacency, Network):
            matrix, labels = adjacency.adjacency, adjacency.nodes
            inherited = known_positions(adjacency)
        else:
            matrix, labels = adjacency_of(adjacency)
            inherited = None
        if nodes is not None:
            wanted = as_labels(nodes, "nodes")
            matrix = _reorder_nodes(matrix, labels, wanted)
            if inherited is not None and is_labelled(labels):
                rows = locate_labels(labels, wanted)
                if rows.min() >= 0:  # and otherwise the nodes were matched by position
                    inherited = moved_positions(inherited, rows, len(wanted))
            labels = wanted
        self._matrix = _clean_adjacency(matrix, labels, self_loops)
        self._nodes = labels
        given = inherited if positions is None else as_positions(positions, labels)
        self._positions = _positions_to_keep(self._matrix, given)

    @classmethod
    def from_edges(
        cls,
        edges: Edges,
        *,
        nodes: Labels | None = None,
        directed: bool = False,
        self_loops: str = "drop",
        normalise: Normalise = "rows",
    ) -> Self:
        """Build a network from rows of (source, target) or (source, target, weight).

        Parameters
        ----------
        edges : sequence, array or DataFrame
            An undirected edge listed both ways counts once. In a directed network the source is
            affected by the target; `reverse()` turns that round.
        nodes : sequence, optional
            Every node, in order. Needed to keep nodes that have no edge.
        directed : bool
            Whether an edge acts one way only.
        self_loops, normalise
            As for `Network`.

        Returns
        -------
        Network
            Without `nodes`, numbered nodes are sorted, and others are in order of first mention.

        Examples
        --------
        >>> from pypnar import Network
        >>> Network.from_edges([("a", "b"), ("b", "a")], nodes=["a", "b", "c"])
        Network(3 nodes, 1 edges, undirected)
        """
        matrix, labels = from_edge_list(edges, nodes, directed)
        return cls(matrix, nodes=labels, self_loops=self_loops, normalise=normalise)

    @classmethod
    def from_shapes(
        cls,
        shapes: Shapes,
        *,
        id: Hashable | None = None,
        contiguity: str = "queen",
        nodes: Labels | None = None,
        normalise: Normalise = "rows",
    ) -> Self:
        """Link the regions of a map that share a border. It needs the `geo` extra.

        A region without a neighbour is reported in a warning, and stays as an isolated node.

        Parameters
        ----------
        shapes : GeoDataFrame, or the path of a map's file
            GeoJSON, TopoJSON, GeoParquet, FlatGeobuf, a shapefile or a GeoPackage. Rows with one
            name are one region.
        id : str, optional
            The column that names the regions. By default it is the one that matches `nodes`, or
            else the index if that has labels, or else the first column of distinct text.
        contiguity : {"queen", "rook", "loose"}
            Neighbours share a corner point, or a whole side, as in libpysal. "loose" is "queen"
            plus the borders that two regions draw with different corners.
        nodes : sequence, optional
            The node labels in the order wanted, usually the columns of the counts.
        normalise
            As for `Network`.

        Returns
        -------
        Network
            With a point inside each region as its `positions`.
        """
        wanted = None if nodes is None else as_labels(nodes, "nodes")
        matrix, labels, points = contiguity_matrix(shapes, id, contiguity, wanted)
        if wanted is None or not is_labelled(wanted):
            wanted = labels
        if is_labelled(labels) and (lacking := locate_labels(wanted, labels) < 0).any():
            raise InputError(f"The map has no region for {quote_few(wanted[lacking])}.")
        arranged, places = _reorder_nodes(matrix, labels, wanted), pd.DataFrame(points, labels)
        network = cls(arranged, nodes=wanted, normalise=normalise, positions=places)
        warn_of_islands(matrix, labels)
        return network

    @property
    def nodes(self) -> pd.Index:
        """The node labels."""
        return self._nodes.view()

    @property
    def positions(self) -> pd.DataFrame | None:
        """Each node's coordinates `x` and `y`, if all have them."""
        if self._positions is None or np.isnan(self._positions).any():
            return None
        return pd.DataFrame(self._positions, self.nodes, ["x", "y"], copy=True)

    @property
    def adjacency(self) -> sparse.csr_array:
        """A copy of the adjacency matrix A."""
        return self._matrix.copy()

    @property
    def weights(self) -> sparse.csr_array:
        """The normalised matrix W. A node without neighbours has a zero row."""
        return normalised(self._matrix, self._normalise)

    @property
    def normalise(self) -> Normalise:
        """`"rows"`, `"columns"` or None."""
        return self._normalise

    @property
    def is_directed(self) -> bool:
        """Whether A differs from its transpose."""
        return bool((self._matrix - self._matrix.T).nnz)

    @property
    def n_edges(self) -> int:
        """The number of edges. An undirected edge counts once."""
        return int(self._matrix.nnz if self.is_directed else sparse.triu(self._matrix).nnz)

    def stage(self, r: int) -> sparse.csr_array:
        """Return the normalised weights of the nodes first reached in `r` steps.

        An edge's length is 1 / weight, and a node's weight is 1 / (its shortest length in `r`
        steps). Without weights, all of a node's stage-`r` neighbours weigh the same.

        Returns
        -------
        csr_array
            N × N, normalised as `weights` is. Stage 1 is `weights` itself.

        References
        ----------
        Knight, M., Leeming, K., Nason, G. and Nunes, M. (2020). Generalized network autoregressive
        processes and the GNAR package. Journal of Statistical Software 96(5).
        """
        if check_integer("r", r) == 1:
            return self.weights
        return normalised(stage_closeness(self._matrix, r), self._normalise)

    def reverse(self) -> "Network":
        """Return the network with every edge turned round.

        Returns
        -------
        Network
            Its adjacency is the transpose. Nodes, positions and `normalise` stay the same.
        """
        return with_adjacency(self, self._matrix.T)

    def to_igraph(self) -> "igraph.Graph":
        """Return an igraph graph, with `name` and `weight` attributes.

        Returns
        -------
        igraph.Graph
            Directed if the network is. The weights are the adjacency's, not normalised, and the
            vertices have names only if the nodes have labels.
        """
        import igraph

        directed = self.is_directed
        edges = sparse.coo_array(self._matrix if directed else sparse.triu(self._matrix))
        ends = np.column_stack([edges.row, edges.col]).tolist()
        graph = igraph.Graph(n=len(self), edges=ends, directed=directed)
        graph.es["weight"] = edges.data.tolist()
        if is_labelled(self._nodes):
            graph.vs["name"] = self._nodes.tolist()
        return graph

    _in_form = ("_matrix", "_nodes", "_normalise", "_positions")

    def _form(self) -> NetworkForm:
        form: NetworkForm = {
            "nodes": self._nodes,
            "edges": edges_form(self._matrix),
            "normalise": self._normalise,
        }
        if self._positions is not None:
            form["positions"] = self._positions
        return form

    def _restore(self, form: NetworkForm) -> None:
        matrix = restored_edges(form["edges"], len(form["nodes"]))
        normalise = form.get("normalise", "rows")
        Network.__init__(self, matrix, nodes=form["nodes"], self_loops="keep", normalise=normalise)
        self._positions = known_positions(with_positions(self, form.get("positions")))

    def __len__(self) -> int:
        return len(self._nodes)

    def __repr__(self) -> str:
        kind = "directed" if self.is_directed else "undirected"
        weighted = ", weighted" if (self._matrix.data != 1).any() else ""
        other = "" if self._normalise == "rows" else f", normalise={self._normalise!r}"
        return f"Network({len(self)} nodes, {self.n_edges} edges, {kind}{weighted}{other})"


NetworkLike: TypeAlias = Network | Adjacency


def as_network(source: NetworkLike) -> Network:
    """Return `source` if it is a Network, and otherwise make one."""
    return source if isinstance(source, Network) else Network(source)


def known_positions(network: Network) -> Floats | None:
    """Return the nodes' coordinates, with NaN for a node that has none, or None if none has."""
    return network._positions  # noqa: SLF001 (`positions` is None if any is missing)


def with_positions(network: Network, points: Floats | None) -> Network:
    """Return a network with these coordinates, which may be NaN for some nodes."""
    result = relabel_network(network, network.nodes, None)
    checked = None if points is None else as_positions(points, network.nodes, complete=False)
    result._positions = _positions_to_keep(result._matrix, checked)  # noqa: SLF001 (as in `__init__`)
    return result


def _positions_to_keep(matrix: sparse.csr_array, points: Floats | None) -> Floats | None:
    """Return None for incomplete positions, unless `decay` needs them to know the distances."""
    if points is None or np.isfinite(points).all() or are_inverse_distances(matrix, points):
        return points
    return None


def with_adjacency(network: Network, matrix: Adjacency) -> Network:
    """Return a network with other edges, and the same nodes, positions and normalisation."""
    result = Network(matrix, nodes=network.nodes, self_loops="keep", normalise=network.normalise)
    return with_positions(result, known_positions(network))


def relabel_network(network: Network, nodes: pd.Index, positions: Ints | None) -> Network:
    """Return a network with its nodes reordered by `positions` and labelled `nodes`.

    If `positions` is None, the order is kept, and the matrix is shared instead of copied.
    """
    matrix = network._matrix  # noqa: SLF001 (`adjacency` would copy it)
    points = known_positions(network)
    if positions is not None:
        moved = matrix[positions][:, positions]
        result = Network(moved, nodes=nodes, self_loops="keep", normalise=network.normalise)
        return with_positions(result, None if points is None else points[positions])
    result = object.__new__(Network)
    result._matrix = matrix  # safe to share, since a Network is immutable
    result._nodes = nodes
    result._normalise = network.normalise
    result._positions = points
    return result


def _reorder_nodes(
    matrix: sparse.csr_array, labels: pd.Index, wanted: pd.Index
) -> sparse.csr_array:
    """Reorder a matrix from `labels` to `wanted`, whose further labels become isolated nodes.

    A matrix with no labels, or only unmatched default ids, is matched by position.
    """
    if is_labelled(labels):
        found = locate_labels(labels, wanted)
        if found.min() >= 0:
            edges = matrix.tocoo()
            entries = (edges.data, (found[edges.row], found[edges.col]))
            return sparse.csr_array(entries, shape=(len(wanted), len(wanted)))
        if found.max() >= 0 or not are_default_ids(labels):
            raise InputError(
                f"`nodes` lacks these nodes of the network: {quote_few(labels[found < 0])}."
            )
    if len(wanted) != len(labels):
        raise InputError(f"`nodes` has {len(wanted)} labels for a network of {len(labels)} nodes.")
    return matrix


def _clean_adjacency(
    matrix: sparse.csr_array, labels: pd.Index, self_loops: str
) -> sparse.csr_array:
    """Check the weights, and remove explicit zeros and any unwanted self-loops, in place."""
    matrix.sum_duplicates()
    bad = ~(np.isfinite(matrix.data) & (matrix.data >= 0))
    if bad.any():
        entry = np.argmax(bad)
        row = int(np.searchsorted(matrix.indptr, entry, side="right")) - 1
        raise InputError(
            f"The weight from node {quote(labels[row])} to node "
            f"{quote(labels[matrix.indices[entry]])} is {matrix.data[entry]:g}. Weights must be "
            "finite and not negative; use 0 for no edge."
        )
    loops = np.flatnonzero(matrix.diagonal())
    if self_loops == "drop" and loops.size:
        keep = (
            remedy("self_loops", "keep") if current_reader() else "Network(..., self_loops='keep')"
        )
        warn(
            f"Dropped the self-loops of {loops.size} node(s): {quote_few(labels[loops])}. A "
            f"node's own past is already the momentum term. To keep them, use {keep}.",
            SelfLoopWarning,
        )
        matrix[loops, loops] = 0
    matrix.eliminate_zeros()
    if matrix.nnz < 2**31:  # one index type, so that kernels compile once
        matrix.indices = matrix.indices.astype(np.int32, copy=False)
        matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix
