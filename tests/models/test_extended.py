"""Fits with a dispersion, formulas, node effects or a decay."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize

import pypnar
from pypnar import PNAR, ConvergenceWarning, InferenceWarning, InputError, Network, networks
from tests.support import obvious, samples
from tests.support.extended import MATRIX, NODES, PARTS, Obvious, slopes
from tests.support.tolerances import (
    ESTIMATE,
    GENERIC_SOLVER,
    LOG_LIKELIHOOD,
    NUMERICAL_CURVATURE,
    ROUNDING,
    SETTLED_VARIANCE,
)

COUNTS, RING = samples.panel()
NB = {"family": "negative_binomial"}


@cache
def full_fit(link):
    plainly = Obvious(link)
    counts = plainly.draw(missing=True)
    return plainly, counts, plainly.model(counts, vary_prior=3).fit()


@cache
def numerical(link):
    """The period scores and the penalised information at a fit, over its free parameters."""
    plainly, counts, fit = full_fit(link)
    deviations = np.tile(fit.node_effects_sd, NODES)
    point = np.append(fit.params, fit.node_effects)
    free = np.append(~fit.params.index.isin(fit.active_constraints), deviations > 0)
    spread = np.append(np.where(fit.params.index.str.contains(":"), 3, np.inf), deviations)
    units = np.append(fit.bse, fit.node_effects_bse)[free]  # so that one step suits them all

    def by_period(moves):
        moved = point.copy()
        moved[free] += moves * units
        return plainly.by_period(counts, moved[:-36], moved[-36:].reshape(NODES, 4))

    origin, step = np.zeros(free.sum()), 3e-3
    scores = slopes(by_period, origin, 1e-4) / units[:, None]
    curvature = np.empty((len(origin), len(origin)))
    moves = step * np.eye(len(origin))
    single = [by_period(a).sum() + by_period(-a).sum() for a in moves]
    for i, j in zip(*np.tril_indices(len(origin)), strict=True):
        both = by_period(moves[i] + moves[j]).sum() + by_period(-moves[i] - moves[j]).sum()
        curvature[i, j] = curvature[j, i] = both - single[i] - single[j] + 2 * fit.llf
    precisions = np.diag(spread[free] ** -2.0)
    information = -curvature / (2 * step**2) / np.outer(units, units) + precisions
    return free, point[free], scores, precisions, information


each_link = pytest.mark.parametrize("link", ["identity", "log"])


@each_link
def test_fitted_values_components_and_the_likelihood_follow_the_equation(link):
    plainly, counts, fit = full_fit(link)
    effects = fit.node_effects.to_numpy()
    assert list(fit.node_effects) == PARTS
    means = plainly.means(counts, fit.params, effects)[:-1]
    assert_allclose(fit.fittedvalues, means, rtol=ROUNDING)
    assert_allclose(sum(fit.components[x] for x in ("baseline", "network", "own past")), means)
    assert_allclose(fit.llf, plainly.by_period(counts, fit.params, effects).sum(), rtol=ROUNDING)
    deviations = plainly.law(means, fit.params, effects).std()
    assert_allclose(fit.resid_pearson, (counts[2:] - means) / deviations, rtol=1e-8)


@each_link
def test_the_estimates_are_where_the_penalised_likelihood_is_flat(link):
    _, point, scores, precisions, information = numerical(link)
    gradient = scores.sum(axis=1) - precisions @ point
    assert_allclose(gradient / np.sqrt(information.diagonal()), 0, atol=GENERIC_SOLVER)
    assert np.linalg.eigvalsh(information)[0] > 0


@each_link
def test_the_variances_solve_their_equation(link):
    fit = full_fit(link)[2]
    free, *_, information = numerical(link)
    uncertainty = np.zeros(len(free))
    uncertainty[free] = np.linalg.inv(information).diagonal()
    by_node = uncertainty[-36:].reshape(NODES, 4)
    assert (fit.node_effects_sd > 0).sum() >= 3
    expected = ((fit.node_effects**2).sum() + by_node.sum(axis=0)) / NODES
    assert_allclose(fit.node_effects_sd**2, expected, rtol=SETTLED_VARIANCE)
    assert_allclose(fit.node_effects_bse**2, by_node, rtol=NUMERICAL_CURVATURE)


@each_link
def test_the_covariance_and_the_criteria_are_those_of_the_dense_sandwich(link):
    fit = full_fit(link)[2]
    free, _, scores, precisions, information = numerical(link)
    inverse, shared = np.linalg.inv(information), free[:-36]
    covariance = inverse @ (scores @ scores.T + precisions) @ inverse
    errors = np.sqrt(covariance.diagonal()[: shared.sum()])
    assert_allclose(fit.bse[shared], errors, rtol=NUMERICAL_CURVATURE)
    penalty = np.trace(inverse @ scores @ scores.T)
    assert_allclose(fit.qic / 2 + fit.llf, penalty, rtol=NUMERICAL_CURVATURE)
    by_effect = 1 - (inverse @ precisions).diagonal()[shared.sum() :]
    degrees = len(fit.params) + by_effect.sum()
    assert_allclose(fit.aic / 2 + fit.llf, degrees, rtol=NUMERICAL_CURVATURE)


@pytest.mark.slow
@each_link
def test_no_generic_optimiser_finds_a_higher_likelihood(link):
    plainly = Obvious(link, "columns")
    counts = plainly.draw()
    fit = plainly.model(counts, node_effects=None).fit()
    lowest = 1e-9 if link == "identity" else None
    bounds = [(lowest, None)] * 5 + [(None, None)] * 5 + [(0, 20), (1e-3, None), (1, 3)]
    units = fit.bse.fillna(1).to_numpy()
    found = minimize(
        lambda x: -plainly.by_period(counts, x * units, np.zeros((NODES, 4))).sum(),
        plainly.true / units,
        bounds=[
            [None if x is None else x / u for x in b] for b, u in zip(bounds, units, strict=True)
        ],
        options={"ftol": 1e-14},
    )
    assert fit.converged
    assert_allclose(fit.llf, -found.fun, atol=LOG_LIKELIHOOD)


def test_the_cap_holds_for_the_negative_binomial():
    counts = Obvious().draw()
    fit = PNAR(counts, MATRIX, **NB).fit(max_persistence=0.2)
    assert fit.converged
    assert "persistence" in fit.active_constraints
    assert_allclose(fit.persistence, 0.2)
    assert fit.llf < PNAR(counts, MATRIX, **NB).fit().llf


@each_link
def test_counts_without_overdispersion_end_at_poisson_and_say_so(link):
    counts = np.random.default_rng(0).binomial(8, 0.3, COUNTS.shape)
    poisson = PNAR(counts, RING, link=link).fit()
    options = {"variance_power": "estimate", "node_effects": "dispersion"}
    fit = PNAR(counts, RING, link=link, **NB, **options).fit()
    assert fit.converged
    assert fit.params["dispersion"] == np.inf
    assert fit.dispersion is None
    assert_allclose(fit.params[:3], poisson.params, atol=ESTIMATE)
    assert_allclose(fit.llf, poisson.llf, rtol=ROUNDING)
    assert "ends at Poisson" in str(fit)
    assert np.isfinite(fit.wald_test().pvalue)
    assert pypnar.Process(RING, fit.params, link=link).dispersion is None
    assert_allclose(fit.model.fit(start=fit.params).llf, fit.llf)
    boot = pypnar.bootstrap(fit, replications=6, rng=0)
    assert boot.bse["dispersion"] == boot.conf_int().upper["dispersion"] == np.inf


def test_a_start_at_poisson_does_not_hide_overdispersion():
    model = PNAR(Obvious().draw(), MATRIX, **NB)
    fit = model.fit(start={"dispersion": 1e15})
    assert_allclose(fit.params, model.fit().params, atol=ESTIMATE)


def test_a_node_with_no_cases_gets_a_finite_effect():
    counts = COUNTS.copy()
    counts[:, 3] = 0
    effects = PNAR(counts, RING, node_effects=PARTS[:3]).fit().node_effects
    assert np.isfinite(effects).all(axis=None)
    assert effects["intercept"].idxmin() == 3


def test_nodes_that_are_all_alike_have_a_variance_of_zero():
    counts = np.tile(COUNTS[:, :1], 8)
    fit = PNAR(counts, RING, stages=0, node_effects=["intercept", "momentum"]).fit()
    assert fit.converged
    assert not fit.node_effects_sd.any()
    assert not fit.node_effects.any(axis=None)
    plain = PNAR(counts, RING, stages=0).fit()
    assert_allclose(fit.params, plain.params, atol=ESTIMATE)
    assert_allclose([*fit.bse, fit.aic, fit.qic], [*plain.bse, plain.aic, plain.qic], rtol=1e-5)


def test_a_part_that_ends_at_zero_mutes_its_other_parameters():
    turns = np.arange(120)[:, None] // 2 % 2 * np.ones(NODES)  # high, high, low, low
    counts = np.random.default_rng(0).poisson(1 + 9 * turns)
    options = {"lags": 2, "stages": [0, 1], "node_effects": "network"}
    fit = PNAR(counts, networks.decay(MATRIX), vary={"network": "trend"}, **options).fit()
    assert fit.converged
    assert fit.params["network.L2"] == fit.node_effects_sd["network"] == 0
    assert fit.bse[["network:trend", "network.decay"]].isna().all()
    assert "The data say nothing of 'network:trend', 'network.decay'" in str(fit)


def test_a_slope_with_no_finite_estimate_is_named_and_a_prior_gives_it_one():
    counts = COUNTS * 3
    counts[:, :4] = np.tile([[1], [6]], (40, 4))  # these nodes have no momentum at all
    options = {"covariates": {"kind": list("bbbbaaaa")}, "vary": {"momentum": "kind"}}
    with pytest.warns(InferenceWarning, match=r"do not pin down .*'momentum:kind\[b\]'"):
        fit = PNAR(counts, RING, **options).fit()
    assert np.isnan(fit.bse["momentum:kind[b]"])
    assert np.isfinite(PNAR(counts, RING, vary_prior=3, **options).fit().bse).all()


def test_a_season_that_switches_a_part_off_is_doubted():
    spikes = np.exp(3 + 20 * (np.cos(2 * np.pi * np.arange(260) / 26) - 1))
    counts = np.random.default_rng(0).poisson(spikes[:, None], (260, 8))
    with pytest.warns(InferenceWarning, match="'intercept' all but switches that part off"):
        PNAR(counts, RING, vary={"intercept": "season(1, 26)"}).fit()


def test_a_decay_that_runs_to_its_bound_is_flagged_and_has_no_standard_error():
    rng, counts = np.random.default_rng(0), np.full((200, NODES), 9.0)
    near, far = (obvious.stage_weights(MATRIX, stage) for stage in (1, 2))
    for t in range(1, 200):
        counts[t] = rng.poisson(np.maximum(9 + (0.5 * near - 0.3 * far) @ counts[t - 1], 0.1))
    fit = PNAR(counts, networks.decay(MATRIX)).fit()
    assert fit.converged
    assert "network.decay" in fit.active_constraints
    assert np.isnan(fit.bse["network.decay"])
    assert "at bound" in str(fit)


@each_link
def test_the_negative_binomial_goes_with_the_papers_options(link):
    rng = np.random.default_rng(0)
    counts = COUNTS * rng.integers(1, 4, COUNTS.shape)
    counts[[7, 30], [2, 5]] = np.nan
    size, rain, exposure = rng.uniform(1, 2, 8), *rng.uniform(1, 2, (2, *COUNTS.shape))
    matrices = [RING, samples.adjacency(8, rng, directed=True)]
    fit = PNAR(
        counts,
        dict(zip(["road", "rail"], matrices, strict=True)),
        link=link,
        stages=2,
        covariates={"size": size},
        exog={"rain": rain},
        exposure=exposure,
        hold_back=4,
        **NB,
    ).fit(max_persistence=None)
    y, x, offset, _ = obvious.design(
        counts, matrices, link=link, stages=2, extra=[size, rain], exposure=exposure, first=4
    )

    def llf(params):
        mean = obvious.mean(x, offset, params[:-1], link)
        return stats.nbinom.logpmf(y, params[-1], params[-1] / (params[-1] + mean)).sum()

    assert_allclose(fit.llf, llf(fit.params.to_numpy()), rtol=ROUNDING)
    gradient, held = slopes(llf, fit.params.to_numpy()) * fit.bse, fit.params == 0
    assert_allclose(gradient[~held], 0, atol=GENERIC_SOLVER)
    assert not (gradient[held] > 0).any()


@settings(max_examples=5)
@given(st.permutations(range(NODES)))
def test_relabelling_nodes_changes_nothing(order):
    counts, matrix = samples.labelled(Obvious().draw(), MATRIX)
    options = {"node_effects": PARTS, "vary": {"intercept": "season(1)"}, **NB}
    one, other = (
        PNAR(table, networks.decay(matrix), **options).fit()
        for table in (counts, counts.iloc[:, list(order)])
    )
    assert_allclose(other.params, one.params, atol=ESTIMATE)
    assert_allclose(other.node_effects.loc[counts.columns], one.node_effects, atol=ESTIMATE)


def test_an_earlier_fit_is_a_start_that_needs_fewer_steps():
    plainly, counts, fit = full_fit("identity")
    again = plainly.model(counts, vary_prior=3).fit(start=fit)
    assert_allclose(again.params, fit.params, atol=ESTIMATE)
    assert again._record.estimates.iterations <= 1 < fit._record.estimates.iterations


def test_a_fit_that_does_not_converge_warns(monkeypatch):
    monkeypatch.setattr("pypnar.estimation.extended.search.MAX_ITERATIONS", 1)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        fit = Obvious().model(Obvious().draw()).fit()
    assert not fit.converged


def test_progress_shows_when_asked_and_not_in_a_log(capsys):
    model = PNAR(COUNTS, RING, node_effects="intercept")
    model.fit()
    assert capsys.readouterr().err == ""
    model.fit(progress=True)
    assert "Fitting" in capsys.readouterr().err


def test_a_summary_does_not_grow_with_the_nodes():
    def lines(side):
        counts = np.random.default_rng(0).poisson(np.arange(side * side) % 5 + 1, (25, side * side))
        fit = PNAR(counts, networks.lattice(side, side), node_effects="intercept").fit()
        return len(str(fit).splitlines())

    assert lines(45) <= lines(3) + 4  # a note may come or go


def test_intervals_of_the_decay_and_the_variance_stay_in_their_ranges():
    bounds = full_fit("identity")[2].conf_int(1e-30)
    assert bounds.lower[["network.decay", "dispersion", "variance_power"]].tolist() == [0, 0, 1]


def test_the_default_wald_test_leaves_out_the_decay_and_the_dispersion():
    assert full_fit("identity")[2].wald_test().df == 9


def test_select_order_finds_the_lags_of_an_extended_model():
    params = {"intercept": 1, "network.L1": 0.2, "momentum.L2": 0.4}
    counts = pypnar.Process(MATRIX, params, dispersion=2).simulate(200, rng=0)
    found = pypnar.select_order(counts, MATRIX, max_lags=3, node_effects="intercept", **NB)
    assert found.best["bic"] == 2
    alone = PNAR(counts, MATRIX, lags=2, hold_back=3, node_effects="intercept", **NB).fit()
    assert_allclose(found.table.llf[2], alone.llf, rtol=ROUNDING)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "nb"}, "family must be one of"),
        ({"variance_power": 1.5}, "needs family='negative_binomial'"),
        ({"variance_power": 0.5, **NB}, "'estimate' or a number from 1 to 3"),
        ({"node_effects": ["ar"]}, "Each part in node_effects must be one of 'intercept'"),
        ({"node_effects": True}, "Each part in node_effects"),
        ({"node_effects": ["dispersion"]}, "need family='negative_binomial'"),
        ({"node_effects": ["network"], "stages": 0}, "stages=0 leaves out"),
        ({"vary": {"network": "trend"}, "stages": 0}, "stages=0 leaves out"),
        ({"vary_prior": 3}, "there is none"),
        ({"feedback": True, **NB}, "feedback cannot go with the negative binomial"),
        ({"feedback": True, "vary": {"intercept": "trend"}}, "feedback cannot go with vary"),
        ({"covariates": {"dispersion": np.arange(8)}, **NB}, "share a name: 'dispersion'"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        PNAR(COUNTS, RING, **options)


@pytest.mark.parametrize(
    ("network", "options"),
    [(RING, {"node_effects": "momentum"}), (Network(RING / 20, normalise=None), {})],
)
def test_where_the_cap_means_nothing_it_is_lifted_and_cannot_be_set(network, options):
    growing = COUNTS * np.round(1.08 ** np.arange(80))[:, None] if options else COUNTS
    model = PNAR(growing, network, **options)
    assert model.fit().persistence > 1
    with pytest.raises(InputError, match="max_persistence=0.9 cannot apply"):
        model.fit(max_persistence=0.9)


def test_a_plain_fit_has_no_node_effects():
    fit = PNAR(COUNTS, RING).fit()
    assert fit.node_effects.shape == (8, 0)
    assert isinstance(fit.node_effects_sd, pd.Series)
    assert fit.node_effects_sd.empty
