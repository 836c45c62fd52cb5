"""`Graph`: a network as it was read from a file, before it is matched to the counts' nodes."""

from typing import NamedTuple

import pandas as pd
from scipy import sparse

from pypnar._support.types import Floats
from pypnar.networks.point_tables import Points


class Graph(NamedTuple):
    """A file's matrix of weights or distances (nodes × nodes), and its node labels."""

    matrix: sparse.csr_array | sparse.coo_array
    labels: pd.Index
    lists_all_nodes: bool = True  # False for an edge list, which has no order and omits isolates
    distance_evidence: str | None = None  # why the entries seem to be distances, for a message
    positions: Floats | None = None  # the nodes' coordinates, if the file is a map
    points: Points | None = None  # for a file of points, whose edges are yet to be found

    @classmethod
    def of_points(cls, points: Points) -> "Graph":
        """Return the graph of points without edges, which depend on the nodes that are kept."""
        size = len(points.labels)
        return cls(sparse.coo_array((size, size)), points.labels, points=points)
