"""Simulated panels of every size and kind, for testing that a fit converges."""

import numpy as np
import pandas as pd

from pypnar import Network, networks


def random_network(nodes, rng):
    """A grid, a sparse graph with islands, or a directed and weighted one."""
    kind = rng.integers(3)
    if kind == 0:
        rows = max(divisor for divisor in range(1, int(nodes**0.5) + 1) if nodes % divisor == 0)
        return networks.lattice(rows, nodes // rows)
    edges = rng.random((nodes, nodes)) < rng.uniform(1, 4) / nodes
    np.fill_diagonal(edges, False)
    return Network(edges | edges.T if kind == 1 else edges * rng.lognormal(size=edges.shape))


def random_panel(seed):
    """Counts and a network: 3 to 80 nodes, 15 to 250 periods, and means from 0.02 to 500.

    The recursion is written out here, so that the package's simulation has no part in it.
    """
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    nodes, periods = int(spread(3, 81)), int(spread(15, 251))
    network = random_network(nodes, rng)
    frequency, cycle = [("W", 52.18), ("MS", 12), ("D", 7)][rng.integers(3)]
    angle = 2 * np.pi * np.arange(periods + 20)[:, None] / cycle

    def multiplier(largest_sd, largest_amplitude):
        sd, amplitude = rng.uniform(size=2) * rng.integers(2, size=2)
        season = amplitude * largest_amplitude * np.cos(angle + rng.uniform(0, 7))
        return np.exp(sd * largest_sd * rng.normal(size=nodes) + season)

    shares = rng.dirichlet([1, 1]) * rng.uniform(0, 0.8) * (rng.random(2) < 0.85)
    baseline = spread(0.02, 500) * (1 - shares.sum()) * multiplier(1.2, 1.5)
    near, own = (np.minimum(share * multiplier(0.5, 0.5), 1.3 * share + 0.1) for share in shares)
    dispersion, power = (spread(0.3, 30) if rng.random() < 0.75 else 1e9), rng.uniform(1, 2)
    counts, weights = np.zeros((periods + 20, nodes)), network.weights
    for t in range(1, len(counts)):
        mean = baseline[t] + near[t] * (weights @ counts[t - 1]) + own[t] * counts[t - 1]
        size = dispersion * mean ** (2 - power)
        counts[t] = rng.poisson(mean * rng.gamma(size) / size)
    if rng.random() < 0.2:
        counts[rng.random(counts.shape) < 0.03] = np.nan
    dates = pd.date_range("2010-01-01", periods=periods, freq=frequency)
    return pd.DataFrame(counts[20:], dates), network
