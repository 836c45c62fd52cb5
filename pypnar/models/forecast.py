"""The forecast that users get."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import pandas as pd

from pypnar._checks import number, some
from pypnar._report import Printable, Summary
from pypnar._saved import PickledAsForm
from pypnar._types import Floats, Ints, Labels, Values
from pypnar.errors import InputError
from pypnar.networks._labels import as_labels, locate
from pypnar.process.families import Family
from pypnar.process.saved import FamilyForm, family_form, restored_family


class _ForecastForm(TypedDict):
    mean: Floats
    paths: Values
    periods: pd.Index
    history: pd.DataFrame
    first_law: FamilyForm | None


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Printable, PickledAsForm[_ForecastForm]):
    """Means, quantiles and simulated paths for the periods after the data."""

    _mean: Floats
    _paths: Values
    _periods: pd.Index
    _history: pd.DataFrame  # the end of the data, for plots
    _first_law: Family | None  # the first period's law, where it is known exactly

    _in_form = ("_mean", "_paths", "_periods", "_history", "_first_law")

    def _form(self) -> _ForecastForm:
        return {
            "mean": self._mean,
            "paths": self._paths,
            "periods": self._periods,
            "history": self._history,
            "first_law": None if self._first_law is None else family_form(self._first_law),
        }

    def _restore(self, form: _ForecastForm) -> None:
        law = None if form["first_law"] is None else restored_family(form["first_law"])
        Forecast.__init__(self, form["mean"], form["paths"], form["periods"], form["history"], law)

    def _frame(self, values: Values) -> pd.DataFrame:
        return pd.DataFrame(values, self._periods.view(), self._history.columns.view(), copy=True)

    @property
    def predicted_mean(self) -> pd.DataFrame:
        """The means, periods × nodes."""
        return self._frame(self._mean)

    @property
    def paths(self) -> Values:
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
        return pd.concat(self._bounds(alpha), axis=1)

    def _bounds(self, alpha: float) -> dict[str, pd.DataFrame]:
        tail = number("alpha", alpha, 0, 1) / 2
        return {"lower": self.quantile(tail), "upper": self.quantile(1 - tail)}

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return `mean`, `median`, `lower` and `upper`, with one row per period and node."""
        parts = {"mean": self.predicted_mean, "median": self.quantile(0.5), **self._bounds(alpha)}
        levels = [self._periods, self._history.columns]
        index = pd.MultiIndex.from_product(levels, names=["period", "node"])
        return pd.DataFrame({name: part.to_numpy().ravel() for name, part in parts.items()}, index)

    def total(self, nodes: Labels | None = None) -> "Forecast":
        """Return the forecast of the sum over some nodes (by default all), path by path."""
        places: slice | Ints = slice(None)
        if nodes is not None:
            wanted = as_labels(nodes, "nodes")
            places = locate(wanted, self._history.columns)
            if (places < 0).any() or not len(places):
                raise InputError(f"The forecast has no node {some(wanted[places < 0])}.")
        mean = self._mean[..., places].sum(axis=-1, keepdims=True)
        paths = self._paths[..., places].sum(axis=-1, keepdims=True)
        history = self._history.iloc[:, places].sum(axis=1, skipna=False).to_frame("total")
        return Forecast(mean, paths, self._periods, history, None)

    def summary(self) -> Summary:
        """Return the printed form, which shows the total over nodes."""
        paths, steps, nodes = self._paths.shape
        table = (self.total() if nodes > 1 else self).summary_frame().droplevel("node")
        facts = {"Periods": steps, "Nodes": nodes, "Simulated paths": paths}
        notes = []
        if nodes > 1:
            notes.append(
                "summary_frame() has each node. Dependent nodes need a copula for a total."
            )
        return Summary("Forecast of the total, with 95% intervals", facts, table, notes)


def history_of(forecast: Forecast) -> pd.DataFrame:
    """The end of the data that a forecast goes on from."""
    return forecast._history  # noqa: SLF001  only a figure needs it
