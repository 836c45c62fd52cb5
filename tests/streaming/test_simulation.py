"""`Process.simulate` writes a store block by block."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from pypnar import PNAR, DataWarning, InputError, Process, copulas, networks
from tests.support import options
from tests.support.needs import module
from tests.support.streams import MATRIX, assert_same_fit

pytestmark = pytest.mark.slow

PARAMS = {"intercept": 1, "network.L1": 0.3, "momentum.L1": 0.2}


@pytest.fixture
def path(tmp_path):
    module("zarr")
    return tmp_path / "counts.zarr"


@pytest.mark.parametrize("option", ["lags", "exog", "feedback", "vary", "changing"])
@pytest.mark.parametrize("copula", [None, copulas.Clayton(2)], ids=["independent", "Clayton"])
def test_the_store_holds_the_counts_of_the_same_seed(option, copula, path, monkeypatch):
    expected = options.fitted(option).process(copula=copula).simulate(50, rng=1)
    monkeypatch.setattr("pypnar.process.terms._BLOCK_CELLS", 8 * 17)
    found = options.fitted(option).process(copula=copula).simulate(50, rng=1, store=path)
    assert found.chunks is not None
    assert (found.to_numpy() == expected.to_numpy()).all()
    assert list(found.get_index("period")) == list(expected.index)
    assert list(found.get_index("node")) == list(expected.columns)


def test_what_was_simulated_is_fitted(path):
    process = Process(MATRIX, PARAMS)
    process.simulate(100, rng=1, store=path)
    assert_same_fit(PNAR(path, MATRIX).fit(), PNAR(process.simulate(100, rng=1), MATRIX).fit())


def test_memory_does_not_grow_with_the_periods(path, monkeypatch):
    monkeypatch.setattr("pypnar.process.terms._BLOCK_CELLS", 2**19)
    process, peaks = Process(networks.lattice(100, 100), PARAMS), []
    for steps in (10, 300, 1200):
        tracemalloc.start()
        process.simulate(steps, rng=1, store=path.with_name(f"{steps}.zarr"))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_nothing_that_exists_is_replaced(path):
    path.mkdir()
    (path / "notes.txt").write_text("mine", "utf-8")
    with pytest.raises(InputError, match="exists already"):
        Process(MATRIX, PARAMS).simulate(5, store=path)
    assert (path / "notes.txt").read_text("utf-8") == "mine"


@pytest.mark.filterwarnings("ignore::pypnar.PNARWarning")
def test_an_explosion_names_its_period_and_leaves_no_store(path, monkeypatch):
    process = Process(MATRIX, {**PARAMS, "momentum.L1": 2})
    with pytest.raises(InputError, match="at period") as in_memory:
        process.simulate(500, burn=0, rng=1)
    monkeypatch.setattr("pypnar.process.terms._BLOCK_CELLS", 8 * 7)
    with pytest.raises(InputError) as streamed:
        process.simulate(500, burn=0, rng=1, store=path)
    assert str(streamed.value) == str(in_memory.value)
    assert list(path.parent.iterdir()) == []


def test_a_label_that_a_store_cannot_hold_changes_with_a_warning(path):
    months = pd.period_range("2020-01", periods=6, freq="M")
    process = Process(MATRIX, {**PARAMS, "rain": 1}, exog={"rain": pd.Series(np.ones(6), months)})
    with pytest.warns(DataWarning, match="first days"):
        counts = process.simulate(6, rng=1, store=path)
    assert list(counts.get_index("period")) == list(months.to_timestamp())
