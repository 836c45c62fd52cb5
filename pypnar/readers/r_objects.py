"""Turn R's serialised objects into NumPy, pandas and networks, without R.

rdata parses the bytes. Its own conversion fails on a multivariate `ts`, so the tree is read here.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._checks import memory_limit
from pypnar.errors import InputError
from pypnar.networks._network import Network

_LATIN1 = 1 << 2
_NUMERIC = ("LGL", "INT", "REAL")


def from_bytes(data: bytes, *, workspace: bool = False) -> Any:
    """Convert what `serialize` or `saveRDS` wrote; with `workspace`, index what `save` wrote."""
    from rdata.parser import parse_data

    root = parse_data(data, extension=".rda" if workspace else ".rds").object
    return _pairs(root) if workspace else converted(root)


def _pairs(node: Any) -> dict[str, Any]:
    """A pairlist's unconverted values, by name."""
    found = {}
    while node is not None and node.info.type.name == "LIST":
        found[converted(node.tag)], node = node.value
    return found


def converted(node: Any) -> Any:
    """Convert one node of rdata's tree."""
    kind = node.info.type.name
    if kind == "REF":
        return converted(node.referenced_object)
    if kind == "SYM":
        return converted(node.value)
    if kind == "CHAR":
        return _text(node)
    if kind in ("NIL", "NILVALUE"):
        return None
    attributes = _pairs(node.attributes)

    def attribute(name: str) -> Any:
        return converted(attributes[name]) if name in attributes else None

    classes = [] if "class" not in attributes else list(attribute("class"))
    if kind == "S4" and classes[0].endswith("Matrix"):
        return _matrix_package(classes[0], attribute)
    if kind == "VEC" and "igraph" not in classes:
        return _list([converted(item) for item in node.value], classes, attribute)
    if kind in _NUMERIC or kind == "STR":
        return _shaped(_vector(node, classes, attribute), attribute)
    raise InputError(
        f"An R object of class {(classes or [kind])[0]!r} cannot be read. In R, turn it into a "
        "matrix or a data frame first."
    )


def _text(node: Any) -> str | None:
    if node.value is None:
        return None
    try:
        return str(node.value.decode("latin-1" if node.info.gp & _LATIN1 else "utf-8"))
    except UnicodeDecodeError:
        return str(node.value.decode("cp1252"))


def _vector(node: Any, classes: list[str], attribute: Any) -> Any:
    if node.info.type.name == "STR":
        return np.array([_text(item) for item in node.value], dtype=object)
    absent, values = np.ma.getmaskarray(node.value), np.array(np.ma.getdata(node.value))
    if "factor" in classes:
        codes = np.where(absent, 0, values) - 1
        return pd.Categorical.from_codes(codes, attribute("levels"), "ordered" in classes)
    values = values.astype(np.int64) if values.dtype.kind == "i" else values
    if values.dtype.kind == "f":
        values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN
    if "Date" in classes or "POSIXct" in classes:
        seconds = np.where(absent, np.nan, values) * (86_400 if "Date" in classes else 1)
        times, zone = pd.to_datetime(np.round(seconds * 1e6), unit="us"), attribute("tzone")
        local = zone is not None and zone[0] not in ("", "UTC")
        return (times.tz_localize("UTC").tz_convert(zone[0]) if local else times).array
    if not absent.any():
        return values
    if attribute("dim") is not None:
        return np.where(absent, np.nan, values)
    return (pd.arrays.BooleanArray if values.dtype == bool else pd.arrays.IntegerArray)(
        values, absent
    )


def _shaped(values: Any, attribute: Any) -> Any:
    shape, times = attribute("dim"), attribute("tsp")
    if shape is not None:
        values = np.asarray(values).reshape(shape, order="F")
    rows, columns = attribute("names"), None
    if values.ndim <= 2 and (names := attribute("dimnames")) is not None:
        rows, columns = [*_items(names), None][:2]
    if rows is None and times is not None:
        dates = attribute("dates")
        rows = (
            dates if dates is not None and len(dates) == len(values) else _times(times, len(values))
        )
    if rows is None and columns is None:
        return values
    if values.ndim == 1:
        return pd.Series(values, _row_labels(rows))
    return pd.DataFrame(values, _row_labels(rows), None if columns is None else list(columns))


def _items(content: Any) -> list[Any]:
    """The values of an R list, named or not."""
    return list(content.values() if isinstance(content, dict) else content)


