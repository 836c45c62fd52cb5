"""Small panels and networks, made without the code under test."""

import numpy as np
import pandas as pd


def adjacency(nodes, rng, *, directed=False, weighted=False):
    """A ring with a few chords."""
    matrix = np.roll(np.eye(nodes), 1, axis=1) + (rng.random((nodes, nodes)) < 1 / nodes)
    matrix = (matrix > 0) * (rng.uniform(0.5, 3, matrix.shape) if weighted else 1.0)
    np.fill_diagonal(matrix, 0)
    return matrix if directed else np.maximum(matrix, matrix.T)


def panel(seed=0, nodes=8, periods=80, **kind):
    """Return counts from a linear PNAR(1) with θ = (1, 0.3, 0.3), and their adjacency matrix."""
    rng = np.random.default_rng(seed)
    matrix = adjacency(nodes, rng, **kind)
    weights = matrix / matrix.sum(axis=1, keepdims=True)
    counts = np.full((periods, nodes), 2.0)
    for t in range(1, periods):
        counts[t] = rng.poisson(1 + 0.3 * weights @ counts[t - 1] + 0.3 * counts[t - 1])
    return counts, matrix


def labelled(counts, matrix, names=None):
    """The same as DataFrames, with weekly dates and node names."""
    names = names or [f"n{i}" for i in range(len(matrix))]
    weeks = pd.date_range("2020-01-06", periods=len(counts), freq="W-MON")
    return pd.DataFrame(counts, weeks, names), pd.DataFrame(matrix, names, names)
