"""Convert the observations and networks that a model is given to a validated, aligned panel.

A table that is already time × nodes is used as it is. Any other frame is interpreted as
`read_counts` would interpret a file.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pypnar._support.checks import quote_few
from pypnar._support.frames import only_variable, pandas_or_array
from pypnar._support.types import File
from pypnar._support.warning import warn
from pypnar.data.inputs import Counts, Networks
from pypnar.data.panel import GivenRows, Panel, align_networks, as_networks, as_panel
from pypnar.data.time.dates import date_positions
from pypnar.errors import DataWarning, InputError
from pypnar.networks.distance_decay import Decay
from pypnar.networks.edge_types import EdgeType
from pypnar.networks.labels import is_labelled, label_key, locate_labels
from pypnar.networks.neighbour_orders import (
    DISTANCES_WARNING,
    ORDERS_WARNING,
    are_distances,
    are_orders,
)
from pypnar.networks.network import Network
from pypnar.networks.shapes import warn_of_unnamed_regions
from pypnar.networks.time_varying import Changing
from pypnar.readers.files.cells import cell_text
from pypnar.readers.files.formats import Dialect, as_table
from pypnar.readers.panels.axes import NODE_WORDS, TIME_WORDS, KnownNodes, is_text
from pypnar.readers.panels.lazy_counts import lazy_panel, load_if_lazy
from pypnar.readers.panels.options import CountOptions
from pypnar.readers.panels.postprocessing import postprocess_counts, warn_if_implausible
from pypnar.readers.panels.reshaping import reshape_table

_LEADING_COLUMNS = 4  # how many of a frame's column names are checked for times and nodes


def aligned_panel(
    observations: Counts | File, network: Networks, *, counts: bool = True
) -> tuple[Panel, dict[str, EdgeType]]:
    """Validate the observations and networks, and align their nodes.

    Return the panel, and the networks by edge type. `counts` is False for real-valued series.
    """
    networks = as_networks(network)
    _check_bare_matrices(network, networks)
    nodes = next(iter(networks.values())).nodes
    source, given = _time_by_nodes(observations, nodes, counts)
    _refuse_transposed(getattr(source, "shape", ()), len(nodes))
    panel = as_panel(source, counts=counts)
    if isinstance(source, pd.DataFrame) and not is_labelled(panel.nodes):
        _refuse_permuted_numbers(nodes)
    _warn_of_unnamed_maps(panel.nodes, networks)
    nodes, networks = align_networks(panel.nodes, networks)
    panel = replace(panel, nodes=nodes, given=panel.given if given is None else given)
    if counts:
        warn_if_implausible(panel, source)
    return panel, {name: _sort_networks_by_period(each, panel) for name, each in networks.items()}


def aligned_lazy_panel(counts: object, network: Networks) -> tuple[Panel, dict[str, EdgeType]]:
    """Align lazy (Dask or Zarr) counts with the networks, and return both, as `aligned_panel` does.

    The values are not read here. They are validated when they are first read.
    """
    networks = as_networks(network)
    _check_bare_matrices(network, networks)
    panel = lazy_panel(counts)
    _refuse_transposed(panel.shape, len(next(iter(networks.values())).nodes))
    _warn_of_unnamed_maps(panel.nodes, networks)
    nodes, networks = align_networks(panel.nodes, networks)
    return replace(panel, nodes=nodes), networks


def panel_without_network(observations: Counts) -> Panel:
    """Return a validated panel of real-valued observations that have no network."""
    return as_panel(_time_by_nodes(observations, None, False)[0], counts=False)


def _time_by_nodes(
    observations: Counts | File, nodes: pd.Index | None, counts: bool
) -> tuple[Counts, GivenRows | None]:
    """Return the observations as time × nodes, and the period of each row if the rows moved."""
    what = "the counts" if counts else "the series"
    source = as_single_table(load_if_lazy(observations, what), what)
    if not isinstance(source, pd.DataFrame | pd.Series):
        return source, None
    if is_time_by_nodes(source, pd.RangeIndex(source.shape[-1]) if nodes is None else nodes):
        return source, None
    known, options = KnownNodes.of(nodes), CountOptions(real=not counts)
    table = as_table(source, Dialect(), keep_types=True)
    frame, moved = postprocess_counts(*reshape_table(table, known, options), known, options)
    positions = np.arange(len(frame)) if moved is None else moved.places
    rows_were_periods = len(positions) == len(source)
    if moved is None and not rows_were_periods:
        return frame, None
    return frame, GivenRows(source.index if rows_were_periods else pd.Index([]), positions)


def as_single_table(source: Counts | File, what: str) -> Counts:
    """Convert a table to pandas or a bare array. An xarray Dataset must have just one variable."""
    found = pandas_or_array(source, what)
    is_dataset = found is not source and isinstance(found, dict)
    return only_variable(found, what) if is_dataset else found


def is_time_by_nodes(source: pd.DataFrame | pd.Series, nodes: pd.Index) -> bool:
    """Return whether a frame already has a row for each period and a column for each node."""
    if isinstance(source.index, pd.MultiIndex):
        return False
    if isinstance(source, pd.Series):
        return True
    columns = source.columns
    if not is_labelled(columns):
        return not label_columns(source)
    if columns.equals(nodes):
        return True
    if isinstance(columns, pd.MultiIndex):
        return any(isinstance(node, tuple) for node in nodes[:1])
    if len(columns) != len(nodes):
        may_be_transposed = len(source) == len(nodes) and not label_columns(source)
        return may_be_transposed  # `_refuse_transposed` then raises, with advice
    # Unless the rows could be the nodes, columns named by dates are nodes, such as cohorts.
    is_transposed = len(source) == len(nodes) and _are_times(columns)
    if label_columns(source) or (is_transposed and not _are_times(source.index)):
        return False
    keys = [label_key(name) for name in columns[:_LEADING_COLUMNS].tolist()]
    time_columns = [k for k, key in enumerate(keys) if TIME_WORDS.fullmatch(key)]
    time_columns = [k for k in time_columns if _holds_periods(source, k)]
    return not time_columns or bool((locate_labels(columns[time_columns], nodes) >= 0).all())


def label_columns(frame: pd.DataFrame) -> list[int]:
    """Return the positions of a frame's columns of dates or text."""
    dtypes = frame.dtypes.tolist()
    if all(dtype.kind in "biufc" for dtype in set(dtypes)):
        return []
    positions = [k for k, dtype in enumerate(dtypes) if dtype.kind not in "biufc"]
    return [k for k in positions if _holds_labels(frame.iloc[:200, k])]


