"""Find the coordinates and the labels in a table or a map of points."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from itertools import permutations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume, current_reader
from pypnar._support.checks import quote, quote_few
from pypnar._support.remedies import remedy
from pypnar._support.types import Floats, Ints
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import is_labelled, label_key, locate_labels
from pypnar.networks.shapes import is_row_numbering, warn_of_unnamed_regions

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

WKT_POINT = re.compile(
    r"(?:SRID=\d+;)?(?:MULTI)?POINT ?Z?M? ?\(+ *([-+.\de]+) +([-+.\de]+)[-+.\de ]*\)+$",
    re.IGNORECASE,
)
# The headings of x and y, in order of preference, and whether they hold degrees.
_AXES = (
    (
        r"(?:intpt|decimal)?(?:long?|lng|longitude?|l(?:ä|ae)nge(?:ngrad)?)",
        r"(?:intpt|decimal)?(?:lat|latitude?|breite(?:ngrad)?)",
        True,
    ),
    (r"east(?:ings?)?", r"north(?:ings?)?", False),
    (r"x(?:coord(?:inate)?)?", r"y(?:coord(?:inate)?)?", None),
)
_ID = re.compile(
    r".*(?:id|code|fips|zip|key|name|node|station|site|region|district|county|index)\d*"
)
_MAX_PAIRED_COLUMNS = 6


class Points(NamedTuple):
    """Labelled points. `positions` has x and y, or longitude and latitude, with NaN for none."""

    labels: pd.Index
    positions: Floats
    degrees: bool


class CoordinateColumns(NamedTuple):
    """The positions of a table's columns x and y, and whether their headings say degrees."""

    x: int
    y: int
    degrees: bool | None


def coordinate_columns(names: Sequence[object], text: Collection[int]) -> CoordinateColumns | None:
    """Return the one pair of columns that are headed as coordinates, or None.

    A bare heading such as "lat" is preferred to "centroid_lat" or "Latitude (N)", which counts only
    if its column is not among those of `text`.
    """
    keys = [label_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))) for name in names]

    def headed(word: str) -> list[int]:
        bare = [k for k, key in enumerate(keys) if re.fullmatch(word, key)]
        part = re.compile(rf"(?:^|[\W_]){word}(?:$|[\W_\d])")
        return bare or [k for k, key in enumerate(keys) if part.search(key) and k not in text]

    for x_word, y_word, degrees in _AXES:
        xs, ys = headed(x_word), headed(y_word)
        if len(xs) == len(ys) == 1 and xs != ys:
            return CoordinateColumns(xs[0], ys[0], degrees)
    return None


def wkt_positions(texts: Sequence[str]) -> Floats:
    """Return the x and y of points that are written as "POINT (x y)", and NaN for other text."""
    found = map(WKT_POINT.match, texts)
    return np.array([x.groups() if x else (np.nan, np.nan) for x in found], float).reshape(-1, 2)


def frame_points(frame: pd.DataFrame, id: Hashable | None, degrees: bool | None) -> Points:
    """Return the points of a frame with columns of coordinates or of WKT, or with only x and y."""
    text = [k for k, dtype in enumerate(frame.dtypes) if dtype.kind not in "iuf"]
    found = coordinate_columns(list(frame.columns), text)
    if found is None and frame.shape[1] == 2 and frame.columns.dtype.kind == "i":
        found = CoordinateColumns(0, 1, None)
    if found is not None:
        used = [found.x, found.y]
        positions = np.column_stack([_numbers(frame.iloc[:, k]) for k in used])
        degrees = found.degrees if degrees is None else degrees
    elif used := [
        k for k in text if any(WKT_POINT.match(str(x)) for x in frame.iloc[:200, k].tolist())
    ][:1]:
        positions = wkt_positions(list(map(str, frame.iloc[:, used[0]].tolist())))
    else:
        raise InputError(
            f"The points' columns, {quote_few(frame.columns, 12)}, do not hold one pair of "
            "coordinates. Name two 'lon' and 'lat' for degrees, or else 'x' and 'y'."
        )
    others = frame.iloc[:, [k for k in range(frame.shape[1]) if k not in used]]
    return labelled_points(others, positions, degrees, id, None)


def _numbers(column: pd.Series) -> Floats:
    """Return a column of coordinates as floats."""
    try:
        return pd.to_numeric(column.astype(object)).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The coordinates in the column {quote(column.name)} must be numbers: {error}."
        ) from None


def is_map_of_points(shapes: "GeoDataFrame") -> bool:
    """Return whether every geometry of a map is a point, or missing."""
    kinds = set(shapes.geom_type.dropna())
    return bool(kinds) and kinds <= {"Point", "MultiPoint"}


