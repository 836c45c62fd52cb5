"""Covariates, exogenous series and exposure, checked and aligned with the panel."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pypnar._checks import capitalised, shown, some
from pypnar._types import Bools, Floats
from pypnar.data.panel import numeric
from pypnar.data.periods import as_periods
from pypnar.errors import InputError
from pypnar.networks._labels import as_labels, is_labelled, join

MAX_LEVELS = 200


@dataclass(frozen=True, eq=False)
class Regressors:
    """Everything but the past that enters the mean. Each array broadcasts to time × nodes."""

    covariates: Mapping[str, Floats] = field(default_factory=dict)  # (1, N)
    exog: Mapping[str, Floats] = field(default_factory=dict)  # (T, 1) or (T, N)
    exposure: Floats | None = None  # (1, N) or (T, N)
    indicators: frozenset[str] = frozenset()  # the covariates that stand for a category
    exposure_varies: bool = False

    @property
    def varying(self) -> list[str]:
        """The names of the inputs that change in time."""
        return [*self.exog, *["exposure"] * self.exposure_varies]

    def during(self, rows: slice) -> "Regressors":
        """Return the regressors of some periods."""
        exposure = self.exposure
        if exposure is not None and self.exposure_varies:
            exposure = exposure[rows]
        return replace(self, exog={k: v[rows] for k, v in self.exog.items()}, exposure=exposure)


def as_regressors(
    covariates: Any,
    exog: Any,
    exposure: Any,
    periods: pd.Index,
    nodes: pd.Index,
    *,
    non_negative: bool,
    first: int = 0,
) -> Regressors:
    """Check and align the user's regressors. Periods before `first` may be missing."""
    constant, indicators = _covariates(covariates, nodes)
    series = {
        name: over_time(values, f"exog {name!r}", periods, nodes, first)
        for name, values in named_series(exog).items()
    }
    scale, varies = None, False
    if exposure is not None:
        varies = numeric(exposure, "the exposure").ndim == 2
        if varies and np.shape(exposure) == (len(nodes), 1) and len(nodes) > 1:
            exposure, varies = pd.DataFrame(exposure).iloc[:, 0], False
        if varies:
            scale = over_time(exposure, "the exposure", periods, nodes, first)
        else:
            scale = per_node(exposure, "the exposure", nodes)
        _require(~(scale <= 0), scale, "the exposure", "must be positive", periods, nodes)
    if non_negative:
        rule = (
            "must not be negative under the identity link. Shift it so that its minimum is 0, "
            "or use link='log'"
        )
        for name, values in [*constant.items(), *series.items()]:
            _require(~(values < 0), values, f"covariate {name!r}", rule, periods, nodes)
    return Regressors(constant, series, scale, indicators, varies)


def named_series(exog: Any) -> dict[str, Any]:
    """Return `exog` as a dict. A DataFrame is one series per column."""
    if exog is None:
        return {}
    if isinstance(exog, pd.Series) and exog.name is not None:
        exog = exog.to_frame()
    if not isinstance(exog, Mapping | pd.DataFrame):
        raise InputError(
            "exog must map names to values, as in exog={'rain': series}. Each value is one series "
            "for all nodes, or a table of time × nodes."
        )
    return _by_name(list(exog.items()), "exog")


def _by_name(columns: list[tuple[Any, Any]], what: str) -> dict[str, Any]:
    names = pd.Index([str(name) for name, _ in columns])
    if not names.is_unique:
        raise InputError(f"Duplicate names in {what}: {some(names[names.duplicated()])}.")
    return {str(name): values for name, values in columns}


def per_node(source: Any, what: str, nodes: pd.Index) -> Floats:
    """Return one finite number per node, with shape (1, N)."""
    values = numeric(source, what)
    if values.ndim != 1:
        raise InputError(f"{capitalised(what)} must have one value per node.")
    labels = source.index if isinstance(source, pd.Series) else pd.RangeIndex(len(values))
    order = join(nodes, as_labels(labels, what), what)
    result = np.array(values if order is None else values[order], dtype=float, ndmin=2)
    _require(np.isfinite(result), result, what, "must be a finite number", None, nodes)
    return result


