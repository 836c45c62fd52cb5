"""Recognise evenly spaced periods whose time stamps shift, and label them by one convention.

A daily report may move from 18:00 to 17:00, or a holiday may delay a weekly one. Each stamp is
numbered by its period, and its offset is how far it lies from an even grid. The offsets must stay
closer together than those of irregular times would, apart from a few lasting moves.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypnar._support.checks import quote
from pypnar._support.types import Floats, Ints
from pypnar.data.time.time_zones import localise

_DAY = pd.Timedelta(days=1)
_FEWEST_STAMPS = 5
_RECENT = 5  # the latest convention is the median of so many stamps, which two holidays cannot move
_CHANCE = 1e-3  # the most that random times may have of lying so close to the grid


class _Step(NamedTuple):
    """A usual length of a period."""

    name: str
    length: pd.Timedelta  # on average, if it is whole months
    months: int = 0


_MONTHS = {"months": 1, "two-month periods": 2, "quarters": 3, "half-years": 6, "years": 12}
_STEPS = (
    *(_Step(f"{n}-minute periods", pd.Timedelta(minutes=n)) for n in (1, 5, 10, 15, 20, 30)),
    _Step("hours", _DAY / 24),
    *(_Step(f"{n}-hour periods", pd.Timedelta(hours=n)) for n in (2, 3, 4, 6, 8, 12)),
    _Step("days", _DAY),
    _Step("weeks", 7 * _DAY),
    *(_Step(f"{n}-week periods", 7 * n * _DAY) for n in (2, 4)),
    *(_Step(name, n * 365.25 / 12 * _DAY, n) for name, n in _MONTHS.items()),
)


class Shift(NamedTuple):
    """Sorted time stamps, the label that each gets, and the kind of period, such as "weeks"."""

    stamps: pd.DatetimeIndex
    labels: pd.DatetimeIndex
    kind: str


def find_shift(stamps: pd.DatetimeIndex) -> Shift | None:
    """Label sorted, distinct stamps by their latest convention.

    Return None if they are irregular, or if none of them moves.
    """
    if len(stamps) < _FEWEST_STAMPS:
        return None
    typical = stamps.to_series().diff().median()
    readings = []
    for step in (step for step in _STEPS if 0.75 <= typical / step.length <= 1.25):
        # Days and longer periods follow local time, and shorter ones elapsed time.
        times = stamps.tz_localize(None) if step.length >= _DAY else stamps
        elapsed = np.asarray((times - times[0]) / step.length)
        for numbers in _numberings(times, elapsed, step):
            if _keep_to_grid(elapsed, numbers, step):
                readings.append((np.ptp(numbers), np.ptp(elapsed - numbers), step, numbers, times))
    if not readings:
        return None
    *_, step, numbers, times = min(readings, key=lambda reading: reading[:2])
    labels = _latest_convention(times, numbers, step).as_unit(stamps.unit)
    labels = localise(labels, stamps.tz) if labels.tz is None else labels
    return None if labels.equals(stamps) else Shift(stamps, labels, step.name)


def _numberings(times: pd.DatetimeIndex, elapsed: Floats, step: _Step) -> Iterator[Ints]:
    """Yield ways to number the stamps' periods: by the time between them, and by the calendar.

    Only the calendar shows that a move from Monday to Friday skips no week.
    """
    rounded = np.append(0, np.round(np.diff(elapsed)).astype(np.int64).cumsum())
    if np.ptp(elapsed - rounded) < 1:  # or else the stamps drift by a whole period
        yield rounded
    if step.months:
        yield np.asarray(times.year * 12 + times.month - 1, np.int64) // step.months
    for unit in {"days": ["D"], "weeks": ["W-SUN", "W-SAT"]}.get(step.name, []):
        yield times.to_period(unit).astype("int64").to_numpy()


def _keep_to_grid(elapsed: Floats, numbers: Ints, step: _Step) -> bool:
    """Return whether stamps, `elapsed` steps after the first, may mark the periods `numbers`."""
    if np.diff(numbers).min() < 1 or np.diff(elapsed).min() < 1 / 4:
        return False
    offsets, count = elapsed - numbers, len(numbers)

    def is_narrow(spread: float, widest: float, n_moves: int) -> bool:
        free = count - 1 - n_moves  # each move, and the earliest offset, may fall on any stamp
        return spread < widest and spread**free <= _CHANCE * float(count) ** -(1 + n_moves)

    if is_narrow(np.ptp(offsets), 3 / 4 if step.length == _DAY else 1 / 2, 0):
        return True
    moves = np.flatnonzero(np.abs(np.diff(offsets)) > 1 / 6) + 1
    if len(moves) > max(1, count // 10):
        return False
    return is_narrow(max(map(np.ptp, np.split(offsets, moves))), 1 / 3, len(moves))


def _latest_convention(times: pd.DatetimeIndex, numbers: Ints, step: _Step) -> pd.DatetimeIndex:
    """Label the periods `numbers` as a typical one of the last stamps is labelled."""
    offsets = np.asarray((times - times[0]) / step.length) - numbers
    typical = len(times) - _RECENT + int(np.argsort(offsets[-_RECENT:])[_RECENT // 2])
    anchor, ahead = times[typical], numbers - numbers[typical]
    unit = min(step.length, _DAY)
    local = times.tz_localize(None)
    past_unit = local - local.floor(unit)
    if np.mean(past_unit[1:] == past_unit[:-1]) <= 0.5:  # no usual time, so take a round one
        early = unit / 4 if unit < _DAY else pd.Timedelta(0)  # 08:58 is 09:00
        anchor += (local[typical] + early).floor(unit) - local[typical]
    if not step.months:
        return anchor + pd.TimedeltaIndex(ahead * step.length.as_unit("s").to_timedelta64())
    months = np.datetime64(anchor.date(), "M") + ahead * step.months
    firsts = pd.DatetimeIndex(months.astype("datetime64[s]"))
    day = _usual_day(times[-_RECENT:], anchor.day)
    days = pd.to_timedelta(np.minimum(day, firsts.days_in_month) - 1, unit="D")
    return firsts + days + (anchor - anchor.normalize())


def _usual_day(recent: pd.DatetimeIndex, typical: int) -> int:
    """Return the day of the month that dates the recent months, with 31 for the last.

    If it varies near the month's start, middle or end, as a first working day does, return that.
    """
    for day in range(31, 0, -1):
        if (recent.day == np.minimum(day, recent.days_in_month)).sum() >= len(recent) - 1:
            return day
    return next((day for day in (1, 15, 31) if abs(day - typical) <= 4), typical)


def shift_message(shift: Shift) -> str:
    """Return the warning that says how the stamps move, and how the periods are now labelled."""
    stamps, labels, kind = shift
    moved = stamps.tz_localize(None) - labels.tz_localize(None)
    changes = np.flatnonzero(moved[1:] != moved[:-1])
    first = int(changes[0]) if len(changes) else 0
    example = np.flatnonzero(stamps != labels)[-1]

    def written(time: pd.Timestamp) -> str:
        return f"{time.day_name()} {quote(time)}" if "week" in kind else quote(time)

    return (
        f"The time stamps shift {'once' if len(changes) == 1 else 'repeatedly, first'} where "
        f"{written(stamps[first])} is followed by {written(stamps[first + 1])}. They are read as "
        f"{kind}, and all labelled like the latest, {written(labels[-1])}: so "
        f"{quote(stamps[example])} becomes {quote(labels[example])}. The values are unchanged, "
        "though a period may have been longer or shorter than the others."
    )


def rows_near(periods: pd.DatetimeIndex, shift: Shift) -> Ints:
    """Return each period's position among shifting stamps, or -1 if it has none.

    A period may lie no further before or after a label than some stamp lies from its own.
    """
    moved = (shift.stamps - shift.labels).insert(0, pd.Timedelta(0))
    labels, times = shift.labels.as_unit("ns"), periods.as_unit("ns")
    first = np.asarray((labels + moved.max()).searchsorted(times))
    last = np.asarray((labels + moved.min()).searchsorted(times, "right")) - 1
    return np.where(first == last, first, labels.get_indexer(times))
