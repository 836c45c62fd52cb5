"""The negative binomial family: ℓ = y log λ − (y + φ) log(1 + λ/φ) + a constant."""

from dataclasses import dataclass

import numpy as np
import scipy  # its submodules load on first use, and a plain fit needs none

from pypnar._checks import number
from pypnar._types import Floats
from pypnar.process.families.base import Family, MixedPoisson, cell_kernel, draw_kernel
from pypnar.process.families.poisson import Poisson

_SMALLEST_DISPERSION = 1e-4
_LARGEST_DISPERSION = 1e5  # times the mean count, where that is above 1


@cell_kernel
def _cells(
    y: Floats, predictor: Floats, log: bool, shape: Floats, slope: Floats, curvature: Floats
) -> float:
    phi, value = shape[0], 0.0
    for k in range(len(y)):
        mean = np.exp(predictor[k]) if log else predictor[k]
        ratio = (y[k] + phi) / (mean + phi)
        value -= (y[k] + phi) * np.log1p(mean / phi)
        if log:
            value += y[k] * predictor[k]
            slope[k] = y[k] - ratio * mean
            curvature[k] = ratio * mean * phi / (mean + phi)
        else:
            safe = mean if y[k] > 0 else 1.0
            value += y[k] * np.log(safe)
            slope[k] = y[k] / safe - ratio
            curvature[k] = y[k] / safe**2 - ratio / (mean + phi)
    return value


@draw_kernel
def _draws(values: Floats, shape: Floats, rng: np.random.Generator) -> None:
    """The intensity is the mean times a Gamma variable of mean 1 and shape φ."""
    for i in range(len(values)):
        values[i] *= rng.standard_gamma(shape[0]) / shape[0]


@dataclass(frozen=True)
class NegativeBinomial(MixedPoisson):
    """Counts whose variance is λ + λ²/φ."""

    dispersion: float  # φ

    name = "negative binomial"
    cells = _cells
    draws = _draws

    def constant(self, y: Floats) -> float:
        return float((_log_rising(y, self.dispersion) - scipy.special.gammaln(y + 1)).sum())

    def variance(self, mean: Floats) -> Floats:
        return mean + mean**2 / self.dispersion

    def log_density(self, y: Floats, mean: Floats) -> Floats:
        phi = self.dispersion
        as_poisson = scipy.special.xlogy(y, mean) - scipy.special.gammaln(y + 1)
        return np.asarray(as_poisson + _log_rising(y, phi) - (y + phi) * np.log1p(mean / phi))

    def cdf(self, y: Floats, mean: Floats) -> Floats:
        phi = self.dispersion
        tail = scipy.special.betainc(phi, np.maximum(y, 0) + 1.0, phi / (phi + mean))
        return np.where(y < 0, 0.0, tail)

    def share_through(self, y: Floats, mean: Floats) -> Floats:
        return NegativeBinomial(self.dispersion + 1).cdf(y - 1, mean + mean / self.dispersion)

    def half_gap(self, mean: Floats) -> Floats:
        odds = mean / self.dispersion
        series = scipy.special.hyp2f1(self.dispersion + 1, 0.5, 2, -4 * odds * (1 + odds))
        return np.asarray(mean * (1 + odds) * series)


def count_family(dispersion: float | None) -> MixedPoisson:
    """Check a user's φ, and return its family. None and inf both mean Poisson."""
    if dispersion is None or dispersion == np.inf:
        return Poisson()
    return NegativeBinomial(number("dispersion", dispersion, 0))


def dispersion_of(family: Family) -> float | None:
    """φ as users see it: None for a family that has none."""
    return family.dispersion if isinstance(family, NegativeBinomial) else None


def best_count_family(observed: Floats, means: Floats) -> MixedPoisson:
    """Estimate φ by maximum likelihood given the means. Without overdispersion it is Poisson."""
    present = ~np.isnan(observed)
    y, mean = observed[present], means[present]
    values, repeats = np.unique(y, return_counts=True)

    def loss(log_phi: float) -> float:
        """The part of −ℓ that depends on φ. For Poisson counts it tends to Σλ."""
        phi = np.exp(log_phi)
        rising = scipy.special.gammaln(values + phi) - scipy.special.gammaln(phi) - values * log_phi
        return float(((y + phi) * np.log1p(mean / phi)).sum() - repeats @ rising)

    low, high = np.log([_SMALLEST_DISPERSION, _LARGEST_DISPERSION * max(1, mean.mean())])
    found = scipy.optimize.minimize_scalar(
        loss, bounds=(low, high), method="bounded", options={"xatol": 1e-6}
    )
    if found.x < high - 1 and found.fun < mean.sum():
        return NegativeBinomial(float(np.exp(found.x)))
    return Poisson()


def _log_rising(y: Floats, phi: float) -> Floats:
    """log(φ (φ + 1) … (φ + y − 1) / φ^y)."""
    return np.asarray(scipy.special.gammaln(y + phi) - scipy.special.gammaln(phi) - y * np.log(phi))
