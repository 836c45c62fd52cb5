"""The paper's random and regular networks, made by igraph."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pypnar._checks import dense_limit, generator, number, whole_number
from pypnar._types import Floats, Seed
from pypnar.errors import InputError
from pypnar.networks._convert import edge_weights
from pypnar.networks._network import Network

MAX_EDGES = 100_000_000
_igraph_lock = threading.Lock()


def sbm(
    n: int, *, blocks: int = 5, alpha: float = 1.0, directed: bool = False, rng: Seed = None
) -> Network:
    """Draw the paper's stochastic block model.

    Two nodes are linked with probability α n^−0.3 within a block, and α / n between blocks.
    Blocks are runs of consecutive nodes, as equal in size as `n` allows.

    Examples
    --------
    >>> from pypnar import networks
    >>> len(networks.sbm(23, rng=1))
    23
    """
    probabilities, sizes = block_model(n, blocks, alpha)
    with seeded_igraph(rng) as igraph:
        arguments = probabilities.tolist(), sizes, bool(directed)
        if igraph.__version__.startswith("0."):  # these also ask for the number of nodes
            graph = igraph.Graph.SBM(int(n), *arguments)
        else:
            graph = igraph.Graph.SBM(*arguments)
    return Network(graph)


def erdos_renyi(n: int, *, alpha: float = 1.0, directed: bool = False, rng: Seed = None) -> Network:
    """Draw a network in which any two nodes are linked with probability α n^−0.3.

    Examples
    --------
    >>> from pypnar import networks
    >>> networks.erdos_renyi(30, directed=True, rng=1).is_directed
    True
    """
    probabilities, _ = block_model(n, 1, alpha)
    with seeded_igraph(rng) as igraph:
        graph = igraph.Graph.Erdos_Renyi(int(n), p=probabilities[0, 0], directed=bool(directed))
    return Network(graph)


def lattice(rows: int, columns: int) -> Network:
    """Make a grid whose nodes, numbered row by row, are linked to those beside, above and below.

    Examples
    --------
    >>> from pypnar import networks
    >>> networks.lattice(2, 3)
    Network(6 nodes, 7 edges, undirected)
    """
    import igraph

    shape = [whole_number("columns", columns), whole_number("rows", rows)]
    _refuse_large(2 * shape[0] * shape[1])
    return Network(igraph.Graph.Lattice(shape, circular=False))


def complete(sizes: pd.Series | ArrayLike) -> Network:
    """Link every node to every other, each weighted by its size, such as its population.

    As a second edge type, this gives each node the size-weighted mean of all the others. `sizes`
    has one value per node; a Series also names them.

    Examples
    --------
    >>> from pypnar import networks
    >>> networks.complete([2, 1, 3]).weights.toarray()[0].tolist()
    [0.0, 0.25, 0.75]
    """
    if np.ndim(sizes) != 1:
        raise InputError("sizes must have one value per node. For equal weights, pass np.ones(n).")
    (nodes,) = np.shape(sizes)
    dense_limit("An all-to-all network", nodes)
    matrix = np.tile(edge_weights(sizes), (nodes, 1))
    np.fill_diagonal(matrix, 0)
    return Network(matrix, nodes=sizes.index if isinstance(sizes, pd.Series) else None)


def block_model(n: int, blocks: int, alpha: float) -> tuple[Floats, list[int]]:
    """Return the link probabilities between blocks, and the blocks' sizes."""
    n = whole_number("n", n)
    blocks = whole_number("blocks", blocks)
    if blocks > n:
        raise InputError(f"{n} nodes cannot fill {blocks} blocks. Use blocks={n} or fewer.")
    if number("alpha", alpha, 0, include_low=True) > n**0.3:
        raise InputError(
            f"alpha must be in the range [0, {n**0.3:.4g}] for {n} nodes, or the link probability "
            f"would exceed 1; got {alpha!r}."
        )
    _refuse_large(max(n, blocks**2, alpha * n**1.7 / blocks))
    probabilities = np.where(np.eye(blocks, dtype=bool), min(alpha * n**-0.3, 1), alpha / n)
    return probabilities, [n // blocks + (block < n % blocks) for block in range(blocks)]


def _refuse_large(edges: float) -> None:
    if edges > MAX_EDGES:
        raise InputError(
            f"This network would hold about {edges:.2g} nodes or edges; the limit is "
            f"{MAX_EDGES:,}. Use fewer nodes or a smaller alpha."
        )


@contextmanager
def seeded_igraph(rng: Seed) -> Iterator[ModuleType]:
    """Lend igraph a private stream. It cannot say which it had, so it gets its default back."""
    import igraph

    stream = random.Random(int(generator(rng).integers(2**63)))
    with _igraph_lock:
        igraph.set_random_number_generator(stream)
        try:
            yield igraph
        finally:
            igraph.set_random_number_generator(random)
