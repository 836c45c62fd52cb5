"""Our copulas beside dense samplers of them, and a check of a node's own law."""

import numpy as np
from scipy import stats
from scipy.linalg import toeplitz

from pypnar import Process
from pypnar.copulas import Clayton, Gaussian, StudentT

AR1 = toeplitz(0.7 ** np.arange(4))
ORDER = [2, 0, 3, 1]
PLACE = np.argsort(ORDER)


def equal(rho):
    return rho + (1 - rho) * np.eye(4)


def gaussian(matrix):
    return lambda size, rng: stats.norm.cdf(rng.multivariate_normal(np.zeros(4), matrix, size))


def student(matrix):
    return lambda size, rng: stats.t.cdf(stats.multivariate_t(shape=matrix, df=3).rvs(size, rng), 3)


def clayton(size, rng):
    return (1 + rng.exponential(size=(size, 4)) / rng.gamma(0.5, size=(size, 1))) ** -0.5


COPULAS = {  # ours, and a dense sampler of the same copula
    "AR-1": (Gaussian(0.7), gaussian(AR1)),
    "AR-1 in an order": (Gaussian(0.7, order=ORDER), gaussian(AR1[np.ix_(PLACE, PLACE)])),
    "negative AR-1": (Gaussian(-0.6), gaussian(toeplitz((-0.6) ** np.arange(4)))),
    "equicorrelated": (Gaussian(0.5, structure="equicorrelation"), gaussian(equal(0.5))),
    "negative": (Gaussian(-0.3, structure="equicorrelation"), gaussian(equal(-0.3))),
    "matrix": (Gaussian(AR1[np.ix_(PLACE, PLACE)]), gaussian(AR1[np.ix_(PLACE, PLACE)])),
    "t": (StudentT(0.7, 3), student(AR1)),
    "equicorrelated t": (StudentT(0.4, 3, structure="equicorrelation"), student(equal(0.4))),
    "Clayton": (Clayton(2), clayton),
}


def draw(means, steps, **options):
    process = Process(np.zeros((4, 4)), {"intercept": 1}, exposure=means, **options)
    return process.simulate(steps, burn=0, rng=0).to_numpy()


def fit_p_value(counts, law):
    """Pearson's χ², on bins of about equal probability."""
    edges = np.unique(law.ppf(np.linspace(0.1, 0.9, 9)))
    expected = np.diff([0, *law.cdf(edges), 1]) * len(counts)
    observed = np.bincount(np.searchsorted(edges, counts), minlength=len(expected))
    return stats.chisquare(observed, expected).pvalue
