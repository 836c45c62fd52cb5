"""Link points to their nearest neighbours, or to all within a distance."""

from collections.abc import Hashable
from decimal import ROUND_UP, Context

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._support.assumptions import assume
from pypnar._support.checks import check_integer, check_memory, check_number, quote, quote_few
from pypnar._support.frames import Tabular, is_from, pandas_or_array
from pypnar._support.remedies import remedy
from pypnar._support.types import Floats, Ints
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks.generators import MAX_EDGES
from pypnar.networks.network import Network
from pypnar.networks.point_distances import cartesian, chord, pair_distances
from pypnar.networks.point_tables import Points, frame_points, map_points

_BLOCK_POINTS = 1024
_BYTES_PER_EDGE = 80  # at the peak, while the network is made


class _Default(int):
    """A default number, which can be told from the same number given by the caller."""


_NEIGHBOURS = _Default(5)


def from_points(
    points: Tabular,
    *,
    id: Hashable | None = None,
    neighbours: int | None = _NEIGHBOURS,
    within: float | None = None,
    degrees: bool | None = None,
    directed: bool = True,
) -> Network:
    """Link each point to its nearest neighbours, or to all within a distance, by 1 / distance.

    Distances are great-circle kilometres for longitudes and latitudes, and for a GeoDataFrame with
    any CRS. Otherwise they are straight lines, in the unit of the coordinates.
    `decay(network, distances=True)` decays over those distances.

    Parameters
    ----------
    points : DataFrame, GeoDataFrame, or an N × 2 array of x and y
        A frame has columns such as `lon` and `lat`, `easting` and `northing` or `x` and `y`, or one
        of WKT. Rows may repeat a node with its position. Missing coordinates are an error. Points
        at one place count as half as far apart as the nearest other place is, with a warning.
    id : str, optional
        The column that names the nodes. By default it is the index if that has labels, or else the
        first column of text or of ids that gives each name one position.
    neighbours : int
        Each node is affected by so many nearest others, and by any that tie with the last of them.
        So the order of the points does not matter.
    within : float, optional
        Link all pairs up to this distance. If `neighbours` is given too, link only so many nearest
        of them. A point with no other in reach is isolated, with a warning.
    degrees : bool, optional
        Whether x and y are longitude and latitude. By default the headings or the CRS say. Without
        either, they are taken as degrees if they look like them, with a warning.
    directed : bool
        A node need not be among its own neighbours' nearest. False makes every edge go both ways.

    Returns
    -------
    Network
        Row-normalised, with 1 / distance as its `adjacency` and the points as its `positions`.

    Examples
    --------
    >>> import pandas as pd
    >>> from pypnar import networks
    >>> towns = pd.DataFrame({"town": ["a", "b", "c"], "lat": [50, 51, 53], "lon": [8, 8, 8]})
    >>> networks.from_points(towns, within=300)
    Network(3 nodes, 2 edges, undirected, weighted)
    >>> nearest = networks.from_points(towns, neighbours=2)
    >>> networks.decay(nearest, distances=True).separation.toarray()[0].round().tolist()
    [0.0, 111.0, 334.0]
    """
    if degrees not in (None, True, False):
        raise InputError(f"degrees must be True or False, not {degrees!r}.")
    if is_from("geopandas", points):
        shapes = points.to_frame() if isinstance(points, pd.Series) else points
        found = map_points(shapes, id, None, degrees)
    else:
        found = frame_points(_as_frame(points), id, degrees)
    if (lacking := np.isnan(found.positions[:, 0])).any():
        raise InputError(
            f"{_without_coordinates(found.labels[lacking])} Fill them in, or drop them."
        )
    matrix = link_points(found, None if neighbours is _NEIGHBOURS else neighbours, within)
    if not directed:
        matrix = matrix.maximum(matrix.T)
    return Network(matrix, nodes=found.labels, positions=found.positions)


def _as_frame(points: Tabular) -> pd.DataFrame:
    """Convert a table or an array of points to a frame."""
    source = pandas_or_array(points, "points")
    try:
        return pd.DataFrame(source)
    except (TypeError, ValueError):
        raise InputError("points must be a table, or an array with a row for each point.") from None


def _without_coordinates(labels: pd.Index) -> str:
    return f"{len(labels)} point(s) have no coordinates, or 0°, 0° for none: {quote_few(labels)}."


def warn_of_missing_coordinates(labels: pd.Index) -> None:
    """Warn that these nodes, if there are any, are isolated for lack of a position."""
    if len(labels):
        warn(f"{_without_coordinates(labels)} They are isolated.", DataWarning)


