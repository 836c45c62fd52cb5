"""R's GNAR networks, stages and network autocorrelation."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._checks import choice, dense_limit, whole_number
from pypnar._types import Floats
from pypnar.analysis.checks.autocorrelation import correlation
from pypnar.data.panel import as_panel
from pypnar.errors import InputError
from pypnar.networks._network import Network, as_network
from pypnar.networks._stages import stage_closeness


def matrixtoGNAR(input_mat: Any) -> Network:
    """A network from a matrix of weights. This is `pypnar.Network`."""
    return Network(input_mat)


def igraphtoGNAR(ig: Any) -> Network:
    """A network from an igraph graph. This is `pypnar.Network`."""
    return Network(ig)


def GNARtoigraph(net: Any, stage: int = 1, normalise: bool = False) -> Any:
    """An igraph graph of one stage. Prefer `Network.to_igraph` and `Network.stage`."""
    graph = as_network(net)
    weights = (
        graph.stage(stage)
        if normalise
        else stage_closeness(graph.adjacency, whole_number("stage", stage))
    )
    return Network(weights, nodes=graph.nodes).to_igraph()


def weights_matrix(network: Any, max_r_stage: int) -> Floats:
    """The sum of the stages' normalised weights. Prefer the sparse `Network.stage`."""
    return np.asarray(sum(_stages(as_network(network), max_r_stage)))


def get_k_stages_adjacency_tensor(St_1: Any, r: int) -> list[Floats]:
    """One 0/1 matrix per stage. Prefer the sparse `Network.stage`."""
    return [np.sign(weights) for weights in _stages(as_network(St_1), r)]


def _stages(graph: Network, depth: int) -> list[Floats]:
    dense_limit("A matrix of stages", len(graph))
    return [graph.stage(r + 1).toarray() for r in range(whole_number("The largest stage", depth))]


def nacf(h: int, s: int, weight_matrix: Any, stages_tensor: Any, nts_data: Any) -> float:
    """The network autocorrelation at lag `h` and stage `s`. Prefer `pypnar.nacf`."""
    return _correlation(h, s, weight_matrix, stages_tensor, nts_data, False)


def pnacf(h: int, s: int, weight_matrix: Any, stages_tensor: Any, nts_data: Any) -> float:
    """The partial network autocorrelation. Prefer `pypnar.pnacf`."""
    return _correlation(h, s, weight_matrix, stages_tensor, nts_data, True)


def _correlation(h: int, s: int, matrix: Any, stages: Any, series: Any, partial: bool) -> float:
    values, whole = as_panel(series, counts=False).values, Network(matrix).adjacency
    if whole_number("s", s) > len(stages) or (1 + partial) * whole_number("h", h) >= len(values):
        raise InputError(f"Lag {h} or stage {s} is too large for these data and stages.")
    if {np.shape(stage) for stage in stages} | {whole.shape} != {(values.shape[1],) * 2}:
        raise InputError(f"The weights and stages must be square, for {values.shape[1]} nodes.")
    parts = [sparse.csr_array(whole.multiply(np.asarray(stage))) for stage in stages]
    return correlation(values, [*parts, whole - sum(parts)], h, s, partial)


def corbit_plot(
    vts: Any,
    net: Any,
    max_lag: int,
    max_stage: int,
    weight_matrix: Any = None,
    viridis_color_option: str = "viridis",
    size_option: str = "absolute_val",
    partial: str = "no",
    r_corbit: str = "no",
    line_segment: str = "no",
    rectangular_plot: str = "no",
    *,
    ax: Any = None,
) -> Any:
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
    lags, depths = range(1, whole_number("max_lag", max_lag) + 1), range(1, max_stage + 1)
    table = pd.DataFrame(
        [[function(h, s, weights, stages, vts) for s in depths] for h in lags], lags, depths
    )
    table.attrs["name"] = function.__name__.upper()
    return corbit(table, ax=ax)
