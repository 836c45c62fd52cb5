"""Find the columns that hold a table's periods, and parse the periods' labels."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote, quote_few
from pypnar._support.remedies import remedy
from pypnar.data.time.dates import DateHints, month_number
from pypnar.data.time.period_names import leading_word
from pypnar.data.time.periods import as_periods, is_ordered, may_hide_dates, outlying_period
from pypnar.data.time.time_parts import (
    HEADINGS,
    TimePart,
    are_times_of_day,
    divides,
    is_year,
    part_number,
    period_writer,
)
from pypnar.errors import InputError
from pypnar.networks.labels import label_key
from pypnar.readers.files.table import Table
from pypnar.readers.panels.axes import NODE_WORDS, TIME_WORDS, KnownNodes, are_dates

_OF_YEAR = ("week", "month", "quarter")
_OF_DAY = ("hour", "minute")
_CLOCK_SIGNS = re.compile(r"\d[:h]\d|\d ?[ap]m", re.IGNORECASE)
_SEARCHED = 200  # so many columns may hold nodes, or a part of the time that no heading names
_DATE = re.compile("date")  # beside a month, it may hold the day alone


def calendar_columns(table: Table, known: KnownNodes) -> dict[str, int]:
    """Return the positions of the columns that hold parts of a time, by the names of their units.

    A year, week, month, quarter or day of the month needs a matching name, and 90% of its first
    values must be valid. Any other part must also be needed to tell the rows apart.
    """
    if not table.has_header:
        return {}
    found: dict[str, int] = {}
    for unit in ("year", *_OF_YEAR, "day"):
        also = table.columns_matching(_DATE) if unit == "day" and "month" in found else []
        for position in table.columns_matching(HEADINGS[unit]) + also:
            is_valid = [_is_calendar_value(unit, text) for text in table.sample(position)]
            if 10 * sum(is_valid) >= 9 * len(is_valid) > 0 and not known.has(table.names[position]):
                found.setdefault(unit, position)
    if "year" not in found and _starts_with_years_and_months(table, known):
        found = {"year": 0, "month": 1} | found
    if "month" not in found and (day := found.pop("day", None)) is not None:
        dated = {table.time_part(k).written_unit: k for k in date_columns(table)}
        months = [] if "date" in dated else [k for u, k in dated.items() if u == "month of a year"]
        if months and "year" not in found and _is_needed(table, known, months, day):
            found = {"month of a year": months[0], "day": day}
    if set(found) == {"year"}:
        found |= _first_needed(table, known, [found["year"]], _other_parts_of_year(table))
    if (hours := list(_hour_columns(table))) and (days := _day_columns(table, found)):
        found |= _first_needed(table, known, days, hours)
        if "hour" in found:
            minutes = (("minute", k) for k in table.columns_matching(HEADINGS["minute"]))
            found |= _first_needed(table, known, [*days, found["hour"]], minutes)
    return found


def _starts_with_years_and_months(table: Table, known: KnownNodes) -> bool:
    """Return whether the first two columns hold years and months' names, under any heading."""
    are_years = 1 in table.text_columns and all(map(is_year, table.sample(0)))
    return are_years and all(map(month_number, table.sample(1))) and not known.has(table.names[0])


def _is_calendar_value(unit: str, text: str) -> bool:
    """Return whether `text` could be a value of the calendar `unit`, such as "year" or "week"."""
    if unit == "year":
        return is_year(text)
    return part_number(text) in range(100) and (unit == "month" or not month_number(text))


def _other_parts_of_year(table: Table) -> Iterator[tuple[str, int]]:
    """Yield the unit and the position of half-years, days of the year, and values such as "Jan"."""
    for k in table.columns_matching(HEADINGS["half"]):
        if all(re.fullmatch(r"[HS]?[12]", text) for text in table.time_part(k).values):
            yield "half", k
    for k in (k for unit in ("day of year", "day") for k in table.columns_matching(HEADINGS[unit])):
        if 31 < max(table.time_part(k).numbers, default=0) <= 366:
            yield "day of year", k
    for k in table.text_columns[:_SEARCHED]:
        part = table.time_part(k)
        if not part.heading or TIME_WORDS.fullmatch(label_key(part.heading)):
            if (unit := part.written_unit) in _OF_YEAR:
                yield unit, k
        elif len(part.values) > 2 and all(map(month_number, part.values)):
            yield "month", k


