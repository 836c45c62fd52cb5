"""Convert covariates, exog and exposure, in any container and layout, to validated regressors."""

from collections.abc import Mapping

import pandas as pd

from pypnar._support.frames import pandas_or_array
from pypnar.data.count_copies import PanelValues
from pypnar.data.inputs import Covariates, Exog, Exposure, OverTime
from pypnar.data.panel import GivenRows
from pypnar.data.regressor_alignment import checked_regressors
from pypnar.data.regressors import Categories, FormulaVariables, Regressors
from pypnar.data.time.earlier_periods import with_earlier_periods
from pypnar.readers.panels.lazy_counts import is_lazy_regressor, load_needed_rows
from pypnar.readers.panels.model_input import as_single_table
from pypnar.readers.panels.regressor_frames import (
    exog_series,
    index_by_node,
    label_rows_by_period,
    reshape_exposure,
)


def as_regressors(
    covariates: Covariates | None,
    exog: Exog | None,
    exposure: Exposure | None,
    periods: pd.Index,
    nodes: pd.Index,
    *,
    non_negative: bool,
    first: int = 0,
    given: GivenRows | None = None,
    categories: Categories | None = None,
    in_formulas: FormulaVariables | None = None,
    counts: PanelValues | None = None,
) -> Regressors:
    """Align the user's regressors with `periods` and `nodes`, and validate them.

    Values without period labels are taken to follow the rows of the counts as they were `given`.
    The other keyword arguments are those of `checked_regressors`.
    """
    if covariates is not None:
        covariates = index_by_node(pandas_or_array(covariates, "the covariates"), nodes)
    if isinstance(exog, Mapping) and in_formulas:
        exog = _load_lagged(exog, periods, in_formulas)
    series = {
        name: label_rows_by_period(values, periods, given)
        for name, values in exog_series(exog, periods, nodes).items()
    }
    if exposure is not None:
        exposure = load_needed_rows(exposure, "the exposure", periods)
        exposure = reshape_exposure(
            as_single_table(exposure, "the exposure"), periods, nodes, given
        )
    return checked_regressors(
        covariates,
        series or None,
        exposure,
        periods,
        nodes,
        non_negative=non_negative,
        first=first,
        categories=categories,
        in_formulas=in_formulas,
        counts=counts,
    )


def _load_lagged(
    exog: Mapping[str, OverTime], periods: pd.Index, in_formulas: FormulaVariables
) -> dict[str, OverTime]:
    """Load the lazy exog that formulas lag, with their rows from before `periods`."""
    loaded = dict(exog)
    for name, lags in in_formulas.items():
        if lags.longest and is_lazy_regressor(exog.get(name)):
            longer = with_earlier_periods(periods, lags.longest)
            needed = periods if longer is None else longer
            loaded[name] = load_needed_rows(exog[name], f"exog {name!r}", needed)
    return loaded
