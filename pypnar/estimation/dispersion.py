"""The negative binomial dispersion, by maximum likelihood given the means."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from pypnar._types import Floats

_RANGE = (1e-4, 1e5)


def dispersion(observed: Floats, means: Floats) -> float:
    """Return φ, or inf where the counts vary no more than Poisson counts would."""
    present = ~np.isnan(observed)
    y, mean = observed[present], means[present]
    values, repeats = np.unique(y, return_counts=True)

    def loss(log_phi: float) -> float:
        phi = np.exp(log_phi)
        rising = gammaln(values + phi) - gammaln(phi) - values * log_phi
        return float(((y + phi) * np.log1p(mean / phi)).sum() - repeats @ rising)

    bounds = np.log([_RANGE[0], _RANGE[1] * max(1, mean.mean())])
    found = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-6})
    inside = found.x < bounds[1] - 1
    return float(np.exp(found.x)) if inside and found.fun < mean.sum() else np.inf
