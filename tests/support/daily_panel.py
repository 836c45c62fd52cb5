"""A small daily panel of six towns, and the shapes in which such a table is published."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal

CASES = Path(__file__).parents[1] / "readers" / "cases"
TOWNS = ["Alder", "Birch", "Cedar", "Dunlin", "Elm", "Fenn"]
EDGES = CASES / "event_list" / "edges.csv"


def daily(days=40, start="2024-01-03", mean=8, seed=0):
    values = np.random.default_rng(seed).poisson(mean, (days, len(TOWNS)))
    dates = pd.date_range(start, periods=days, name="date")
    return pd.DataFrame(values, dates, pd.Index(TOWNS, name="region"))


def as_long(wide, name="cases"):
    return wide.stack().rename(name).reset_index()


def as_events(wide):
    long = as_long(wide)
    return long.loc[long.index.repeat(long["cases"]), ["date", "region"]].reset_index(drop=True)


def saved(frame, folder, name="table.csv"):
    frame.to_csv(folder / name, index=False)
    return folder / name


def assert_same(found, expected):
    """Compare periods, nodes and values, whatever the order of the nodes and the dtypes."""
    assert list(found.index) == list(expected.index)
    assert sorted(map(str, found.columns)) == sorted(map(str, expected.columns))
    ordered = found.rename(columns=str)[list(map(str, expected.columns))]
    assert_array_equal(ordered.to_numpy(float), expected.to_numpy(float))
