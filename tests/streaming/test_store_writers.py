"""Missing values, zeros and axes, in stores as zarr-python and xarray write them."""

import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pypnar
from pypnar import PNAR, DataWarning
from tests.support import samples
from tests.support.commands import run
from tests.support.needs import module
from tests.support.streams import labelled, stored

pytestmark = pytest.mark.slow

COUNTS, MATRIX = samples.labelled(*samples.panel(nodes=6, periods=40))
WEIGHTS = MATRIX.to_numpy()
HOLED = COUNTS.copy()
HOLED.iloc[[3, 17, 30], [1, 4]] = np.nan
CASE = Path(__file__).parents[1] / "readers/cases/zarr_zero_fill"
LAYOUTS = {
    "format 2": {"zarr_format": 2, "chunks": (10, 3)},
    "format 3": {"zarr_format": 3, "chunks": (10, 3)},
    "shards": {"zarr_format": 3, "chunks": (10, 3), "shards": (20, 6)},
}


@pytest.fixture
def path(tmp_path):
    module("zarr"), module("xarray")
    return tmp_path / "panel.zarr"


def by_zarr(path, values, layout, axes=("time", "node"), name="counts", **options):
    """An array at the store's root if it has no name, with its axes as each format names them."""
    options = {**LAYOUTS[layout], **options}
    attributes = options.pop("attributes", {})
    if options["zarr_format"] == 2:
        attributes["_ARRAY_DIMENSIONS"] = list(axes)
    else:
        options["dimension_names"] = axes
    if values.ndim == 1:
        options |= {"chunks": values.shape, "shards": None}
    module("zarr").create_array(path, name=name, data=values, attributes=attributes, **options)
    return path


def by_xarray(path, table, layout, **encoding):
    encoding = {**LAYOUTS[layout], **encoding}
    zarr_format = encoding.pop("zarr_format")
    dataset = table.to_dataset(name="counts")
    dataset.to_zarr(
        path, encoding={"counts": encoding}, zarr_format=zarr_format, consolidated=False
    )
    return path


def understood(source):
    return PNAR(source, WEIGHTS).counts.to_pandas()


def test_the_counts_have_zeros_to_lose():
    assert (HOLED == 0).sum().sum() > 10


