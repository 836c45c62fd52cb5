"""Small files, each modelled on a real source, through the command. The numbers are invented."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pypnar
from pypnar import DataWarning
from tests.support.commands import run
from tests.support.needs import module

CASES = Path(__file__).with_name("cases")
TOWNS = ["Ashby", "Brill", "Corve", "Dunmow", "Elsing"]


def fit(case, network="edges.csv", *options):
    return run("fit", next((CASES / case).glob("counts.*")), CASES / case / network, *options)


def read(periods, edges=5, missing=0):
    return f"Read {periods} periods, 5 nodes, {edges} edges (undirected), {missing} missing cells."


@pytest.mark.parametrize(
    ("case", "network", "options", "line", "warning"),
    [
        ("cumulative", "edges.csv", [], read(40), "--cumulative"),
        ("cumulative", "edges.csv", ["--cumulative"], read(39), None),
        ("cumulative", "edges.csv", ["--no-cumulative"], read(40), None),
        ("blank_means_zero", "edges.csv", [], read(40, missing=22), "blanks and no zero"),
        ("blank_means_zero", "edges.csv", ["--absent", "zero"], read(40), None),
        ("blank_means_zero", "edges.csv", ["--absent", "missing"], read(40, missing=22), None),
        ("attribute_as_period", "edges.csv", [], read(20), "'population', which are not periods"),
        ("national_total_in_long", "edges.csv", [], read(40), "sum of the others"),
        ("mmwr_false_gap", "edges.csv", [], read(23), "read as MMWR weeks"),
        ("mmwr_false_gap", "edges.csv", ["--calendar", "mmwr"], read(23), None),
        ("mmwr_false_gap", "edges.csv", ["--calendar", "iso"], read(24, missing=5), "skip 1"),
        ("mmwr_week_53", "edges.csv", [], read(24), None),
        ("long_over_12_columns", "edges.csv", ["--missing", "X"], read(20), None),
        ("wide_with_metadata", "edges.csv", [], read(40), "'Lat', 'Long'"),
        ("zoo_index", "edges.csv", [], read(40, missing=25), "skip 5 period"),
        ("stata", "edges.csv", [], read(40), None),
        ("zip", "edges.csv", [], read(40), None),
        ("pajek", "graph.net", [], read(40, 8), None),
        ("neighbour_order_matrix", "nborder.csv", [], read(40), "farthest nodes would weigh most"),
        ("neighbour_order_matrix", "nborder.csv", ["--no-distances"], read(40, 10), None),
        ("gwt_distances", "w.gwt", ["--distances"], read(40), None),
        ("logical_matrix", "adjacency.csv", [], read(40), None),
        ("logical_matrix", "adjacency.rds", [], read(40), None),
        ("names_and_ids_edges", "adjacency.txt", [], read(40), "self-loops"),
        ("spdep_nb", "nb.rds", [], read(40), None),
        ("spdep_nb", "listw.rds", [], read(40), None),
        ("inla_graph", "map.adj", [], read(40), None),
    ],
)
def test_a_case_is_fitted_and_says_what_was_changed(case, network, options, line, warning):
    done = fit(case, network, *options)
    assert done.status == 0
    assert line in done.err
    assert done.err.count("Warning") == (warning is not None)
    assert warning is None or warning in done.err


@pytest.mark.parametrize(
    "columns", ["YEAR,WEEK,REGION,CASES", "WEEK+YEAR,REGION,CASES", "WEEK,REGION,CASES", "3,4,2,15"]
)
def test_columns_take_the_files_own_year_and_week(columns):
    assert read(20) in fit("long_over_12_columns", "edges.csv", "--columns", columns).err


@pytest.mark.parametrize("name", ["map.geojson", "map.gpkg", "map.shp"])
def test_five_squares_in_a_row_have_four_edges(name):
    module("geopandas")
    assert fit("polygons", name).err.strip() == read(40, 4)


@pytest.mark.parametrize(
    ("case", "network", "options", "message"),
    [
        ("typo_year_absent_zero", "edges.csv", ["--absent", "zero"], "2017-05-01 lies far"),
        ("typo_year_absent_zero", "edges.csv", ["--absent", "zero"], "data row 333"),
        ("gwt_distances", "w.gwt", [], "--distances or --no-distances"),
        ("mmwr_week_53", "edges.csv", ["--calendar", "iso"], "no week '2014-W53' in the ISO"),
        ("memory_called_damage", "big.mtx", [], "49,000,000 nodes, and the counts have 5"),
    ],
)
def test_a_case_that_cannot_be_settled_is_refused(case, network, options, message):
    done = fit(case, network, *options)
    assert done.status == 2
    assert message in done.err


def test_differences_of_the_running_totals_are_the_new_counts():
    totals = pd.read_csv(CASES / "cumulative/counts.csv").pivot(index="date", columns="region")
    new = pypnar.read_counts(CASES / "cumulative/counts.csv", cumulative=True)
    assert_array_equal(new.cumsum() + totals.iloc[0].to_numpy(), totals.iloc[1:])


def test_the_periods_beside_an_attribute_are_the_years():
    with pytest.warns(DataWarning, match="population"):
        counts = pypnar.read_counts(CASES / "attribute_as_period/counts.csv")
    assert list(counts.index) == list(range(2001, 2021))
    assert list(counts.columns) == TOWNS


def test_pajek_vertices_are_joined_by_name():
    network = pypnar.read_network(CASES / "pajek/graph.net", nodes=TOWNS)
    table = pd.DataFrame(network.adjacency.toarray(), TOWNS, TOWNS)
    assert (table.loc["Brill", "Elsing"], table.loc["Brill", "Corve"]) == (1, 0)


@pytest.mark.parametrize(
    "nodes", [TOWNS, ["09001", "09003", "09005", "09007", "09009"], range(9001, 9010, 2)]
)
def test_an_id_beside_a_name_is_never_a_weight(nodes):
    with pytest.warns(pypnar.SelfLoopWarning):
        network = pypnar.read_network(CASES / "names_and_ids_edges/adjacency.txt", nodes=nodes)
    assert repr(network) == "Network(5 nodes, 5 edges, undirected)"
    assert network.adjacency.toarray()[0].tolist() == [0, 1, 0, 0, 1]


def test_one_column_names_the_row_labels_of_a_wide_table():
    path = CASES / "wide_with_metadata/counts.csv"
    with pytest.warns(DataWarning, match="'Country/Region', 'Long'"):
        assert pypnar.read_counts(path, columns=["Lat"]).columns[0] == "10.5"
    frame = pd.DataFrame({"a": [4, 0, 2], "j": 2020, "k": [51, 52, 53]})
    assert pypnar.read_counts(frame, columns=["j+k"]).index[2] == pd.Timestamp("2020-12-28")