def _row_labels(rows: Any) -> pd.Index | None:
    """R holds a matrix's dates as text."""
    if rows is None or isinstance(rows, pd.Index):
        return rows
    index = pd.Index(list(rows))
    if len(index) and index.astype(str).str.fullmatch(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d)?").all():
        dates = pd.to_datetime(index, format="ISO8601", errors="coerce")
        return index if dates.hasnans else pd.DatetimeIndex(dates, freq="infer")
    return index


def _times(tsp: Any, length: int) -> pd.Index:
    start, _, frequency = tsp
    if frequency in (4, 12) and 1700 < start < 2200:
        year, month = divmod(round(start * 12), 12)
        every = "MS" if frequency == 12 else "QS"
        return pd.date_range(pd.Timestamp(year, month + 1, 1), periods=length, freq=every)
    times = start + np.arange(length) / frequency
    return pd.Index(times.astype(np.int64) if (times % 1 == 0).all() else times)


def _list(items: list[Any], classes: list[str], attribute: Any) -> Any:
    names = attribute("names")
    if "data.frame" in classes:
        rows = attribute("row.names")
        automatic = rows.dtype != object and (
            pd.isna(rows).any() or np.array_equal(rows, np.arange(1, len(rows) + 1))
        )
        columns = {
            k: item.array if isinstance(item, pd.Series) else item for k, item in enumerate(items)
        }
        frame = pd.DataFrame(columns, None if automatic else _row_labels(rows))
        return frame.set_axis(list(names), axis=1)
    if names is None or len(set(names)) < len(names):
        return items
    content = dict(zip(names, items, strict=True))
    if "GNARnet" in classes:
        return gnar_network(content["edges"], content["dist"], attribute("nodes"))
    return content


def gnar_network(edges: Any, distances: Any, nodes: Any = None) -> Network:
    """The network whose matrix is R's `as.matrix` of a GNARnet: a[i, j] = 1 / distance."""
    targets, lengths = (
        [np.ravel([] if x is None else x) for x in _items(part)] for part in (edges, distances)
    )
    rows = np.repeat(np.arange(len(targets)), [len(x) for x in targets])
    with np.errstate(divide="ignore"):
        entries = 1 / np.concatenate(lengths), (rows, np.concatenate(targets).astype(np.int64) - 1)
    matrix = sparse.csr_array(entries, shape=(len(targets), len(targets)))
    return Network(matrix, nodes=nodes, self_loops="keep")


def _matrix_package(name: str, slot: Any) -> Any:
    """A class such as dsCMatrix: its letters give the type, the structure and the storage."""
    shape, values, storage = tuple(map(int, slot("Dim"))), slot("x"), name[2]
    memory_limit(f"A sparse matrix of shape {shape}", 80 * max(shape), "Check the object.")
    if storage in "CRT":
        major = (
            None if storage == "T" else np.repeat(np.arange(len(slot("p")) - 1), np.diff(slot("p")))
        )
        places: Any = (
            major if storage == "R" else slot("i"),
            major if storage == "C" else slot("j"),
        )
        entries = np.ones(len(places[0])) if values is None else np.asarray(values, float)
        matrix = sparse.csr_array((entries, places), shape=shape)
    elif storage in "ey":
        dense = np.asarray(values, float).reshape(shape, order="F")
        keep = np.triu if storage == "y" and slot("uplo")[0] == "U" else np.tril
        matrix = sparse.csr_array(keep(dense) if storage == "y" else dense)
    else:
        raise InputError(f"R's class {name!r} cannot be read. Use as(x, 'CsparseMatrix') in R.")
    if name[1] == "s":
        matrix = matrix + matrix.T - sparse.diags_array(matrix.diagonal())
    elif name[1] == "t" and slot("diag")[0] == "U":
        matrix = matrix + sparse.eye_array(shape[0])
    rows, columns = _items(slot("Dimnames"))
    if rows is None and columns is None:
        return matrix
    nodes = list(columns if rows is None else rows)
    if shape[0] == shape[1] and (columns is None or list(columns) == nodes) and matrix.min() >= 0:
        return Network(matrix, nodes=nodes, self_loops="keep")
    memory_limit(f"A labelled matrix of shape {shape}", 8 * shape[0] * shape[1], "Drop its labels.")
    return pd.DataFrame(matrix.toarray(), _row_labels(rows), columns)
