"""Recognise and parse dates in text. The format is inferred from the whole column at once."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote
from pypnar._support.remedies import remedy
from pypnar._support.types import Bools
from pypnar.data.time.time_zones import OFFSET, resolve_offsets, split_offsets
from pypnar.data.time.weeks import CALENDARS, week_starts, weeks_to_dates
from pypnar.errors import InputError

DATE_ORDERS = ("day-first", "month-first")
_YEAR = r"((?:1[6-9]|2[01])\d\d)"
_TIME_OF_DAY = rf"((?:[ T]+\d{{1,2}}:\d\d\S*(?: ?[AP]M)?(?: (?:{OFFSET}))?)?)"
_PREFIX = re.compile(  # R's X2020.01.06, count.201001, or "week ending 2020-01-12"
    r"(?:[^\W\d_]+[._]?|(?:week|month)(?: ending| starting| beginning| of)?:? )(?=\d)",
    re.IGNORECASE,
)
_WEEK = r"(?:K?W|wk|ew|week|woche|semaine|semana|se?)[-_. ]?(\d\d?)"
_MONTHS = (  # in English, German, French, Spanish, Italian, Portuguese and Dutch
    r"jan(?:uary?|uari|v|vier|eiro)?|jän(?:ner)?|ene(?:ro)?|gen(?:naio)?",
    r"feb(?:ruary?|ruari|rero|braio)?|f[ée]vr?(?:ier)?|fevereiro",
    r"mar(?:ch|s|zo|ço)?|märz?|mrz|mrt|maart",
    r"apr(?:ile?)?|avr(?:il)?|abr(?:il)?",
    r"may|mayo|maio?|mag(?:gio)?|mei",
    r"jun(?:e|io?|ho)?|juin|giu(?:gno)?",
    r"jul(?:y|io?|ho)?|juil(?:l|let)?|lug(?:lio)?",
    r"aug(?:ust|ustus)?|août|ago(?:sto)?",
    r"sep(?:t|tember|tembre|tiembre)?|set(?:tembre|embro)?",
    r"o[ck]t(?:ober|obre|ubre)?|ott(?:obre)?|out(?:ubro)?",
    r"nov(?:ember|embre|iembre|embro)?",
    r"d[eé][cz](?:ember|embre|embro)?|dic(?:iembre|embre)?",
)
_ANY_MONTH = "|".join(_MONTHS)
_NO_LETTER_BEFORE, _NO_LETTER_AFTER = r"(?<![^\W\d])", r"(?![^\W\d])"  # as in 07dec2020
_MONTH_NAMES = {
    english: re.compile(rf"{_NO_LETTER_BEFORE}(?:{names}){_NO_LETTER_AFTER}\.?", re.IGNORECASE)
    for english, names in zip(
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"],
        _MONTHS,
        strict=True,
    )
}
_FORMATS = {
    "iso": re.compile(
        rf"{_YEAR}[-/.](\d\d?)[-/.](\d\d?){_TIME_OF_DAY}"
        rf"|{_YEAR}(\d\d)([0-3]\d)((?:[T_ ]\d\d(?::?\d\d){{0,2}}(?:(?<=\d{{4}})[-+]\d{{4}}|Z)?)?)"
        rf"|{_YEAR}-(\d\d)-(\d\d)()/\d{{4}}-\d\d-\d\d"  # how pandas writes a week
        rf"|{_YEAR}[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]()"
    ),
    "local": re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}|\d\d){_TIME_OF_DAY}"),
    "week": re.compile(
        rf"{_YEAR}[-_/., ]{{0,3}}{_WEEK}(?:-?([1-7]))?|{_WEEK}[-_/., ]{{1,3}}{_YEAR}", re.IGNORECASE
    ),
    "quarter": re.compile(rf"{_YEAR}[-_/. ]?Q([1-4])|Q([1-4])[-/ ]{_YEAR}", re.IGNORECASE),
    "month": re.compile(
        rf"{_YEAR}(?:[-/_]|-?[Mm])(\d\d?)|{_YEAR}\.?([0-5]\d)|(\d\d?)[-/.]{_YEAR}"
        rf"|{_YEAR}[年년] ?(\d\d?)[月월]"
    ),
    "named": re.compile(  # "ago" is August in Spanish, but not in "12 weeks ago"
        rf"((?!.*s ago$)(?=.*\d\d).*\b(?:{_ANY_MONTH})\b.*"
        rf"|\d{{0,2}}(?:{_ANY_MONTH})(?:\d\d){{1,2}}(?:[: ]\d\d:[\d:.]+)?)",
        re.IGNORECASE,
    ),
}
_ENGLISH = "|".join(_MONTH_NAMES)
_DAY = r"(\d\d?)(?:st|nd|rd|th|\.)?"
_ENGLISH_MONTH = re.compile(rf"\b(?:{_ENGLISH})[a-z]*\b", re.IGNORECASE)
_YEARLESS = re.compile(rf"(?:[^\W\d]+,? )??(?:{_DAY}[- ]?({_ENGLISH})|({_ENGLISH})[- ]?{_DAY})")
DURATION = re.compile(r"-?\d+ days?(?:,? \+?\d+:\d\d:[\d.]+)?|P(?:\d+D)?T\d[\d.HMS]+|\d+ hours?")


class DateHints(NamedTuple):
    """What is known in advance about a column's date format. None means that it is inferred."""

    order: str | None = None  # one of `DATE_ORDERS`
    calendar: str | None = None  # one of `CALENDARS`, for numbered weeks
    weekly: bool = False  # whether 2020-01 is a week, and not a month


