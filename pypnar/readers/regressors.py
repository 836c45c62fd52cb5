"""Covariates, exog and exposure in any container and layout, read as the counts were."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from pypnar._frames import plain
from pypnar.data.inputs import Covariates, Exog, Exposure, OverTime
from pypnar.data.panel import GivenRows, numeric
from pypnar.data.regressors import Categories, Regressors, checked_regressors, named_series
from pypnar.data.weeks import calendar_of
from pypnar.errors import InputError
from pypnar.networks._labels import is_labelled, label_key
from pypnar.readers.axes import NODE_WORDS, TIME_WORDS, Known, are_dates
from pypnar.readers.cells import clean
from pypnar.readers.content import Dialect, as_table
from pypnar.readers.door import is_time_by_nodes, label_columns, one_table
from pypnar.readers.layouts import Reading, laid_out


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
    signed: Collection[str] = (),
) -> Regressors:
    """Read the user's regressors as the counts were read, and check them.

    What has no periods of its own is in the order of the `given` rows.
    """
    if covariates is not None:
        covariates = _by_node(plain(covariates, "the covariates"), nodes)
    series = {
        name: in_row_order(values, periods, given)
        for name, values in exog_series(exog, periods, nodes).items()
    }
    if exposure is not None:
        exposure = _exposure(one_table(exposure, "the exposure"), periods, nodes, given)
    return checked_regressors(
        covariates,
        series or None,
        exposure,
        periods,
        nodes,
        non_negative=non_negative,
        first=first,
        categories=categories,
        signed=signed,
    )


def _by_node(source: Covariates, nodes: pd.Index) -> Covariates:
    """Where a frame's nodes are named in a column, and not in its index, make that the index."""
    if not isinstance(source, pd.DataFrame) or not is_labelled(nodes) or source.index.equals(nodes):
        return source
    known = Known.of(nodes)
    if is_labelled(source.index) and source.index.dtype.kind not in "iu":
        return source
    for name, column in source.items():
        may_name = NODE_WORDS.fullmatch(label_key(name)) or name == nodes.name
        is_whole = column.dtype.kind in "iu" and bool((column > len(nodes)).any())
        if may_name or is_whole or column.dtype.kind not in "biuf":
            texts = [clean(value) for value in column.tolist()]
            if known.overlap(texts) > (0.5 if may_name else 0.9):
                return source.drop(columns=[name]).set_axis(pd.Index(texts, name=name))
    return source


def exog_series(exog: Exog | None, periods: pd.Index, nodes: pd.Index) -> dict[str, OverTime]:
    """`exog` by name. A frame is one series for each column, but for those of dates and nodes."""
    if exog is None:
        return {}
    source = plain(exog, "exog")
    if isinstance(source, pd.DataFrame):
        source = _split(source, periods, nodes)
    return {
        name: _over_time(plain(values, f"exog {name!r}"), f"exog {name!r}", periods, nodes)
        for name, values in named_series(source).items()
    }


def _split(frame: pd.DataFrame, periods: pd.Index, nodes: pd.Index) -> Exog:
    """Each column of values with the columns that label it."""
    labels = label_columns(frame)
    has_dates = any(are_dates([clean(x) for x in frame.iloc[:200, k].tolist()]) for k in labels)
    is_long = not has_dates and labels and not is_labelled(frame.index)
    for place, name in enumerate(frame.columns):
        key = label_key(name)
        counts_time = name == periods.name and not is_labelled(frame.index) and not has_dates
        names_nodes = NODE_WORDS.fullmatch(key) and len(frame) >= 2 * len(periods) > 0
        if counts_time or names_nodes or (is_long and TIME_WORDS.fullmatch(key)):
            labels.append(place)
    if not labels:
        return frame
    labels = sorted(set(labels))
    values = [k for k in range(frame.shape[1]) if k not in labels]
    return {str(frame.columns[k]): frame.iloc[:, [*labels, k]] for k in values}


def _over_time(source: OverTime, what: str, periods: pd.Index, nodes: pd.Index) -> OverTime:
    """A series or a table of time × nodes, from a frame in any layout."""
    if not isinstance(source, pd.DataFrame | pd.Series):
        return source
    is_series = isinstance(source, pd.DataFrame) and source.shape[1] == 1
    if is_series and not isinstance(source.index, pd.MultiIndex):
        return source
    if is_time_by_nodes(source, nodes):
        return source
    options = Reading(absent="missing", calendar=calendar_of(periods), real=True)
    try:
        table = as_table(source, Dialect(), keep_types=True)
        if table.width == 2:  # the periods, and one series
            options = replace(options, layout="time-rows")
        return laid_out(table, Known.of(nodes), options)[0]
    except InputError as error:
        raise InputError(f"In {what}: {error}") from None


def in_row_order(source: OverTime, periods: pd.Index, given: GivenRows | None) -> OverTime:
    """Give their periods to values that have none, and came row by row with the counts."""
    if given is None:
        return source
    if isinstance(source, pd.DataFrame | pd.Series):
        # Against periods 0, 1, … a default index is those periods, as pandas would join them.
        has_periods = is_labelled(source.index) or periods.equals(source.index)
        if has_periods and not source.index.equals(given.labels):
            return source
        rows = source
    else:
        values = numeric(source, "exog or the exposure")
        if values.ndim not in (1, 2):
            return source
        rows = pd.DataFrame(values)
    if len(rows) != len(given.places):
        return source
    kept = given.places >= 0
    return rows[kept].set_axis(periods[given.places[kept]])


def _exposure(
    source: Exposure, periods: pd.Index, nodes: pd.Index, given: GivenRows | None
) -> Exposure:
    """One value for each node, or a table of time × nodes."""
    if isinstance(source, pd.DataFrame) and source.shape[1] == 2:
        named = _by_node(source, nodes)
        if isinstance(named, pd.DataFrame) and named.shape[1] == 1:
            return named.iloc[:, 0]
    table = _over_time(source, "the exposure", periods, nodes)
    try:
        shape = np.shape(table)  # type: ignore[arg-type]
    except ValueError:  # ragged, which the check names
        return table
    varies = len(shape) == 2 and shape != (len(nodes), 1)
    return in_row_order(table, periods, given) if varies else table
