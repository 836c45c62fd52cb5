"""Convert the R package's arguments to pypnar's.

R has no scalars, writes 2 as a double, and counts from 1.
"""

from collections.abc import Hashable, Mapping
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pypnar.data.inputs import Counts, Networks
from pypnar.errors import InputError
from pypnar.networks import changing, decay, from_points
from pypnar.networks.conversion import adjacency_of
from pypnar.networks.edge_types import EdgeType
from pypnar.networks.labels import is_labelled
from pypnar.networks.network import Network, known_positions, relabel_network, with_positions
from pypnar.networks.stages import Normalise
from pypnar.process.formulas import as_formulas, variables_of
from pypnar.readers.files.r_slots import Surveillance
from pypnar.readers.panels.model_input import is_time_by_nodes, warn_if_distances_or_orders
from r_compat._networks import from_igraph_parts

# A named list from R. Its values come from the user, and the function that gets them checks them.
NamedList: TypeAlias = Mapping[str, Any]


def parse_option(value: object, name: str) -> object:
    """Convert an R vector to a scalar if it has length 1, a dict if it has names, or a list."""
    if value is None:
        return None
    if isinstance(value, dict | pd.Series):
        return {key: parse_option(item, name) for key, item in value.items()}
    if isinstance(value, list):
        return [parse_option(item, name) for item in value]
    if isinstance(value, pd.DataFrame):
        raise InputError(f"{name} cannot be a table.")
    items = [_scalar(item, name) for item in np.ravel(np.asarray(value, object))]
    return items[0] if len(items) == 1 else items


def _scalar(item: Hashable, name: str) -> Hashable:
    """Return `item`, as an int if it is a whole double. Raise if it is NA."""
    if pd.isna(item):  # type: ignore[call-overload]  # any scalar will do
        raise InputError(f"{name} cannot be NA.")
    return int(item) if isinstance(item, float) and item.is_integer() else item


def parse_options(given: NamedList) -> dict[str, Any]:
    """Convert a named R list to keyword arguments."""
    return {name: parse_option(value, name) for name, value in dict(given).items()}


def node_groups(groups: "pd.Series | NDArray[Any]") -> "pd.Series | NDArray[Any]":
    """Convert groups numbered by doubles to integers, so that names show 1 and not 1.0."""
    is_double = getattr(groups, "dtype", None) == np.float64
    return groups.astype(np.int64) if is_double and (groups % 1 == 0).all() else groups


class ModelArguments(NamedTuple):
    """A model's counts, its network, and its keyword arguments that hold data."""

    counts: Counts
    network: Networks
    regressors: dict[str, Any]


def model_data(
    counts: Counts | Surveillance,
    network: NamedList | None,
    regressors: NamedList,
    vary: Mapping[str, str] | None = None,
) -> ModelArguments:
    """Convert the arguments of a model that hold data.

    An sts supplies the network if none is given, and the covariate `population` if a formula in
    `vary` needs it.
    """
    regressors = dict(regressors)
    if isinstance(counts, Surveillance):
        graph = counts.network() if network is None else build_networks(network)
        if _needs_population(vary, regressors):
            if regressors["covariates"] is not None:
                raise InputError(
                    "A formula names population, which covariates lacks. Add it there, as in "
                    "population = surveillance::population(counts)[1, ]."
                )
            regressors["covariates"] = counts.covariates()
        counts = counts.counts
    elif network is None:
        raise InputError("Give a network. Only an sts object has its own.")
    else:
        graph = build_networks(network)
    _check_logical_terms(vary, regressors)
    return ModelArguments(_number_from_one(counts, nodes_of(graph)), graph, regressors)


def nodes_of(networks: EdgeType | dict[str, EdgeType]) -> pd.Index:
    """Return the nodes of a network, or of the first edge type."""
    return (next(iter(networks.values())) if isinstance(networks, dict) else networks).nodes


