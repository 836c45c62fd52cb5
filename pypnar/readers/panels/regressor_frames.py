"""Reshape the frames that a model is given as covariates, exog or exposure, from any layout."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pypnar._support.assumptions import reading_source
from pypnar._support.checks import quote_few
from pypnar._support.frames import pandas_or_array
from pypnar._support.warning import warn
from pypnar.data.inputs import Covariates, Exog, Exposure, OverTime
from pypnar.data.panel import GivenRows, as_numeric
from pypnar.data.regressor_alignment import named_series
from pypnar.data.time.time_parts import HEADINGS
from pypnar.data.time.weeks import calendar_of
from pypnar.errors import DataWarning, InputError
from pypnar.networks.labels import is_labelled, label_key
from pypnar.readers.files.cells import cell_text
from pypnar.readers.files.formats import Dialect, as_table
from pypnar.readers.panels.axes import TIME_WORDS, KnownNodes, are_dates
from pypnar.readers.panels.lazy_counts import load_needed_rows
from pypnar.readers.panels.model_input import is_time_by_nodes, label_columns
from pypnar.readers.panels.options import RegressorOptions
from pypnar.readers.panels.regressor_tables import of_known_nodes, regressor_from_table
from pypnar.readers.panels.time_columns import calendar_columns

_ID = re.compile(r"(?:\w+[-_. ])?(?:id|geoid|fips|code|node|vertex)")


def index_by_node(source: Covariates, nodes: pd.Index) -> Covariates:
    """Make a frame's column of node labels its index, unless the index already labels the nodes."""
    if not isinstance(source, pd.DataFrame) or not is_labelled(nodes) or source.index.equals(nodes):
        return source
    if is_labelled(source.index) and source.index.dtype.kind not in "iu":
        return source
    for name, column in source.items():
        if _holds_node_labels(column, nodes) and column.is_unique:
            texts = [cell_text(value) for value in column.tolist()]
            return source.drop(columns=[name]).set_axis(pd.Index(texts, name=name))
    return source


def _holds_node_labels(column: pd.Series, nodes: pd.Index) -> bool:
    """Return whether a column holds node labels.

    Small numbers can match by chance, so they count only in a column with a name such as "id".
    """
    named_as_nodes = column.name == nodes.name or bool(_ID.fullmatch(label_key(column.name)))
    if column.dtype.kind in "biuf" and not named_as_nodes:
        are_codes = column.dtype.kind in "iu" and bool((column > len(nodes)).any())
        if not are_codes:
            return False
    if not is_labelled(nodes):
        return named_as_nodes and column.nunique() == len(nodes)
    if column.dtype == object:
        column = column.astype(str)  # the objects may not be hashable or comparable
    texts = [cell_text(value) for value in column.unique().tolist()]
    return KnownNodes.of(nodes).overlap(texts) > 0.5


def exog_series(exog: Exog | None, periods: pd.Index, nodes: pd.Index) -> dict[str, OverTime]:
    """Return `exog` as a dict of series, each over time or time × nodes.

    A frame gives one series for each column, except the columns that label periods and nodes.
    """
    if exog is None:
        return {}
    if isinstance(exog, Mapping):
        exog = {
            name: load_needed_rows(values, f"exog {name!r}", periods)
            for name, values in exog.items()
        }
    source = pandas_or_array(exog, "exog")
    if isinstance(source, pd.DataFrame):
        source = _split_value_columns(source, periods, nodes)
    return {
        name: _reshape_regressor(pandas_or_array(values, f"exog {name!r}"), name, periods, nodes)
        for name, values in named_series(source).items()
    }


def _split_value_columns(frame: pd.DataFrame, periods: pd.Index, nodes: pd.Index) -> Exog:
    """Split a frame into one frame for each value column, each with the period and node columns.

    A frame without such label columns, or with nothing else, is returned unchanged.
    """
    labels = label_columns(frame)
    has_dates = any(are_dates(_first_texts(frame, k)) for k in labels)
    may_be_long = not frame.index.is_unique or not is_labelled(frame.index)
    if may_be_long and len(frame) >= 2 * len(nodes):
        integer_columns = [k for k, dtype in enumerate(frame.dtypes) if dtype.kind in "iu"]
        labels += [k for k in integer_columns if _holds_node_labels(frame.iloc[:, k], nodes)]
    if not has_dates and not is_labelled(frame.index):
        named = [k for k, name in enumerate(frame.columns) if TIME_WORDS.fullmatch(label_key(name))]
        labels += named if labels else _numeric_period_columns(frame, named, periods)
    labels += _time_of_day_columns(frame, nodes) if has_dates else []
    values = [k for k in range(frame.shape[1]) if k not in labels]
    if not labels or not values:
        return frame
    return {str(frame.columns[k]): frame.iloc[:, [*sorted(set(labels)), k]] for k in values}


