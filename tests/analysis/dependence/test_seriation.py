from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pypnar
import r_compat
from pypnar import InputError, arsa


def value(matrix, orders):
    places = np.argsort(orders, axis=-1)
    return (matrix * abs(places[..., None] - places[..., None, :])).sum(axis=(-1, -2)) / 2


@given(st.integers(0, 10**6), st.integers(1, 8))
def test_the_brute_force_optimum_is_found(seed, size):
    half = np.random.default_rng(seed).random((size, size))
    matrix, found = half + half.T, arsa(half + half.T, rng=seed)
    best = value(matrix, np.array(list(permutations(range(size))))).max()
    assert found.objective == pytest.approx(best) == value(matrix, found.order)


@pytest.mark.parametrize(
    "run", [arsa, pytest.param(r_compat.arsa, marks=pytest.mark.r("seriation"))]
)
def test_a_shuffled_ar1_order_is_recovered(run):
    place = np.random.default_rng(0).permutation(40)
    found = place[run(1 - 0.9 ** abs(place[:, None] - place), rng=1).order]
    assert (abs(np.diff(found)) == 1).all()


def test_chicago_is_ordered_as_well_as_r_orders_it(chicago):
    assert pypnar.order_nodes(chicago.counts, rng=0).objective >= 26_603_226 * (1 - 1e-5)


def test_a_constant_series_is_named_and_placed(flu):
    with pytest.warns(pypnar.DataWarning, match="Constant series.*'flat'"):
        assert "flat" in pypnar.order_nodes(flu.counts.iloc[:, :9].assign(flat=3), rng=0).labels


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.broadcast_to(1.0, (10**5, 10**5)), "limit is 5,000"),
        ([[0, 1], [2, 0]], "symmetric"),
        ([[0, np.nan], [np.nan, 0]], "finite"),
    ],
)
def test_a_bad_matrix_is_refused_at_once(matrix, message):
    with pytest.raises(InputError, match=message):
        arsa(matrix)
