"""Read a wide table of counts, with one row for each period or one row for each node."""

import re

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote, quote_few
from pypnar._support.remedies import remedy
from pypnar._support.types import Floats, Ints
from pypnar._support.warning import warn
from pypnar.data.time.dates import DateHints, date_positions, is_date
from pypnar.data.time.spans import span_of_labels, with_span
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import label_key
from pypnar.readers.files.cells import TOTAL, is_number, is_number_or_missing, suppressed_range
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import (
    NODE_WORDS,
    TIME_WORDS,
    KnownNodes,
    are_consecutive,
    are_dates,
    are_default_names,
    are_distinct,
    is_text,
    node_index,
)
from pypnar.readers.panels.time_columns import period_index


def has_header(table: Table, known: KnownNodes) -> bool:
    """Return whether the first row names the columns. The first rule that applies decides."""
    corner, *rest = table.names
    if table.has_header is not None:
        return table.has_header
    if not table.height:
        return not all(map(is_number_or_missing, table.names))
    first_column = table.sample(0)
    dated = date_positions(table.names[:50])
    text_names = [
        k
        for k, text in enumerate(table.names[:50])
        if not is_number_or_missing(text) and k not in dated
    ]
    text_above_data = any(
        not is_text(table.sample(k)) or are_dates(table.sample(k)) for k in text_names
    )
    if text_above_data:
        return True
    only_corner_is_empty = not corner and "" not in first_column  # as R and pandas write row names
    if only_corner_is_empty:
        return True
    dates_above_counts = are_dates(rest) and not are_dates(table.sample(-1))
    if dates_above_counts:
        return True
    starts_with_node = known.has(corner) and is_text([corner])
    starts_with_period = is_date(corner) and are_dates(first_column)
    if starts_with_node or starts_with_period:  # so it is a row of data like the others
        return False
    if text_names:  # text above text is a header if it is a usual name, or if periods follow it
        key = label_key(corner)
        return bool(
            NODE_WORDS.fullmatch(key) or TIME_WORDS.fullmatch(key)
        ) or _are_evenly_increasing(rest)
    return _numbers_are_names(table, known)


def _are_evenly_increasing(texts: list[str]) -> bool:
    """Return whether the strings are three or more integers that increase by a constant step."""
    if not all(map(str.isdigit, texts)):
        return False
    steps = np.diff([int(text) for text in texts])
    return len(steps) > 1 and bool(steps[0] > 0 and (steps == steps[0]).all())


def _are_years(texts: list[str]) -> bool:
    """Return whether the strings are evenly spaced years, between 1600 and 2200."""
    return _are_evenly_increasing(texts) and 1600 < int(texts[0]) < int(texts[-1]) < 2200


