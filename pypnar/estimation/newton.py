"""Maximise an objective over a region by constrained Newton steps."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pypnar._checks import Floats
from pypnar.estimation.likelihood import Evaluation, Objective
from pypnar.estimation.region import Region
from pypnar.estimation.solver import Solver

MAX_ITERATIONS = 200
KKT_TOLERANCE = 1e-5  # in standard deviations of the score
_STEP_TOLERANCE = 1e-6  # in standard errors


@dataclass(frozen=True)
class Optimum:
    """Where the search ended."""

    params: Floats
    at: Evaluation
    violation: float  # of the KKT conditions
    iterations: int

    @property
    def converged(self) -> bool:
        """Whether the KKT conditions hold. Nothing that the solver reports enters this."""
        return self.violation <= KKT_TOLERANCE


def maximise(
    objective: Objective,
    region: Region,
    start: Floats,
    at: Evaluation,
    solver: Solver,
    max_iterations: int = MAX_ITERATIONS,
) -> Optimum:
    """Climb from `start`, where the objective is `at`."""
    params, iterations = start, 0
    while iterations < max_iterations:
        point = region.newton_point(params, at.scores.sum(axis=0), at.information, solver)
        step = point - params
        if step @ at.information @ step < _STEP_TOLERANCE**2 and (
            not step.any() or region.violation(params, at.scores, at.information) <= KKT_TOLERANCE
        ):
            break
        found = _line_search(objective, params, point, at)
        if found is None:
            break
        params, at = found
        iterations += 1
    return Optimum(params, at, region.violation(params, at.scores, at.information), iterations)


def best_of(
    objective: Objective, region: Region, starts: Iterable[Floats], solver: Solver
) -> Optimum:
    """Climb from each possible start, and return the highest end point."""
    points = [(start, objective(start)) for start in map(region.pulled_inside, starts)]
    ends = [maximise(objective, region, x, at, solver) for x, at in points if at.value > -np.inf]
    return max(ends, key=lambda end: end.at.value + 1e-6 * end.converged)


def _line_search(
    objective: Objective, params: Floats, point: Floats, at: Evaluation
) -> tuple[Floats, Evaluation] | None:
    """Move back from `point` until the objective is no worse. Its pole at λ = 0 counts as worse."""
    floor = at.value - 1e-13 * (
        abs(at.value) + float(np.abs(params) @ at.information @ np.abs(params))
    )
    for _ in range(100):
        trial = objective(point)
        if trial.value >= floor and np.isfinite(trial.information).all():
            return point, trial
        point = params + 0.5 * (point - params)
    return None