def is_date(text: str) -> bool:
    """Return whether a text has the format of a date or a duration."""
    return any(form.fullmatch(text) for form in (*_FORMATS.values(), DURATION))


def date_positions(texts: Sequence[str]) -> list[int]:
    """Return the positions of the texts that look like dates; none if they are numbered names."""
    places = [k for k, text in enumerate(texts) if is_date(text)]
    return [] if _are_numbered_names([texts[k] for k in places]) else places


def date_format(texts: Sequence[str]) -> tuple[str, list[str]] | None:
    """Return the name of the texts' date format, and the texts without a shared prefix.

    The format is the one that most of the first 200 texts have. Return None if there is none.
    """
    if form := _majority_format(texts[:200]):
        return form, list(texts)
    prefix = _PREFIX.match(texts[0]) if len(texts) else None
    if prefix and (form := _majority_format([x.removeprefix(prefix[0]) for x in texts[:200]])):
        return form, [text.removeprefix(prefix[0]) for text in texts]
    return None


def _majority_format(sample: Sequence[str]) -> str | None:
    """Return the name of the first date format that more than half of the texts have, or None."""
    for name, form in _FORMATS.items():
        found = [text for text in sample if form.fullmatch(text)]
        if 2 * len(found) > len(sample) and not _are_numbered_names(found):
            return name
    return None


def _are_numbered_names(texts: Sequence[str]) -> bool:
    """Return whether labels such as GEN01 or Set 12 are ids that only resemble a foreign month."""
    if not all(map(_FORMATS["named"].fullmatch, texts)):
        return False
    if len(set(texts)) < 2 or any(len(re.findall(r"\d+", text)) > 1 for text in texts):
        return False
    words = {re.sub(r"\d", "", text) for text in texts}
    return len(words) == 1 and not _ENGLISH_MONTH.search(texts[0])