def _numbers_are_names(table: Table, known: KnownNodes) -> bool:
    """Return whether a first row of numbers holds node codes, not counts. Raise if ambiguous."""
    first_row = table.names
    if len(first_row) == 1 or not are_distinct(first_row) or not all(map(str.isdigit, first_row)):
        return False
    below = [table.strings[code] for code in np.unique(table.cells[: 1 + 10**5 // len(first_row)])]
    largest_count = max((int(text) for text in below if text.isdigit()), default=0)
    smallest = min(map(int, first_row))
    zero_padded = any(re.match(r"0\d", text) for text in first_row)
    unlike_counts = smallest > largest_count or zero_padded
    overlap = known.overlap(first_row)
    like_nodes = overlap > 0.5 or are_consecutive(first_row)
    if not like_nodes and not unlike_counts:
        return False
    # A few small counts can match the nodes by chance; many, or large ones, cannot.
    beyond_chance = len(first_row) > 5 or (overlap == 1 and smallest > 9)
    if like_nodes and (unlike_counts or beyond_chance):
        return True
    if unlike_counts and len(first_row) > 2:
        warn(
            f"The first row was taken as node names. To be sure, give "
            f"{remedy('header', True, False)}.",
            DataWarning,
        )
        return True
    raise InputError(
        f"The first row, {', '.join(first_row)}, may be names or counts. Give "
        f"{remedy('header', True, False)}."
    )


def has_index(table: Table, known: KnownNodes) -> bool:
    """Return whether the first column labels the rows. The first rule that applies decides."""
    if table.width == 1:
        return False
    first_column = table.sample(0)
    if table.has_row_names or is_text(first_column):
        return True
    distinct = are_distinct(first_column)
    if table.has_header:
        if _corner_is_node(table, known):
            return False
        name = label_key(table.names[0])
        if name == "t":  # a time, or one of the nodes named by letters
            return distinct
        if TIME_WORDS.fullmatch(name):
            return True
        if distinct and (NODE_WORDS.fullmatch(name) or name in ("x", "index", "row")):
            return True
    return distinct and _numbers_are_labels(table, known)


def _corner_is_node(table: Table, known: KnownNodes) -> bool:
    """Return whether the first column's name is a node, and dropping it would not match better."""
    names = table.names
    return known.has(names[0]) and known.overlap(names) >= known.overlap(names[1:])


def _numbers_are_labels(table: Table, known: KnownNodes) -> bool:
    """Return whether a first column of distinct numbers holds periods or nodes, not counts.

    Raise if that is ambiguous.
    """
    first_column = table.sample(0)
    if not all(text.replace(".", "", 1).isdigit() for text in first_column):
        return False
    are_nodes = known.overlap(table.column(0)) > 0.9
    if (
        are_nodes
        or are_dates(first_column)
        or (len(first_column) > 4 and _are_evenly_increasing(first_column))
    ):
        return True
    # A few counts can rise by chance.
    keeps_rising = (
        len(first_column) >= 8 and (np.diff([float(text) for text in first_column]) >= 0).all()
    )
    if not keeps_rising:
        return False
    all_are_nodes = table.width in known.sizes
    others_are_nodes = table.width - 1 in known.sizes
    if all_are_nodes != others_are_nodes:
        return others_are_nodes
    raise InputError(
        "The first column only ever rises, so it may be periods or counts. Give "
        f"{remedy('index', True, False)}."
    )


def read_wide_table(
    table: Table,
    known: KnownNodes,
    layout: str | None,
    index: bool,
    dating: DateHints,
    *,
    counts: bool,
    zeros: bool,
) -> pd.DataFrame:
    """Return a wide table as time × nodes, with the periods in the table's order.

    `layout` is detected if it is None. `index` says whether the first column holds labels.
    `counts` is False for real values. With `zeros`, a blank cell is 0.
    """
    assume("index", f"The first column holds {'labels' if index else 'values'}.")
    corner, rows = "", None
    if index:
        corner = table.names[0]
        rows = table.column(0)
        table = table.drop([0])
    table = _drop_text_columns(table, known)
    if not table.names or not table.height:
        raise InputError(f"It holds no counts. If it has several columns, give {remedy('sep')}.")
    if counts:
        _refuse_column_of_codes(table)
    columns = table.names if table.has_header else None
    values = (table.with_blanks_as_zero() if zeros else table).to_numbers(counts=counts)
    values, rows = _drop_totals(values, rows, axis=0)
    values, columns = _drop_totals(values, columns, axis=1)
    if columns is not None and are_default_names(columns) and not known.overlap(columns):
        columns = None
    if layout is None:
        transposed = _nodes_are_rows(values.shape, rows, columns, corner, known)
    else:
        transposed = layout == "node-rows"
    assume("layout", f"Each row is a {'node' if transposed else 'period'}.")
    # Each axis: its labels, and the column that held them, or None for the header row.
    axes: list[tuple[list[str] | None, str | None]] = [(rows, corner), (columns, None)]
    (times, time_column), (names, name_column) = axes[::-1] if transposed else axes
    periods = None if times is None else period_index(table, time_column, times, dating)
    nodes = None
    if names is not None:
        nodes = node_index(names)
        if (original := table.original_labels(name_column, names)) is not None:
            nodes = original
    frame = pd.DataFrame(values.T if transposed else values, periods, nodes, copy=False)
    return frame if times is None else with_span(frame, span_of_labels(times, frame.index))


def _drop_text_columns(table: Table, known: KnownNodes) -> Table:
    """Drop, with a warning, named columns of text or dates that have no number and are no node."""
    if not table.has_header or not table.height:
        return table
    missing = table.number_format.missing
    sample = table.cells[:200]
    is_remark_code = np.zeros(len(table.strings), bool)
    for code in pd.unique(sample.ravel()).tolist():
        text = table.strings[code]
        is_remark = re.search(r"[^\W\d]{3}", text) or (not is_number(text) and is_date(text))
        is_remark_code[code] = bool(is_remark) and text not in missing
    remarks = [
        k
        for k in np.flatnonzero(is_remark_code[sample].any(axis=0)).tolist()
        if not any(map(is_number, table.column(k))) and not known.has(table.names[k])
    ]
    if not remarks or len(remarks) == table.width:
        return table
    warn(
        f"Left out the text in column(s) {quote_few(table.names[k] for k in remarks)}.", DataWarning
    )
    return table.drop(remarks)


def _refuse_column_of_codes(table: Table) -> None:
    """Raise at a column that has no number, and too many kinds of text for codes of missingness."""
    for k in table.text_columns if table.has_header else []:
        texts = set(table.sample(k))
        if len(texts) > 5 and not any(is_number(x) or suppressed_range(x) for x in texts):
            raise InputError(
                f"The column {quote(table.names[k])} holds text such as "
                f"{quote(max(table.sample(k)))}, and no counts. If each row is one case, give "
                f"{remedy('events', True)}; otherwise {remedy('exclude', [table.names[k]])}."
            )


def _drop_totals(
    values: Floats | Ints, labels: list[str] | None, axis: int
) -> tuple[Floats | Ints, list[str] | None]:
    """Drop a first or last row (`axis` 0) or column (1) that is named as a total and equals one.

    Return the remaining values, and their labels along that axis.
    """
    for end in (-1, 0):
        if labels and len(labels) > 2 and TOTAL.fullmatch(label_key(labels[end])):
            rest = np.delete(values, end, axis)
            total = np.take(values, end, axis)
            if np.allclose(np.nansum(rest, axis), np.nan_to_num(total)):
                warn(f"Left out {quote(labels[end])}, which is the sum of the others.", DataWarning)
                values = rest
                labels = labels[1:] if end == 0 else labels[:-1]
    return values, labels


def _nodes_are_rows(
    shape: tuple[int, ...],
    rows: list[str] | None,
    columns: list[str] | None,
    corner: str,
    known: KnownNodes,
) -> bool:
    """Return whether the rows, rather than the columns, are the nodes. Raise if ambiguous.

    The evidence, strongest first: labels that match the known nodes, dates, the name of the first
    column (`corner`), labels that match in part, and the table's shape.
    """
    height, width = shape
    row_match, column_match = _axis_overlap(rows, known), _axis_overlap(columns, known)
    key = label_key(corner)
    names_by_years = not known.sizes and bool(
        rows and is_text(rows[:200]) and columns and _are_years(columns)
    )
    # Each pair: evidence that the rows are the nodes, and evidence that the columns are.
    evidence = [
        (row_match > 0.5, column_match > 0.5),
        (are_dates(columns), are_dates(rows)),
        (bool(NODE_WORDS.fullmatch(key)), bool(TIME_WORDS.fullmatch(key))),
        (row_match > 0, column_match > 0),
        (height in known.sizes, width in known.sizes),
        (names_by_years, False),
    ]
    for for_rows, for_columns in evidence:
        if for_rows != for_columns:
            return for_rows
    if not known.sizes:
        return False
    # An edge list leaves out isolated nodes, so the counts may have up to twice as many.
    least = min(known.sizes)
    rows_could_be_nodes = least <= height <= 2 * least
    if rows_could_be_nodes and width >= least:
        raise InputError(
            f"With {height} rows and {width} columns, either could be the nodes. Give "
            f"{remedy('layout', 'time-rows', 'node-rows')}."
        )
    return rows_could_be_nodes


def _axis_overlap(labels: list[str] | None, known: KnownNodes) -> float:
    """Return the overlap of an axis's labels with the known nodes.

    The labels 1, 2, 3, … score 0, since they could equally be periods.
    """
    if labels is None:
        return 0.0
    far_too_many = len(labels) > 20 * len(known.labels)
    return 0.0 if far_too_many or are_consecutive(labels) else known.overlap(labels)
