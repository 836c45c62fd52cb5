"""Counts with one row per period, or one per node."""

import re

import numpy as np
import pandas as pd

from pypnar._checks import shown, some
from pypnar._types import Floats
from pypnar._warn import warn
from pypnar.data.dates import is_date
from pypnar.errors import DataWarning, InputError
from pypnar.networks._labels import label_key
from pypnar.readers.axes import (
    NODE_WORDS,
    TIME_WORDS,
    Known,
    are_dates,
    are_defaults,
    counts_up,
    is_text,
    node_index,
    period_index,
)
from pypnar.readers.cells import TOTAL, is_number, is_value
from pypnar.readers.table import Table

_HEADER = "header=True or False (--header, --no-header)"


def has_header(table: Table, known: Known) -> bool:
    """Whether the first row names the columns."""
    corner, *rest = top = table.top
    if table.header is not None:
        return table.header
    if not table.height:
        return not all(map(is_value, top))
    below = table.sample(0)
    words = [k for k, text in enumerate(top[:50]) if not is_value(text) and not is_date(text)]
    if any(not is_text(table.sample(k)) or are_dates(table.sample(k)) for k in words):
        return True
    if (not corner and "" not in below) or (are_dates(rest) and not are_dates(table.sample(-1))):
        return True
    if known.has(corner) and is_text([corner]):
        return False
    if is_date(corner) and are_dates(below):
        return False
    if words:  # a name, above names
        key = label_key(corner)
        return bool(NODE_WORDS.fullmatch(key) or TIME_WORDS.fullmatch(key)) or _are_steps(rest)
    return _numbers_are_names(table, known)


def _are_steps(texts: list[str]) -> bool:
    steps = np.diff([int(text) for text in texts]) if all(map(str.isdigit, texts)) else np.array([])
    return len(steps) > 1 and bool(steps[0] > 0 and (steps == steps[0]).all())


def _are_years(texts: list[str]) -> bool:
    return _are_steps(texts) and 1600 < int(texts[0]) < int(texts[-1]) < 2200


