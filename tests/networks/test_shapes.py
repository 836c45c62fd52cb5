import pickle
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pypnar
from pypnar import DataWarning, InputError, Network
from tests.support.live import r
from tests.support.maps import squares
from tests.support.needs import module


def libpysals(shapes, contiguity):
    weights = getattr(module("libpysal.weights"), contiguity.title())
    return weights.from_dataframe(shapes, use_index=False, silence_warnings=True).full()[0]


@pytest.mark.parametrize("contiguity", ["queen", "rook"])
def test_neighbours_agree_with_libpysals_on_random_cells_and_on_a_grid(contiguity):
    shapely = module("shapely")
    points = shapely.multipoints(np.random.default_rng(0).random((60, 2)))
    cells = module("geopandas").GeoDataFrame(geometry=list(shapely.voronoi_polygons(points).geoms))
    for shapes in (cells, squares(4, 3)):
        network = Network.from_shapes(shapes, contiguity=contiguity)
        assert_array_equal(network.adjacency.toarray(), libpysals(shapes, contiguity))


@pytest.mark.r("surveillance")
@pytest.mark.parametrize("contiguity", ["queen", "rook"])
def test_neighbours_agree_with_libpysals_on_berlins_districts(contiguity):
    path = r("system.file('shapes', 'berlin.shp', package = 'surveillance')")[0]
    with pytest.warns(DataWarning, match="run along each other.*'loose'"):
        network = Network.from_shapes(path, contiguity=contiguity)
    expected = libpysals(module("geopandas").read_file(path), contiguity)
    assert_array_equal(network.adjacency.toarray(), expected)


def test_a_border_without_common_corners_is_reported_and_linked_on_request():
    box = module("shapely").box
    bricks = [box(0, 0, 2, 1), box(2, 0, 4, 1), box(1, 1, 3, 2), box(4.0001, 1.0001, 5, 2)]
    shapes = module("geopandas").GeoSeries(bricks)
    with pytest.warns(DataWarning, match="islands"), pytest.warns(DataWarning, match="^2 pair"):
        assert Network.from_shapes(shapes).n_edges == 1
    with pytest.warns(DataWarning, match="islands without neighbours: 3"):
        assert Network.from_shapes(shapes, contiguity="loose").n_edges == 3


@pytest.mark.parametrize("nodes", [["c", "a", "b"], [1003, 1001, 1002]])
def test_the_column_that_matches_the_counts_names_the_regions(nodes):
    network = Network.from_shapes(squares(3, 1), nodes=nodes)
    assert list(network.nodes) == nodes
    assert network.adjacency.toarray()[2].tolist() == [1, 1, 0]
    assert network.positions["x"].tolist() == [2.5, 0.5, 1.5]


def test_islands_are_named_and_rows_with_one_name_are_one_region():
    shapes = squares(5, 1).drop(3)
    with pytest.warns(DataWarning, match="1 region.*islands.*'e'"):
        assert Network.from_shapes(shapes).n_edges == 2
    shapes.loc[4, "name"] = "a"
    assert repr(Network.from_shapes(shapes, id="name")) == "Network(3 nodes, 2 edges, undirected)"


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"nodes": ["x", "y", "z"]}, "No column .* 'name' \\('a', 'b'"),
        (None, {"nodes": ["a", "b", "c", "z"]}, "no region for 'z'"),
        (None, {"nodes": ["a", "b"]}, "lacks these nodes of the network: 'c'"),
        (None, {"id": "fips"}, "no column 'fips'"),
        (lambda shapes: shapes.set_geometry(shapes.centroid), {}, "'a' is Point"),
        (pd.DataFrame, {}, "not a pandas.DataFrame"),
        (lambda _: "absent.shp", {}, "no file"),
    ],
)
def test_a_map_that_does_not_fit_is_refused(change, options, message):
    with pytest.raises(InputError, match=message):
        Network.from_shapes(change(squares(3, 1)) if change else squares(3, 1), **options)


def test_a_zipped_shapefile_and_a_layer_of_a_geopackage_are_read(tmp_path):
    squares(3, 1).set_crs(3857).to_file(tmp_path / "map.shp")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for part in tmp_path.glob("map.*"):
            archive.write(part, f"folder/{part.name}")
    with pytest.warns(DataWarning, match="dropped"):
        network = pypnar.read_network(tmp_path / "all.zip", nodes=["c", "b"], drop_unknown=True)
    assert network.positions["x"].tolist() == [2.5, 1.5]
    for name, width in {"small": 2, "large": 4}.items():
        squares(width, 2).set_crs(3857).to_file(tmp_path / "two.gpkg", layer=name)
    with pytest.raises(InputError, match="'small', 'large'.*name="):
        pypnar.read_network(tmp_path / "two.gpkg")
    assert pypnar.read_network(tmp_path / "two.gpkg", name="small", contiguity="rook").n_edges == 4


def test_without_the_extra_the_error_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(InputError, match=r'pip install "pypnar\[geo\]"'):
        Network.from_shapes("map.shp")


def test_positions_follow_their_nodes_into_a_model_a_pickle_and_a_file(flu, tmp_path):
    counts = flu.counts.iloc[:60, ::-1]
    assert_array_equal(
        Network(flu.network, nodes=counts.columns).positions, flu.network.positions[::-1]
    )
    fit = pypnar.PNAR(counts, flu.network).fit()
    fit.save(tmp_path / "fit")
    for back in (fit, pypnar.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert_array_equal(back.model.network.positions, flu.network.positions[::-1])


def test_flus_districts_have_names_and_lie_nearest_to_their_neighbours(flu):
    assert flu.names["9162"] == "SK Muenchen"
    points = flu.network.positions.to_numpy()
    distances = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(140, np.inf))
    assert flu.network.adjacency.toarray()[np.arange(140), distances.argmin(axis=1)].mean() > 0.9