def _check_logical_terms(vary: Mapping[str, str] | None, regressors: dict[str, Any]) -> None:
    """Raise if R would code a logical variable in `vary` as two columns, and Python as one."""
    tables = [
        x for x in map(regressors.get, ("covariates", "exog")) if isinstance(x, dict | pd.DataFrame)
    ]
    logical = {name for x in tables for name, column in x.items() if _is_logical(column)}
    for formula in as_formulas(vary).values():
        for expression, drops_first in chain(*formula.terms):
            if not drops_first and (name := expression.text.strip("`")) in logical:
                raise InputError(
                    f"The logical variable {name!r} is crossed with a term that the formula lacks. "
                    f"Write I({name} > 0) for R's two columns, or I(1 * {name}) for one."
                )


def _is_logical(column: object) -> bool:
    return isinstance(column, np.ndarray | pd.Series | pd.DataFrame) and (
        pd.api.types.infer_dtype(np.ravel(column)) == "boolean"
    )


def _needs_population(vary: Mapping[str, str] | None, regressors: NamedList) -> bool:
    """Return whether a formula uses `population`, and neither covariates nor exog has it."""
    tables = [regressors[name] for name in ("covariates", "exog")]
    is_given = any("population" in x for x in tables if isinstance(x, dict | pd.DataFrame))
    return not is_given and "population" in variables_of(as_formulas(vary).values())


def _number_from_one(counts: Counts, nodes: pd.Index) -> Counts:
    """Number unlabelled periods and nodes from 1, so that results and messages match R."""
    if isinstance(counts, np.ndarray | pd.Series) and counts.ndim <= 2:
        counts = pd.DataFrame(counts)
    if not isinstance(counts, pd.DataFrame) or not is_time_by_nodes(counts, nodes):
        return counts  # a long table, or something that the model will reject
    if not is_labelled(counts.index):
        counts = counts.set_axis(pd.RangeIndex(1, len(counts) + 1))
    if not is_labelled(counts.columns) and not is_labelled(nodes):
        counts = counts.set_axis(pd.RangeIndex(1, counts.shape[1] + 1), axis=1)
    return counts


def build_networks(description: NamedList) -> EdgeType | dict[str, EdgeType]:
    """Build the network, or the edge types by name, from the R package's `described_networks`."""
    if parse_option(description["kind"], "kind") != "edge types":
        return _edge_type(description)
    return {name: _edge_type(each) for name, each in description["networks"].items()}


def _edge_type(description: NamedList) -> EdgeType:
    kind = parse_option(description["kind"], "kind")
    if kind == "decay":
        return decay(_network(description["network"]), **parse_options(description["options"]))
    if kind == "changing":
        members: list[Any] = [_edge_type(each) for each in description["networks"]]
        if description["starts"] is None:
            return changing(members)
        starts = [_scalar(start, "starts") for start in description["starts"]]
        return changing(pd.Series(members, starts, dtype=object))
    network = _network(description)
    if kind not in ("weighted", "points"):
        warn_if_distances_or_orders(
            network, "as_network(matrix)", "decay(matrix, distances = TRUE)"
        )
    return network


def _network(
    description: NamedList, normalise: Normalise = "rows", self_loops: str = "drop"
) -> Network:
    kind = parse_option(description["kind"], "kind")
    if kind == "weighted":
        return _network(description["network"], **parse_options(description["options"]))
    if kind not in ("igraph", "points", "plain"):
        raise InputError(f"This needs one plain network, and cannot take {kind!r}.")
    source = description["value"]
    if kind == "igraph":
        source = from_igraph_parts(source)
    elif kind == "points":
        source = from_points(source, **parse_options(description["options"]))
    elif isinstance(source, Surveillance):
        source = source.network()
    is_ready = isinstance(source, Network)
    matrix, nodes = (source.adjacency, source.nodes) if is_ready else adjacency_of(source)
    # So that error messages count nodes as R does.
    names = nodes if is_labelled(nodes) else pd.RangeIndex(1, len(nodes) + 1)
    network = Network(matrix, nodes=names, normalise=normalise, self_loops=self_loops)
    points = known_positions(source) if is_ready else None
    return with_positions(relabel_network(network, nodes, None), points)
