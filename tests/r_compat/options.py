"""A small overdispersed panel whose nodes differ, and the networks that can go with it."""

import numpy as np
import pandas as pd

from pypnar import Network, networks
from tests.support import samples

NODES, PERIODS = 10, 120
_rng = np.random.default_rng(0)
MATRIX = samples.adjacency(NODES, _rng, directed=True, weighted=True)
EDGES = np.sign(MATRIX)
OTHER = samples.adjacency(NODES, _rng, directed=True, weighted=True).T
DISTANCES = _rng.uniform(1, 2, EDGES.shape) * np.where(EDGES, 1, 3) * (1 - np.eye(NODES))
RAIN = _rng.uniform(1, 2, (PERIODS, NODES))
COVARIATES = pd.DataFrame({"size": _rng.uniform(1, 3, NODES), "kind": list("abcabcabca")})

ISLANDS = EDGES.copy()  # with one node that nothing reaches, and a loop
ISLANDS[0], ISLANDS[:, 0], ISLANDS[3, 3] = 0, 0, 1
ISLANDS = Network(ISLANDS, self_loops="keep")


def _counts():
    """Each network carries much of the spread, so that every model of it has a clear optimum."""
    weights = 2 * EDGES + EDGES @ EDGES / 2 + np.sign(OTHER)
    np.fill_diagonal(weights, 0)
    weights /= weights.sum(axis=1, keepdims=True)
    baseline, spread = np.exp(_rng.normal(0, [[0.5], [0.2]], (2, NODES)))
    counts = np.full((PERIODS, NODES), 10.0)
    for t in range(1, PERIODS):
        mean = baseline + 0.7 * spread * (weights @ counts[t - 1]) + 0.2 * counts[t - 1]
        counts[t] = _rng.negative_binomial(8, 8 / (8 + mean))
    return counts


COUNTS = _counts()

# Weights with nothing to estimate.
FIXED = {
    "columns": Network(MATRIX, normalise="columns"),
    "as given": Network(MATRIX, normalise=None),
    "decay by rows": networks.decay(EDGES, power=1.5),
    "decay to stage 2": networks.decay(EDGES, power=1.5, max_stage=2, normalise="columns"),
    "decay by distance": networks.decay(DISTANCES, power=2, distances=True, normalise=None),
    "decay with islands": networks.decay(ISLANDS, power=1),
    "decay that joins islands": networks.decay(ISLANDS, power=1, join_islands=True),
    "changing": networks.changing(
        {
            start: Network(each, normalise="columns")
            for start, each in {0: MATRIX, 2: OTHER, 50: MATRIX}.items()
        }
    ),
}
