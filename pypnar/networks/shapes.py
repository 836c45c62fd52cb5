"""Label the regions of a map, and find which of them share a border."""

import os
from collections.abc import Hashable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._support.assumptions import assume
from pypnar._support.checks import check_choice, quote, quote_few
from pypnar._support.frames import is_from, type_name
from pypnar._support.remedies import remedy
from pypnar._support.types import File, Floats, Ints
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import as_labels, is_labelled, locate_labels
from pypnar.networks.map_files import geopandas_module, read_shapes

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries
    from shapely import Geometry

Shapes: TypeAlias = pd.DataFrame | pd.Series | File  # a GeoDataFrame, a GeoSeries, or a map's file

_CONTIGUITY_RULES = {
    "queen": "a corner",
    "rook": "a side",
    "loose": "a corner, or a stretch of border",
}
# Outlines count as one border if they are within this fraction of a typical region's width.
_BORDER_TOLERANCE = 0.001
# They must stay that close for this multiple of the tolerance, which nearby corners do not.
_MIN_BORDER_LENGTH = 30


def region_outlines(shapes: Shapes, id: Hashable | None, nodes: pd.Index | None) -> "GeoSeries":
    """Return a map as a GeoSeries with one polygon or multipolygon for each region label."""
    geopandas = geopandas_module()
    frame: GeoDataFrame = read_shapes(shapes) if isinstance(shapes, str | os.PathLike) else shapes
    if not is_from("geopandas", frame):
        raise InputError(f"A map is a GeoDataFrame or a file's path, not a {type_name(shapes)}.")
    if isinstance(frame, pd.Series):
        frame = geopandas.GeoDataFrame(geometry=frame)
    if not len(frame):
        raise InputError("The map has no regions.")
    labels = _region_labels(frame, id, nodes)
    outlines = frame.geometry.set_axis(labels)
    if (outlines.geom_type == "GeometryCollection").any():
        outlines = outlines.apply(_polygons_of)
    kinds = outlines.geom_type.where(~outlines.is_empty)
    if (other := ~kinds.isin(["Polygon", "MultiPolygon"]).to_numpy()).any():
        kind = kinds.fillna("nothing").iloc[other.argmax()]
        raise InputError(f"Region {quote(labels[other.argmax()])} is {kind}, and not a polygon.")
    if labels.has_duplicates and not labels.hasnans:
        import shapely

        assume(
            "id", f"Rows with one name are one region: {quote_few(labels[labels.duplicated()])}."
        )
        parts = outlines.groupby(level=0, sort=False)
        whole = {name: shapely.multipolygons(shapely.get_parts(rows)) for name, rows in parts}
        outlines = geopandas.GeoSeries(whole, crs=frame.crs).rename_axis(labels.name)
    as_labels(outlines.index, "the map")
    return outlines


def _polygons_of(shape: "Geometry | None") -> "Geometry | None":
    """Return a collection's polygons, without the stray lines left by repairing or clipping."""
    import shapely

    if shape is None or shape.geom_type != "GeometryCollection":
        return shape
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def _region_labels(frame: "GeoDataFrame", id: Hashable | None, nodes: pd.Index | None) -> pd.Index:
    """Return the regions' labels: the column `id`, or the best match to `nodes`.

    Without either, use a named index or the first column of unique text, or else number the
    regions.
    """
    columns = {
        name: pd.Index(column)
        for name, column in frame.items()
        if column.dtype.name != "geometry" and all(map(pd.api.types.is_hashable, column))
    }
    if is_labelled(frame.index):
        columns = {frame.index.name or "the index": frame.index} | columns
    if id is None and nodes is not None and is_labelled(nodes):
        id = _matching_column(columns, nodes)
    elif id is None:
        are_names = (k for k, v in columns.items() if v.dtype.kind == "O" or k == frame.index.name)
        id = next((k for k in are_names if columns[k].is_unique and not columns[k].hasnans), None)
    if id is None:
        assume("id", "The regions have no names, so they are matched by position.")
        return pd.RangeIndex(len(frame))
    if id not in columns:
        raise InputError(f"The map has no column {quote(id)}; it has {quote_few(columns, 30)}.")
    assume("id", f"The regions are named by {quote(id)}.")
    return columns[id]


def _matching_column(columns: dict[Hashable, pd.Index], nodes: pd.Index) -> Hashable | None:
    """Return the column that matches the most nodes, or None with a warning if none has names."""
    matches = {
        name: np.count_nonzero(locate_labels(nodes, labels.dropna().astype(str).unique()) >= 0)
        for name, labels in columns.items()
    }
    are_row_numbers = {name: is_row_numbering(labels) for name, labels in columns.items()}
    if any(matches.values()):  # in a tie, prefer a column that is not just row numbers
        return max(columns, key=lambda name: (matches[name], not are_row_numbers[name]))
    if not all(are_row_numbers.values()):
        raise InputError(
            f"No column of the map holds the nodes {quote_few(nodes, 3)}. It has "
            + "; ".join(f"{quote(k)} ({quote_few(v, 2)})" for k, v in list(columns.items())[:8])
            + ". Name the nodes as one of those does."
        )
    warn_of_unnamed_regions(nodes)
    return None


