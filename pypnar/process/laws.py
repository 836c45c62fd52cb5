"""The distribution of one observation, given its conditional mean."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from pypnar._types import Floats


@dataclass(frozen=True)
class CountLaw:
    """Negative binomial with variance λ + λ²/φ; Poisson where φ is infinite."""

    dispersion: float

    def cdf(self, y: Any, mean: Any) -> Floats:
        """P(Y ≤ y)."""
        phi, count = self.dispersion, np.maximum(y, 0) + 1.0
        if phi == np.inf:
            return np.where(y < 0, 0.0, special.gammaincc(count, mean))
        return np.where(y < 0, 0.0, special.betainc(phi, count, phi / (phi + mean)))

    def below(self, y: Any, mean: Any) -> Floats:
        """P(Y < y)."""
        return self.cdf(y - 1, mean)

    def log_density(self, y: Any, mean: Any) -> Floats:
        """log P(Y = y)."""
        phi, common = self.dispersion, special.xlogy(y, mean) - special.gammaln(y + 1)
        if phi == np.inf:
            return np.asarray(common - mean)
        rising = special.gammaln(y + phi) - special.gammaln(phi) - y * np.log(phi)
        return np.asarray(common + rising - (y + phi) * np.log1p(mean / phi))

    def quantile(self, q: float, mean: Floats) -> Floats:
        """The smallest count whose cdf reaches q, by bisection under Cantelli's bound."""
        spread = np.sqrt((mean + mean**2 / self.dispersion) * q / (1 - q))
        low, high = np.full(mean.shape, -1.0), np.ceil(mean + spread)
        for _ in range(int(np.log2(high.max() + 1)) + 1):
            middle = np.ceil((low + high) / 2)
            reached = self.cdf(middle, mean) >= q
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high

    def ranked_probability(self, y: Floats, mean: Floats) -> Floats:
        """Σ_k (P(Y ≤ k) − 1{y ≤ k})², in the closed form E|Y − y| − E|Y − Y′|/2."""
        phi = self.dispersion
        if phi == np.inf:
            half = mean * (special.i0e(2 * mean) + special.i1e(2 * mean))
            lower = self.cdf(y - 1, mean)
        else:
            odds = mean / phi
            half = mean * (1 + odds) * special.hyp2f1(phi + 1, 0.5, 2, -4 * odds * (1 + odds))
            lower = CountLaw(phi + 1).cdf(y - 1, mean + odds)  # E[Y; Y ≤ y] / λ
        return np.asarray(y * (2 * self.cdf(y, mean) - 1) + mean * (1 - 2 * lower) - half)


@dataclass(frozen=True)
class NormalLaw:
    """Gaussian, with one standard deviation for all nodes."""

    sigma: float

    def cdf(self, y: Any, mean: Any) -> Floats:
        """P(Y ≤ y)."""
        return np.asarray(special.ndtr((y - mean) / self.sigma))

    below = cdf

    def log_density(self, y: Any, mean: Any) -> Floats:
        """The log of the density."""
        z = (y - mean) / self.sigma
        return np.asarray(-0.5 * z * z - np.log(self.sigma * np.sqrt(2 * np.pi)))

    def quantile(self, q: float, mean: Floats) -> Floats:
        """The q-quantile."""
        return np.asarray(mean + self.sigma * special.ndtri(q))

    def ranked_probability(self, y: Floats, mean: Floats) -> Floats:
        """The continuous ranked probability score."""
        slope = 2 * self.sigma**2 * np.exp(self.log_density(y, mean))
        return np.asarray(
            (y - mean) * (2 * self.cdf(y, mean) - 1) + slope - self.sigma / np.pi**0.5
        )


Law: TypeAlias = CountLaw | NormalLaw
