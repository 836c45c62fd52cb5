"""Fits of real data against the true optima and the paper."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pypnar
from tests.support import tolerances
from tests.support.references import recorded_model, reference

OPTIMA = reference("optima")["fits"]
CHICKENPOX = "chickenpox, linear, 1 lag, joined by name, self-loops dropped"


def assert_at_optimum(fit, expected):
    assert fit.converged
    assert_allclose(fit.params, expected["estimate"], rtol=0, atol=tolerances.ESTIMATE)
    assert_allclose(fit.bse, expected["se"], rtol=tolerances.STANDARD_ERROR)
    assert_allclose(fit.quasi_llf, expected["loglik"], rtol=0, atol=tolerances.LOG_LIKELIHOOD)


@pytest.mark.parametrize("call", [call for call in OPTIMA if call != CHICKENPOX])
def test_the_true_optimum_is_found(call, request):
    model, options = recorded_model(call, request)
    assert_at_optimum(pypnar.PNAR(**model).fit(**options), OPTIMA[call])


def test_chickenpox_does_not_walk_into_the_pole(data_folder):
    counts = pd.read_csv(data_folder / "chickenpox/hungary_chickenpox.csv", index_col=0)
    edges = pd.read_csv(data_folder / "chickenpox/hungary_county_edges.csv")
    with pytest.warns(pypnar.SelfLoopWarning):
        network = pypnar.Network.from_edges(edges[["name_1", "name_2"]])
    assert_at_optimum(pypnar.PNAR(counts, network).fit(), OPTIMA[CHICKENPOX])


def test_chicago_gives_the_papers_estimates(chicago):
    linear = pypnar.PNAR(chicago.counts, chicago.network).fit()
    assert_allclose(linear.params, [0.4551, 0.3215, 0.2836], rtol=0, atol=tolerances.PAPER_DIGITS)
    log = pypnar.PNAR(chicago.counts, chicago.network, link="log").fit(max_persistence=0.999)
    assert_allclose(log.params, [-0.5158, 0.4963, 0.5027], rtol=0, atol=tolerances.PAPER_LOG_FIT)


@pytest.mark.parametrize(
    ("link", "lags", "published"),
    [
        ("identity", 1, [115.06, 115.07, 115.11]),
        ("log", 1, [115.37, 115.38, 115.44]),
        ("identity", 2, [111.70, 111.72, 111.76]),
        ("log", 2, [112.58, 112.60, 112.68]),
    ],
)
def test_chicago_gives_the_papers_criteria(chicago, link, lags, published):
    model = pypnar.PNAR(chicago.counts, chicago.network, link=link, lags=lags)
    fit = model.fit(max_persistence=0.999)
    ours = [fit.aic / 1000, fit.bic / 1000, fit.qic / 1000]
    assert_allclose(ours, published, rtol=0, atol=tolerances.PAPER_CRITERIA)


def test_chicagos_density_uncapped_persistence_and_rmse_are_not_the_papers(chicago):
    data = chicago.counts, chicago.network
    assert round(100 * chicago.network.n_edges / (552 * 551 / 2), 2) == 0.87
    assert round(pypnar.PNAR(*data, link="log").fit(max_persistence=None).persistence, 2) == 1.16
    rivals = [pypnar.PNAR(*data), pypnar.STARMA(*data), pypnar.PNAR(*data, feedback=True)]
    errors = [pypnar.backtest(model, start=-12).scores["rmse"] for model in rivals]
    assert [round(error, 3) for error in errors] == [1.120, 1.078, 1.069]
