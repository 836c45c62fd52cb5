"""The plot of a network's nodes and edges."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from pypnar._support.frames import Tabular
from pypnar._support.types import Floats
from pypnar.data.inputs import PerNode
from pypnar.data.regressor_alignment import align_per_node
from pypnar.errors import InputError
from pypnar.networks.distance_decay import Decay
from pypnar.networks.generators import seeded_igraph
from pypnar.networks.network import Network, NetworkLike, as_network
from pypnar.networks.positions import as_positions
from pypnar.networks.time_varying import Changing
from pypnar.plots.style import BLUE, GREY, colour_scale, escape_label, get_axes

MAX_LAYOUT_NODES = 20_000


def network(
    graph: NetworkLike | Decay,
    values: PerNode | None = None,
    *,
    positions: Tabular | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a network, with its nodes coloured by `values`. Edges are drawn without arrows.

    Parameters
    ----------
    graph : Network, or anything that Network accepts
        For a decay, the underlying network is drawn.
    values : Series or array, optional
        One per node. Values of both signs get a diverging scale.
    positions : DataFrame or array, optional
        Two columns of coordinates. By default they are the network's own, and if it has none,
        igraph lays the nodes out.
    label : str, optional
        For the colour bar; by default the Series' name.

    Returns
    -------
    Axes
        The axes of the network, not of its colour bar.
    """
    if isinstance(graph, Changing):
        raise InputError("A changing network is drawn one at a time. Give one of its .networks.")
    graph = graph.network if isinstance(graph, Decay) else as_network(graph)
    given = graph.positions if positions is None else positions
    points = _layout(graph) if given is None else as_positions(given, graph.nodes)
    edges = graph.adjacency.tocoo()
    ax = get_axes(ax, (6, 5))
    segments = list(np.stack([points[edges.row], points[edges.col]], axis=1))
    ax.add_collection(LineCollection(segments, colors=GREY, linewidths=0.4, zorder=1))
    style: dict[str, Any] = {"s": np.clip(12_000 / len(graph), 2, 120), "zorder": 2}
    if values is None:
        ax.scatter(points[:, 0], points[:, 1], color=BLUE, **style)
    else:
        node_values = align_per_node(values, "values", graph.nodes)[0]
        style |= colour_scale(node_values)
        dots = ax.scatter(
            points[:, 0], points[:, 1], c=node_values, edgecolors="black", linewidths=0.2, **style
        )
        name = label or getattr(values, "name", None) or "value"
        ax.figure.colorbar(dots, ax=ax, label=escape_label(name), shrink=0.8)
    ax.set_aspect("equal", adjustable="datalim")  # or a chain would flatten the axes to a line
    ax.set_title(f"{len(graph)} nodes, {graph.n_edges} edges")
    ax.set_axis_off()
    return ax


def _layout(graph: Network) -> Floats:
    """Return reproducible N × 2 coordinates for the nodes, from a force-directed layout."""
    if len(graph) > MAX_LAYOUT_NODES:
        raise InputError(f"A layout is limited to {MAX_LAYOUT_NODES:,} nodes. Pass positions=.")
    undirected = graph.to_igraph().as_undirected()
    with seeded_igraph(0):
        if len(graph) <= 1000 and undirected.is_connected():
            return np.array(
                undirected.layout_kamada_kawai(seed=undirected.layout_mds().coords).coords
            )
        return np.array(undirected.layout_fruchterman_reingold().coords)
