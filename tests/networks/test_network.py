import igraph
import networkx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from pypnar import DataWarning, InputError, Network, SelfLoopWarning
from tests.support import obvious, samples
from tests.support.needs import module
from tests.support.tolerances import ROUNDING

MATRIX = np.array([[0, 2, 0, 0], [0, 0, 1, 0], [3, 1, 0, 0], [0, 0, 0, 0.0]])
NAMES = ["c", "a", "b", "alone"]
EDGES = [("c", "a", 2), ("a", "b", 1), ("b", "c", 3), ("b", "a", 1)]


def from_networkx():
    graph = networkx.DiGraph()
    graph.add_nodes_from(NAMES)
    graph.add_weighted_edges_from(EDGES)
    return Network(graph)


def from_igraph():
    graph = igraph.Graph.Weighted_Adjacency(MATRIX.tolist())
    graph.vs["name"] = NAMES
    return Network(graph)


def from_libpysal():
    weights = module("libpysal.weights")
    neighbours = {n: [b for a, b, _ in EDGES if a == n] for n in NAMES}
    values = {n: [w for a, _, w in EDGES if a == n] for n in NAMES}
    return Network(weights.W(neighbours, values, id_order=NAMES, silence_warnings=True))


SOURCES = {
    "array": lambda: Network(MATRIX, nodes=NAMES),
    "sparse": lambda: Network(sparse.coo_matrix(MATRIX), nodes=NAMES),
    "frame with shuffled columns": lambda: Network(pd.DataFrame(MATRIX, NAMES, NAMES)[NAMES[::-1]]),
    "edges": lambda: Network.from_edges(EDGES, nodes=NAMES, directed=True),
    "networkx": from_networkx,
    "igraph": from_igraph,
    "libpysal": from_libpysal,
    "round trip": lambda: Network(Network(MATRIX, nodes=NAMES).to_igraph()),
}


@pytest.mark.parametrize("source", SOURCES)
def test_every_source_keeps_labels_weights_direction_and_isolated_nodes(source):
    network = SOURCES[source]()
    assert list(network.nodes) == NAMES
    assert_array_equal(network.adjacency.toarray(), MATRIX)
    assert_allclose(network.weights.sum(axis=1), [1, 1, 1, 0])


def test_reverse_transposes():
    assert_array_equal(Network(MATRIX).reverse().adjacency.toarray(), MATRIX.T)


def test_an_undirected_edge_listed_both_ways_counts_once():
    network = Network.from_edges([("a", "b"), ("b", "a"), ("b", "c")])
    assert_array_equal(network.adjacency.toarray(), [[0, 1, 0], [1, 0, 1], [0, 1, 0]])


def test_a_repeated_edge_warns_and_clashing_weights_are_refused():
    with pytest.warns(DataWarning, match="repeated"):
        assert Network.from_edges([("a", "b"), ("a", "b")]).adjacency.max() == 1
    with pytest.raises(InputError, match="different weights"):
        Network.from_edges([("a", "b", 1), ("b", "a", 2)])


def test_self_loops_are_dropped_with_a_warning_and_the_input_is_untouched():
    matrix = sparse.csr_array(np.ones((2, 2)))
    with pytest.warns(SelfLoopWarning):
        assert Network(matrix).adjacency.trace() == 0
    assert matrix.trace() == Network(matrix, self_loops="keep").adjacency.trace() == 2


def test_integer_vertex_names_are_not_vertex_ids():
    graph = igraph.Graph(3, [(0, 1)])
    graph.vs["name"] = [2, 0, 1]
    assert Network(graph, nodes=[0, 1, 2]).adjacency[0, 2] == 1


def test_a_graph_without_edges_converts_both_ways():
    assert Network(igraph.Graph(3)).to_igraph().vcount() == 3


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0, -1], [1, 0]], "from node 0 to node 1 is -1"),
        ([[0, np.nan], [1, 0]], "finite"),
        (np.ones((2, 3)), "square"),
        ("edges.csv", "read_network"),
    ],
)
def test_a_bad_matrix_is_refused(matrix, message):
    with pytest.raises(InputError, match=message):
        Network(matrix)


@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.integers(1, 4))
def test_stages_match_an_enumeration_of_walks(seed, directed, weighted, stage):
    matrix = samples.adjacency(9, np.random.default_rng(seed), directed=directed, weighted=weighted)
    expected = obvious.stage_weights(matrix, stage)
    assert_allclose(Network(matrix).stage(stage).toarray(), expected, atol=ROUNDING)


def test_stages_of_a_large_ring_stay_sparse():
    nodes = np.arange(200_000)
    ring = Network.from_edges(np.column_stack([nodes, np.roll(nodes, 1)]))
    assert ring.stage(3).nnz == 2 * len(nodes)
