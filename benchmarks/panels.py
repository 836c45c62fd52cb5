"""Four public panels, each with the split at which its forecasts are scored."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import pypnar
from benchmarks.harness import chicago


class Panel(NamedTuple):
    counts: pd.DataFrame
    network: pypnar.Network  # with the nodes in the order of the columns
    split: int  # the number of periods that are fitted
    per_year: int


def flu() -> Panel:
    """Weekly influenza in 140 districts of southern Germany."""
    data = pypnar.datasets.load_flu()
    return Panel(data.counts, data.network, 312, 52)


def burglaries() -> Panel:
    """Monthly burglaries in 552 blocks of Chicago."""
    return Panel(chicago().counts, chicago().network, 60, 12)


def chickenpox() -> Panel:
    """Weekly chickenpox in Hungary's 20 counties."""
    counts = pypnar.read_counts(data_file("chickenpox/hungary_chickenpox.csv"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pypnar.errors.SelfLoopWarning)
        edges = data_file("chickenpox/hungary_county_edges.csv")
        return Panel(counts, pypnar.read_network(edges, nodes=counts.columns), 418, 52)


def ili() -> Panel:
    """Weekly visits for influenza-like illness in the states of the USA, from CDC's ILINet."""
    network = pypnar.read_network(data_file("ili/state_borders.csv"))
    reports = pd.read_csv(data_file("ili/ILINet.csv"), skiprows=1, na_values="X")
    counts = reports.pivot(index=["YEAR", "WEEK"], columns="REGION", values="ILITOTAL")
    counts.index = pd.date_range("2016-10-02", periods=len(counts), freq="7D")  # week 40 of 2016
    return Panel(counts[list(network.nodes)], network, 315, 52)


def data_file(name: str) -> Path:
    folder = os.environ.get("PYPNAR_TEST_DATA")
    if not folder or not Path(folder, name).exists():
        raise SystemExit(f"Set PYPNAR_TEST_DATA to a folder that holds {name}.")
    return Path(folder, name)


PANELS: dict[str, Callable[[], Panel]] = {
    "flu": flu,
    "chicago": burglaries,
    "chickenpox": chickenpox,
    "ili": ili,
}
