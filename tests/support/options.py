"""One fit for each column of docs/options.md."""

from functools import cache

import numpy as np
import pandas as pd

import pypnar
from pypnar import GNAR, PNAR, STARMA, Network, networks
from tests.support import samples
from tests.support.needs import module

COUNTS, MATRIX = samples.labelled(*samples.panel(periods=120, directed=True, weighted=True))
RNG = np.random.default_rng(0)
BY_CELL, BY_NODE = RNG.uniform(1, 2, COUNTS.shape), RNG.uniform(1, 2, 8)
HOLED = COUNTS.mask(RNG.random(COUNTS.shape) < 0.05)
HOLED.iloc[-1, 0] = np.nan
DISPERSED = COUNTS * RNG.integers(1, 4, COUNTS.shape) * np.arange(1, 9)
# From two periods before the counts to the one after them, which is all that a forecast needs.
RAIN = pd.DataFrame(
    RNG.normal(size=(123, 8)),
    pd.date_range("2019-12-23", periods=123, freq="W-MON"),
    COUNTS.columns,
)
NETWORKS = {
    "edge types": lambda matrix: {"road": matrix, "rail": matrix.T},
    "decay": lambda matrix: networks.decay(matrix > 0),
    "changing": lambda matrix: networks.changing(
        {COUNTS.index[0]: matrix, COUNTS.index[60]: matrix.T}
    ),
    "normalise": lambda matrix: Network(matrix, normalise=None),
}
TURNING = NETWORKS["changing"](MATRIX)
OPTIONS = {
    "lags": {"lags": 2},
    "log link": {"link": "log"},
    "stages": {"stages": 2},
    "edge types": {"network": NETWORKS["edge types"](MATRIX)},
    "covariates": {"covariates": {"size": BY_NODE}},
    "exog": {"exog": {"rain": BY_CELL}},
    "exposure": {"exposure": BY_CELL},
    "missing": {"counts": HOLED},
    "hold_back": {"hold_back": 5},
    "feedback": {"feedback": True},
    "negative binomial": {
        "counts": DISPERSED,
        "family": "negative_binomial",
        "variance_power": "estimate",
    },
    "vary": {
        "vary": {"intercept": "season(1) + scale(size)", "momentum": "season(1, 13) + trend"},
        "covariates": {"size": BY_NODE},
    },
    "lag()": {
        "vary": {"intercept": "lag(rain, 2)", "momentum": "lag(rain, 2)"},
        "exog": {"rain": RAIN},
    },
    "node effects": {
        "counts": DISPERSED,
        "family": "negative_binomial",
        "node_effects": ["intercept", "momentum", "dispersion"],
    },
    "decay": {"network": NETWORKS["decay"](MATRIX)},
    "changing": {"network": TURNING},
    "normalise": {"network": NETWORKS["normalise"](MATRIX)},
}
OTHERS = {
    "GEE": lambda: pypnar.gee(PNAR(COUNTS, MATRIX).fit()),
    "GNAR": lambda: model_on("GNAR", HOLED).fit(),
    "STARMA": lambda: model_on("STARMA", HOLED).fit(),
    "applied": lambda: model_on("applied", HOLED[:90]).fit().apply(HOLED),
    "auto": lambda: model_on("auto", DISPERSED).fit(),
    "streamed": lambda: PNAR(**arguments("streamed")).fit(),
}
COLUMNS = (*OPTIONS, *OTHERS)


def arguments(option):
    if option == "streamed":
        return {"counts": module("dask.array").from_array(COUNTS.values, 60), "network": MATRIX}
    return {"counts": COUNTS, "network": MATRIX, **OPTIONS[option]}


def model_on(option, counts, matrix=MATRIX, **changes):
    """A column's model, on counts that start in the first period."""
    if option == "GNAR":
        return GNAR(counts, matrix, intercept=True, global_alpha=False)
    if option == "STARMA":
        return STARMA(counts, matrix)
    if option == "auto":
        return pypnar.auto_model(counts, matrix)
    given = OPTIONS.get("feedback" if option == "applied" else option, {})
    network = NETWORKS[option](matrix) if option in NETWORKS else matrix
    own = {"counts": counts, "network": network, **varying(option, slice(len(counts)))}
    return PNAR(**given | own | changes)


@cache
def fitted(option):
    return OTHERS[option]() if option in OTHERS else PNAR(**arguments(option)).fit()


def varying(option, rows):
    """What a fit with this option needs again for other periods."""
    given = {"exog": {"exog": {"rain": BY_CELL[rows]}}, "exposure": {"exposure": BY_CELL[rows]}}
    return (given | {"lag()": {"exog": {"rain": RAIN}}}).get(option, {})


def get_forecast(fit, option, **choices):
    future = {"network": MATRIX} if option == "changing" else varying(option, slice(3))
    return fit.get_forecast(3, paths=20, rng=0, **future, **choices)


def forecast(fit, option, **choices):
    return get_forecast(fit, option, **choices).summary_frame()
