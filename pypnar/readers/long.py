"""Counts with one row per period and node."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pypnar._checks import memory_limit, shown
from pypnar._warn import warn
from pypnar.data.periods import regular
from pypnar.errors import DataWarning, InputError
from pypnar.networks._labels import label_key
from pypnar.readers.axes import NODE_WORDS, TIME_WORDS, Known, are_dates, is_text, period_index
from pypnar.readers.source import MAX_CELLS, within
from pypnar.readers.table import Table

_COUNT_WORDS = re.compile(r"(?:\w+[-_. ])?(?:count|case|value|event|observed|anzahl)s?|n|y")
_WIDEST = 12
_ABSENT = "absent='zero' or 'missing' (--absent)"


def long_columns(table: Table, known: Known, declared: bool) -> tuple[int, int, int] | None:
    """Return the places of time, node and count, or None if the table is not long."""
    width = len(table.top)
    if not 3 <= width <= _WIDEST or (
        not declared and known.overlap(table.top) > 0.5 and table.header
    ):
        return None
    samples = [table.sample(k) for k in range(width)]
    dated = [k for k in range(width) if are_dates(samples[k])]
    times = dated or table.named(TIME_WORDS)
    others = [k for k in range(width) if k not in times]
    named = [k for k in table.named(NODE_WORDS) if k in others and not known.has(table.top[k])]
    nodes = [k for k in others if is_text(samples[k])]
    if len({*nodes, *named}) > 1:
        nodes = [max(nodes + named, key=lambda k: known.overlap(table.distinct(k)[1]))]
    nodes = nodes or named
    sure = declared or bool(times and nodes and _repeats(table, times[0]))
    if width == 3:
        return _by_grid(table, known, times[:1], nodes[:1], sure)
    if not (times and nodes and sure):
        return None
    counts = table.named(_COUNT_WORDS) or [
        k for k in others if k not in named and not is_text(samples[k])
    ]
    if len(counts) != 1:
        raise InputError(
            "This is a long table, but it is not clear which column holds the counts. Give "
            "columns=(time, node, count) (--columns TIME,NODE,COUNT)."
        )
    return times[0], nodes[0], counts[0]


def _repeats(table: Table, place: int) -> bool:
    """Whether a column's values recur, as a long table's periods do."""
    start = table.sample(place)
    return len(set(start)) < 0.7 * len(start) or len(table.codes(place)) < 0.7 * table.height


def _by_grid(
    table: Table, known: Known, time: list[int], node: list[int], sure: bool
) -> tuple[int, int, int] | None:
    """Of three columns, two must identify each row and repeat, as the sides of a grid do."""
    free = [k for k in range(3) if k not in time + node]
    count = next((k for k in table.named(_COUNT_WORDS) if k in free), free[-1])
    free.remove(count)
    first, second = (time or [free.pop(0)])[0], (node or [free.pop(0)])[0]
    if sure and (time or node):
        return first, second, count
    (a, ones), (b, others) = (table.distinct(k) for k in (first, second))
    pairs = len(pd.unique(a.astype(np.int64) * len(others) + b))
    grid = min(len(ones), len(others)) > 1 and pairs >= max(
        0.9 * len(a), 0.5 * len(ones) * len(others)
    )
    if not (sure or (grid and len(a) >= (6 if time or node else 16))):
        return None
    swapped = not (time or node) and len(ones) in known.sizes and len(others) not in known.sizes
    return (second, first, count) if swapped else (first, second, count)


def long_counts(
    table: Table, places: tuple[int, ...], absent: str | None, order: str | None, counts: bool
) -> pd.DataFrame:
    """Return time × nodes."""
    when, where = (table.codes(k) for k in places[:2])
    times, names = ([table.words[code] for code in codes.tolist()] for codes in (when, where))
    if not len(when) or "" in names:
        raise InputError("It has no rows, or a row without a node.")
    spellings, _ = pd.factorize(np.array([label_key(name) for name in names], object))
    nodes = pd.Index(names)[np.unique(spellings, return_index=True)[1]]
    given = period_index(times, order, table.top[places[0]] if table.header else "")
    unique = given.unique()
    periods = unique if unique.dtype.kind == "O" else unique.sort_values()
    if absent == "zero":
        periods = regular(periods, quiet=True)[0]
    within("cells as a table of time × nodes", len(periods) * len(nodes), MAX_CELLS)
    memory_limit("Its table of time × nodes", 16 * len(periods) * len(nodes), "Check its columns.")
    if len(nodes) and all(name.isdigit() for name in nodes):  # a numbered network goes by position
        ranks = np.argsort([int(name) for name in nodes], kind="stable")
        nodes, spellings = nodes[ranks], np.argsort(ranks)[spellings]
    offsets = np.zeros((2, len(table.words)), np.int32)  # by word; MAX_CELLS fits
    offsets[0, when], offsets[1, where] = periods.get_indexer(given) * len(nodes), spellings
    cells = offsets[0][table.cells[:, places[0]]]
    cells += offsets[1][table.cells[:, places[1]]]
    rows = np.zeros(len(periods) * len(nodes), bool)
    rows[cells] = True

    def place(cell: Any) -> str:
        return (
            f"node {shown(nodes[cell % len(nodes)])}, period {shown(periods[cell // len(nodes)])}"
        )

    if np.count_nonzero(rows) < len(cells):
        raise InputError(
            f"There is more than one row for {place(np.bincount(cells).argmax())}. Sum or drop "
            "the repeats."
        )
    numbers = table.only(places[2:]).values(counts=counts)[:, 0]
    if absent is None and not rows.all():
        text = f"{(~rows).sum()} cell(s) have no row, the first at {place(rows.argmin())}."
        if not (numbers == 0).any() and (~rows).mean() > 0.02:
            raise InputError(
                f"{text} No row holds a zero, so zeros may be left out. Give {_ABSENT}."
            )
        warn(
            f"{text} They are taken as missing, not as zero. To be sure, give {_ABSENT}.",
            DataWarning,
        )
    values = (
        np.zeros(len(rows), numbers.dtype)
        if absent == "zero" or rows.all()
        else np.full(len(rows), np.nan)
    )
    values[cells] = numbers
    return pd.DataFrame(values.reshape(len(periods), -1), periods, nodes, copy=False)
