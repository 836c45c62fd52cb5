"""The estimates of an extended model as they are reported, with their uncertainty."""

from dataclasses import dataclass

import numpy as np

from pypnar._types import Bools, Floats
from pypnar.estimation.covariance import dependent_columns
from pypnar.estimation.extended.coordinates import Coordinates
from pypnar.estimation.extended.likelihood import ExtendedLikelihood
from pypnar.estimation.extended.search import Summit
from pypnar.estimation.extended.steps import Local, inverse_among, is_definite
from pypnar.estimation.extended.variances import NONE

_VAGUE = 300.0  # a standard error of a log multiplier


@dataclass(frozen=True)
class Estimates:
    """All that a fit keeps of its search."""

    params: Floats
    covariance: Floats  # NaN for a parameter that has no standard error
    effects: Floats  # (N, parts)
    effect_errors: Floats  # the roots of V's diagonal
    variances: Floats  # σ², by part
    degrees: float  # the shared parameters, and what the shrunken effects count for
    effective_params: float  # tr(H⁻¹B), the penalty of QIC
    violation: float
    iterations: int
    by_expected: bool  # whether the variances rest on the expected information
    stalled: Bools  # which variances have no root, and are held where their score changes sign


def estimates_at(likelihood: ExtendedLikelihood, summit: Summit) -> Estimates:
    """Work out the sandwich, and convert from the search's coordinates.

    B sums the outer products of each period's score, with the node effects profiled out. The
    penalty counts as data too: it is what brings the spread between nodes into a standard error.
    """
    local, coordinates = summit.local, likelihood.coordinates
    point, variances = local.point, local.penalty.variances
    size, loadings = len(point.shared), local.loadings

    by_period, by_own = np.zeros((size, 1)), 0.0
    for nodes, scores in likelihood.scores(point):
        own = scores[:, size:]
        by_period = by_period + scores[:, :size].sum(axis=0)
        by_period -= np.tensordot(loadings[nodes], own, ((0, 1), (0, 1)))
        by_own += float((own * (local.own_inverse[nodes] @ own)).sum())
    from_periods = by_period @ by_period.T
    from_effects = np.tensordot(loadings / variances[:, None], loadings, ((0, 1), (0, 1)))
    spread = from_periods + from_effects + np.diag(local.penalty.precisions)

    inverse = inverse_among(local.information, local.free)
    searched = inverse @ spread @ inverse
    unknown = ~local.free | _unbounded(coordinates, inverse)
    if local.free.any():
        unknown[local.free] |= dependent_columns(local.information[np.ix_(local.free, local.free)])
    # Not so at an upper bound, which only marks where ℓ has all but stopped changing.
    for place in np.flatnonzero(local.informed & ~local.free & (point.shared < local.region.upper)):
        if (variance := _if_released(local, int(place), spread)) is not None:
            searched[place, place], unknown[place] = variance, False
    jacobian = coordinates.jacobian(point.shared)
    covariance = jacobian @ searched @ jacobian.T
    unknown |= covariance.diagonal() < 0  # by rounding, where the information is all but singular
    covariance[unknown], covariance[:, unknown] = np.nan, np.nan

    exists = variances > NONE
    uncertainty = np.einsum("ikk->ik", local.own_inverse + local.through_shared)
    return Estimates(
        params=coordinates.reported(point.shared),
        covariance=covariance,
        effects=np.where(exists, point.effects, 0.0),
        effect_errors=np.sqrt(np.maximum(uncertainty, 0)) * exists,
        variances=variances * exists,
        degrees=size + float(((1 - uncertainty / variances) * exists).sum()),
        effective_params=by_own + float(np.vdot(inverse, from_periods)),
        violation=summit.violation,
        iterations=summit.iterations,
        by_expected=summit.by_expected,
        stalled=summit.stalled & exists,
    )


def _unbounded(coordinates: Coordinates, inverse: Floats) -> Bools:
    """The slopes that run off to infinity, or that the data hardly bound.

    The scores vanish along with the information there, so the sandwich would look harmless.
    """
    unbounded = np.zeros(len(inverse), bool)
    if coordinates.slots.extension.vary_prior is not None:
        return unbounded
    for places in coordinates.slots.slopes.values():
        unbounded[places] = inverse.diagonal()[places] * coordinates.reach[places] ** 2 > _VAGUE**2
    return unbounded


def _if_released(local: Local, place: int, spread: Floats) -> float | None:
    """The variance of a parameter at a bound, if it alone were free to leave it.

    The others' take it as fixed. With all such parameters the information is often indefinite.
    """
    kept = local.free.copy()
    kept[place] = True
    if not is_definite(local.information[np.ix_(kept, kept)]):
        return None
    row = inverse_among(local.information, kept)[place]
    return float(row @ spread @ row)
