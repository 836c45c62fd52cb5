"""The networks that R's classes and functions can stand for."""

from pypnar.errors import InputError
from pypnar.networks._edge_types import EdgeTypeLike
from pypnar.networks._network import Network, Weighting


def plain_network(source: EdgeTypeLike, self_loops: str = "drop") -> Network:
    """Return a Network, and refuse what an adjacency matrix alone would lose.

    A Network keeps its loops. `self_loops` is for anything else.
    """
    if isinstance(source, Weighting):
        raise InputError(
            f"R's classes and functions take one plain network, not {source.kind}. Pass one, or "
            "use pypnar's own models."
        )
    if not isinstance(source, Network):
        return Network(source, self_loops=self_loops)
    if source.normalise != "rows":
        raise InputError(
            f"R's classes and functions have no place for normalise={source.normalise!r}. Pass "
            "Network(network) for the edges alone, or use pypnar's own models. to_r also takes "
            "network.weights."
        )
    return source
