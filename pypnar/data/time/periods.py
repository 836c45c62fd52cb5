"""Parse and sort the period labels, fill their gaps, and extend them into the future."""

import re
import sys
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import quote, quote_few
from pypnar._support.frames import is_from, snap_to_periods, standard_labels
from pypnar._support.remedies import remedy
from pypnar._support.types import Ints
from pypnar._support.warning import collect_warnings, warn
from pypnar.data.time.dates import DURATION, DateHints, parse_dates
from pypnar.data.time.period_names import (
    check_consecutive,
    numbered_labels_as_numbers,
    season_weeks_as_text,
)
from pypnar.data.time.shifted_stamps import Shift, find_shift, rows_near, shift_message
from pypnar.data.time.time_zones import local_daily_times, localise, meets_clock_change
from pypnar.data.time.weeks import calendar_of, named_calendar, week_number
from pypnar.errors import DataWarning, InputError

_CALENDAR_STEPS = {"MS": "is_month_start", "ME": "is_month_end"}
_WEEK_HEADING = re.compile(r"week|woche", re.IGNORECASE)
_NO_HINTS = DateHints()
_PACKED_FROM = 160_000  # YYYYMM and YYYYWW numbers start at the year 1600
_OUTLIER_STEPS = 10  # an outlying period is more than this many typical steps from the rest
_HOURS_IN = {"hour": 1, "day": 24, "week": 7 * 24}


def as_periods(index: pd.Index, dating: DateHints = _NO_HINTS) -> pd.Index:
    """Parse an index's labels as dates, durations or numbers where possible.

    Dates may be text, or integers such as 202001.
    """
    if isinstance(index, pd.RangeIndex | pd.PeriodIndex):
        return index
    index = standard_labels(_interval_starts(index))
    if index.hasnans or not len(index):
        return index
    if index.dtype.kind == "f" and (index.to_numpy() % 1 == 0).all():
        index = index.astype(np.int64)
    are_texts = index.dtype.kind == "O" and all(isinstance(x, str) for x in index)
    if not (are_texts or _may_start_with_year(index)):
        return season_weeks_as_text(index)
    texts = [str(x).strip() for x in index]
    dating = dating._replace(
        calendar=dating.calendar or named_calendar([index.name]),
        weekly=dating.weekly or bool(_WEEK_HEADING.search(str(index.name))),
    )
    if (dates := parse_dates(texts, dating, _count_gaps)) is not None:
        return dates.rename(index.name)
    if all(map(DURATION.fullmatch, texts)):
        return pd.to_timedelta(texts).rename(index.name)
    if are_texts and all(x.isdecimal() for x in texts):
        numbers = pd.Index([int(x) for x in texts], name=index.name)
        are_padded = any(x != str(int(x)) for x in texts)
        if are_padded and ((np.diff(numbers) == 1).all() or may_hide_dates(numbers)):
            return index  # already in order, or perhaps dates that sorting would scramble
        return season_weeks_as_text(numbers)
    if are_texts and all(re.fullmatch(r"-?\d+(?:\.\d+)?", x) for x in texts):
        return as_periods(pd.Index([float(x) for x in texts], name=index.name))
    return index


def may_hide_dates(numbers: pd.Index) -> bool:
    """Return whether zero-padded numbers are so uneven that they may be dates, such as 051121."""
    steps = np.diff(np.unique(numbers))
    return bool(numbers.max() > 100 and steps.sum() > 1.25 * len(steps) * steps.min(initial=1000))


def _interval_starts(index: pd.Index) -> pd.Index:
    """Replace epiweeks, and intervals that do not adjoin in order, with their starting points."""
    if isinstance(index, pd.IntervalIndex):
        in_order = (index.left[1:] == index.right[:-1]).all()
        return index if in_order else index.left.rename(index.name)
    if len(index) and index.dtype == object and is_from("epiweeks", index[0]):
        return index.map(lambda week: week.startdate())
    return index


def _may_start_with_year(index: pd.Index) -> bool:
    """Return whether integers may be dates such as 202012, 202101: large and unevenly spaced."""
    if index.dtype.kind not in "iu" or index.min() <= _PACKED_FROM:
        return False
    return len(set(np.diff(np.unique(index)))) > 1


