"""The commands on a Zarr store."""

import io

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pypnar import PNAR
from tests.support import options
from tests.support.commands import run
from tests.support.streams import COUNTS, MATRIX, stored
from tests.support.tolerances import STREAMED

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rain = pd.DataFrame(options.BY_CELL, COUNTS.index, COUNTS.columns)
    for name, table in {"counts": COUNTS, "rain": rain}.items():
        table.to_csv(f"{name}.csv")
        stored(table, tmp_path / f"{name}.zarr", (60, 8))
    MATRIX.iloc[::-1, ::-1].to_csv("net.csv")


def both(line):
    """What a line does with stores, and with CSV files."""
    return [run(*line.format(kind).split()) for kind in ("zarr", "csv")]


@pytest.mark.parametrize("more", ["--lags 2", "--exog rain=rain.{0}"])
def test_fit_gives_the_estimates_of_the_same_files(more):
    streamed, loaded = (done.json() for done in both(f"fit counts.{{0}} net.csv --json {more}"))
    assert streamed.keys() == loaded.keys()
    for name in ("params", "bse"):
        assert_allclose(pd.Series(streamed[name]), pd.Series(loaded[name]), atol=STREAMED)


def test_an_exposure_may_be_a_store():
    found = run("fit", "counts.zarr", "net.csv", "--json", "--exposure", "rain.zarr").json()
    expected = PNAR(COUNTS, MATRIX, exposure=options.BY_CELL).fit().params
    assert_allclose(pd.Series(found["params"]), expected, atol=STREAMED)


def test_select_prints_the_same():
    streamed, loaded = both("select counts.{0} net.csv --max-lags 2")
    assert (streamed.status, streamed.out) == (0, loaded.out)
    assert "Streaming 120 periods, 8 nodes" in streamed.err


def test_a_store_and_a_saved_fit_to_it_give_the_same_forecast():
    def forecast(*source):
        done = run("forecast", *source, "--steps", 2, "--seed", 1, "--dispersion", 5)
        return pd.read_csv(io.StringIO(done.out))

    assert run("fit", "counts.zarr", "net.csv", "--save", "fit.pnar").status == 0
    expected = forecast("counts.csv", "net.csv")
    pd.testing.assert_frame_equal(forecast("counts.zarr", "net.csv"), expected)
    pd.testing.assert_frame_equal(forecast("--load", "fit.pnar"), expected)


@pytest.mark.parametrize(
    "line",
    [
        "fit counts.{0} net.csv --auto",
        "fit counts.{0} net.csv --plot fit.png",
        "fit counts.{0} net.csv --feedback",
    ],
)
def test_what_cannot_stream_loads_the_store(line):
    from_store, from_text = both(line)
    assert (from_store.status, from_store.out) == (0, from_text.out)
    assert from_store.err.count("Warning: Loading") == 1


def test_a_store_can_be_inspected():
    done = run("inspect", "counts.zarr", "net.csv")
    assert done.status == 0
    assert "120 periods" in done.out


def test_a_store_that_is_not_there_is_one_clear_error():
    done = run("fit", "absent.zarr", "net.csv")
    assert done.status == 2
    assert "Zarr store" in done.err
    assert "Traceback" not in done.err
