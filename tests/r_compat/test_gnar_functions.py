"""What R's recorded calls cannot show of `r_compat.gnar`: invariants, labels and bad input."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pypnar
from pypnar import InputError
from r_compat import RRandom, RUnavailableError, gnar
from tests.r_compat.r_calls import INVENTED
from tests.support import samples
from tests.support.references import reference
from tests.support.tolerances import LEAST_SQUARES, ROUNDING

NET, WEIGHTED, DIRECTED = INVENTED["net"], INVENTED["weighted"], INVENTED["directed"]
VTS, GAPS, X = INVENTED["vts"], INVENTED["gaps"], INVENTED["x1"]
WEIGHTS, STAGES = gnar.weights_matrix(NET), gnar.get_k_stages_adjacency_tensor(NET, 2)
SEEDS = st.integers(0, 10**6)


def test_a_design_has_rs_names():
    others = reference("gnar_help")["others"]
    (theirs,) = [names for call, names in others.items() if call.startswith("colnames(GNARX")]
    ours = gnar.GNARXdesign(VTS, NET, 1, 2, globalalpha=False, lambdaOrder=1, xvts=[X])
    assert list(ours) == theirs


@given(SEEDS, st.sampled_from([{}, {"globalalpha": False}, {"fact_var": list("abbab")}]))
def test_least_squares_on_the_design_is_the_fit(seed, options):
    rng = np.random.default_rng(seed)
    series = np.where(rng.random((30, 5)) < 0.03, np.nan, rng.normal(size=(30, 5)))
    later = samples.adjacency(5, rng, directed=True, weighted=True)
    options = options | {"tvnets": [pypnar.Network(later)], "netsstart": rng.integers(2, 31)}
    options |= {"xvts": [rng.normal(size=(30, 5))], "lambdaOrder": 1}
    design = gnar.GNARXdesign(series, NET, 2, (2, 1), **options).to_numpy()
    response = series[2:].ravel(order="F")
    used = ~np.isnan(response + design.sum(axis=1))
    expected = np.linalg.lstsq(design[used], response[used])[0]
    assert_allclose(
        gnar.GNARXfit(series, NET, 2, (2, 1), **options).coef(), expected, atol=LEAST_SQUARES
    )


@given(SEEDS, st.booleans(), st.booleans())
def test_the_weights_of_each_stage_sum_to_one_and_the_stages_do_not_overlap(
    seed, directed, weighted
):
    matrix = samples.adjacency(7, np.random.default_rng(seed), directed=directed, weighted=weighted)
    network = pypnar.Network(matrix)
    weights, stages = gnar.weights_matrix(network), gnar.get_k_stages_adjacency_tensor(network, 6)
    assert_array_equal(sum(stages), 1 - np.eye(7))  # the ring reaches every node
    for stage in stages:
        assert_allclose((weights * stage).sum(axis=1), stage.any(axis=1))


def test_a_network_of_tvnets_averages_the_values_from_its_start_on():
    design = gnar.GNARdesign(VTS, NET, 1, 1, tvnets=[WEIGHTED, DIRECTED], netsstart=(11, 31))
    by_period = [NET] * 10 + [WEIGHTED] * 20 + [DIRECTED.reverse()] * 9
    expected = np.array([each.weights @ row for each, row in zip(by_period, VTS, strict=False)])
    assert_allclose(design["beta1.1"], expected.ravel(order="F"), atol=ROUNDING)


def test_netsstart_counts_periods_whatever_their_labels():
    dated = pd.DataFrame(VTS, pd.date_range("2020-01-06", periods=40, freq="W-MON"))
    ours = gnar.GNARfit(dated, NET, 1, 1, tvnets=[WEIGHTED], netsstart=21)
    theirs = pypnar.GNAR(VTS, pypnar.networks.changing({0: NET, 20: WEIGHTED})).fit()
    assert_allclose(ours.results.params, theirs.params)
    alpha, beta = ours.coef()
    ahead = gnar.simulate(ours, 2, 1, set_noise=1, allcoefs=True)
    noise, last = RRandom(1).rnorm(10).reshape(2, 5), VTS[-1]
    for row, shock in zip(ahead.to_numpy(), noise, strict=True):
        last = alpha * last + beta * WEIGHTED.weights @ last + shock
        assert_allclose(row, last)
    assert ahead.index[0] == dated.index[-1] + pd.Timedelta(weeks=1)


def test_a_simulation_on_changing_networks_leaves_rs_noise_as_its_errors():
    options = {"tvnets": [DIRECTED], "netsstart": 4}
    series = gnar.GNARsim(8, NET, (0.2, 0.1), (0.3, 0.2), rng=RRandom(1), **options)
    noise = RRandom(1).rnorm(58 * 5).reshape(58, 5)[52:]
    means = gnar.GNARdesign(series, NET, **options) @ [0.2, 0.3, 0.1, 0.2]
    assert_allclose(series[2:].ravel(order="F") - means, noise.ravel(order="F"), atol=ROUNDING)
    assert_array_equal(series[:4], gnar.GNARsim(4, NET, (0.2, 0.1), (0.3, 0.2), rng=RRandom(1)))


def test_a_new_series_from_a_gnarx_fit_is_that_of_gnarxsim():
    xvts = [X, INVENTED["x2"]]
    fit = gnar.GNARXfit(VTS, NET, 1, 1, xvts=xvts, lambdaOrder=(1, 0))
    alpha, beta, *lambdas = fit.coef()
    ours = gnar.simulate(fit, 9, 3, False, 2, True, xvts=xvts)
    by_series = [lambdas[:2], lambdas[2:]]
    theirs = gnar.GNARXsim(9, NET, [alpha], [beta], 2, None, None, xvts, by_series, rng=RRandom(3))
    assert_allclose(ours, theirs, atol=LEAST_SQUARES)


def test_autocorrelations_join_labelled_series_to_labelled_weights():
    series, weights = samples.labelled(GAPS, WEIGHTS)
    shuffled = series.iloc[:, [2, 0, 1, 4, 3]]
    for function in (gnar.nacf, gnar.pnacf):
        expected = function(2, 2, WEIGHTS, STAGES, GAPS)
        assert function(2, 2, weights, STAGES, shuffled) == pytest.approx(expected)


def test_without_rs_gnar_a_default_says_how_to_get_the_example(monkeypatch):
    def absent():
        raise RUnavailableError("R is not on the PATH.")

    monkeypatch.setattr("r_compat._examples.functions", absent)
    with pytest.raises(InputError, match=r"Give vts.*data\('fiveVTS', folder=.*not on the PATH"):
        gnar.GNARfit()
    with pytest.raises(InputError, match=r"Give net.*data\('fiveNet', folder="):
        gnar.NofNeighbours()


@pytest.mark.r("GNAR")
def test_with_rs_gnar_the_defaults_are_its_examples():
    theirs = reference("gnar_help")["on_examples"]["AIC(GNARfit())"]
    assert gnar.AIC(gnar.GNARfit()) == pytest.approx(theirs, abs=LEAST_SQUARES)


def fit():
    return gnar.GNARfit(VTS, NET)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gnar.GNARfit(VTS, NET, tvnets=[NET]), "netsstart must give"),
        (lambda: gnar.GNARfit(VTS, NET, netsstart=5), "tvnets must be a list"),
        (lambda: gnar.GNARfit(VTS, NET, tvnets=NET, netsstart=5), "tvnets must be a list"),
        (lambda: gnar.GNARfit(VTS, NET, tvnets=[NET], netsstart=0), "at least 1"),
        (lambda: gnar.GNARfit(VTS, NET, tvnets=[NET], netsstart=41), "within 1 to 40"),
        (lambda: gnar.GNARsim(9, NET, tvnets=[NET, NET], netsstart=(5, 5)), "must increase"),
        (lambda: gnar.GNARsim(9, NET, tvnets=[[[0, 1], [1, 0]]], netsstart=5), "keep its nodes"),
        (lambda: gnar.GNARsim(9, NET, 0.2), "must be a list"),
        (lambda: gnar.GNARsim(9, NET, [np.nan]), "finite"),
        (lambda: gnar.GNARXsim(9, NET, xvts=[X]), "one for each of the 0"),
        (lambda: gnar.GNARXsim(41, NET, xvts=[X], lambdaParams=[1]), "at least 41 rows"),
        (lambda: gnar.GNARXsim(9, NET, xvts=[GAPS], lambdaParams=[1]), "missing"),
        (lambda: gnar.GNARXdesign(VTS, NET, xvts=[X]), "one lambdaOrder for each"),
        (lambda: gnar.simulate(fit(), seed=1, rng=1), "not both"),
        (lambda: gnar.simulate(fit(), 0), "nsim"),
        (lambda: gnar.simulate(fit(), set_noise=-1), "set_noise"),
        (lambda: gnar.nobs(fit().results), "not a GNARResults"),
        (lambda: gnar.NofNeighbours(0, net=NET), "at least 1"),
        (lambda: gnar.NofNeighbours(6, net=NET), "has 5 nodes"),
        (lambda: gnar.seedToNet(1.5), "whole number"),
        (lambda: gnar.seedToNet(1, 5, 1.1), "probability"),
        (lambda: gnar.as_matrix(NET, 0), "stage"),
        (lambda: gnar.as_GNARnet({"edges": [2, 1]}), "needs 'dist'"),
        (lambda: gnar.as_GNARnet({"edges": [2, 1], "dist": [1, None]}), "one distance for each"),
        (lambda: gnar.as_GNARnet({"edges": [1, 0], "dist": [1, 1]}), "node 2 .* from 1 to 2"),
        (lambda: gnar.as_GNARnet({"edges": [(2, 2), 1], "dist": [(1, 1), 1]}), "distinct"),
        (lambda: gnar.as_GNARnet({"edges": [2, 1], "dist": [1, 0]}), "above 0"),
        (lambda: gnar.nacf(1, 3, WEIGHTS, STAGES, VTS), "too large"),
        (lambda: gnar.nacf(1, 1, WEIGHTS, [], VTS), "at least one"),
        (lambda: gnar.nacf(1, 1, WEIGHTS, STAGES, 0 * GAPS), "constant"),
    ],
)
def test_bad_input_is_refused_with_its_reason(call, message):
    with pytest.raises(InputError, match=message):
        call()
