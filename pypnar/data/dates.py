"""Recognise dates in text. The form is decided over the whole column, never value by value."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
import pandas as pd

from pypnar._checks import shown
from pypnar.errors import InputError

DATE_ORDERS = ("day-first", "month-first")
_YEAR = r"((?:1[6-9]|2[01])\d\d)"
_CLOCK = r"((?:[ T]+\d{1,2}:\d\d\S*(?: ?[AP]M| UTC)?)?)"
_PREFIX = re.compile(r"[^\W\d_]+[._]?(?=\d)")  # R's X2020.01.06, or count.201001
_FORMS = {
    "iso": re.compile(rf"{_YEAR}[-/.](\d\d?)[-/.](\d\d?){_CLOCK}|{_YEAR}(\d\d)([0-3]\d)()"),
    "local": re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}|\d\d){_CLOCK}"),
    "week": re.compile(rf"{_YEAR}[-_/. ]?K?W(\d\d?)(?:-?([1-7]))?", re.IGNORECASE),
    "quarter": re.compile(rf"{_YEAR}[-_/. ]?Q([1-4])|Q([1-4])[-/ ]{_YEAR}", re.IGNORECASE),
    "month": re.compile(rf"{_YEAR}(?:[-/_]|-?[Mm])(\d\d?)|{_YEAR}\.?([0-5]\d)|(\d\d?)[-/.]{_YEAR}"),
    "named": re.compile(
        r"((?=.*\d\d).*\b(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?"
        r"|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\b.*)",
        re.IGNORECASE,
    ),
}


def is_date(text: str) -> bool:
    """Whether one value has the form of a date."""
    return any(form.fullmatch(text) for form in _FORMS.values())


def date_form(texts: Sequence[str]) -> tuple[str, list[str]] | None:
    """The form of most of the first values, and all values without a prefix that they share."""
    if form := _majority_form(texts[:200]):
        return form, list(texts)
    prefix = _PREFIX.match(texts[0]) if len(texts) else None
    if prefix and (form := _majority_form([x.removeprefix(prefix[0]) for x in texts[:200]])):
        return form, [text.removeprefix(prefix[0]) for text in texts]
    return None


def _majority_form(sample: Sequence[str]) -> str | None:
    """The first form that more than half of the values have."""
    for name, form in _FORMS.items():
        if 2 * sum(bool(form.fullmatch(text)) for text in sample) > len(sample):
            return name
    return None


def parsed_dates(
    texts: Sequence[str], order: str | None, gaps: Callable[[pd.Index], float]
) -> pd.DatetimeIndex | None:
    """Return the dates, or None if these are not dates. `gaps` rates a reading's regularity."""
    if (found := date_form(texts)) is None:
        return None
    form, plain = found
    if form == "iso" and set(map(len, plain)) == {10}:  # the usual case, at once
        dates = pd.to_datetime(plain, format="%Y-%m-%d", errors="coerce")
        if not dates.hasnans:
            return dates
    matches = [_FORMS[form].fullmatch(text) for text in plain]
    rows = [[part for part in match.groups() if part is not None] for match in matches if match]
    readings = _readings(form, rows, order) if len(rows) == len(plain) else []
    valid = [dates for dates in readings if not dates.hasnans]
    if not valid and all(re.fullmatch(r"\d+\.?\d*", text) for text in plain):
        return None  # numbers that only look like dates
    if not valid:
        if readings:
            invalid = min((np.asarray(dates.isna()) for dates in readings), key=np.count_nonzero)
        else:
            invalid = np.array([match is None for match in matches])
        raise InputError(
            f"{shown(texts[int(invalid.argmax())])} is not a valid date in the form of the others, "
            f"such as {shown(texts[int(invalid.argmin())])}. Correct it, or remove its row."
        )
    if len(valid) == 1 or valid[0].equals(valid[1]):
        return valid[0]
    day_first, month_first = valid
    day_gaps, month_gaps = gaps(day_first.unique()), gaps(month_first.unique())
    if month_gaps < day_gaps:
        return month_first
    if day_gaps < month_gaps or "." in plain[0]:  # no country writes month.day.year
        return day_first
    raise InputError(
        f"Dates such as {shown(texts[-1])} can be read with the day or the month first. For a "
        "file, give date_order='day-first' or 'month-first' (--date-order); for a DataFrame, "
        "convert its index with pandas.to_datetime."
    )


def _readings(form: str, rows: list[list[str]], order: str | None) -> list[pd.DatetimeIndex]:
    if form == "iso":
        return [_from_parts(rows)]
    if form == "local":
        readings = {
            "day-first": [(_full_year(y), m, d, clock) for d, m, y, clock in rows],
            "month-first": [(_full_year(y), m, d, clock) for m, d, y, clock in rows],
        }
        return [_from_parts(parts) for name, parts in readings.items() if order in (None, name)]
    if form == "named":
        texts = [row[0] for row in rows]
        short = all(re.fullmatch(r"[A-Za-z]{3}-\d\d", text) for text in texts)  # Excel's Jan-20
        return [pd.to_datetime(texts, format="%b-%y" if short else "mixed", errors="coerce")]
    if form != "week":
        rows = [sorted(row, key=len, reverse=True) for row in rows]  # the year first
        are_weeks = form == "month" and sum(int(row[1]) > 12 for row in rows) > 1  # as in 202013
        if not are_weeks:
            step = 3 if form == "quarter" else 1
            return [_from_parts([(y, str(step * (int(k) - 1) + 1), "1", "") for y, k in rows])]
    return [pd.DatetimeIndex([_iso_week(*map(int, row)) for row in rows])]


def _full_year(year: str) -> str:
    """Two digits stand for 1969 to 2068, as in POSIX."""
    if len(year) == 4:
        return year
    return f"19{year}" if int(year) > 68 else f"20{year}"


def _from_parts(rows: Sequence[Sequence[str]]) -> pd.DatetimeIndex:
    texts = [f"{year}-{month:0>2}-{day:0>2}{clock}" for year, month, day, clock in rows]
    first_clock = rows[0][3]
    zoned = bool(re.search(r"(Z|UTC|[-+]\d\d:?\d\d)$", first_clock))
    style = "mixed" if first_clock.endswith(("M", "UTC")) else "ISO8601"
    dates = pd.to_datetime(texts, format=style, errors="coerce", utc=zoned)
    dates = cast(pd.DatetimeIndex, dates.where([int(row[1]) <= 12 for row in rows]))
    clocks = {row[3].strip(" T")[:5] for row in rows}
    if zoned and len(clocks) == 1:  # one time of day, whatever the offset: these are days
        return _from_parts([[*row[:3], ""] for row in rows])
    return dates


def _iso_week(year: int, week: int, day: int = 1) -> datetime.date | None:
    try:
        return datetime.date.fromisocalendar(year, week, day)
    except ValueError:
        return None