def map_points(
    shapes: "GeoDataFrame", id: Hashable | None, nodes: pd.Index | None, degrees: bool | None = None
) -> Points:
    """Return the points of a map, in degrees if its coordinate system says where they are."""
    import shapely

    geometry = shapes.geometry
    if (several := shapely.get_num_coordinates(geometry.to_numpy()) > 1).any():
        row = several.argmax()
        raise InputError(
            f"Row {row + 1} of the map is a {geometry.geom_type.iloc[row]}, and not one point. "
            "Give a point for each node, such as its centroid."
        )
    if shapes.crs is not None and degrees is not False:
        degrees = shapes.crs.geodetic_crs is not None
        geometry = geometry.to_crs(4326) if degrees else geometry
    positions = np.full((len(shapes), 2), np.nan)
    coordinates, rows = shapely.get_coordinates(geometry.to_numpy(), return_index=True)
    positions[rows] = coordinates
    others = pd.DataFrame(shapes.select_dtypes(exclude="geometry"))
    return labelled_points(others, positions, degrees, id, nodes)


def labelled_points(
    others: pd.DataFrame,
    positions: Floats,
    degrees: bool | None,
    id: Hashable | None,
    nodes: pd.Index | None,
) -> Points:
    """Label rows of `positions` by a column of `others`, and merge the rows of each label.

    The column is `id`, or else the best match to `nodes`. If `degrees` is None, it is guessed.
    """
    positions = np.where(np.isnan(positions).any(axis=1, keepdims=True), np.nan, positions)
    if degrees is None:
        degrees = _look_like_degrees(positions)
    if degrees:
        positions = _without_placeholders(positions)
    places = pd.factorize(np.ascontiguousarray(positions).view(complex)[:, 0])[0]
    nodes = nodes if nodes is not None and is_labelled(nodes) else None
    columns = _columns_and_index(others)
    if id is None:
        column = _label_column(columns, places, nodes)
    elif id in columns:
        column = columns[id]
    else:
        raise InputError(
            f"The points have no column {quote(id)}; they have {quote_few(columns, 30) or 'none'}."
        )
    if column is None:
        assume("id", "The points have no names, so they are matched by position.")
        if nodes is not None:
            warn_of_unnamed_regions(nodes)
        return Points(pd.RangeIndex(len(positions)), positions, degrees)
    assume("id", f"The points are named by {quote(column.name)}.")
    codes, labels = pd.factorize(column)
    if len(moved := _with_several_places(codes, places)):
        raise InputError(
            f"In the column {quote(column.name)}, {quote_few(labels[moved])} "
            f"{'has' if len(moved) == 1 else 'have'} more than one position. Give each node one, "
            f"or choose the column that names the nodes with {remedy('id', reader='network')}."
        )
    if (unnamed := codes < 0).any():
        warn(f"Left out {unnamed.sum()} point(s) with no {quote(column.name)}.", DataWarning)
    merged = np.full((len(labels), 2), np.nan)
    known = ~unnamed & (places >= 0)
    merged[codes[known]] = positions[known]
    return Points(pd.Index(labels.tolist(), tupleize_cols=False), merged, degrees)


def _look_like_degrees(positions: Floats) -> bool:
    """Return whether coordinates of no stated kind seem to be degrees, with a warning if so.

    Whole numbers and those from −10 to 10 are more likely to be a grid or a simulation.
    """
    known = positions[np.isfinite(positions).all(axis=1)]
    if (
        not (np.abs(known) <= [180, 90]).all()
        or (np.abs(known) <= 10).all()
        or not (known % 1).any()
    ):
        return False
    advice = (
        "name their columns 'lon' and 'lat', or 'easting' and 'northing' if they lie in a plane"
        if current_reader()
        else "give degrees=True or False"
    )
    warn(
        f"The coordinates were taken as longitude, then latitude. To be sure, {advice}.",
        DataWarning,
    )
    return True


def _without_placeholders(positions: Floats) -> Floats:
    """Replace 0°, 0° by NaN if it stands for an unknown place, as geocoders write it.

    It does so if the other points are far from it, off both axes and not at whole degrees.
    """
    is_zero = (positions == 0).all(axis=1, keepdims=True)
    rest = positions[~is_zero[:, 0] & np.isfinite(positions).all(axis=1)]
    stands_apart = (
        rest.all() and (np.abs(rest) > 4).any(axis=1).all() and (rest != rest.round()).any()
    )
    return np.where(is_zero & stands_apart, np.nan, positions)


