"""The solver interface, and NLopt's SLSQP behind it."""

from contextlib import suppress
from typing import Protocol, runtime_checkable

import nlopt
import numpy as np

from pypnar._checks import Floats

STEP_TOLERANCE = 1e-11
CONSTRAINT_TOLERANCE = 1e-10
MAX_EVALUATIONS = 50


@runtime_checkable
class Solver(Protocol):
    """Solves the constrained quadratic model of one Newton step, in coordinates whitened by H."""

    def project(self, target: Floats, normals: Floats, slack: Floats) -> Floats:
        """Return the z nearest to `target` with `normals @ z <= slack`. z = 0 is feasible."""
        ...


class SLSQP:
    """NLopt's SLSQP. Its first Hessian is the identity, which is exact for this problem."""

    def project(self, target: Floats, normals: Floats, slack: Floats) -> Floats:
        """Return the z nearest to `target` with `normals @ z <= slack`."""
        best, lowest = np.zeros(len(target)), 0.0

        def objective(z: Floats, gradient: Floats) -> float:
            nonlocal best, lowest
            if gradient.size:
                gradient[:] = z - target
            value = float(z @ (0.5 * z - target))
            # NLopt raises at the limit of precision and loses its answer, so keep our own.
            if value < lowest and (normals @ z - slack).max() <= CONSTRAINT_TOLERANCE:
                best, lowest = z.copy(), value
            return value

        def constraints(result: Floats, z: Floats, gradient: Floats) -> None:
            if gradient.size:
                gradient[:] = normals
            result[:] = normals @ z - slack

        optimiser = nlopt.opt(nlopt.LD_SLSQP, len(target))
        optimiser.set_min_objective(objective)
        optimiser.add_inequality_mconstraint(constraints, [CONSTRAINT_TOLERANCE] * len(slack))
        optimiser.set_xtol_abs(STEP_TOLERANCE)
        optimiser.set_maxeval(MAX_EVALUATIONS)
        with suppress(nlopt.RoundoffLimited, getattr(nlopt, "runtime_error", RuntimeError)):
            optimiser.optimize(np.zeros(len(target)))
        return best
