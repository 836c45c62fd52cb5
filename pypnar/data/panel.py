"""The validated panel of observations, and the alignment of networks with its nodes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pypnar._support.checks import capitalised, quote
from pypnar._support.compiling import kernel
from pypnar._support.frames import pandas_or_array, type_name
from pypnar._support.remedies import remedy
from pypnar._support.types import Bools, Floats, Ints, Stored
from pypnar.data.inputs import Counts, Networks
from pypnar.data.stores.lazy_table import LazyTable
from pypnar.data.time.periods import regular_periods
from pypnar.data.time.spans import span_of_labels, span_of_table, valid_span, with_span
from pypnar.data.time.ts_times import quote_period
from pypnar.errors import InputError
from pypnar.networks.edge_types import EdgeType, as_edge_type, relabel_edge_type
from pypnar.networks.labels import as_labels, is_labelled, match_nodes

_COMPACT_CELLS = 20_000_000
_EXACT_IN_FLOAT32 = 2**24


class GivenRows(NamedTuple):
    """The period of each row of the user's table, to align other inputs given in that order."""

    labels: pd.Index  # the original row labels
    places: Ints  # each row's position among the periods; -1 for a row that was dropped


@dataclass(frozen=True, eq=False)
class Panel:
    """Observations, time × nodes, with NaN where one is missing."""

    held: Stored | LazyTable  # the values: in memory, or read on demand
    periods: pd.Index
    nodes: pd.Index
    missing: int  # the number of NaN cells
    given: GivenRows | None = None  # None if the user's rows are the periods, in order
    span: str | None = None  # the calendar unit of a period; see `pypnar.data.time.spans`
    whole: "Panel | None" = None  # the lazy panel, if this one holds only its last periods

    @property
    def shape(self) -> tuple[int, int]:
        """Periods × nodes."""
        return len(self.periods), len(self.nodes)

    @property
    def stored(self) -> Stored:
        """The array as stored, for kernels: float32 for large counts. A lazy panel raises."""
        return np.asarray(self.held)

    @cached_property
    def values(self) -> Floats:
        """The observations in double precision."""
        return self.stored.astype(np.float64, copy=False)

    @cached_property
    def never_observed(self) -> Bools:
        """A mask of the nodes that are missing in every period."""
        if self.whole is not None:
            return self.whole.never_observed
        if self.missing < len(self.periods):
            return np.zeros(len(self.nodes), bool)
        if isinstance(self.held, LazyTable):
            return self.held.empty_columns()
        return np.asarray(np.isnan(self.held).all(axis=0))

    def frame(self, values: NDArray[Any], first: int = 0, stop: int | None = None) -> pd.DataFrame:
        """Return a copy of `values` with the labels of the panel's rows `first` to `stop`."""
        frame = pd.DataFrame(values, self.periods[first:stop].view(), self.nodes.view(), copy=True)
        return with_span(frame, self.span)

    def place(self, period: int, node: int) -> str:
        """Return "node …, period …" for a message, given the positions of a cell."""
        return describe_cell(self.periods, self.nodes, period, node)


def describe_cell(periods: pd.Index, nodes: pd.Index, period: int, node: int) -> str:
    """Return "node …, period …" for a message, given the labels and the positions of a cell."""
    return f"node {quote(nodes[node])}, period {quote_period(periods, period)}"


def as_numeric(source: object, what: str) -> NDArray[Any]:
    """Convert a table to an array of real numbers, with NaN for missing values.

    The result may share memory with `source`. `what` names the argument in error messages.
    """
    source = pandas_or_array(source, what)
    if isinstance(source, np.ma.MaskedArray):
        source = np.ma.filled(source.astype(float), np.nan)
    try:
        array = source.to_numpy() if isinstance(source, pd.DataFrame) else np.asarray(source)
    except ValueError:
        raise InputError(f"The rows of {what} differ in length.") from None
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind in "OUS" and array.ndim:
        try:
            return np.where(pd.isna(array), np.nan, array.astype(object)).astype(float)
        except (TypeError, ValueError):
            cells = source if array.ndim == 2 else array.ravel()  # the source may have labels
            table = pd.DataFrame(cells)  # type: ignore[call-overload]
            for name, column in table.items():
                bad = pd.to_numeric(column.astype(str), errors="coerce").isna() & column.notna()
                if bad.any():
                    raise InputError(
                        f"Found {quote(column[bad].iloc[0])}, which is not a number, in {what} at "
                        f"column {quote(name)}, row {quote(bad.idxmax())}. Dates and names belong "
                        "in the index."
                    ) from None
    found = f"values of type {array.dtype}" if array.ndim else f"a {type_name(source)}"
    raise InputError(
        f"{capitalised(what)} must be an array or a DataFrame of real numbers, not {found}."
    )


