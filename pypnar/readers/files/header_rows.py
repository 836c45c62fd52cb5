"""Join a header of several rows, as spreadsheets and pandas write it, into one row of names.

A label that spans several columns stands in the first of them, or is repeated in each.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, groupby, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from pypnar._support.assumptions import assume, current_reader
from pypnar._support.checks import quote_few
from pypnar._support.warning import warn
from pypnar.data.time.dates import is_date, month_number
from pypnar.data.time.time_parts import (
    TimePart,
    check_order_within_years,
    divides,
    is_year,
    part_number,
    period_writer,
)
from pypnar.errors import DataWarning
from pypnar.readers.files.cells import MISSING, TOTAL, is_number, is_number_or_missing
from pypnar.readers.files.table import Table, new_table

_MOST_ROWS, _MOST_STUBS, _SAMPLE = 4, 12, 50
_SEASON = re.compile(r"((?:19|20)\d\d) ?[-–/] ?(?:19|20)?(\d\d)")
_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_NUMERALS = {  # of months, quarters and half-years
    text: str(number)
    for texts in (_ROMAN, ("H1", "H2"), ("S1", "S2"))
    for number, text in enumerate(texts, 1)
}


class Header(NamedTuple):
    """The rows of a header."""

    stub: list[str]  # the names of the first columns, which label the table's rows
    levels: list[list[str]]  # for each header row, the label of each later column
    level_names: list[str]  # what each header row holds, if the table says so
    height: int  # the rows that it takes, with any that only names the first columns

    def below(self, table: Table) -> Table:
        """Return the table without the header's later rows, and with provisional names."""
        names = [", ".join(filter(None, labels)) for labels in zip(*self.levels, strict=True)]
        cells = table.cells[self.height - 1 :]
        return replace(table, names=[*self.stub, *names], cells=cells, has_header=True)


def find_header(table: Table) -> Header | None:
    """Return a table's header if it has several rows, and otherwise None."""
    if table.width < 3 or table.height < 2:
        return None
    if not _may_have_two_rows(table.names, table.strings[table.cells[0, 0]]):
        return None
    top = table.cells[:_MOST_ROWS].tolist()
    rows = [table.names, *([table.strings[code] for code in row] for row in top)]
    if (first := _first_value_column(table, rows)) is None:
        return None
    continues = [_continues(upper, lower, first) for upper, lower in pairwise(rows[:-1])]
    depth = 1 + [*continues, False].index(False)
    body = replace(table, cells=table.cells[depth - 1 :, first : first + _SAMPLE])
    if depth == 1 or 2 * len(body.text_columns) >= body.width:
        return None
    stubs = [row[:first] for row in rows[:depth]]
    corners = [next(filter(None, stub), "") for stub in stubs]
    # Below such a header, pandas writes a row that names the first columns, or an empty one.
    following = rows[depth]
    names_follow = not any(following[first:]) and not any(map(_is_data, following[:first]))
    names_follow &= all(corners) or not any(corners) or not any(following)
    if names_follow and any(following):
        stub = following[:first]
    else:
        stub = [next(filter(None, column[::-1]), "") for column in zip(*stubs, strict=True)]
    names_levels = all(corners) and len(set(corners)) == depth
    levels = _spread([row[first:] for row in rows[:depth]])
    return Header(stub, levels, corners if names_levels else [""] * depth, depth + names_follow)


def _may_have_two_rows(upper: list[str], label: str) -> bool:
    """Return whether a first row has spans, or the second has no `label` of its own."""
    return label in ("", upper[0]) or "" in upper[1:] or len(set(upper)) < len(upper)


def _is_data(text: str) -> bool:
    return is_number(text) or is_date(text)


def _is_word(text: str) -> bool:
    """Return whether a cell is a name or a date, and neither a number nor a code such as "<5"."""
    return not is_number_or_missing(text) and (is_date(text) or bool(re.search(r"[^\W\d]|:", text)))


