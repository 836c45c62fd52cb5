"""One extended model, written out with dense matrices and SciPy's densities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.sparse.csgraph import shortest_path

from pypnar import PNAR, networks

PERIODS, NODES, CYCLE = 90, 9, 13
MATRIX = networks.lattice(3, 3).adjacency.toarray()
MATRIX[0, 1] = 0  # so that a transposed matrix would show
STAGES = shortest_path(MATRIX, unweighted=True) + np.diag([np.inf] * NODES)
RNG = np.random.default_rng(0)
SIZE, RAIN = RNG.uniform(2, 9, NODES), RNG.normal(size=(PERIODS + 20, NODES))
PARTS = ["intercept", "network", "momentum", "dispersion"]
EFFECTS = RNG.normal(size=(NODES, 4)) * [0.6, 0.4, 0.3, 0.8]
VARY = {"intercept": f"season(1, {CYCLE}) + trend", "network": "log(size)", "momentum": "rain"}
TRUE = pd.Series(
    {
        "intercept": 1.2,
        "network.L1": 0.1,
        "network.L2": 0.05,
        "momentum.L1": 0.25,
        "momentum.L2": 0.1,
        f"intercept:season(1, {CYCLE})[sin1]": 0.5,
        f"intercept:season(1, {CYCLE})[cos1]": -0.3,
        "intercept:trend": 0.003,
        "network:log(size)": 0.2,
        "momentum:rain": 0.15,
        "network.decay": 1.5,
        "dispersion": 1.5,
        "variance_power": 1.6,
    }
)


@dataclass(frozen=True)
class Obvious:
    link: str = "identity"
    normalise: str | None = "rows"
    dispersed: bool = True

    @property
    def true(self):
        return TRUE if self.dispersed else TRUE[:-2]

    @property
    def parts(self):
        return PARTS if self.dispersed else PARTS[:3]

    def model(self, counts, **options):
        family = {"family": "negative_binomial", "variance_power": "estimate"}
        arguments = {
            "lags": 2,
            "link": self.link,
            "covariates": {"size": SIZE},
            "exog": {"rain": RAIN[: len(counts)]},
            "vary": VARY,
            "node_effects": self.parts,
            **(family if self.dispersed else {}),
        }
        return PNAR(counts, networks.decay(MATRIX, normalise=self.normalise), **arguments | options)

    def weights(self, power):
        weights = np.where(np.isfinite(STAGES), STAGES**-power, 0)
        axis = {"rows": 1, "columns": 0, None: None}[self.normalise]
        return weights if axis is None else weights / weights.sum(axis, keepdims=True)

    def means(self, counts, params, effects):
        """λ from the third period on, and for the period after the last."""
        b0, n1, n2, m1, m2, sine, cosine, trend, by_size, by_rain, power = np.array(params)[:11]
        past = np.log1p(counts) if self.link == "log" else counts
        weights, present = self.weights(power), ~np.isnan(counts)
        near = np.nan_to_num(past) @ weights.T / (present @ weights.T) * weights.sum(axis=1)
        t = np.arange(2, len(counts) + 1)[:, None]
        angle = 2 * np.pi * t / CYCLE
        base = sine * np.sin(angle) + cosine * np.cos(angle) + trend * t + effects[:, 0]
        network = SIZE**by_size * np.exp(effects[:, 1]) * (n1 * near[1:] + n2 * near[:-1])
        own = np.exp(by_rain * RAIN[t[:, 0]] + effects[:, 2]) * (m1 * past[1:] + m2 * past[:-1])
        if self.link == "log":
            return np.exp(b0 + base + network + own)
        return b0 * np.exp(base) + network + own

    def _family(self, mean, params, effects):
        if not self.dispersed:
            return stats.poisson, (mean,)
        dispersion, power = np.array(params)[11:]
        size = dispersion * np.exp(effects[:, 3]) * mean ** (2 - power)
        return stats.nbinom, (size, size / (size + mean))

    def law(self, mean, params, effects):
        family, arguments = self._family(mean, params, effects)
        return family(*arguments)

    def by_period(self, counts, params, effects):
        """Each period's log-likelihood."""
        family, arguments = self._family(self.means(counts, params, effects)[:-1], params, effects)
        return np.nansum(family.logpmf(counts[2:], *arguments), axis=1)

    def draw(self, seed=0, missing=False):
        rng = np.random.default_rng(seed)
        counts = np.ones((2, NODES))
        while len(counts) < PERIODS:
            mean = self.means(counts, self.true, EFFECTS)[-1]
            counts = np.vstack([counts, self.law(mean, self.true, EFFECTS).rvs(random_state=rng)])
        if missing:
            counts[[5, 20, 21, 60], [1, 4, 4, 8]] = np.nan
        return counts


def slopes(function, point, step=1e-5):
    """Central differences, with one row for each coordinate."""
    moves = step * np.eye(len(point))
    return np.array([function(point + move) - function(point - move) for move in moves]) / (
        2 * step
    )
