"""`Regressors`: the covariates, exogenous series and exposure of a panel, as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd

from pypnar._support.types import Floats, Ints
from pypnar.data.stores.lazy_table import LazyTable
from pypnar.data.time.clock import Clock

# The levels of each text or categorical covariate, as text. The first is the reference level.
Categories: TypeAlias = Mapping[str, tuple[str, ...]]


class LagRange(NamedTuple):
    """The fewest and the most periods by which formulas lag a variable. 0 is the period itself."""

    shortest: int = 0
    longest: int = 0


# The variables that a model's formulas use, each with its lags.
FormulaVariables: TypeAlias = Mapping[str, LagRange]
UNLAGGED = LagRange()


@dataclass(frozen=True, eq=False)
class Regressors:
    """The inputs to the mean other than past observations. Each broadcasts to time × nodes."""

    covariates: Mapping[str, Floats] = field(default_factory=dict)  # (1, N)
    exog: Mapping[str, Floats] = field(default_factory=dict)  # (T, 1) or (T, N)
    exposure: Floats | None = None  # (1, N) or (T, N)
    indicators: frozenset[str] = frozenset()  # the covariates that are dummy variables
    exposure_varies: bool = False
    categories: Categories = field(default_factory=dict)
    clock: Clock = field(default_factory=lambda: Clock(pd.RangeIndex(1)))
    # For each exog that a formula lags: its values before the first period, NaN where unknown. They
    # have as many rows as its longest lag. Such an exog is never lazy.
    earlier: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def varying(self) -> list[str]:
        """The names of the inputs that change in time."""
        names = list(self.exog)
        if self.exposure_varies:
            names.append("exposure")
        return names

    @property
    def lazy(self) -> dict[str | None, LazyTable]:
        """The tables that are not in memory: exog by name, and the exposure under None."""
        tables: dict[str | None, object] = {**self.exog, None: self.exposure}  # type: ignore[dict-item]
        return {name: table for name, table in tables.items() if isinstance(table, LazyTable)}

    @property
    def unknown_lags(self) -> dict[str, int]:
        """For each lagged exog, the number of first periods that lack some of its lags."""
        gaps = {name: np.nonzero(~np.isfinite(x))[0] for name, x in self.earlier.items()}
        return {name: int(rows.max(initial=-1)) + 1 for name, rows in gaps.items()}

    def first_with_lags(self, first: int = 0) -> int:
        """Return the first period, from `first` on, for which all lagged exog are known."""
        return max([first, *self.unknown_lags.values()])

    def exog_rows(self, name: str, start: int, stop: int) -> Floats:
        """Return rows `start` to `stop` of an exog. Negative rows lie before the first period."""
        values = self.exog[name][max(start, 0) : max(stop, 0)]
        if start >= 0:
            return values
        return np.concatenate([self.earlier[name][start : stop if stop < 0 else None], values])

    def before(self, row: int) -> dict[str, Floats]:
        """Return `earlier` as it would be for periods that start at `row`."""
        return {name: self.exog_rows(name, row - len(x), row) for name, x in self.earlier.items()}

    def with_tables(self, tables: Mapping[str | None, Floats | LazyTable]) -> "Regressors":
        """Return a copy with new values for the named exog and, under None, the exposure.

        A lazy table is stored in place of an array: indexing reads its rows, and any other use
        raises.
        """
        arrays = cast(Mapping[str | None, Floats], tables)
        exog = {name: arrays.get(name, values) for name, values in self.exog.items()}
        return replace(self, exog=exog, exposure=arrays.get(None, self.exposure))

    def with_constant_exposure(self) -> "Regressors":
        """Return a copy with the exposure reduced to one row, if all its rows are equal."""
        exposure = self.exposure
        if exposure is None or not self.exposure_varies:
            return self
        lazy = self.lazy.get(None)
        rows = exposure if lazy is None else lazy.arrangement.checksums
        if rows is None or not ((rows == rows[-1]) | np.isnan(rows)).all():  # history may be NaN
            return self
        return replace(self, exposure=exposure[-1:], exposure_varies=False)

    def during(self, rows: slice) -> "Regressors":
        """Return the regressors for a slice of the periods."""
        exposure = self.exposure
        if exposure is not None and self.exposure_varies:
            exposure = exposure[rows]
        exog = {name: values[rows] for name, values in self.exog.items()}
        clock = self.clock.during(rows)
        earlier = self.before(clock.start - self.clock.start)
        return replace(self, exog=exog, exposure=exposure, clock=clock, earlier=earlier)

    def sketch(self) -> "Regressors":
        """Return a two-period placeholder, for finding a formula's names and shapes cheaply.

        Its exog are all ones in those periods, and it has no exposure.
        """
        clock = self.clock.during(slice(2))
        exog = {name: np.ones((len(clock.periods), x.shape[1])) for name, x in self.exog.items()}
        return replace(self, exog=exog, exposure=None, clock=clock)

    def of_nodes(self, places: Ints) -> "Regressors":
        """Return the regressors of the nodes at the positions `places`, in that order."""

        def select_nodes(values: Floats) -> Floats:
            return values if values.shape[1] == 1 else values.take(places, axis=1)

        return replace(
            self,
            covariates={name: select_nodes(values) for name, values in self.covariates.items()},
            exog={name: select_nodes(values) for name, values in self.exog.items()},
            earlier={name: select_nodes(values) for name, values in self.earlier.items()},
            exposure=None if self.exposure is None else select_nodes(self.exposure),
        )
