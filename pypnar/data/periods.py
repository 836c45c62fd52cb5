"""The time axis: put periods in order, find gaps, and continue it into the future."""

import datetime

import numpy as np
import pandas as pd

from pypnar._checks import shown, some
from pypnar._types import Ints
from pypnar._warn import warn
from pypnar.data.dates import parsed_dates
from pypnar.errors import DataWarning, InputError

_CALENDAR_STEPS = {"MS": "is_month_start", "ME": "is_month_end"}


def as_periods(index: pd.Index, date_order: str | None = None) -> pd.Index:
    """Return the index with dates as dates, even where they are text or numbers like 202001."""
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    if isinstance(index, pd.RangeIndex | pd.PeriodIndex) or index.hasnans or not len(index):
        return index
    if index.dtype.kind == "f" and (index.to_numpy() % 1 == 0).all():
        index = index.astype(np.int64)
    if index.dtype.kind == "O" and all(isinstance(x, datetime.date) for x in index):
        return pd.DatetimeIndex(index)
    are_texts = index.dtype.kind == "O" and all(isinstance(x, str) for x in index)
    if are_texts or _may_be_packed_dates(index):
        dates = parsed_dates([str(x).strip() for x in index], date_order, _gaps)
        if dates is not None:
            return dates.rename(index.name)
        if are_texts and all(x.isdigit() and x == str(int(x)) for x in map(str, index)):
            return index.astype(np.int64)
    return index


def _may_be_packed_dates(index: pd.Index) -> bool:
    """Numbers such as 202012, 202101 are large, and jump where a year or a month ends."""
    return index.dtype.kind in "iu" and index.min() > 160_000 and len(set(np.diff(index))) > 1


def _gaps(dates: pd.Index) -> float:
    """The periods that a regular grid would add; inf if there is no such grid."""
    try:
        return len(_full_range(dates.sort_values())) - len(dates) if len(dates) > 1 else 0
    except InputError:
        return np.inf


def regular(index: pd.Index, *, quiet: bool = False) -> tuple[pd.Index, Ints | None]:
    """Return an evenly spaced index, and each given row's place in it (None if unchanged).

    Dates and numbers are sorted, and a gap becomes missing periods. Other labels stay as
    they are.
    """
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return index, None
    if isinstance(index, pd.DatetimeIndex) and index.freq is not None and index.freq.n > 0:
        return index, None
    if isinstance(index, pd.MultiIndex):
        raise InputError("The rows of the counts need one label each, not a MultiIndex.")
    index = as_periods(index)
    if index.hasnans:
        raise InputError(f"Row {np.argmax(index.isna()) + 1} of the counts has no date or label.")
    if not index.is_unique:
        raise InputError(
            f"These periods appear more than once: {some(index[index.duplicated()].unique())}. "
            "Give each period one row."
        )
    ordered = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or index.dtype.kind in "iuf"
    if not ordered or len(index) < 2:
        return index, None
    full = _full_range(index.sort_values()).rename(index.name)
    if full.equals(index):
        return full, None
    if not index.is_monotonic_increasing:
        warn("The rows of the counts were not in time order, and have been sorted.", DataWarning)
    if len(full) > len(index) and not quiet:
        warn(
            f"The counts skip {len(full) - len(index)} period(s): {some(full.difference(index))}. "
            "They are treated as missing, not as zero. If the rows are in fact consecutive, "
            "replace their labels with 0, 1, 2, ….",
            DataWarning,
        )
    return full, full.get_indexer(index)


def _full_range(index: pd.Index) -> pd.Index:
    if isinstance(index, pd.DatetimeIndex):
        return _date_range(index)
    if index.dtype.kind == "f":  # the times of an R ts, perhaps rounded
        steps = np.round(np.diff(index) / np.median(np.diff(index)))
        if (steps != 1).any():
            raise InputError(_uneven(index, int(np.argmax(steps != 1))))
        return index
    ordinals = index.asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy(np.int64)
    step = _step(ordinals, index)
    grid = np.arange(ordinals[0], ordinals[-1] + 1, step)
    if isinstance(index, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(grid, freq=index.freqstr)
    return pd.Index(grid)


def _date_range(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return pd.date_range(index[0], index[-1], freq=_frequency(index), unit=index.unit)


def _frequency(index: pd.DatetimeIndex) -> str | pd.Timedelta | pd.offsets.BaseOffset:
    """The step between sorted dates, of which some may be absent."""
    if len(index) > 2 and (inferred := pd.DatetimeIndex(index, freq="infer").freq):
        return inferred
    clock = index.tz_localize(None)
    if len(set(clock.time)) > 1:
        return pd.Timedelta(_step(index.asi8, index), unit=index.unit)
    months = (clock.year * 12 + clock.month).to_numpy(np.int64)
    aligned = [code for code, test in _CALENDAR_STEPS.items() if getattr(clock, test).all()]
    if aligned and np.diff(months).min() > 0:
        return f"{_step(months, index)}{aligned[0]}"
    same_day_of_month = len(set(clock.day)) == 1 and clock.day[0] <= 28
    if same_day_of_month:
        return pd.DateOffset(months=_step(months, index))
    days = (clock - clock[0]).days.to_numpy(np.int64)
    step = _step(days, index)
    weekdays_only = step == 1 and days[-1] >= 14 and clock.day_of_week.max() < 5
    return "B" if weekdays_only else f"{step}D"


def _step(ordinals: Ints, index: pd.Index) -> int:
    """The spacing of a series that is regular but for some gaps."""
    gaps = np.diff(ordinals)
    step = int(gaps.min())
    off_grid = (gaps % step).any()
    mostly_gaps = (ordinals[-1] - ordinals[0]) // step > 3 * len(ordinals)
    if off_grid or mostly_gaps:
        raise InputError(_uneven(index, int(np.argmax(np.abs(gaps - np.median(gaps))))))
    return step


def _uneven(index: pd.Index, odd: int) -> str:
    return (
        f"The periods are not evenly spaced: {shown(index[odd])} is followed by "
        f"{shown(index[odd + 1])}. Put the counts on a regular time grid or, if the rows are "
        "consecutive periods, replace their labels with 0, 1, 2, …."
    )


def following(index: pd.Index, steps: int) -> pd.Index:
    """Return the next `steps` periods. Labels that cannot be continued give way to row numbers."""
    if isinstance(index, pd.DatetimeIndex):
        try:
            dates = pd.date_range(index[-1], periods=steps + 1, freq=index.freq, unit=index.unit)
        except (OverflowError, ValueError):
            raise InputError(f"{steps:,} periods ahead is beyond pandas' calendar.") from None
        return dates[1:].rename(index.name)
    ahead = np.arange(1, steps + 1)
    if isinstance(index, pd.PeriodIndex):
        ordinals = index.asi8[-1] + (index.asi8[-1] - index.asi8[-2]) * ahead
        return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freqstr, name=index.name)
    if index.dtype.kind in "iuf" and np.allclose(np.diff(index), step := index[-1] - index[-2]):
        return pd.Index(index[-1] + step * ahead, name=index.name)
    return pd.RangeIndex(len(index), len(index) + steps)
