"""Turn R's serialised objects into NumPy, pandas and networks, without R.

rdata parses the bytes. Its own conversion fails on a multivariate `ts`, so the tree is read here.
"""

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any, Literal, Protocol, TypeAlias, TypeVar, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray
from scipy import sparse

from pypnar._checks import memory_limit
from pypnar._types import Floats, Ints, Labels
from pypnar.errors import InputError
from pypnar.networks._network import Network

_LATIN1 = 1 << 2
_NUMERIC = ("LGL", "INT", "REAL")


_Vector: TypeAlias = NDArray[np.generic] | ExtensionArray
_Shaped: TypeAlias = _Vector | pd.Series | pd.DataFrame
# What an R object becomes.
RValue: TypeAlias = (
    _Shaped | sparse.csr_array | Network | list["RValue"] | dict[str, "RValue"] | str | None
)
_Item = TypeVar("_Item")


class _Info(Protocol):
    type: Enum
    gp: int  # flags, among them the encoding of a text


class Node(Protocol):
    """A node of rdata's tree."""

    info: _Info
    attributes: "Node | None"
    tag: "Node"
    referenced_object: "Node"

    @property
    def value(self) -> Any: ...  # noqa: ANN401 (rdata leaves it untyped: `info.type` decides)


class _Attributes:
    """An object's attributes, or its S4 slots. Some cannot be converted, so each waits for use."""

    def __init__(self, node: Node) -> None:
        self._nodes = _pairs(node.attributes)
        self.classes: list[str] = list(self["class"]) if "class" in self._nodes else []

    def __getitem__(self, name: str) -> Any:  # noqa: ANN401 (R lets an attribute be any object)
        """One attribute, or None if the object lacks it."""
        return converted(self._nodes[name]) if name in self._nodes else None


@overload
def from_bytes(data: bytes, *, workspace: Literal[False] = False) -> RValue: ...
@overload
def from_bytes(data: bytes, *, workspace: Literal[True]) -> dict[str, Node]: ...
def from_bytes(data: bytes, *, workspace: bool = False) -> RValue | dict[str, Node]:
    """Convert what `serialize` or `saveRDS` wrote; with `workspace`, index what `save` wrote."""
    from rdata.parser import parse_data

    root = parse_data(data, extension=".rda" if workspace else ".rds").object
    return _pairs(root) if workspace else converted(root)


def _pairs(node: Node | None) -> dict[str, Node]:
    """A pairlist's unconverted values, by name."""
    found = {}
    while node is not None and node.info.type.name == "LIST":
        first, rest = node.value
        found[str(converted(node.tag))] = first
        node = rest
    return found


def converted(node: Node) -> RValue:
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
    attributes = _Attributes(node)
    classes = attributes.classes
    if kind == "S4" and classes[0].endswith("Matrix"):
        return _matrix_package(classes[0], attributes)
    if kind == "VEC" and "igraph" not in classes:
        return _list([converted(item) for item in node.value], attributes)
    if kind in _NUMERIC or kind == "STR":
        return _shaped(_vector(node, attributes), attributes)
    raise InputError(
        f"An R object of class {(classes or [kind])[0]!r} cannot be read. In R, turn it into a "
        "matrix or a data frame first."
    )


def _text(node: Node) -> str | None:
    if node.value is None:
        return None
    try:
        return str(node.value.decode("latin-1" if node.info.gp & _LATIN1 else "utf-8"))
    except UnicodeDecodeError:
        return str(node.value.decode("cp1252"))


def _vector(node: Node, attributes: _Attributes) -> _Vector:
    if node.info.type.name == "STR":
        return np.array([_text(item) for item in node.value], dtype=object)
    classes = attributes.classes
    absent = np.ma.getmaskarray(node.value)
    values = np.array(np.ma.getdata(node.value))
    if "factor" in classes:
        codes = np.where(absent, 0, values) - 1
        return pd.Categorical.from_codes(codes, attributes["levels"], "ordered" in classes)
    if values.dtype.kind == "i":
        values = values.astype(np.int64)
    if values.dtype.kind == "f":
        values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN
    if "Date" in classes or "POSIXct" in classes:
        seconds = np.where(absent, np.nan, values) * (86_400 if "Date" in classes else 1)
        times = pd.to_datetime(np.round(seconds * 1e6), unit="us")
        zone = attributes["tzone"]
        local = zone is not None and zone[0] not in ("", "UTC")
        return (times.tz_localize("UTC").tz_convert(zone[0]) if local else times).array
    if not absent.any():
        return values
    if attributes["dim"] is not None:
        return np.where(absent, np.nan, values)
    if values.dtype == bool:
        return pd.arrays.BooleanArray(values, absent)
    return pd.arrays.IntegerArray(values, absent)


def _shaped(values: _Vector, attributes: _Attributes) -> _Shaped:
    shape = attributes["dim"]
    times = attributes["tsp"]
    if shape is not None:
        values = np.asarray(values).reshape(shape, order="F")
    rows, columns = attributes["names"], None
    if values.ndim <= 2 and (names := attributes["dimnames"]) is not None:
        rows, columns = [*_items(names), None][:2]
    if rows is None and times is not None:
        dates = attributes["dates"]
        dated = dates is not None and len(dates) == len(values)
        rows = dates if dated else _times(times, len(values))
    if rows is None and columns is None:
        return values
    if values.ndim == 1:
        return pd.Series(values, _row_labels(rows))
    return pd.DataFrame(values, _row_labels(rows), None if columns is None else list(columns))