def parse_dates(
    texts: Sequence[str], dating: DateHints, gaps: Callable[[pd.Index], float]
) -> pd.DatetimeIndex | None:
    """Parse a column of texts as dates, or return None if they are not dates.

    `gaps` counts the periods missing from a candidate parse. If the format is ambiguous, the parse
    with fewer gaps is chosen.
    """
    if (found := date_format(texts)) is None:
        return None
    form, stripped = found
    if form == "named" and _lack_the_year(stripped):
        return None
    if form == "iso" and set(map(len, stripped)) == {10}:  # fast path for YYYY-MM-DD
        dates = pd.to_datetime(stripped, format="%Y-%m-%d", errors="coerce")
        if not dates.hasnans:
            assume("date_order", "Dates are written with the year first.")
            return dates
    matches = [_FORMATS[form].fullmatch(text) for text in stripped]
    rows = [[part for part in match.groups() if part is not None] for match in matches if match]
    if form in ("week", "quarter", "month"):
        rows = [sorted(row, key=lambda part: len(part) != 4) for row in rows]  # the year first
    are_numbers = all(re.fullmatch(r"\d+\.?\d*", text) for text in stripped)
    if len(rows) < len(stripped):
        if are_numbers:
            return None
        raise InputError(
            _invalid_date_message(texts, np.array([match is None for match in matches]))
        )
    if form == "month" and _are_seasons(stripped, rows):
        return None
    if form == "week" or (form == "month" and _are_weeks(rows, dating)):
        weeks = [list(map(int, row)) for row in rows]
        if are_numbers and _only_look_like_weeks(weeks):
            return None
        return weeks_to_dates(weeks, texts, dating.calendar, gaps)
    parses = _candidate_parses(form, rows, dating.order)
    valid = {name: dates for name, dates in parses.items() if not dates.hasnans}
    if not valid:
        if are_numbers:  # they only look like dates
            return None
        invalid = (np.asarray(dates.isna()) for dates in parses.values())
        raise InputError(_invalid_date_message(texts, min(invalid, key=np.count_nonzero)))
    chosen = _choose_parse(valid, texts, gaps)
    assume("date_order", f"Dates such as {quote(texts[-1])} are read {chosen}.")
    return valid[chosen]


def _invalid_date_message(texts: Sequence[str], invalid: Bools) -> str:
    """Return the error message for the first text that is marked `invalid`."""
    return (
        f"{quote(texts[int(invalid.argmax())])} is not a valid date in the form of the others, "
        f"such as {quote(texts[int(invalid.argmin())])}. Correct it or, if it is no period, "
        "move its values to a table of their own."
    )


def consecutive_days(texts: Sequence[str]) -> list[bool] | None:
    """For dates without a year, such as 10 May, return whether each is one step after the last.

    Return None if the texts are not such dates.
    """
    days = []
    for text in texts:
        if (match := _YEARLESS.fullmatch(translate_months(text))) is None:
            return None
        day_before, month_after, month_before, day_after = match.groups()
        days.append(f"{day_before or day_after} {month_before or month_after}")
    parses = []
    for year, length in ((2000, 366), (2001, 365)):
        dates = pd.to_datetime(
            [f"{day} {year}" for day in days], format="%d %b %Y", errors="coerce"
        )
        steps = np.diff((dates - pd.Timestamp(year, 1, 1)).days) % length
        parses.append(((steps == steps.min(initial=length)) & (steps <= 14)).tolist())
    return max(parses, key=sum)


def _lack_the_year(texts: Sequence[str]) -> bool:
    """Return whether labels with a month's name and one number are days without a year.

    In Jan-20 the number is a year, unless the labels advance like days.
    """
    follows = consecutive_days(texts)
    if follows is None:
        return False
    if not re.fullmatch(r"[^\W\d]+\.?[- ]?\d\d", texts[0]):
        return True
    are_years = all(text.startswith(f"{texts[0][:3]}-") for text in texts)
    return len(texts) > 1 and all(follows) and not are_years


def _are_seasons(texts: Sequence[str], rows: list[list[str]]) -> bool:
    """Return whether each label spans two years, as 2019/20 and 2020/21 do."""
    spans = all((int(year) + 1) % 100 == int(part) for year, part in rows)
    return len(rows) > 1 and spans and not texts[0].isdigit()


def _are_weeks(rows: list[list[str]], dating: DateHints) -> bool:
    """Return whether labels such as 2020-11 are weeks. A single 13 may be a mistyped month."""
    above_twelve = [int(part) for _, part in rows if int(part) > 12]
    if above_twelve:
        return dating.weekly or len(above_twelve) > 1 or above_twelve[0] in (52, 53)
    return dating.weekly and len({year for year, _ in rows}) == 1


def _only_look_like_weeks(weeks: list[list[int]]) -> bool:
    """Return whether numbers such as 200051 are serial numbers that run past a year's last week."""
    steps = np.diff(np.unique([100 * year + week for year, week in weeks]))
    runs_over = all(week_starts(weeks, calendar).hasnans for calendar in CALENDARS)
    return runs_over and (len(set(steps)) <= 1 or max(week for _, week in weeks) > 54)


