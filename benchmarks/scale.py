"""Time and memory on a million nodes of mean degree 10, over 100 periods."""

import json
import sys
from collections.abc import Iterator

import numpy as np
from scipy import sparse

import pypnar
from benchmarks.harness import at_most, in_child, peak_gigabytes, row, seconds

PERIODS = 100


def run() -> Iterator[str]:
    for link in ("identity", "log"):
        small, large = (in_child(__name__, link, nodes) for nodes in (10**5, 10**6))
        task = f"Fit 10⁶ nodes × {PERIODS} periods, {link} link"
        yield at_most(task, large["seconds"], "10⁵ nodes", small["seconds"], 12)
        peak = large["peak"]
        yield row(
            f"{task}: peak memory, input included", f"{peak:.2f} GB", "", "", "≤ 3 GB", peak <= 3
        )


def random_network(nodes: int, rng: np.random.Generator) -> pypnar.Network:
    """Ten neighbours each, drawn from anywhere: the worst case for the cache."""
    rows = np.repeat(np.arange(nodes, dtype=np.int32), 10)
    columns = (rows + rng.integers(1, nodes, len(rows), dtype=np.int32)) % nodes
    return pypnar.Network(sparse.csr_array((np.ones(len(rows)), (rows, columns))))


def large_panel(nodes: int) -> tuple[np.ndarray, pypnar.Network]:
    rng = np.random.default_rng(0)
    network = random_network(nodes, rng)
    counts, weights = np.ones((PERIODS, nodes), np.int64), network.weights
    for t in range(1, PERIODS):
        counts[t] = rng.poisson(0.5 + 0.3 * (weights @ counts[t - 1]) + 0.2 * counts[t - 1])
    return counts, network


def measure(link: str, nodes: int) -> dict[str, float]:
    counts, network = large_panel(nodes)
    taken = seconds(lambda: pypnar.PNAR(counts, network, link=link).fit(), budget=4)
    return {"seconds": taken, "peak": peak_gigabytes()}


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], int(sys.argv[2]))))
