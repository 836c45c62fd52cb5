"""Find the outcome of each forecast in a hub's table."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pypnar._support.checks import quote, quote_few
from pypnar._support.frames import Tabular
from pypnar._support.remedies import remedy
from pypnar._support.types import File, Floats, Ints
from pypnar.data.panel import as_panel
from pypnar.data.time.clock import as_dates
from pypnar.data.time.periods import as_periods
from pypnar.data.versions import Versions
from pypnar.errors import InputError
from pypnar.forecasts.hub_tables import hub_dates
from pypnar.networks.labels import locate_labels
from pypnar.readers.panels.axes import KnownNodes
from pypnar.readers.panels.counts import read_counts_and_rows
from pypnar.readers.panels.model_input import label_columns
from pypnar.readers.panels.sources import split_options
from pypnar.readers.panels.versions import NoVersionsError, read_releases


def find_outcomes(
    forecasts: pd.DataFrame, observed: File | Tabular | Versions, options: Mapping[str, Any]
) -> Floats:
    """Return the outcome at each forecast's location and end date, or NaN if there is none yet.

    `options` are those of `read_counts`.
    """
    location, locations = pd.factorize(forecasts["location"], use_na_sentinel=False)
    panel = as_panel(_read_outcomes(observed, pd.Index(locations), options), counts=False)
    columns = locate_labels(pd.Index(locations), panel.nodes)
    if len(unknown := locations[columns < 0]):
        raise InputError(
            f"The outcomes have no location {quote_few(unknown)}; they have "
            f"{quote_few(panel.nodes)}. Add them to the outcomes, or give "
            f"{remedy('exclude', unknown.tolist()[:20], reader='score')}."
        )
    date, dates = pd.factorize(forecasts["target_end_date"], use_na_sentinel=False)
    ends = hub_dates(panel.periods, panel.periods[:0], panel.span)[0]
    rows = _locate_dates(pd.Index(dates), ends)[date]
    return np.where(rows < 0, np.nan, panel.values[rows, columns[location]])


def _read_outcomes(
    observed: File | Tabular | Versions, locations: pd.Index, options: Mapping[str, Any]
) -> pd.DataFrame:
    """Return time × locations, from the latest release if there are several. Totals are kept."""
    of_table, dialect = split_options("score", {"absent": "missing", **options, "real": True})
    if isinstance(observed, Versions):
        if options:
            raise InputError(
                f"Give {quote_few(options)} to read_versions, as these are read already."
            )
        return observed.as_of()
    if isinstance(observed, pd.DataFrame) and not options:
        has_locations = (locate_labels(locations, observed.columns) >= 0).any()
        if has_locations and not label_columns(observed):
            return observed
    arguments = observed, KnownNodes.of(locations), of_table, dialect
    with suppress(NoVersionsError):
        return read_releases(*arguments, latest_only=True).as_of()
    return read_counts_and_rows(*arguments)[0]


def _locate_dates(dates: pd.Index, ends: pd.Index) -> Ints:
    """Return each date's position among the `ends` of the observed periods, or -1 beyond them."""
    if dates.hasnans or "" in dates.tolist():
        raise InputError("Some quantiles have no target_end_date, so they have no outcome.")
    if not isinstance(ends, pd.DatetimeIndex):
        return ends.astype(str).get_indexer(dates.astype(str))
    parsed = as_dates(as_periods(dates))
    if parsed is None:
        raise InputError(f"The outcomes are dated, and target_end_date is {quote(dates[0])}.")
    if parsed.tz is None or ends.tz is None:
        parsed, ends = parsed.tz_localize(None), ends.tz_localize(None)
    rows = ends.get_indexer(parsed)
    if (between := (rows < 0) & (parsed > ends[0]) & (parsed < ends[-1])).any():
        stray = parsed[between][0]
        after = ends.searchsorted(stray)
        raise InputError(
            f"The target_end_date {quote(stray)} dates none of the outcomes, whose nearest are "
            f"{quote_few(ends[after - 1 : after + 1])}. Date each period by the same day in both."
        )
    return rows
