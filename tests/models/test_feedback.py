from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pypnar
from pypnar import PNAR, STARMA, Process, copulas, networks
from tests.support import obvious, samples, tolerances
from tests.support.references import reference
from tests.support.tolerances import ESTIMATE, NUMERICAL_DERIVATIVE, ROUNDING, SIGMAS

LINKS = ["identity", "log"]
PARAMS = {"intercept": 0.3, "network.L1": 0.2, "momentum.L1": 0.25}
PARAMS |= {"feedback.network": 0.15, "feedback.momentum": 0.25}
NETWORK = networks.erdos_renyi(25, alpha=0.3, directed=True, rng=0)


@pytest.mark.parametrize("link", LINKS)
def test_the_recursion_is_the_obvious_one(link):
    counts, matrix = samples.panel(directed=True)
    weights, (b0, b1, b2, a1, a2) = obvious.stage_weights(matrix, 1), PARAMS.values()
    past = np.log1p(counts) if link == "log" else counts
    etas = [np.full(8, np.log(counts.mean()) if link == "log" else counts.mean())]
    for y in past[:-1]:
        etas.append(b0 + weights @ (b1 * y + a1 * etas[-1]) + b2 * y + a2 * etas[-1])
    means = PNAR(counts, matrix, link=link, feedback=True)._record.means(
        np.array([*PARAMS.values()])
    )
    assert_allclose(means, np.exp(etas[1:]) if link == "log" else etas[1:], rtol=ROUNDING)


@pytest.mark.parametrize("link", LINKS)
def test_recursive_derivatives_agree_with_numerical_ones(link):
    counts = Process(NETWORK, PARAMS, link=link).simulate(300, rng=0).astype(float)
    counts.iloc[[7, 50], [1, 2]] = np.nan
    model = PNAR(counts, NETWORK, link=link, feedback=True, covariates=np.linspace(0, 1, 25))
    params = np.array([*PARAMS.values(), 0.01])
    at = model._record.likelihood(params)
    for j, step in enumerate(1e-6 * np.eye(6)):
        up, down = model._record.likelihood(params + step), model._record.likelihood(params - step)
        slope, curve = (up.value - down.value) / 2e-6, (down.scores - up.scores).sum(axis=0) / 2e-6
        assert_allclose(at.scores[:, j].sum(), slope, rtol=NUMERICAL_DERIVATIVE)
        assert_allclose(at.information[j], curve, rtol=NUMERICAL_DERIVATIVE)


@pytest.mark.parametrize("link", LINKS)
def test_a_distant_start_finds_nothing_better(link):
    counts = Process(NETWORK, PARAMS, link=link).simulate(200, rng=0)
    model = PNAR(counts, NETWORK, link=link, feedback=True)
    assert_allclose(model.fit(start=[2, 0, 0.01, 0.9, 0]).params, model.fit().params, atol=ESTIMATE)


@pytest.mark.slow
@pytest.mark.parametrize("link", LINKS)
def test_parameters_are_recovered_with_correct_coverage(link):
    process = Process(NETWORK, PARAMS, link=link, copula=copulas.Gaussian(0.3))
    table = pypnar.monte_carlo(process, steps=600, replications=200, max_lags=1, rng=0).table
    assert (abs(table["mean"] - table.true) < SIGMAS * table.sd / 200**0.5).all(), table
    assert (abs(table.coverage - 0.95) < SIGMAS * (0.05 * 0.95 / 200) ** 0.5).all(), table


@pytest.mark.parametrize("place", [0, 1])
def test_one_node_agrees_with_tscount(place):
    recorded = reference("tscount")
    series = np.array(recorded["inputs"]["series"])[:, None]
    fit = PNAR(series, [[0]], stages=0, feedback=True, link=LINKS[place]).fit()
    expected = list(recorded["fits"].values())[place]["estimate"]
    assert_allclose(fit.params, expected, atol=tolerances.OTHER_RECURSION)


def test_starma_recovers_the_papers_equation():
    rng, weights = np.random.default_rng(0), NETWORK.weights.toarray()
    true, errors, series = (
        np.array([1, 0.2, 0.5, 0.15, -0.3]),
        rng.normal(size=(600, 25)),
        [np.ones(25)],
    )
    for old, new in pairwise(errors):
        y = series[-1]
        series.append(true @ [np.ones(25), weights @ y, y, weights @ old, old] + new)
    fit = STARMA(np.array(series[100:]), NETWORK).fit()
    assert (abs(fit.params - true) < SIGMAS * fit.bse).all()
    y, error = series[-1], fit.resid.iloc[-1].to_numpy()
    expected = fit.params.to_numpy() @ [np.ones(25), weights @ y, y, weights @ error, error]
    assert_allclose(fit.forecast(1).iloc[0], expected, rtol=ROUNDING)


def test_starma_is_near_rs_on_chicago(chicago):
    (expected,) = reference("starma")["fits"].values()
    ours = STARMA(chicago.counts, chicago.network).fit().params
    names = ["momentum.L1", "network.L1", "ma.momentum", "ma.network"]
    assert_allclose(
        ours[names], expected["phi"] + expected["theta"], atol=tolerances.OTHER_ESTIMATOR
    )
