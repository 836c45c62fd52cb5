"""Simulation beside R's `poisson.MODpq`, and its memory on a million nodes."""

import json
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

import pypnar
from benchmarks.harness import against_r, in_child, peak_gigabytes, row, seconds
from benchmarks.scale import random_network

PARAMS = {"intercept": 0.2, "network.L1": 0.3, "momentum.L1": 0.2}


def simulate(network: pypnar.Network, steps: int) -> None:
    """Build the process too, and skip the burn-in, as R does."""
    process = pypnar.Process(network, PARAMS, copula=pypnar.copulas.Gaussian(0.5))
    process.simulate(steps, burn=0, rng=1)


def run() -> Iterator[str]:
    for nodes in (100, 1000):
        network = pypnar.networks.sbm(nodes, rng=1)
        task = f"Simulate {nodes} nodes × 200 periods, Gaussian AR-1"
        ours, weights = seconds(partial(simulate, network, 200)), network.weights.toarray()
        yield against_r(task, ours, "PNAR", 150, "pnar_simulate", W=weights, steps=200)
    peak, output = in_child(__name__, 10**6)["peak"], 0.8
    task, ratio = "Simulate 10⁶ nodes × 100 periods: peak memory", f"{peak / output:.1f}× as much"
    yield row(task, f"{peak:.2f} GB", f"its output: {output} GB", ratio, "", None)


if __name__ == "__main__":
    simulate(random_network(int(sys.argv[1]), np.random.default_rng(0)), 100)
    print(json.dumps({"peak": peak_gigabytes()}))