def _numbers_are_names(table: Table, known: Known) -> bool:
    top = table.top
    if len(set(top)) < len(top) or len(top) == 1 or not all(map(str.isdigit, top)):
        return False
    below = [table.words[code] for code in np.unique(table.cells[: 1 + 10**5 // len(top)])]
    largest = max((int(text) for text in below if text.isdigit()), default=0)
    beyond = min(map(int, top)) > largest or any(re.match(r"0\d", text) for text in top)
    listed = known.overlap(top) > 0.5 or counts_up(top)
    if listed and (beyond or len(top) > 5 or (known.overlap(top) == 1 and min(map(int, top)) > 9)):
        return True
    if listed or beyond:
        if beyond and len(top) > 2:
            warn(f"The first row was taken as node names. To be sure, give {_HEADER}.", DataWarning)
            return True
        raise InputError(
            f"The first row, {', '.join(top)}, may be names or counts. Give {_HEADER}."
        )
    return False


def has_index(table: Table, known: Known) -> bool:
    """Whether the first column names the rows."""
    if len(table.top) == 1:
        return False
    below, name = table.sample(0), label_key(table.top[0])
    if table.has_row_names or is_text(below):
        return True
    if (
        table.header
        and known.has(table.top[0])
        and known.overlap(table.top) >= known.overlap(table.top[1:])
    ):
        return False
    distinct = len(set(below)) == len(below)
    if table.header and (
        TIME_WORDS.fullmatch(name)
        or (distinct and (NODE_WORDS.fullmatch(name) or name in ("x", "index", "row")))
    ):
        return not (name == "t" and not distinct)
    if not distinct or not all(text.replace(".", "", 1).isdigit() for text in below):
        return False
    if (
        known.overlap(table.texts(0)) > 0.9
        or are_dates(below)
        or (len(below) > 4 and _are_steps(below))
    ):
        return True
    if len(below) < 8 or (np.diff([float(text) for text in below]) < 0).any():
        return False
    if (len(table.top) in known.sizes) != (len(table.top) - 1 in known.sizes):
        return len(table.top) - 1 in known.sizes
    raise InputError(
        "The first column only ever rises, so it may be periods or counts. Give index=True or "
        "False (--index, --no-index)."
    )


def wide_counts(
    table: Table,
    known: Known,
    layout: str | None,
    index: bool | None,
    order: str | None,
    counts: bool,
) -> pd.DataFrame:
    """Return time × nodes."""
    corner, rows = "", None
    if has_index(table, known) if index is None else index:
        corner, rows, table = table.top[0], table.texts(0), table.only(range(1, len(table.top)))
    table = _without_remarks(table, known)
    if not table.top or not table.height:
        raise InputError("It holds no counts. If it has several columns, give sep= (--sep).")
    columns = table.top if table.header else None
    values, rows, columns = _without_totals(table.values(counts=counts), rows, columns)
    if columns is not None and are_defaults(columns) and not known.overlap(columns):
        columns = None
    if (
        layout == "node-rows"
        if layout
        else _nodes_are_rows(values.shape, rows, columns, corner, known)
    ):
        values, rows, columns, corner = values.T, columns, rows, ""
    periods = None if rows is None else period_index(rows, order, corner)
    return pd.DataFrame(
        values, periods, None if columns is None else node_index(columns), copy=False
    )


def _without_remarks(table: Table, known: Known) -> Table:
    """Leave out a named column of text that holds no number and is no node."""
    known_values = table.numbers.missing
    wordy = [
        bool(re.search(r"[^\W\d]{3}", word)) and word not in known_values for word in table.words
    ]
    suspects = (
        np.flatnonzero(np.array(wordy)[table.cells[:200]].any(axis=0)).tolist()
        if table.header and table.height
        else []
    )
    remarks = [
        k
        for k in suspects
        if not any(map(is_number, table.texts(k))) and not known.has(table.top[k])
    ]
    if not remarks or len(remarks) == len(table.top):
        return table
    warn(f"Left out the text in column(s) {some(table.top[k] for k in remarks)}.", DataWarning)
    return table.only(k for k in range(len(table.top)) if k not in remarks)


def _without_totals(
    values: Floats, rows: list[str] | None, columns: list[str] | None
) -> tuple[Floats, list[str] | None, list[str] | None]:
    labels = [rows, columns]
    for axis in (0, 1):
        for end in (-1, 0):
            names = labels[axis]
            if names and len(names) > 2 and TOTAL.fullmatch(label_key(names[end])):
                rest, total = np.delete(values, end, axis), np.take(values, end, axis)
                if np.allclose(np.nansum(rest, axis), np.nan_to_num(total)):
                    warn(
                        f"Left out {shown(names[end])}, which is the sum of the others.",
                        DataWarning,
                    )
                    values, labels[axis] = rest, names[1:] if end == 0 else names[:-1]
    return values, labels[0], labels[1]


def _nodes_are_rows(
    shape: tuple[int, ...],
    rows: list[str] | None,
    columns: list[str] | None,
    corner: str,
    known: Known,
) -> bool:
    """Weigh the evidence, from the strongest: names, dates, the corner, numbers, and size."""
    small = [
        texts if texts is None or len(texts) <= 20 * len(known.labels) else None
        for texts in (rows, columns)
    ]
    matches = [
        0.0 if texts is None or counts_up(texts) else known.overlap(texts) for texts in small
    ]
    key = label_key(corner)
    evidence = [
        (matches[0] > 0.5, matches[1] > 0.5),
        (are_dates(columns), are_dates(rows)),
        (bool(NODE_WORDS.fullmatch(key)), bool(TIME_WORDS.fullmatch(key))),
        (matches[0] > 0, matches[1] > 0),
        (shape[0] in known.sizes, shape[1] in known.sizes),
        (
            not known.sizes
            and bool(rows and is_text(rows[:200]) and columns and _are_years(columns)),
            False,
        ),
    ]
    for for_rows, for_columns in evidence:
        if for_rows != for_columns:
            return for_rows
    least = min(known.sizes, default=0)
    if known.sizes and min(shape) >= least and shape[0] <= 2 * least:
        raise InputError(
            f"With {shape[0]} rows and {shape[1]} columns, either could be the nodes. Give "
            "layout='time-rows' or 'node-rows' (--layout)."
        )
    return shape[1] < least <= shape[0] <= 2 * least
