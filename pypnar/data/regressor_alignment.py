"""Validate the user's covariates, exog and exposure, and align them with the panel."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from pypnar._support.checks import capitalised, quote, quote_few
from pypnar._support.frames import pandas_or_array, scalar_column
from pypnar._support.types import Bools, Floats
from pypnar._support.warning import warn
from pypnar.data.count_copies import PanelValues, refuse_copy_of_counts
from pypnar.data.inputs import Covariates, Exog, Exposure, OverTime, PerNode
from pypnar.data.panel import as_numeric
from pypnar.data.regressors import UNLAGGED, Categories, FormulaVariables, LagRange, Regressors
from pypnar.data.time.clock import Clock
from pypnar.data.time.earlier_periods import with_earlier_periods
from pypnar.data.time.periods import rows_for
from pypnar.data.time.ts_times import format_ts_times, quote_period
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import as_labels, is_labelled, match_nodes

MAX_LEVELS = 200
_Values = TypeVar("_Values")


def checked_regressors(
    covariates: Covariates | None,
    exog: Exog | None,
    exposure: Exposure | None,
    periods: pd.Index,
    nodes: pd.Index,
    *,
    non_negative: bool,
    first: int = 0,
    categories: Categories | None = None,
    in_formulas: FormulaVariables | None = None,
    counts: PanelValues | None = None,
) -> Regressors:
    """Validate and align the user's regressors. Values before row `first` may be missing.

    A covariate that is named in `categories` gets those levels, even if some do not occur in it.
    With `non_negative`, as under the identity link, negative values are refused, except in the
    regressors that are `in_formulas`. A regressor that equals `counts` is refused too.
    """
    in_formulas = in_formulas or {}
    constant, indicators, categories = _encode_covariates(covariates, nodes, categories or {})
    series, earlier = {}, {}
    for name, source in named_series(exog).items():
        lags = in_formulas.get(name, UNLAGGED)
        values = align_over_time(source, f"exog {name!r}", periods, nodes, first, lags, counts)
        series[name] = values[lags.longest :]
        if lags.longest:
            earlier[name] = values[: lags.longest]
    scale, varies = None, False
    if exposure is not None:
        scale, varies = _align_exposure(exposure, periods, nodes, first, counts)
        check_cells(~(scale <= 0), scale, "the exposure", "must be positive", periods, nodes)
    if non_negative:
        rule = (
            "must not be negative under the identity link. Shift it so that its minimum is 0, "
            "or use link='log'"
        )
        for name, values in [*constant.items(), *series.items()]:
            if name not in in_formulas:
                check_cells(~(values < 0), values, f"covariate {name!r}", rule, periods, nodes)
    return Regressors(
        constant, series, scale, indicators, varies, categories, Clock(periods), earlier
    )


def _align_exposure(
    source: Exposure, periods: pd.Index, nodes: pd.Index, first: int, counts: PanelValues | None
) -> tuple[Floats, bool]:
    """Return the exposure, and whether it varies in time."""
    what = "the exposure"
    values = as_numeric(source, what)
    if values.ndim != 2:
        return align_per_node(source, what, nodes), False
    if values.shape == (len(nodes), 1) and len(nodes) > 1:  # a column with a row for each node
        column = source.iloc[:, 0] if isinstance(source, pd.DataFrame) else values[:, 0]
        return align_per_node(column, what, nodes), False
    return align_over_time(source, what, periods, nodes, first, counts=counts), True


def named_series(exog: Exog | None) -> dict[str, OverTime]:
    """Return `exog` as a dict. A DataFrame is one series per column."""
    if exog is None:
        return {}
    exog = pandas_or_array(exog, "exog")
    if isinstance(exog, pd.Series) and exog.name is not None:
        exog = exog.to_frame()
    if not isinstance(exog, Mapping | pd.DataFrame):
        raise InputError(
            "exog must map names to values, as in exog={'rain': series}. Each value is one series "
            "for all nodes, or a table of time × nodes."
        )
    return _uniquely_named(list(exog.items()), "exog")


def _uniquely_named(columns: Sequence[tuple[Hashable, _Values]], what: str) -> dict[str, _Values]:
    """Return (name, values) pairs as a dict with text keys. Raise if two names coincide."""
    names = pd.Index([str(name) for name, _ in columns])
    if not names.is_unique:
        raise InputError(f"Duplicate names in {what}: {quote_few(names[names.duplicated()])}.")
    return {str(name): values for name, values in columns}


def align_per_node(source: PerNode, what: str, nodes: pd.Index) -> Floats:
    """Align one finite number per node with `nodes`, and return them with shape (1, N)."""
    source = pandas_or_array(source, what)
    values = as_numeric(source, what)
    if values.ndim != 1:
        raise InputError(f"{capitalised(what)} must have one value per node.")
    labels = source.index if isinstance(source, pd.Series) else pd.RangeIndex(len(values))
    order = match_nodes(nodes, as_labels(labels, what), what)
    result = np.array(values if order is None else values[order], dtype=float, ndmin=2)
    check_cells(np.isfinite(result), result, what, "must be a finite number", None, nodes)
    return result


def align_over_time(
    source: OverTime,
    what: str,
    periods: pd.Index,
    nodes: pd.Index,
    first: int,
    lags: LagRange = UNLAGGED,
    counts: PanelValues | None = None,
) -> Floats:
    """Align a series or a table with the periods and nodes, and return it as (T, 1) or (T, N).

    Labelled input may cover more periods. Only the values that the rows from `first` on read, at
    these `lags`, must be present. The result starts with `lags.longest` further rows, for the
    periods before the first. Unless every lag is positive, a copy of `counts` is refused.
    """
    needed = np.zeros(len(periods), bool)
    needed[max(first - lags.longest, 0) : max(len(periods) - lags.shortest, 0)] = True
    earlier_rows = np.full(lags.longest, -1)
    values = as_numeric(source, what)
    if values.ndim not in (1, 2):
        raise InputError(f"{capitalised(what)} must be a series, or a table of time × nodes.")
    row_labels = source.index if isinstance(source, pd.Series | pd.DataFrame) else None
    if row_labels is not None and is_labelled(row_labels) and is_labelled(periods):
        try:
            rows = rows_for(periods, row_labels)
            if lags.longest and (longer := with_earlier_periods(periods, lags.longest)) is not None:
                earlier_rows = rows_for(longer, row_labels)[: lags.longest]
        except InputError as error:
            raise InputError(f"In {what}: {error}") from None
        if (rows[needed] < 0).any():
            lacking = format_ts_times(periods[needed & (rows < 0)], periods)
            raise InputError(
                f"{capitalised(what)} lacks the periods {quote_few(lacking)}. "
                f"Its own periods start with {quote_few(format_ts_times(row_labels, periods), 3)}."
            )
    elif len(values) == len(periods):
        rows = np.arange(len(periods))
    else:
        hint = " Try transposing it." if values.shape[1:] == (len(periods),) else ""
        raise InputError(f"{capitalised(what)} has {len(values)} rows, not {len(periods)}.{hint}")
    rows = np.concatenate([earlier_rows, rows])
    values = values[rows].astype(float, copy=False)
    values[rows < 0] = np.nan
    if values.ndim == 1 or values.shape[1] == 1:
        values = values.reshape(-1, 1)
    else:
        labels = source.columns if isinstance(source, pd.DataFrame) else range(values.shape[1])
        order = match_nodes(nodes, as_labels(labels, what), what)
        values = values if order is None else values[:, order]
    result = np.ascontiguousarray(values)
    within = result[lags.longest :]
    if not lags.shortest:
        refuse_copy_of_counts(within, counts, what)
    usable = np.isfinite(within)
    usable[~needed] = True
    check_cells(usable, within, what, "must be a finite number", periods, nodes)
    return result


def _encode_covariates(
    source: Covariates | None, nodes: pd.Index, known: Categories
) -> tuple[dict[str, Floats], frozenset[str], Categories]:
    """Return the covariates as (1, N) arrays, the names of the dummy variables, and the levels.

    A categorical covariate becomes one dummy variable for each level after the first.
    """
    if source is None:
        return {}, frozenset(), {}
    if isinstance(source, pd.Series):
        source = source.to_frame("x1" if source.name is None else source.name)
    elif not isinstance(source, Mapping | pd.DataFrame):
        source = pd.DataFrame(np.atleast_1d(as_numeric(source, "the covariates")))
    if isinstance(source, pd.DataFrame):
        transposed = source.shape[1] == len(nodes) and len(source) != len(nodes)
        if transposed:
            raise InputError(
                "The covariates need one row per node: try transposing them (.T). Values that "
                "change in time go in exog."
            )
        if not is_labelled(source.columns):
            source = source.rename(columns=lambda place: f"x{place + 1}")
    columns = []
    indicators: set[str] = set()
    categories = {}
    for name, given in source.items():
        column = _covariate_column(given, f"covariate {name!r}")
        if column.dtype.kind in "biuf" and str(name) not in known:
            columns.append((name, column))
            continue
        levels = _category_levels(str(name), column, known.get(str(name)))
        categories[str(name)] = tuple(levels)
        for text, level in list(levels.items())[1:]:
            columns.append((f"{name}[{text}]", column.isin([level])))
            indicators.add(f"{name}[{text}]")
    named = _uniquely_named(columns, "the covariates")
    aligned = {name: align_per_node(named[name], f"covariate {name!r}", nodes) for name in named}
    return aligned, frozenset(indicators), categories


def _covariate_column(given: PerNode, what: str) -> pd.Series:
    """Return one covariate as a Series of numbers or categories. Raise if it holds times."""
    source = pandas_or_array(given, what)
    column = scalar_column(source if isinstance(source, pd.Series) else pd.Series(source), what)
    if column.dtype == object:
        column = column.infer_objects()
    if column.dtype.kind in "mM":
        raise InputError(
            f"{capitalised(what)} holds values of type {column.dtype}. Turn them into numbers, or "
            "into categories."
        )
    return column


def _category_levels(
    name: str, column: pd.Series, known: tuple[str, ...] | None
) -> dict[str, object]:
    """Return a categorical covariate's levels, keyed by their text.

    `known` fixes the levels to those of an earlier fit. One that does not occur maps to None.
    """
    if column.isna().any():
        raise InputError(f"Covariate {name!r} is missing at node {quote(column.isna().idxmax())}.")
    levels = column.astype("category").cat.remove_unused_categories().cat.categories
    by_text = _uniquely_named([(f"{level}", level) for level in levels], f"covariate {name!r}")
    if known is not None:
        if unknown := [text for text in by_text if text not in known]:
            raise InputError(
                f"Covariate {name!r} has the level(s) {quote_few(unknown)}, for which the fit has "
                f"no coefficient. Its levels are {quote_few(known, 20)}."
            )
        return {text: by_text.get(text) for text in known}
    are_names = len(levels) == len(column) > 2
    if are_names or not 2 <= len(levels) <= MAX_LEVELS:
        raise InputError(
            f"Covariate {name!r} is text, so it is read as categories, but it has {len(levels)} "
            f"level(s) for {len(column)} nodes: {quote_few(levels, 3)}. If it names the nodes, "
            "make it the index; otherwise make it numeric, or leave it out."
        )
    are_numbers = pd.to_numeric(pd.Series(list(by_text)), errors="coerce").notna().all()
    if are_numbers and column.dtype != "category" and (len(levels) > 10 or "." in "".join(by_text)):
        warn(
            f"Covariate {name!r} holds numbers as text, so it is read as {len(levels)} categories. "
            "For one slope, make it numeric; to keep them, make it categorical.",
            DataWarning,
        )
    return by_text


def check_cells(
    valid: Bools, values: Floats, what: str, rule: str, periods: pd.Index | None, nodes: pd.Index
) -> None:
    """Raise at the first cell where `valid` is False, naming its value and the `rule` it breaks."""
    if valid.all():
        return
    period, node = np.argwhere(~valid)[0]
    where = []
    if values.shape[1] == len(nodes):
        where.append(f"node {quote(nodes[node])}")
    if periods is not None and len(values) == len(periods):
        where.append(f"period {quote_period(periods, period)}")
    place = f" at {', '.join(where)}" if where else ""
    raise InputError(f"{capitalised(what)} is {values[period, node]:g}{place}. It {rule}.")
