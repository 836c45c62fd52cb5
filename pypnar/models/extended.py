"""Fit an extended model: one with formulas, node effects, a decay or a dispersion to estimate."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from pypnar._types import Floats
from pypnar.errors import InputError
from pypnar.estimation.covariance import refuse_collinear
from pypnar.estimation.design import used_cells
from pypnar.estimation.extended import variances
from pypnar.estimation.extended.coordinates import Coordinates
from pypnar.estimation.extended.estimates import Estimates, estimates_at
from pypnar.estimation.extended.likelihood import ExtendedLikelihood
from pypnar.estimation.extended.search import climb
from pypnar.estimation.extended.slots import DISPERSION, VARIANCE_POWER, Point
from pypnar.estimation.extended.steps import Penalty
from pypnar.estimation.likelihood import cross_products
from pypnar.estimation.solver import SLSQP, Solver
from pypnar.estimation.uncertainty import CovType, Reason, Uncertainty
from pypnar.models.assessing import separation_of, with_separation
from pypnar.models.records.extended import ExtendedFit
from pypnar.models.records.fitted import Fitted
from pypnar.models.records.specification import Specification
from pypnar.models.starts import Start, given_start, plain_start
from pypnar.process.weights import STARTING_POWER

_QUIET_SECONDS = 2.0  # before a fit shows its progress unasked


def fit_extended(
    model: Specification,
    cap: float,
    start: Start | Fitted | None = None,
    solver: Solver | None = None,
    progress: bool | None = False,
    cov_type: CovType = "sandwich",
) -> ExtendedFit:
    """Fit the model, and warn of anything doubtful. The arguments are those of `PNAR.fit`."""
    _refuse_collinear(model.checked())
    with _progress(progress) as report:
        estimates, uncertainty = _estimates(model, cap, start, solver or SLSQP(), report, cov_type)
    fitted = ExtendedFit(model, cap, estimates, assessed=uncertainty)
    return with_separation(fitted, separation_of(fitted)).reported()


def _estimates(
    model: Specification,
    cap: float,
    start: Start | Fitted | None,
    solver: Solver,
    report: Callable[[float], None],
    cov_type: CovType,
) -> tuple[Estimates, Uncertainty]:
    slots = model.slots
    coordinates = Coordinates(slots, model.observed)
    likelihood = ExtendedLikelihood(model.panel, model.design, model.family, coordinates)
    region = coordinates.region(model.layout.region(cap))
    point, spread = _start(model, cap, coordinates, start)
    point = point._replace(shared=region.pulled_inside(point.shared))
    at = likelihood(point)
    if at.value == -np.inf:
        raise InputError(
            "At `start` some positive count has a mean of zero, or a mean overflows. "
            "Choose a moderate start (under the identity link, a positive intercept)."
        )
    precisions = np.zeros(slots.size)
    if (prior := model.extension.vary_prior) is not None:
        for places in slots.slopes.values():
            precisions[places] = prior**-2
    summit = climb(likelihood, region, point, at, Penalty(spread, precisions), solver, report)

    searched = summit.local.point.shared
    if (
        slots.dispersion is not None
        and searched[slots.dispersion] == region.upper[slots.dispersion]
    ):
        poisson = replace(model, extension=model.extension.as_poisson())
        return _as_limit(model, *_estimates(poisson, cap, None, solver, report, cov_type))
    _refuse_overflow(coordinates, searched)
    return estimates_at(likelihood, summit, cov_type)


def _start(
    model: Specification, cap: float, coordinates: Coordinates, given: Start | Fitted | None
) -> tuple[Point, Floats]:
    """The first point, in the search's coordinates, and the first variances."""
    slots = model.slots
    params = np.zeros(slots.size)
    plain = plain_start(model.terms, model.direct_likelihood, model.nobs, cap)
    params[: len(plain)] = plain
    params[list(slots.decays.values())] = STARTING_POWER
    if slots.power is not None:
        params[slots.power] = 2.0
    if slots.dispersion is not None:
        params[slots.dispersion] = np.exp((slots.variance_power(params) - 2) * coordinates.log_mean)
    effects = np.zeros((len(model.panel.nodes), len(slots.effects)))
    spread = np.full(len(slots.effects), variances.START)

    if isinstance(given, ExtendedFit) and given.model.panel.nodes.equals(model.panel.nodes):
        for part, theirs in given.model.slots.effects.items():
            if part in slots.effects:
                effects[:, slots.effects[part]] = given.estimates.effects[:, theirs]
                spread[slots.effects[part]] = max(given.estimates.variances[theirs], variances.NONE)
    if given is not None:
        params = given_start(given, params, slots.names)
    return Point(coordinates.searched(params), effects), spread


