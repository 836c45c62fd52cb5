"""Every analysis against every model option: it works, or refuses by name. See docs/options.md."""

import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import pypnar
from pypnar import GNAR, PNAR, STARMA, plots
from tests.support import samples

COUNTS, MATRIX = samples.labelled(*samples.panel(periods=120, directed=True, weighted=True))
RNG = np.random.default_rng(0)
BY_CELL, BY_NODE = RNG.uniform(1, 2, COUNTS.shape), RNG.uniform(1, 2, 8)
HOLED = COUNTS.mask(RNG.random(COUNTS.shape) < 0.05)
HOLED.iloc[-1, 0] = np.nan
OPTIONS = {
    "lags": {"lags": 2},
    "log link": {"link": "log"},
    "stages": {"stages": 2},
    "edge types": {"network": {"road": MATRIX, "rail": MATRIX.T}},
    "covariates": {"covariates": {"size": BY_NODE}},
    "exog": {"exog": {"rain": BY_CELL}},
    "exposure": {"exposure": BY_CELL},
    "missing": {"counts": HOLED},
    "hold_back": {"hold_back": 5},
    "feedback": {"feedback": True},
}
OTHERS = {
    "GEE": lambda: pypnar.gee(PNAR(COUNTS, MATRIX).fit()),
    "GNAR": lambda: GNAR(HOLED, MATRIX, intercept=True, global_alpha=False).fit(),
    "STARMA": lambda: STARMA(HOLED, MATRIX).fit(),
}


def arguments(option):
    return {"counts": COUNTS, "network": MATRIX, **OPTIONS[option]}


@cache
def fitted(option):
    return OTHERS[option]() if option in OTHERS else PNAR(**arguments(option)).fit()


def forecast(fit, option):
    future = {"exog": {"exog": {"rain": BY_CELL[:3]}}, "exposure": {"exposure": BY_CELL[:3]}}
    return fit.get_forecast(3, paths=20, rng=0, **future.get(option, {})).summary_frame()


def select_order(fit, option):
    given = {k: v for k, v in arguments(option).items() if k != "lags"}
    return pypnar.select_order(**given, max_lags=2).table.qic


def simulate(fit, _):
    return (fit.process() if hasattr(fit, "process") else fit).simulate(30, rng=0)


ANALYSES = {
    "summary, Wald test": lambda fit, _: [
        pickle.loads(pickle.dumps(fit)).wald_test().pvalue,
        len(str(fit)),
    ],
    "forecast": forecast,
    "simulate": simulate,
    "moments": lambda fit, _: fit.process().autocovariance(1, steps=200, rng=0),
    "select_order": select_order,
    "monte_carlo": lambda fit, _: (
        pypnar.monte_carlo(fit.process(), steps=120, replications=2, rng=0).table
    ),
    "backtest": lambda fit, _: (
        pypnar.backtest(fit.model, start=-4, horizon=2, paths=9, rng=0).scores
    ),
    "diagnose, plots": lambda fit, _: plots.diagnostics(fit, axs=Figure().subplots(2, 2))[
        0
    ].get_ylim(),
    "nacf, order_nodes": lambda fit, _: [
        pypnar.pnacf(fit).iloc[1, 0],
        pypnar.order_nodes(fit).objective,
    ],
    "linearity_test": lambda fit, _: [
        pypnar.linearity_test(fit, k, rng=0).pvalue for k in ("drift", "smooth", "threshold")
    ],
    "gee": lambda fit, _: pypnar.gee(fit).bse,
    "fit_copula": lambda fit, _: pypnar.fit_copula(fit, families="clayton", rng=0).pvalue,
    "bootstrap": lambda fit, _: pypnar.bootstrap(fit, replications=2, rng=0).bse,
    "check_assumptions": lambda fit, _: pypnar.check_assumptions(fit).table.value,
}


@cache
def documented():
    """The manual's table, by analysis and option: "yes", "no" or "–" for what has no such call."""
    page = (Path(__file__).parents[1] / "docs/options.md").read_text("utf-8")
    header, _, *rows = (
        [cell.strip(" `*") for cell in line.split("|")[1:-1]]
        for line in page.splitlines()
        if line.startswith("|")
    )
    return {
        (row[0], option): cell
        for row in rows
        for option, cell in zip(header[1:], row[1:], strict=True)
    }


PAIRS = [(a, o) for a in ANALYSES for o in (*OPTIONS, *OTHERS) if documented()[a, o] != "–"]


@pytest.mark.parametrize(("analysis", "option"), PAIRS)
def test_each_pair_works_or_refuses_by_name(analysis, option, monkeypatch):
    monkeypatch.setattr("pypnar.analysis.dependence.copula_moments._CELLS", 1)  # quick, not precise
    promised, fit = documented()[analysis, option], fitted(option)
    if promised == "yes":
        assert np.isfinite(np.asarray(ANALYSES[analysis](fit, option), float)).all()
    else:
        with pytest.raises(pypnar.InputError, match=option):
            ANALYSES[analysis](fit, option)
