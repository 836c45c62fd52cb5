"""The fits whose answers in R the project keeps. `python -m tests.r_compat.cases` records them."""

import os
from pathlib import Path

import numpy as np

import pypnar
import r_compat
from tests.support.references import r_covariates

FOLDER = Path(__file__).with_name("recordings")
CASES = {
    "flu-linear": lambda d: pypnar.PNAR(d.counts, d.network),
    "flu-two-lags": lambda d: pypnar.PNAR(d.counts, d.network, lags=2, covariates=d.covariates),
    "flu-nine-lags": lambda d: pypnar.PNAR(d.counts, d.network, lags=9),
    "flu-gnar": lambda d: pypnar.GNAR(np.log1p(d.counts), d.network, lags=2, stages=[2, 1]),
    "chicago-linear": lambda d: pypnar.PNAR(d.counts, d.network, lags=2),
    "chicago-log": lambda d: pypnar.PNAR(
        d.counts, d.network, link="log", covariates=r_covariates(d)
    ),
}


def fitted(name, request):
    return CASES[name](request.getfixturevalue(name.partition("-")[0])).fit()


if __name__ == "__main__":
    chicago = pypnar.datasets.load_chicago(Path(os.environ["PYPNAR_TEST_DATA"], "chicago"))
    for name, model in CASES.items():
        data = pypnar.datasets.load_flu() if name.startswith("flu") else chicago
        print(r_compat.record(model(data).fit(), FOLDER / f"{name}.json"))