def _time_of_day_columns(frame: pd.DataFrame, nodes: pd.Index) -> list[int]:
    """Return the positions of the columns of hours and minutes that complete a frame's dates."""
    if not any(HEADINGS["hour"].fullmatch(label_key(name)) for name in frame.columns):
        return []
    table = as_table(frame.reset_index(drop=True), Dialect())
    parts = calendar_columns(table, KnownNodes.of(nodes))
    return [parts[unit] for unit in ("hour", "minute") if unit in parts]


def _first_texts(frame: pd.DataFrame, position: int) -> list[str]:
    """Return the first 200 values of a frame's column as strings."""
    return [cell_text(value) for value in frame.iloc[:200, position].tolist()]


def _numeric_period_columns(
    frame: pd.DataFrame, named_as_time: list[int], periods: pd.Index
) -> list[int]:
    """Return the positions of the numeric columns that hold the periods of the rows.

    Warn if there are any, since the user may have meant them as regressors.
    """
    if not named_as_time:
        return []
    if isinstance(periods, pd.DatetimeIndex):
        parts = calendar_columns(as_table(frame.head(200), Dialect()), KnownNodes.of(None))
        packed = [k for k in named_as_time if are_dates(_first_texts(frame, k))]
        positions = sorted(parts.values()) if "year" in parts and len(parts) > 1 else packed[:1]
    else:
        positions = [k for k in named_as_time if frame.columns[k] == periods.name]
    if not positions or len(positions) == frame.shape[1]:
        return []
    warn(
        f"The column(s) {quote_few(frame.columns[positions])} were taken as the periods of exog. "
        "To use them as regressors, give the frame an index of periods.",
        DataWarning,
    )
    return positions


def _reshape_regressor(
    source: OverTime, name: str | None, periods: pd.Index, nodes: pd.Index
) -> OverTime:
    """Take the regressor `name`, or the exposure (None), from a frame in any layout.

    Return it as one series or as time × nodes, and an array unchanged.
    """
    if not isinstance(source, pd.DataFrame | pd.Series):
        return source
    known = KnownNodes.of(nodes)
    if isinstance(source, pd.DataFrame) and not isinstance(source.index, pd.MultiIndex):
        if source.shape[1] == 1:
            return source
        holds_variables = name in source.columns and not known.has(str(name))
    else:
        holds_variables = False
    if not holds_variables and is_time_by_nodes(source, nodes):
        return source
    options = RegressorOptions(calendar=calendar_of(periods))
    try:
        with reading_source("exog", "a frame", {}):
            table = as_table(source, Dialect(), keep_types=True)
            return of_known_nodes(regressor_from_table(table, name, known, options), known)
    except InputError as error:
        what = "the exposure" if name is None else f"exog {name!r}"
        whose = " Such options are given to read_exog." if "=" in str(error) else ""
        raise InputError(f"In {what}: {error}{whose}") from None


def label_rows_by_period(source: OverTime, periods: pd.Index, given: GivenRows | None) -> OverTime:
    """Label by period the values that were given row by row with the counts.

    `given` holds the period of each original row of the counts, or is None if no row moved. Values
    that have their own periods or another number of rows are returned unchanged.
    """
    if given is None:
        return source
    if isinstance(source, pd.DataFrame | pd.Series):
        # Against periods 0, 1, … a default index is those periods, as pandas would join them.
        has_periods = is_labelled(source.index) or periods.equals(source.index)
        if has_periods and not source.index.equals(given.labels):
            return source
        rows = source
    else:
        values = as_numeric(source, "exog or the exposure")
        if values.ndim not in (1, 2):
            return source
        rows = pd.DataFrame(values)
    if len(rows) != len(given.places):
        return source
    kept = given.places >= 0
    return rows[kept].set_axis(periods[given.places[kept]])


def reshape_exposure(
    source: Exposure, periods: pd.Index, nodes: pd.Index, given: GivenRows | None
) -> Exposure:
    """Return the exposure as one value for each node, or as a table of time × nodes."""
    if isinstance(source, pd.DataFrame) and source.shape[1] == 2:
        named = index_by_node(source, nodes)
        if isinstance(named, pd.DataFrame) and named.shape[1] == 1:
            return named.iloc[:, 0]
    labels = getattr(source, "index", None)
    if isinstance(labels, pd.MultiIndex) and len(labels) and labels[0] in nodes.tolist():
        return source  # the node labels are tuples, so this is not a long table
    table = _reshape_regressor(source, None, periods, nodes)
    try:
        shape = np.shape(table)  # type: ignore[arg-type]
    except ValueError:  # ragged rows, which `checked_regressors` reports
        return table
    varies = len(shape) == 2 and shape != (len(nodes), 1)
    return label_rows_by_period(table, periods, given) if varies else table
