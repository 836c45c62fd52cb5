"""Group dated rows into calendar hours, days, weeks or months."""

from typing import Literal

import numpy as np
import pandas as pd

from pypnar._support.assumptions import assume
from pypnar._support.checks import check_memory, quote
from pypnar._support.warning import warn
from pypnar.data.time.spans import with_span
from pypnar.errors import DataWarning, InputError

UNITS = ("hour", "day", "week", "month")
_WEEKS = {"iso": ("W-MON", 0, "ISO", "Monday"), "mmwr": ("W-SUN", 6, "MMWR", "Sunday")}
_FREQUENCIES = {"hour": "h", "day": "D", "month": "MS"}
_LONGEST_DAYS = {"hour": 1 / 24, "day": 1, "week": 7, "month": 31}
_DAY = pd.Timedelta(days=1)


def period_starts(times: pd.DatetimeIndex, unit: str, calendar: str = "iso") -> pd.DatetimeIndex:
    """Return the start of the calendar `unit` in which each time falls.

    Hours keep their time zone. The longer units follow local time, and have no zone.
    """
    local = times.tz_localize(None)
    if unit == "hour":
        return local.floor("h") if times.tz is None else times - (local - local.floor("h"))
    days = local.normalize()
    if unit == "day":
        return days
    elapsed = days.day - 1 if unit == "month" else (days.day_of_week - _WEEKS[calendar][1]) % 7
    return days - pd.to_timedelta(elapsed, unit="D").as_unit(days.unit)


def aggregate(
    frame: pd.DataFrame,
    unit: str,
    calendar: str | None,
    how: Literal["sum", "mean"] = "sum",
    *,
    zeros: bool = False,
) -> pd.DataFrame:
    """Return the sum or the mean of each calendar `unit`, from rows with sorted, distinct dates.

    The result is missing where a part of it is. A period without rows is missing too, or 0 with
    `zeros`. A part-period at either end is left out, with a warning.
    """
    times, calendar = pd.DatetimeIndex(frame.index), calendar or "iso"
    starts = period_starts(times, unit, calendar)
    frequency = _FREQUENCIES.get(unit) or _WEEKS[calendar][0]
    n_periods = (starts[-1] - starts[0]) / _DAY / _LONGEST_DAYS[unit]
    check_memory(f"a table by {unit}", 16 * n_periods * frame.shape[1], "Check its dates.")
    periods = pd.date_range(
        starts[0], starts[-1], freq=frequency, unit=starts.unit, name=times.name
    )
    assume("every", f"The rows are grouped by {unit}, for their {how}.")
    if unit == "week":
        assume(
            "calendar", "The periods are {} weeks, dated by their {}.".format(*_WEEKS[calendar][2:])
        )
    result = frame.groupby(starts).agg(how)
    if (missing := frame.isna()).any(axis=None):
        result = result.mask(missing.groupby(starts).any())
    result = result.reindex(periods, fill_value=0 if zeros else np.nan)
    result = result.iloc[_whole_periods(times, periods, unit)]
    return with_span(result, {"week": calendar, "month": "month"}.get(unit))


def check_unit_fits(times: pd.DatetimeIndex, unit: str) -> None:
    """Raise if the rows' periods are longer than `unit`, and warn if they do not divide it."""
    if len(times) < 2:
        return
    days = float(np.median((times[1:] - times[:-1]) / _DAY))
    if days > 1.2 * _LONGEST_DAYS[unit]:
        raise InputError(
            f"The rows are {days:.3g} day(s) apart, so they cannot be grouped by {unit}. Choose a "
            "longer period, or leave the option out."
        )
    sizes = pd.Series(period_starts(times, unit)).value_counts(sort=False).iloc[1:-1]
    is_regular = times.freq is not None
    if sizes.nunique() > 1 and (days > 1 or not is_regular):
        warn(
            f"The dates do not divide a {unit} evenly: it holds from {sizes.min()} to "
            f"{sizes.max()} rows, each counted whole in the {unit} of its date.",
            DataWarning,
        )


def _whole_periods(times: pd.DatetimeIndex, periods: pd.DatetimeIndex, unit: str) -> slice:
    """Return the rows of `periods` that `times` cover from start to end, and warn of the others.

    A period at either end is partial if one more step beyond the times would still fall in it.
    """
    if unit != "hour" and times.tz is not None:
        local = times.tz_localize(None)
        times = local if times.freq is None else local.unique()
    if times.freq is None and unit in ("week", "month"):
        times = times.normalize().unique()
    step = _step(times, unit)
    begins_late = times[0] - step >= periods[0]
    ends_early = times[-1] + step < periods[-1] + periods.freq  # type: ignore[operator]
    kept = slice(int(begins_late), len(periods) - int(ends_early))
    span = f"the data run from {quote(times[0])} to {quote(times[-1])}"
    if not len(periods[kept]):
        raise InputError(f"There is no whole {unit}: {span}. Choose a shorter period.")
    if begins_late or ends_early:
        partial = " and ".join(map(quote, periods.difference(periods[kept])))
        warn(f"Left out the part-{unit}(s) that start on {partial}: {span}.", DataWarning)
    return kept


def _step(times: pd.DatetimeIndex, unit: str) -> pd.Timedelta | pd.offsets.BaseOffset:
    """Return the time from one row to the next, by which the ends of the data are judged."""
    if times.freq is not None:
        return times.freq
    if len(times) < 2:
        return _DAY
    gaps = times[1:] - times[:-1]
    if unit in ("hour", "day"):  # a quiet night is no sign that the data end
        return gaps.max()
    if times.is_month_start.all():
        return pd.offsets.MonthBegin()
    return pd.Timedelta(days=int(np.gcd.reduce(gaps.days)))
