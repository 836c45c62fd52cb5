"""Where each period lies in time, for seasons and trends."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pypnar._types import Floats
from pypnar.data.periods import following

_YEAR = pd.Timedelta(days=365.25)


@dataclass(frozen=True, eq=False)
class Clock:
    """Some periods, and their place among those that a model was estimated on."""

    periods: pd.Index
    start: int = 0  # the first one's row there
    per_year: float | None = None  # None where the labels do not tell

    @property
    def rows(self) -> Floats:
        """Each period's row, as a column."""
        return self.start + np.arange(len(self.periods), dtype=float)[:, None]

    @property
    def time_of_year(self) -> Floats | None:
        """The share of the year that has passed, as a column. Whole months count as equal."""
        dates = as_dates(self.periods)
        if self.per_year is None:
            return None
        if dates is None:
            return self.rows / self.per_year
        if self.per_year <= 12:
            share = (dates.month - 1) / 12
        else:
            hours = dates.hour + dates.minute / 60
            share = (dates.day_of_year - 1 + hours / 24) / (365 + dates.is_leap_year)
        return np.asarray(share, float)[:, None]

    def during(self, rows: slice) -> "Clock":
        """The clock of some consecutive periods."""
        skipped = rows.indices(len(self.periods))[0]
        return replace(self, periods=self.periods[rows], start=self.start + skipped)

    def ahead(self, steps: int) -> "Clock":
        """The clock of the next periods."""
        start = self.start + len(self.periods)
        return replace(self, periods=following(self.periods, steps), start=start)

    def covering(self, steps: int) -> "Clock":
        """This clock, continued to at least so many periods."""
        lacking = steps - len(self.periods)
        if lacking <= 0:
            return self
        if isinstance(self.periods, pd.RangeIndex):
            first, step = self.periods.start, self.periods.step
            return replace(self, periods=pd.RangeIndex(first, first + steps * step, step))
        return replace(self, periods=self.periods.append(following(self.periods, lacking)))

    def for_other(self, periods: pd.Index) -> "Clock":
        """The clock of other data. Unless their labels say otherwise, they start where these do."""
        return replace(clock_of(periods), start=self.start + _rows_between(self.periods, periods))


def clock_of(periods: pd.Index, start: int = 0) -> Clock:
    """The clock of evenly spaced periods."""
    return Clock(periods, start, _per_year(periods))


def as_dates(periods: pd.Index) -> pd.DatetimeIndex | None:
    """The periods as dates, if they are that."""
    if isinstance(periods, pd.PeriodIndex):
        return periods.to_timestamp()
    return periods if isinstance(periods, pd.DatetimeIndex) else None


def _per_year(periods: pd.Index) -> float | None:
    if len(periods) < 2:
        return None
    if (dates := as_dates(periods)) is not None:
        count = _YEAR / (dates[-1] - dates[0]) * (len(dates) - 1)
        return 12 / round(12 / count) if count < 13.0 else count
    is_r_time = periods.dtype.kind == "f" and 1600 < periods[0] < periods[-1] < 2400
    return float(round((len(periods) - 1) / (periods[-1] - periods[0]))) if is_r_time else None


def _rows_between(own: pd.Index, other: pd.Index) -> int:
    """How many periods after the first of `own` the first of `other` comes."""
    own_dates, dates = as_dates(own), as_dates(other)
    if own_dates is not None and dates is not None:
        one, two = own_dates[0].tz_localize(None), dates[0].tz_localize(None)
        if own_dates.freq == "B":
            return int(np.busday_count(one.date(), two.date()))
        return round((two - one) / (own_dates[-1] - own_dates[0]) * (len(own) - 1))
    if own.dtype.kind in "iuf" and other.dtype.kind in "iuf":
        return round((float(other[0]) - float(own[0])) / (own[-1] - own[0]) * (len(own) - 1))
    return max(int(own.get_indexer(other[:1])[0]), 0)
