"""Generalised estimating equations Σ_t D_t′ V_t⁻¹ (Y_t − λ_t) = 0, in time linear in N."""

from dataclasses import dataclass

import numpy as np

from pypnar._compile import kernel
from pypnar._types import Floats, Ints
from pypnar.estimation.likelihood import Evaluation
from pypnar.estimation.newton import MAX_ITERATIONS, Optimum
from pypnar.estimation.region import Region
from pypnar.estimation.solver import Solver
from pypnar.process.design import Design, period_regressor


@dataclass(frozen=True)
class Equations:
    """The equations as scores, and their expected slope as information. There is no objective."""

    design: Design
    log: bool
    chain: bool  # AR-1 along `order`; otherwise equicorrelation
    tau: float
    order: Ints

    def __call__(self, params: Floats) -> Evaluation:
        design = self.design
        coefficients = np.append(params, np.ones(len(design.columns) - design.size))
        scores = np.zeros((len(design.counts) - design.first, design.size))
        information = np.zeros((design.size, design.size))
        fine = _sweep(
            design, self.log, self.chain, self.tau, self.order, coefficients, scores, information
        )
        return Evaluation(
            0.0 if fine and np.isfinite(information).all() else -np.inf, scores, information
        )


def solve(equations: Equations, region: Region, start: Floats, solver: Solver) -> Optimum:
    """Fisher scoring inside the region. Steps shrink when they overshoot."""
    params, at, share, previous = start, equations(start), 1.0, np.zeros(len(start))
    for iteration in range(5 * MAX_ITERATIONS):
        violation = region.violation(params, at.scores, at.information)
        if violation < 1e-8:
            break
        point = region.newton_point(params, at.gradient, at.information, solver)
        step = point - params
        turned = -step @ at.information @ previous > 0.5 * (previous @ at.information @ previous)
        share, previous = share / 2 if turned else min(1.0, 1.1 * share), step
        for _ in range(50):
            trial = np.where((point == 0) & (np.abs(step) < 1e-9), 0, params + share * step)
            if (found := equations(trial)).value == 0:
                break
            share /= 2
        if found.value != 0 or np.array_equal(trial, params):
            return Optimum(params, at, violation, iteration)
        params, at = trial, found
    return Optimum(params, at, region.violation(params, at.scores, at.information), iteration)


@kernel
def _sweep(
    design: Design,
    log: bool,
    chain: bool,
    tau: float,
    order: Ints,
    params: Floats,
    scores: Floats,
    information: Floats,
) -> bool:
    """Whiten each period's residuals and derivatives. Return False at an impossible point."""
    nodes, size = len(order), design.size
    x, rows = np.empty((len(params), nodes)), np.empty((size + 1, nodes))
    ties = np.empty(nodes)  # each cell's working correlation with the cell before it
    for t in range(design.first, len(design.counts)):
        for a in range(len(params)):
            period_regressor(design, a, t, 0.0, x[a])
        n, tie = 0, 0.0
        for i in order:
            eta, y, tie = 0.0, design.counts[t, i], tie * tau
            for a in range(len(params)):
                eta += params[a] * x[a, i]
            mean = np.exp(eta) if log else eta
            if (design.used.size and not design.used[t, i]) or (mean == 0 and y == 0):
                continue
            if not 0 < mean < np.inf:
                return False
            root = np.sqrt(mean)
            for a in range(size):
                rows[a, n] = x[a, i] * (root if log else 1 / root)
            rows[size, n], ties[n] = (y - mean) / root, tie
            n, tie = n + 1, 1.0
        for a in range(size + 1 if n else 0):
            if chain:
                for k in range(n - 1, 0, -1):
                    rows[a, k] = (rows[a, k] - ties[k] * rows[a, k - 1]) / np.sqrt(1 - ties[k] ** 2)
            else:
                shared = (1 - np.sqrt((1 - tau) / (1 + (n - 1) * tau))) * rows[a, :n].sum() / n
                for k in range(n):
                    rows[a, k] = (rows[a, k] - shared) / np.sqrt(1 - tau)
        for a in range(size):
            for b in range(size + 1):
                total = 0.0
                for k in range(n):
                    total += rows[a, k] * rows[b, k]
                if b == size:
                    scores[t - design.first, a] = total
                else:
                    information[a, b] += total
    return True
