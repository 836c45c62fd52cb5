"""A whole `PNAR(...).fit()` beside R's PNAR, or beside hhh4 and statsmodels where it is absent."""

import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np

import pypnar
from benchmarks.harness import (
    against_r,
    chicago,
    faster,
    r_seconds,
    r_version,
    row,
    seconds,
    skipped,
)
from pypnar.datasets import Dataset

MODELS = [("identity", 1), ("identity", 2), ("identity", 9), ("log", 1)]


def run() -> Iterator[str]:
    if not r_version("PNAR"):
        yield skipped("Fits", "R's PNAR is not installed: using hhh4 and statsmodels' GLM")
    ratios = []
    for name, data in {"Chicago": chicago(), "flu": pypnar.datasets.load_flu()}.items():
        y, weights = data.counts.to_numpy(float), data.network.weights.toarray()
        for link, lags in MODELS:
            task = f"Fit {name}, {link} link, {lags} lag(s)"
            ours = seconds(partial(fit, data, link, lags))
            if r_version("PNAR"):
                theirs = r_seconds("pnar_fit", y=y, W=weights, p=lags, log=link == "log")
                ratios.append(theirs / ours)
                yield faster(task, ours, "R PNAR", theirs, 20)
            elif link == "log":
                yield faster(task, ours, "statsmodels GLM", seconds(partial(glm, y, weights)), None)
            elif lags == 1 and r_version("surveillance"):
                yield faster(task, ours, "R hhh4", r_seconds("hhh4", y=y, W=weights), None)
    if ratios:
        mean = statistics.geometric_mean(ratios)
        yield row(
            "Fits, geometric mean", "", "R PNAR", f"{mean:.0f}× faster", "≥ 100×", mean >= 100
        )
    yield gaussian(chicago())


def gaussian(data: Dataset) -> str:
    ours = seconds(partial(fit_gaussian, data))
    inputs = {"y": data.counts.to_numpy(float), "A": data.network.adjacency.toarray()}
    return against_r("Fit Chicago, GNAR(2, [2, 1])", ours, "GNAR", 20, "gnar_fit", **inputs)


def fit(data: Dataset, link: str, lags: int) -> None:
    pypnar.PNAR(data.counts, data.network, link=link, lags=lags).fit()


def fit_gaussian(data: Dataset) -> object:
    return pypnar.GNAR(data.counts, data.network, lags=2, stages=[2, 1]).fit().bse


def glm(y: np.ndarray, weights: np.ndarray) -> None:
    import statsmodels.api as sm

    past = np.log1p(y[:-1])
    design = np.column_stack([np.ones(past.size), (past @ weights.T).ravel(), past.ravel()])
    sm.GLM(y[1:].ravel(), design, family=sm.families.Poisson()).fit()
