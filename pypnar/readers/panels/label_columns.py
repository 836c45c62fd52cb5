"""Find the column that labels a table's rows, and drop those that only number or repeat it."""

import re

import numpy as np

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote
from pypnar._support.remedies import remedy
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import (
    TIME_WORDS,
    KnownNodes,
    are_consecutive,
    are_dates,
    are_distinct,
    is_text,
)
from pypnar.readers.panels.roles import VERSION_WORDS, finest_time, rival_times, warn_of_choice
from pypnar.readers.panels.time_columns import (
    calendar_columns,
    date_columns,
    merge_calendar_columns,
)

_ROW_NUMBERS = re.compile(r"index|row|row[_.]?(?:nr|no|number|id)|level_0|x")


def tidy_label_columns(table: Table, known: KnownNodes, index: bool | None) -> Table:
    """Drop a column of row numbers, unless `index` is given, and merge the calendar columns."""
    return merge_calendar_columns(
        _without_row_numbers(table, known) if index is None else table, known
    )


def _without_row_numbers(table: Table, known: KnownNodes) -> Table:
    """Drop a first column of row numbers, if another column holds the labels.

    R and pandas write such a column by default.
    """
    named_as_row_numbers = 0 in table.columns_matching(_ROW_NUMBERS) and not known.has(
        table.names[0]
    )
    unnamed = table.has_row_names or (named_as_row_numbers and are_distinct(table.sample(0)))
    numbered = unnamed and all(map(str.isdigit, table.sample(0)))
    if not numbered or table.width < 3:
        return table
    rest = table.drop([0])
    first, last = rest.sample(0), rest.sample(-1)
    labelled = _has_time_column(rest, known) or is_text(first) or are_dates(first) or is_text(last)
    if not (labelled or date_columns(rest)):
        return table
    assume("index", "The first column only numbers the rows.")
    return rest


def _has_time_column(table: Table, known: KnownNodes) -> bool:
    """Return whether some column is named like a time, and is not a node of that name."""
    positions = [
        k
        for k in table.columns_matching(TIME_WORDS)
        if k < 50 or _are_mostly_evenly_spaced(table.sample(k))
    ]
    names = [table.names[k] for k in positions]
    may_be_long = table.width == 3
    if not may_be_long:  # in a wide table, "t" may be one of the nodes named by letters
        names = [name for name in names if name.lower() != "t"]
    return not all(map(known.has, names))


def move_labels_first(table: Table, known: KnownNodes) -> tuple[Table, bool | None]:
    """Search for the column of row labels, and move it to the front.

    Return the table, and True if the search chose a column or None if `has_index` must decide.
    """
    if table.width == 1 or not table.height:
        return table, None
    first_column = table.sample(0)
    # Beside full dates, a column of years or week numbers is neither a label nor a node.
    redundant = set(calendar_columns(table, known).values())
    if are_dates(first_column):
        table = table.drop(redundant - {0})
        if finer := finest_time(table, 0, ()):
            return table.move_to_front(finer), True
        if 0 not in table.columns_matching(VERSION_WORDS) or len(date_columns(table)) < 2:
            return table, None
        return table.move_to_front(date_columns(table)[1]), True
    if table.has_row_names or (is_text(first_column) and are_distinct(first_column)):
        return table, None
    named_as_time = [
        k
        for k in table.columns_matching(TIME_WORDS)
        if table.has_header and not known.has(table.names[k])
    ]
    candidates = [
        *date_columns(table),
        *(
            k
            for k in named_as_time
            if are_dates(table.sample(k)) or _are_mostly_evenly_spaced(table.sample(k))
        ),
    ]
    if 0 not in named_as_time and not is_text(first_column):
        candidates += [k for k in table.text_columns if are_distinct(table.sample(k))]
    if not candidates:
        return table, None
    first = candidates[0]
    if are_consecutive(first_column) and not known.has(table.names[0]):  # row numbers
        redundant.add(0)
    others = (k for k in range(table.width) if k != first and k not in redundant)
    return table.select([first, *others]), True


def drop_other_dates(table: Table, known: KnownNodes, *, declared: bool) -> Table:
    """Drop a wide table's columns of dates after the first. Warn unless the user `declared` it."""
    dated = [k for k in date_columns(table) if k in table.text_columns]
    others = [k for k in dated[1:] if not known.has(table.names[k]) and table.n_distinct(k) > 1]
    if not table.has_header or not others or dated[0] != 0:
        return table
    as_fine = [k for k in others if table.n_distinct(k) >= table.n_distinct(0)]
    if not declared and (names := rival_times(table, [0, *as_fine])):
        taken = table.display_name(0) or 1
        confirm, change = (remedy("columns", [name]) for name in (taken, names[0]))
        warn_of_choice("dates", quote(taken), names, confirm, change)
    return table.drop(others)


def _are_mostly_evenly_spaced(texts: list[str]) -> bool:
    """Return whether the strings are distinct integers that, once sorted, are mostly evenly spaced.

    At least 5 are needed. With 200 or more, being distinct is enough.
    """
    if len(texts) < 5 or not are_distinct(texts) or not all(map(str.isdecimal, texts)):
        return False
    steps = np.diff(sorted(map(int, texts)))
    return len(texts) >= 200 or bool(np.mean(steps == steps.min()) >= 0.7)