def is_row_numbering(labels: pd.Index) -> bool:
    """Return whether a column counts up from 0 or 1, as numbers or as text."""
    numbers = pd.to_numeric(pd.Series(labels.astype(str)), errors="coerce").to_numpy(float)
    return bool(numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())


def warn_of_unnamed_regions(nodes: pd.Index) -> None:
    """Warn that a map without names is matched to named nodes by position."""
    warn(
        "The map does not name its regions, so they were taken to be the nodes "
        f"{quote_few(nodes, 3)}, in that order. If their order differs, the result is wrong: add "
        "a column of the nodes' names to the map.",
        DataWarning,
    )


def contiguity_matrix(
    shapes: Shapes, id: Hashable | None, contiguity: str, nodes: pd.Index | None
) -> tuple[sparse.csr_array, pd.Index, Floats]:
    """Return the regions' contiguity matrix, their labels, and a point inside each (N × 2)."""
    check_choice("contiguity", contiguity, _CONTIGUITY_RULES)
    outlines = region_outlines(shapes, id, nodes)
    assume("contiguity", f"Regions are neighbours if they share {_CONTIGUITY_RULES[contiguity]}.")
    owners, ids = _border_ids(outlines, contiguity)
    incidence = sparse.csr_array(
        (np.ones(len(ids)), (owners, ids)), shape=(len(outlines), len(ids))
    )
    cells = (incidence @ incidence.T).tocoo()
    off_diagonal = cells.row != cells.col
    entries = (
        np.ones(np.count_nonzero(off_diagonal)),
        (cells.row[off_diagonal], cells.col[off_diagonal]),
    )
    points = outlines.representative_point().get_coordinates().to_numpy()
    matrix = sparse.csr_array(entries, shape=cells.shape)
    missed = _unmatched_borders(outlines, matrix)
    if contiguity == "loose":
        both_ways = np.vstack([missed, missed[:, ::-1]]).T
        matrix = matrix + sparse.csr_array(
            (np.ones(2 * len(missed)), tuple(both_ways)), shape=cells.shape
        )
    elif len(missed):
        one, other = outlines.index[missed[0]]
        warn(
            f"{len(missed)} pair(s) of regions, such as {quote(one)} and {quote(other)}, run along "
            f"each other but share no {'side' if contiguity == 'rook' else 'corner'}, so are not "
            f"neighbours. To link them, give {remedy('contiguity', 'loose', reader='network')}.",
            DataWarning,
        )
    return matrix, outlines.index, points


def _unmatched_borders(outlines: "GeoSeries", matrix: sparse.csr_array) -> Ints:
    """Return the unlinked pairs of regions whose outlines run together without shared vertices."""
    import shapely

    shapes = outlines.to_numpy()
    tolerance = _BORDER_TOLERANCE * np.sqrt(np.median(shapely.area(shapes)))
    boxes = shapely.box(
        *(shapely.bounds(shapes) + np.array([-tolerance, -tolerance, tolerance, tolerance])).T
    )
    pairs = shapely.STRtree(shapes).query(boxes).T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    if len(pairs):
        pairs = pairs[matrix[pairs[:, 0], pairs[:, 1]] == 0]
    pairs = pairs[shapely.distance(shapes[pairs[:, 0]], shapes[pairs[:, 1]]) <= tolerance]
    one, other = shapes[pairs[:, 0]], shapes[pairs[:, 1]]
    along = shapely.intersection(shapely.boundary(one), shapely.buffer(other, tolerance))
    return pairs[shapely.length(along) > _MIN_BORDER_LENGTH * tolerance]


def _border_ids(outlines: "GeoSeries", contiguity: str) -> tuple[Ints, Ints]:
    """Return the region and an id for every vertex of the outlines, or every side for "rook".

    Vertices or sides that coincide have the same id.
    """
    import shapely

    parts, region_of = shapely.get_parts(outlines.to_numpy(), return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    points, ring_of = shapely.get_coordinates(rings, return_index=True)
    owners = region_of[part_of[ring_of]]
    corners = pd.factorize(points[:, 0] + 1j * points[:, 1])[0]
    if contiguity != "rook":
        return owners, corners
    start, end = corners[:-1], corners[1:]
    is_side = (ring_of[:-1] == ring_of[1:]) & (start != end)
    sides = np.minimum(start, end) * len(corners) + np.maximum(start, end)
    return owners[:-1][is_side], pd.factorize(sides[is_side])[0]


def warn_of_islands(matrix: sparse.csr_array, labels: pd.Index) -> None:
    """Warn about the regions that have no neighbour."""
    if len(islands := labels[np.diff(matrix.indptr) == 0]):
        warn(
            f"{len(islands)} region(s) share no point of their outline with another, so are "
            f"islands without neighbours: {quote_few(islands)}.",
            DataWarning,
        )
