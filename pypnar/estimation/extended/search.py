"""Maximise an extended model's penalised likelihood, and settle its variances on the way."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pypnar._types import Floats
from pypnar.estimation.extended.likelihood import ExtendedLikelihood, Quadratic
from pypnar.estimation.extended.slots import Point
from pypnar.estimation.extended.steps import Local, Penalty
from pypnar.estimation.extended.variances import variance_step
from pypnar.estimation.newton import KKT_TOLERANCE
from pypnar.estimation.region import Region
from pypnar.estimation.solver import Solver

MAX_ITERATIONS = 300
_PATIENCE = 60  # iterations, after which the variances turn to the expected information
_SETTLED = 1e-7  # in standard deviations of the score
_VARIANCES_SETTLED = 1e-4
_LONGEST_STEP = 2.0  # in a log multiplier


@dataclass(frozen=True)
class Summit:
    """Where the search ended."""

    local: Local  # with the observed information, unless that has no maximum
    violation: float  # on the scale of the KKT conditions, the variances' equation included
    iterations: int
    by_expected: bool  # whether the variances rest on the expected information


def climb(
    likelihood: ExtendedLikelihood,
    region: Region,
    start: Point,
    at: Quadratic,
    penalty: Penalty,
    solver: Solver,
    report: Callable[[float], None],
) -> Summit:
    """Take Newton steps from `start`, where ℓ is `at`. Each goes with a step in the variances.

    Far from the optimum the observed information may be indefinite, and the expected one stands
    in. Near a node with two modes it is almost singular, and the variances' equation may have no
    root. They then rest on the expected information too.
    """
    reach = likelihood.coordinates.reach
    point, damping = start, _Damping(len(penalty.variances))
    for iteration in range(MAX_ITERATIONS + 1):
        observed = Local(point, at, penalty, region, reach)
        by_expected = not observed.is_concave or (iteration >= _PATIENCE and damping.size > 0)
        steady = replace(observed, at=likelihood(point, expected=True)) if by_expected else observed
        local = observed if observed.is_concave else steady

        unsettled = 0.0
        if damping.size:
            end = _short_step(local, solver)
            variances, unsettled = variance_step(steady, end.effects)
            if unsettled > _VARIANCES_SETTLED:
                penalty = replace(penalty, variances=damping(penalty.variances, variances))
        violation = max(observed.violation, unsettled * KKT_TOLERANCE / _VARIANCES_SETTLED)
        report(violation)
        summit = Summit(local, violation, iteration, by_expected and damping.size > 0)
        if unsettled <= _VARIANCES_SETTLED and observed.violation <= _SETTLED:
            break

        if penalty is not local.penalty:
            local = replace(local, penalty=penalty)
            if not local.is_concave:
                local = replace(local, at=likelihood(point, expected=True))
        found = _line_search(likelihood, local, _short_step(local, solver))
        if found is not None:
            point, at = found
        elif penalty is observed.penalty:
            break
    return summit


class _Damping:
    """Shorten the steps of a variance that swings to and fro."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._share = np.ones(size)
        self._last = np.zeros(size)

    def __call__(self, variances: Floats, target: Floats) -> Floats:
        step = target - variances
        swings = (step * self._last < 0) & (np.abs(step) > np.abs(self._last) / 2)
        self._share = np.where(swings, self._share / 2, np.minimum(self._share * 1.25, 1))
        self._last = step
        return np.where(self._share == 1, target, variances + self._share * step)


def _short_step(local: Local, solver: Solver) -> Point:
    """The Newton step, with the least ridge that keeps it where the quadratic model may hold."""
    end, ridge = local.maximum(solver), 1e-3
    while not local.length(end) <= _LONGEST_STEP and ridge < 1e15:
        end = replace(local, ridge=ridge).maximum(solver)
        ridge *= 8
    return end


def _line_search(
    likelihood: ExtendedLikelihood, local: Local, end: Point
) -> tuple[Point, Quadratic] | None:
    """Move back from `end` until the penalised likelihood is no worse."""
    start, penalty = local.point, local.penalty
    if all(np.array_equal(*pair) for pair in zip(start, end, strict=True)):
        return None
    level = local.at.value - penalty(start)
    rounding = 1e-13 * (abs(level) + likelihood.magnitude)
    for _ in range(40):
        trial = likelihood(end)
        if trial.value - penalty(end) >= level - rounding:
            return end, trial
        end = Point((start.shared + end.shared) / 2, (start.effects + end.effects) / 2)
    return None
