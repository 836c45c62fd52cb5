"""Fit a count model in the way that its options call for."""

import numpy as np

from pypnar._checks import number
from pypnar.errors import InputError
from pypnar.estimation.solver import Solver
from pypnar.estimation.uncertainty import CovType
from pypnar.models.extended import fit_extended
from pypnar.models.qmle import qmle
from pypnar.models.records.counts import CountFit
from pypnar.models.records.fitted import Fitted
from pypnar.models.records.specification import Specification
from pypnar.models.starts import Start


def as_cap(max_persistence: float | None) -> float:
    """Check a user's cap on persistence. None is inf."""
    return np.inf if max_persistence is None else number("max_persistence", max_persistence, 0)


def estimate(
    model: Specification,
    cap: float,
    start: Start | Fitted | None = None,
    solver: Solver | None = None,
    progress: bool | None = False,
    cov_type: CovType = "sandwich",
) -> CountFit:
    """Fit the model, and warn of anything doubtful. The arguments are those of `PNAR.fit`."""
    if (reason := model.uncapped) is not None:
        if cap not in (1, np.inf):
            raise InputError(
                f"max_persistence={cap:g} cannot apply: with {reason}, the sum of the coefficients "
                "says nothing about stationarity. Leave it out, and read the summary's eigenvalues."
            )
        cap = np.inf
    if model.extras:
        return fit_extended(model, cap, start, solver, progress, cov_type)
    return qmle(model, cap, start, solver, cov_type)