def _hour_columns(table: Table) -> Iterator[tuple[str, int]]:
    """Yield "hour" and the position of each column that may hold hours or times of day."""
    named = [*table.columns_matching(HEADINGS["hour"]), *table.columns_matching(TIME_WORDS)]
    for k in dict.fromkeys([*named, *table.text_columns[:_SEARCHED]]):
        if are_times_of_day(set(table.sample(k))) and _says_hours(table.time_part(k)):
            yield "hour", k


def _says_hours(part: TimePart) -> bool:
    """Return whether a heading, or values such as 05:00, show that times of day are meant."""
    return _is_named_as_time_of_day(part) or part.mostly(_CLOCK_SIGNS.search)


def _is_named_as_time_of_day(part: TimePart) -> bool:
    return part.named_unit == "hour" or label_key(part.heading) in ("time", "zeit", "uhrzeit")


def _day_columns(table: Table, found: dict[str, int]) -> list[int]:
    """Return the positions of the columns that give each row's day, given the parts `found`."""
    if dates := [k for k in date_columns(table) if table.time_part(k).written_unit == "date"]:
        return [max(dates, key=table.n_distinct)]
    for units in (["year", "month", "day"], ["year", "day of year"], ["month of a year", "day"]):
        if set(units) <= set(found):
            return [found[unit] for unit in units]
    return []


def _first_needed(
    table: Table, known: KnownNodes, periods: list[int], candidates: Iterable[tuple[str, int]]
) -> dict[str, int]:
    """Return the first candidate that divides the periods in the columns `periods`, if any."""
    return next(({unit: k} for unit, k in candidates if _is_needed(table, known, periods, k)), {})


def _is_needed(table: Table, known: KnownNodes, periods: list[int], position: int) -> bool:
    """Return whether a column tells apart rows that share the `periods` columns and their node.

    A regressor or a node that is called "hour" does not.
    """
    part = table.time_part(position)
    if known.has(part.heading) or NODE_WORDS.fullmatch(label_key(part.heading)):
        return False
    n_periods, n_finer = table.n_distinct(*periods), table.n_distinct(*periods, position)
    are_clock_times = part.mostly(_CLOCK_SIGNS.search)
    if n_periods == table.height:
        return are_clock_times and _is_named_as_time_of_day(part)
    if n_finer < 1.5 * n_periods:
        return False
    if (
        table.width == len(periods) + 2 and not are_clock_times
    ):  # it may hold the nodes of a long table
        if len(known.labels):
            return known.overlap(part.values) <= 0.5
        return len(part.values) not in known.sizes
    others = [k for k in range(min(table.width, _SEARCHED)) if k not in (*periods, position)]
    # A column of nodes recurs, and does not just follow the finer periods as their name would.
    recurring = [
        k
        for k in others
        if 2 * table.n_distinct(k) <= table.height
        and table.n_distinct(*periods, position, k) > n_finer
    ]
    labels = list({*table.text_columns, *table.columns_matching(NODE_WORDS)} & set(recurring))
    codes = [[k] for k in recurring if n_periods * table.n_distinct(k) <= 2 * table.height]
    return all(table.n_distinct(*periods, *node) < 0.98 * table.height for node in [labels, *codes])


def merge_calendar_columns(table: Table, known: KnownNodes) -> Table:
    """Merge the columns that give one time, such as a year and a week or a date and an hour.

    If a column of full dates already identifies the days or weeks, the other parts are dropped.
    """
    parts = calendar_columns(table, known)
    times = [parts.pop(unit) for unit in _OF_DAY if unit in parts]
    if times or "month of a year" in parts:
        used = [*_day_columns(table, parts), *times]
    elif "year" not in parts:
        return table
    elif _dates_suffice(table, list(parts.values())):
        names = quote_few(table.names[k] for k in parts.values())
        assume(None, f"Beside full dates, {names} is not needed.")
        return table.drop(parts.values())
    elif "day" in parts:
        used = [parts["year"], parts["month"], parts["day"]]
    else:
        used = list(parts.values())[:2]  # the year, and its finest part
    if len(used) == 1:
        return table
    kept = [k for k in range(table.width) if k in used or k not in parts.values()]
    return join_period_columns(table.select(kept), [kept.index(k) for k in used])


def _dates_suffice(table: Table, parts: list[int]) -> bool:
    """Return whether a column of dates gives the periods as finely as the columns `parts` do."""
    n_periods = table.n_distinct(*parts)
    finer = n_periods if len(parts) == 1 else 4 * n_periods
    return any(n == n_periods or n > finer for n in map(table.n_distinct, date_columns(table)))


