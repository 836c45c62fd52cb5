"""Live R."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import r_compat
from pypnar import GNAR, PNAR, networks
from tests.r_compat.cases import fitted
from tests.support import samples
from tests.support.inside import with_params
from tests.support.live import r
from tests.support.tolerances import ESTIMATE, SIGMAS

pytestmark = pytest.mark.r("sandwich", "Matrix")
COUNTS, MATRIX = samples.panel(directed=True, weighted=True)
HOLED = np.where(np.random.default_rng(0).random(COUNTS.shape) < 0.05, np.nan, COUNTS)
RAIN = np.random.default_rng(1).uniform(1, 2, COUNTS.shape)


def assert_agrees(fit, peer):
    check = r_compat.crosscheck(fit, peer)
    assert set(check.table.verdict) == {"agrees"}, check
    return check


@pytest.mark.r("surveillance")
def test_flu_agrees_with_hhh4(request):
    table = assert_agrees(fitted("flu-linear", request), "hhh4").table
    assert table.difference[:3].abs().max() < ESTIMATE


@pytest.mark.r("surveillance")
def test_hhh4_agrees_on_a_directed_network_with_exposure():
    assert_agrees(PNAR(COUNTS, MATRIX, exposure=RAIN, hold_back=3).fit(), "hhh4")


def test_rs_sandwich_is_compared_with_ours_whatever_the_fits_cov_type():
    assert_agrees(PNAR(COUNTS, MATRIX, link="log").fit(cov_type="jackknife"), "glm")


@pytest.mark.parametrize("data", ["flu", "chicago"])
def test_log_linear_estimates_and_errors_agree_with_glm_and_sandwich(data, request):
    data = request.getfixturevalue(data)
    assert_agrees(PNAR(data.counts, data.network, link="log").fit(max_persistence=None), "glm")


@pytest.mark.parametrize("link", ["identity", "log"])
@pytest.mark.parametrize("cap", [1, 0.3])
def test_every_option_agrees_with_glm_on_rs_own_design(link, cap):
    name = '`x`\'); stop("run") #'
    options = {"covariates": {name: np.arange(8)}, "exog": {"rain": RAIN}, "exposure": RAIN[0]}
    graphs = {"a": MATRIX, "b": MATRIX.T}
    model = PNAR(HOLED, graphs, lags=2, stages=[2, 1], link=link, hold_back=4, **options)
    assert f"se {name}" in set(assert_agrees(model.fit(max_persistence=cap), "glm").table.quantity)


def test_gnar_groups_and_node_alphas_agree_with_glm():
    options = {"groups": list("abababab"), "global_alpha": False, "intercept": True}
    assert_agrees(GNAR(HOLED, MATRIX, stages=2, **options).fit(), "glm")


@pytest.mark.r("GNAR")
@pytest.mark.parametrize(
    ("series", "options"),
    [(COUNTS, {"global_alpha": False}), (HOLED, {}), (COUNTS, {"exog": {"rain": RAIN}})],
)
def test_gnar_agrees_with_rs_on_a_directed_network(series, options):
    assert_agrees(GNAR(series, MATRIX, lags=2, stages=[2, 1], **options).fit(), "GNAR")


@pytest.mark.r("PNAR")
def test_rs_pnar_agrees_or_is_seen_to_stop_short(request):
    assert_agrees(fitted("flu-two-lags", request), "PNAR")
    assert_agrees(PNAR(COUNTS, MATRIX, link="log", hold_back=3).fit(), "PNAR")
    check = r_compat.crosscheck(fitted("flu-nine-lags", request), "PNAR")
    assert check.passed
    assert "R stopped short" in set(check.table.verdict)


@pytest.mark.parametrize("link", ["identity", "log"])
@pytest.mark.parametrize("factor", [1.001, 0])
def test_a_wrong_coefficient_fails(link, factor):
    fit = PNAR(COUNTS, MATRIX, link=link).fit()
    wrong = with_params(fit, fit.params.to_numpy() * [1, factor, 1])
    assert not r_compat.crosscheck(wrong, "glm").passed


def test_nothing_compared_is_no_pass():
    check = r_compat.crosscheck(PNAR(COUNTS, MATRIX, link="log").fit(), "hhh4")
    assert not check.passed
    assert "log link" in check.skipped["hhh4"]


@pytest.mark.r("nloptr")
@pytest.mark.parametrize("data", ["flu", "chicago"])
@pytest.mark.parametrize(("link", "lags"), [("identity", 9), ("log", 2)])
def test_nloptr_finds_the_same_optimum(data, link, lags, request):
    data = request.getfixturevalue(data)
    model = PNAR(data.counts, data.network, link=link, lags=lags)
    assert_allclose(model.fit(solver=r_compat.Nloptr()).params, model.fit().params, atol=ESTIMATE)


@pytest.mark.r("igraph")
def test_block_models_have_the_same_edge_rates_in_both_igraphs():
    same = np.kron(np.eye(5), np.ones((200, 200))) > 0
    ours, theirs = (draw(1000, rng=1).adjacency.toarray() for draw in (networks.sbm, r_compat.sbm))
    for pairs in (same, ~same):
        a, b = ours[pairs].sum() / 2, theirs[pairs].sum() / 2
        assert abs(a - b) < SIGMAS * np.sqrt(a + b)


@pytest.mark.r("igraph")
def test_stages_are_r_igraphs_distances():
    network = networks.sbm(60, directed=True, rng=0)
    distances = r("function(g) igraph::distances(g, mode = 'out', weights = NA)")
    steps = r_compat.from_r(distances(r_compat.to_r(network, "igraph")))
    for stage in (1, 2, 3):
        assert_array_equal(network.stage(stage).toarray() > 0, steps == stage)
