"""The checks run block by block, and say what they say in memory."""

import sys

import numpy as np
import pandas as pd
import pytest

import pypnar
from pypnar import PNAR, DataWarning, InputError
from tests.support import options
from tests.support.needs import module
from tests.support.streams import COUNTS, MATRIX, lazy, stored

pytestmark = pytest.mark.slow

RAIN = pd.DataFrame(options.BY_CELL, COUNTS.index, COUNTS.columns)
CELL = f"(?=.*n5)(?=.*{COUNTS.index[93].date()})"


def spoilt(table, value):
    table = table.copy()
    table.iloc[[93, 117], 5] = value
    return table


@pytest.mark.parametrize("value", [-1, 2.5, np.inf])
def test_a_bad_count_is_named_by_its_node_and_period(value):
    with pytest.raises(InputError, match=CELL):
        PNAR(lazy(spoilt(COUNTS, value)), MATRIX)


@pytest.mark.parametrize("value", [-1, np.nan, np.inf])
@pytest.mark.parametrize("role", ["exog", "exposure"])
def test_a_bad_regressor_is_named_by_its_node_and_period(role, value):
    table = lazy(spoilt(RAIN, value), 50)
    with pytest.raises(InputError, match=CELL):
        PNAR(lazy(COUNTS, 60), MATRIX, **{role: {"rain": table} if role == "exog" else table})


def test_without_labels_the_period_is_the_panels_and_not_the_blocks():
    with pytest.raises(InputError, match=r"(?=.*node 5)(?=.*period 93)"):
        PNAR(lazy(spoilt(COUNTS, -1).to_numpy()), MATRIX.to_numpy())


@pytest.mark.parametrize(
    "counts", [0 * COUNTS, np.nan * COUNTS, COUNTS[:1], COUNTS.iloc[:, :7]], ids=range(4)
)
def test_an_unusable_panel_gets_the_refusal_that_it_gets_in_memory(counts):
    with pytest.raises(InputError) as in_memory:
        PNAR(counts, MATRIX).fit()
    with pytest.raises(InputError) as streamed:
        PNAR(lazy(counts, 50), MATRIX).fit()
    assert str(streamed.value) == str(in_memory.value)


def test_collinear_terms_are_named():
    with pytest.raises(InputError, match="twice"):
        PNAR(lazy(COUNTS, 60), MATRIX, exog={"rain": lazy(RAIN), "twice": lazy(2 * RAIN)}).fit()


def test_running_totals_are_noticed_once():
    with pytest.warns(DataWarning, match="cumulative|running total") as caught:
        PNAR(lazy(COUNTS.cumsum(), 30), MATRIX)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda array: array.astype(complex), "real numbers"),
        (lambda array: array[:0], "shape"),
    ],
)
def test_an_array_that_is_no_table_of_numbers_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        PNAR(change(lazy(COUNTS.to_numpy())), MATRIX.to_numpy())


def test_a_failing_chunk_of_a_dask_array_is_named():
    def fail(values, block_id=None):
        if block_id == (3, 1):
            raise OSError("the disk is gone")
        return values

    counts = lazy(COUNTS.to_numpy(), (20, 4)).map_blocks(fail, meta=np.empty((0, 0)))
    with pytest.raises(InputError, match=r"chunk \(3, 1\).*the disk is gone.*periods 60 to 79"):
        PNAR(counts, MATRIX.to_numpy())


@pytest.mark.parametrize(
    "call",
    [
        lambda counts: pypnar.GNAR(counts, MATRIX).fit(),
        lambda counts: pypnar.STARMA(counts, MATRIX).fit(),
        lambda counts: PNAR(COUNTS, MATRIX).fit().apply(counts),
    ],
    ids=["GNAR", "STARMA", "apply"],
)
def test_a_call_that_cannot_stream_says_that_it_loads(call, tmp_path):
    with pytest.warns(DataWarning, match="Loading .* whole"):
        assert call(lazy(COUNTS)).fittedvalues.equals(call(COUNTS).fittedvalues)
    with pytest.warns(DataWarning, match="Loading .* whole"):
        from_store = call(stored(COUNTS, tmp_path / "counts.zarr"))
    assert from_store.fittedvalues.equals(call(COUNTS).fittedvalues)


def test_read_counts_says_that_it_loads():
    with pytest.warns(DataWarning, match="Loading the counts whole"):
        assert (pypnar.read_counts(lazy(COUNTS)).to_numpy() == COUNTS.to_numpy()).all()


def test_a_panel_beyond_the_memory_is_refused_and_not_loaded():
    endless = module("dask.array").ones((10**11, 8), chunks=(10**9, 8))
    with pytest.raises(InputError, match="loaded whole"):
        pypnar.GNAR(endless, MATRIX)


def test_a_store_without_the_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "zarr", None)
    with pytest.raises(InputError, match=r"pypnar\[dask\]"):
        PNAR("counts.zarr", MATRIX)
