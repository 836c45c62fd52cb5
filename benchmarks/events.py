"""Counting ten million events, beside the time that pandas takes to read and group them."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pypnar
from benchmarks.harness import at_most, seconds

EVENTS, NODES, WEEKS = 10_000_000, 500, 520


def events(kind: str) -> pd.DataFrame:
    """Return events in random order, with a date or else a case number and a time to the second."""
    rng = np.random.default_rng(0)
    times = np.datetime64("2014-01-06", "s") + rng.integers(WEEKS * 7 * 86400, size=EVENTS)
    regions = pd.Categorical.from_codes(
        rng.integers(NODES, size=EVENTS), pd.Index([f"n{k}" for k in range(NODES)])
    )
    if kind == "dates":
        return pd.DataFrame({"date": times.astype("M8[D]"), "region": regions})
    return pd.DataFrame({"id": np.arange(EVENTS), "date": times, "region": regions})


def by_pandas(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, parse_dates=["date"], date_format="ISO8601")
    days = table["date"].dt.normalize()
    mondays = days - pd.to_timedelta(days.dt.day_of_week, unit="D")
    return table.groupby([mondays, "region"]).size().unstack(fill_value=0)


def run() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "events.csv")
        for kind in ("dates", "case numbers and times to the second"):
            events(kind).to_csv(path, index=False)
            ours = partial(pypnar.read_counts, path, events=True, every="week")
            expected = by_pandas(path)
            if not np.array_equal(ours()[expected.columns], expected):
                raise AssertionError("The counts differ from pandas'.")
            task = f"Count 10⁷ events by week, from a CSV with {kind}"
            theirs = seconds(partial(by_pandas, path))
            yield at_most(task, seconds(ours), "pandas.read_csv and groupby", theirs, 2)