@pytest.mark.parametrize("name", ["counts", None], ids=["in a group", "at the root"])
@pytest.mark.parametrize("dtype", ["i4", "u1", "f4"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_zarrs_default_fill_value_leaves_zeros_as_zeros(path, layout, dtype, name):
    by_zarr(path, COUNTS.to_numpy(dtype), layout, name=name)
    assert_array_equal(understood(path), COUNTS)


@pytest.mark.parametrize("name", ["counts", None], ids=["in a group", "at the root"])
@pytest.mark.parametrize(
    ("dtype", "attribute", "code"),
    [("u1", "_FillValue", 255), ("f8", "_FillValue", -999.0), ("i2", "missing_value", -1)],
)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_declared_code_is_missing_in_a_store_by_node(path, layout, dtype, attribute, code, name):
    values = HOLED.fillna(code).to_numpy(dtype).T
    by_zarr(path, values, layout, ("node", "time"), name, attributes={attribute: code})
    assert_array_equal(understood(path), HOLED)


@pytest.mark.parametrize("axes", [("region", "epiweek"), ("x", "date")])
def test_a_square_store_is_turned_by_the_name_of_either_axis(path, axes):
    by_zarr(path, COUNTS.to_numpy()[:6].T, "format 3", axes, None)
    assert_array_equal(understood(path), COUNTS[:6])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_label_of_zero_is_a_label(path, layout):
    by_zarr(path, COUNTS.to_numpy(), layout)
    days = {"units": "days since 2020-01-06"}
    by_zarr(path, 7 * np.arange(40), layout, ["time"], "time", attributes=days)
    by_zarr(path, np.arange(6)[::-1].copy(), layout, ["node"], "node")
    module("zarr").open_group(path).create_array("notes", data=np.ones(3))  # which has no axes
    found = understood(path)
    assert list(found.index) == list(COUNTS.index)
    assert list(found.columns) == [5, 4, 3, 2, 1, 0]


@pytest.mark.parametrize(
    "encoding",
    [
        {},
        {"dtype": "u1", "_FillValue": 255},
        {"dtype": "f4", "_FillValue": -999.0},
        {"dtype": "i2", "_FillValue": -1, "scale_factor": 0.5, "add_offset": -2.0},
    ],
    ids=["NaN", "255", "-999", "packed"],
)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_what_xarray_wrote_comes_back_with_its_labels(path, layout, encoding):
    found = understood(by_xarray(path, labelled(HOLED), layout, **encoding))
    assert_array_equal(found, HOLED)
    assert (list(found.index), list(found.columns)) == (list(HOLED.index), list(HOLED.columns))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_names_in_a_coordinate_that_is_no_index_label_the_nodes(path, layout):
    table = (
        labelled(COUNTS).drop_vars("node").assign_coords(town=("node", np.array([*"abcdef"], "O")))
    )
    assert list(understood(by_xarray(path, table, layout)).columns) == [*"abcdef"]


def test_zeros_in_a_stored_regressor_stay_zeros(path):
    rain = np.arange(240).reshape(40, 6) % 3
    fit = PNAR(COUNTS, MATRIX, exog={"rain": by_zarr(path, rain, "format 2")}, link="log").fit()
    assert_allclose(fit.params, PNAR(COUNTS, MATRIX, exog={"rain": rain}, link="log").fit().params)


def test_the_command_forecasts_a_format_2_group_as_it_does_the_same_table(path):
    for files in (("counts.zarr", "edges0.csv"), ("same.csv", "edges.csv")):
        done = run("forecast", *(CASE / name for name in files), "--total", "--steps", 1)
        assert round(pd.read_csv(io.StringIO(done.out))["mean"].item(), 2) == 7.93


@pytest.mark.parametrize("chunks", ["auto", None])
def test_zeros_that_xarray_has_masked_already_get_a_warning_whose_remedy_works(path, chunks):
    by_zarr(path, COUNTS.to_numpy("i4"), "format 2")
    options = {"chunks": chunks, "consolidated": False}
    with pytest.warns(DataWarning) as caught:
        PNAR(module("xarray").open_zarr(path, **options), WEIGHTS)
    assert "took every 0 in the counts as missing" in str(caught[0].message)
    unmasked = module("xarray").open_zarr(path, mask_and_scale=False, **options)
    assert_array_equal(PNAR(unmasked, WEIGHTS).counts, COUNTS)


def test_a_code_that_will_be_read_as_a_count_gets_a_warning_whose_remedy_works(path):
    by_zarr(path, HOLED.fillna(255).to_numpy("u1"), "format 3", name=None, fill_value=255)
    with pytest.warns(DataWarning, match=r"fill value 255.*attrs\['_FillValue'\] = 255"):
        PNAR(path, WEIGHTS)
    module("zarr").open(path).attrs["_FillValue"] = 255
    with pytest.warns(DataWarning, match="255 marks a missing value, but Dask"):
        PNAR(module("dask.array").from_zarr(path), WEIGHTS)
    assert_array_equal(understood(path), HOLED)


def opened(path, **options):
    return module("xarray").open_zarr(path, consolidated=False, **options)["counts"]


@pytest.mark.parametrize(
    "derive",
    [
        lambda path: path,
        lambda path: opened(path).isel(time=slice(2, None)),
        lambda path: opened(path).chunk(time=20).transpose(),
        lambda path: opened(path).astype(float) + opened(path).shift(time=1).fillna(0),
        lambda path: opened(path, chunks=None).isel(time=slice(2, None)),
        lambda path: opened(path, chunks=None).chunk(time=20),
        lambda path: opened(path, chunks=None).to_dataset(),
        lambda path: module("dask.array").from_zarr(path, "counts")[2:].rechunk(15),
    ],
    ids=["path", "isel", "chunk", "sum", "no Dask", "chunk without Dask", "Dataset", "Dask"],
)
@pytest.mark.parametrize(
    ("layout", "file"), [("format 2", "2.1"), ("format 3", "c/2/1"), ("shards", "c/1/0")]
)
def test_a_lost_chunk_is_named_whatever_was_made_of_the_store(path, layout, file, derive):
    by_xarray(path, labelled(COUNTS.astype(int)), layout)
    (path / "counts" / file).unlink()
    for model in (PNAR, pypnar.GNAR):
        with pytest.warns(DataWarning) as caught:
            model(derive(path), WEIGHTS)
        assert any(f"1 chunk(s), such as {file}, so" in str(x.message) for x in caught)


def test_a_lost_chunk_is_named_in_a_slice_of_a_larger_store(path):
    by_age = labelled(COUNTS).expand_dims(age=2).to_dataset(name="counts")
    by_age.to_zarr(path, encoding={"counts": {"chunks": (1, 20, 6)}}, consolidated=False)
    (path / "counts/c/1/0/0").unlink()
    with pytest.warns(DataWarning, match="c/1/0/0, so all their values are missing"):
        PNAR(opened(path).isel(age=1), WEIGHTS)


@pytest.mark.parametrize("give", [lambda path: path, opened], ids=["path", "xarray"])
def test_a_saved_fit_reads_its_store_as_it_was_fitted(path, give):
    by_xarray(path, labelled(HOLED), "format 3", dtype="u1", _FillValue=255)
    fit = PNAR(give(path), WEIGHTS).fit()
    assert_array_equal(pickle.loads(pickle.dumps(fit)).model.counts, HOLED)


def test_a_fit_of_format_4_that_lost_its_zeros_opens_whole_and_says_so(path):
    zeros_lost = COUNTS.mask(COUNTS == 0)
    with pytest.warns(DataWarning, match="blanks"):
        fit = PNAR(stored(zeros_lost, path, (40, 6), zarr_format=2), WEIGHTS).fit()
    fit.save(path.with_name("new.pnar"))
    expected = fit.forecast(2)
    by_zarr(path, COUNTS.to_numpy("i4"), "format 2", overwrite=True)
    with (
        zipfile.ZipFile(path.with_name("new.pnar")) as new,
        zipfile.ZipFile(path.with_name("old.pnar"), "w") as old,
    ):
        document = json.loads(new.read("fit.json")) | {"version": 4}
        del document["model"]["streamed"]["counts"]["coding"]
        for name in new.namelist():
            old.writestr(name, json.dumps(document) if name == "fit.json" else new.read(name))
    with pytest.warns(DataWarning, match="misread which values.*Fit the model again"):
        assert_allclose(pypnar.load(path.with_name("old.pnar")).forecast(2), expected)
