import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

import pypnar
import r_compat
from pypnar import PNAR, Process, bootstrap, copulas, gee, networks
from tests.support import obvious, samples
from tests.support.live import r
from tests.support.tolerances import ESTIMATE, ROUNDING, SIGMAS, STANDARD_ERROR

COUNTS, MATRIX = samples.panel()
LINKS, STRUCTURES = ["identity", "log"], ["ar1", "equicorrelation"]
PARAMS = {"intercept": 0.2, "network.L1": 0.3, "momentum.L1": 0.2}
NETWORK = networks.sbm(100, rng=0)
STRONG = Process(NETWORK, PARAMS, copula=copulas.Gaussian(0.9))


def test_the_second_step_keeps_the_model_of_the_first():
    fit = PNAR(COUNTS, MATRIX).fit()
    assert gee(fit).model is fit.model


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("structure", STRUCTURES)
def test_tau_zero_is_the_qmle_even_at_a_constraint(flu, link, structure):
    fit = PNAR(flu.counts, flu.network, lags=5, link=link).fit()
    second = gee(fit, tau=0, structure=structure)
    assert_allclose(second.params, fit.params, atol=ESTIMATE)
    assert second.active_constraints == fit.active_constraints != ()


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("structure", STRUCTURES)
def test_the_dense_equations_are_solved_with_missing_counts_and_an_order(link, structure):
    counts, order = COUNTS.copy(), [3, 1, 7, 0, 2, 6, 5, 4]
    counts[np.random.default_rng(0).random(counts.shape) < 0.1] = np.nan
    second = gee(PNAR(counts, MATRIX, link=link).fit(), tau=0.3, structure=structure, order=order)
    y, x, offset, (period, node) = obvious.design(counts, [MATRIX], link=link)
    mean, place = obvious.mean(x, offset, second.params.to_numpy(), link), np.argsort(order)[node]
    working = toeplitz(0.3 ** np.arange(8)) if structure == "ar1" else 0.3 + 0.7 * np.eye(8)
    variance = (
        working[np.ix_(place, place)] * (period[:, None] == period) * np.sqrt(np.outer(mean, mean))
    )
    slopes = x * mean[:, None] if link == "log" else x
    assert_allclose(slopes.T @ np.linalg.solve(variance, y - mean), 0, atol=ESTIMATE)


@pytest.mark.r("geepack")
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("structure", STRUCTURES)
def test_a_fixed_tau_matches_geepack(link, structure):
    run = r("""function(y, x, id, working, link) {
        zcor <- rep(working[lower.tri(working)], length(unique(id)))
        fit <- geepack::geeglm(y ~ 0 + x, poisson(link), id = id, corstr = "fixed", zcor = zcor,
            control = geepack::geese.control(epsilon = 1e-12, maxit = 100))
        unname(cbind(coef(fit), sqrt(diag(fit$geese$vbeta))))
    }""")
    y, x, _, (period, _) = obvious.design(COUNTS, [MATRIX], link=link)
    working = toeplitz(0.3 ** np.arange(8)) if structure == "ar1" else 0.3 + 0.7 * np.eye(8)
    theirs = r_compat.from_r(run(*map(r_compat.to_r, (y, x, period, working, link))))
    ours = gee(PNAR(COUNTS, MATRIX, link=link).fit(), tau=0.3, structure=structure)
    assert_allclose(ours.params, theirs[:, 0], atol=ESTIMATE)
    assert_allclose(ours.bse, theirs[:, 1], rtol=STANDARD_ERROR)


def test_each_tau_rule_is_its_formula_across_blocks(monkeypatch):
    monkeypatch.setattr("pypnar.analysis.dependence.two_step._BLOCK", 3)
    fit = PNAR(COUNTS, MATRIX).fit()
    errors, z = fit.resid.to_numpy(), fit.resid_pearson.to_numpy()
    products = errors.T @ errors
    pairs = (products / np.sqrt(np.outer(np.diag(products), np.diag(products))))[
        np.triu_indices(8, 1)
    ]
    expected = [pairs.mean(), pairs.max(), (z[:, 1:] * z[:, :-1]).mean() / (z**2).mean()]
    assert_allclose(
        [gee(fit, tau=rule).tau for rule in ("mean", "max", "adjacent")], expected, rtol=ROUNDING
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The last .* incomplete")  # a rare false alarm
def test_gee_is_twice_as_efficient_under_strong_dependence_and_covers():
    ratio = pypnar.gee_efficiency(
        STRONG, steps=100, rho=[0.9], tau="adjacent", replications=500, rng=0
    )
    assert ratio.iloc[0, 0] >= 2
    fits = [gee(PNAR(STRONG.simulate(100, rng=seed), NETWORK).fit()) for seed in range(500)]
    covered = np.mean([abs(fit.params - STRONG.params) < 1.96 * fit.bse for fit in fits], axis=0)
    assert_allclose(covered, 0.95, atol=SIGMAS * (0.05 * 0.95 / 500) ** 0.5)


def test_the_bootstrap_agrees_with_the_sandwich_and_shows_gees_gain():
    second = gee(PNAR(STRONG.simulate(400, rng=0), NETWORK).fit())
    result = bootstrap(second, copula=STRONG.copula, dispersion=None, replications=100, rng=0)
    assert_allclose(result.bse, second.bse, rtol=SIGMAS * (1 / 200 + 1 / 800) ** 0.5)
    assert result.q > 1
    assert (result.conf_int().lower < second.params).all()


def test_assumption_checks_equal_their_dense_definitions():
    counts, matrix = samples.panel(directed=True, weighted=True)
    fit, weights = PNAR(counts, matrix).fit(), obvious.stage_weights(matrix, 1)
    errors, pi = fit.resid.to_numpy(), np.linalg.matrix_power(weights, 1000)[0]
    rows = (counts[:-1] - counts[:-1].mean(axis=0)) @ weights.T / fit.fittedvalues.to_numpy()
    trace = np.mean([a @ np.outer(e, e) @ a for a, e in zip(rows, errors, strict=True)]) / 8
    absolute = np.mean([abs(np.outer(e, e)) for e in errors], axis=0)
    expected = [
        1,
        1,
        pi @ pi,
        np.linalg.eigvalsh(weights + weights.T)[-1],
        trace,
        np.linalg.eigvalsh(absolute)[-1],
    ]
    assert_allclose(pypnar.check_assumptions(fit).table.value[:6], expected, rtol=1e-8)


def test_a_split_periodic_network_and_a_shared_shock_are_named():
    network = np.kron(np.eye(2), networks.lattice(4, 4).adjacency.toarray())
    counts = Process(network, PARAMS, copula=copulas.Clayton(1)).simulate(200, rng=0)
    table = pypnar.check_assumptions(PNAR(counts, network).fit()).table
    assert table.value[:2].tolist() == [2, 2]
    assert "does not die out" in table.reading.iloc[-1]