def over_time(source: Any, what: str, periods: pd.Index, nodes: pd.Index, first: int) -> Floats:
    """Return a series as (T, 1), or a table as (T, N). Labelled input may cover more periods."""
    values = numeric(source, what)
    if values.ndim not in (1, 2):
        raise InputError(f"{capitalised(what)} must be a series, or a table of time × nodes.")
    dated = isinstance(source, pd.Series | pd.DataFrame) and is_labelled(source.index)
    if dated and is_labelled(periods):
        if not source.index.is_unique:
            raise InputError(f"Some periods appear more than once in {what}.")
        rows = as_periods(source.index).get_indexer(periods)
        if (rows[first:] < 0).any():
            raise InputError(
                f"{capitalised(what)} lacks the periods {some(periods[first:][rows[first:] < 0])}. "
                f"Its own start with {some(source.index, 3)}."
            )
        values = values[rows].astype(float)
        values[rows < 0] = np.nan
    elif len(values) != len(periods):
        hint = " Try transposing it." if values.shape[1:] == (len(periods),) else ""
        raise InputError(f"{capitalised(what)} has {len(values)} rows, not {len(periods)}.{hint}")
    if values.ndim == 1 or values.shape[1] == 1:
        values = values.reshape(-1, 1)
    else:
        labels = source.columns if isinstance(source, pd.DataFrame) else range(values.shape[1])
        order = join(nodes, as_labels(labels, what), what)
        values = values if order is None else values[:, order]
    result = np.array(values, dtype=float, order="C")
    usable = np.isfinite(result)
    usable[:first] = True
    _require(usable, result, what, "must be a finite number", periods, nodes)
    return result


def _covariates(source: Any, nodes: pd.Index) -> tuple[dict[str, Floats], frozenset[str]]:
    if source is None:
        return {}, frozenset()
    if isinstance(source, pd.Series):
        source = source.to_frame("x1" if source.name is None else source.name)
    elif not isinstance(source, Mapping | pd.DataFrame):
        source = pd.DataFrame(np.atleast_1d(numeric(source, "the covariates")))
    if isinstance(source, pd.DataFrame):
        if source.shape[1] == len(nodes) != len(source):
            raise InputError(
                "The covariates need one row per node: try transposing them (.T). Values that "
                "change in time go in exog."
            )
        if not is_labelled(source.columns):
            source = source.rename(columns=lambda place: f"x{place + 1}")
    columns = []
    indicators: set[str] = set()
    for name, given in source.items():
        column = given if isinstance(given, pd.Series) else pd.Series(given)
        if column.dtype == object:
            column = column.infer_objects()
        if column.dtype.kind in "biuf":
            columns.append((name, column))
        else:
            levels = _indicators(str(name), column)
            columns += levels
            indicators.update(level for level, _ in levels)
    named = _by_name(columns, "the covariates")
    aligned = {name: per_node(named[name], f"covariate {name!r}", nodes) for name in named}
    return aligned, frozenset(indicators)


def _indicators(name: str, column: pd.Series) -> list[tuple[str, pd.Series]]:
    """One 0/1 column for each level but the first."""
    if column.isna().any():
        raise InputError(f"Covariate {name!r} is missing at node {shown(column.isna().idxmax())}.")
    levels = column.astype("category").cat.remove_unused_categories().cat.categories
    if not 2 <= len(levels) <= MAX_LEVELS or len(levels) == len(column) > 2:
        raise InputError(
            f"Covariate {name!r} is text, so it is read as categories, but it has {len(levels)} "
            f"level(s) for {len(column)} nodes: {some(levels, 3)}. Drop it, or make it numeric."
        )
    return [(f"{name}[{level}]", column == level) for level in levels[1:]]


def _require(
    fine: Bools, values: Floats, what: str, rule: str, periods: pd.Index | None, nodes: pd.Index
) -> None:
    if fine.all():
        return
    period, node = np.argwhere(~fine)[0]
    where = [f"node {shown(nodes[node])}"] * (values.shape[1] == len(nodes))
    if periods is not None and len(values) == len(periods):
        where.append(f"period {shown(periods[period])}")
    raise InputError(
        f"{capitalised(what)} is {values[period, node]:g} at {', '.join(where)}. It {rule}."
    )
