"""Maximise a count model's quasi-likelihood."""

import numpy as np

from pypnar._checks import number
from pypnar.errors import InputError
from pypnar.estimation.covariance import dependent_columns, refuse_collinear
from pypnar.estimation.likelihood import cross_products
from pypnar.estimation.newton import best_of, maximise
from pypnar.estimation.solver import SLSQP, Solver
from pypnar.models.records.counts import CountFit
from pypnar.models.records.specification import Specification
from pypnar.models.starts import Start, feedback_starts, given_start, plain_start


def as_cap(max_persistence: float | None) -> float:
    """Check a user's cap on persistence. None is inf."""
    return np.inf if max_persistence is None else number("max_persistence", max_persistence, 0)


def qmle(
    model: Specification, cap: float, start: Start | None = None, solver: Solver | None = None
) -> CountFit:
    """Fit the model, and warn of anything doubtful. The arguments are those of `PNAR.fit`."""
    solver = solver or SLSQP()
    terms = model.checked().terms
    region = model.layout.region(cap)

    # Begin without feedback, where ℓ is concave.
    direct = model.direct_likelihood
    direct_region = region.of(~terms.is_feedback) if terms.has_feedback else region
    params = direct_region.pulled_inside(plain_start(terms, direct, model.nobs, cap))
    at = direct(params)
    if dependent_columns(at.information).any():  # H is cheaper than X'X, and singular if it is
        refuse_collinear(cross_products(model.design), [term.name for term in terms.direct])

    if terms.has_feedback:
        plain = maximise(direct, direct_region, params, at, solver)
        starts = list(feedback_starts(terms, plain.params, signed=not model.non_negative))
        if start is not None:
            starts.append(given_start(start, starts[0], terms.names))
        return CountFit(model, best_of(model.likelihood, region, starts, solver), cap).reported()

    if start is not None:
        params = region.pulled_inside(given_start(start, params, terms.names))
        at = direct(params)
        if not (at.value > -np.inf and np.isfinite(at.information).all()):
            raise InputError(
                "At `start` some positive count has a mean of zero, or a mean overflows. "
                "Choose a moderate start (under the identity link, a positive intercept)."
            )
    return CountFit(model, maximise(direct, region, params, at, solver), cap).reported()