def _first_value_column(table: Table, rows: list[list[str]]) -> int | None:
    """Return the first column, after the first of all, that has a label in both of the top rows."""
    upper, lower = rows[:2]
    # In a sheet, pandas puts the names of the header rows above the last of its index columns.
    index_names = next((row for row in rows[2:] if row[0] and not any(row[-2:])), [])
    n_indexes = 0 if upper[0] or lower[0] else sum(map(_is_word, index_names))
    texts = replace(table, cells=table.cells[2:, :_MOST_STUBS]).text_columns
    for k in range(max(1, n_indexes), min(table.width - 1, _MOST_STUBS)):
        is_repeated_name = upper[k] == lower[k] and upper[k + 1] not in ("", upper[k])
        if upper[k] and lower[k] and k not in texts and not is_repeated_name:
            return k
    return None


def _continues(upper: list[str], lower: list[str], first: int) -> bool:
    """Return whether the row `lower` belongs to the header, whose row `upper` stands above it."""
    pairs = [pair for pair in zip(upper[first:], lower[first:], strict=True) if any(pair)]
    above, below = [a for a, _ in pairs], [b for _, b in pairs if b not in MISSING]
    if len(below) < 2 or 4 * len(below) < 3 * len(pairs):
        return False
    spanned = np.mean([b in ("", a) for a, b in pairwise(above)])
    has_no_label = all(b in ("", a) for a, b in zip(upper[:first], lower[:first], strict=True))
    if not has_no_label and (not spanned or any(map(_is_data, lower[:first]))):
        return False
    if 2 * sum(map(_is_word, below)) > len(below):
        return True
    # Numbers are counts, unless they are years, a year's weeks or such, or codes under groups.
    labels = [text for text in above if text]
    are_groups = all(_is_word(text) and not is_date(text) for text in labels)
    if are_groups and has_no_label and all(map(is_year, below)):
        return True
    if spanned < 1 / 3 or not all(has_no_label or _is_word(x) or is_year(x) for x in labels):
        return False
    numbers = [number for number in map(part_number, below) if number is not None]
    is_named = has_no_label or any(TimePart(text, ()).named_unit for text in lower[:first])
    count_up = len(numbers) >= (3 if is_named else 8) and np.mean(np.diff(numbers) == 1) >= 0.5
    return bool(count_up or (are_groups and (has_no_label or not any(upper[:first]))))


def _spread(rows: list[list[str]]) -> list[list[str]]:
    """Repeat each upper label over its span, which ends where a label above it does."""
    starts = [False] * len(rows[0])
    levels: list[list[str]] = []
    for row in rows[:-1]:
        level: list[str] = []
        for k, text in enumerate(row):
            has_lower = any(lower[k] for lower in rows[len(levels) + 1 :])
            level.append(level[-1] if not text and k and has_lower and not starts[k] else text)
        starts = [start or a != b for start, a, b in zip(starts, ["", *level], level, strict=False)]
        levels.append(level)
    return [*levels, rows[-1]]


def name_columns(table: Table, header: Header) -> Table:
    """Give the table below a header one name for each column, or else stack it.

    Years above months become periods, and groups above nodes are left out. If the rows of the
    header cross, as regions above cases and deaths do, each becomes a column of a long table.
    """
    first = len(header.stub)
    levels, level_names = _join_times(header.levels, header.level_names)
    varying = [k for k, level in enumerate(levels) if len(set(level) - {""}) > 1] or [-1]
    distinct = [k for k in varying if all(levels[k]) and len(set(levels[k])) == len(levels[k])]
    varying = distinct[:1] or varying
    levels, level_names = [levels[k] for k in varying], [level_names[k] for k in varying]
    columns = list(zip(*levels, strict=True))
    full = list(zip(*header.levels, strict=True))
    names = [
        next(filter(None, (*own[::-1], *given[::-1])), "")
        for own, given in zip(columns, full, strict=True)
    ]
    n_uses = Counter(name for name in names if name)
    subtotals = [k for k, name in enumerate(names) if n_uses[name] > 1 and _is_total(name)]
    others = [name for name in names if name and not _is_total(name)]
    rows_cross = len(levels) > 1 and 3 * len(set(others)) <= 2 * len(others)
    assume(None, f"The header has {len(header.levels)} rows.")
    if rows_cross and current_reader() not in ("network", "covariates"):
        return _stacked(table, first, levels, level_names)
    if len(set(others)) < len(others):
        names = [", ".join(filter(None, labels)) for labels in columns]
    assume(None, f"Its columns are named {quote_few(names, 3)}.")
    table = replace(table, names=[*header.stub, *names])
    if subtotals:
        left_out = (" ".join(filter(None, full[k])) for k in subtotals)
        warn(f"Left out the subtotals {quote_few(left_out)}.", DataWarning)
    return table.drop({first + k for k in subtotals})


