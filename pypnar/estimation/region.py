"""The set of allowed parameters, steps inside it, and the KKT conditions."""

from dataclasses import dataclass

import numpy as np

from pypnar._types import Bools, Floats
from pypnar.estimation import steps
from pypnar.estimation.solver import Solver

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
        point = params.copy()
        steps.pull_inside(point, self.non_negative, self.persistent, self.cap)
        return point

    def violation(
        self, params: Floats, scores: Floats, information: Floats, each: Floats | None = None
    ) -> float:
        """The largest breach of the KKT conditions, in standard deviations of the score."""
        limits = self.non_negative, self.persistent, self.cap * (1 - _ON_CAP)
        return steps.kkt_breaches(
            params, scores, information, *limits, np.empty(len(params)) if each is None else each
        )

    def eased(self, params: Floats, gradient: Floats) -> Floats:
        """The gradient with less push against the binding constraints, for the same step.

        A solver cannot resolve a step that is tiny beside that push.
        """
        facet = np.sign(params) * self.persistent * self.on_cap(params)
        push = max(facet @ gradient, 0) * facet / max(facet @ facet, 1)
        return np.asarray(gradient - 0.9999 * np.where(self.at_zero(params), gradient, push))

    def newton_point(
        self, params: Floats, gradient: Floats, information: Floats, solver: Solver
    ) -> Floats:
        """Maximise the quadratic model of ℓ over the region.

        Under the log link the cap is an L1 ball. Within one orthant that is a smooth, linear
        constraint, so solve there, and cross into the next where a zero would rather change sign.
        """
        basis = np.zeros(information.shape)  # θ = params + basis @ z
        steps.whiten(information, basis)
        target = gradient @ basis
        if self.non_negative:
            return self._within(np.ones(len(params)), params, basis, target, solver)
        if np.abs(params + basis @ target) @ self.persistent <= self.cap:
            return self._within(np.zeros(len(params)), params, basis, target, solver)
        signs = np.where(np.where(params == 0, gradient, params) < 0, -1.0, 1.0) * self.persistent
        point, breaches = params, np.empty(len(params))
        for _ in range(2 * len(params)):
            point = self._within(signs, point, basis, target, solver)
            if point.all():
                break
            slope = gradient - information @ (point - params)
            self.violation(point, slope[None], information, breaches)
            cross = (point == 0) & (signs * slope < 0) & (breaches > 1e-9)
            if not cross.any():
                break
            signs[cross] *= -1
            target = slope @ basis
        return point

    def _within(
        self, signs: Floats, params: Floats, basis: Floats, target: Floats, solver: Solver
    ) -> Floats:
        """Step from `params`, keeping each coefficient on the side that its sign gives, if any."""
        rows, point = np.zeros((len(params) + 1,) * 2), params.copy()
        reach = steps.pose(params, signs, self.persistent, self.cap, basis, target, rows)
        if 0 < reach < np.inf:
            z = np.array(solver.project(target, rows[:, :-1], rows[:, -1]), float)
            steps.land(point, basis, z, reach, rows)
            steps.pull_inside(point, self.non_negative, self.persistent, self.cap)
        return point
