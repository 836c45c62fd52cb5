"""The forecast that users get."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pypnar._checks import number, some
from pypnar._report import Printable, Summary
from pypnar._types import Floats
from pypnar.errors import InputError
from pypnar.networks._labels import as_labels, locate
from pypnar.process.laws import Law


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Printable):
    """Means, quantiles and simulated paths for the periods after the data."""

    _mean: Floats
    _paths: NDArray[Any]
    _periods: pd.Index
    _history: pd.DataFrame  # the end of the data, for plots
    _first_law: Law | None  # the first period's law, where it is known exactly

    def _frame(self, values: NDArray[Any]) -> pd.DataFrame:
        return pd.DataFrame(values, self._periods.view(), self._history.columns.view(), copy=True)

    @property
    def predicted_mean(self) -> pd.DataFrame:
        """The means, periods × nodes."""
        return self._frame(self._mean)

    @property
    def paths(self) -> NDArray[Any]:
        """The simulated futures, as a read-only array of paths × periods × nodes."""
        view = self._paths.view()
        view.flags.writeable = False
        return view

    def quantile(self, q: float) -> pd.DataFrame:
        """Return the q-quantiles, which for a count model are counts."""
        q = number("q", q, 0, 1)
        values = np.array(
            [
                np.quantile(step, q, axis=0, method="inverted_cdf")
                for step in self._paths.swapaxes(0, 1)
            ]
        )
        if self._first_law is not None:
            values[0] = self._first_law.quantile(q, self._mean[0])
        return self._frame(values)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return prediction intervals: `["lower"]` and `["upper"]` are each periods × nodes."""
        tail = number("alpha", alpha, 0, 1) / 2
        return pd.concat({"lower": self.quantile(tail), "upper": self.quantile(1 - tail)}, axis=1)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return `mean`, `median`, `lower` and `upper`, with one row per period and node."""
        bounds = self.conf_int(alpha)
        parts = {"mean": self.predicted_mean, "median": self.quantile(0.5)}
        parts |= {side: bounds[side] for side in ("lower", "upper")}
        levels = [self._periods, self._history.columns]
        index = pd.MultiIndex.from_product(levels, names=["period", "node"])
        return pd.DataFrame({name: part.to_numpy().ravel() for name, part in parts.items()}, index)

    def total(self, nodes: Any = None) -> "Forecast":
        """Return the forecast of the sum over some nodes (by default all), path by path."""
        places: Any = slice(None)
        if nodes is not None:
            wanted = as_labels(nodes, "nodes")
            places = locate(wanted, self._history.columns)
            if (places < 0).any() or not len(places):
                raise InputError(f"The forecast has no node {some(wanted[places < 0])}.")
        mean, paths = (
            x[..., places].sum(axis=-1, keepdims=True) for x in (self._mean, self._paths)
        )
        history = self._history.iloc[:, places].sum(axis=1, skipna=False).to_frame("total")
        return Forecast(mean, paths, self._periods, history, None)

    def summary(self) -> Summary:
        """Return the printed form, which shows the total over nodes."""
        paths, steps, nodes = self._paths.shape
        table = (self.total() if nodes > 1 else self).summary_frame().droplevel("node")
        facts = {"Periods": steps, "Nodes": nodes, "Simulated paths": paths}
        notes = ["summary_frame() has each node. Dependent nodes need a copula for a total."]
        return Summary(
            "Forecast of the total, with 95% intervals", facts, table, notes * (nodes > 1)
        )
