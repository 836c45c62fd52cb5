"""Network weights that decay as a power law of the distance or the neighbour stage."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._support.checks import check_integer, check_number_or_estimate
from pypnar._support.remedies import remedy
from pypnar._support.types import Floats, Ints
from pypnar._support.warning import warn
from pypnar.errors import DataWarning, InputError
from pypnar.networks.network import (
    DerivedNetwork,
    Network,
    NetworkLike,
    as_network,
    known_positions,
    with_adjacency,
)
from pypnar.networks.point_distances import are_inverse_distances
from pypnar.networks.stages import Normalise, as_normalise, stage_numbers

MAX_POWER = 20.0  # at this power, stage 2 has a millionth of the weight of stage 1


class DecayWeights(NamedTuple):
    """A weight matrix, with its first (`slope`) and second (`curve`) derivatives in the power."""

    value: sparse.csr_array
    slope: sparse.csr_array
    curve: sparse.csr_array


@dataclass(frozen=True, eq=False, repr=False)
class Decay(DerivedNetwork):
    """A network with power-law weights. Made by `decay`, whose arguments are its attributes."""

    network: Network
    power: float | Literal["estimate"]
    max_stage: int | None
    normalise: Normalise
    distances: bool
    join_islands: bool

    kind = "a decay"

    def __post_init__(self) -> None:
        # Here and not in `decay`, since a fit's `apply` puts a new network into its decay.
        if self.distances and _is_from_points(self.network):
            lengths = self.network.adjacency
            lengths.data = 1 / lengths.data
            object.__setattr__(self, "network", with_adjacency(self.network, lengths))

    @property
    def nodes(self) -> pd.Index:
        """The node labels."""
        return self.network.nodes

    @cached_property
    def separation(self) -> sparse.csr_array:
        """The stage or the distance between each pair of nodes that has a weight, N × N."""
        if self.distances:
            return self.network.adjacency
        return stage_numbers(self.network.adjacency, self.max_stage, self.join_islands)

    def at(self, power: float) -> Network:
        """Return the network of weights for a given value of the power.

        Returns
        -------
        Network
            With an edge for each pair that has a weight, and this decay's `normalise`.
        """
        weights = weights_at(self, power).value.copy()
        return Network(weights, nodes=self.nodes, self_loops="keep", normalise=self.normalise)

    @property
    def weights(self) -> sparse.csr_array:
        """The matrix W, if the power is fixed."""
        if self.power == "estimate":
            raise InputError("The power is yet to be estimated. Use .at(power).weights.")
        return self.at(self.power).weights

    def __len__(self) -> int:
        return len(self.network)

    def __repr__(self) -> str:
        over = "distances" if self.distances else "stages"
        return f"Decay({len(self)} nodes, over {over}, power={self.power!r})"


def decay(
    network: NetworkLike,
    *,
    power: float | Literal["estimate"] = "estimate",
    max_stage: int | None = None,
    normalise: Normalise = "rows",
    distances: bool = False,
    join_islands: bool = False,
) -> Decay:
    """Let every node affect every other, with weight o^−d, where o is their stage or distance.

    Parameters
    ----------
    network : Network, or anything that Network accepts
        The stage of two nodes is the least number of edges between them.
    power : "estimate" or float
        The exponent d ≥ 0. `PNAR` reports its estimate as `network.decay`.
    max_stage : int, optional
        The last stage that has a weight. This keeps the weights sparse; without it they are
        N × N, for at most 5,000 nodes.
    normalise : {"rows", "columns", None}
        With "rows", each node averages over the others, as in Armillotta and Fokianos (2024). With
        "columns", each node spreads one unit over the others, as in R's hhh4.
    distances : bool
        `network` holds distances, with 0 where two nodes do not affect each other. For a network
        of points, as from `from_points`, the distances are those between its linked points.
    join_islands : bool
        Put pairs of nodes with no path between them one stage past the largest. By default such
        pairs have no weight.

    Returns
    -------
    Decay
        Accepted wherever a model or a `Process` takes a network.

    Examples
    --------
    >>> from pypnar import networks
    >>> chain = networks.lattice(1, 4)
    >>> networks.decay(chain, power=1, normalise=None).weights.toarray()[0].round(2).tolist()
    [0.0, 1.0, 0.5, 0.33]

    References
    ----------
    Meyer, S. and Held, L. (2014). Power-law models for infectious disease spread. Annals of Applied
    Statistics 8(3).
    """
    graph = as_network(network)
    if distances and (max_stage is not None or join_islands):
        raise InputError(
            "max_stage and join_islands are for stages, not distances. To leave a pair of nodes "
            "out, set its distance to 0."
        )
    if join_islands and max_stage is not None:
        raise InputError("join_islands needs every stage, so it cannot go with max_stage.")
    result = Decay(
        graph,
        check_number_or_estimate("power", power, 0, np.inf),
        None if max_stage is None else check_integer("max_stage", max_stage),
        as_normalise(normalise),
        bool(distances),
        bool(join_islands),
    )
    if not result.separation.nnz:
        raise InputError("The network has no edge, so there is nothing to decay over.")
    if result.power == "estimate" and not power_is_identifiable(result):
        raise InputError(
            "The power cannot be estimated, since it does not change the weights: all of a node's "
            "neighbours are equally far. Use the network itself, or more stages."
        )
    if not distances and is_weighted(graph):
        reason = (
            "To use the points' distances"
            if _is_from_points(graph)
            else "If the weights are distances"
        )
        warn(
            f"decay counts the edges between two nodes, and does not use their weights. {reason}, "
            f"pass {remedy('distances', True, reader='network')}.",
            DataWarning,
        )
    if distances and (graph.adjacency.data == 1).all() and not _is_from_points(graph):
        warn("Every distance is 1, so nothing decays: the network holds only edges.", DataWarning)
    return result


def _is_from_points(network: Network) -> bool:
    """Return whether the weights are 1 / the distances between the nodes' positions."""
    positions = known_positions(network)
    return positions is not None and are_inverse_distances(network.adjacency, positions)


