"""Counts with one row per period and node."""

import re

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
    if not 3 <= table.width <= _WIDEST:
        return None
    if not declared and table.header and known.overlap(table.top) > 0.5:  # a column for each node
        return None
    places = range(table.width)
    samples = [table.sample(k) for k in places]
    times = [k for k in places if are_dates(samples[k])] or table.named(TIME_WORDS)
    others = [k for k in places if k not in times]
    named = [k for k in table.named(NODE_WORDS) if k in others and not known.has(table.top[k])]
    wordy = [k for k in others if is_text(samples[k])]
    nodes = wordy + named
    if len(set(nodes)) > 1:  # say a name and a code: take the one that the network uses
        nodes = [max(nodes, key=lambda k: known.overlap(table.distinct(k)[1]))]
    time = times[0] if times else None
    node = nodes[0] if nodes else None
    sure = declared or (time is not None and node is not None and _repeats(table, time))
    if table.width == 3:
        return _by_grid(table, known, time, node, sure)
    if time is None or node is None or not sure:
        return None
    counts = table.named(_COUNT_WORDS) or [k for k in others if k not in named + wordy]
    if len(counts) != 1:
        raise InputError(
            "This is a long table, but it is not clear which column holds the counts. Give "
            "columns=(time, node, count) (--columns TIME,NODE,COUNT)."
        )
    return time, node, counts[0]


def _repeats(table: Table, place: int) -> bool:
    """Whether a column's values recur, as a long table's periods do."""
    start = table.sample(place)
    return len(set(start)) < 0.7 * len(start) or len(table.codes(place)) < 0.7 * table.height


def _by_grid(
    table: Table, known: Known, time: int | None, node: int | None, sure: bool
) -> tuple[int, int, int] | None:
    """Of three columns, two must identify each row and repeat, as the sides of a grid do."""
    recognised = time is not None or node is not None
    free = [k for k in range(3) if k not in (time, node)]
    count = next((k for k in table.named(_COUNT_WORDS) if k in free), free[-1])
    free.remove(count)
    if time is None:
        time = free.pop(0)
    if node is None:
        node = free.pop(0)
    if sure and recognised:
        return time, node, count

    period_codes, periods = table.distinct(time)
    node_codes, nodes = table.distinct(node)
    pairs = len(pd.unique(period_codes.astype(np.int64) * len(nodes) + node_codes))
    both_vary = len(periods) > 1 and len(nodes) > 1
    identify_rows = pairs >= 0.9 * table.height
    fill_grid = pairs >= 0.5 * len(periods) * len(nodes)
    beyond_chance = table.height >= (6 if recognised else 16)  # a few counts can form a grid
    if not (sure or (both_vary and identify_rows and fill_grid and beyond_chance)):
        return None
    nodes_come_first = len(periods) in known.sizes and len(nodes) not in known.sizes
    if nodes_come_first and not recognised:
        return node, time, count
    return time, node, count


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
        nodes = nodes[ranks]
        spellings = np.argsort(ranks)[spellings]
    offsets = np.zeros((2, len(table.words)), np.int32)  # by word; MAX_CELLS fits
    offsets[0, when] = periods.get_indexer(given) * len(nodes)
    offsets[1, where] = spellings
    cells = offsets[0][table.cells[:, places[0]]]
    cells += offsets[1][table.cells[:, places[1]]]
    rows = np.zeros(len(periods) * len(nodes), bool)
    rows[cells] = True

    def place(cell: np.intp) -> str:
        period, node = divmod(int(cell), len(nodes))
        return f"node {shown(nodes[node])}, period {shown(periods[period])}"

    if np.count_nonzero(rows) < len(cells):
        raise InputError(
            f"There is more than one row for {place(np.bincount(cells).argmax())}. Sum or drop "
            "the repeats."
        )
    numbers = table.only(places[2:]).values(counts=counts)[:, 0]
    if absent is None and not rows.all():
        text = f"{(~rows).sum()} cell(s) have no row, the first at {place(rows.argmin())}."
        zeros_may_be_absent = not (numbers == 0).any() and (~rows).mean() > 0.02
        if zeros_may_be_absent:
            raise InputError(
                f"{text} No row holds a zero, so zeros may be left out. Give {_ABSENT}."
            )
        warn(
            f"{text} They are taken as missing, not as zero. To be sure, give {_ABSENT}.",
            DataWarning,
        )
    if absent == "zero" or rows.all():
        values = np.zeros(len(rows), numbers.dtype)
    else:
        values = np.full(len(rows), np.nan)
    values[cells] = numbers
    return pd.DataFrame(values.reshape(len(periods), -1), periods, nodes, copy=False)
