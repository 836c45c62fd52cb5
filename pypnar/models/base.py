"""What every model, and every model's results, have in common."""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from pypnar._checks import number, some, whole_number
from pypnar._report import Printable, p_value
from pypnar._types import Floats
from pypnar.data.panel import Panel, trusted_panel
from pypnar.errors import InputError
from pypnar.estimation.covariance import dependent_columns
from pypnar.models.hypotheses import WaldTest, restrictions, wald_test
from pypnar.networks._network import Network
from pypnar.process.design import Design, build_design, used_cells
from pypnar.process.terms import Terms

if TYPE_CHECKING:
    from pypnar.models.forecasting import Forecaster

PATHS = 2000


def history_length(panel: Panel, lags: Any, hold_back: Any) -> int:
    """Check `lags` and `hold_back` against the data, and return the first period to be fitted."""
    lags = whole_number("lags", lags)
    first = lags if hold_back is None else whole_number("hold_back", hold_back, lags)
    if len(panel.periods) < first + 2:
        raise InputError(
            f"Too few periods: there are {len(panel.periods)}, and the first {first} serve only as "
            "history, after which at least 2 are needed. Use fewer lags or a longer series."
        )
    return first


def refuse_collinear(products: Floats, names: list[str]) -> None:
    """Raise if X'X shows that some terms cannot be told apart."""
    dependent = dependent_columns(products)
    if dependent.any():
        listed = some((name for name, bad in zip(names, dependent, strict=True) if bad), 10)
        raise InputError(
            f"These terms are collinear (or always zero), so their coefficients cannot be told "
            f"apart: {listed}. Drop one of them."
        )


class Model:
    """Checked data and the terms to be fitted to them."""

    _panel: Panel
    _terms: Terms
    _design: Design
    _nobs: int

    def _set_up(self, panel: Panel, terms: Terms, design: Design) -> None:
        self._panel, self._terms, self._design = panel, terms, design
        used = used_cells(self._design)
        self._nobs = int(used.sum()) if panel.missing else used.size
        if self._nobs <= len(terms.items):
            raise InputError(
                f"Too few periods: only {self._nobs} cell(s) are present along with their own "
                f"lags, for {len(terms.items)} parameters. Use fewer lags or a longer series."
            )

    @classmethod
    def _of(cls, panel: Panel, terms: Terms, first: int) -> Self:
        """A model from parts that are already checked."""
        model = cls.__new__(cls)
        model._set_up(panel, terms, build_design(panel, terms, history_length(panel, 1, first)))
        return model

    def _built(self, panel: Panel, terms: Terms, design: Design) -> Self:
        """A model with this one's settings and other parts."""
        model = copy.copy(self)
        model._set_up(panel, terms, design)
        return model

    @property
    def _level(self) -> float:
        """The sample mean, from which a recursion starts."""
        return float(np.nanmean(self._panel.stored, dtype=np.float64))

    @property
    def _initial(self) -> Floats:
        """Each node's conditional mean before the first fitted period."""
        return np.full(len(self._panel.nodes), self._level)

    def _head(self, periods: int) -> Self:
        """This model on its first periods alone."""
        whole, terms = self._panel, self._terms
        panel = replace(
            trusted_panel(whole.values[:periods], whole.nodes), periods=whole.periods[:periods]
        )
        terms = terms.during(slice(periods))
        return self._built(
            panel, terms, build_design(panel, terms, history_length(panel, 1, self.hold_back))
        )

    @property
    def network(self) -> Network | Mapping[str, Network]:
        """The network in the data's node order; with named edge types, a mapping of them."""
        networks = self._terms.networks
        return networks["network"] if list(networks) == ["network"] else dict(networks)

    @property
    def lags(self) -> int:
        """The order p."""
        return self._terms.lags

    @property
    def hold_back(self) -> int:
        """The number of periods used only as history."""
        return self._design.first

    def __repr__(self) -> str:
        periods, nodes = self._panel.stored.shape
        return f"{type(self).__name__}({periods} periods, {nodes} nodes, lags={self.lags})"


