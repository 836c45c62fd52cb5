"""Maximise a count model's quasi-likelihood."""

import numpy as np

from pypnar.errors import InputError
from pypnar.estimation.covariance import dependent_columns, refuse_collinear
from pypnar.estimation.likelihood import cross_products
from pypnar.estimation.newton import best_of, maximise
from pypnar.estimation.solver import SLSQP, Solver
from pypnar.models.records.counts import PlainFit
from pypnar.models.records.fitted import Fitted
from pypnar.models.records.specification import Specification
from pypnar.models.starts import Start, feedback_starts, given_start, plain_start


def qmle(
    model: Specification,
    cap: float,
    start: Start | Fitted | None = None,
    solver: Solver | None = None,
) -> PlainFit:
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
        return PlainFit(model, cap, best_of(model.likelihood, region, starts, solver)).reported()

    if start is not None:
        params = region.pulled_inside(given_start(start, params, terms.names))
        at = direct(params)
        if not (at.value > -np.inf and np.isfinite(at.information).all()):
            raise InputError(
                "At `start` some positive count has a mean of zero, or a mean overflows. "
                "Choose a moderate start (under the identity link, a positive intercept)."
            )
    return PlainFit(model, cap, maximise(direct, region, params, at, solver)).reported()
