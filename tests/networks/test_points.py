"""Networks of points, against the haversine formula and a search through all pairs."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pypnar
from pypnar import DataWarning, InputError, Network
from pypnar.networks import decay, from_points
from tests.support.needs import module
from tests.support.remedies import advised_values, message_of
from tests.support.towns import TOWNS, haversine, nearest

KILOMETRES = haversine(TOWNS["lon"], TOWNS["lat"])


def distances(network):
    return decay(network, power=1, distances=True).separation.toarray()


def on_earth(lon, lat):
    return pd.DataFrame({"lon": lon, "lat": lat})


@pytest.mark.parametrize(
    "options", [{}, {"neighbours": 2}, {"within": 2500}, {"neighbours": 5, "within": 2500}]
)
def test_links_and_distances_are_those_of_a_full_search_over_the_globe(options):
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(-180, 180, 300), np.degrees(np.arcsin(rng.uniform(-1, 1, 300)))
    full = haversine(lon, lat)
    expected = nearest(full, options.get("neighbours", 299 if options else 5))
    expected[full > options.get("within", np.inf)] = 0
    network = from_points(on_earth(lon, lat), **options)
    assert_allclose(distances(network), expected)
    assert_allclose(network.adjacency.toarray() * full, expected > 0)
    assert_array_equal(network.positions, np.column_stack([lon, lat]))


def test_undirected_neighbours_are_linked_if_either_is_the_others():
    one_way = nearest(KILOMETRES, 1)
    assert from_points(TOWNS, neighbours=1).is_directed
    network = from_points(TOWNS, neighbours=1, directed=False)
    assert_allclose(distances(network), np.maximum(one_way, one_way.T))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=4, max_size=20, unique=True),
    st.integers(1, 3),
)
def test_ties_are_all_kept_in_any_order_and_despite_rounding(cells, k):
    grid = np.array(cells)
    exact = np.sqrt(((grid[:, None] - grid) ** 2).sum(axis=2))
    network = from_points(grid * 0.1 + 5e6, neighbours=k)
    assert_allclose(distances(network), nearest(exact, k) / 10, rtol=1e-6)


def test_a_pair_at_exactly_the_distance_is_within_it():
    assert from_points([[0.1 * k, 0] for k in range(9)], within=0.1).n_edges == 8


@pytest.mark.parametrize(
    ("lon", "lat"),
    [([180, -180, 179], [0, 0, 0]), ([10, -70, 0], [90, 90, 89]), ([350.1, -9.9, -8.9], [0, 0, 0])],
)
def test_two_spellings_of_one_place_are_half_as_far_apart_as_the_next_place(lon, lat):
    with pytest.warns(DataWarning, match="2 points share their position"):
        network = from_points(on_earth(lon, lat))
    assert_allclose(distances(network)[0], np.array([0, 0.5, 1]) * 6371.0088 * np.pi / 180)


@pytest.mark.parametrize(
    "names",
    [
        ("LATITUDE", "LONGITUDE"),
        ("Lat", "Long_"),
        ("lat", "lng"),
        ("INTPTLAT10", "INTPTLON10"),
        ("decimalLatitude", "decimalLongitude"),
        ("centroid_lat", "centroid_lon"),
        ("Latitude (N)", "Longitude (E)"),
    ],
)
def test_coordinates_are_found_by_their_headings_among_other_columns(names):
    frame = TOWNS.set_axis(["region", *names], axis=1).assign(long_name="a", population=7, x=1, y=2)
    network = from_points(frame.iloc[:, ::-1].dropna())
    assert list(network.nodes) == list(TOWNS["region"])
    assert_allclose(distances(network), KILOMETRES)


@pytest.mark.slow
def test_other_containers_give_the_same_network():
    wkt = [f"POINT ({x} {y})" for x, y in zip(TOWNS["lon"], TOWNS["lat"], strict=True)]
    for source, options in [
        (TOWNS.set_index("region"), {}),
        (TOWNS.set_axis(range(10, 16)).convert_dtypes(), {}),
        (pd.concat([TOWNS.assign(week=f"2020-W0{k}") for k in (1, 2, 3)]).iloc[:, ::-1], {}),
        (TOWNS.assign(code=list("uvwxyz")).iloc[:, ::-1], {"id": "region"}),
        (TOWNS[["region"]].assign(place=wkt), {"degrees": True}),
        (module("polars").DataFrame(TOWNS.to_dict("list")), {}),
    ]:
        network = from_points(source, **options)
        assert list(network.nodes) == list(TOWNS["region"])
        assert_allclose(distances(network), KILOMETRES)


@pytest.mark.parametrize("crs", [4326, 3857, 25832, 2263])  # the last is in feet
def test_a_map_gives_kilometres_in_any_projection(crs):
    geopandas = module("geopandas")
    places = geopandas.points_from_xy(TOWNS["lon"], TOWNS["lat"], crs=4326)
    shapes = geopandas.GeoDataFrame(TOWNS[["region"]], geometry=places).to_crs(crs)
    assert_allclose(distances(from_points(shapes)), KILOMETRES, rtol=1e-6)
    assert list(from_points(shapes.set_index("region").geometry).nodes) == list(TOWNS["region"])
    with pytest.raises(InputError, match="Row 1 of the map is a Polygon"):
        from_points(shapes.set_geometry(shapes.to_crs(3857).buffer(1)))


def test_unnamed_coordinates_that_look_like_degrees_are_taken_so_with_a_warning():
    array = TOWNS[["lon", "lat"]].to_numpy()
    with pytest.warns(DataWarning, match="taken as longitude.*degrees=True or False"):
        assert_allclose(distances(from_points(array)), KILOMETRES)
    assert_allclose(distances(from_points(array, degrees=True)), KILOMETRES)
    plane = np.linalg.norm(array[:, None] - array, axis=2)
    assert_allclose(distances(from_points(array, degrees=False)), plane)
    assert_allclose(
        distances(from_points(pd.DataFrame(array, columns=["easting", "northing"]))), plane
    )


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (TOWNS.assign(lat=[np.nan, *TOWNS["lat"][1:]]), {}, "no coordinates.*'Alder'"),
        (pd.concat([TOWNS, on_earth([0], [0]).assign(region="Ship")]), {}, "0°, 0°.*'Ship'"),
        (TOWNS.assign(lat=TOWNS["lat"] + 60), {}, "'Alder'.*swapped"),
        (TOWNS.assign(lon=TOWNS["lon"] * 1e5), {}, "out of range"),
        (TOWNS.assign(lat="50N"), {}, "'lat' must be numbers"),
        (pd.concat([TOWNS, TOWNS[:1].assign(lat=3)]), {}, "'Alder' has more than one position"),
        (TOWNS[["region", "lat"]], {}, "one pair of coordinates"),
        (np.ones((4, 3)), {}, "one pair of coordinates"),
        ([[0, 0], [1, np.inf]], {}, "infinite"),
        (TOWNS[:1], {}, "two different positions"),
        (TOWNS[:0], {}, "two different positions"),
        (TOWNS, {"id": "town"}, "no column 'town'"),
        (TOWNS, {"neighbours": 0}, "neighbours must be"),
        (TOWNS, {"within": -1}, "within must be"),
    ],
)
def test_bad_points_are_refused(points, options, message):
    with pytest.raises(InputError, match=message):
        from_points(points, **options)


def test_too_few_points_are_all_linked_with_a_warning_if_more_were_asked_for():
    assert from_points(TOWNS[:4]).n_edges == 6
    (fewer,) = advised_values(message_of(from_points, TOWNS[:4], neighbours=5), "neighbours")
    assert from_points(TOWNS[:4], neighbours=fewer).n_edges == 6


def test_too_many_edges_are_refused_and_the_advised_neighbours_are_few_enough(monkeypatch):
    monkeypatch.setattr("pypnar.networks.points.MAX_EDGES", 1000)
    points = np.random.default_rng(0).random((100, 2))
    (few,) = advised_values(message_of(from_points, points, within=2), "neighbours")
    assert from_points(points, within=2, neighbours=few).n_edges == 100 * few


def test_decay_says_so_if_it_does_not_use_the_distances():
    with pytest.warns(DataWarning, match="points' distances, pass distances=True"):
        decay(from_points(TOWNS, neighbours=2))
    with pytest.warns(DataWarning, match="Every distance is 1"):
        decay(from_points(TOWNS).adjacency > 0, power=2, distances=True)


def test_a_matrix_of_distances_with_positions_stays_as_it_is():
    network = Network(KILOMETRES, positions=TOWNS[["lon", "lat"]])
    assert_array_equal(distances(network), KILOMETRES)


@pytest.mark.parametrize("extra", [[], ["Nowhere"]])
def test_the_distances_outlast_reordering_pickling_saving_and_applying(extra, tmp_path):
    nodes = [*TOWNS["region"], *extra]
    network = Network(from_points(TOWNS, neighbours=3), nodes=nodes)
    expected = np.pad(nearest(KILOMETRES, 3), (0, len(extra)))
    assert (network.positions is None) == bool(extra)
    assert_allclose(distances(pickle.loads(pickle.dumps(network))), expected)
    assert_allclose(distances(network.reverse()), expected.T)
    assert_allclose(distances(Network(network, nodes=nodes[::-1])), expected[::-1, ::-1])

    law = pypnar.Process(network, {"intercept": 2, "network.L1": 0.4, "momentum.L1": 0.2})
    counts = law.simulate(60, rng=1).iloc[:, ::-1]
    pypnar.PNAR(counts, network).fit().save(tmp_path / "plain")
    assert_allclose(distances(pypnar.load(tmp_path / "plain").model.network), expected[::-1, ::-1])

    def fit(source):
        return pypnar.PNAR(counts, decay(source, power=2, distances=True)).fit()

    by_matrix = fit(Network(expected, nodes=nodes))
    fit(network).save(tmp_path / "decay")
    loaded = pypnar.load(tmp_path / "decay")
    for each in loaded, pickle.loads(pickle.dumps(loaded)), loaded.apply(counts, network=network):
        assert_allclose(each.fittedvalues, by_matrix.fittedvalues, rtol=1e-6)
