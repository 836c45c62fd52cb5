"""Lazy regressors: keep them lazy for a streamed panel, or load them into memory."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from pypnar._support.frames import Tabular
from pypnar.data.count_copies import PanelValues, refuse_copy_of_counts
from pypnar.data.inputs import Covariates, Exog, Exposure
from pypnar.data.panel import GivenRows
from pypnar.data.regressor_alignment import align_over_time
from pypnar.data.regressors import UNLAGGED, FormulaVariables, Regressors
from pypnar.data.stores.lazy_table import LazyTable, SourceMapping
from pypnar.networks.labels import as_labels, match_nodes
from pypnar.readers.panels.lazy_counts import (
    can_stream,
    is_lazy_regressor,
    load_if_lazy,
    open_lazy_table,
)
from pypnar.readers.panels.regressor_frames import label_rows_by_period
from pypnar.readers.panels.regressors import as_regressors

_Source = TypeVar("_Source")


def load_if_lazy_regressor(source: _Source, what: str, needed_by: str) -> _Source | Tabular:
    """Load a lazy regressor into memory, with a warning. Return anything else unchanged.

    Messages call the regressor `what`, and say that `needed_by` needs it in memory.
    """
    return load_if_lazy(source, what, needed_by) if is_lazy_regressor(source) else source


def lazy_regressors(
    covariates: Covariates | None,
    exog: Exog | None,
    exposure: Exposure | None,
    periods: pd.Index,
    nodes: pd.Index,
    *,
    non_negative: bool,
    first: int,
    given: GivenRows | None,
    in_formulas: FormulaVariables,
    counts: PanelValues,
) -> Regressors:
    """Align and validate the regressors of a streamed panel, as `as_regressors` does.

    Lazy tables of time × nodes stay lazy, and their values are validated when they are first read.
    One that a formula lags is loaded, with a warning.
    """

    def aligned(table: object, what: str) -> LazyTable:
        """Align a lazy table with the panel, by aligning its row numbers as an ordinary series."""
        source, own_periods, own_nodes = open_lazy_table(table, what)
        numbers = label_rows_by_period(
            pd.Series(np.arange(len(own_periods)), own_periods), periods, given
        )
        rows = np.nan_to_num(align_over_time(numbers, what, periods, nodes, first)[:, 0], nan=-1)
        columns = match_nodes(nodes, as_labels(own_nodes, what), what)
        lazy = LazyTable(
            source, SourceMapping(what, periods, rows.astype(int), columns), len(nodes)
        )
        refuse_copy_of_counts(lazy, counts, what)
        return lazy

    tables: dict[str | None, LazyTable] = {}
    if isinstance(exog, Mapping):
        exog = dict(exog)
        for name, values in exog.items():
            if in_formulas.get(name, UNLAGGED).longest:
                exog[name] = load_if_lazy_regressor(values, f"exog {name!r}", "lag()")
            elif is_lazy_regressor(values) and can_stream(values):
                tables[str(name)] = aligned(values, f"exog {name!r}")
                exog[name] = pd.Series(1.0, periods)  # a placeholder, to keep the terms' order
    if is_lazy_regressor(exposure) and can_stream(exposure):
        tables[None], exposure = aligned(exposure, "the exposure"), None
    found = as_regressors(
        covariates,
        exog,
        exposure,
        periods,
        nodes,
        non_negative=non_negative,
        first=first,
        given=given,
        in_formulas=in_formulas,
        counts=counts,
    )
    varies = found.exposure_varies or None in tables
    return replace(found.with_tables(tables), exposure_varies=varies)
