"""Read covariates."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from pypnar._checks import shown, some
from pypnar._types import File
from pypnar._warn import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks._labels import as_labels, is_labelled, join, locate
from pypnar.readers.axes import NODE_WORDS, Known, counts_up, is_text, node_index
from pypnar.readers.cells import is_value
from pypnar.readers.source import file_bytes, reading
from pypnar.readers.table import Dialect, Table, as_table, content


def read_covariates(
    path: File,
    *,
    nodes: Any = None,
    index: Any = None,
    header: bool | None = None,
    drop_unknown: bool = False,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Collection[str] = (),
    name: str | None = None,
) -> pd.DataFrame:
    """Read a table with one row per node. Columns of text become categories in a model.

    Parameters
    ----------
    path : path
    nodes : sequence, optional
        The counts' columns. They show which column names the nodes, and give the order.
    index : str, int or False, optional
        The column that names the nodes, by name or by number from 1. False if none does.
    drop_unknown : bool
        Drop the rows that are not among `nodes`.
    header, sep, decimal, encoding, missing, name
        As for `read_counts`.

    Examples
    --------
    >>> import pathlib, tempfile, pypnar
    >>> file = pathlib.Path(tempfile.mkdtemp(), "districts.csv")
    >>> _ = file.write_text("id;size\\n007;0,5\\n012;2\\n")
    >>> pypnar.read_covariates(file).to_dict()
    {'size': {'007': 0.5, '012': 2.0}}
    """
    wanted = None if nodes is None else as_labels(nodes, "nodes")
    known, dialect = Known.of(wanted), Dialect(sep, decimal, encoding, missing, name)
    with reading(path):
        table = as_table(content(file_bytes(path), dialect, known.labels), dialect)
        table = table.settled(_has_header(table, known) if header is None else header)
        place = (
            _naming_column(table, known)
            if index is None
            else None
            if index is False
            else table.place(index)
        )
        labels = (
            None
            if place is None
            else node_index(table.texts(place)).rename(table.top[place] or None)
        )
        unused = {place, *[0] * (table.has_row_names and counts_up(table.texts(0)))}
        frame = _typed(table.only(k for k in range(len(table.top)) if k not in unused), labels)
        return frame if wanted is None else _aligned(frame, wanted, drop_unknown)


def _has_header(table: Table, known: Known) -> bool:
    if table.header is not None or table.has_row_names:
        return table.header is not False
    if any(not is_value(text) and not is_text(table.sample(k)) for k, text in enumerate(table.top)):
        return True
    if known.sizes:
        return (
            not known.has(table.top[0])
            if is_text(table.top)
            else table.height in known.sizes and counts_up(table.top)
        )
    return not any(map(is_value, table.top))


def _naming_column(table: Table, known: Known) -> int | None:
    columns = {k: table.texts(k) for k in range(min(len(table.top), 50))}
    if len(columns) == 1:
        return None
    numbered = table.has_row_names and counts_up(columns[0])
    matches = {
        k: known.overlap(texts) - 0.1 * (numbered and k == 0) for k, texts in columns.items()
    }
    if matches[best := max(matches, key=matches.__getitem__)] > 0.5:
        return best
    distinct = [k for k, texts in columns.items() if len(set(texts)) == len(texts)]
    if table.has_row_names and not numbered:
        return 0
    candidates = [
        k for k in table.named(NODE_WORDS) if k in distinct or (k == 0 and matches[0] > 0)
    ]
    candidates += [
        k for k in distinct if is_text(columns[k]) or (matches[k] > 0 and k == 0 and not numbered)
    ]
    return (
        candidates[0] if candidates else 0 if table.has_row_names or counts_up(columns[0]) else None
    )


def _typed(table: Table, labels: pd.Index | None) -> pd.DataFrame:
    if len(set(table.top)) < len(table.top) or not table.top or not table.height:
        raise InputError(
            f"It needs rows, and columns with distinct names; it has {some(table.top, 12)}."
        )
    words = [
        k
        for k in range(len(table.top))
        if is_text([x for x in table.texts(k) if x not in table.numbers.missing])
    ]
    numeric = table.only(k for k in range(len(table.top)) if k not in words)
    columns: dict[str, Any] = dict(zip(numeric.top, numeric.values().T, strict=True))
    for k in words:
        texts = table.texts(k)
        if len(set(texts)) == len(texts) > 2:
            warn(
                f"Left out the column {shown(table.top[k])}: it is text that differs at every "
                "node.",
                DataWarning,
            )
        else:
            columns[table.top[k]] = [None if text in ("", "NA") else text for text in texts]
    return pd.DataFrame({name: columns[name] for name in table.top if name in columns}, labels)


def _aligned(frame: pd.DataFrame, nodes: pd.Index, drop: bool) -> pd.DataFrame:
    found = locate(frame.index, nodes) if is_labelled(nodes) else np.full(len(frame), -1)
    if is_labelled(frame.index) and (found < 0).all() and all(map(str.isdigit, frame.index)):
        ranked = frame.sort_index(key=lambda index: index.astype(int))
        if counts_up(list(ranked.index)):  # these are positions
            frame = ranked.reset_index(drop=True)
    if drop and is_labelled(frame.index) and found.max() >= 0 and found.min() < 0:
        warn(
            f"Dropped the covariates of {some(frame.index[found < 0])}, which have no counts.",
            DataWarning,
        )
        frame = frame[found >= 0]
    order = join(nodes, frame.index, "the covariates")
    return (frame if order is None else frame.iloc[order]).set_axis(nodes)
