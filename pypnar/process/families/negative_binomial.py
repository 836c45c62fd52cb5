"""The negative binomial family NB-P, with size r = φ λ^(2−P) and variance λ + λ^P / φ.

References
----------
Greene, W. (2008). Functional forms for the negative binomial model for count data. Economics
Letters 99(3).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy  # its submodules load on first use, and a plain fit needs none

from pypnar._support.checks import check_number
from pypnar._support.compiling import kernel
from pypnar._support.types import Floats, Ints
from pypnar.process.families.base import Family, MixedPoisson, draw_kernel, quantile_kernel
from pypnar.process.families.count_quantiles import count_quantile
from pypnar.process.families.negative_binomial_cells import SMALLEST_MEAN, fixed_cells
from pypnar.process.families.poisson import Poisson

POWERS = (1.0, 3.0)  # the range of P. Below 1, ℓ has an infinite slope at λ = 0.
_SMALLEST_DISPERSION = 1e-4
_LARGEST_DISPERSION = 1e5  # times the mean count, where that is above 1


@kernel
def _size(mean: float, shape: Floats, node: int) -> float:
    """Return the size r of one node at this mean. `shape` is φ, P and any node effects."""
    size = shape[0]
    if shape[1] != 2:
        size *= max(mean, SMALLEST_MEAN) ** (2 - shape[1])
    if len(shape) > 2:
        size *= np.exp(shape[2 + node])
    return float(size)


@draw_kernel
def _draws(values: Floats, shape: Floats, rng: np.random.Generator) -> None:
    """Replace each mean by an intensity: the mean times a Gamma draw of mean 1 and shape r."""
    for i in range(len(values)):
        size = _size(values[i], shape, i)
        values[i] *= rng.standard_gamma(size) / size


@quantile_kernel
def _quantiles(values: Floats, shape: Floats, levels: Floats) -> None:
    for i in range(len(values)):
        values[i] = count_quantile(levels[i], values[i], 1 / _size(values[i], shape, i))


@dataclass(frozen=True)
class NegativeBinomial(MixedPoisson):
    """Counts with variance λ + λ^P / φ. With `effects`, the last axis of `mean` is the nodes."""

    dispersion: float  # φ
    power: float = 2.0  # P
    effects: tuple[float, ...] = ()  # on log φ, by node

    name = "negative binomial"
    cells = fixed_cells  # it has no node index, so it ignores `effects`
    draws = _draws
    quantiles = _quantiles

    @cached_property
    def shape(self) -> Floats:
        return np.array([self.dispersion, self.power, *self.effects], float)

    @classmethod
    def from_shape(cls, shape: list[float]) -> Self:
        return cls(shape[0], shape[1] if len(shape) > 1 else 2.0, tuple(shape[2:]))

    def of_nodes(self, places: Ints) -> Self:
        return replace(self, effects=tuple(self.shape[2:][places].tolist()) if self.effects else ())

    @property
    def by_node(self) -> Floats:
        """The dispersion φ: one value per node if there are effects, and otherwise a scalar."""
        return self.dispersion * np.exp(self.shape[2:] if self.effects else 0.0)

    def size(self, mean: Floats) -> Floats:
        """Return the size r = φ λ^(2−P), which broadcasts against `mean`."""
        if self.power == 2:
            return self.by_node
        return self.by_node * np.maximum(mean, SMALLEST_MEAN) ** (2 - self.power)

    def constant(self, y: Floats) -> float:
        return Poisson().constant(y)

    def variance(self, mean: Floats) -> Floats:
        return mean + mean**2 / self.size(mean)

    def log_density(self, y: Floats, mean: Floats) -> Floats:
        size = self.size(mean)
        as_poisson = scipy.special.xlogy(y, mean) - scipy.special.gammaln(y + 1)
        return np.asarray(as_poisson + _log_rising(y, size) - (y + size) * np.log1p(mean / size))

    def cdf(self, y: Floats, mean: Floats) -> Floats:
        return negative_binomial_cdf(y, mean, self.size(mean))

    def size_biased_cdf(self, y: Floats, mean: Floats) -> Floats:
        size = self.size(mean)
        return negative_binomial_cdf(y - 1, mean + mean / size, size + 1)

    def half_mean_difference(self, mean: Floats) -> Floats:
        size = np.broadcast_to(self.size(mean), mean.shape)
        odds = mean / size
        series = scipy.special.hyp2f1(size + 1, 0.5, 2, -4 * odds * (1 + odds))
        difference = np.array(mean * (1 + odds) * series)
        failed = ~np.isfinite(difference) & np.isfinite(mean)  # SciPy's hyp2f1 fails at large sizes
        difference[failed] = _integrate_mean_difference(size[failed], odds[failed])
        return difference


def negative_binomial_cdf(y: Floats, mean: Floats, size: Floats) -> Floats:
    """Return P(Y ≤ y), for any array of sizes."""
    tail = scipy.special.betainc(size, np.maximum(y, 0) + 1.0, size / (size + mean))
    return np.where(y < 0, 0.0, tail)


def _integrate_mean_difference(size: Floats, odds: Floats) -> Floats:
    """Return E|Y − Y′| / 2 by numerical integration, given the size r and the odds λ / r.

    It is ∫ (1 − |ψ(t)|²) / (1 − cos t) dt / 2π from 0 to π, for the characteristic function ψ. With
    tan(t/2) = eˣ the integrand decays at both ends, so the trapezoid rule converges geometrically.
    """
    total, step = np.zeros(len(size)), 0.2
    for x in np.arange(-45, 28, step) if len(size) else ():
        squared_sine = 1 / (1 + np.exp(-2 * x))
        total -= np.expm1(-size * np.log1p(4 * odds * (1 + odds) * squared_sine)) * np.exp(-x)
    return total * step / (2 * np.pi)


def count_family(dispersion: float | None) -> MixedPoisson:
    """Validate a user's dispersion φ, and return its family. None and inf both mean Poisson."""
    if dispersion is None or dispersion == np.inf:
        return Poisson()
    return NegativeBinomial(check_number("dispersion", dispersion, 0))