def _holds_labels(column: pd.Series) -> bool:
    """Return whether most of a column's non-missing values are not numbers."""
    return is_text([cell_text(value) for value in column.dropna().tolist()])


def _are_times(labels: pd.Index) -> bool:
    """Return whether an axis starts with a date that is not written as a plain number."""
    first = [cell_text(label) for label in labels[:_LEADING_COLUMNS]]
    return 0 in date_positions(first) and not first[0].isdigit()


def _holds_periods(frame: pd.DataFrame, position: int) -> bool:
    """Return whether a numeric column that is named like a time really holds periods.

    It does if it is monotonic or holds years, or is one of three columns of which one names nodes.
    """
    column = frame.iloc[:, position]
    beside_nodes = any(
        NODE_WORDS.fullmatch(label_key(name)) for name in frame.columns[:_LEADING_COLUMNS]
    )
    in_order = column.is_monotonic_increasing or column.is_monotonic_decreasing
    are_years = column.dtype.kind in "iuf" and bool(column.between(1900, 2100).all())
    return (frame.shape[1] == 3 and beside_nodes) or (len(column) >= 8 and (in_order or are_years))


def _refuse_transposed(shape: tuple[int, ...], n_nodes: int) -> None:
    """Raise if the rows of the data, and not the columns, are as many as the nodes."""
    if len(shape) == 2 and shape[0] == n_nodes and shape[1] != n_nodes:
        raise InputError(
            f"The data have {shape[0]} rows and {shape[1]} columns, and the network has {n_nodes} "
            "nodes. Rows must be periods and columns nodes: try transposing the data (.T), "
            "or pass them through read_counts."
        )


def _refuse_permuted_numbers(nodes: pd.Index) -> None:
    """Raise if the network's labels are 0, 1, … in another order.

    A frame's default columns 0, 1, … could then be either those labels or mere positions.
    """
    first = label_key(nodes[0])
    if not is_labelled(nodes) or not first.isdecimal() or int(first) >= len(nodes):
        return
    found = locate_labels(pd.Index(np.arange(len(nodes))), nodes)
    if found.min() >= 0 and (np.diff(found) != 1).any():
        raise InputError(
            f"The counts have the default columns 0 to {len(nodes) - 1}, and the network names its "
            f"nodes by those numbers in another order: {quote_few(nodes)}. To join them by label, "
            "set counts.columns = list(counts.columns); by position, counts.columns = the "
            "network's nodes."
        )


def _warn_of_unnamed_maps(nodes: pd.Index, networks: Mapping[str, EdgeType]) -> None:
    """Warn if labelled counts are matched by position to a map whose regions have no labels.

    A network with coordinates is taken to be a map, whose order is seldom that of the counts.
    """
    plain_networks = [x.network if isinstance(x, Decay) else x for x in networks.values()]
    unnamed = [x for x in plain_networks if isinstance(x, Network) and not is_labelled(x.nodes)]
    if is_labelled(nodes) and any(network.positions is not None for network in unnamed):
        warn_of_unnamed_regions(nodes)


def _check_bare_matrices(given: Networks, networks: Mapping[str, EdgeType]) -> None:
    """Warn if a network that was given as a bare matrix seems to hold distances or orders.

    An object that the user already made a Network is not checked.
    """
    sources = given if isinstance(given, Mapping) else {"network": given}
    for name, network in networks.items():
        if isinstance(network, Network) and network is not sources[name]:
            warn_if_distances_or_orders(
                network, "Network(matrix)", "networks.decay(matrix, distances=True)"
            )


def warn_if_distances_or_orders(network: Network, to_keep: str, to_decay: str) -> None:
    """Warn if a network's weights look like neighbour orders or distances.

    The warning suggests the calls `to_keep`, to keep the weights, and `to_decay`, for weights that
    fall with distance.
    """
    if are_orders(network.adjacency):
        advice = f"For its edges, pass matrix == 1; to keep these weights, {to_keep}."
        warn(f"{ORDERS_WARNING} {advice}", DataWarning)
    elif are_distances(network.adjacency):
        advice = f"For weights that fall with distance, pass {to_decay}; to keep these, {to_keep}."
        warn(f"{DISTANCES_WARNING} {advice}", DataWarning)


def _sort_networks_by_period(network: EdgeType, panel: Panel) -> EdgeType:
    """Sort a time-varying network, given as one for each row of the counts, as the rows were."""
    given = panel.given
    if given is None or not isinstance(network, Changing) or network.starts is not None:
        return network
    if not len(network.networks) == len(given.places) == len(panel.periods):
        return network
    return replace(network, networks=tuple(network.networks[k] for k in np.argsort(given.places)))