def _is_total(name: str) -> bool:
    return bool(TOTAL.fullmatch(name.casefold()))


def _join_times(levels: list[list[str]], names: list[str]) -> tuple[list[list[str]], list[str]]:
    """Join the header rows that give one time, such as years above months, into one of periods."""
    if all(map(is_year, levels[-1])) and all(map(month_number, levels[-2])):
        levels, names = [*levels[:-2], *levels[:-3:-1]], [*names[:-2], *names[:-3:-1]]
    for start, (upper, lower) in enumerate(pairwise(levels)):
        numbered = [_NUMERALS.get(text, text) for text in lower]
        dated = [k for k, text in enumerate(numbered) if upper[k] and _may_be_part(text)]
        rows = [[level[k] for k in dated] for level in (upper, numbered, *levels[start + 2 :])]
        rows[0] = _years_of_seasons(*rows[:2])
        distinct = (list(dict.fromkeys(row)) for row in rows)
        parts = list(map(TimePart, names[start:], distinct))
        count = 1 + len(list(takewhile(partial(divides, parts[0]), parts[1:])))
        if count == 1 or 2 * len(dated) < len(lower):
            continue
        if parts[0].written_unit == "year":
            check_order_within_years(*rows[:2])
        write = period_writer(parts[:count])
        periods = [b or a for a, b in zip(upper, lower, strict=True)]
        for k, *texts in zip(dated, *rows[:count], strict=True):
            periods[k] = write(*texts) if _may_be_part(texts[-1]) else texts[-1]
        stop = start + count
        return [*levels[:start], periods, *levels[stop:]], [*names[:start], "date", *names[stop:]]
    return levels, names


def _may_be_part(text: str) -> bool:
    return part_number(text) is not None or bool(re.search(r"\d", text))


def _years_of_seasons(seasons: list[str], parts: list[str]) -> list[str]:
    """Replace a season such as 2019/20 by 2019 and, once its parts start again, by 2020."""
    years = []
    for season, group in groupby(zip(seasons, parts, strict=True), lambda pair: pair[0]):
        numbers = [part_number(part) or 0 for _, part in group]
        match = _SEASON.fullmatch(season)
        if not match or (int(match[1]) + 1) % 100 != int(match[2]):
            return seasons
        restarts = accumulate((b < a for a, b in pairwise(numbers)), initial=0)
        years += [str(int(match[1]) + count) for count in restarts]
    return years


def _level_name(level: list[str], position: int, given: str) -> str:
    """Return the name of the column that a header row becomes."""
    return given or ("year" if all(map(is_year, filter(None, level))) else f"header{position + 1}")


def _stacked(table: Table, first: int, levels: Sequence[list[str]], names: list[str]) -> Table:
    """Return a long table: the first columns, a column for each header row, and the values."""
    used = [k for k, labels in enumerate(zip(*levels, strict=True)) if all(labels)]
    named = [(_level_name(level, k, names[k]), level) for k, level in enumerate(levels)]
    named.sort(key=lambda pair: -len(set(pair[1])))  # nodes mostly outnumber variables
    names, levels = [name for name, _ in named], [level for _, level in named]
    assume(None, f"The header's rows become the columns {quote_few(names)}, beside 'value'.")
    if unused := [table.names[first + k] for k in range(len(levels[0])) if k not in used]:
        warn(
            f"Left out the column(s) {quote_few(unused)}, which lack a heading in some header row.",
            DataWarning,
        )
    labels = len(table.strings) + np.arange(len(levels) * len(used)).reshape(len(levels), -1).T
    cells = np.column_stack(
        [
            np.repeat(table.cells[:, :first], len(used), axis=0),
            np.tile(labels, (table.height, 1)),
            table.cells[:, first:][:, used].ravel(),
        ]
    )
    strings = [*table.strings, *(level[k] for level in levels for k in used)]
    stub = [name or f"label{k + 1}" for k, name in enumerate(table.names[:first])]
    return new_table(
        [*stub, *names, "value"], cells.astype(np.int32), strings, table.number_format, True
    )
