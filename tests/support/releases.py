"""Counts that are reported late, as a table of releases."""

import numpy as np
import pandas as pd

NODES = ["a", "b", "c", "d"]
RING = pd.DataFrame(np.roll(np.eye(4), 1, axis=1) + np.roll(np.eye(4), -1, axis=1), NODES, NODES)


def final_counts(periods=50, seed=0):
    """Weekly counts of a few hundred, with a wave."""
    wave = 300 * np.exp(0.6 * np.sin(np.arange(periods) / 4))[:, None] * [1, 1.5, 0.7, 1.2]
    weeks = pd.date_range("2023-01-07", periods=periods, freq="7D", name="date")
    values = np.random.default_rng(seed).poisson(wave)
    return pd.DataFrame(values, weeks, pd.Index(NODES, name="region"))


def release_table(final, first=30, reported=(0.7, 0.9)):
    """Stack a release for each week from row `first` on. `reported` holds the shares by age."""
    tables = []
    for rows in range(first, len(final) + 1):
        shares = np.ones((rows, 1))
        shares[rows - len(reported) :, 0] = reported[::-1]
        seen = (final[:rows] * shares).round().astype(int)
        day = final.index[rows - 1] + pd.Timedelta(days=4)
        tables.append(seen.stack().rename("cases").reset_index().assign(as_of=day))
    return pd.concat(tables, ignore_index=True)
