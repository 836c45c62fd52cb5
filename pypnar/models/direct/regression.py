"""A negative binomial regression in which both the mean and the overdispersion are log-linear.

The variance is μ + α μ², with log μ = offset + x′β and log α = v′κ. Fisher scoring finds β under a
ridge, with very large counts winsorised. κ is then fitted again to cross-validated means, so that
the variance includes the error in β.

References
----------
Smyth, G. K. (1989). Generalized linear models with varying dispersion. Journal of the Royal
Statistical Society B 51(1).

Pregibon, D. (1981). Logistic regression diagnostics. Annals of Statistics 9(4). For leaving out
observations by one step.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # its submodules load on first use

from pypnar._support.types import Floats, Ints

_WINSORISED_AT = 4  # standard deviations above the mean
_LOG_MEAN_RANGE = (-15.0, 30.0)
_LEAST_OVERDISPERSION, _MOST_LOG_OVERDISPERSION = 1e-6, 4.0
# The prior mean and precision of log α at average regressors. They keep it finite for Poisson data.
_PRIOR_LOG_OVERDISPERSION, _PRIOR_PRECISION = -2.0, 0.1
# A step is small if it moves no standardised coefficient by this, or gains so little likelihood.
_SMALL_CHANGE, _SMALL_GAIN = 1e-3, 0.01
_MAX_ITERATIONS = 200


@dataclass(frozen=True, eq=False)
class LinearPredictor:
    """Coefficients, the first of which is the intercept, and the fitted range of each regressor."""

    coefficients: Floats
    lowest: Floats
    highest: Floats

    def __call__(self, regressors: Iterable[Floats]) -> Floats:
        """Return the sum of the terms. A regressor is cut to its range, so none extrapolates."""
        parts = zip(self.coefficients, regressors, self.lowest, self.highest, strict=True)
        return np.asarray(sum(slope * x.clip(low, high) for slope, x, low, high in parts))


@dataclass(frozen=True, eq=False)
class CountRegression:
    """The estimates for one horizon."""

    log_mean: LinearPredictor
    log_overdispersion: LinearPredictor
    cells: int
    converged: bool

    def mean(self, offset: Floats, regressors: Iterable[Floats]) -> Floats:
        """Return μ."""
        return _mean(offset + self.log_mean(regressors))

    def overdispersion(self, regressors: Iterable[Floats]) -> Floats:
        """Return α."""
        return _overdispersion(self.log_overdispersion(regressors))


class _Standardised(NamedTuple):
    """Regressors × cells with mean 0 and variance 1, but for the first row of ones."""

    values: Floats
    centres: Floats
    scales: Floats
    lowest: Floats
    highest: Floats

    def predictor(self, coefficients: Floats) -> LinearPredictor:
        """Return the predictor with these coefficients, in the regressors' own units."""
        slopes = coefficients / self.scales
        slopes[0] -= slopes @ self.centres
        return LinearPredictor(slopes, self.lowest, self.highest)


def fit_count_regression(
    y: Floats, offset: Floats, x: Floats, v: Floats, origins: Ints
) -> CountRegression:
    """Fit the counts `y`. `x` and `v` are regressors × cells, and are overwritten.

    `origins` holds each cell's period, in ascending order. The ridge is worth one period of data.
    """
    mean_design, variance_design = _standardise(x), _standardise(v)
    x, v = mean_design.values, variance_design.values
    periods = len(np.unique(origins))
    ridge = np.diag([1e-9] + [1 / periods] * (len(x) - 1))  # per unit of weight

    beta = np.linalg.solve(x @ x.T + len(y) * ridge, x @ (np.log(y + 0.5) - offset))
    kappa = _prior_mean(v)
    converged = False
    for iteration in range(_MAX_ITERATIONS):
        mean, overdispersion = _mean(offset + beta @ x), _overdispersion(kappa @ v)
        weights, scores = _weights_and_scores(y, mean, overdispersion)
        penalty = weights.sum() * ridge
        mean_step = _Step.of(x @ scores - penalty @ beta, (x * weights) @ x.T + penalty)
        variance_step = _variance_step(y, mean, v, kappa)
        beta += mean_step.damped(iteration)
        kappa += variance_step.damped(iteration)
        if converged := mean_step.is_small and iteration > 0:  # κ is finished below
            break

    linear = _cross_validated(x, beta, weights, scores, penalty, origins)
    mean = _mean(offset + linear)
    for iteration in range(_MAX_ITERATIONS):
        variance_step = _variance_step(y, mean, v, kappa)
        kappa += variance_step.damped(iteration)
        if variance_step.is_small:
            break
    return CountRegression(
        mean_design.predictor(beta),
        variance_design.predictor(kappa),
        len(y),
        converged and variance_step.is_small,
    )


