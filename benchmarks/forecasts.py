"""The forecast comparisons in docs/forecasting.md."""

from itertools import product

import pandas as pd

import pypnar
from benchmarks.harness import chicago
from pypnar.datasets import Dataset

TRAINING = 312


def seasonal(
    flu: Dataset, counts: pd.DataFrame, lags: int, peaks: int, spread: bool
) -> pypnar.PNAR:
    population = flu.covariates.population
    networks = {"border": flu.network} | (
        {"all": pypnar.networks.complete(population)} if spread else {}
    )
    seasons = pypnar.seasonal_terms(counts, 52, peaks=peaks, scale=population)
    return pypnar.PNAR(counts, networks, lags=lags, exog=seasons, exposure=population, hold_back=3)


def chosen_for_flu(flu: Dataset) -> tuple[int, int, bool]:
    """The lags, peaks and second network with the best QIC on the training weeks."""
    candidates = product((1, 2, 3), (4, 8, 12), (False, True))
    return min(candidates, key=lambda c: seasonal(flu, flu.counts[:TRAINING], *c).fit().qic)


def main() -> None:
    flu, crime = pypnar.datasets.load_flu(), chicago()
    choice = chosen_for_flu(flu)
    print("Lags, peaks, all-to-all network:", choice)
    models = {
        "PNAR(1)": pypnar.PNAR(flu.counts, flu.network),
        "seasonal": seasonal(flu, flu.counts, *choice),
    }
    print(pypnar.backtest(models, start=TRAINING))
    data = crime.counts, crime.network
    rivals = {
        "PNAR(1)": pypnar.PNAR(*data),
        "STARMA(1,1)": pypnar.STARMA(*data),
        "PNAR(1) with feedback": pypnar.PNAR(*data, feedback=True),
    }
    print(pypnar.backtest(rivals, start=-12))


if __name__ == "__main__":
    main()
