"""Every analysis against every model option of docs/options.md: right, or refused by name."""

import pickle
import re
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import pypnar
from pypnar import plots
from tests.support.options import COLUMNS, COUNTS, MATRIX, arguments, get_forecast, varying
from tests.support.pairs import refits, residuals, results
from tests.support.pairs.columns import TRUE, data, fitted


def summary(fit, _):
    restored = pickle.loads(pickle.dumps(fit))
    return str(restored), restored.wald_test()


def simulate(fit, _):
    rng = np.random.default_rng(0)
    return [fit.simulate(len(COUNTS), rng=rng) for _ in range(4)]


def apply(fit, option):
    return fit.apply(COUNTS[10:], **varying(option, slice(10, None)))


def components(fit, _):
    return fit.components, pypnar.compare({"one": fit})


def moments(fit, _):
    return fit.process().autocovariance(1, steps=results.MOMENT_STEPS, rng=0)


def select_order(_, option):
    given = {k: v for k, v in arguments(option).items() if k != "lags"}
    if option in TRUE:
        given["counts"] = data(option)
    return pypnar.select_order(**given, max_lags=2)


def monte_carlo(fit, _):
    return pypnar.monte_carlo(fit.process(), steps=len(COUNTS), replications=2, rng=0)


def backtest(fit, _):
    return pypnar.backtest(fit.model, start=-refits.ORIGINS, horizon=2, paths=9, rng=0)


def diagnose(fit, _):
    return pypnar.diagnose(fit), plots.diagnostics(fit, axs=Figure().subplots(2, 2))


def nacf(fit, _):
    return pypnar.pnacf(fit, max_lag=2), pypnar.order_nodes(fit, rng=0)


def linearity_test(fit, _):
    kinds = ("drift", "smooth", "threshold")
    return [pypnar.linearity_test(fit, kind, grid=10, replications=19, rng=0) for kind in kinds]


def network_test(fit, _):
    return pypnar.network_test(fit, permutations=1, rng=0)


def fit_copula(fit, _):
    return pypnar.fit_copula(fit, families="clayton", rng=0)


def bootstrap(fit, _):
    return pypnar.bootstrap(fit, replications=2, rng=0)


# Each row's call, which takes the fit and the option, and the check of what it returns.
ANALYSES = {
    "summary, Wald test": (summary, results.summary),
    "forecast": (get_forecast, results.forecast),
    "parameter_uncertainty": (
        partial(get_forecast, parameter_uncertainty=True),
        results.parameter_uncertainty,
    ),
    "simulate": (simulate, results.simulate),
    "apply": (apply, results.apply),
    "components, compare": (components, results.components),
    "moments": (moments, results.moments),
    "select_order": (select_order, refits.select_order),
    "monte_carlo": (monte_carlo, refits.monte_carlo),
    "backtest": (backtest, refits.backtest),
    "diagnose, plots": (diagnose, residuals.diagnose),
    "nacf, order_nodes": (nacf, residuals.nacf),
    "linearity_test": (linearity_test, residuals.linearity_test),
    "network_test": (network_test, refits.network_test),
    "gee": (lambda fit, _: pypnar.gee(fit), residuals.gee),
    "fit_copula": (fit_copula, residuals.fit_copula),
    "bootstrap": (bootstrap, refits.bootstrap),
    "check_assumptions": (
        lambda fit, _: pypnar.check_assumptions(fit),
        residuals.check_assumptions,
    ),
}


@cache
def documented():
    """The manual's table, by analysis and option: "yes", "loads", "no", or "–" for no such call."""
    page = (Path(__file__).parents[1] / "docs/options.md").read_text("utf-8")
    cells = {}
    for table in re.findall(r"(?:^\| Analysis .*\n)(?:\|.*\n)+", page, re.MULTILINE):
        header, _, *rows = (
            [cell.strip(" `*") for cell in line.split("|")[1:-1]] for line in table.splitlines()
        )
        for analysis, *row in rows:
            cells |= {(analysis, option): x for option, x in zip(header[1:], row, strict=True)}
    return cells


PAIRS = [(a, o) for a in ANALYSES for o in COLUMNS if documented()[a, o] != "–"]


@pytest.mark.parametrize(("analysis", "option"), PAIRS)
def test_each_pair_gives_the_right_values_or_refuses_by_name(analysis, option, monkeypatch):
    monkeypatch.setattr("pypnar.analysis.dependence.copula_moments._CELLS", 1)  # quick, not precise
    promised, fit = documented()[analysis, option], fitted(option)
    run, check = ANALYSES[analysis]
    if promised == "yes":
        check(run(fit, option), fit, option)
    elif promised == "loads":
        with pytest.warns(pypnar.DataWarning, match="Loading the panel whole"):
            found = run(fit, option)
        check(found, pypnar.PNAR(COUNTS.to_numpy(), MATRIX).fit(), option)
    else:
        named = {"auto": "vary|decay", "lag()": "vary"}.get(option, option)  # the options behind it
        with pytest.raises(pypnar.InputError, match=named):
            run(fit, option)


@pytest.mark.parametrize("option", [*TRUE, "stages", "covariates"])
def test_no_options_term_is_hidden_by_an_estimate_of_zero(option):
    fit = fitted(option)
    assert fit.active_constraints == ()
    assert (fit.node_effects_sd > 0).all()
