"""The simulation studies and the Chicago figures in docs/dependence.md."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import pypnar
from benchmarks.harness import chicago
from pypnar._replicate import replicate
from pypnar.copulas import Clayton, Copula, Gaussian

PARAMS = {"intercept": 0.2, "network.L1": 0.3, "momentum.L1": 0.2}
COPULAS = [Gaussian(0.2), Gaussian(0.5), Gaussian(0.8), Clayton(1), Clayton(4)]


def _estimate(
    process: pypnar.Process, network: pypnar.Network, _: int, rng: np.random.Generator
) -> tuple:
    found = pypnar.fit_copula(pypnar.PNAR(process.simulate(300, rng=rng), network).fit(), rng=rng)
    family = type(process.copula).__name__.lower()
    return *found.table.loc[family, ["parameter", "se"]], found.family == family


def recovery(copula: Copula, sets: int, n_jobs: int = -1) -> dict[str, float]:
    """How well `fit_copula` does at N = 100 and T = 300."""
    network = pypnar.networks.sbm(100, rng=0)
    task = partial(_estimate, pypnar.Process(network, PARAMS, copula=copula), network)
    values, errors, right = np.array(replicate(task, sets, rng=0, n_jobs=n_jobs, progress=False)).T
    true = copula.theta if isinstance(copula, Clayton) else copula.rho
    rmse, ratio = np.sqrt(np.mean((values - true) ** 2)), errors.mean() / values.std(ddof=1)
    return {
        "true": true,
        "mean": values.mean(),
        "rmse": rmse,
        "se / spread": ratio,
        "right": right.mean(),
    }


def main() -> None:
    print(pd.DataFrame({repr(copula): recovery(copula, 100) for copula in COPULAS}).T.round(3))
    process = pypnar.Process(pypnar.networks.sbm(100, rng=0), PARAMS)
    print(pypnar.gee_efficiency(process, steps=100, replications=500, rng=0, n_jobs=-1).round(2))
    crime = chicago()
    for link in ("identity", "log"):
        fit = pypnar.PNAR(crime.counts, crime.network, link=link).fit(max_persistence=0.999)
        families = ("gaussian", "equicorrelation", "clayton")
        found = pypnar.fit_copula(fit, families=families, order="arsa", rng=0)
        print(found, found.correlations.round(3), sep="\n")
        with warnings.catch_warnings(action="ignore"):
            print(pypnar.fit_copula(fit, order="arsa", method="wmae", rng=0, n_jobs=-1).table)
        second = pypnar.gee(fit, tau="mean", order=found.order)
        q = pypnar.bootstrap(second, copula=found.copula, rng=0, n_jobs=-1).q
        print(f"GEE: tau {second.tau:.4f}, q {q:.3f}")


if __name__ == "__main__":
    main()
