"""Tables and maps of points, and the tables that only look like them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pypnar
from pypnar import DataWarning, InputError, read_network
from pypnar.networks import decay
from tests.support.commands import run
from tests.support.needs import module
from tests.support.towns import POINT_CASES, TOWNS, haversine, nearest

KILOMETRES = haversine(TOWNS["lon"], TOWNS["lat"])
NAMES, CODES = list(TOWNS["region"]), [f"0100{k}" for k in range(6)]
WKT = [f"POINT ({x} {y})" for x, y in zip(TOWNS["lon"], TOWNS["lat"], strict=True)]
DAYS = {f"1/{day}/20": range(day, day + 6) for day in range(22, 30)}
LONG = pd.concat([TOWNS.assign(date=day, cases=list(cases)) for day, cases in DAYS.items()])


def distances(network):
    return decay(network, power=1, distances=True).separation.toarray()


def written(folder, table, **options):
    text = table if isinstance(table, str) else table.to_csv(**{"index": False} | options)
    (folder / "points.txt").write_text(text, "utf-8", newline="")
    return folder / "points.txt"


def assert_towns(path, nodes=NAMES, **options):
    network = read_network(path, nodes=nodes[::-1], neighbours=2, **options)
    assert_allclose(distances(network)[::-1, ::-1], nearest(KILOMETRES, 2), rtol=1e-6)
    assert_allclose(network.positions[::-1], TOWNS[["lon", "lat"]])


@pytest.mark.parametrize("name", ["points.csv", "points.geojson"])
def test_points_need_no_option_and_a_command_decays_over_their_distances(name):
    if name.endswith("json"):
        module("geopandas")
    path, counts = POINT_CASES / name, POINT_CASES / "counts.csv"
    assert list(read_network(path).nodes) == NAMES
    assert_allclose(distances(read_network(path)), KILOMETRES)
    by_matrix = decay(pd.DataFrame(KILOMETRES, NAMES, NAMES), power=2, distances=True)
    expected = pypnar.PNAR(pypnar.read_counts(counts), by_matrix).fit().params
    done = run("fit", counts, path, "--decay", 2, "--distances", "--json")
    assert_allclose(list(done.json()["params"].values()), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (TOWNS, {"sep": ";", "decimal": ",", "index": True}),
        (TOWNS[["region"]].assign(the_geom=WKT), {}),
        (TOWNS.assign(district=["Alder"] * 3 + ["Elm"] * 3, population=range(6)), {}),
        (LONG[["date", "cases", "lat", "lon", "region"]], {}),
        (LONG.reset_index(drop=True).rename_axis("id"), {"index": True}),
        (TOWNS.assign(**DAYS), {}),
    ],
)
def test_a_table_that_carries_coordinates_gives_its_points(tmp_path, table, options):
    path = written(tmp_path, table, **options)
    assert list(read_network(path).nodes) == NAMES
    assert_towns(path)


def test_a_gazetteer_is_joined_by_code_by_name_or_by_name_and_state(tmp_path):
    columns = {"USPS": "AL", "GEOID": CODES, "NAME": NAMES, "ALAND": range(10**9, 10**9 + 6)}
    table = pd.DataFrame(columns | {"INTPTLAT": TOWNS["lat"], "INTPTLONG" + " " * 90: TOWNS["lon"]})
    path = written(tmp_path, table, sep="\t")
    for nodes in CODES, list(map(int, CODES)), NAMES, [f"{name}, AL" for name in NAMES]:
        assert_towns(path, nodes)
    assert list(read_network(path, id="geoid").nodes) == CODES


def test_provinces_are_joined_to_countries_and_ships_are_isolated(tmp_path):
    provinces, countries = ["", "", "", "North", "South", "Ship", "", "Other"], "ABCDDDEE"
    lat, lon = (np.insert(TOWNS[k].to_numpy(), [5, 6], [0, np.nan]) for k in ("lat", "lon"))
    table = {
        "Province/State": provinces,
        "Country/Region": list(countries),
        "Lat": lat,
        "Long": lon,
    }
    path = written(tmp_path, pd.DataFrame(table).assign(**dict.fromkeys(DAYS, 1)))
    with pytest.warns(
        DataWarning, match="no coordinates.*'Ship, D', 'Other, E'. They are isolated"
    ):
        network = read_network(path)
    placed = [0, 1, 2, 3, 4, 6]
    assert list(network.nodes[placed]) == ["A", "B", "C", "North, D", "South, D", "E"]
    assert_allclose(distances(network)[placed][:, placed], KILOMETRES)
    with pytest.warns(DataWarning, match="dropped"):
        assert_towns(path, list(network.nodes[placed]), drop_unknown=True)


@pytest.mark.parametrize("suffix", ["parquet", "shp", "gpkg"])
@pytest.mark.slow
def test_a_projected_map_of_points_gives_kilometres(tmp_path, suffix):
    geopandas, path = module("geopandas"), tmp_path / f"points.{suffix}"
    places = geopandas.points_from_xy(TOWNS["lon"], TOWNS["lat"], crs=4326)
    shapes = geopandas.GeoDataFrame({"name": NAMES, "code": CODES}, geometry=places).to_crs(3857)
    (shapes.to_parquet if suffix == "parquet" else shapes.to_file)(path)
    assert_towns(path)
    assert_towns(path, CODES, layout="points")


def test_points_without_counts_are_dropped_before_neighbours_are_chosen():
    kept = [0, 2, 3, 5]
    with pytest.warns(DataWarning, match="dropped"):
        network = read_network(
            POINT_CASES / "points.csv", nodes=TOWNS["region"][kept], neighbours=2, drop_unknown=True
        )
    assert_allclose(distances(network), nearest(KILOMETRES[kept][:, kept], 2))


def test_points_may_be_unweighted_or_undirected():
    path, linked = POINT_CASES / "points.csv", nearest(KILOMETRES, 1) > 0
    network = read_network(path, neighbours=1, distances=False, directed=False)
    assert_array_equal(network.adjacency.toarray(), linked | linked.T)
    assert_allclose(distances(read_network(path, distances=True)), KILOMETRES)


def test_columns_name_coordinates_that_have_no_heading(tmp_path):
    path = written(tmp_path, TOWNS, header=False)
    with pytest.raises(InputError, match="'50.1'.*layout='points'.*columns="):
        read_network(path)
    with pytest.warns(DataWarning, match="taken as longitude.*name their columns"):
        assert_towns(path, layout="points", columns=(1, 3, 2))
    assert_towns(written(tmp_path, TOWNS), layout="points", columns=("lat", "lon"))


def test_codes_in_the_first_column_name_the_points_and_row_numbers_or_groups_do_not(tmp_path):
    codes = TOWNS.assign(region=CODES).rename(columns={"region": "AGS"})
    assert list(read_network(written(tmp_path, codes)).nodes) == CODES
    numbered = TOWNS.assign(region=list("uuuvvv")).rename_axis("id")
    with pytest.warns(DataWarning, match="does not name"):
        read_network(written(tmp_path, numbered, index=True), nodes=NAMES)


def test_a_node_that_moves_in_a_long_table_is_refused(tmp_path):
    table = LONG.assign(lat=[*LONG["lat"][:-1], 40])
    for nodes in None, NAMES:
        with pytest.raises(InputError, match="'Fenn' has more than one position"):
            read_network(written(tmp_path, table), nodes=nodes)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,weight,lat,lon\na,b,1,50.1,8.1\nb,c,1,50.3,8.9\n",
        "start,end,weight,lat,lon\na,b,1,50.1,8.1\nb,c,1,50.3,8.9\n",
        "x,y\n0,1\n1,2\n",
        "id,x,y\n7,0,1\n8,1,2\n",
        ",x,y,z\nx,0,1,0\ny,1,0,1\nz,0,1,0\n",
    ],
)
def test_an_edge_list_or_a_matrix_with_such_headings_is_not_points(tmp_path, text):
    path = written(tmp_path, text)
    assert_array_equal(read_network(path).adjacency.toarray(), [[0, 1, 0], [1, 0, 1], [0, 1, 0]])


def test_a_matrix_of_the_nodes_x_y_and_z_is_not_points(tmp_path):
    path = written(tmp_path, "x,y,z\n0,0.5,0\n0.5,0,2\n0,2,0\n")
    assert read_network(path, nodes=list("xyz")).adjacency[1, 2] == 2


def test_neighbours_for_an_edge_list_have_no_effect_and_say_so(tmp_path):
    with pytest.warns(DataWarning, match="neighbours=3 had no effect"):
        read_network(written(tmp_path, "from,to\na,b\n"), neighbours=3)
