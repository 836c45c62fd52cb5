"""`read_counts` beside `pandas.read_csv`, on files of 100 MB and of a tenth of that."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import pypnar
from benchmarks.harness import at_most, in_child, peak_gigabytes, row, seconds


def write(path: Path, layout: str, megabytes: int) -> None:
    nodes, periods = (5000, 100 * megabytes) if layout == "wide" else (1000, 55 * megabytes)
    days = pd.date_range("1990-01-01", periods=periods, name="date").strftime("%Y-%m-%d")
    values = np.random.default_rng(0).poisson(2, (periods, nodes))
    counts = pd.DataFrame(values, days, pd.Index([f"n{k}" for k in range(nodes)], name="node"))
    (counts if layout == "wide" else counts.stack().rename("count")).to_csv(path)


def run() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        for layout in ("wide", "long"):
            path, found = Path(folder, "counts.csv"), []
            for megabytes in (10, 100):
                write(path, layout, megabytes)
                found.append(in_child(__name__, path))
            small, large = found
            task = f"Read a {layout} file of {path.stat().st_size / 1e6:.0f} MB"
            yield at_most(task, large["seconds"], "pandas.read_csv", large["pandas"], 2)
            growth = [
                f"{large[key] / small[key]:.1f}× the {name}"
                for key, name in (("seconds", "time"), ("peak", "memory"))
            ]
            yield row(
                f"{task}: growth",
                f"{large['peak']:.2f} GB",
                "a tenth of the size",
                ", ".join(growth),
                "",
                None,
            )


if __name__ == "__main__":
    read, before = pypnar.read_counts, peak_gigabytes()
    result = {"seconds": seconds(lambda: read(sys.argv[1])), "peak": peak_gigabytes() - before}
    print(json.dumps(result | {"pandas": seconds(lambda: pd.read_csv(sys.argv[1]))}))
