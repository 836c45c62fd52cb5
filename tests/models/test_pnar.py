import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pypnar
from pypnar import PNAR
from tests.support import obvious, samples
from tests.support.tolerances import ESTIMATE, GENERIC_SOLVER, LOG_LIKELIHOOD

LINKS = ["identity", "log"]
RNG = np.random.default_rng(1)
NODE, TIME, BOTH = RNG.uniform(1, 2, 8), RNG.uniform(0, 1, 80), RNG.uniform(1, 2, (80, 8))
KIND = np.array(list("abcabcab"))
OPTIONS = {  # ours, and the same for the obvious version
    "lags": ({"lags": 3}, {"lags": 3}),
    "stages": ({"lags": 2, "stages": [2, 0]}, {"lags": 2, "stages": [2, 0]}),
    "covariates": ({"covariates": NODE}, {"extra": [NODE]}),
    "categories": ({"covariates": {"kind": KIND}}, {"extra": [KIND == "b", KIND == "c"]}),
    "exog": ({"exog": {"a": TIME, "b": BOTH}}, {"extra": [TIME[:, None], BOTH]}),
    "exposure by node": ({"exposure": NODE}, {"exposure": NODE}),
    "exposure by cell": ({"exposure": BOTH}, {"exposure": BOTH}),
    "hold_back": ({"hold_back": 9}, {"first": 9}),
}


def assert_same(fit, design, link):
    params, covariance, value = obvious.fit(*design, link)
    assert fit.nobs == len(design[0])
    assert_allclose(fit.params, params, atol=GENERIC_SOLVER)
    assert_allclose(fit.cov_params(), covariance, atol=GENERIC_SOLVER)
    assert_allclose(fit.quasi_llf, value, rtol=0, atol=LOG_LIKELIHOOD)


@pytest.mark.filterwarnings("ignore:.*held at zero")
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("missing", [0, 0.1])
@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_agrees_with_the_obvious_version(option, missing, link):
    counts, matrix = samples.panel(directed=True, weighted=True)
    counts[np.random.default_rng(2).random(counts.shape) < missing] = np.nan
    ours, theirs = OPTIONS[option]
    fit = PNAR(counts, matrix, link=link, **ours).fit(max_persistence=None)
    assert_same(fit, obvious.design(counts, [matrix], link=link, **theirs), link)


@pytest.mark.parametrize("link", LINKS)
def test_edge_types_and_isolated_nodes_agree_with_the_obvious_version(link):
    counts, road = samples.panel()
    rail = samples.adjacency(8, np.random.default_rng(5), directed=True)
    rail[2] = 0
    model = PNAR(counts, {"road": road, "rail": rail}, link=link, stages=2)
    fit = model.fit(max_persistence=None)
    assert list(fit.params.index[1:5]) == ["road.L1", "road.L1.S2", "rail.L1", "rail.L1.S2"]
    assert_same(fit, obvious.design(counts, [road, rail], link=link, stages=2), link)


@given(st.permutations(range(8)), st.permutations(range(8)), st.sampled_from(LINKS))
def test_the_order_of_labelled_nodes_changes_nothing(one, other, link):
    counts, matrix = samples.labelled(*samples.panel(directed=True))
    size = pd.Series(NODE, counts.columns)
    expected = PNAR(counts, matrix, covariates=size, link=link).fit().params
    shuffled = PNAR(counts.iloc[:, one], matrix.iloc[other], covariates=size[::-1], link=link)
    assert_allclose(shuffled.fit().params, expected, atol=ESTIMATE)


@given(st.integers(-8, 8), st.sampled_from(LINKS))
def test_the_units_of_weights_and_covariates_change_nothing(power, link):
    counts, matrix = samples.panel(weighted=True)
    expected = PNAR(counts, matrix, covariates=NODE, link=link).fit()
    fit = PNAR(counts, matrix * 10.0**power, covariates=NODE * 10.0**power, link=link).fit()
    assert_allclose(fit.params * [1, 1, 1, 10.0**power], expected.params, atol=ESTIMATE)


@given(st.integers(0, 10**6), st.sampled_from(LINKS), st.sampled_from([0.3, 1.0, None]))
def test_distant_starts_agree(seed, link, cap):
    model = PNAR(*samples.panel(seed), lags=2, link=link)
    start = np.random.default_rng(seed).uniform(-2 if link == "log" else 0.001, 3, 5)
    fit = model.fit(start=start, max_persistence=cap)
    assert_allclose(fit.params, model.fit(max_persistence=cap).params, atol=ESTIMATE)
    assert fit.persistence <= (cap or np.inf) + 1e-12


@given(st.integers(0, 10**6))
def test_a_hard_push_against_the_constraints_still_converges(seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(3000 * rng.gamma(1, 1, 6) * rng.lognormal(0, 0.1, (100, 1)))
    assert PNAR(counts, samples.adjacency(6, rng), lags=4).fit(max_persistence=0.5).converged


def test_a_solver_that_goes_nowhere_is_reported():
    class Idle:
        def project(self, target, normals, slack):
            return np.zeros_like(target)

    with pytest.warns(pypnar.ConvergenceWarning, match="KKT"):
        fit = PNAR(*samples.panel()).fit(solver=Idle())
    assert not fit.converged
    assert "did not converge" in str(fit.summary())


def test_later_changes_to_the_input_do_not_reach_the_model():
    counts, matrix = samples.panel()
    model = PNAR(counts, matrix)
    expected = model.fit().params
    counts[:], matrix[:] = 0, 0
    assert model.fit().params.equals(expected)
