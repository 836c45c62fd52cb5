"""Mean log scores on four public panels, one and four periods ahead. Lower is better.

Parameters are fixed at each panel's split. One period ahead the density is exact. Four ahead it is
the conditional density averaged over simulated paths, with independent nodes, as in `backtest`.

PNAR(1) has the negative binomial law that `backtest` fits to its residuals. hhh4 has the model of
benchmarks/hhh4.py; on Chicago, where it does not converge with ri(), it has none. The naive
forecast is negative binomial about the last count seen, or about a floor if that is larger. Its
floor and dispersion maximise the likelihood before the split, for each horizon.
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

import pypnar
from benchmarks.harness import environment, r_version
from benchmarks.hhh4 import RFit, fit_in_r
from benchmarks.panels import PANELS, Panel

HORIZONS = (1, 4)
PATHS = 2000
SEED = 0


class Scores(NamedTuple):
    by_horizon: list[float]
    note: str = ""


def backtested(build: Callable[..., pypnar.PNAR], panel: Panel) -> Scores:
    model = build(panel.counts, panel.network)
    test = pypnar.backtest(
        {"model": model},
        start=panel.split,
        horizon=max(HORIZONS),
        paths=PATHS,
        rng=SEED,
        copula=None,
    )
    return Scores([test.by_horizon.log_score["model", horizon] for horizon in HORIZONS])


def hhh4(panel: Panel) -> Scores:
    effects = panel.per_year == 52
    fit = fit_in_r(panel, effects=effects)
    notes = [f"fitted in {fit.seconds:.0f} s"]
    if not effects:
        notes.append("without ri()")
    if not fit.converged:
        notes.append("did not converge")
    return Scores([simulated(fit, panel, horizon) for horizon in HORIZONS], ", ".join(notes))


def simulated(fit: RFit, panel: Panel, horizon: int) -> float:
    """Score R's estimates by the rule of `backtest`."""
    counts, rng = panel.counts.to_numpy(float), np.random.default_rng(SEED)
    scores = []
    for target in range(panel.split + horizon - 1, len(counts)):
        last = np.tile(counts[target - horizon], (PATHS if horizon > 1 else 1, 1))
        for period in range(target - horizon + 1, target):
            share = fit.dispersion / (fit.dispersion + fit.mean(period, last))
            last = rng.negative_binomial(fit.dispersion, share)
        logs = log_density(counts[target], fit.mean(target, last), fit.dispersion)
        scores.append(np.log(len(last)) - special.logsumexp(logs, axis=0))
    return float(np.mean(scores))


def naive(panel: Panel) -> Scores:
    counts = panel.counts.to_numpy(float)

    def score(logs: np.ndarray, values: np.ndarray, horizon: int) -> float:
        floor, dispersion = np.exp(logs)
        means = np.maximum(values[:-horizon], floor)
        return float(-log_density(values[horizon:], means, dispersion).mean())

    scores = []
    for horizon in HORIZONS:
        best = optimize.minimize(score, [0, 0], (counts[: panel.split], horizon), "Nelder-Mead")
        scores.append(score(best.x, counts[panel.split - 1 :], horizon))
    return Scores(scores)


def log_density(counts: np.ndarray, means: np.ndarray, dispersion: float) -> np.ndarray:
    return stats.nbinom.logpmf(counts, dispersion, dispersion / (dispersion + means))


MODELS: dict[str, Callable[[Panel], Scores]] = {
    "auto_model": partial(backtested, pypnar.auto_model),
    "hhh4": hhh4,
    "pnar1": partial(backtested, pypnar.PNAR),
    "naive": naive,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scores", description=__doc__)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--panels", nargs="+", choices=PANELS, default=list(PANELS))
    chosen = parser.parse_args()
    ahead = " | ".join(f"{horizon} ahead" for horizon in HORIZONS)
    print(f"| Panel | Model | {ahead} | Note |\n|---|---|{'--:|' * len(HORIZONS)}---|")
    for name in chosen.panels:
        panel = PANELS[name]()
        for model in chosen.models:
            if model == "hhh4" and not r_version("surveillance"):
                scores = Scores([np.nan] * len(HORIZONS), "R's surveillance is not installed")
            else:
                scores = MODELS[model](panel)
            cells = " | ".join(f"{score:.3f}" for score in scores.by_horizon)
            print(f"| {name} | {model} | {cells} | {scores.note} |", flush=True)
    print(f"\n{environment()}")


if __name__ == "__main__":
    main()