def as_panel(source: Counts, *, counts: bool = True) -> Panel:
    """Validate and copy the user's observations. `counts=False` allows any real values."""
    what = "the counts" if counts else "the series"
    source, given, span = pandas_or_array(source, what), None, None
    if isinstance(source, pd.Series):
        source = source.to_frame()
    array = as_numeric(source, what)
    if array.ndim != 2 or array.size == 0:
        raise InputError(
            f"{capitalised(what)} must be a table of time × nodes, but have shape {array.shape}."
        )
    if isinstance(source, pd.DataFrame):
        nodes = as_labels(source.columns, what)
        periods, places = regular_periods(source.index)
        span = valid_span(span_of_labels(source.index, periods) or span_of_table(source), periods)
        if places is not None:
            given, rows = GivenRows(source.index, places), array
            array = np.full((len(periods), len(nodes)), np.nan)
            array[places] = rows
    else:
        periods, nodes = pd.RangeIndex(array.shape[0]), pd.RangeIndex(array.shape[1])
    compact = counts and array.size > _COMPACT_CELLS and _fits_float32(array)
    stored: NDArray[Any] = np.array(array, dtype=np.float32 if compact else np.float64, order="C")
    return replace(checked_panel(stored, periods, nodes, counts=counts), given=given, span=span)


def checked_panel(stored: Stored, periods: pd.Index, nodes: pd.Index, *, counts: bool) -> Panel:
    """Wrap `stored` in a Panel without copying. Raise at the first invalid value."""
    missing, invalid = _count_missing_and_invalid(stored.reshape(-1), counts)
    panel = Panel(stored, periods, nodes, missing)
    if invalid:
        raise InputError(_invalid_value_message(panel, counts))
    return panel


def trusted_panel(values: NDArray[Any], nodes: pd.Index) -> Panel:
    """Wrap values that pypnar computed in a Panel, without checks. Periods count from 0."""
    stored = np.ascontiguousarray(values, dtype=np.float64)
    return Panel(stored, pd.RangeIndex(len(stored)), nodes, int(np.isnan(stored).sum()))


def _fits_float32(array: NDArray[Any]) -> bool:
    """Return whether float32 represents every count exactly."""
    if array.dtype.kind == "f":
        return all(np.array_equal(row, row.astype(np.float32), equal_nan=True) for row in array)
    return bool(array.max() <= _EXACT_IN_FLOAT32)


@kernel
def _count_missing_and_invalid(values: NDArray[np.floating[Any]], counts: bool) -> tuple[int, int]:
    """Count the missing and the invalid values: infinite or, for counts, negative or fractional."""
    missing, faults = 0, 0
    for k in range(len(values)):
        value = values[k]
        missing += value != value
        faults += (abs(value) == np.inf) | (counts & ((value < 0) | (np.floor(value) < value)))
    return missing, faults


def _invalid_value_message(panel: Panel, counts: bool) -> str:
    """Return the error message for the first invalid value."""
    values = panel.stored
    invalid = {"infinite": np.isinf(values)}
    if counts:
        invalid |= {"negative": values < 0, "fractional": np.floor(values) < values}
    kind, where = next(item for item in invalid.items() if item[1].any())
    are_corrections = kind == "negative" and not invalid["fractional"].any()
    if are_corrections and (cells := negative_cells(values, panel.periods, panel.nodes)):
        return negative_counts_message(cells)
    period, node = np.argwhere(where)[0]
    rule = " Counts must be whole numbers from 0; GNAR models real values." if counts else ""
    return (
        f"The value at {panel.place(period, node)} is {kind} ({values[period, node]:.17g})."
        f"{rule} Use NaN for a missing value."
    )


class NegativeCells(NamedTuple):
    """How many cells are negative, and the place and the value of the first."""

    number: int
    place: str
    value: float


def negative_cells(
    values: NDArray[Any], periods: pd.Index, nodes: pd.Index
) -> NegativeCells | None:
    """Describe the negative cells of time × nodes, or return None if there are none."""
    negative = values < 0
    if not negative.any():
        return None
    period, node = divmod(int(negative.argmax()), values.shape[1])
    place = describe_cell(periods, nodes, period, node)
    return NegativeCells(int(negative.sum()), place, values[period, node])


def negative_counts_message(cells: NegativeCells, reader: str | None = None) -> str:
    """Return the message for negative counts, with its remedy. `reader` is as for `remedy`."""
    return (
        f"The count at {cells.place} is negative ({cells.value:.17g}). In all, {cells.number} "
        "cell(s) are negative. If they correct earlier reports, or are codes, give "
        f"{remedy('negative', 'missing', 'zero', reader=reader)}."
    )


def as_networks(source: Networks) -> dict[str, EdgeType]:
    """Return a dict of edge types by name. A single one is named "network"."""
    if not isinstance(source, Mapping):
        return {"network": as_edge_type(source)}
    if not source or not all(isinstance(name, str) and name for name in source):
        raise InputError("Several networks must be a mapping of names (text) to networks.")
    return {name: as_edge_type(network) for name, network in source.items()}


def align_networks(
    nodes: pd.Index, networks: Mapping[str, EdgeType]
) -> tuple[pd.Index, dict[str, EdgeType]]:
    """Return the node labels, and every network reordered to match them.

    If `nodes` is unlabelled, the labels come from the first network that has any.
    """
    aligned = {}
    for name, network in networks.items():
        what = "the network" if len(networks) == 1 else f"network {name!r}"
        aligned[name] = match_nodes(nodes, network.nodes, what)
        if not is_labelled(nodes):
            nodes = network.nodes
    return nodes, {
        name: relabel_edge_type(networks[name], nodes, aligned[name]) for name in networks
    }
