"""Networks as tables: edge lists and adjacency matrices."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._checks import shown, some
from pypnar._types import Floats
from pypnar._warn import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks._convert import adjacency_of, from_positions
from pypnar.networks._labels import label_key
from pypnar.readers.axes import Known, are_defaults, counts_up, is_text, node_index
from pypnar.readers.cells import is_value
from pypnar.readers.graph_formats import Graph
from pypnar.readers.table import Table

_END = r"(?:name|node|id|vertex|region|district|county|v|x)[-_. ]?"
_SOURCE = re.compile(rf"(?:source|from|src|origin|von|focal)(?:[-_. ]\w+)?|{_END}[1a]|[iu]")
_TARGET = re.compile(
    rf"(?:target|to|dst|dest|destination|nach|neighbou?r)(?:[-_. ]\w+)?|{_END}[2b]|[jv]"
)
_WEIGHT = re.compile(r"(?:edge[-_. ])?(?:weights?|wt?|value|strength|flow|gewicht)")
_DISTANCE = re.compile(r"(?:\w+[-_. ])?(?:dist(?:ance)?s?|length|km|miles)(?:[-_. ].*)?")
_ID = re.compile(r"(?:edge[-_. ]?)?id")


def is_matrix(table: Table, known: Known) -> bool:
    """Whether the table is an adjacency matrix, and not a list of edges."""
    width, height = len(table.top), table.height + (table.header is not False)
    if not -1 <= height - width <= 1:
        return False
    rows = table.texts(0)
    if (
        rows
        and Known.of(pd.Index(list(dict.fromkeys(rows)))).overlap(table.top[1:]) == 1
        and not is_text(table.sample(-1))
        and len(rows) == width - 1 > 1
    ):
        return True
    if table.header and are_defaults(table.top[table.has_row_names :]):
        return not is_text(table.sample(-1)) and table.height == width - table.has_row_names
    if (table.named(_SOURCE) and table.named(_TARGET)) or is_text(table.sample(1 % width)):
        return False
    if width == table.height == 3 and counts_up(table.top) and not table.values().diagonal().any():
        return True  # pandas' numbered header
    size = min(width, height)
    if size > 3 or (known.overlap(table.top) == 1 and is_text(table.top) and not is_text(rows)):
        return True
    if (
        height != width
        or not all(map(is_value, table.top))
        or (known.sizes and size not in known.sizes)
    ):
        return (height < width and is_text(rows)) or (
            height > width and is_text(table.top) and known.overlap(table.top) > 0
        )
    if not table.settled(False).values().diagonal().any():
        return True
    raise InputError(
        "It is square, so it may be an adjacency matrix or a list of edges. Give layout='matrix' "
        "or 'edges' (--network-layout)."
    )


def matrix_graph(table: Table, header: bool | None) -> Graph:
    """Read a square table, with labels on its rows, its columns, both or neither."""
    width, height = len(table.top), table.height + (table.header is not False)
    if header is None:
        header = (
            table.header
            if table.header is not None
            else height > width
            or (
                height == width
                and (
                    table.has_row_names
                    or not all(map(is_value, table.top))
                    or _labels_repeat(table)
                )
            )
        )
    table, rows = table.settled(header), None
    if len(table.top) == table.height + 1:
        rows, table = table.texts(0), table.only(range(1, width))
    if len(table.top) != table.height:
        raise InputError(
            f"An adjacency matrix must be square, not {table.cells.shape}. Is it cut short?"
        )
    columns = table.top if header and not are_defaults(table.top) else None
    if (
        rows is not None
        and counts_up(rows)
        and (columns is None or is_text(columns))
        and not counts_up(columns or [], "X")
    ):
        rows = None  # R's row numbers
    labels = [None if texts is None else node_index(texts) for texts in (rows, columns)]
    return Graph(*adjacency_of(pd.DataFrame(_filled(table.values().astype(float)), *labels)))


def _labels_repeat(table: Table) -> bool:
    """Whether the first row repeats the first column's distinct values, as labels would."""
    rows = table.texts(0)
    return table.top[1:] == rows and len(rows) == len(set(rows)) > 2 and all(map(str.isdigit, rows))


def _filled(values: Floats) -> Floats:
    empty = np.isnan(values)
    np.fill_diagonal(empty, False)
    upper = np.triu(np.ones_like(empty), 1)
    if empty.any() and (empty[upper].all() != empty[upper.T].all()):
        warn("Half of the adjacency matrix is empty, so it was taken as symmetric.", DataWarning)
        values = np.where(empty, values.T, values)
    elif empty.any():
        warn(
            f"{empty.sum()} empty cell(s) of the adjacency matrix were taken as no edge.",
            DataWarning,
        )
    return np.where(np.isnan(values), 0.0, values)


