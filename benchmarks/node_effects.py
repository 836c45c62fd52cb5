"""How time and memory grow with the nodes, for models with node effects."""

import json
import os
import sys
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import pypnar
from benchmarks.harness import at_most, in_child, peak_gigabytes, row, seconds

PARTS = ["intercept", "network", "momentum", "dispersion"]
VARY = dict.fromkeys(PARTS[:3], "season(1)")
WEEKS = 200


def run() -> Iterator[str]:
    small, large = (in_child(__name__, "grid", nodes) for nodes in (1_000, 10_000))
    task = f"Fit 10⁴ nodes × {WEEKS} periods with node effects"
    yield at_most(task, large["seconds"], "10³ nodes", small["seconds"], 13)
    ratio = large["allocated"] / small["allocated"]
    yield row(
        f"{task}: memory allocated",
        f"{large['allocated']:.2f} GB",
        f"10³ nodes: {small['allocated']:.3f} GB",
        f"{ratio:.1f}× as much",
        "≤ 13×",
        ratio <= 13,
    )
    if "PYPNAR_TEST_DATA" in os.environ:
        found = in_child(__name__, "counties", 0)
        task = f"auto_model on {found['nodes']:,} US counties × {WEEKS} weeks"
        peak = found["peak"]
        yield row(task, f"{found['seconds']:.0f} s, {peak:.2f} GB", "", "", "≤ 2 GB", peak <= 2)


def simulated(network: pypnar.Network) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    params = {"intercept": 1, "network.L1": 0.2, "momentum.L1": 0.3, "dispersion": 3}
    for part in VARY:
        params |= {f"{part}:season(1)[sin1]": 0.2, f"{part}:season(1)[cos1]": 0.3}
    effects = rng.normal(size=(len(network), 4)) * [0.7, 0.3, 0.2, 0.4]
    return pypnar.Process(
        network,
        params,
        vary=VARY,
        node_effects=pd.DataFrame(effects, network.nodes, PARTS),
        periods=pd.date_range("2020-01-06", periods=WEEKS, freq="W-MON"),
    ).simulate(WEEKS, rng=rng)


def on_a_grid(nodes: int) -> dict[str, float]:
    network = pypnar.networks.lattice(25, nodes // 25)
    counts = simulated(network)

    def fit() -> None:
        decay = pypnar.networks.decay(network, max_stage=3)
        pypnar.PNAR(counts, decay, family="negative_binomial", vary=VARY, node_effects=PARTS).fit()

    taken = seconds(fit, budget=4)
    tracemalloc.start()
    fit()
    return {"seconds": taken, "allocated": tracemalloc.get_traced_memory()[1] / 1e9}


def on_the_counties() -> dict[str, float]:
    path = Path(os.environ["PYPNAR_TEST_DATA"], "ili", "county_adjacency2023.txt")
    pairs = pd.read_csv(path, sep="|", dtype=str)[["County GEOID", "Neighbor GEOID"]].dropna()
    borders = pairs[pairs.iloc[:, 0] != pairs.iloc[:, 1]]
    network = pypnar.Network.from_edges(borders, nodes=pd.unique(pairs.to_numpy().ravel()))
    counts = simulated(network)
    start = time.perf_counter()
    fit = pypnar.auto_model(counts, network).fit()
    taken = time.perf_counter() - start
    assert fit.converged
    fit.summary()
    fit.forecast(4)
    return {"seconds": taken, "peak": peak_gigabytes(), "nodes": len(network)}


if __name__ == "__main__":
    print(json.dumps(on_a_grid(int(sys.argv[2])) if sys.argv[1] == "grid" else on_the_counties()))
