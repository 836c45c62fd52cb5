"""Continue the exog that formulas lag into a forecast's periods."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pypnar._support.checks import quote_few
from pypnar._support.types import Floats
from pypnar.data.inputs import OverTime
from pypnar.data.panel import as_numeric
from pypnar.data.regressor_alignment import align_over_time
from pypnar.data.regressors import Regressors
from pypnar.data.time.clock import Clock
from pypnar.data.time.ts_times import format_ts_times
from pypnar.errors import InputError
from pypnar.networks.labels import is_labelled
from pypnar.process.formulas import variables_of
from pypnar.process.terms import Terms


def with_lagged_exog(future: Regressors, terms: Terms, given: Mapping[str, OverTime]) -> Regressors:
    """Add the lagged exog of `terms` to the regressors of the periods that follow their data.

    Each series continues with the values that are `given`, as far as the forecast reads it.
    """
    own, lags = terms.regressors, variables_of(terms.formulas.values())
    exog, earlier = dict(future.exog), {}
    for name, known in own.before(len(own.clock.periods)).items():
        values = _continued(
            name, known, lags[name].shortest, given.get(name), future.clock, terms.nodes
        )
        earlier[name], exog[name] = values[: len(known)], values[len(known) :]
    return replace(future, exog=exog, earlier=earlier)


def _continued(
    name: str, known: Floats, lag: int, given: OverTime | None, ahead: Clock, nodes: pd.Index
) -> Floats:
    """Return a series' `known` last rows, followed by its rows for the periods `ahead`.

    The last `lag` rows are never read, and may be NaN. Labelled values also fill gaps in `known`.
    """
    assert ahead.source is not None
    steps = len(ahead.periods)
    periods = ahead.source.periods[-len(known) :].append(ahead.periods)
    values = np.vstack([known, np.full((steps, known.shape[1]), np.nan)])

    def lacking() -> pd.Index:
        is_read = np.arange(len(periods)) < len(periods) - lag
        return periods[is_read & ~np.isfinite(values[-len(periods) :]).all(axis=1)]

    needed = lacking()
    if len(needed) and given is not None:
        supplied = _aligned(given, f"exog {name!r}", periods, steps, nodes)
        supplied = np.pad(
            supplied, [(len(values) - len(supplied), 0), (0, 0)], constant_values=np.nan
        )
        values = np.where(np.isfinite(values), values, supplied)
    if len(absent := lacking()):
        are_past = absent[0] not in ahead.periods
        raise InputError(
            f"To forecast {steps} period(s) at a lag of {lag}, exog {name!r} needs "
            f"{len(needed)} more value(s), and lacks {len(absent)}: "
            f"{quote_few(format_ts_times(absent, periods))}. Give them as future exog"
            f"{', labelled by period' if are_past else ''}, or forecast fewer periods."
        )
    return values


def _aligned(given: OverTime, what: str, periods: pd.Index, steps: int, nodes: pd.Index) -> Floats:
    """Return the given values for `periods`, and NaN where there are none.

    Rows without labels start at the first of the last `steps` periods.
    """
    if isinstance(given, pd.Series | pd.DataFrame) and is_labelled(given.index) and len(given):
        return align_over_time(given, what, periods, nodes, len(periods))
    rows = len(np.atleast_1d(as_numeric(given, what)))
    if rows > steps:
        raise InputError(
            f"The future {what} has {rows} rows without labels, for {steps} period(s). Give only "
            "those from the first period ahead, or label them by period."
        )
    if not rows:
        return np.full((steps, 1), np.nan)
    values = align_over_time(given, what, pd.RangeIndex(rows), nodes, rows)
    return np.pad(values, [(0, steps - rows), (0, 0)], constant_values=np.nan)
