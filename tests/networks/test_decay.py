import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.csgraph import shortest_path

from pypnar import GNAR, PNAR, STARMA, DataWarning, InputError, Network, networks
from tests.support import samples
from tests.support.tolerances import ESTIMATE, ROUNDING

COUNTS, MATRIX = samples.panel(nodes=12, directed=True)
STAGES = shortest_path(MATRIX, unweighted=True)
each_way = pytest.mark.parametrize("normalise", ["rows", "columns", None])


def normalised(matrix, way):
    return matrix if way is None else matrix / matrix.sum(int(way == "rows"), keepdims=True)


def power_law(separation, power):
    return np.where(separation > 0, np.maximum(separation, 1e-9) ** -power, 0)


@each_way
def test_a_network_is_normalised_as_asked_and_stays_so(normalise):
    weighted = samples.adjacency(12, np.random.default_rng(1), directed=True, weighted=True)
    network = Network(weighted, normalise=normalise)
    assert_allclose(network.weights.toarray(), normalised(weighted, normalise))
    assert_allclose(network.reverse().weights.toarray(), normalised(weighted.T, normalise))
    assert pickle.loads(pickle.dumps(network)).normalise == normalise
    second = Network(MATRIX, normalise=normalise).stage(2).toarray()
    assert_allclose(second, normalised((STAGES == 2) / 2, normalise))


@each_way
def test_a_fit_uses_those_weights_in_any_order_of_the_nodes(normalise):
    counts, matrix = samples.labelled(COUNTS, MATRIX)
    fit = PNAR(counts, Network(matrix.iloc[::-1, ::-1], normalise=normalise)).fit()
    base, near, own = fit.params
    expected = base + near * COUNTS[:-1] @ normalised(MATRIX, normalise).T + own * COUNTS[:-1]
    assert_allclose(fit.fittedvalues, expected, rtol=ROUNDING)


def test_a_missing_neighbour_is_taken_to_be_like_the_others():
    counts = np.array([[1, 4, np.nan], [2, 1, 1], [3, 0, 2], [1, 2, 0], [5, 1, 1]])
    network = Network([[0, 1, 2], [1, 0, 0], [1, 0, 0]], normalise=None)
    fit = GNAR(counts, network).fit()
    assert_allclose(fit.components["network"].iloc[0, 0], fit.params["network.L1"] * 3 * 4)


@each_way
@pytest.mark.parametrize("max_stage", [None, 2, 50])
def test_weights_fall_with_the_stage(normalise, max_stage):
    decay = networks.decay(MATRIX, power=1.3, max_stage=max_stage, normalise=normalise)
    stages = STAGES * ((max_stage or np.inf) >= STAGES)
    assert_allclose(decay.weights.toarray(), normalised(power_law(stages, 1.3), normalise))


@each_way
def test_weights_fall_with_given_distances(normalise):
    points = np.random.default_rng(0).uniform(0, 900, (6, 1, 2))
    distances = np.linalg.norm(points - points.transpose(1, 0, 2), axis=2)
    decay = networks.decay(distances, distances=True, normalise=normalise)
    expected = normalised(power_law(distances, 2.5), normalise)
    assert_allclose(decay.at(2.5).weights.toarray(), expected)


def test_an_island_has_no_weight_unless_it_is_joined():
    network = Network.from_edges([(0, 1), (1, 2)], nodes=range(4))
    apart, joined = (
        networks.decay(network, power=1, normalise=None, join_islands=join).weights.toarray()
        for join in (False, True)
    )
    assert_allclose(apart[0], [0, 1, 1 / 2, 0])
    assert_allclose(joined[0], [0, 1, 1 / 2, 1 / 3])


def test_max_stage_keeps_a_large_network_sparse():
    large = networks.lattice(100, 100)
    assert networks.decay(large, power=2, max_stage=2).weights.nnz <= 12 * len(large)
    with pytest.raises(InputError, match="limit is 5,000 nodes. Give max_stage"):
        networks.decay(large)


def test_at_the_estimated_power_a_fixed_decay_gives_the_same_fit():
    fit = PNAR(COUNTS, networks.decay(MATRIX)).fit()
    fixed = PNAR(COUNTS, networks.decay(MATRIX, power=fit.params["network.decay"])).fit()
    assert_allclose(fixed.params, fit.params[:3], atol=ESTIMATE)
    for power in (0, 1, 3):
        assert PNAR(COUNTS, networks.decay(MATRIX, power=power)).fit().llf < fit.llf


def test_each_edge_type_has_its_own_power():
    fit = PNAR(COUNTS, {"road": networks.decay(MATRIX), "rail": networks.decay(MATRIX.T)}).fit()
    assert list(fit.params.index[-2:]) == ["road.decay", "rail.decay"]
    assert fit.converged


def test_edge_weights_are_not_dropped_in_silence():
    with pytest.warns(DataWarning, match="does not use their weights"):
        networks.decay(MATRIX * np.arange(1, 13))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: networks.decay(MATRIX, power=-1), "'estimate' or a number from 0"),
        (lambda: networks.decay(MATRIX, normalise="both"), "'rows', 'columns' or None"),
        (lambda: Network(MATRIX, normalise=False), "'rows', 'columns' or None"),
        (lambda: networks.decay(MATRIX, max_stage=1), "cannot be estimated"),
        (lambda: networks.decay(1 - np.eye(4)), "cannot be estimated"),
        (lambda: networks.decay(np.zeros((3, 3))), "no edge"),
        (lambda: networks.decay(MATRIX, distances=True, max_stage=2), "not distances"),
        (lambda: networks.decay(networks.decay(MATRIX)), "cannot take a decay"),
        (lambda: networks.decay(MATRIX).weights, "yet to be estimated"),
        (lambda: PNAR(COUNTS, networks.decay(MATRIX), stages=2), "already covers every stage"),
        (lambda: GNAR(COUNTS, networks.decay(MATRIX)), "GNAR cannot have an estimated decay"),
        (lambda: STARMA(COUNTS, networks.decay(MATRIX)), "STARMA cannot have an estimated decay"),
        (
            lambda: (
                PNAR(COUNTS, Network(MATRIX, normalise=None)).fit().apply(COUNTS, network=MATRIX)
            ),
            "has normalise=None",
        ),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
