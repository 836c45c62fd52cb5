"""Join the parts of a time, such as a year and a week or a date and an hour, into one label.

The parts may be columns, or the rows of a header. Each is given as its heading and its distinct
values. The labels are text, so that they are parsed like any other dates.
"""

import calendar
import datetime
import re
from collections.abc import Callable, Collection, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote
from pypnar.data.time.dates import date_format, month_number
from pypnar.errors import InputError

_PREFIX = r"(?:(?:iso|epi|mmwr|cdc|report|reporting|calendar|melde|kalender)[-_. ]?)?"
_NUMBER_SUFFIX = r"(?:[-_. ]?(?:num|number|no|nr))?"
_OF = r"[-_. ]?(?:of[-_. ]?)?(?:the[-_. ])?"
_WORDS = {
    "year": "year|yr|jahr|année|annee|año|ano|anno|jaar",
    "week": "week|wk|kw|woche|semaine|semana|settimana",
    "month": "month|monat|mois|mes|mês|mese|maand",
    "quarter": "quarter|qtr|quartal|trimestre|kwartaal",
    "half": "half(?:[-_. ]?year)?|semester|semestre|halbjahr",
    "day": f"day(?:{_OF}month)?|tag|jour|día|dia|giorno|dag",
    "day of year": f"day{_OF}year|doy|[yj]day|julian(?:[-_. ]?day)?",
    "hour": rf"(?:hour|hr)(?:{_OF}day|[-_. ]?(?:end|beg|start)\w*)?|he|stunde|heure|hora|ora|uur",
    "minute": "minute|min|minuto",
}
HEADINGS = {
    unit: re.compile(f"{_PREFIX}(?:{words}){_NUMBER_SUFFIX}") for unit, words in _WORDS.items()
}
_LETTERED = {
    "week": re.compile(r"(?:k?w|wk|week|woche|semaine|semana)[-_. ]?(\d\d?)", re.IGNORECASE),
    "month": re.compile(r"m(\d\d?)|(\d\d?)[月월]", re.IGNORECASE),
    "quarter": re.compile(
        r"(?:[qt]|qtr|quarter) ?([1-4])|([1-4])(?:\.|st|nd|rd|th)? ?q(?:tr|uarter|uartal)?",
        re.IGNORECASE,
    ),
}
_CLOCK = re.compile(  # 5, 0500, 05:00, HE05, 5 PM or pandas' "0 days 05:00:00"; an end or an offset
    r"(?:(?P<days>[01]) days?,? ?|he? ?)?(?:(?P<hour>\d\d??)(?:[:h]?(?P<minute>[0-5]\d))?"
    r"(?::(?P<second>[0-5]\d)(?:\.0+)?)?h?)? ?(?P<half>[ap]m)?(?P<rest>z| ?[-–+] ?\d[\d: apmh]*)?",
    re.IGNORECASE,
)
_MIDNIGHT = re.compile(r"[ T]+(?:0?0:00[0:.]*|12:00(?::00)? ?AM)(?: ?(?:Z|UTC|[-+][\d:]+))?$")
_DAY = 24 * 3600
_WHOLES = {"year", "month of a year", "date"}  # the units that need no longer one
_TEMPLATES = {"week": "{}-W{}", "month": "{}-M{}", "quarter": "{}-Q{}"}


