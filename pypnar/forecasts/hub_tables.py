"""Quantiles and samples in the long table that forecast hubs take (hubverse.io)."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pypnar._support.checks import check_number, quote, quote_few
from pypnar._support.types import Values
from pypnar.data.time.periods import integer_dates
from pypnar.data.time.spans import last_days, span_of_labels, valid_span
from pypnar.data.time.ts_times import format_ts_times, ts_frequency, years_and_parts
from pypnar.data.time.weeks import week_starts
from pypnar.data.versions import as_moment
from pypnar.errors import InputError

LEVELS: tuple[float, ...] = (0.01, 0.025, *(k / 20 for k in range(1, 20)), 0.975, 0.99)


class HubRound(NamedTuple):
    """The dates of a hub's table, and its target."""

    reference_date: pd.Index  # of length 1
    end_dates: pd.Index  # of the periods that are forecast
    first_horizon: int
    target: str


def hub_round(
    past: pd.Index, future: pd.Index, span: str | None, reference_date: Hashable | None, target: str
) -> HubRound:
    """Return the round whose horizons count from `reference_date`, or else from the last period."""
    observed, ahead = hub_dates(past, future, span)
    if reference_date is None:
        return HubRound(observed[-1:], ahead, 1, str(target))
    dates = observed.append(ahead)
    if isinstance(dates, pd.DatetimeIndex):
        wanted = as_moment(reference_date, "reference_date")  # type: ignore[arg-type]
        found = np.flatnonzero(dates.tz_localize(None) == wanted)
    else:
        found = np.flatnonzero(dates.astype(str) == str(reference_date))
    if not len(found):
        raise InputError(
            f"The reference date {quote(reference_date)} must date a period, as the horizons count "
            f"from it. The data end with {quote(observed[-1])}, and the forecast has "
            f"{quote_few(ahead)}."
        )
    return HubRound(dates[found[:1]], ahead, len(observed) - int(found[0]), str(target))


def hub_table(
    values: Values, output_type: str, ids: NDArray[Any], when: HubRound, locations: pd.Index
) -> pd.DataFrame:
    """Return `values`, levels or samples × periods × locations, as a hubverse table.

    `ids` holds each level's or sample's `output_type_id`, by location or for all of them.
    """
    by_row = values.transpose(2, 1, 0)
    location, step, draw = np.indices(by_row.shape).reshape(3, -1)
    return pd.DataFrame(
        {
            "reference_date": when.reference_date.repeat(len(step)),
            "target": when.target,
            "horizon": step + when.first_horizon,
            "location": locations.to_flat_index().take(location),
            "target_end_date": when.end_dates.take(step),
            "output_type": output_type,
            "output_type_id": np.broadcast_to(ids, (len(locations), len(values)))[location, draw],
            "value": by_row.ravel(),
        }
    )


def checked_levels(levels: float | Iterable[float] | None) -> list[float]:
    """Return the user's levels of quantiles in order, or else the hubs' own."""
    if levels is None:
        return list(LEVELS)
    given = levels if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    checked = sorted({check_number("Each of levels", level, 0, 1) for level in given})
    if not checked:
        raise InputError("levels is empty. Give at least one.")
    return checked


def sample_ids(samples: int, locations: int, *, joint: bool) -> NDArray[np.str_]:
    """Name each path "s1", "s2", …, and unless the locations are `joint` "s1n1", "s1n2", …."""
    suffixes = [""] if joint else [f"n{k + 1}" for k in range(locations)]
    return np.array([[f"s{k + 1}{suffix}" for k in range(samples)] for suffix in suffixes])


def hub_dates(past: pd.Index, future: pd.Index, span: str | None) -> tuple[pd.Index, pd.Index]:
    """Return the hub's dates of the observed periods and of the forecast periods.

    A hub dates a week, a month or a quarter by its last day.
    """
    if future.dtype.kind in "iu" and past.dtype.kind in "iu":
        numbers = past.append(future)
        dates = integer_dates(numbers)
        if dates is not None and (span := valid_span(span_of_labels(numbers, dates), dates)):
            past, future = dates[: len(past)], dates[len(past) :]
    return _end_dates(past, past, span), _end_dates(future, past, span)


def _end_dates(periods: pd.Index, past: pd.Index, span: str | None) -> pd.Index:
    """Return the last day of each period, or its label if it has no calendar date."""
    if isinstance(periods, pd.PeriodIndex):
        days = periods.end_time.normalize()
        return days.where(days >= periods.start_time, periods.start_time)
    if isinstance(periods, pd.DatetimeIndex):
        return periods if span is None else last_days(periods, span)
    frequency = ts_frequency(past) if periods.dtype.kind == "f" else None
    if frequency == 52:  # a ts has no calendar, so its weeks are ISO's, as other unmarked ones are
        return last_days(week_starts(years_and_parts(periods, frequency), "iso"), "iso")
    names = format_ts_times(periods, past)
    if frequency in (4, 12):
        return _end_dates(pd.PeriodIndex(names, freq="Q" if frequency == 4 else "M"), past, None)
    return names
