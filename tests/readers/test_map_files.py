"""Maps as their common writers leave them. Every one is a row of six squares."""

import gzip
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

import pypnar
from pypnar import DataWarning, InputError, Network
from tests.support import samples
from tests.support.commands import run
from tests.support.maps import squares
from tests.support.needs import module

CASES = Path(__file__).with_name("cases")
NAMES = ["Győr", "Baja", "Érd", "Vác", "Pécs", "Eger"]
CODES = [8317, 8336, 8311, 8337, 8316, 8315]
ORDER = [3, 0, 5, 1, 4, 2]  # of the counts' columns
ROW = (np.abs(np.subtract.outer(ORDER, ORDER)) == 1) * 1.0


def shapes(**columns):
    return squares(6, 1)[["geometry"]].assign(**columns).set_crs(4326)


def collection(ids=None, properties=None):
    features = [
        {
            "type": "Feature",
            **({} if ids is None else {"id": ids[x]}),
            "properties": None if properties is None else properties[x],
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]],
            },
        }
        for x in range(6)
    ]
    return {"type": "FeatureCollection", "features": features}


def topology(ids):
    arcs = [feature["geometry"]["coordinates"][0] for feature in collection()["features"]]
    regions = [{"type": "Polygon", "id": id, "arcs": [[k]]} for k, id in enumerate(ids)]
    layer = {"type": "GeometryCollection", "geometries": regions}
    return {"type": "Topology", "objects": {"towns": layer}, "arcs": arcs}


def dumped(document, path, encoding="utf-8", **options):
    path.write_text(json.dumps(document, **options), encoding)