class TimePart(NamedTuple):
    """A column or a header row that may hold a part of a time."""

    heading: str
    values: Sequence[str]  # distinct

    @property
    def named_unit(self) -> str | None:
        """The unit that the heading names, as a key of `HEADINGS`, or None."""
        key = self.heading.strip().casefold()
        return next((unit for unit, form in HEADINGS.items() if form.fullmatch(key)), None)

    @property
    def written_unit(self) -> str | None:
        """The unit that the values show by themselves, as "Jan", "Q1" and "05:00" do, or None."""
        tests: list[tuple[str, Callable[[str], object]]] = [
            *((unit, form.fullmatch) for unit, form in _LETTERED.items()),
            ("year", is_year),
            ("month", month_number),
            ("month of a year", _year_and_month),
            ("hour", _is_clock_time),
        ]
        for unit, test in tests:
            if self.mostly(test):
                return unit
        style = (date_format(self.values[:200]) or [None])[0]
        has_day = style == "named" and len(re.findall(r"\d+", self.values[0])) > 1
        return "date" if style in ("iso", "local") or has_day else None

    @property
    def numbers(self) -> list[int]:
        """The values as numbers, or none unless most of them have one."""
        numbers = [number for number in map(part_number, self.values) if number is not None]
        return numbers if 2 * len(numbers) > len(self.values) else []

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Return whether more than half of the first 200 values pass the test."""
        sample = self.values[:200]
        return 2 * sum(bool(test(text)) for text in sample) > len(sample)


def part_number(text: str) -> int | None:
    """Return the whole number in a text such as 7, 7.0, W07 or July, or None."""
    for form in _LETTERED.values():
        if match := form.fullmatch(text):
            return int(match[match.lastindex or 1])
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return month_number(text)
    return int(number) if number.is_integer() else None


def is_year(text: str) -> bool:
    """Return whether a text is a year from 1600 to 2199."""
    return 1600 <= (part_number(text) or 0) < 2200


def _year_and_month(text: str) -> tuple[int, int] | None:
    """Return the numbers in a text such as 2020-03 or March 2020, or None."""
    words = sorted(re.split(r"[-/ ]", text), key=is_year)
    if len(words) != 2 or not is_year(words[1]) or (month := part_number(words[0])) is None:
        return None
    return (part_number(words[1]) or 0, month) if 1 <= month <= 12 else None


def divides(whole: TimePart, part: TimePart) -> bool:
    """Return whether `part` could divide the years, the months or the dates in `whole`."""
    unit, numbers = part.written_unit, part.numbers
    if whole.written_unit == "date":
        return unit in ("hour", None) and are_times_of_day(part.values)
    are_small = unit is None and bool(numbers) and 0 <= min(numbers) <= max(numbers) <= 366
    if whole.written_unit == "month of a year":
        return are_small and max(numbers) <= 31
    return whole.written_unit == "year" and (unit in _TEMPLATES or are_small)


def are_times_of_day(texts: Collection[str]) -> bool:
    """Return whether all the texts are hours or times of day. A day may have a 25th hour."""
    return all(time is not None and time <= _DAY + 3600 for time in map(_seconds, texts))


def check_order_within_years(years: Sequence[str], parts: Sequence[str]) -> None:
    """Raise if the parts start again under one year, as the months of a financial year do."""
    for year, group in groupby(zip(years, parts, strict=True), lambda pair: pair[0]):
        numbered = [(number, part) for _, part in group if (number := part_number(part))]
        numbered = [pair for pair, _ in groupby(numbered)]
        if numbered not in (sorted(numbered), sorted(numbered, reverse=True)):
            raise InputError(
                f"The year {quote(year)} runs from {quote(numbered[0][1])} to "
                f"{quote(numbered[-1][1])}, and not in the calendar's order. Write each calendar "
                "year where it starts."
            )


def period_writer(parts: Sequence[TimePart]) -> Callable[..., str]:
    """Return a function that takes one value of each part, in their order, and writes the period.

    Parts that make no known kind of time are joined by spaces.
    """
    at = _positions_of_units(parts)
    write_time = _time_writer(parts[at["hour"]]) if "hour" in at else None

    def write(*texts: str) -> str:
        plain = [_plain(text) for text in texts]
        given = {unit: plain[position] for unit, position in at.items()}
        if "" in texts or not at:
            return "" if "" in texts else " ".join(plain)
        if write_time is None:
            return _date_text(given)
        return f"{_date_text(given)} {write_time(texts[at['hour']], given.get('minute', '0'))}"

    return write


def _plain(text: str) -> str:
    """Return a value as plain digits, or unchanged if it has no number."""
    number = part_number(text)
    return text if number is None else str(number)


def _positions_of_units(parts: Sequence[TimePart]) -> dict[str, int]:
    """Return each unit's part: by its values, by its heading, and last by size and order.

    The result is empty if the parts make no known kind of time.
    """
    at: dict[str, int] = {}
    unknown = []
    for position, part in enumerate(parts):
        unit = part.written_unit or part.named_unit
        if part.named_unit == "hour" and unit == "year":  # as 1800 and 1900 are
            unit = "hour"
        if unit is None or unit in at:
            unknown.append(position)
        elif unit in (*_WHOLES, "hour") or part.numbers:
            at[unit] = position
        else:
            return {}
    if unknown and not _WHOLES & set(at):
        at["day" if "hour" in at else "year"] = unknown.pop(0)
    if not all(parts[position].numbers for position in unknown):
        return {}
    if len(unknown) > 1 and max(parts[unknown[0]].numbers) > 12 and "year" in at:
        unknown[:2] = unknown[1::-1]  # the day stands before the month
    for position in unknown:
        if (unit := _next_unit(at, parts, position, position == unknown[-1])) is None:
            return {}
        at[unit] = position
    if "year" in at and "day" in at and not {"month", "week"} & set(at):
        at["day of year"] = at.pop("day")
    has_days = {"date", "day", "day of year"} & set(at)
    if "month of a year" in at and "day" not in at:  # it is a season, such as 2010/11
        at["year"] = at.pop("month of a year")
    has_start = _WHOLES & set(at) or {"day", "hour"} == set(at) - {"minute"}
    return at if has_start and (has_days or "hour" not in at) and len(at) > 1 else {}


def _next_unit(
    at: dict[str, int], parts: Sequence[TimePart], position: int, is_last: bool
) -> str | None:
    """Return the unit of a part that has plain numbers, given the units `at` hand."""
    largest = max(parts[position].numbers)
    if "year" in at and not {"date", "month", "week", "day of year"} & set(at):
        if largest > 53:
            return "day of year"
        if "day" in at or not is_last:
            return "month"
        if largest == 2 and len(parts[at["year"]].values) > 1:
            return "half"
        return "week" if largest > 12 else "quarter" if largest == 4 else "month"
    finer = ["hour", "minute"] if {"date", "day of year"} & set(at) else ["day", "hour", "minute"]
    return next((unit for unit in finer if unit not in at), None)


def _date_text(given: dict[str, str]) -> str:
    """Write the day, or the longer period, from the value of each unit."""
    if "date" in given:
        return _MIDNIGHT.sub("", given["date"])
    if (month := given.get("month of a year")) is not None:
        return "-".join(map(str, [*(_year_and_month(month) or [month]), given["day"]]))
    if "year" not in given:
        return f"{given['day']} days"
    year = given["year"]
    if "day of year" in given:
        return _day_of_year(year, given["day of year"])
    if "day" in given:
        template = "{year}-{month}-{day}" if "month" in given else "{year}-W{week}-{day}"
        return template.format(**given)
    for unit, template in _TEMPLATES.items():
        if unit in given:
            return template.format(year, given[unit])
    half = given.get("half", "")
    return {"1": f"{year}-01-01", "2": f"{year}-07-01"}.get(half, f"{year} {half}")


def _day_of_year(year: str, day: str) -> str:
    if not (is_year(year) and day.isdecimal() and 0 < int(day) <= 365 + calendar.isleap(int(year))):
        raise InputError(
            f"There is no day {quote(day)} in the year {quote(year)}. Count the days from 1."
        )
    return str(datetime.date(int(year), 1, 1) + datetime.timedelta(int(day) - 1))


def _seconds(text: str) -> int | None:
    """Return a time of day as seconds after midnight, or None for any other text."""
    match = _CLOCK.fullmatch(text.removesuffix(".0"))
    if match is None or not (match["hour"] or match["days"]):
        return None
    days, hour, minute, second = (int(text or 0) for text in match.groups()[:4])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    return days * _DAY + 3600 * hour + 60 * minute + second


def _is_clock_time(text: str) -> bool:
    """Return whether a text is a time of day, and neither a number nor a season such as 2019-20."""
    return _seconds(text) is not None and not re.fullmatch(r"[\d.]+|\d{4}-\d\d", text)


def _time_writer(part: TimePart) -> Callable[[str, str], str]:
    """Return a function that writes a time of day from one of the part's values and a minute.

    Times that end their periods, as the hours 1 to 24 do, become the starts of those periods.
    """
    seconds = {text: _seconds(text) for text in part.values if text}
    rests = {text: match["rest"] or "" for text in seconds if (match := _CLOCK.fullmatch(text))}
    are_ranges = len(set(rests.values())) > 3  # 01:00-02:00, where an offset would hardly vary
    times = sorted({time for time in seconds.values() if time is not None})
    named_as_end = re.search(r"end|^he$", part.heading.casefold())
    are_ends = len(times) > 1 and times[0] > 0 and (_DAY in times or named_as_end)
    length = min(b - a for a, b in pairwise([0, *times])) if are_ends and not are_ranges else 0
    if length:
        assume(None, "The times of day end their periods, which are labelled by their start.")
    for text, time in seconds.items():
        if time is None or time - length >= _DAY:
            raise InputError(
                f"{quote(text)} is no time of day, if the others are. Correct it or, if the clocks "
                "went back that day, give whole times with their offsets from UTC."
            )

    def write(text: str, minute: str) -> str:
        if not minute.isdecimal():
            return f"{text}:{minute}"  # which is then refused as a date
        minutes, second = divmod((seconds[text] or 0) - length + 60 * int(minute), 60)
        offset = "" if are_ranges else rests.get(text, "")
        return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}{offset}"

    return write