def _as_limit(
    model: Specification, poisson: Estimates, uncertainty: Uncertainty
) -> tuple[Estimates, Uncertainty]:
    """A Poisson fit as the negative binomial's limit: φ is infinite, and nothing tells P."""
    limits = {DISPERSION: np.inf, VARIANCE_POWER: 2.0}
    added = [limits[name] for name in model.slots.names[len(poisson.params) :]]
    padding = (0, len(model.slots.effects) - len(poisson.variances))

    def padded(covariance: Floats) -> Floats:
        return np.pad(covariance, (0, len(added)), constant_values=np.nan)

    estimates = replace(
        poisson,
        params=np.append(poisson.params, added),
        covariance=padded(poisson.covariance),
        effects=np.pad(poisson.effects, ((0, 0), padding)),
        effect_errors=np.pad(poisson.effect_errors, ((0, 0), padding)),
        variances=np.pad(poisson.variances, padding),
        stalled=np.pad(poisson.stalled, padding),
        degrees=poisson.degrees + len(added),
    )
    reasons = uncertainty.reasons + (Reason.AT_BOUND,) * len(added)
    return estimates, replace(
        uncertainty, covariance=padded(uncertainty.covariance), reasons=reasons
    )


def _refuse_collinear(model: Specification) -> None:
    """Check the terms among themselves, and each formula's variables beside the constant."""
    terms, used = model.terms, used_cells(model.design)
    if model.automatic is not None:  # its user chose no term, and so can drop none
        return
    refuse_collinear(cross_products(model.design), terms.names)
    for part, variables in terms.variables.items():
        columns = dict(variables)
        if part == "intercept" and terms.link.is_log:  # then it is one regression with the others
            columns |= {x.name: terms.multiplier(x) for x in terms.items if x.part == "regressor"}
        cells = np.empty((len(columns), model.nobs))
        for row, values in zip(cells, columns.values(), strict=True):
            row[:] = np.broadcast_to(values[-len(used) :], used.shape)[used]
            is_constant = np.ptp(row) <= 1e-12 * np.abs(row).max()
            row -= row if is_constant else row.mean()
        refuse_collinear(cells @ cells.T, list(columns), "always the same")


def _refuse_overflow(coordinates: Coordinates, searched: Floats) -> None:
    """β is the coefficient where z = 0, which must not lie too far from the data for a float."""
    for part, places in coordinates.slots.slopes.items():
        shifts = searched[places] * coordinates.centres[places]
        if abs(shifts.sum()) > 300:
            name = coordinates.slots.names[places[np.abs(shifts).argmax()]]
            raise InputError(
                f"The variable {name!r} lies so far from zero that the coefficients of the {part} "
                "part overflow. Wrap it in center() or scale()."
            )


@contextmanager
def _progress(wanted: bool | None) -> Iterator[Callable[[float], None]]:
    """Count the iterations. Unasked, do so only for a long fit that someone is watching."""
    from tqdm import tqdm

    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    shown = watched if wanted is None else wanted
    delay = 0 if wanted else _QUIET_SECONDS
    with tqdm(desc="Fitting", unit=" steps", disable=not shown, delay=delay, leave=False) as bar:

        def report(violation: float) -> None:
            bar.set_postfix_str(f"off by {violation:.1g}", refresh=False)
            bar.update()

        yield report
