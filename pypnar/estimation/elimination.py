"""Solve H θ = g for a layout with a block per node, at a cost linear in N.

H is an arrow: a small block per node, bordered by the shared parameters. Each node's part of the
system comes as the symmetric matrix [H g; g′ ·], so the input is (N, m + 1, m + 1). For least
squares that is [X y]′[X y].
"""

from dataclasses import dataclass

import numpy as np

from pypnar._types import Floats, Ints
from pypnar.estimation.layout import Layout, Places


@dataclass(frozen=True)
class ArrowInverse:
    """H⁻¹ in factored form.

    Within a group, its block for nodes i and j is L_i S⁻¹ L_j′, plus `own[i]` if i = j. Between
    groups it is zero. So no node needs a column of its own.
    """

    loadings: Floats  # L: (N, m, shared parameters)
    shared: Floats  # S⁻¹: (groups, shared parameters, shared parameters)
    own: Floats  # (N, m, m)
    group: Ints  # (N,)

    def diagonal(self, places: Places) -> Floats:
        """The diagonal of H⁻¹."""
        nodes, parameters = places
        rows = self.loadings[nodes, parameters]
        through = np.einsum("pa,pab,pb->p", rows, self.shared[self.group[nodes]], rows)
        return np.asarray(through + self.own[nodes, parameters, parameters])

    def dense(self, places: Places) -> Floats:
        """All of H⁻¹."""
        nodes, parameters = places
        rows = self.loadings[nodes, parameters]
        group = self.group[nodes]
        through = np.einsum("pa,pab->pb", rows, self.shared[group]) @ rows.T
        own = self.own[nodes[:, None], parameters[:, None], parameters]
        return np.asarray(through * (group[:, None] == group) + own * (nodes[:, None] == nodes))


def own_blocks(systems: Floats, layout: Layout) -> Floats:
    """Each node's block of H."""
    own = np.flatnonzero(layout.by_node)
    return systems[:, own[:, None], own]


def eliminated(systems: Floats, layout: Layout) -> tuple[Floats, Floats]:
    """Take each node's block out of its system.

    Return the slopes of the other columns on that block, by node, and what is left of the systems,
    summed by group.
    """
    own = np.flatnonzero(layout.by_node)
    rest = np.flatnonzero(~np.append(layout.by_node, False))
    cross = systems[:, own[:, None], rest]
    slopes = np.asarray(np.linalg.solve(own_blocks(systems, layout), cross), float)
    by_node = systems[:, rest[:, None], rest] - cross.transpose(0, 2, 1) @ slopes
    left = np.zeros((layout.group.max() + 1, len(rest), len(rest)))
    np.add.at(left, layout.group, by_node)
    return slopes, left


def solve_arrow(systems: Floats, layout: Layout) -> tuple[Floats, ArrowInverse]:
    """Return θ, in the layout's order, and H⁻¹."""
    slopes, left = eliminated(systems, layout)
    by_node, group = layout.by_node, layout.group
    nodes, size, shared = len(systems), len(by_node), int((~by_node).sum())
    loadings = np.zeros((nodes, size, shared))
    loadings[:, ~by_node] = np.eye(shared)
    loadings[:, by_node] = -slopes[:, :, :-1]
    common = np.linalg.solve(left[:, :-1, :-1], left[:, :-1, -1:])
    solution = (loadings @ common[group])[:, :, 0]
    solution[:, by_node] += slopes[:, :, -1]

    own = np.flatnonzero(by_node)
    own_inverse = np.zeros((nodes, size, size))
    own_inverse[:, own[:, None], own] = np.linalg.inv(own_blocks(systems, layout))
    shared_inverse = np.asarray(np.linalg.inv(left[:, :-1, :-1]), float)
    return solution[layout.places], ArrowInverse(loadings, shared_inverse, own_inverse, group)