def rows_for(periods: pd.Index, labels: pd.Index) -> Ints:
    """Return each period's row in another table with these `labels`, or -1 if it has none."""
    labels = snap_to_periods(standard_labels(labels), periods)
    if not labels.is_unique:
        raise InputError(
            f"The periods {quote_few(labels[labels.duplicated()].unique())} are repeated."
        )
    if labels.dtype.kind == periods.dtype.kind != "M":
        rows = labels.get_indexer(periods)
        if rows.max() >= 0:
            return rows
    if isinstance(periods, pd.DatetimeIndex) and labels.dtype.kind in "iu":
        labels = labels.astype(str)  # so they parse as dates even if they lie within one year
    calendar = calendar_of(periods)
    parsed = as_periods(labels, DateHints(None, calendar, weekly=calendar is not None))
    parsed = numbered_labels_as_numbers(parsed)
    if isinstance(periods, pd.PeriodIndex) and isinstance(parsed, pd.DatetimeIndex):
        parsed = parsed.tz_localize(None).to_period(periods.freqstr)
    if not parsed.is_unique:
        raise InputError(
            f"The periods {quote_few(parsed[parsed.duplicated()].unique())} are repeated."
        )
    rows = parsed.get_indexer(periods)
    if isinstance(periods, pd.DatetimeIndex) and isinstance(parsed, pd.DatetimeIndex):
        return _with_shifted_rows(rows, periods, parsed)
    return rows


def _with_shifted_rows(rows: Ints, periods: pd.DatetimeIndex, stamps: pd.DatetimeIndex) -> Ints:
    """Find, with a warning, the `rows` that are -1 only because the table's stamps shift."""
    if (rows >= 0).all() or stamps.hasnans or (stamps.tz is None) != (periods.tz is None):
        return rows
    if (shift := _shift_of(stamps.sort_values())) is None:
        return rows
    near = rows_near(periods, shift)
    found = np.where((rows < 0) & (near >= 0), stamps.argsort()[near], rows)
    if len(moved := np.flatnonzero(found != rows)):
        warn(
            f"A regressor's time stamps shift, and are read as {shift.kind}: so "
            f"{quote(stamps[found[moved[-1]]])} goes with the period {quote(periods[moved[-1]])}.",
            DataWarning,
        )
    return found


def _count_gaps(dates: pd.Index) -> float:
    """Count the periods missing from a regular grid through the dates; inf if no grid fits.

    Days in time order that shift count as more gaps than any exact grid has.
    """
    ordered = dates.sort_values()
    gaps = _exact_gaps(ordered)
    are_days = isinstance(dates, pd.DatetimeIndex) and dates.is_normalized
    in_order = dates.is_monotonic_increasing or dates.is_monotonic_decreasing
    if gaps == np.inf and are_days and in_order and _shift_of(ordered) is not None:
        return sys.maxsize
    return gaps


def _exact_gaps(ordered: pd.Index) -> float:
    """Count the periods missing from a grid through every sorted label; inf if there is none."""
    try:
        return len(_full_range(ordered)) - len(ordered) if len(ordered) > 1 else 0
    except InputError:
        return np.inf


def _shift_of(ordered: pd.Index) -> Shift | None:
    """Return how sorted labels shift, or None if they are even as they stand, or irregular."""
    if not isinstance(ordered, pd.DatetimeIndex) or not (gaps := _exact_gaps(ordered)):
        return None
    shift = find_shift(ordered)
    if shift is None or _exact_gaps(shift.labels) >= gaps:
        return None
    # Days whose hour moves by 12 also lie on a grid of half days, of which every other is empty.
    return shift if gaps == np.inf or shift.kind == "days" else None


def regular_periods(index: pd.Index, *, quiet: bool = False) -> tuple[pd.Index, Ints | None]:
    """Return an evenly spaced index, and each given row's position in it (None if unchanged).

    Dates and numbers are sorted, gaps are filled with new periods, and time stamps that shift are
    relabelled. Other labels stay as they are. `quiet` suppresses the warnings about gaps and
    outlying periods.
    """
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return index, None
    if isinstance(index, pd.DatetimeIndex) and index.freq is not None and index.freq.n > 0:
        return index, None
    if isinstance(index, pd.MultiIndex):
        raise InputError("The rows of the counts need one label each, not a MultiIndex.")
    index = numbered_labels_as_numbers(as_periods(index))
    if index.hasnans:
        raise InputError(f"Row {np.argmax(index.isna()) + 1} of the counts has no date or label.")
    if not index.is_unique:
        raise InputError(_repeated_periods_message(index))
    if len(index) < 2 or isinstance(index, pd.IntervalIndex):  # intervals are known to adjoin
        return index, None
    if not is_ordered(index):
        check_consecutive(index)
        return index, None
    ordered = index.sort_values()
    if (shift := _shift_of(ordered)) is not None:
        assume(None, f"The periods are {shift.kind}, whose time stamps shift.")
        warn(shift_message(shift), DataWarning)
        index, ordered = shift.labels[ordered.get_indexer(index)].rename(index.name), shift.labels
    if not quiet and (outlier := outlying_period(ordered)) is not None:
        warn(f"{outlier.remark} Is it mistyped?", DataWarning)
    full = _full_range(ordered).rename(index.name)
    if full.equals(index):
        return full, None
    if not index.is_monotonic_increasing:
        warn("The rows of the counts were not in time order, and have been sorted.", DataWarning)
    if len(full) > len(index) and not quiet:
        warn(
            f"The counts skip {len(full) - len(index)} period(s): "
            f"{quote_few(full.difference(index))}. They are treated as missing, not as zero. If "
            f"they had no cases, give {remedy('absent', 'zero')}. If the rows are in fact "
            "consecutive, replace their labels with 0, 1, 2, ….",
            DataWarning,
        )
    return full, full.get_indexer(index)


