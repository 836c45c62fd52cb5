"""Where `r_compat.gnar` parts from R's GNAR, or keeps a habit of R's that `pypnar` does not."""

import numpy as np
import pytest
from matplotlib.axes import Axes
from numpy.testing import assert_allclose, assert_array_equal

import pypnar
from pypnar import InputError
from r_compat import gnar
from tests.plots.drawing import drawn
from tests.r_compat.r_calls import INVENTED, run
from tests.support.references import reference
from tests.support.tolerances import LEAST_SQUARES, ROUNDING

IN_R = reference("gnar_help")["others"]
NET, WEIGHTED, DIRECTED = INVENTED["net"], INVENTED["weighted"], INVENTED["directed"]
VTS, GAPS, X = INVENTED["vts"], INVENTED["gaps"], INVENTED["x1"]
WEIGHTS, STAGES = gnar.weights_matrix(NET), gnar.get_k_stages_adjacency_tensor(NET, 2)


def in_r(start):
    """The one recorded call that starts so, and R's answer."""
    ((call, answer),) = [pair for pair in IN_R.items() if pair[0].startswith(start)]
    return call, answer


def both(start):
    call, theirs = in_r(start)
    return run(call, gnar, **INVENTED), theirs


def two_steps(network):
    """The pairs that are two edges apart, and no fewer."""
    edges = network.adjacency.toarray() > 0
    return (edges @ edges) & ~edges & ~np.eye(len(edges), dtype=bool)


def test_later_stages_of_a_directed_network_follow_its_edges_and_rs_do_not():
    ours, theirs = both("get_k_stages_adjacency_tensor(sign")
    assert_array_equal(ours[1], two_steps(DIRECTED))
    assert theirs[1][1][3] == 1  # R links node 2 to node 4, which no edge enters
    ours, theirs = both("weights_matrix(directed)")
    assert theirs[1][3] == 1
    assert not ours[:, 3].any()
    assert_allclose((ours * two_steps(DIRECTED)).sum(axis=1), 1)

    theirs = in_r("corbit_plot(vts, directed")[1]
    shown = drawn(gnar.corbit_plot, VTS, DIRECTED, 2, 2).collections[0].get_array()
    stages = [DIRECTED.adjacency.sign(), two_steps(DIRECTED)]
    assert shown[1] == pytest.approx(gnar.nacf(1, 2, ours, stages, VTS))
    assert shown[1] != pytest.approx(theirs[0][1])


def test_stages_of_a_weighted_matrix_are_0_or_1_where_r_loses_the_later_ones():
    ours, theirs = both("get_k_stages_adjacency_tensor(as.matrix(weighted)")
    assert_array_equal(ours, [NET.adjacency.toarray(), two_steps(NET)])
    assert_array_equal(theirs, [WEIGHTED.adjacency.toarray(), np.zeros((5, 5))])


def test_weights_matrix_sums_weights_along_a_path_and_pypnar_does_not():
    triangle = pypnar.Network([[0, 10, 1], [10, 0, 1], [1, 1, 0]])
    assert_allclose(gnar.weights_matrix(triangle)[0], [0, 2 / 3, 1 / 3])
    assert_allclose(triangle.stage(1).toarray()[0], [0, 10 / 11, 1 / 11])


def test_a_corbit_plot_counts_every_stage_in_its_denominator_and_pypnar_those_shown():
    own = pypnar.nacf(VTS, NET, max_lag=1, max_stage=2).to_numpy()[0]
    shown = drawn(gnar.corbit_plot, VTS, NET, 1, 2).collections[0].get_array()
    every, two = (1 + np.linalg.norm(gnar.weights_matrix(NET, r), axis=0).max() for r in (3, 2))
    assert every > two
    assert_allclose(shown * every, own * two)


def test_pnacf_regresses_without_the_weights_and_pypnar_with_them():
    weights = WEIGHTED.stage(1) + WEIGHTED.stage(2)
    ours = gnar.pnacf(2, 2, weights, STAGES, VTS)
    own = pypnar.pnacf(VTS, WEIGHTED, max_lag=2, max_stage=2).loc[2, 2]
    for value, network in ((ours, NET), (own, WEIGHTED)):
        left = gnar.residuals(gnar.GNARfit(VTS, network, 1, 1))
        assert value == pytest.approx(gnar.nacf(2, 2, weights, STAGES, left))
    assert ours != pytest.approx(own)


def test_the_weights_of_a_gap_outlast_it_as_in_r_and_pypnars_never_change():
    series = np.zeros((12, 5))
    series[[4, 8], 1] = series[[5, 11], 0] = 1, -1  # one product: node 1 with its neighbour 2
    holed = series.copy()
    holed[0, 3] = np.nan  # its only other neighbour, long before
    whole, after = (gnar.nacf(1, 1, WEIGHTS, STAGES, each) for each in (series, holed))
    assert after == pytest.approx(2 * whole)
    assert_allclose(pypnar.nacf(holed, NET), pypnar.nacf(series, NET))


def test_a_missing_value_is_0_as_in_r_with_a_warning_and_pypnar_ignores_the_level():
    with pytest.warns(pypnar.InferenceWarning, match="missing value counts as 0"):
        shifted, theirs = both("nacf(1, 1")
    assert shifted == pytest.approx(theirs, abs=LEAST_SQUARES)
    assert shifted != pytest.approx(gnar.nacf(1, 1, WEIGHTS, STAGES, GAPS))
    assert_allclose(pypnar.nacf(GAPS + 10, NET), pypnar.nacf(GAPS, NET), atol=ROUNDING)


