"""Convert numbered weeks to dates. ISO weeks start on Monday, and the CDC's MMWR weeks on Sunday.

The two calendars also differ in the years that have a week 53, which often tells them apart.
"""

import datetime
import re
from collections.abc import Callable, Iterable, Sequence

import pandas as pd
from epiweeks import Week

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote
from pypnar._support.remedies import remedy
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError

CALENDARS = ("iso", "mmwr")
_SYSTEMS = {"iso": "iso", "mmwr": "cdc"}
_DESCRIPTIONS = {
    "iso": "ISO weeks, dated by their Monday",
    "mmwr": "MMWR weeks, dated by their Sunday",
}
_HEADINGS = {
    "mmwr": re.compile(r"(?:mmwr|cdc)[-_. ]?(?:year|week|epi)", re.IGNORECASE),
    "iso": re.compile(r"iso[-_. ]?(?:year|week)", re.IGNORECASE),
}


def named_calendar(headings: Iterable[object]) -> str | None:
    """Return the calendar that a column header such as MMWR_WEEK names, or None."""
    texts = [str(heading) for heading in headings]
    return next((name for name, form in _HEADINGS.items() if any(map(form.search, texts))), None)


def calendar_of(periods: pd.Index) -> str | None:
    """Return "iso" if the first few dates are Mondays, "mmwr" if Sundays, and otherwise None."""
    if not isinstance(periods, pd.DatetimeIndex) or not len(periods):
        return None
    days = set(periods[:3].day_of_week)
    return "iso" if days == {0} else "mmwr" if days == {6} else None


def week_starts(weeks: Sequence[Sequence[int]], calendar: str) -> pd.DatetimeIndex:
    """Return the first day of each (year, week), or the day of each (year, week, day).

    A week that does not exist in the calendar gives NaT.
    """
    return pd.DatetimeIndex([_date_in_week(calendar, *week) for week in weeks])


def _date_in_week(calendar: str, year: int, week: int, day: int = 1) -> datetime.date | None:
    try:
        return Week(year, week, _SYSTEMS[calendar]).startdate() + datetime.timedelta(day - 1)
    except ValueError:
        return None


def week_number(day: datetime.date, calendar: str) -> int:
    """Return the week that contains a day, as a number such as 202501."""
    week = Week.fromdate(day, _SYSTEMS[calendar])
    return int(100 * week.year + week.week)


def weeks_to_dates(
    weeks: Sequence[Sequence[int]],
    texts: Sequence[str],
    calendar: str | None,
    gaps: Callable[[pd.Index], float],
) -> pd.DatetimeIndex:
    """Convert numbered weeks to dates, inferring the calendar if it is None.

    The inferred calendar is the one in which all the weeks exist, or else the one with fewer
    `gaps`, or else ISO. `texts` are the original labels, for messages.
    """
    by_calendar = {name: week_starts(weeks, name) for name in CALENDARS}
    valid = [name for name, dates in by_calendar.items() if not dates.hasnans]
    if not valid or calendar not in (None, *valid):
        raise InputError(_invalid_week_message(by_calendar, texts, calendar))
    if calendar is not None:
        reason = "as declared"
    elif len(valid) == 1:
        calendar, reason = valid[0], "since the other calendar lacks their week 53"
    elif gaps(by_calendar["mmwr"].unique()) < gaps(by_calendar["iso"].unique()):
        calendar, reason = "mmwr", "since as ISO weeks they would skip a week 53"
        option = remedy("calendar", *CALENDARS)
        warn(
            f"The weeks were read as MMWR weeks, {reason}. To be sure, give {option}.", DataWarning
        )
    else:
        calendar, reason = "iso", "since nothing indicates MMWR weeks"
    assume("calendar", f"The periods are {_DESCRIPTIONS[calendar]}, {reason}.")
    return by_calendar[calendar]


def _invalid_week_message(
    by_calendar: dict[str, pd.DatetimeIndex], texts: Sequence[str], calendar: str | None
) -> str:
    lacking = {
        name: quote(texts[int(dates.isna().argmax())])
        for name, dates in by_calendar.items()
        if dates.hasnans
    }
    if len(lacking) == 1:
        (other,) = set(CALENDARS) - set(lacking)
        return (
            f"There is no week {lacking[str(calendar)]} in the {str(calendar).upper()} calendar. "
            f"The weeks fit {remedy('calendar', other)}."
        )
    return (
        f"The weeks fit no calendar: ISO has no {lacking['iso']}, and MMWR has no "
        f"{lacking['mmwr']}. Correct the label or, if the weeks are counted in another way, label "
        "them by their dates or by 1, 2, 3, …."
    )
