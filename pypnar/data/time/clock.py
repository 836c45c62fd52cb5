"""The position of each period in time and within its year, for trends and seasonal terms."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypnar._support.types import Floats
from pypnar.data.time.periods import next_periods
from pypnar.data.time.ts_times import ts_frequency

_DAY = pd.Timedelta(days=1)
_YEAR = 365.25 * _DAY


class _Calendar(NamedTuple):
    """How the periods relate to the year."""

    per_year: float | None = None  # periods per year; None if the labels do not determine it
    by_month: bool = False  # whether dates are whole months apart
    phase: int = 0  # for an R ts: the number of periods in its year before row 0


@dataclass(frozen=True, eq=False)
class Clock:
    """A time axis: evenly spaced periods, and their row numbers in the estimation sample."""

    periods: pd.Index
    start: int = 0  # the row of the first period in the estimation sample
    source: "Clock | None" = None  # the clock that this one is a slice or a continuation of

    @cached_property
    def calendar(self) -> _Calendar:
        """How the periods relate to the year. Inferred on demand, as only seasons need it."""
        return (
            _infer_calendar(self.periods, self.start)
            if self.source is None
            else self.source.calendar
        )

    @property
    def per_year(self) -> float | None:
        """The number of periods in a year, or None if the labels do not determine it."""
        return self.calendar.per_year

    @property
    def rows(self) -> Floats:
        """Each period's row number in the estimation sample, with shape (T, 1)."""
        return self.start + np.arange(len(self.periods), dtype=float)[:, None]

    @property
    def time_of_year(self) -> Floats | None:
        """The fraction of the year elapsed at each period, with shape (T, 1), or None if unknown.

        For data in whole months, all months count as equally long. For an R `ts`, the value keeps
        rising past 1 in later years.
        """
        dates = as_dates(self.periods)
        if self.per_year is None:
            return None
        if dates is None:
            return (self.rows + self.calendar.phase) / self.per_year
        if self.calendar.by_month:
            share = (dates.month - 1) / 12
        else:
            hours = dates.hour + dates.minute / 60
            share = (dates.day_of_year - 1 + hours / 24) / (365 + dates.is_leap_year)
        return np.asarray(share, float)[:, None]

    def during(self, rows: slice) -> "Clock":
        """Return the clock for a slice of the periods."""
        skipped = rows.indices(len(self.periods))[0]
        return Clock(self.periods[rows], self.start + skipped, self)

    def ahead(self, steps: int) -> "Clock":
        """Return the clock for the `steps` periods after the last."""
        start = self.start + len(self.periods)
        if self.source is not None and self.source.start + len(self.source.periods) == start:
            return self.source.ahead(steps)  # the full index determines the spacing better
        return Clock(next_periods(self.periods, steps), start, self)

    def covering(self, steps: int) -> "Clock":
        """Return this clock, extended if necessary to `steps` periods in all."""
        lacking = steps - len(self.periods)
        if lacking <= 0:
            return self
        if isinstance(self.periods, pd.RangeIndex):
            first, step = self.periods.start, self.periods.step
            return Clock(pd.RangeIndex(first, first + steps * step, step), self.start, self)
        return Clock(self.periods.append(next_periods(self.periods, lacking)), self.start, self)

    def row_of(self, periods: pd.Index) -> int | None:
        """Return the row number of the first of `periods`, or None if it cannot be located."""
        rows = _rows_between(self.periods, periods)
        return None if rows is None else self.start + rows


def _infer_calendar(periods: pd.Index, start: int) -> _Calendar:
    if len(periods) < 2:
        return _Calendar()
    if (dates := as_dates(periods)) is not None:
        months = np.unique(np.diff(dates.year * 12 + dates.month))
        if len(months) == 1 and months[0] > 0 and _may_be_monthly(dates):
            return _Calendar(12 / int(months[0]), by_month=True)
        return _Calendar(_YEAR / _mean_step(dates))
    if per_year := round(ts_frequency(periods) or 0):
        phase = round(periods[0] % 1 * per_year) - start
        return _Calendar(float(per_year), phase=phase)
    return _Calendar()


def as_dates(periods: pd.Index) -> pd.DatetimeIndex | None:
    """Return the periods as a DatetimeIndex, or None if they are not dates."""
    if isinstance(periods, pd.PeriodIndex):
        return periods.to_timestamp()
    return periods if isinstance(periods, pd.DatetimeIndex) else None


def _may_be_monthly(dates: pd.DatetimeIndex) -> bool:
    """Return False for a fixed frequency such as 30 days, which only looks monthly for a while."""
    return not isinstance(dates.freq, pd.offsets.Tick | pd.offsets.Day | pd.offsets.Week)


def _without_time_zone(dates: pd.DatetimeIndex, like: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Drop the time zone of `dates`, so that periods spaced as in `like` are equally long.

    Across a daylight saving change, daily data are even in local time, and hourly data in UTC.
    """
    by_the_hour = (like[-1] - like[0]) / (len(like) - 1) < 0.9 * _DAY
    if by_the_hour and dates.tz is not None and like.tz is not None:
        return dates.tz_convert(None)
    return dates.tz_localize(None)


def _mean_step(dates: pd.DatetimeIndex) -> pd.Timedelta:
    even = _without_time_zone(dates, dates)
    return (even[-1] - even[0]) / (len(even) - 1)


def _steps_between(one: pd.Timestamp, two: pd.Timestamp, like: pd.DatetimeIndex) -> int:
    """Return the number of periods between two times, for periods that are spaced as in `like`.

    The calendar decides between conventions that lie far apart, as a month's first and last day do.
    """
    calendar, step = _infer_calendar(like, 0), _mean_step(like)
    if calendar.by_month and calendar.per_year:
        months = round(12 / calendar.per_year)
        first, second = ((12 * time.year + time.month - 1) // months for time in (one, two))
        return second - first
    steps = (two - one) / step
    for unit, length, far in (("D", _DAY, _DAY / 4), ("W", 7 * _DAY, 3 * _DAY)):
        if step == length and abs(steps) < 1:  # the same start, as a week's first and last day
            return 0
        if step == length and abs(two - one - round(steps) * step) >= far:
            return two.to_period(unit).ordinal - one.to_period(unit).ordinal
    return round(steps)


def _rows_between(own: pd.Index, other: pd.Index) -> int | None:
    """Return the number of periods from the first of `own` to the first of `other`, or None."""
    # A date may mark the end of its period, so convert dates to periods before comparing the two.
    if isinstance(own, pd.PeriodIndex) and isinstance(other, pd.DatetimeIndex):
        other = other.tz_localize(None).to_period(own.freqstr)
    elif isinstance(own, pd.DatetimeIndex) and isinstance(other, pd.PeriodIndex):
        own = own.tz_localize(None).to_period(other.freqstr)
    own_dates, dates = as_dates(own), as_dates(other)
    if own_dates is not None and dates is not None:
        one, two = (_without_time_zone(each, own_dates)[0] for each in (own_dates, dates))
        if own_dates.freq == "B":
            return int(np.busday_count(one.date(), two.date()))
        return _steps_between(one, two, own_dates)
    if isinstance(own, pd.TimedeltaIndex) and isinstance(other, pd.TimedeltaIndex):
        own, other = own.total_seconds(), other.total_seconds()
    if own.dtype.kind in "iuf" and other.dtype.kind in "iuf":
        return round((float(other[0]) - float(own[0])) / (own[-1] - own[0]) * (len(own) - 1))
    row = int(own.astype(object).get_indexer(other[:1].astype(object))[0])
    return row if row >= 0 else None