def link_points(points: Points, neighbours: int | None, within: float | None) -> sparse.csr_array:
    """Return the matrix of 1 / distance from each point to its neighbours, as in `from_points`.

    A point whose position is NaN has no edges.
    """
    if neighbours is not None:
        neighbours = check_integer("neighbours", neighbours)
    radius = np.inf if within is None else check_number("within", within, 0)
    placed = np.flatnonzero(~np.isnan(points.positions[:, 0]))
    labels, degrees = points.labels[placed], points.degrees
    _check_range(points.positions[placed], labels, degrees)
    space = cartesian(points.positions[placed], degrees)
    if not (space != space[:1]).any():
        raise InputError("A network of points needs at least two different positions.")
    if neighbours is not None and neighbours >= len(space):
        warn(
            f"There are only {len(space)} points, too few for {neighbours} neighbours each. It is "
            f"the same as {remedy('neighbours', len(space) - 1, reader='network')}.",
            DataWarning,
        )
    if neighbours is None and within is None:
        neighbours = int(_NEIGHBOURS)
    unit = "km" if degrees else "units of the coordinates"
    which = "every point" if neighbours is None else f"its {neighbours} nearest points"
    assume("neighbours", f"A node is affected by {which}{'' if within is None else ' in reach'}.")
    limit = "have no limit" if within is None else f"reach up to {radius:g}"
    assume("within", f"Distances are in {unit}, and edges {limit}.")

    rows, columns = _near_pairs(space, neighbours, chord(radius) if degrees and within else radius)
    _warn_of_shared_places(space, rows, columns, labels)
    if within is not None:
        _warn_of_islands(space, rows, labels, degrees, f"{radius:g} {unit}")
    weights = 1 / pair_distances(space, rows, columns, degrees)
    size = len(points.labels)
    return sparse.csr_array((weights, (placed[rows], placed[columns])), shape=(size, size))


def _check_range(positions: Floats, labels: pd.Index, degrees: bool) -> None:
    """Raise if a coordinate is infinite, or cannot be a longitude or a latitude."""
    x, y = positions.T
    is_valid = (
        (x >= -180) & (x <= 360) & (np.abs(y) <= 90) if degrees else np.isfinite(x) & np.isfinite(y)
    )
    if is_valid.all():
        return
    first = is_valid.argmin()
    if not degrees:
        raise InputError(f"The point {quote(labels[first])} has an infinite coordinate.")
    advice = (
        "The two seem to be swapped."
        if abs(x[first]) <= 90 and abs(y[first]) <= 360
        else "Correct it or, if they are not degrees, name the columns 'x' and 'y', or give the "
        "map its right CRS."
    )
    raise InputError(
        f"The point {quote(labels[first])} has longitude {x[first]:g} and latitude {y[first]:g}, "
        f"which is out of range. {advice}"
    )


def _near_pairs(space: Floats, neighbours: int | None, radius: float) -> tuple[Ints, Ints]:
    """Pair each point with the `neighbours` nearest others within `radius`, and any that tie.

    The pairs are counted first, so that too many are refused before they take memory.
    """
    from scipy.spatial import KDTree

    tree, size = KDTree(space), len(space)
    if neighbours is not None and radius == np.inf:
        _check_edges(size * min(neighbours, size - 1), neighbours)
    rounding = 1e-13 * np.abs(space).max()
    counts, total = np.empty(size, np.int64), 0
    for start in range(0, size, _BLOCK_POINTS):
        block = tree.indices[start : start + _BLOCK_POINTS]  # near each other, for the cache
        reach = np.full(len(block), radius)
        if neighbours is not None and neighbours < size:  # a point is its own nearest
            reach = np.minimum(reach, np.ravel(tree.query(space[block], [neighbours + 1])[0]))
        reach = reach * (1 + 1e-9) + rounding
        counts[block] = tree.query_ball_point(space[block], reach, return_length=True)
        total += int(counts[block].sum()) - len(block)
        _check_edges(total, neighbours)
    rows, columns = [], []
    for count in np.unique(counts).tolist():
        group = tree.indices[counts[tree.indices] == count]
        nearest = np.reshape(tree.query(space[group], count)[1], (-1, count))
        rows.append(group.repeat(count - 1).astype(np.int32))
        columns.append(nearest[nearest != group[:, None]].astype(np.int32))
    return np.concatenate(rows), np.concatenate(columns)


def _check_edges(edges: int, neighbours: int | None) -> None:
    """Raise if a network would have too many edges."""
    advice = (
        f"Give a smaller distance, or add {remedy('neighbours', 5, reader='network')}."
        if neighbours is None
        else "Give fewer neighbours, or merge the points that share a position."
    )
    if edges > MAX_EDGES:
        raise InputError(f"These points would have over {MAX_EDGES:,} edges, the limit. {advice}")
    check_memory("the edges of these points", edges * _BYTES_PER_EDGE, advice)


def _warn_of_shared_places(space: Floats, rows: Ints, columns: Ints, labels: pd.Index) -> None:
    """Warn if some of the linked points coincide."""
    together = np.logical_and.reduce([axis[rows] == axis[columns] for axis in space.T])
    if len(shared := labels[np.unique(rows[together])]):
        warn(
            f"{len(shared)} points share their position with another: {quote_few(shared)}. They "
            "were taken to be half as far apart as the nearest other position is from them.",
            DataWarning,
        )


def _warn_of_islands(
    space: Floats, rows: Ints, labels: pd.Index, degrees: bool, reach: str
) -> None:
    """Warn about the points that are in none of `rows`, with the distance that would link all."""
    from scipy.spatial import KDTree

    islands = np.flatnonzero(np.bincount(rows, minlength=len(space)) == 0)
    if len(islands):
        nearest = np.ravel(KDTree(space).query(space[islands], [2])[1])
        farthest = pair_distances(space, islands, nearest, degrees).max()
        enough = float(Context(3, ROUND_UP).create_decimal_from_float(farthest))
        warn(
            f"{len(islands)} point(s) have no other within {reach}, so are isolated: "
            f"{quote_few(labels[islands])}. To give each a neighbour, use "
            f"{remedy('within', enough, reader='network')}.",
            DataWarning,
        )