def date_columns(table: Table) -> list[int]:
    """Return the positions of the columns of dates.

    A numeric form such as 202001 counts only in a column that is named as a week, month or quarter.
    """
    named = [k for unit in _OF_YEAR for k in table.columns_matching(HEADINGS[unit])]
    return [k for k in dict.fromkeys([*table.text_columns, *named]) if are_dates(table.sample(k))]


def are_parts_of_one_time(table: Table, first: int, second: int) -> bool:
    """Return whether two columns, in either order, hold parts of one time and no node's name."""
    one, other = table.time_part(first), table.time_part(second)
    if divides(one, other) and one.written_unit == "year" and max(other.numbers) < 100:
        return True
    if all(each.named_unit and (each.numbers or each.written_unit) for each in (one, other)):
        return True
    whole, part = (one, other) if divides(one, other) else (other, one)
    if not divides(whole, part) or {first, second} & set(table.columns_matching(NODE_WORDS)):
        return False
    # Plain numbers could be nodes, unless they fill the day or the year, or leave no row repeated.
    sizes = {"date": (24,), "year": (4, 12, 52, 53, 365, 366)}.get(whole.written_unit or "", (31,))
    are_all = len(part.values) in sizes
    has_other_text = bool(set(table.text_columns) - {first, second})
    leave_no_nodes = not has_other_text and table.n_distinct(first, second) == table.height
    is_written = part.written_unit in _OF_YEAR or _says_hours(part)
    return bool(part.named_unit) or is_written or are_all or leave_no_nodes


def years_with_parts(table: Table, positions: Sequence[int]) -> Iterator[list[int]]:
    """Yield each column of years with the next one or two, on either side, that could divide them.

    Only the columns at `positions` count, and their headings do not.
    """
    for year in (k for k in positions if all(map(is_year, table.sample(k)))):
        for steps in ((1,), (-1,), (1, 2), (-1, -2)):
            parts = [year + step for step in steps]
            if all(
                k in positions and divides(table.time_part(year), table.time_part(k)) for k in parts
            ):
                yield [year, *parts]


def join_period_columns(table: Table, positions: Sequence[int]) -> Table:
    """Join the given parts of a time, in any order, into a first column named "date"."""
    names = [table.names[k] for k in positions]
    assume("columns", f"The periods are in {quote('+'.join(names))}.")
    return table.join_columns(
        positions, "date", period_writer([table.time_part(k) for k in positions])
    )


def period_index(
    table: Table, column: str | None, texts: Sequence[str], dating: DateHints
) -> pd.Index:
    """Parse period labels as dates or else as numbers, and otherwise leave them as strings.

    `column` is the name of the column that holds `texts`, or None if they are in the header row.
    """
    if "" in texts:
        where = f"in the column {quote(column)}" if column else "in the table"
        raise InputError(f"Period number {list(texts).index('') + 1} {where} has no date or label.")
    original = table.original_labels(column, texts)
    if original is not None and is_ordered(original) and original.dtype.kind not in "iuf":
        return original
    name = column or None
    index = as_periods(pd.Index(texts, dtype=object, name=name), dating)
    are_spreadsheet_days = (
        index.dtype.kind == "i"
        and label_key(name) in ("date", "datum")
        and 2e4 < index.min() <= index.max() < 8e4  # the years 1954 to 2119
    )
    if are_spreadsheet_days:
        assume(None, "The periods are a spreadsheet's day numbers.")
        return pd.to_datetime(index, unit="D", origin="1899-12-30")
    if index.dtype.kind != "O":
        return index
    digits = index.str.removeprefix(leading_word(texts[0])).str.replace(",", ".")
    numbers = pd.Index(pd.to_numeric(digits.to_numpy(), errors="coerce"), name=index.name)
    if numbers.hasnans or (all(map(str.isdecimal, texts)) and may_hide_dates(numbers)):
        return index
    return as_periods(numbers)


def refuse_outlying_period(periods: pd.Index, rows: Sequence[int] | np.ndarray) -> None:
    """Raise if one period lies far from all the others, as a mistyped date would.

    With absent="zero", every period in the gap would be filled with zeros. `rows` holds each data
    row's index in `periods`.
    """
    if (
        is_ordered(periods)
        and (lone := outlying_period(periods.unique().sort_values())) is not None
    ):
        row = int(np.argmax(np.asarray(periods == lone.period)[rows])) + 1
        raise InputError(
            f"{lone.remark} It is in data row {row}, and {remedy('absent', 'zero')} would fill "
            "the time between with zeros. Correct it or, if it is right, write out those zeros."
        )
