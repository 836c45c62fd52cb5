"""Networks of 100,000 points, beside a bare KD-tree query and a tenth of the points."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import pypnar
from benchmarks.harness import at_most, row, seconds
from pypnar.networks import decay, from_points

POINTS = 100_000
GROWTH = 20  # for ten times the points; anything N × N would grow 100 times


def places(size: int) -> pd.DataFrame:
    """Named points, spread evenly over the globe."""
    rng = np.random.default_rng(0)
    lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1, size))), rng.uniform(-180, 180, size)
    return pd.DataFrame({"site": [f"s{k}" for k in range(size)], "lat": lat, "lon": lon})


def bare_query(frame: pd.DataFrame) -> None:
    lon, lat = np.radians(frame[["lon", "lat"]].to_numpy().T)
    space = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    KDTree(space).query(space, 6)


def peak_megabytes(task: Callable[[], object]) -> float:
    """The most that Python and NumPy hold at once for `task`."""
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def tasks(size: int, folder: str) -> dict[str, Callable[[], object]]:
    frame, path = places(size), Path(folder, f"{size}.csv")
    frame.to_csv(path, index=False)
    reach = 6371 * np.sqrt(4 * 20 / size)  # about 20 neighbours each

    def from_file() -> object:
        return decay(pypnar.read_network(path, nodes=frame["site"]), distances=True)

    return {
        "5 nearest": lambda: from_points(frame),
        "about 20 within a distance": lambda: from_points(frame, within=reach),
        "5 nearest, from CSV to a decay": from_file,
    }


def run() -> Iterator[str]:
    frame = places(POINTS)
    ours, bare = seconds(lambda: from_points(frame)), seconds(lambda: bare_query(frame))
    yield at_most(f"`from_points` on {POINTS:,} points", ours, "SciPy's KD-tree alone", bare, 5)
    with tempfile.TemporaryDirectory() as folder:
        small = tasks(POINTS // 10, folder)
        for name, task in tasks(POINTS, folder).items():
            title, base = f"{POINTS:,} points, {name}", "A tenth of the points"
            yield at_most(title, seconds(task), base, seconds(small[name]), GROWTH)
            peak, less = peak_megabytes(task), peak_megabytes(small[name])
            other, ratio = f"{base}: {less:.1f} MB", peak / less
            yield row(
                f"{title}: peak memory",
                f"{peak:.0f} MB",
                other,
                f"{ratio:.1f}× as much",
                f"≤ {GROWTH}×",
                ratio <= GROWTH,
            )
