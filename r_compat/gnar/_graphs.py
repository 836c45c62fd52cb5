"""R's GNAR networks, stages and network autocorrelation."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from pypnar._checks import choice, dense_limit, whole_number
from pypnar._types import Floats
from pypnar.analysis.checks.autocorrelation import correlation
from pypnar.data.inputs import Counts
from pypnar.data.panel import as_panel
from pypnar.errors import InputError
from pypnar.networks._network import Network, NetworkLike
from pypnar.networks._stages import stage_closeness
from r_compat._networks import plain_network

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def matrixtoGNAR(input_mat: NetworkLike) -> Network:
    """A network from a matrix of weights. This is `pypnar.Network`."""
    return plain_network(input_mat)


def igraphtoGNAR(ig: NetworkLike) -> Network:
    """A network from an igraph graph. This is `pypnar.Network`."""
    return Network(ig)


def GNARtoigraph(net: NetworkLike, stage: int = 1, normalise: bool = False) -> Any:  # noqa: ANN401 (igraph has no types)
    """An igraph graph of one stage. Prefer `Network.to_igraph` and `Network.stage`."""
    graph = plain_network(net)
    if normalise:
        weights = graph.stage(stage)
    else:
        weights = stage_closeness(graph.adjacency, whole_number("stage", stage))
    return Network(weights, nodes=graph.nodes).to_igraph()


def weights_matrix(network: NetworkLike, max_r_stage: int) -> Floats:
    """The sum of the stages' normalised weights. Prefer the sparse `Network.stage`."""
    return np.asarray(sum(_stages(plain_network(network), max_r_stage)))


def get_k_stages_adjacency_tensor(St_1: NetworkLike, r: int) -> list[Floats]:
    """One 0/1 matrix per stage. Prefer the sparse `Network.stage`."""
    return [np.sign(weights) for weights in _stages(plain_network(St_1), r)]


def _stages(graph: Network, depth: int) -> list[Floats]:
    dense_limit("A matrix of stages", len(graph))
    return [graph.stage(r + 1).toarray() for r in range(whole_number("The largest stage", depth))]


def nacf(
    h: int,
    s: int,
    weight_matrix: NetworkLike,
    stages_tensor: Collection[ArrayLike],
    nts_data: Counts,
) -> float:
    """The network autocorrelation at lag `h` and stage `s`. Prefer `pypnar.nacf`."""
    return _correlation(h, s, weight_matrix, stages_tensor, nts_data, partial=False)


def pnacf(
    h: int,
    s: int,
    weight_matrix: NetworkLike,
    stages_tensor: Collection[ArrayLike],
    nts_data: Counts,
) -> float:
    """The partial network autocorrelation. Prefer `pypnar.pnacf`."""
    return _correlation(h, s, weight_matrix, stages_tensor, nts_data, partial=True)


def _correlation(
    h: int,
    s: int,
    matrix: NetworkLike,
    stages: Collection[ArrayLike],
    series: Counts,
    partial: bool,
) -> float:
    values = as_panel(series, counts=False).values
    periods, nodes = values.shape
    whole = plain_network(matrix).adjacency
    reach = 2 if partial else 1  # the partial one first spends periods on a regression
    if whole_number("s", s) > len(stages) or reach * whole_number("h", h) >= periods:
        raise InputError(f"Lag {h} or stage {s} is too large for these data and stages.")
    shapes = {whole.shape, *(np.shape(stage) for stage in stages)}
    if shapes != {(nodes, nodes)}:
        raise InputError(f"The weights and stages must be square, for {nodes} nodes.")
    parts = [sparse.csr_array(whole.multiply(np.asarray(stage))) for stage in stages]
    beyond = whole - sum(parts[1:], start=parts[0])
    return correlation(values, [*parts, beyond], h, s, partial)


def corbit_plot(
    vts: Counts,
    net: NetworkLike,
    max_lag: int,
    max_stage: int,
    weight_matrix: NetworkLike | None = None,
    viridis_color_option: str = "viridis",
    size_option: str = "absolute_val",
    partial: str = "no",
    r_corbit: str = "no",
    line_segment: str = "no",
    rectangular_plot: str = "no",
    *,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the Corbit plot, and return its axes. Prefer `pypnar.plots.corbit`.

    Colours and sizes are ours, so `viridis_color_option` and `size_option` have no effect. R's
    other layouts are not supported.
    """
    from pypnar.plots import corbit

    if (r_corbit, line_segment, rectangular_plot) != ("no",) * 3:
        raise InputError("r_corbit, line_segment and rectangular_plot are not supported.")
    function = pnacf if choice("partial", partial, ("no", "yes")) == "yes" else nacf
    stages = get_k_stages_adjacency_tensor(net, max_stage)
    weights = weights_matrix(net, max_stage) if weight_matrix is None else weight_matrix
    lags = range(1, whole_number("max_lag", max_lag) + 1)
    depths = range(1, max_stage + 1)
    table = pd.DataFrame(
        [[function(h, s, weights, stages, vts) for s in depths] for h in lags], lags, depths
    )
    table.attrs["name"] = function.__name__.upper()
    return corbit(table, ax=ax)
