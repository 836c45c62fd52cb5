"""Work out what a count model's covariance needs the data for, while the fit still has them."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from pypnar._types import Bools, Floats
from pypnar.estimation.design import column
from pypnar.estimation.equations import Equations
from pypnar.estimation.separation import Separation, find_separation
from pypnar.estimation.uncertainty import CovType, Reason, assess
from pypnar.models.records.counts import CountFit, PlainFit

_Fit = TypeVar("_Fit", bound=CountFit)

_VANISHED = 1e-6  # a mean that the search has followed towards zero


def with_cov_type(fitted: PlainFit, cov_type: CovType) -> PlainFit:
    """A QMLE with the covariance that was asked for."""
    if cov_type == "sandwich":  # it follows from the optimum, on demand
        return fitted
    found = assess(cov_type, fitted.optimum.at, lambda: _expected_by_period(fitted))
    return replace(fitted, assessed=found)


def _expected_by_period(fitted: PlainFit) -> Floats:
    model = fitted.model
    if model.terms.has_feedback:
        objective = model.feedback_likelihood(model.family, model.level)
        return objective.expected_by_period(fitted.estimate)
    # The QMLE solves the estimating equations of independent nodes.
    order = np.arange(len(model.panel.nodes))
    equations = Equations(model.design, model.family, model.terms.link, True, 0.0, order)
    return equations.expected_by_period(fitted.estimate)


def separation_of(fitted: CountFit) -> Separation | None:
    """The separation in a fit's data, with one entry of `terms` for each parameter.

    It can run along any parameter in which log λ is linear, unless the cap or a prior holds that.
    """
    model = fitted.model
    terms = model.terms
    if not terms.link.is_log:
        return None
    is_capped = fitted.cap < np.inf
    places = [k for k, term in enumerate(terms.direct) if not (is_capped and term.lag)]
    variables = terms.variables.get("intercept", {}) if model.extension.vary_prior is None else {}
    if len(places) + len(variables) == 1:  # the intercept, which any positive count holds
        return None
    design = model.design if is_capped else fitted.mean_model.design

    def columns(start: int, stop: int) -> list[Floats]:
        own = [column(design, place, start, stop) for place in places]
        shape = design.counts.shape
        return own + [np.broadcast_to(z, shape)[start:stop] for z in variables.values()]

    if (found := find_separation(design, columns)) is None:
        return None
    direct = terms.direct
    candidates = np.array([*(direct[place].name for place in places), *variables])
    return found._replace(terms=np.isin(fitted.names, candidates[found.terms]))


def with_separation(fitted: _Fit, separation: Separation | None) -> _Fit:
    """A fit without standard errors for the separated terms.

    The others' need no change: the cells whose means vanish add nothing to the scores or to H.
    """
    if separation is None:
        return fitted
    found = fitted.uncertainty.without(separation.terms, Reason.SEPARATED)
    if fitted.model.terms.has_feedback:
        found = found.without(_reading(fitted, separation.cells), Reason.READS_SEPARATED)
    return replace(fitted, assessed=found)


def _reading(fitted: CountFit, separated: Bools) -> Bools:
    """The feedback terms that carry a mean that has vanished into a cell with a positive count."""
    terms = fitted.model.terms
    vanished = (separated & (fitted.means < _VANISHED))[:-1].astype(float)
    positive = fitted.model.observed[1:] > 0
    reading = np.zeros(len(terms.items), bool)
    for place in np.flatnonzero(terms.is_feedback):
        weights = terms.items[place].weights
        read = vanished if weights is None else vanished @ terms.weights[weights].matrices[0].T
        reading[place] = read[positive].any()
    return reading
