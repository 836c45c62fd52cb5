"""`Versions`: the counts as each release gave them."""

import datetime
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from pypnar._support.checks import quote
from pypnar._support.pickling import PickledAsFields
from pypnar._support.warning import warn
from pypnar.data.nowcasting import FEWEST_PAIRS, PAIRS, completion_factors, rounded_keeping_sum
from pypnar.data.time.clock import Clock, as_dates
from pypnar.data.time.periods import as_periods
from pypnar.errors import DataWarning, InputError, PNARWarning

Day: TypeAlias = str | datetime.date | np.datetime64


@dataclass(frozen=True, eq=False, repr=False)
class Versions(PickledAsFields):
    """What `read_versions` returns: the counts of every release. Read-only."""

    _dates: pd.DatetimeIndex  # ascending
    _counts: tuple[pd.DataFrame, ...]
    _doubts: tuple[tuple[PNARWarning, ...], ...]  # from reading each release, but not yet given

    @property
    def releases(self) -> pd.DatetimeIndex:
        """The dates of the releases, in order."""
        return self._dates.copy()

    def as_of(self, day: Day | None = None) -> pd.DataFrame:
        """Return the counts as they were known on `day`, or else in the latest release.

        Returns
        -------
        DataFrame
            Time × nodes, from the last release on or before that day.
        """
        return self._release(self._position(day), nowcast=False)

    def nowcast(self, day: Day | None = None) -> pd.DataFrame:
        """Return `as_of(day)`, with the last periods corrected for reports that are still to come.

        The correction is each node's usual revision over the last 12 releases up to that day. It
        covers 4 periods, or 14 of daily data. Data that are not revised stay as they are.

        Returns
        -------
        DataFrame
            Time × nodes, in whole numbers. It does not carry the correction's uncertainty.
        """
        return self._release(self._position(day), nowcast=True)

    def _release(self, position: int, *, nowcast: bool) -> pd.DataFrame:
        """Return the counts of one release, perhaps corrected, with any warnings about them."""
        for doubt in self._doubts[position]:
            warn(str(doubt), type(doubt))
        counts = self._counts[position].copy()
        if not nowcast:
            return counts
        releases = self._comparable_releases(position)
        if len(releases) <= FEWEST_PAIRS:
            warn(
                f"Late reports were not corrected: that takes {FEWEST_PAIRS + 1} releases that end "
                f"in different periods, and there are {len(releases)} by then.",
                DataWarning,
            )
            return counts
        is_daily = (Clock(counts.index).per_year or 0) > 200
        factors = completion_factors(releases, is_daily=is_daily)[: len(counts)][::-1]
        last = counts.iloc[-len(factors) :]
        corrected = last * factors
        if not (counts % 1 > 0).any(axis=None):
            corrected[:] = np.apply_along_axis(rounded_keeping_sum, 1, corrected.to_numpy())
        counts.iloc[-len(factors) :] = corrected.astype(last.dtypes)
        return counts

    def _position(self, day: Day | None) -> int:
        """Return the position of the last release on or before `day`."""
        if day is None:
            return len(self._dates) - 1
        moment = as_moment(day, "The day")
        # A date without a time of day includes the whole of that day.
        dates = self._dates.normalize() if moment == moment.normalize() else self._dates
        if not (known := int((dates <= moment).sum())):
            raise InputError(
                f"There is no release by {quote(moment)}: the first is of {quote(self._dates[0])}."
            )
        return known - 1

    def _comparable_releases(self, position: int) -> list[pd.DataFrame]:
        """Return the release at `position`, after one for each of the periods just before its last.

        Of several that end in one period, that is the one whose delay is most like its own.
        """
        ends = pd.Index([each.index[-1] for each in self._counts[: position + 1]])
        end_dates = as_dates(ends)
        unlike = np.zeros(len(ends))
        if end_dates is not None:
            delays = self._dates[: position + 1] - end_dates.tz_localize(None)
            unlike = np.abs((delays - delays[-1]).total_seconds().to_numpy())
        earlier = pd.Series(unlike)[ends < ends[-1]]
        chosen = earlier.groupby(ends[earlier.index]).idxmin().iloc[-PAIRS:]
        return [self._counts[k] for k in (*chosen, position)]

    def __repr__(self) -> str:
        first, last = quote(self._dates[0]), quote(self._dates[-1])
        return f"Versions({len(self._dates)} releases, from {first} to {last})"


def as_moment(day: Day, what: str) -> pd.Timestamp:
    """Return a date or a time without its zone. Text is read as the dates of a table are."""
    try:
        dates = as_periods(pd.Index([day])) if isinstance(day, str) else pd.DatetimeIndex([day])
    except (TypeError, ValueError):
        dates = pd.Index([])
    is_date = isinstance(day, Day) and isinstance(dates, pd.DatetimeIndex) and not dates.hasnans
    if not is_date:
        raise InputError(f"{what} must be a date, as in '2024-11-23'; got {day!r}.")
    return pd.Timestamp(dates[0]).tz_localize(None)


def first_release_ending_in(
    versions: Versions, period: Hashable, *, nowcast: bool
) -> pd.DataFrame | None:
    """Return the counts of the first release whose last period is `period`, if there is one."""
    ends = [each.index[-1] for each in versions._counts]  # noqa: SLF001  for backtests
    if period not in ends:
        return None
    return versions._release(ends.index(period), nowcast=nowcast)  # noqa: SLF001  likewise