def _choose_parse(
    valid: dict[str, pd.DatetimeIndex], texts: Sequence[str], gaps: Callable[[pd.Index], float]
) -> str:
    """Return the name of the parse with fewer gaps. Raise if day and month remain ambiguous."""
    if len(valid) == 1 or valid["day-first"].equals(valid["month-first"]):
        return next(iter(valid))
    day_gaps, month_gaps = (gaps(valid[name].unique()) for name in DATE_ORDERS)
    if month_gaps < day_gaps:
        return "month-first"
    if day_gaps < month_gaps or re.search(r"\d\.\d+\.", texts[0]):  # dots imply day.month.year
        return "day-first"
    raise InputError(
        f"Dates such as {quote(texts[-1])} can be read with the day or the month first. Give "
        f"{remedy('date_order', *DATE_ORDERS)}."
    )


def _candidate_parses(
    form: str, rows: list[list[str]], order: str | None
) -> dict[str, pd.DatetimeIndex]:
    """Return the dates under each interpretation of the format, with NaT for invalid ones."""
    if form == "iso":
        return {"with the year first": _dates_from_parts(rows)}
    if form == "local":
        parses = {
            "day-first": [(_full_year(y), m, d, time) for d, m, y, time in rows],
            "month-first": [(_full_year(y), m, d, time) for m, d, y, time in rows],
        }
        return {
            name: _dates_from_parts(parts)
            for name, parts in parses.items()
            if order in (None, name)
        }
    if form == "named":
        texts = [_separate_date_parts(translate_months(row[0])) for row in rows]
        short = all(re.fullmatch(r"[A-Za-z]{3}[- ]\d\d", text) for text in texts)  # Excel's Jan-20
        if short:
            texts = [text.replace(" ", "-") for text in texts]
        local, offsets = split_offsets(texts)
        if len(set(offsets)) > 1:  # pandas reads only one offset
            dates = resolve_offsets(pd.to_datetime(local, format="mixed", errors="coerce"), offsets)
        else:
            dates = pd.to_datetime(texts, format="%b-%y" if short else "mixed", errors="coerce")
        return {"by the month's name": cast(pd.DatetimeIndex, dates.where(dates.year > 1600))}
    step = 3 if form == "quarter" else 1
    starts = [(year, str(step * (int(part) - 1) + 1), "1", "") for year, part in rows]
    return {f"as {form}s": _dates_from_parts(starts)}


def _separate_date_parts(text: str) -> str:
    """Insert spaces between the parts of 05Nov01, Nov'01 and SAS's 05Nov2001:12:00:00."""
    text = re.sub(r"(?<=\d)(?=[A-Z][a-z]{2})|(?<=[A-Z][a-z]{2}) ?'?(?=\d)", " ", text)
    return re.sub(r"(?<=\d{4}):(?=\d\d:)", " ", text)


def translate_months(text: str) -> str:
    """Replace the month names in a text, in any supported language, with Jan, Feb and so on."""
    for english, names in _MONTH_NAMES.items():
        text = names.sub(english, text)
    return text.replace(" de ", " ")


def month_number(text: str) -> int | None:
    """Return the number of the month that a text names, in any supported language, or None."""
    forms = enumerate(_MONTH_NAMES.values(), 1)
    return next((number for number, form in forms if form.fullmatch(text)), None)


def _full_year(year: str) -> str:
    """Expand a two-digit year to one from 1969 to 2068, as POSIX does."""
    if len(year) == 4:
        return year
    return f"19{year}" if int(year) > 68 else f"20{year}"


def _dates_from_parts(rows: Sequence[Sequence[str]]) -> pd.DatetimeIndex:
    """Build dates from rows of (year, month, day, time of day) as text; NaT for invalid ones."""
    times, offsets = split_offsets([row[3].replace("_", "T") for row in rows])
    texts = [
        f"{year}-{month:0>2}-{day:0>2}{time}"
        for (year, month, day, _), time in zip(rows, times, strict=True)
    ]
    style = "mixed" if times[0].endswith("M") else "ISO8601"
    dates = pd.to_datetime(texts, format=style, errors="coerce")
    dates = cast(pd.DatetimeIndex, dates.where([int(row[1]) <= 12 for row in rows]))
    return resolve_offsets(dates, offsets)
