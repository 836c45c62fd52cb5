from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import pypnar
from r_compat import RUnavailableError, from_r, to_r
from tests.support import samples
from tests.support.live import r

pytestmark = pytest.mark.r("Matrix", "igraph", "surveillance")
NAMES = ['a"b', "c'd", "`e`", "stop('run')", "Győr", "NA", "007", "x\\n y"]
COUNTS, MATRIX = samples.labelled(*samples.panel(directed=True, weighted=True), NAMES)
COUNTS.iloc[3, 2] = np.nan
NETWORK = pypnar.Network(MATRIX)


def assert_same_table(ours, expected):
    assert (list(ours.index), list(ours.columns)) == (list(expected.index), list(expected.columns))
    assert_array_equal(ours, expected)


@pytest.mark.parametrize("kind", ["matrix", "ts", "data.frame"])
def test_counts_keep_names_dates_and_na(kind):
    there = to_r(COUNTS, kind)
    assert r("function(x, k) inherits(x, k) && is.na(x[4, 3]) && !is.nan(x[4, 3])")(there, kind)[0]
    assert_same_table(from_r(there), COUNTS)


def test_a_monthly_ts_has_rs_calendar_both_ways():
    frame = from_r(r("ts(cbind(a = c(1L, NA, 3L), b = 4:6), start = c(2010, 11), frequency = 12)"))
    months = pd.date_range("2010-11-01", periods=3, freq="MS")
    assert_same_table(frame, pd.DataFrame({"a": [1, np.nan, 3], "b": [4, 5, 6]}, months))
    assert list(r("function(x) c(start(x), frequency(x))")(to_r(frame, "ts"))) == [2010, 11, 12]


def test_a_data_frame_keeps_its_types_and_na():
    frame = pd.DataFrame(
        {
            "int": pd.array([1, None], "Int64"),
            "flag": pd.array([None, True], "boolean"),
            "text": ["NA", None],
            "kind": pd.Categorical([None, "b"], ["b", "a"]),
            "day": pd.to_datetime(["2020-02-29", None]),
            "time": pd.to_datetime([None, "2020-06-01 12:30"]).tz_localize("Europe/Berlin"),
        }
    )
    classes = r("function(x) sapply(x, function(column) class(column)[1])")(to_r(frame))
    assert list(classes) == ["integer", "logical", "character", "factor", "Date", "POSIXct"]
    pd.testing.assert_frame_equal(from_r(to_r(frame)), frame, check_dtype=False)


@pytest.mark.parametrize("kind", ["Matrix", "matrix", "igraph", "GNARnet"])
def test_networks_keep_names_weights_and_direction(kind):
    back = pypnar.Network(from_r(to_r(NETWORK, kind)))
    assert list(back.nodes) == NAMES
    np.testing.assert_allclose(back.adjacency.toarray(), MATRIX)


def test_r_sees_the_edges_the_same_way_round():
    dense = r("function(g) as.matrix(igraph::as_adjacency_matrix(g, attr = 'weight'))")
    assert_same_table(from_r(dense(to_r(NETWORK, "igraph"))), MATRIX)
    assert_same_table(from_r(r("as.matrix")(to_r(NETWORK))), MATRIX)


@pytest.mark.parametrize(
    "code",
    [
        "Matrix::Matrix(c(1, 2, 2, 0), 2, sparse = TRUE)",
        "Matrix::Matrix(c(1, 2, 2, 5), 2)",
        "Matrix::Matrix(1:6, 2)",
        "Matrix::sparseMatrix(1:2, 2:3)",
        "Matrix::sparseMatrix(1:2, 2:3, x = 3:4, repr = 'T')",
    ],
)
def test_the_matrix_packages_classes_are_read(code):
    expected = from_r(r(f"as.matrix({code}) + 0"))
    assert_array_equal(from_r(r(code)).toarray(), expected)
    assert_array_equal(from_r(to_r(sparse.csr_array(expected))).toarray(), expected)


def test_an_sts_goes_both_ways_with_its_transposed_weights():
    there = to_r((COUNTS, NETWORK), "sts")
    assert_same_table(from_r(r("function(x) t(x@neighbourhood)")(there)), MATRIX)
    back = from_r(there)
    assert_same_table(back.counts, COUNTS)
    assert_array_equal(back.network.adjacency.toarray(), MATRIX)


def test_our_flu_data_are_surveillances(flu):
    theirs = from_r(
        r("local({data('fluBYBW', package = 'surveillance', envir = environment()); fluBYBW})")
    )
    assert_array_equal(theirs.counts, flu.counts)
    np.testing.assert_allclose(theirs.covariates, flu.covariates)


def test_a_fit_becomes_a_plain_list(flu_fit):
    there = to_r(flu_fit)
    assert list(r("class")(there)) == ["list"]
    back = from_r(there)
    assert back["params"].to_dict() == flu_fit.params.to_dict()
    assert (back["aic"], back["converged"]) == (flu_fit.aic, True)


def test_a_worker_thread_is_refused_clearly():
    with ThreadPoolExecutor(1) as pool, pytest.raises(RUnavailableError, match="main thread"):
        pool.submit(to_r, COUNTS).result()