def _items(content: Mapping[str, _Item] | Iterable[_Item]) -> list[_Item]:
    """The values of an R list, named or not."""
    return list(content.values() if isinstance(content, Mapping) else content)


def _row_labels(rows: Labels | None) -> pd.Index | None:
    """R holds a matrix's dates as text."""
    if rows is None or isinstance(rows, pd.Index):
        return rows
    index = pd.Index(list(rows))
    if len(index) and index.astype(str).str.fullmatch(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d)?").all():
        dates = pd.to_datetime(index, format="ISO8601", errors="coerce")
        return index if dates.hasnans else pd.DatetimeIndex(dates, freq="infer")
    return index


def _times(tsp: Floats, length: int) -> pd.Index:
    start, _, frequency = tsp
    if frequency in (4, 12) and 1700 < start < 2200:
        year, month = divmod(round(start * 12), 12)
        every = "MS" if frequency == 12 else "QS"
        return pd.date_range(pd.Timestamp(year, month + 1, 1), periods=length, freq=every)
    times = start + np.arange(length) / frequency
    return pd.Index(times.astype(np.int64) if (times % 1 == 0).all() else times)


def _list(items: list[RValue], attributes: _Attributes) -> RValue:
    names = attributes["names"]
    if "data.frame" in attributes.classes:
        rows = attributes["row.names"]
        # R stores the row names 1, 2, … as they are, or as NA and their number.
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
    if "GNARnet" in attributes.classes:
        return _gnar_network(content["edges"], content["dist"], attributes["nodes"])
    return content


def _gnar_network(edges: RValue, distances: RValue, nodes: Labels | None) -> Network:
    """The network whose matrix is R's `as.matrix` of a GNARnet: a[i, j] = 1 / distance."""
    targets, lengths = _vectors(edges), _vectors(distances)
    rows = np.repeat(np.arange(len(targets)), [len(x) for x in targets])
    with np.errstate(divide="ignore"):
        entries = 1 / np.concatenate(lengths), (rows, np.concatenate(targets).astype(np.int64) - 1)
    matrix = sparse.csr_array(entries, shape=(len(targets), len(targets)))
    return Network(matrix, nodes=nodes, self_loops="keep")


def _vectors(content: RValue) -> list[Floats]:
    """The flat vectors of an R list, in which NULL is an empty one."""
    if not isinstance(content, Iterable):
        raise TypeError(f"{type(content).__name__!r} object is not iterable")
    return [np.asarray([] if item is None else item).ravel() for item in _items(content)]


def _matrix_package(name: str, slots: _Attributes) -> sparse.csr_array | Network | pd.DataFrame:
    """A class such as dsCMatrix: its letters give the type, the structure and the storage."""
    height, width = map(int, slots["Dim"])
    shape = height, width
    memory_limit(f"A sparse matrix of shape {shape}", 80 * max(shape), "Check the object.")
    matrix = _stored_entries(name, slots, shape)
    structure = name[1]
    if structure == "s":  # symmetric: one triangle is stored
        matrix = matrix + matrix.T - sparse.diags_array(matrix.diagonal())
    elif structure == "t" and slots["diag"][0] == "U":  # triangular, with ones implied
        matrix = matrix + sparse.eye_array(height)
    rows, columns = _items(slots["Dimnames"])
    if rows is None and columns is None:
        return matrix
    nodes = list(columns if rows is None else rows)
    same_nodes = height == width and (columns is None or list(columns) == nodes)
    if same_nodes and matrix.min() >= 0:
        return Network(matrix, nodes=nodes, self_loops="keep")
    memory_limit(f"A labelled matrix of shape {shape}", 8 * height * width, "Drop its labels.")
    return pd.DataFrame(matrix.toarray(), _row_labels(rows), columns)


def _stored_entries(name: str, slots: _Attributes, shape: tuple[int, int]) -> sparse.csr_array:
    storage = name[2]
    values = slots["x"]
    if storage in "CRT":  # compressed columns, compressed rows, or triplets
        rows = _expanded(slots["p"]) if storage == "R" else slots["i"]
        columns = _expanded(slots["p"]) if storage == "C" else slots["j"]
        entries = np.ones(len(rows)) if values is None else np.asarray(values, float)
        return sparse.csr_array((entries, (rows, columns)), shape=shape)
    if storage in "ey":  # dense: every entry, or one triangle of a symmetric matrix
        dense = np.asarray(values, float).reshape(shape, order="F")
        if storage == "y":
            dense = np.triu(dense) if slots["uplo"][0] == "U" else np.tril(dense)
        return sparse.csr_array(dense)
    raise InputError(f"R's class {name!r} cannot be read. Use as(x, 'CsparseMatrix') in R.")


def _expanded(starts: Ints) -> Ints:
    """Each entry's row or column, from where each row or column starts."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))