def zipped(labels, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("maps/towns.geojson", json.dumps(collection(labels)))


def in_properties(labels, **others):
    return [{**others, "town": label} for label in labels]


WRITERS = {
    "json, in properties": lambda x, path: dumped(collection(None, in_properties(x)), path),
    "json, as ids": lambda x, path: dumped(collection(x), path),
    "json, with a name": lambda x, path: dumped({**collection(x), "name": "towns"}, path),
    "json, sorted keys": lambda x, path: dumped(collection(x), path, indent=2, sort_keys=True),
    "json, with a byte-order mark": lambda x, path: dumped(
        collection(x), path, "utf-8-sig", ensure_ascii=False
    ),
    "json, as ids beside a property id": lambda x, path: dumped(
        collection(x, [{"id": f"row {k}"} for k in range(6)]), path
    ),
    "json, beside other ids": lambda x, path: dumped(
        collection([9, 4, 7, 1, 3, 3], in_properties(x)), path
    ),
    "json, beside nested properties": lambda x, path: dumped(
        collection(None, in_properties(x, centre=[1.5, 2], tags={"a": 1})), path
    ),
    "json, gzip": lambda x, path: path.write_bytes(
        gzip.compress(json.dumps(collection(x)).encode())
    ),
    "json, zip": zipped,
    "json, a feature on each line": lambda x, path: path.write_text(
        "\n".join(map(json.dumps, collection(x)["features"])), "utf-8"
    ),
    "TopoJSON": lambda x, path: dumped(topology(x), path),
    "to_json": lambda x, path: path.write_text(shapes(town=x).to_json(), "utf-8"),
    "to_json, by index": lambda x, path: path.write_text(shapes().set_axis(x).to_json(), "utf-8"),
    "to_json, drop_id": lambda x, path: path.write_text(
        shapes(town=x).to_json(drop_id=True, show_bbox=True), "utf-8"
    ),
    "to_file": lambda x, path: shapes(town=x).to_file(path, driver="GeoJSON"),
    "to_file, RFC 7946": lambda x, path: shapes(town=x).to_file(
        path, driver="GeoJSON", RFC7946="YES", WRITE_NAME="NO", ID_FIELD="town"
    ),
    "to_file, GeoJSONSeq": lambda x, path: shapes(town=x).to_file(path, driver="GeoJSONSeq"),
    "to_file.fgb": lambda x, path: shapes(town=x).to_file(path),
    "to_file.gpkg": lambda x, path: shapes(town=x).to_file(path),
    "to_file.shp": lambda x, path: shapes(town=x).to_file(path),
    "to_parquet": lambda x, path: shapes(town=x).to_parquet(path),
    "to_parquet, by index": lambda x, path: shapes(town=x).set_index("town").to_parquet(path),
    "to_parquet, GeoArrow": lambda x, path: shapes(town=x).to_parquet(
        path, geometry_encoding="geoarrow", write_covering_bbox=True
    ),
    "to_parquet, renamed geometry": lambda x, path: (
        shapes(town=x).rename_geometry("geom").to_parquet(path, compression="zstd")
    ),
}


@pytest.fixture(autouse=True)
def geo_extra():
    module("geopandas"), module("pyarrow")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "map.geojson"


@pytest.mark.parametrize("labels", [NAMES, CODES], ids=["names", "codes"])
@pytest.mark.parametrize("writer", WRITERS)
def test_each_writers_map_is_joined_to_the_counts_by_label(writer, labels, tmp_path):
    path = tmp_path / f"map{Path(writer).suffix}"
    WRITERS[writer](labels, path)
    network = pypnar.read_network(path, nodes=[labels[k] for k in ORDER])
    assert_array_equal(network.adjacency.toarray(), ROW)


@pytest.mark.parametrize("writer", ["json, as ids", "to_json", "to_parquet", "to_file, RFC 7946"])
def test_without_the_counts_the_regions_keep_their_names(writer, path):
    WRITERS[writer](NAMES, path)
    assert list(Network.from_shapes(path).nodes) == NAMES


def test_numeric_ids_name_the_regions_only_where_nothing_else_does(path):
    dumped(collection(CODES), path)
    assert list(Network.from_shapes(path).nodes) == list(map(str, CODES))
    dumped(collection(CODES, in_properties(NAMES)), path)
    assert list(Network.from_shapes(path).nodes) == NAMES
    assert list(Network.from_shapes(path, id="id").nodes) == list(map(str, CODES))


def test_features_with_one_id_are_one_region(path):
    dumped(collection([7, 5, 9, 2, 4, 7]), path)
    network = pypnar.read_network(path, nodes=[2, 4, 5, 7, 9])
    assert repr(network) == "Network(5 nodes, 5 edges, undirected)"


def test_a_region_may_be_a_collection_with_stray_lines(path):
    document = collection(NAMES)
    feature = document["features"][2]
    line = {"type": "LineString", "coordinates": [[2, 0], [6, 0]]}
    feature["geometry"] = {"type": "GeometryCollection", "geometries": [feature["geometry"], line]}
    dumped(document, path)
    network = pypnar.read_network(path, nodes=[NAMES[k] for k in ORDER])
    assert_array_equal(network.adjacency.toarray(), ROW)


def test_a_malformed_feature_is_not_skipped(path):
    document = collection(None, in_properties(NAMES))
    document["features"][2]["type"] = "feature"
    dumped(document, path)
    with pytest.raises(InputError, match="Only 5 of the map's 6 features"):
        pypnar.read_network(path)


def test_a_column_of_codes_beats_row_numbers_with_the_same_values(path):
    path.write_text(shapes(code=np.argsort(ORDER)).to_json(), "utf-8")
    network = pypnar.read_network(path, nodes=list(range(6)))
    assert_array_equal(network.adjacency.toarray(), ROW)


def test_a_geopackages_key_can_name_the_regions(tmp_path):
    shapes(code=CODES).to_file(tmp_path / "map.gpkg", FID="code")
    network = pypnar.read_network(tmp_path / "map.gpkg", nodes=[CODES[k] for k in ORDER])
    assert_array_equal(network.adjacency.toarray(), ROW)


def test_a_map_in_a_windows_code_page_is_read_by_the_counts_names(path):
    dumped(collection(NAMES), path, "cp1250", ensure_ascii=False)
    with pytest.warns(DataWarning, match="cp1250"):
        assert list(pypnar.read_network(path, nodes=NAMES).nodes) == NAMES


@pytest.mark.parametrize("ids", [None, range(6), range(1, 7), list("012345")])
def test_a_map_without_names_beside_named_counts_warns(ids, path):
    dumped(collection(ids), path)
    counts, _ = samples.labelled(*samples.panel(nodes=6), NAMES)
    for call in (
        lambda: pypnar.read_network(path, nodes=NAMES),
        lambda: Network.from_shapes(path, nodes=NAMES),
        lambda: pypnar.PNAR(counts, Network.from_shapes(path)),
        lambda: pypnar.plots.map(path, counts.sum(), ax=Figure().subplots()),
    ):
        with pytest.warns(DataWarning, match="does not name its regions|only the default ids"):
            call()


def test_ids_that_are_not_the_counts_are_refused_and_not_joined_by_position(path):
    dumped(collection(CODES), path)
    with pytest.raises(InputError, match=r"No column of the map.*'id' \('8317'"):
        pypnar.read_network(path, nodes=NAMES)


@pytest.mark.parametrize(
    "write",
    [lambda table, path: table.to_wkb().to_parquet(path), lambda table, path: table.to_csv(path)],
    ids=["bytes", "text"],
)
def test_polygons_in_a_plain_table_are_not_taken_for_nodes(write, path):
    write(shapes(town=NAMES), path)
    with pytest.raises(InputError, match="column of polygons"):
        pypnar.read_network(path)


def test_geoparquet_also_holds_edges_and_covariates(path):
    lines = shapes(source=NAMES, target=np.roll(NAMES, 1))
    lines.set_geometry(lines.boundary).to_parquet(path)
    assert repr(pypnar.read_network(path)) == "Network(6 nodes, 6 edges, undirected)"
    shapes(town=NAMES, size=np.arange(6) + 0.5).to_parquet(path)
    expected = pd.DataFrame({"size": np.arange(6) + 0.5})
    assert_array_equal(pypnar.read_covariates(path, nodes=NAMES), expected)


@pytest.mark.parametrize("writer", ["json, as ids", "to_parquet"])
def test_a_map_that_is_cut_short_is_refused(writer, path):
    WRITERS[writer](NAMES, path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="cannot be read|cut short"):
        pypnar.read_network(path)


@pytest.mark.parametrize(
    "name",
    [
        "geojson_without_name/map.geojson",
        "geojson_without_name/map_named.geojson",
        "geoparquet/map.parquet",
    ],
)
def test_the_command_reads_a_map(name):
    done = run("fit", (CASES / name).with_name("counts.csv"), CASES / name)
    assert done.status == 0
    assert "6 nodes, 5 edges" in done.err


@pytest.mark.parametrize("name", ["numbers.geojson", "text.geojson"])
def test_numeric_ids_give_the_fit_that_text_ids_give(name):
    folder = CASES / "geojson_numeric_ids"
    params = run("fit", folder / "counts.csv", folder / name, "--json").json()["params"]
    assert round(params["network.L1"], 3) == 0.610
