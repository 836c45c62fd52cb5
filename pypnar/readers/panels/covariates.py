"""Read tables with one row for each node: covariates, and group memberships."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume, reading_source
from pypnar._support.checks import quote, quote_few
from pypnar._support.frames import Tabular, pandas_or_array
from pypnar._support.remedies import remedy
from pypnar._support.types import File, Floats, Ints, Labels
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import as_labels, is_labelled, locate_labels, match_nodes
from pypnar.readers.files.cells import is_number_or_missing
from pypnar.readers.files.formats import Dialect, as_table, parse_file
from pypnar.readers.files.opening import FileContent, naming_file_in_errors, read_file_content
from pypnar.readers.files.r_slots import Surveillance
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import (
    NODE_WORDS,
    KnownNodes,
    are_consecutive,
    are_distinct,
    has_name_above_numbers,
    is_text,
    node_index,
)
from pypnar.readers.panels.node_columns import find_node_columns, move_node_labels_first
from pypnar.readers.panels.roles import detect_roles, time_candidates
from pypnar.readers.panels.selection import columns_named


def read_covariates(
    path: File | Tabular,
    *,
    nodes: Labels | None = None,
    index: str | int | None = None,
    header: bool | None = None,
    drop_unknown: bool = False,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Collection[str] = (),
    name: str | None = None,
) -> pd.DataFrame:
    """Read covariates from a table with one row per node.

    A model treats a column of text as a categorical covariate.

    Parameters
    ----------
    path : path, or a frame
        A file in any of the formats of `read_counts`, or a table in memory.
    nodes : sequence, optional
        The columns of the counts. They help to detect which column names the nodes, and set the
        order of the result.
    index : str, int or False, optional
        The column that names the nodes, by name or by number from 1. False if none does.
    drop_unknown : bool
        Drop the rows that are not among `nodes`.
    header, sep, decimal, encoding, missing, name
        As for `read_counts`.

    Returns
    -------
    DataFrame
        Nodes × covariates, as numbers or text, in the order of `nodes` if they are given.

    Examples
    --------
    >>> import pathlib, tempfile, pypnar
    >>> file = pathlib.Path(tempfile.mkdtemp(), "districts.csv")
    >>> _ = file.write_text("id;size\\n007;0,5\\n012;2\\n", "utf-8")
    >>> pypnar.read_covariates(file).to_dict()
    {'size': {'007': 0.5, '012': 2.0}}
    """
    wanted = None if nodes is None else as_labels(nodes, "nodes")
    dialect = Dialect(sep, decimal, encoding, missing, name)
    given = {"index": index, "header": header, "drop_unknown": drop_unknown or None}
    with _reading(path, given | dialect.given()):
        frame = _to_frame(*_read_node_table(path, KnownNodes.of(wanted), dialect, header, index))
        return (
            frame if wanted is None else _align_rows(frame, wanted, drop_unknown, "the covariates")
        )


def read_named_covariates(
    path: File,
    nodes: pd.Index,
    names: Collection[str],
    dialect: Dialect,
    *,
    drop_unknown: bool,
    content: FileContent | None = None,
) -> pd.DataFrame:
    """Read covariates as `read_covariates` does, with no warning of columns outside `names`.

    `content` is that of the file, if it has been read already.
    """
    with _reading(path, {}):
        known = KnownNodes.of(nodes)
        table, labels = _read_node_table(content or path, known, dialect, None, None, names)
        if names and set(names) <= set(table.names):
            table = table.select(map(table.names.index, dict.fromkeys(names)))
        return _align_rows(_to_frame(table, labels), nodes, drop_unknown, "the covariates")


def read_groups(
    path: File, nodes: pd.Index, column: str | None, dialect: Dialect, *, drop_unknown: bool
) -> pd.Series:
    """Return each node's group as a string, so that a code such as 01 keeps its leading zero.

    `column` names the column of groups. It may be None if there is only one besides the nodes.
    """
    with _reading(path, {}):
        wanted = [] if column is None else [column]
        table, labels = _read_node_table(path, KnownNodes.of(nodes), dialect, None, None, wanted)
        if column is None and table.width != 1:
            raise InputError(
                f"Beside the nodes it has the columns {quote_few(table.names, 12)}. Name the one "
                "that holds the groups with --group-column."
            )
        texts = table.column(0 if column is None else table.find_column(column))
        groups = [None if text in table.number_format.missing else text for text in texts]
        frame = pd.DataFrame({"group": groups}, labels)
        return _align_rows(frame, nodes, drop_unknown, "the groups")["group"]


@contextmanager
def _reading(source: File | Tabular, options: dict[str, object]) -> Iterator[None]:
    """Record the assumptions made in reading `source`. If it is a file, name it in errors."""
    if isinstance(source, str | os.PathLike):
        with reading_source("covariates", str(source), options), naming_file_in_errors(source):
            yield
    else:
        with reading_source("covariates", "a frame", options):
            yield


def _read_node_table(
    source: File | FileContent | Tabular,
    known: KnownNodes,
    dialect: Dialect,
    header: bool | None,
    index: str | int | None,
    wanted: Collection[str] = (),
) -> tuple[Table, pd.Index | None]:
    """Return a table's value columns, and its node labels or None if no column holds them.

    `wanted` names the columns that will be used, if not all will.
    """
    if isinstance(source, str | os.PathLike):
        source = read_file_content(source, dialect.name)
    if isinstance(source, FileContent):
        parsed = parse_file(source, dialect, known.labels)
    else:
        parsed = pandas_or_array(source, "the covariates")
    table = as_table(parsed.covariates() if isinstance(parsed, Surveillance) else parsed, dialect)
    table = table.with_header(_has_header(table, known) if header is None else header)
    if index is None:
        table = _join_label_columns(table, known)
        position = _find_label_column(table, known)
        if (
            position is None
            and (roles := detect_roles(table, known))
            and roles.node in roles.table.text_columns
        ):
            table, position = roles.table, roles.node
    elif index is False:
        position = None
    else:
        position = table.find_column(index)
    if position is not None and table.n_distinct(position) < table.height:
        table, position = _one_row_per_node(table, position, known, wanted)
    naming = "their order" if position is None else quote(table.names[position])
    assume("index", f"The nodes are identified by {naming}.")
    labels = None
    unused = [0] if _has_row_numbers(table) else []
    if position is not None:
        labels = node_index(table.column(position)).rename(table.names[position] or None)
        unused.append(position)
    return table.drop(unused), labels


def _one_row_per_node(
    table: Table, position: int, known: KnownNodes, wanted: Collection[str]
) -> tuple[Table, int]:
    """Reduce a long table to each node's first row, and to the columns that are constant in time.

    Return it with the new position of the nodes. Any other table is returned unchanged.
    """
    n_nodes = table.n_distinct(position)
    times = time_candidates(table, known, [position])
    if not times or table.height < 2 * n_nodes:
        return table, position
    varying = [k for k in range(table.width) if table.n_distinct(position, k) > n_nodes]
    lost = [k for k in varying if k not in times and (k > 0 or not table.has_row_names)]
    if wanted:
        lost = [k for k in columns_named(table, wanted, known).values() if k in varying]
    problem = f"{quote_few((table.names[k] for k in lost), 12)}, in which a node has several values"
    if lost and (wanted or len(varying) == table.width - 1):
        raise InputError(f"One value for each node cannot be read from {problem}.")
    if lost:
        warn(f"Left out {problem}. Values that change in time are read as exog.", DataWarning)
    is_first = ~pd.Index(table.cells[:, position]).duplicated()
    return table.keep_rows(is_first).drop(varying), position - sum(k < position for k in varying)


def _join_label_columns(table: Table, known: KnownNodes) -> Table:
    """Join two text columns into one, if together they label the known nodes."""
    if len(table.text_columns) < 2 or not len(known.labels):
        return table
    positions = find_node_columns(table, table.text_columns, known, lambda *_: True)
    return table if len(positions) == 1 else move_node_labels_first(table, positions, known)


def _has_header(table: Table, known: KnownNodes) -> bool:
    """Return whether the first row names the columns. The first rule that applies decides."""
    if table.has_header is not None:
        return table.has_header
    if table.has_row_names or has_name_above_numbers(table):
        return True
    if not known.sizes:  # with no nodes to go by, a header is a row without a number
        return not any(map(is_number_or_missing, table.names))
    if is_text(table.names):  # a row of data would start with a node
        return not known.has(table.names[0])
    # pandas' default names 0, 1, … are a header if there is a row below them for each node.
    return are_consecutive(table.names) and table.height in known.sizes


def _has_row_numbers(table: Table) -> bool:
    """Return whether the first column holds only the row numbers that R and pandas write."""
    return table.has_row_names and are_consecutive(table.column(0))


def _find_label_column(table: Table, known: KnownNodes) -> int | None:
    """Return the position of the column of node labels, or None if there is no such column.

    The first rule that applies decides.
    """
    if table.width == 1:
        return None
    columns = [table.column(k) for k in range(min(table.width, 50))]
    positions = range(len(columns))
    numbered = _has_row_numbers(table)

    matches = [known.overlap(texts) for texts in columns]
    if numbered:  # penalised, since row numbers can match numbered nodes by chance
        matches[0] -= 0.1
    best = max(positions, key=matches.__getitem__)
    if matches[best] > 0.5:
        return best
    if table.has_row_names and not numbered:
        return 0

    distinct = [k for k in positions if are_distinct(columns[k])]
    first_has_nodes = matches[0] > 0
    for k in table.columns_matching(NODE_WORDS):  # a name such as "id" or "district"
        if k in distinct or (k == 0 and first_has_nodes):
            return k
    if 0 in distinct and first_has_nodes and not numbered:
        return 0
    for k in distinct:
        if is_text(columns[k]):
            return k
    return 0 if are_consecutive(columns[0]) else None


def _to_frame(table: Table, labels: pd.Index | None) -> pd.DataFrame:
    """Convert a table to a frame of numeric and text columns, indexed by `labels`.

    A text column that differs at every node cannot be a category, and is dropped with a warning.
    """
    if not are_distinct(table.names) or not table.names or not table.height:
        raise InputError(
            f"It needs rows, and columns with distinct names; it has {quote_few(table.names, 12)}."
        )
    text_columns = [
        k
        for k in range(table.width)
        if is_text([x for x in table.column(k) if x not in table.number_format.missing])
    ]
    numeric = table.drop(text_columns)
    columns: dict[str, Floats | Ints | list[str | None]] = dict(
        zip(numeric.names, numeric.to_numbers().T, strict=True)
    )
    for k in text_columns:
        texts = table.column(k)
        if len(texts) > 2 and are_distinct(texts):
            warn(
                f"Left out the column {quote(table.names[k])}: it is text that differs at every "
                "node.",
                DataWarning,
            )
        else:
            missing = ("", "NA", *table.number_format.declared)  # "None" may well be a category
            columns[table.names[k]] = [None if text in missing else text for text in texts]
    return pd.DataFrame({name: columns[name] for name in table.names if name in columns}, labels)


def _align_rows(frame: pd.DataFrame, nodes: pd.Index, drop: bool, what: str) -> pd.DataFrame:
    """Return the frame's rows in the order of `nodes`, matched by label or else by position.

    With `drop`, rows that are not among `nodes` are dropped. `what` names the table in messages.
    """
    found = locate_labels(frame.index, nodes) if is_labelled(nodes) else np.full(len(frame), -1)
    if is_labelled(frame.index) and (found < 0).all() and all(map(str.isdigit, frame.index)):
        ranked = frame.sort_index(key=lambda index: index.astype(int))
        if are_consecutive(list(ranked.index)):  # these are positions
            frame = ranked.reset_index(drop=True)
    assume("drop_unknown", f"Rows without counts are {'dropped' if drop else 'an error'}.")
    partly_known = is_labelled(frame.index) and (found >= 0).any() and (found < 0).any()
    if drop and partly_known:
        warn(
            f"Dropped {what} of {quote_few(frame.index[found < 0])}, which have no counts.",
            DataWarning,
        )
        frame = frame[found >= 0]
    elif partly_known and (found >= 0).sum() == len(nodes):
        raise InputError(
            f"Only in {what} ({(found < 0).sum()}): {quote_few(frame.index[found < 0])}. If they "
            f"have no counts, give {remedy('drop_unknown', True)}."
        )
    order = match_nodes(nodes, frame.index, what)
    return (frame if order is None else frame.iloc[order]).set_axis(nodes)