def is_weighted(network: Network) -> bool:
    """Return whether the edges differ in weight."""
    return len(np.unique(network.adjacency.data)) > 1


def power_is_identifiable(source: Decay) -> bool:
    """Return whether the power is identifiable: it changes the weights by more than a factor."""
    logs = np.log(source.separation.data)
    if source.normalise is None:
        return bool(logs.size and np.ptp(logs) > 0)
    return bool(np.abs(weights_at(source, 1.0).slope.data).max(initial=0) > 1e-12)


def weights_at(source: Decay, power: float) -> DecayWeights:
    """Return the normalised weights at a given power, and their first two derivatives.

    The matrices share their index arrays with `source.separation`. The weights are those of Meyer
    and Held (2014), cited in `decay`.
    """
    pairs = source.separation
    logs = np.log(pairs.data)

    def matrix(values: Floats) -> sparse.csr_array:
        return sparse.csr_array((values, pairs.indices, pairs.indptr), shape=pairs.shape)

    if source.normalise is None:
        weights = np.exp(-power * logs)
        return DecayWeights(matrix(weights), matrix(-logs * weights), matrix(logs**2 * weights))

    group: Ints = pairs.indices
    if source.normalise == "rows":
        group = np.arange(len(source)).repeat(np.diff(pairs.indptr))

    def totals(values: Floats) -> Floats:
        return np.asarray(np.bincount(group, values), float)[group]

    nearest = np.full(len(source), np.inf)
    np.minimum.at(nearest, group, logs)
    weights = np.exp(-power * (logs - nearest[group]))  # so that no total underflows
    weights /= totals(weights)
    centred = logs - totals(weights * logs)
    curve = weights * (centred**2 - totals(weights * centred**2))
    return DecayWeights(matrix(weights), matrix(-centred * weights), matrix(curve))
