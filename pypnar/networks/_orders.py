"""Tell a matrix of neighbour orders, as R's surveillance keeps them, from one of weights."""

import numpy as np
from scipy import sparse

from pypnar._checks import MAX_DENSE_NODES

ORDERS = (
    "The entries of the matrix are path lengths (neighbour orders), so as weights the farthest "
    "nodes would weigh most."
)


def are_orders(matrix: sparse.csr_array, fewest: int = 4) -> bool:
    """Whether each entry is the number of steps between its nodes, along the entries that are 1.

    Among fewer than `fewest` nodes, small weights may be so by chance.
    """
    values = matrix.data
    if not fewest <= matrix.shape[0] <= MAX_DENSE_NODES or not len(values):
        return False
    if not 1 < values.max() < matrix.shape[0] or (values % 1).any():
        return False
    from scipy.sparse.csgraph import shortest_path

    steps = shortest_path(first_order(matrix), unweighted=True)
    return np.array_equal(matrix.toarray(), np.where(steps <= values.max(), steps, 0))


def first_order(matrix: sparse.csr_array) -> sparse.csr_array:
    """The edges between nodes that are one step apart."""
    edges = matrix.copy()
    edges.data = (edges.data == 1).astype(float)
    edges.eliminate_zeros()
    return edges
