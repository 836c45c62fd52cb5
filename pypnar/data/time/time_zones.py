"""Handle offsets from UTC, and the times of day that daylight saving skips or repeats."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pypnar._support.checks import quote
from pypnar.errors import InputError

OFFSET = r"Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?"
_WITH_OFFSET = re.compile(rf"(.*(?:\d:\d\d|[T ]\d\d)[\d:.]*(?: ?[AP]M)?) ?({OFFSET})")


def split_offsets(texts: Sequence[str]) -> tuple[list[str], list[int | None]]:
    """Return times without their offsets from UTC, and each offset in minutes or None."""
    matches = {text: _WITH_OFFSET.fullmatch(text) for text in set(texts)}
    parts = {text: (m[1], _minutes(m[2])) if m else (text, None) for text, m in matches.items()}
    return [parts[text][0] for text in texts], [parts[text][1] for text in texts]


def _minutes(offset: str) -> int:
    digits = re.sub(r"\D", "", offset)
    return (60 * int(digits[:2] or 0) + int(digits[2:] or 0)) * (-1 if "-" in offset else 1)


def resolve_offsets(local: pd.DatetimeIndex, offsets: Sequence[int | None]) -> pd.DatetimeIndex:
    """Return local times with `offsets` as dates, as local times or in UTC, as their spacing needs.

    Hours follow elapsed time. Longer periods follow the local clock, unless they are even in UTC.
    """
    if local.hasnans or set(offsets) == {None}:
        return local
    if None in offsets and any(offsets):  # in UTC, midnight may be written as a bare date
        raise InputError(
            f"{quote(local[offsets.index(None)])} has no offset from UTC, and others have. "
            "Give all or none."
        )
    days = local.normalize()
    if len(set(local.floor("min").time)) == 1 and (days.nunique() > 1 or local.nunique() == 1):
        return days
    utc = local - pd.to_timedelta(np.array([x or 0 for x in offsets]), unit="min").as_unit("s")
    steps = np.unique(np.diff(utc.unique().sort_values()))
    n_local, n_utc = (len(set(times.time)) for times in (local, utc))
    is_uneven = len(steps) > 1 and steps[0] > np.timedelta64(1, "h")
    are_days = days.nunique() == utc.nunique()
    # In UTC, a day that starts at midnight east of Greenwich would get the date before.
    loses_dates = ((local == days) & (utc < days)).any()
    if (is_uneven and n_local < n_utc) or (are_days and ((is_uneven and n_utc > 1) or loses_dates)):
        return local
    return utc.tz_localize("UTC")


def local_daily_times(index: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """Return time-zone-aware dates as naive local times, if they share one time of day.

    A day on which daylight saving skips that time may have another. Return None for other dates.
    """
    if index.tz is None:
        return None
    local = index.tz_localize(None)
    days = local.normalize()
    usual = days + pd.Series(local - days).mode().iloc[0]
    is_skipped = usual.tz_localize(index.tz, np.ones(len(usual), bool), "NaT").isna()
    return usual if days.is_unique and ((usual == local) | is_skipped).all() else None


def meets_clock_change(times: pd.DatetimeIndex, zone: datetime.tzinfo | None) -> bool:
    """Return whether daylight saving in `zone` skips or repeats any of these local times."""
    return bool(times.tz_localize(zone, "NaT", "NaT").hasnans)


def localise(times: pd.DatetimeIndex, zone: datetime.tzinfo | None) -> pd.DatetimeIndex:
    """Attach a time zone to local times.

    A repeated time becomes its first occurrence, and a skipped time the next one that exists.
    """
    return times.tz_localize(zone, np.ones(len(times), bool), "shift_forward")
