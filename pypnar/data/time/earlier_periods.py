"""Extend the period labels into the past, where a lagged regressor may have values."""

import pandas as pd

from pypnar.data.time.periods import integer_dates, next_periods, regular_periods
from pypnar.errors import InputError


def with_earlier_periods(periods: pd.Index, count: int) -> pd.Index | None:
    """Return `periods` after the `count` that precede them, or None if no calendar gives those.

    Integers such as 202001 become dates, since the year before is not one less.
    """
    if len(periods) < 2 or not periods.is_monotonic_increasing:
        return None
    try:
        dates = integer_dates(periods)
        regular = regular_periods(periods, quiet=True)[0] if dates is None else dates
        earlier = next_periods(regular[::-1], count)[::-1]
    except InputError:
        return None
    if len(regular) != len(periods) or earlier.dtype.kind != regular.dtype.kind:
        return None
    longer: pd.Index = earlier.append(regular)
    return longer if longer.is_monotonic_increasing and longer.is_unique else None
