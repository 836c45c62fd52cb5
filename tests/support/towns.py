"""Six towns, and slow and obvious versions of distances and nearest neighbours."""

from pathlib import Path

import numpy as np
import pandas as pd

POINT_CASES = Path(__file__).parents[1] / "readers/cases/points"
TOWNS = pd.read_csv(POINT_CASES / "points.csv")


def haversine(lon, lat):
    """Return the kilometres between all pairs."""
    x, y = np.radians(np.asarray(lon)), np.radians(np.asarray(lat))
    across = np.cos(y[:, None]) * np.cos(y) * np.sin((x[:, None] - x) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(np.sin((y[:, None] - y) / 2) ** 2 + across))


def nearest(distances, k):
    """Keep each row's k smallest distances off the diagonal, and their ties."""
    return np.where(distances <= np.sort(distances, axis=1)[:, [k]], distances, 0)