def _columns_and_index(frame: pd.DataFrame) -> dict[Hashable, pd.Series]:
    """Return a frame's index levels and columns by name. An unnamed index of numbers is last."""
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    index = [
        pd.Series(level, name="the index" if level.name is None else level.name)
        for level in levels
        if is_labelled(level)
    ]
    columns = [column.reset_index(drop=True) for _, column in frame.items()]
    numbers_rows = frame.index.name is None and frame.index.dtype.kind in "iu"
    return {x.name: x for x in (columns + index if numbers_rows else index + columns)}


def _with_several_places(codes: Ints, places: Ints) -> Ints:
    """Return the codes of the labels that occur at more than one place. −1 is none, in both."""
    known = (codes >= 0) & (places >= 0)
    pairs = pd.unique(codes[known].astype(np.int64) * len(places) + places[known])
    return np.flatnonzero(np.bincount(pairs // len(places)) > 1)


class _Candidate(NamedTuple):
    """A column that may label the points."""

    column: pd.Series
    labels: pd.Index  # the distinct ones, as text
    is_text: bool
    faults: float  # the share of labels at several places, plus that of rows without a label

    @classmethod
    def of(cls, column: pd.Series, places: Ints) -> "_Candidate | None":
        """Describe a column, or return None if it holds neither text nor whole numbers."""
        if column.dtype.kind not in "iufO" or not all(map(pd.api.types.is_hashable, column[:200])):
            return None
        codes, distinct = pd.factorize(column)
        labels = pd.Index(list(map(str, distinct.tolist())), dtype=object).unique()
        numbers = pd.to_numeric(pd.Series(labels[:200]), errors="coerce")
        is_text = bool(numbers.isna().any())
        if labels.empty or not (is_text or (numbers % 1 == 0).all()):
            return None
        faults = len(_with_several_places(codes, places)) / len(labels) + (codes < 0).mean()
        return cls(column, labels, is_text, faults)


def _label_column(
    columns: Mapping[Hashable, pd.Series], places: Ints, nodes: pd.Index | None
) -> pd.Series | None:
    """Return the column, or two joined as in "Ontario, Canada", that best labels the points.

    That is the best match to `nodes`. Otherwise it is the first that gives each label one place,
    with text before codes. Return None if no column looks like labels.
    """
    singles = [x for column in columns.values() if (x := _Candidate.of(column, places))]
    rows_are_nodes = 2 * (places.max(initial=0) + 1) > len(places)  # unlike in a long table

    def rank(x: _Candidate) -> tuple[float, bool, bool]:
        return x.faults, (len(x.labels) == len(places)) != rows_are_nodes, not x.is_text

    def joined() -> list[_Candidate]:
        # Not dates, which would make a node that moves into several.
        words = [x.column for x in singles if x.labels[:200].str.contains(r"\d").mean() < 0.5]
        both_ways = permutations(words[:_MAX_PAIRED_COLUMNS], 2)
        pairs = (_Candidate.of(_join(a, b), places) for a, b in both_ways)
        return [x for x in pairs if x]

    if nodes is not None:
        ordered = sorted(singles, key=lambda x: (is_row_numbering(x.labels[:200]), rank(x)))
        best, share = _best_match(ordered, nodes)
        if share <= 0.5 or (best is not None and best.faults):
            best, share = max((best, share), _best_match(joined(), nodes), key=lambda x: x[1])
        if best is not None:
            return best.column
        singles = [x for x in singles if not is_row_numbering(x.labels)]

    def may_name(x: _Candidate) -> bool:
        leads = x.column is next(iter(columns.values())) and not is_row_numbering(x.labels)
        return (
            x.is_text or bool(_ID.fullmatch(label_key(x.column.name))) or (leads and not x.faults)
        )

    named = list(filter(may_name, singles))
    if all(x.faults for x in named):
        named += [x for x in joined() if not x.faults]
    best = min(named, key=rank, default=None)
    return None if best is None or best.faults > 0.5 else best.column  # or it only groups them


def _best_match(candidates: list[_Candidate], nodes: pd.Index) -> tuple[_Candidate | None, float]:
    """Return the first candidate that matches the most nodes, and their share, less its faults."""
    best, most = None, 0.0
    for each in candidates:
        share = float(np.mean(locate_labels(nodes, each.labels) >= 0)) / (1 + each.faults)
        if share > most:
            best, most = each, share
        if most == 1:
            break
    return best, most


def _join(first: pd.Series, second: pd.Series) -> pd.Series:
    """Join two columns of text with a comma, leaving out what is missing."""
    one, other = (x.astype("string") for x in (first, second))
    both = (one + ", " + other).fillna(one).fillna(other)
    return both.rename(f"{first.name}, {second.name}")
