"""Recognise map files, and read them as GeoDataFrames that keep all their region ids."""

import io
import json
import re
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from pypnar._support.assumptions import assume, current_reader
from pypnar._support.checks import quote, quote_few
from pypnar._support.extras import import_optional
from pypnar._support.remedies import remedy
from pypnar._support.types import File
from pypnar.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

FORMATS = "GeoJSON, TopoJSON, GeoParquet, FlatGeobuf, a shapefile or a GeoPackage"
_GEOJSON = re.compile(rb'"type"\s*:\s*"(?:FeatureCollection|Feature|Topology)"')
_SHAPEFILE, _SQLITE, _ZIP = b"\x00\x00\x27\x0a", b"SQLite format 3", b"PK\x03\x04"
_PARQUET, _FLATGEOBUF = b"PAR1", b"fgb\x03"


def geopandas_module() -> ModuleType:
    """Import geopandas, or raise an error with the install command."""
    return import_optional("geopandas", "Maps", "geo")


def is_map(data: bytes) -> bool:
    """Return whether a file's bytes are in one of `FORMATS`, or are a zip with a shapefile."""
    if is_json(data):
        return bool(_GEOJSON.search(data))
    if data.startswith(_ZIP):
        return b".shp" in data[-(2**16) :].lower() and b"[Content_Types]" not in data[-(2**16) :]
    if data.startswith(_PARQUET):
        return _is_geoparquet_map(data)
    return data.startswith((_SHAPEFILE, _SQLITE, _FLATGEOBUF))


def is_json(data: bytes) -> bool:
    """Return whether a file's bytes start as a JSON object."""
    return data[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")


def _is_geoparquet_map(data: bytes) -> bool:
    """Return whether a Parquet footer declares a geometry, other than the lines of an edge list."""
    footer = data[-8 - int.from_bytes(data[-8:-4], "little") :]
    has_lines = re.search(rb'"geometry_types"\s*:\s*\[\s*"(?:Multi)?LineString', footer)
    return b'"primary_column"' in footer and not has_lines


def read_shapes(
    path: File, *, member: str | None = None, layer: str | None = None, content: bytes | None = None
) -> "GeoDataFrame":
    """Read a map file, or the `member` of a zip file. `content` is its bytes, if already read."""
    geopandas = geopandas_module()
    file = Path(path).expanduser().resolve()
    if not file.is_file():  # GDAL would take a URL too, and fetch it
        raise InputError(f"There is no file {path}.")
    content = file.read_bytes() if content is None else content
    if not is_map(content):
        raise InputError(f"{file.name} is not a map in {FORMATS}.")
    try:
        if content.startswith(_PARQUET):
            import_optional("pyarrow", "Maps in GeoParquet", "geo")
            assume(None, "It is a map in GeoParquet.")
            return geopandas.read_parquet(io.BytesIO(content))
        if is_json(content):
            return _read_geojson(content, layer)
        source: str | bytes = content
        if content.startswith(_ZIP):
            source = f"zip://{file}" + (f"!{member}" if member else "")
        elif content.startswith((_SHAPEFILE, _SQLITE)) and member is None:
            source = str(file)
        if content.startswith(_SQLITE):
            return _with_primary_key(_read_layer(source, layer, fid_as_index=True))
        return _read_layer(source, layer)
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # GDAL, GEOS and Arrow each have their own exception classes
        raise InputError(f"The map {file.name} cannot be read: {error!s:.300}") from error


def _read_layer(source: str | bytes, layer: str | None, **options: bool) -> "GeoDataFrame":
    """Read the named layer, or else the only layer with a geometry."""
    geopandas = geopandas_module()
    listed = geopandas.list_layers(source)
    layers = list(listed.dropna()["name"])
    if layer not in (None, *layers) or (layer is None and len(layers) != 1):
        if not layers:
            raise InputError("The file holds no map layer.")
        option = remedy("name", *layers[:5], reader="network")
        raise InputError(
            f"The file holds the map layers {quote_few(layers, 30)}. Choose one with {option}"
            + ("." if current_reader() else " in read_network.")
        )
    name = layer or layers[0]
    # GDAL makes up a name for an unnamed layer, and another one at each opening.
    is_named = not name.startswith("pyogrio_")
    assume("name", f"It is a map, with the layer {quote(name)}." if is_named else "It is a map.")
    return geopandas.read_file(source, layer=list(listed["name"]).index(name), **options)


def _read_geojson(content: bytes, layer: str | None) -> "GeoDataFrame":
    """Read GeoJSON, with its features' `id` members as a column of text.

    GDAL makes a column only of text ids. It uses numeric ones as row numbers, and changes those
    that repeat, so the ids are removed before GDAL reads the features.
    """
    features = _features(document := _json_document(content))
    ids = [feature.pop("id", None) for feature in features]
    has_ids = any(each is not None for each in ids)
    frame = _read_layer(json.dumps(document).encode() if has_ids else content, layer)
    if len(frame) < len(features):  # GDAL skips one that is malformed
        raise InputError(f"Only {len(frame)} of the map's {len(features)} features can be read.")
    if not has_ids:
        return frame
    texts = [None if each is None else str(each) for each in ids]
    are_names = any(isinstance(x, str) for x in ids) and texts != list(map(str, range(len(ids))))
    if "id" in frame:
        frame["feature id"] = texts
    else:  # the first column of text names the regions by default
        frame.insert(0 if are_names else frame.shape[1], "id", texts)
    return frame


def _json_document(content: bytes) -> object:
    """Parse JSON, or newline-delimited features as a FeatureCollection. Return None if neither."""
    try:
        return json.loads(content)
    except ValueError:
        try:
            features = [json.loads(line) for line in content.splitlines() if line.strip()]
        except ValueError:
            return None
        return {"type": "FeatureCollection", "features": features}


def _features(document: object) -> list[dict[str, object]]:
    features = document.get("features") if isinstance(document, dict) else None
    return [x for x in features if isinstance(x, dict)] if isinstance(features, list) else []


def _with_primary_key(frame: "GeoDataFrame") -> "GeoDataFrame":
    """Make a GeoPackage's primary key the column "fid", unless it only numbers the rows."""
    keys, frame = frame.index.to_numpy(), frame.reset_index(drop=True)
    if "fid" not in frame and not np.array_equal(keys, np.arange(1, len(keys) + 1)):
        frame["fid"] = keys
    return frame
