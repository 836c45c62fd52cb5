"""The direct model's seasons: factors for a short cycle, and a smooth profile for a long one."""

from typing import NamedTuple

import numpy as np

from pypnar._support.types import Floats
from pypnar.data.time.clock import Clock
from pypnar.models.automatic_choices import calendar_cycles

_LONGEST_SHORT_CYCLE = 7  # periods; the week and the day are short whatever their length
_CYCLES_FOR_FACTORS, _CYCLES_FOR_PROFILE = 3, 1.3
_WEEKS_PER_YEAR = 365.25 / 7


class Seasons(NamedTuple):
    """The lengths, in periods, of the cycles that a fit uses."""

    short: int | None = None  # such as the days of a week
    long: float | None = None  # such as the weeks of a year

    @classmethod
    def of(cls, clock: Clock, period: float | None) -> "Seasons":
        """Return the calendar's cycles, or that of length `period`, if the data cover enough."""
        short, long, periods = [], [], len(clock.periods)
        for cycle in calendar_cycles(clock, period):
            is_short = cycle.name in ("week", "day") or cycle.length <= _LONGEST_SHORT_CYCLE
            if is_short and float(cycle.length).is_integer():
                short += [int(cycle.length)] * (periods >= _CYCLES_FOR_FACTORS * cycle.length)
            else:
                long += [cycle.length] * (periods >= _CYCLES_FOR_PROFILE * cycle.length)
        return cls(max(short, default=None), max(long, default=None))

    @property
    def periods_needed(self) -> int:
        """The length of history from which both cycles can be measured."""
        lengths = _CYCLES_FOR_FACTORS * (self.short or 0), _CYCLES_FOR_PROFILE * (self.long or 0)
        return int(np.ceil(max(lengths)))


def phase_factors(totals: Floats, cycle: int | None, periods: int) -> Floats:
    """Return a factor for each of `periods` rows: its phase's ratio to a centred moving average."""
    if cycle is None or len(totals) < _CYCLES_FOR_FACTORS * cycle:
        return np.ones(periods)
    window = np.convolve(np.ones(cycle), np.ones(2 - cycle % 2))  # of odd length, to be centred
    average = np.convolve(totals, window / window.sum(), "valid")
    rows = len(window) // 2 + np.arange(len(average))
    weights = 1 / np.sqrt(average + 1)  # so that one large epidemic does not decide
    observed, expected = (np.bincount(rows % cycle, weights * x) for x in (totals[rows], average))
    factors = (observed + 0.5) / (expected + 0.5)
    return np.asarray(factors[np.arange(periods) % cycle])


def seasonal_profile(overall: Floats, cycle: float, horizon: int) -> dict[str, Floats]:
    """Return what the `overall` level did over `horizon` periods, at each phase in other cycles.

    That is its change, by a narrow and a wide kernel, and the level that it reached.
    """
    change, level = overall[horizon:] - overall[:-horizon], overall[horizon:] - overall.mean()
    narrow = max(1, cycle / _WEEKS_PER_YEAR)
    return {
        "season.change": _from_other_cycles(change, len(overall), cycle, narrow),
        "season.smooth_change": _from_other_cycles(change, len(overall), cycle, 4 * narrow),
        "season.level": _from_other_cycles(level, len(overall), cycle, 4 * narrow),
    }


def _from_other_cycles(values: Floats, periods: int, cycle: float, width: float) -> Floats:
    """Smooth `values` over the phase with a Gaussian kernel, shrunk to 0, as `periods` × 1.

    A period's own cycle is left out, or the regression would be shown its own outcome.
    """
    distances = np.arange(1 - periods, periods)
    phases = (distances + cycle / 2) % cycle - cycle / 2
    kernel = np.exp(-0.5 * (phases / width) ** 2) * (np.abs(distances) > cycle / 2)
    both = np.zeros((2, periods))
    both[0, : len(values)], both[1, : len(values)] = values, 1
    sums, weights = (np.convolve(kernel, each, "valid") for each in both)
    return np.asarray(sums / (weights + width))[:, None]