@dataclass(frozen=True, eq=False, repr=False)
class Results(Printable):
    """Estimates and their uncertainty. Every attribute is a copy: the results never change."""

    model: Any
    _params: Floats

    @property
    def _names(self) -> list[str]:
        return list(self.model._terms.names)

    def _covariance(self) -> Floats:
        raise NotImplementedError

    def _variances(self) -> Floats:
        return self._covariance().diagonal()

    @property
    def _fitted(self) -> Floats:
        """The conditional means, from the first fitted period on."""
        raise NotImplementedError

    @property
    def _coefficients(self) -> Floats:
        """One coefficient for each term: a number, or one per node."""
        return self._params

    def _critical(self, alpha: float) -> float:
        return -NormalDist().inv_cdf(alpha / 2)

    def _forecaster(self, noise: Any) -> "Forecaster":
        from pypnar.models.forecasting import Forecaster

        return Forecaster(self, noise, self.model._panel, self.model._terms)

    @property
    def _observed(self) -> Floats:
        """The observations beside `_fitted`, with NaN in the cells that the fit leaves out."""
        design = self.model._design
        return np.where(used_cells(design), self.model._panel.values[design.first :], np.nan)

    def _frame(self, values: Floats) -> pd.DataFrame:
        return self.model._panel.frame(values, self.model.hold_back)

    def _series(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, self._names, name=name, copy=True)

    @property
    def params(self) -> pd.Series:
        """The estimates, by name."""
        return self._series(self._params, "estimate")

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return self._series(np.sqrt(self._variances()), "std err")

    @property
    def tvalues(self) -> pd.Series:
        """The estimates divided by their standard errors."""
        return (self.params / self.bse).rename("z")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values from the normal distribution."""
        return self.tvalues.map(lambda z: math.erfc(abs(z) / math.sqrt(2))).rename("p-value")

    @property
    def nobs(self) -> int:
        """The number of cells in the fit."""
        return int(self.model._nobs)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The conditional means, for the periods after `model.hold_back`."""
        return self._frame(self._fitted)

    @property
    def resid(self) -> pd.DataFrame:
        """Observed minus fitted; NaN in the cells that the fit leaves out."""
        return self._frame(self._observed - self._fitted)

    @property
    def resid_pearson(self) -> pd.DataFrame:
        """The residuals, divided by the model's standard deviation."""
        raise NotImplementedError

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance matrix of the estimates."""
        return pd.DataFrame(self._covariance(), self._names, self._names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return confidence intervals of level 1 − `alpha`, as `lower` and `upper`."""
        half = self._critical(number("alpha", alpha, 0, 1)) * self.bse
        return pd.DataFrame({"lower": self.params - half, "upper": self.params + half})

    def wald_test(self, r_matrix: Any = None) -> WaldTest:
        """Test linear restrictions on the parameters.

        Parameters
        ----------
        r_matrix : str, list of str, mapping, array or (array, array), optional
            Names (each is zero), equations such as `"network.L1 = momentum.L1"`, a mapping of
            names to values, a matrix R for Rθ = 0, or (R, q). By default, that every coefficient
            but the intercept is zero.
        """
        if r_matrix is None:
            r_matrix = [name for name in self._names if name.partition("[")[0] != "intercept"]
        return wald_test(self._params, self._covariance(), *restrictions(r_matrix, self._names))

    def _table(self, alpha: float) -> pd.DataFrame:
        bounds = self.conf_int(alpha).set_axis([f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"], axis=1)
        columns = [self.params, self.bse, self.tvalues.map("{:.2f}".format)]
        return pd.concat([*columns, self.pvalues.map(p_value), bounds], axis=1)

    def _sample(self) -> dict[str, Any]:
        panel = self.model._panel
        text = f"{len(panel.periods)} periods × {len(panel.nodes)} nodes, {self.nobs} cells fitted"
        return {"Data": text + (f", {panel.missing} missing" if panel.missing else "")}


def checked_fit(fit: Any) -> Any:
    """Refuse anything but results."""
    if not isinstance(fit, Results):
        raise InputError(f"Give the results of .fit(), not a {type(fit).__name__}.")
    return fit
