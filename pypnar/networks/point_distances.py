"""Measure the distances between points, on the Earth or in a plane."""

import numpy as np
from scipy import sparse

from pypnar._support.types import Floats, Ints

EARTH_RADIUS = 6371.0088  # the mean radius, in kilometres


def cartesian(positions: Floats, degrees: bool) -> Floats:
    """Return points in a space where a straight line orders them by distance.

    Longitudes and latitudes go on a sphere. Those of one place, as at a pole or on the date line,
    give exactly the same point.
    """
    if not degrees:
        return positions
    from scipy.special import cosdg, sindg

    longitude, latitude = (positions[:, 0] % 360).round(12), positions[:, 1]
    ring = cosdg(latitude)
    axes = [ring * cosdg(longitude), ring * sindg(longitude), sindg(latitude)]
    return EARTH_RADIUS * np.column_stack(axes)


def chord(kilometres: float) -> float:
    """Return the length of the straight line beneath an arc of a great circle."""
    return float(2 * EARTH_RADIUS * np.sin(min(kilometres / EARTH_RADIUS, np.pi) / 2))


def pair_distances(space: Floats, rows: Ints, columns: Ints, degrees: bool) -> Floats:
    """Return the distance of each pair of `cartesian` points, which may be NaN if in no pair.

    Two points at one place count as half as far apart as the nearest other place is from them. So
    they are each other's nearest neighbours, and no distance is 0.
    """
    lengths: Floats = np.sqrt(sum((axis[rows] - axis[columns]) ** 2 for axis in space.T))
    if (together := lengths == 0).any():
        from scipy.spatial import KDTree

        places = KDTree(np.unique(space[np.isfinite(space).all(axis=1)], axis=0))
        shared, which = np.unique(rows[together], return_inverse=True)
        lengths[together] = np.asarray(places.query(space[shared], 2)[0])[which, 1]
    if degrees:
        lengths = 2 * EARTH_RADIUS * np.arcsin(np.minimum(lengths / (2 * EARTH_RADIUS), 1))
    lengths[together] /= 2
    return lengths


def are_inverse_distances(matrix: sparse.csr_array, positions: Floats) -> bool:
    """Return whether each weight is 1 / the distance between its nodes, in degrees or in a plane.

    This recognises a network of points by its content, which every copy and saved form keeps.
    """
    edges = matrix.tocoo()

    def holds(part: slice, degrees: bool) -> bool:
        space = cartesian(positions, degrees)
        lengths = pair_distances(space, edges.row[part], edges.col[part], degrees)
        return np.allclose(edges.data[part] * lengths, 1, rtol=1e-6)

    # The first edges rule out most networks.
    return any(holds(slice(100), x) and holds(slice(None), x) for x in (True, False))
