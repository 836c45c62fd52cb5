"""The set of allowed parameters, steps inside it, and the KKT conditions."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from pypnar._checks import Bools, Floats
from pypnar.estimation.solver import Solver

_RIDGE = 1e-9  # keeps the scaled information invertible where the data say nothing
_ON_CAP = 1e-9


@dataclass(frozen=True)
class Region:
    """θ ≥ 0 (if `non_negative`), and Σ|θ_j| ≤ `cap` over the `persistent` coefficients."""

    non_negative: bool
    persistent: Bools
    cap: float  # inf when there is none

    def on_cap(self, params: Floats) -> bool:
        """Whether the cap binds."""
        return bool(np.abs(params[self.persistent]).sum() >= self.cap * (1 - _ON_CAP))

    def at_zero(self, params: Floats) -> Bools:
        """Which coefficients a constraint holds at zero."""
        return (params == 0) & (self.non_negative | (self.persistent & self.on_cap(params)))

    def pulled_inside(self, params: Floats) -> Floats:
        """Clip and shrink a point until it is allowed."""
        params = np.maximum(params, 0) if self.non_negative else params.copy()
        total = np.abs(params[self.persistent]).sum()
        if total > self.cap:
            params[self.persistent] *= self.cap / total
        return params

    def violation(self, params: Floats, scores: Floats, information: Floats) -> float:
        """The largest breach of the KKT conditions, in standard deviations of the score."""
        gradient = scores.sum(axis=0)
        scale = np.maximum(_scale(information), np.sqrt((scores * scores).sum(axis=0)))
        pull = self._multiplier(params, gradient, scale) * self.persistent
        breach = np.abs(gradient - pull * np.sign(params))
        outward = (gradient if self.non_negative else np.abs(gradient)) - pull
        return float((np.where(params == 0, np.maximum(outward, 0), breach) / scale).max())

    def _multiplier(self, params: Floats, gradient: Floats, scale: Floats) -> float:
        """The cap's Lagrange multiplier."""
        if not self.on_cap(params):
            return 0.0
        normal = np.sign(params) * self.persistent / scale
        return max(float(normal @ (gradient / scale) / (normal @ normal)), 0.0)

    def newton_point(
        self, params: Floats, gradient: Floats, information: Floats, solver: Solver
    ) -> Floats:
        """Maximise the quadratic model of ℓ over the region.

        Under the log link the cap is an L1 ball. Within one orthant that is a smooth, linear
        constraint, so solve there, and cross into the next where a zero would rather change sign.
        """
        scale = _scale(information)
        scaled = information / scale / scale[:, None]
        scaled.flat[:: len(scale) + 1] = 1 + _RIDGE
        root, _ = lapack.dpotrf(scaled)
        basis = lapack.dtrtri(root)[0] / scale[:, None]  # θ = params + basis @ z
        target = gradient @ basis
        if self.non_negative:
            signs = np.ones(len(params))
            return self._within(signs, signs > 0, params, basis, target, solver)
        free = params + basis @ target
        if np.abs(free[self.persistent]).sum() <= self.cap:
            return self._within(
                np.sign(free), np.zeros_like(self.persistent), params, basis, target, solver
            )
        signs = np.where(np.where(params == 0, gradient, params) < 0, -1.0, 1.0)
        point = params
        for _ in range(2 * len(params)):
            point = self._within(signs, self.persistent, point, basis, target, solver)
            slope = gradient - information @ (point - params)
            gain = -signs * slope - self._multiplier(point, slope, scale)
            cross = self.persistent & (point == 0) & (gain > 1e-9 * scale)
            if not cross.any():
                break
            signs[cross] *= -1
            target = slope @ basis
        return point

    def _within(
        self,
        signs: Floats,
        bounded: Bools,
        params: Floats,
        basis: Floats,
        target: Floats,
        solver: Solver,
    ) -> Floats:
        """Step from `params`, keeping the `bounded` coefficients on the side that `signs` give."""
        reach = float(np.sqrt(target @ target))
        if not 0 < reach < np.inf:
            return params
        facet = signs * self.persistent
        normals = np.vstack([-(signs[:, None] * basis)[bounded], facet @ basis])
        slack = np.append((signs * params)[bounded], self.cap - facet @ params)
        # Unit normals and a unit target give the solver one scale, however near the optimum is.
        lengths = np.sqrt((normals * normals).sum(axis=1)) + 1e-300
        slack = np.maximum(np.minimum(slack / reach, 2 * lengths), 0) / lengths
        z = solver.project(target / reach, normals / lengths[:, None], slack)
        point = params + basis @ z * reach
        touching = slack - normals @ z / lengths < 1e-10
        point[np.flatnonzero(bounded)[touching[:-1]]] = 0.0
        return self.pulled_inside(point)


def _scale(information: Floats) -> Floats:
    diagonal = information.diagonal()
    return np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