def test_pnacf_at_lag_1_keeps_each_residual_with_its_node_where_r_does_not():
    ours, theirs = both("pnacf(1, 2")
    present = ~np.isnan(GAPS)
    shares = present @ NET.weights.T
    near = (np.nan_to_num(GAPS) @ NET.weights.T / np.where(shares > 0, shares, 1))[:-1]
    used = present[1:] & present[:-1]
    slope = near[used] @ GAPS[1:][used] / (near[used] @ near[used])
    left = np.where(used, GAPS[1:] - slope * near, np.nan)
    assert ours == pytest.approx(gnar.nacf(1, 2, WEIGHTS, STAGES, left))
    assert ours != pytest.approx(theirs)


def test_criteria_count_the_exogenous_coefficients_which_r_leaves_out():
    ours, theirs = both("BIC(GNARXfit")
    assert ours - theirs == pytest.approx(2 * np.log(40) / 40, abs=LEAST_SQUARES)


def test_a_gnarx_forecast_needs_the_series_that_r_drops():
    fit = gnar.GNARXfit(VTS, NET, 1, 1, xvts=[X], lambdaOrder=1)
    alpha, beta, _, _ = gnar.coef(fit)
    without = alpha * VTS[-1] + beta * NET.weights @ VTS[-1]
    assert_allclose(in_r("predict(GNARXfit")[1], [without], atol=LEAST_SQUARES)
    for function in (gnar.predict, gnar.simulate):
        with pytest.raises(InputError, match="xvts"):
            function(fit)


def test_a_forecast_goes_on_from_a_missing_value_where_rs_is_missing():
    ours, theirs = both("predict(GNARfit(head(gaps")
    assert theirs == [[None] * 5]
    assert np.isfinite(ours.to_numpy()).all()


def test_groups_are_by_node_in_the_design_and_can_be_simulated():
    ours, theirs = both("GNARdesign(head(vts, 4)")
    assert list(ours) == in_r("colnames(GNARdesign")[1]
    assert_array_equal(ours["alpha1 '1'"] != 0, np.repeat([1, 1, 0, 0, 0], 3))
    assert_array_equal(np.array(theirs)[:, 0] != 0, np.tile([1, 1, 0, 0, 0], 3))
    ours, theirs = both("simulate(GNARfit(vts, net, 1, 1, fact.var")
    assert "error" in theirs
    assert ours.shape == (2, 5)


def test_an_empty_stage_is_an_error_where_r_can_give_na():
    call, theirs = in_r("coef(GNARfit(vts, net, 1, 4")
    assert theirs[-1] is None
    with pytest.raises(InputError, match="Stage 4 .* is empty"):
        run(call, gnar, **INVENTED)
    with pytest.raises(InputError, match="Stage 4 .* is empty"):
        gnar.GNARdesign(VTS, NET, 1, 4)


def test_residuals_are_never_folded_into_another_number_of_nodes():
    call, theirs = in_r("dim(residToMat")
    assert theirs == [95, 2]
    with pytest.raises(InputError, match="the fit has 5 nodes"):
        run(call, gnar, **INVENTED)
    assert gnar.residToMat(gnar.GNARfit(VTS[:, :2], [[0, 1], [1, 0]])).resid.shape == (38, 2)


def test_a_negative_weight_is_an_error_where_r_drops_it():
    assert in_r("matrixtoGNAR(rbind(c(0, 2), c(-1, 0)))")[1] == [[0, 2], [0, 0]]
    with pytest.raises(InputError, match="not negative"):
        gnar.matrixtoGNAR([[0, 2], [-1, 0]])


def test_a_network_keeps_no_order_of_its_edges():
    star = gnar.as_GNARnet({"edges": [(3, 2), 1, 1], "dist": [(4, 2), 1, 1]})
    found = gnar.NofNeighbours(1, 1, star)
    assert_array_equal([*found.edges, *found.dist], [[2, 3], [2, 4]])


@pytest.mark.parametrize("start", ["GNARfit(vts", "GNARdesign(vts", "GNARsim(40"])
def test_networks_may_change_where_r_refuses(start):
    ours, theirs = both(start)
    assert "tvnets" in theirs["error"]
    assert np.isfinite(np.asarray(ours.coef() if "fit" in start else ours)).all()


def test_a_summary_is_returned_with_the_figures_that_r_prints():
    theirs = in_r("summary(GNARfit(gaps, net)")[1]
    fit = gnar.GNARfit(GAPS, NET)
    bic = reference("gnar_help")["calls"]["BIC(GNARfit(gaps, net))"]
    expected = [theirs["sigma"], theirs["df"][1], theirs["r.squared"], bic]
    assert_allclose(list(gnar.summary(fit).facts.values()), expected, atol=LEAST_SQUARES)
    assert gnar.summary(fit).table.equals(fit.mod.coefs)
    assert list(gnar.summary(WEIGHTED).facts.values()) == [5, 10, 1 / 3, 2]


def test_plots_return_their_axes_and_lack_rs_arrows_and_other_layouts():
    assert not drawn(gnar.plot, DIRECTED).patches
    assert isinstance(drawn(gnar.corbit_plot, VTS, NET, 2, 1), Axes)
    for option in ("r_corbit", "line_segment", "rectangular_plot"):
        with pytest.raises(InputError, match="not supported"):
            gnar.corbit_plot(VTS, NET, 2, 1, **{option: "yes"})
