"""The variances of the node effects.

They solve σ² = (b′b + tr V) / N, where V is a part's block of the inverse of the penalised
information of all the parameters. That is where the Laplace approximation of the marginal
likelihood is flat. Iterating the equation itself crawls, above all towards zero, so these are
scoring steps on that likelihood.
"""

from typing import NamedTuple

import numpy as np

from pypnar._types import Floats
from pypnar.estimation.extended.steps import Local, inverse_among

NONE = 1e-10  # a variance that stands for zero
LARGEST = 25.0  # two standard deviations are then a factor of 20,000
START = 0.25
_GROWTH = 4.0  # the factor by which one step may change a variance
_SMALL = 0.02  # a variance from which, or to which, one step may jump


class VarianceStep(NamedTuple):
    """Where to go, and how far from settled the variances are."""

    variances: Floats
    violation: float  # the largest score, in its standard deviations


def variance_step(local: Local, effects: Floats) -> VarianceStep:
    """One scoring step, given the best `effects` under the present variances."""
    variances = local.penalty.variances
    # With Σ = diag(σ²), each node's block of Σ⁻¹ − Σ⁻¹VΣ⁻¹, in a form that holds as σ² → 0.
    precision = local.own_inverse @ local.at.arrow.own - local.through_shared / variances
    precision /= variances[:, None]
    pulls = effects / variances
    diagonal = np.einsum("ikk->ik", precision)
    score = (pulls**2 - diagonal).sum(axis=0) / 2
    information = (precision**2).sum(axis=0) / 2

    # A few large effects make the likelihood more curved than expected, and scoring overshoot.
    expected = information.diagonal()
    informed = expected > 1e-12
    curvature = np.maximum(expected, (pulls**2 * diagonal).sum(axis=0) / 2)
    stretch = np.sqrt(curvature / np.where(informed, expected, np.inf))
    free = informed & np.where(score < 0, variances > NONE, variances < LARGEST)
    target = variances + inverse_among(information * stretch * stretch[:, None], free) @ score

    lowest = np.where(variances <= _SMALL, NONE, variances / _GROWTH)
    highest = np.clip(variances * _GROWTH, _SMALL, LARGEST)
    moved = np.where(informed, np.clip(target, lowest, highest), NONE)
    breaches = np.abs(score[free]) / np.sqrt(expected[free])
    stranded = (~informed & (variances > NONE)).any()
    return VarianceStep(moved, 1.0 if stranded else float(breaches.max(initial=0)))
