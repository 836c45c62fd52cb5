"""A backtest's origins, and the counts that were known at each."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pypnar._support.checks import quote_few
from pypnar._support.frames import snap_to_periods
from pypnar._support.types import Floats
from pypnar._support.warning import collect_warnings, warn
from pypnar.data.panel import as_panel
from pypnar.data.time.ts_times import format_ts_times, quote_period
from pypnar.data.versions import Versions, first_release_ending_in
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import is_labelled, locate_labels


@dataclass(frozen=True, eq=False)
class OriginSchedule:
    """The origins of a backtest. Each is the row of the first period that it forecasts."""

    values: Floats  # the final data, time × nodes
    rows: Sequence[int]  # ascending
    releases: Mapping[int, Floats] | None = None  # by origin: the rows before it, as known then

    @property
    def first(self) -> int:
        """The first origin."""
        return self.rows[0]

    def known_values(self, row: int) -> Floats:
        """Return the panel as an origin's release has it, with NaN from that origin on."""
        assert self.releases is not None
        later = len(self.values) - row
        return np.pad(self.releases[row], [(0, later), (0, 0)], constant_values=np.nan)

    def outcomes(self, horizon: int) -> Floats:
        """Return the values to be forecast, as rows from the first origin on × horizons × nodes.

        They run to the last period that is forecast, and are NaN for a row that is no origin.
        """
        stop = min(len(self.values), self.rows[-1] + horizon)
        outcomes = np.full((stop - self.first, horizon, self.values.shape[1]), np.nan)
        for row in self.rows:
            ahead = self.values[row : row + horizon]
            outcomes[row - self.first, : len(ahead)] = ahead
        return outcomes


def schedule_origins(
    counts: pd.DataFrame,
    start: Hashable,
    end: Hashable | None,
    versions: Versions | None,
    *,
    nowcast: bool,
) -> OriginSchedule:
    """Return the origins from `start` to `end`: every row, or those that have a release."""
    periods, values = counts.index, counts.to_numpy(float)
    first = _row_of(start, periods, "start")
    last = len(periods) - 1 if end is None else _row_of(end, periods, "end")
    if last < first:
        raise InputError(f"end, {end!r}, lies before start, {start!r}.")
    if versions is None:
        if nowcast:
            raise InputError("nowcast needs versions, from which it learns the late reports.")
        return OriginSchedule(values, range(first, last + 1))
    if not isinstance(versions, Versions):
        raise InputError(
            f"versions must come from read_versions, not be a {type(versions).__name__}."
        )

    releases = {}
    with collect_warnings() as doubts:
        for row in range(first, last + 1):
            release = first_release_ending_in(versions, periods[row - 1], nowcast=nowcast)
            if release is not None:
                releases[row] = _aligned_release(release, counts.iloc[:row])
    if not releases:
        raise InputError(
            f"No release ends in a period from {quote_period(periods, first - 1)} to "
            f"{quote_period(periods, last - 1)}, so there is no origin. Build the models on "
            "versions.as_of(), and choose start and end among the releases."
        )
    if doubts:
        warn(
            f"The origins' releases gave {len(doubts)} warning(s), first: {doubts[0]}", DataWarning
        )
    return OriginSchedule(values, list(releases), releases)


def _aligned_release(release: pd.DataFrame, like: pd.DataFrame) -> Floats:
    """Return a release in the periods and the nodes of `like`, with NaN for any that it lacks."""
    places = locate_labels(like.columns, release.columns)
    if (places < 0).all():
        raise InputError(
            f"The releases have the nodes {quote_few(release.columns)}, and the models "
            f"{quote_few(like.columns)}."
        )
    values = release.reindex(like.index).to_numpy(float)[:, places]
    aligned = pd.DataFrame(np.where(places < 0, np.nan, values), like.index, like.columns)
    return as_panel(aligned, counts=_are_counts(like)).values


def _are_counts(table: pd.DataFrame) -> bool:
    values = table.to_numpy(float)
    return not ((values < 0) | (values % 1 > 0)).any()


def _row_of(given: Hashable, periods: pd.Index, argument: str) -> int:
    """Return the row of a date, a label or a row number that is `given` as start or end."""
    numbered = is_labelled(periods) and periods.dtype.kind in "iu"
    if isinstance(given, numbers.Integral) and int(given) < 0:
        place = len(periods) + int(given)
    elif isinstance(given, numbers.Integral) and not numbered:
        place = int(given)
    elif isinstance(periods, pd.DatetimeIndex | pd.PeriodIndex):
        try:
            after, through = periods.slice_locs(given, given)
            place = after if argument == "start" else through - 1
        except (KeyError, TypeError, ValueError):
            place = -1
    elif isinstance(given, str):
        place = format_ts_times(periods, periods).get_indexer(pd.Index([given]))[0]
    else:
        place = periods.get_indexer(snap_to_periods(pd.Index([given]), periods))[0]
    if not 0 < place < len(periods):
        raise InputError(
            f"{argument} must be a period after {quote_period(periods, 0)} and up to "
            f"{quote_period(periods, -1)}, or its row number; got {given!r}."
        )
    return int(place)