def dispersion_of(family: Family) -> float | None:
    """Return the family's dispersion φ, or None if it is not negative binomial."""
    return family.dispersion if isinstance(family, NegativeBinomial) else None


class TabulatedCounts(NamedTuple):
    """The data for φ's likelihood, tabulated once by count and once by mean."""

    values: Floats  # the distinct counts
    repeats: Floats | Ints  # how often each occurs
    means: Floats
    cells: Floats  # the number of cells that have each mean
    counts: Floats  # the sum of the counts of those cells


def fit_count_family(observed: Floats, means: Floats) -> MixedPoisson:
    """Return the negative binomial whose φ maximises the likelihood, given the means.

    Return the Poisson family if there is no overdispersion.
    """
    present = ~np.isnan(observed)
    y = observed[present]
    values, repeats = np.unique(y, return_counts=True)
    return fit_tabulated_family(
        TabulatedCounts(values, repeats, means[present], np.ones(len(y)), y)
    )


def fit_tabulated_family(grouped: TabulatedCounts) -> MixedPoisson:
    """Return the maximum likelihood negative binomial for tabulated data, or else the Poisson."""
    values, repeats, means, cells, counts = grouped
    total = (cells * means).sum()

    def loss(log_phi: float) -> float:
        """Return the part of −ℓ that depends on φ. It tends to Σλ as φ → ∞."""
        phi = np.exp(log_phi)
        rising = scipy.special.gammaln(values + phi) - scipy.special.gammaln(phi) - values * log_phi
        return float(((counts + cells * phi) * np.log1p(means / phi)).sum() - repeats @ rising)

    low, high = np.log([_SMALLEST_DISPERSION, _LARGEST_DISPERSION * max(1, total / cells.sum())])
    found = scipy.optimize.minimize_scalar(
        loss, bounds=(low, high), method="bounded", options={"xatol": 1e-6}
    )
    if found.x < high - 1 and found.fun < total:
        return NegativeBinomial(float(np.exp(found.x)))
    return Poisson()


def _log_rising(y: Floats, size: Floats) -> Floats:
    """Return log(r (r + 1) … (r + y − 1) / r^y), by the beta function for precision at large r."""
    counts = np.maximum(y, 1)
    rising = scipy.special.gammaln(counts) - scipy.special.betaln(size, counts)
    return np.where(y == 0, 0.0, rising - counts * np.log(size))