def edge_graph(
    table: Table,
    known: Known,
    header: bool | None,
    columns: Sequence[Any] | None,
    directed: bool | None,
    distances: bool | None,
) -> Graph:
    """Read rows of source, target and perhaps weight."""
    if len(table.top) < 2:
        raise InputError("A list of edges needs two columns. If it has them, give sep= (--sep).")
    table = table.settled(_has_header(table, known, columns) if header is None else header)
    places = _columns(table, known) if columns is None else list(map(table.place, columns))
    weights = np.ones(table.height)
    if len(places) == 3:
        if distances is None and places[2] in table.named(_DISTANCE):
            raise InputError(
                f"The column {shown(table.top[places[2]])} looks like distances, of which the "
                "smallest should weigh most. Give distances=True or False (--distances, "
                "--no-distances)."
            )
        weights = table.only(places[2:]).values()[:, 0].astype(float)
    (a, first), (b, second) = (table.distinct(k) for k in places[:2])
    if "" in first + second:
        raise InputError("An edge lacks its source or its target. The file may be cut short.")
    keys = [label_key(name) for name in first + second]
    exact = not known.labels.map(label_key).is_unique  # then spelling does tell nodes apart
    nodes, _ = pd.factorize(np.array(first + second if exact else keys, object))
    kept = np.unique(nodes, return_index=True)[1]
    labels, ends = (
        pd.Index(first + second)[kept],
        np.column_stack([nodes[a], nodes[len(first) + b]]),
    )
    if all(re.fullmatch(r"0|[1-9]\d{0,17}", key) for key in keys):
        numbers = np.array([int(keys[k]) for k in kept], np.int64)
        labels, ends = pd.Index(np.sort(numbers)), np.argsort(np.argsort(numbers))[ends]
    if not len(labels):
        return Graph(sparse.csr_array((0, 0)), labels, False)
    matrix = from_positions(ends, weights, labels, bool(directed))
    if directed is None:
        _warn_of_one_way_edges(ends, labels)
    return Graph(matrix, labels, False)


def _has_header(table: Table, known: Known, columns: Sequence[Any] | None) -> bool:
    if table.header is False or table.has_row_names:
        return table.has_row_names
    if any(
        not is_value(text) and table.height and not is_text(table.sample(k))
        for k, text in enumerate(table.top)
    ):
        return True
    if any(map(known.has, table.top[:2])):
        return (
            table.top[:2] == ["0", "1"]
            and table.top[2:] in ([], ["2"])
            and is_text(table.sample(0))
        )
    if (table.named(_SOURCE) and table.named(_TARGET)) or any(
        str(name) in table.top and not is_value(str(name)) for name in columns or []
    ):
        return True
    names = is_text(table.top[:2]) and known.overlap(table.sample(0)) > 0
    return names or (counts_up(table.top) and is_text(table.sample(0)))


def _columns(table: Table, known: Known) -> list[int]:
    free = list(range(table.has_row_names and len(table.top) > 2, len(table.top)))
    sources, targets = table.named(_SOURCE), table.named(_TARGET)
    pairs = list(zip(sources, targets, strict=False))
    named = table.named(_WEIGHT) or table.named(_DISTANCE)
    words = [k for k in free if is_text(table.sample(k))]
    plain = [k for k in free if k not in named and not (len(free) > 2 and k in table.named(_ID))]
    pairs = pairs or [tuple(words[:2] if len(words) > 1 else plain[:2])]  # type: ignore[list-item]
    ends = list(
        max(
            pairs,
            key=lambda pair: (
                pair[0] in words and known.overlap(table.sample(pair[0])) > 0,
                known.overlap(table.sample(pair[0])),
            ),
        )
    )
    if len(ends) < 2:
        raise InputError("Name its columns with columns=(source, target) (--edge-columns).")
    rest = [k for k in plain if k not in (*ends, *words, *sources, *targets)]
    if named or len(rest) < 2:
        return ends + (named or rest)[:1]
    raise InputError(
        f"Any of {some(table.top[k] for k in rest)} could be the weight. Give columns=(source, "
        "target) or (source, target, weight) (--edge-columns)."
    )


def _warn_of_one_way_edges(ends: Any, labels: pd.Index) -> None:
    ends = ends[ends[:, 0] != ends[:, 1]]
    both = np.isin(ends @ [len(labels), 1], ends @ [1, len(labels)])
    if both.any() and not both.all():
        a, b = labels[ends[both.argmin()]]
        warn(
            f"Some edges are listed both ways and some, such as {shown(a)} to {shown(b)}, one way. "
            "All were taken as undirected. To be sure, give directed=True or False (--directed, "
            "--undirected).",
            DataWarning,
        )
