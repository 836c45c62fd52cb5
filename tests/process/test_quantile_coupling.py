"""Counts drawn as their own law's quantiles at one copula vector."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import pypnar
from pypnar import PNAR, InputError, Process, networks
from pypnar.copulas import Clayton, Gaussian, StudentT
from pypnar.process.families.count_quantiles import count_quantile
from tests.support.copulas import COPULAS, draw, fit_p_value
from tests.support.tolerances import COMPILED_CDF, P_VALUE, SIGMAS

LEVELS = [1e-7, 1e-3, 0.03, 0.2, 0.5, 0.77, 0.95, 0.999, 1 - 1e-7]
EQUAL = Gaussian(0.6, structure="equicorrelation", coupling="quantile")


def law_of(mean, size):
    return stats.poisson(mean) if size == np.inf else stats.nbinom(size, size / (size + mean))


def assert_is_the_quantile(level, mean, size):
    count, law = count_quantile(level, mean, 1 / size), law_of(mean, size)
    assert count == int(count)
    assert law.cdf(count - 1) - COMPILED_CDF < level <= law.cdf(count) + COMPILED_CDF


@pytest.mark.parametrize("size", [0.01, 0.3, 1, 7, 99, 101, 1e4, np.inf])
def test_the_compiled_quantile_is_scipys(size):
    for mean in (1e-9, 0.2, 3.0, 49.0, 51.0, 100.0, 1e3, 1e6, 1e11):
        for level in LEVELS:
            assert_is_the_quantile(level, mean, size)


@given(st.floats(1e-9, 1 - 1e-9), st.floats(-4, 9), st.floats(-2, 6))
def test_it_is_so_at_any_level_mean_and_size(level, log_mean, log_size):
    assert_is_the_quantile(level, 10**log_mean, 10**log_size)


@pytest.mark.parametrize("level", [0.0, 0.5, 1.0])
def test_a_mean_of_zero_gives_zero(level):
    assert count_quantile(level, 0.0, 0.0) == count_quantile(level, 0.0, 2.0) == 0


@pytest.mark.parametrize("copula", [Gaussian(0.7), StudentT(0.7, 3), Clayton(5)], ids=repr)
@pytest.mark.parametrize("size", [np.inf, 2])
def test_margins_are_the_familys_even_for_counts_beyond_waiting_times(copula, size):
    means, tied = [0.1, 3, 400, 1e10], replace(copula, coupling="quantile")
    drawn = draw(means, 4000, copula=tied, dispersion=None if size == np.inf else size)
    for mean, counts in zip(means, drawn.T, strict=True):
        assert fit_p_value(counts, law_of(mean, size)) > P_VALUE


@pytest.mark.parametrize("name", COPULAS)
def test_joint_counts_are_scipys_quantiles_at_a_dense_samplers_uniforms(name):
    copula, uniforms = COPULAS[name]
    means, steps = np.array([3, 0.3, 200, 20]), 5000
    literal = law_of(means, 2).ppf(uniforms(steps, np.random.default_rng(1)))
    ours = draw(means, steps, copula=replace(copula, coupling="quantile"), dispersion=2)
    first, second = np.triu_indices(4, 1)
    for feature in (lambda y: y - means, lambda y: 1.0 * (y < means / 3)):
        a, b = (feature(y)[:, first] * feature(y)[:, second] for y in (ours, literal))
        assert (abs(a.mean(0) - b.mean(0)) < SIGMAS * np.sqrt((a.var(0) + b.var(0)) / steps)).all()


def test_it_ties_large_overdispersed_counts_where_waiting_times_cannot():
    steps = 2000
    by_quantiles, by_waiting = (
        stats.spearmanr(draw([300] * 4, steps, copula=copula, dispersion=2)).statistic[0, 1]
        for copula in (EQUAL, replace(EQUAL, coupling="waiting"))
    )
    continuous = 6 / np.pi * np.arcsin(0.6 / 2)  # Spearman's ρ under a Gaussian copula
    assert_allclose([by_quantiles, by_waiting], [continuous, 0], atol=SIGMAS / steps**0.5)


@pytest.fixture(scope="module")
def fit():
    network, params = networks.lattice(3, 4), {"intercept": 100, "network.L1": 0.3}
    process = Process(network, params | {"momentum.L1": 0.3}, copula=EQUAL, dispersion=10)
    return PNAR(process.simulate(400, rng=0), network).fit()


def test_a_forecast_takes_the_coupling(fit):
    paths = fit.get_forecast(2, copula=EQUAL, rng=0).paths[:, 0]
    found = stats.spearmanr(paths).statistic[0, 1]
    assert abs(found - 6 / np.pi * np.arcsin(0.3)) < SIGMAS / len(paths) ** 0.5


def spread_of_the_mean(bootstrap):
    intercept, network, momentum = bootstrap.estimates.to_numpy().T
    return np.std(intercept / (1 - network - momentum))


@pytest.mark.slow
def test_the_bootstrap_takes_the_coupling_and_then_agrees_with_the_sandwich(fit):
    tied, waiting = (
        pypnar.bootstrap(fit, copula=copula, dispersion=10, replications=100, rng=0)
        for copula in (EQUAL, replace(EQUAL, coupling="waiting"))
    )
    # The relative error of a standard deviation, from 100 replications and from 400 periods.
    assert_allclose(tied.bse, fit.bse, rtol=SIGMAS * (1 / 200 + 1 / 800) ** 0.5)
    # The variance of the mean count grows by 1 + (N − 1) ρ, which is over 7.
    assert spread_of_the_mean(tied) > 2 * spread_of_the_mean(waiting)


def test_an_unknown_coupling_is_refused_and_a_chosen_one_is_printed():
    with pytest.raises(InputError, match=r"coupling.*'waiting', 'quantile'"):
        Clayton(1, coupling="ranks")
    assert repr(Clayton(1.0, coupling="quantile")) == "Clayton(theta=1.0, coupling='quantile')"
