"""Quantiles in the long table that forecast hubs take (hubverse.io)."""

import numpy as np
import pandas as pd

from pypnar._types import Values

LEVELS: tuple[float, ...] = (0.01, 0.025, *(k / 20 for k in range(1, 20)), 0.975, 0.99)


def hub_table(
    quantiles: Values,
    levels: list[float],
    origin: pd.Index,
    periods: pd.Index,
    locations: pd.Index,
    target: str,
) -> pd.DataFrame:
    """`quantiles` is levels × periods × locations, and `origin` holds the last period observed."""
    by_row = quantiles.transpose(2, 1, 0)
    location, step, level = np.indices(by_row.shape).reshape(3, -1)
    return pd.DataFrame(
        {
            "reference_date": _dates(origin).repeat(len(step)),
            "target": target,
            "horizon": step + 1,
            "location": locations.to_flat_index().take(location),
            "target_end_date": _dates(periods).take(step),
            "output_type": "quantile",
            "output_type_id": np.take(levels, level),
            "value": by_row.ravel(),
        }
    )


def _dates(periods: pd.Index) -> pd.Index:
    """A hub takes dates, so a span such as a month becomes its last day."""
    if not isinstance(periods, pd.PeriodIndex):
        return periods
    days = periods.end_time.normalize()
    return days.where(days >= periods.start_time, periods.start_time)