class _Step(NamedTuple):
    """A step of Fisher scoring."""

    change: Floats
    is_small: bool

    @classmethod
    def of(cls, score: Floats, information: Floats) -> "_Step":
        change = np.asarray(np.linalg.solve(information, score), float)
        is_small = np.abs(change).max() < _SMALL_CHANGE or score @ change / 2 < _SMALL_GAIN
        return cls(change, bool(is_small))

    def damped(self, iteration: int) -> Floats:
        """Return a change of at most 1. It shrinks with the iterations, which ends any cycling."""
        return self.change / max(1, np.abs(self.change).max(), iteration / 10)


def _standardise(regressors: Floats) -> _Standardised:
    """Standardise in place. A constant regressor becomes 0, and so gets no coefficient."""
    lowest, highest = regressors.min(axis=1), regressors.max(axis=1)
    centres, scales = regressors.mean(axis=1), regressors.std(axis=1)
    scales[scales <= 1e-9 * np.abs(centres) + 1e-12] = np.inf
    centres[0], scales[0] = 0, 1
    regressors -= centres[:, None]
    regressors /= scales[:, None]
    return _Standardised(regressors, centres, scales, lowest, highest)


def _mean(linear: Floats) -> Floats:
    return np.exp(linear.clip(*_LOG_MEAN_RANGE))


def _overdispersion(linear: Floats) -> Floats:
    """Return α, with a floor below which its score would be lost to rounding."""
    return _LEAST_OVERDISPERSION + np.exp(np.minimum(linear, _MOST_LOG_OVERDISPERSION))


def _winsorised(y: Floats, mean: Floats, overdispersion: Floats) -> Floats:
    """Cap the counts, so that one reporting error cannot steer the fit. A count of 1 stays."""
    return np.minimum(y, mean + _WINSORISED_AT * np.sqrt(mean + overdispersion * mean**2) + 1)


def _weights_and_scores(y: Floats, mean: Floats, overdispersion: Floats) -> tuple[Floats, Floats]:
    """Return each cell's Fisher information and score for log μ."""
    inflation = 1 + overdispersion * mean
    return mean / inflation, (_winsorised(y, mean, overdispersion) - mean) / inflation


def _prior_mean(v: Floats) -> Floats:
    return np.array([_PRIOR_LOG_OVERDISPERSION] + [0.0] * (len(v) - 1))


def _variance_step(y: Floats, mean: Floats, v: Floats, kappa: Floats) -> _Step:
    """Return a scoring step for κ, whose standardised slopes have standard normal priors."""
    overdispersion = _overdispersion(kappa @ v)
    size, excess = 1 / overdispersion, overdispersion * mean
    y, digamma = _winsorised(y, mean, overdispersion), scipy.special.digamma
    by_size = digamma(y + size) - digamma(size) - np.log1p(excess) + (mean - y) / (size + mean)
    # The Fisher information has no closed form. This has its limits for small and for large means.
    information = 0.5 * excess**2 / ((1 + excess) * (1 + excess + overdispersion))
    prior = np.diag([_PRIOR_PRECISION] + [1.0] * (len(v) - 1))
    slope = 1 - _LEAST_OVERDISPERSION * size  # of log α in its linear predictor
    score = v @ (-size * by_size * slope) - prior @ (kappa - _prior_mean(v))
    return _Step.of(score, (v * (information * slope)) @ v.T + prior)


def _cross_validated(
    x: Floats, beta: Floats, weights: Floats, scores: Floats, penalty: Floats, origins: Ints
) -> Floats:
    """Return x′β, with β for each origin one Newton step towards the fit without that origin."""
    ends = [*np.unique(origins, return_index=True)[1].tolist(), len(origins)]
    blocks = list(map(slice, ends, ends[1:]))
    informations = [(x[:, cells] * weights[cells]) @ x[:, cells].T for cells in blocks]
    whole, linear = sum(informations) + penalty, beta @ x
    for cells, information in zip(blocks, informations, strict=True):
        change = np.linalg.solve(whole - information, x[:, cells] @ scores[cells])
        linear[cells] -= change @ x[:, cells]
    return linear
