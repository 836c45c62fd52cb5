"""`auto_ensemble` on four public panels, beside `auto_model` and hhh4. Lower scores are better.

Parameters are fixed at each panel's split, and every later period is an origin. hhh4 has the model
of benchmarks/scores.py, and its quantiles come from as many simulated paths.
"""

import argparse

import numpy as np

import pypnar
from benchmarks.harness import environment, r_version
from benchmarks.hhh4 import fit_in_r
from benchmarks.panels import PANELS, Panel
from pypnar.forecasts.hub_tables import LEVELS
from pypnar.forecasts.scores import weighted_interval_score

HORIZON = 4
PATHS = 2000
SEED = 0


def hhh4_wis(panel: Panel) -> float:
    """Return hhh4's mean weighted interval score, `HORIZON` periods ahead."""
    fit = fit_in_r(panel, effects=panel.per_year == 52)
    counts, rng = panel.counts.to_numpy(float), np.random.default_rng(SEED)
    scores = []
    for target in range(panel.split + HORIZON - 1, len(counts)):
        last = np.tile(counts[target - HORIZON], (PATHS, 1))
        for period in range(target - HORIZON + 1, target + 1):
            share = fit.dispersion / (fit.dispersion + fit.mean(period, last))
            last = rng.negative_binomial(fit.dispersion, share)
        quantiles = np.quantile(last, LEVELS, axis=0, method="inverted_cdf")
        scores.append(weighted_interval_score(quantiles, np.array(LEVELS), counts[target]))
    return float(np.mean(scores))


def row(name: str, with_hhh4: bool) -> str:
    panel = PANELS[name]()
    data = panel.counts, panel.network
    models = {"ensemble": pypnar.auto_ensemble(*data), "auto": pypnar.auto_model(*data)}
    test = pypnar.backtest(
        models, start=panel.split, horizon=HORIZON, alpha=0.1, paths=PATHS, rng=SEED
    )
    wis, last = test.table["wis"], test.by_horizon.xs(HORIZON, level="horizon")
    scores = [*last["wis"][list(models)], hhh4_wis(panel) if with_hhh4 else np.nan]
    covered = " / ".join(map("{:.0%}".format, test.by_horizon["total_coverage"]["ensemble"]))
    cells = " | ".join(f"{score:.4g}" for score in scores)
    return f"| {name} | {wis['ensemble'] / wis['auto']:.3f} | {cells} | {covered} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ensemble", description=__doc__)
    parser.add_argument("--panels", nargs="+", choices=PANELS, default=list(PANELS))
    chosen = parser.parse_args().panels
    print(
        f"| Panel | WIS over auto_model's, 1 to {HORIZON} ahead | WIS {HORIZON} ahead | "
        "auto_model's | hhh4's | 90% intervals for the total cover, by horizon |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    for name in chosen:
        print(row(name, with_hhh4=bool(r_version("surveillance"))), flush=True)
    print(f"\n{environment()}")


if __name__ == "__main__":
    main()
