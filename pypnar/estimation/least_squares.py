"""Least squares with coefficients by group or by node, from each node's cross products."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pypnar._types import Bools, Floats, Ints
from pypnar.process.design import Design, column, used_cells


@dataclass(frozen=True)
class LeastSquares:
    """The estimates of m terms at N nodes, and (X'X)⁻¹ in factored form.

    Within a group, the block of (X'X)⁻¹ for nodes i and j is L_i S⁻¹ L_j', plus `own[i]` if
    i = j. Between groups it is zero. So no node needs a column of its own.
    """

    coefficients: Floats  # (N, m)
    loadings: Floats  # L: (N, m, shared terms)
    shared: Floats  # S⁻¹: (groups, shared terms, shared terms)
    own: Floats  # (N, m, m)
    group: Ints  # (N,)

    def variances(self, nodes: Ints, terms: Ints) -> Floats:
        """The diagonal of (X'X)⁻¹, for parameters given as (node, term)."""
        rows = self.loadings[nodes, terms]
        through = np.einsum("pa,pab,pb->p", rows, self.shared[self.group[nodes]], rows)
        return np.asarray(through + self.own[nodes, terms, terms])

    def inverse(self, nodes: Ints, terms: Ints) -> Floats:
        """All of (X'X)⁻¹."""
        rows, group = self.loadings[nodes, terms], self.group[nodes]
        through = np.einsum("pa,pab->pb", rows, self.shared[group]) @ rows.T
        own = self.own[nodes[:, None], terms[:, None], terms] * (nodes[:, None] == nodes)
        return np.asarray(through * (group[:, None] == group) + own)


def node_products(design: Design) -> Floats:
    """[X y]'[X y] for each node: (N, m + 1, m + 1)."""
    periods, nodes = design.counts.shape
    columns = [column(design, j, design.first, periods) for j in range(design.size)]
    columns.append(np.asarray(design.counts[design.first :], float))
    if design.used.size:
        columns = [np.where(used_cells(design), values, 0.0) for values in columns]
    products = np.empty((nodes, len(columns), len(columns)))
    for a, left in enumerate(columns):
        for b, right in enumerate(columns[: a + 1]):
            products[:, a, b] = products[:, b, a] = np.einsum("ti,ti->i", left, right)
    return products


def eliminated(products: Floats, local: Bools, group: Ints) -> tuple[Floats, Floats]:
    """Regress everything on each node's `local` terms.

    Return the slopes by node, and what is left of the cross products, summed by group.
    """
    own, rest = np.flatnonzero(local), np.flatnonzero(~np.append(local, False))
    cross = products[:, own[:, None], rest]
    slopes: Any = np.linalg.solve(products[:, own[:, None], own], cross)
    left = np.zeros((group.max() + 1, len(rest), len(rest)))
    np.add.at(left, group, products[:, rest[:, None], rest] - cross.transpose(0, 2, 1) @ slopes)
    return slopes, left


def least_squares(products: Floats, local: Bools, group: Ints) -> LeastSquares:
    """Fit the `local` terms by node, and the others by group."""
    slopes, left = eliminated(products, local, group)
    nodes, size, own = len(products), len(local), np.flatnonzero(local)
    shared: Any = np.linalg.inv(left[:, :-1, :-1])
    loadings = np.zeros((nodes, size, size - len(own)))
    loadings[:, ~local], loadings[:, local] = np.eye(size - len(own)), -slopes[:, :, :-1]
    common = np.linalg.solve(left[:, :-1, :-1], left[:, :-1, -1:])
    coefficients = (loadings @ common[group])[:, :, 0]
    coefficients[:, local] += slopes[:, :, -1]
    inverse = np.zeros((nodes, size, size))
    inverse[:, own[:, None], own] = np.linalg.inv(products[:, own[:, None], own])
    return LeastSquares(coefficients, loadings, shared, inverse, group)
