"""Lazy forms of small panels, and the options that can be streamed."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from pypnar import Network, networks
from tests.support import options
from tests.support.needs import module
from tests.support.tolerances import ROUNDING, STREAMED

COUNTS, MATRIX = options.COUNTS, options.MATRIX
AWKWARD = ((1, 1, 7, 2, 30, 1, 40, 13, 24, 1), (3, 1, 4))  # some lower than the lags
_AS_IN_MEMORY = ("lags", "log link", "stages", "edge types", "covariates", "exog", "exposure")
OPTIONS = {
    **{name: options.OPTIONS[name] for name in _AS_IN_MEMORY},
    **{name: options.OPTIONS[name] for name in ("missing", "hold_back", "negative binomial")},
    "vary": options.OPTIONS["vary"],
    "fixed decay": {"network": networks.decay(MATRIX > 0, power=1.5)},
    "normalise": {"network": Network(MATRIX, normalise=None)},
    "vary by cell": {"vary": {"intercept": "scale(rain)"}, "exog": {"rain": options.BY_CELL}},
    "numeric levels": {"vary": {"intercept": "C(k)"}, "covariates": {"k": np.arange(8) % 3}},
    "everything": {
        "counts": options.DISPERSED.where(options.HOLED.notna()),
        "network": {"road": MATRIX, "rail": MATRIX.T},
        "link": "log",
        "lags": 3,
        "stages": {"road": [2, 1, 0], "rail": 1},
        "covariates": {"size": options.BY_NODE},
        "exog": {"rain": options.BY_CELL, "heat": np.arange(120.0) % 7},
        "exposure": options.BY_CELL[::-1].copy(),
        "family": "negative_binomial",
        "vary": {"intercept": "season(1, 13)"},
    },
}


def arguments(option):
    return {"counts": COUNTS, "network": MATRIX, **OPTIONS[option]}


def labelled(frame):
    """As an xarray array in memory."""
    labels = {"time": frame.index, "node": frame.columns.to_numpy(object)}
    return module("xarray").DataArray(frame.to_numpy(), labels, ("time", "node"))


def lazy(table, chunks=AWKWARD):
    """A Dask array, inside an xarray array if the table has labels."""
    array = module("dask.array").from_array(np.asarray(table), chunks)
    return labelled(table).copy(data=array) if isinstance(table, pd.DataFrame) else array


def all_lazy(given):
    """A model's arguments, with every table of time × nodes lazy, in chunks that disagree."""
    found = {**given, "counts": lazy(given["counts"])}
    if "exposure" in given:
        found["exposure"] = lazy(given["exposure"], (17, 5))
    if "exog" in given:
        found["exog"] = {
            name: lazy(x, (11, 8)) if x.ndim == 2 else x for name, x in given["exog"].items()
        }
    return found


def stored(frame, path, chunks=(10, 8), **choices):
    """Write it as an xarray user would."""
    module("zarr")
    dataset = labelled(frame).to_dataset(name="counts")
    dataset.to_zarr(path, encoding={"counts": {"chunks": chunks}}, consolidated=False, **choices)
    return path


def blocks_of(cells):
    """A context in which a block has at most so many cells."""
    return module("dask").config.set({"array.chunk-size": 8 * cells})


class Watched:
    """An array for Dask to wrap, which records the rows of each reading."""

    def __init__(self, values):
        self._values, self.readings = np.asarray(values), []
        self.shape, self.dtype, self.ndim = self._values.shape, self._values.dtype, 2

    def __getitem__(self, cells):
        self.readings.append(range(len(self._values))[cells[0]])
        return self._values[cells]

    def lazy(self, height):
        arrays = module("dask.array")
        return arrays.from_array(self, (height, -1), name=False, meta=np.empty((0, 0)))

    def rows_read(self):
        """Since this was last asked."""
        rows, self.readings = {row for rows in self.readings for row in rows}, []
        return sorted(rows)


def assert_same_fit(streamed, in_memory):
    assert streamed.params.index.equals(in_memory.params.index)
    assert_allclose(streamed.params, in_memory.params, atol=STREAMED, rtol=0)
    assert_allclose(streamed.bse, in_memory.bse, atol=STREAMED, rtol=0)
    for name in ("llf", "quasi_llf", "aic", "bic", "qic"):
        assert_allclose(getattr(streamed, name), getattr(in_memory, name), rtol=10 * ROUNDING)
    for name in ("nobs", "converged", "active_constraints"):
        assert getattr(streamed, name) == getattr(in_memory, name)