def is_ordered(index: pd.Index) -> bool:
    """Return whether the labels are times or numbers, and so can be sorted."""
    return isinstance(index, pd.PeriodIndex) or index.dtype.kind in "iufmM"


def _repeated_periods_message(index: pd.Index) -> str:
    repeats = index[index.duplicated()].unique()
    at_night = isinstance(repeats, pd.DatetimeIndex) and set(repeats.hour) <= {1, 2, 3}
    advice = (
        "If the clocks went back then, give the times with their zone or offset."
        if at_night
        else "Correct the labels, or add up the rows of each period."
    )
    if isinstance(index, pd.DatetimeIndex):
        advice += f" If each row is one case, give {remedy('events', True)}."
    return f"These periods appear more than once: {quote_few(repeats)}. {advice}"


class OutlyingPeriod(NamedTuple):
    """A period far from the rest, and a sentence for a message that says so."""

    period: Hashable
    remark: str


def outlying_period(ordered: pd.Index) -> OutlyingPeriod | None:
    """Return a period near either end of a sorted index that lies far from the rest, or None."""
    if len(ordered) < 6 or not is_ordered(ordered):
        return None
    most = min(3, len(ordered) // 6)  # outliers at each end: a typing error may be repeated
    gaps = np.diff(_ordinals(ordered))
    inner = gaps[most:-most]
    far = gaps > max(_OUTLIER_STEPS * np.median(inner), 4 * inner.max())
    if not far.any():
        return None
    if far[-most:].any():
        nearest = len(gaps) - most + int(far[-most:].argmax())
        outlier = nearest + 1
    else:
        outlier = int(np.flatnonzero(far)[-1])
        nearest = outlier + 1
    return OutlyingPeriod(
        ordered[outlier],
        f"The period {quote(ordered[outlier])} lies far from the rest, which reach "
        f"{quote(ordered[nearest])}.",
    )


def _ordinals(index: pd.Index) -> Ints:
    is_time = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
    return index.asi8 if is_time else index.to_numpy()  # type: ignore[attr-defined]


def _full_range(index: pd.Index) -> pd.Index:
    """Return the regular grid from the first sorted label to the last. Raise if none fits."""
    if isinstance(index, pd.DatetimeIndex):
        return _date_range(index)
    if index.dtype.kind == "f":  # the times of an R ts, perhaps rounded
        steps = np.round(np.diff(index) / np.median(np.diff(index)))
        if (steps != 1).any():
            raise InputError(_uneven_spacing_message(index, int(np.argmax(steps != 1))))
        return index
    ordinals = _ordinals(index).astype(np.int64)
    step = _grid_step(ordinals, index)
    grid = np.arange(ordinals[0], ordinals[-1] + 1, step)
    if isinstance(index, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(grid, freq=index.freqstr)
    if isinstance(index, pd.TimedeltaIndex):
        return pd.Index(grid.astype(index.to_numpy().dtype))
    return pd.Index(grid)


def _date_range(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    if (days := local_daily_times(index)) is not None:
        grid = _date_range(days)
        if meets_clock_change(grid, index.tz):  # pandas has no frequency for such dates
            absent = localise(grid.difference(days), index.tz)
            return pd.DatetimeIndex(index.append(absent)).sort_values()
    return pd.date_range(index[0], index[-1], freq=_infer_frequency(index), unit=index.unit)


def _infer_frequency(index: pd.DatetimeIndex) -> str | pd.Timedelta | pd.offsets.BaseOffset:
    """Infer the frequency of sorted dates that may have gaps."""
    if len(index) > 2 and (inferred := pd.DatetimeIndex(index, freq="infer").freq):
        return inferred
    local = index.tz_localize(None)
    if len(set(local.time)) > 1:
        return pd.Timedelta(_grid_step(index.asi8, index), unit=index.unit)
    months = (local.year * 12 + local.month).to_numpy(np.int64)
    aligned = [code for code, test in _CALENDAR_STEPS.items() if getattr(local, test).all()]
    if aligned and np.diff(months).min() > 0:
        return f"{_grid_step(months, index)}{aligned[0]}"
    day = int(local.day.max())
    if (local.day == np.minimum(day, local.days_in_month)).all():
        step = _grid_step(months, index)
        # Without `day`, the months after a February would keep its 28th.
        return pd.DateOffset(months=step, day=day) if day > 28 else pd.DateOffset(months=step)
    days = (local - local[0]).days.to_numpy(np.int64)
    step = _grid_step(days, index)
    weekdays_only = step == 1 and days[-1] >= 14 and local.day_of_week.max() < 5
    return "B" if weekdays_only else f"{step}D"


def _grid_step(ordinals: Ints, index: pd.Index) -> int:
    """Return the spacing of sorted integers that lie on a grid with some gaps. Raise otherwise."""
    gaps = np.diff(ordinals)
    step = int(gaps.min())
    off_grid = (gaps % step).any()
    mostly_gaps = (ordinals[-1] - ordinals[0]) // step > 3 * len(ordinals)
    if off_grid or mostly_gaps:
        raise InputError(
            _uneven_spacing_message(index, int(np.argmax(np.abs(gaps - np.median(gaps)))))
        )
    return step


def _uneven_spacing_message(index: pd.Index, odd: int) -> str:
    advice = "Put the counts on a regular time grid"
    if isinstance(index, pd.DatetimeIndex):
        hours = index.to_series().diff().median() / pd.Timedelta(hours=1)
        units = [unit for unit, length in _HOURS_IN.items() if length >= hours]
        advice = f"Sum the rows into calendar periods with {remedy('every', *units, 'month')}"
    return (
        f"The periods are not evenly spaced: {quote(index[odd])} is followed by "
        f"{quote(index[odd + 1])}. {advice} or, if the rows are "
        "consecutive periods, replace their labels with 0, 1, 2, …."
    )


def next_periods(index: pd.Index, steps: int) -> pd.Index:
    """Return the labels of the next `steps` periods, or row numbers if they cannot be extended."""
    if isinstance(index, pd.DatetimeIndex):
        try:
            return _following_dates(index, steps).rename(index.name)
        except (OverflowError, ValueError):
            raise InputError(f"{steps:,} periods ahead is beyond pandas' calendar.") from None
    ahead = np.arange(1, steps + 1)
    if isinstance(index, pd.PeriodIndex):
        ordinals = index.asi8[-1] + (index.asi8[-1] - index.asi8[-2]) * ahead
        return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freqstr, name=index.name)
    if isinstance(index, pd.TimedeltaIndex):
        return pd.Index(index[-1] + (index[-1] - index[-2]) * ahead, name=index.name)
    if (packed := _following_packed(index, steps)) is not None:
        return packed
    if index.dtype.kind in "iuf" and np.allclose(np.diff(index), step := index[-1] - index[-2]):
        return pd.Index(index[-1] + step * ahead, name=index.name)
    return pd.RangeIndex(len(index), len(index) + steps)


def _following_dates(index: pd.DatetimeIndex, steps: int) -> pd.DatetimeIndex:
    is_elapsed_time = isinstance(index.freq, pd.offsets.Tick) and index.freq.rule_code != "D"
    if not is_elapsed_time and (days := local_daily_times(index)) is not None:
        step = index.freq or (_infer_frequency(days) if len(days) > 1 else "D")
        grid = pd.date_range(days[-1], periods=steps + 1, freq=step, unit=index.unit)
        if index.freq is None or meets_clock_change(grid, index.tz):
            return localise(grid[1:], index.tz)
    return pd.date_range(index[-1], periods=steps + 1, freq=index.freq, unit=index.unit)[1:]


def integer_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """Return the dates for integers such as 202551, 202552, or None if they are not dates.

    Such labels remain integers in a panel if they are evenly spaced, as they are within one year.
    """
    if isinstance(index, pd.RangeIndex) or index.dtype.kind not in "iu" or index[0] <= _PACKED_FROM:
        return None
    try:
        with collect_warnings():
            dates, _ = regular_periods(index.astype(str))
    except InputError:
        return None
    return dates if isinstance(dates, pd.DatetimeIndex) and len(dates) == len(index) else None


def _following_packed(index: pd.Index, steps: int) -> pd.Index | None:
    """Extend integer dates such as 202552 by the calendar. Return None for other labels."""
    if (dates := integer_dates(index)) is None:
        return None
    ahead = next_periods(dates, steps)
    assert isinstance(ahead, pd.DatetimeIndex)
    for form in ("%Y%m%d", "%Y%m"):
        if (dates.strftime(form) == index.astype(str)).all():
            return ahead.strftime(form).astype(np.int64)
    calendar = calendar_of(dates) or "iso"
    return pd.Index([week_number(day, calendar) for day in ahead.date], name=index.name)
