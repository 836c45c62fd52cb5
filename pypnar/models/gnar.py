"""The Gaussian network autoregression of R's GNAR package."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pypnar._checks import dense_limit, shown
from pypnar._report import Summary
from pypnar._types import Bools, Floats, Ints
from pypnar.data.panel import aligned_panel
from pypnar.data.regressors import as_regressors
from pypnar.errors import InputError
from pypnar.estimation.least_squares import LeastSquares, eliminated, least_squares, node_products
from pypnar.models.base import Model, history_length, refuse_collinear
from pypnar.models.gaussian import GaussianResults
from pypnar.networks._labels import as_labels, join
from pypnar.process.design import build_design, predictor
from pypnar.process.terms import build_terms


class GNAR(Model):
    """Generalised network autoregression for real values (Knight et al., 2020), by least squares.

        Y_it = Σ_h (α_h Y_{i,t−h} + Σ_r β_hr (W_r Y_{t−h})_i) + ε_it

    α is named `momentum` and β `network`, as in `PNAR`.

    Parameters
    ----------
    series : DataFrame or array
        Time × nodes. NaN marks a missing value.
    network, lags, stages, covariates, exog, hold_back
        As for `PNAR`. For a lagged exogenous series, pass `x.shift(1)`.
    intercept : bool
        With an intercept this is the NAR model of Zhu et al. (2017).
    global_alpha : bool
        If False, each node has its own α, named like `momentum.L1[node]`.
    groups : sequence or Series, optional
        One label per node. Each group has its own coefficients, named like `network.L1[group]`.

    Examples
    --------
    >>> import numpy as np, pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> fit = pypnar.GNAR(np.log1p(flu.counts), flu.network, stages=2).fit()
    >>> list(fit.params.index)
    ['network.L1', 'network.L1.S2', 'momentum.L1']
    """

    def __init__(
        self,
        series: Any,
        network: Any,
        *,
        lags: int = 1,
        stages: Any = 1,
        intercept: bool = False,
        global_alpha: bool = True,
        groups: Any = None,
        covariates: Any = None,
        exog: Any = None,
        hold_back: int | None = None,
    ) -> None:
        panel, networks = aligned_panel(series, network, counts=False)
        first = history_length(panel, lags, hold_back)
        regressors = as_regressors(
            covariates, exog, None, panel.periods, panel.nodes, non_negative=False, first=first
        )
        options = {"lags": int(lags), "stages": stages, "intercept": bool(intercept)}
        terms = build_terms(networks, regressors, link="identity", **options)
        self._global_alpha = bool(global_alpha)
        self._group, self._levels = _groups(groups, panel.nodes)
        self._set_up(panel, terms, build_design(panel, terms, first))

    @property
    def series(self) -> pd.DataFrame:
        """The series as they were understood."""
        return self._panel.frame(self._panel.values)

    @property
    def _local(self) -> Bools:
        own = np.array([t.kind == "past" and t.weights is None for t in self._terms.items])
        return own & (not self._global_alpha)

    def _layout(self) -> tuple[list[str], Ints, Ints]:
        """Each parameter's name, a node at which it applies, and its term."""
        leaders = np.unique(self._group, return_index=True)[1]
        suffixes = [""] if self._levels is None else [f"[{level}]" for level in self._levels]
        by_group = list(zip(suffixes, leaders, strict=True))
        by_node = (
            [] if self._global_alpha else [(f"[{n}]", i) for i, n in enumerate(self._panel.nodes)]
        )
        rows = [
            (name + suffix, node, term)
            for term, (name, local) in enumerate(zip(self._terms.names, self._local, strict=True))
            for suffix, node in (by_node if local else by_group)
        ]
        names, nodes, terms = zip(*rows, strict=True)
        return list(names), np.array(nodes), np.array(terms)

    def fit(self) -> "GNARResults":
        """Fit by least squares."""
        products, (names, nodes, terms) = node_products(self._design), self._layout()
        if self._nobs <= len(names):
            raise InputError(f"Too few periods: {self._nobs} cells for {len(names)} parameters.")
        self._refuse_collinear(products)
        solution = least_squares(products, self._local, self._group)
        return GNARResults(self, solution.coefficients[nodes, terms], solution, names, nodes, terms)

    def _refuse_collinear(self, products: Floats) -> None:
        local, names = self._local, np.array(self._terms.names)
        if local.any():
            own = products[:, :-1, :-1][:, local][:, :, local]
            spread = np.linalg.eigvalsh(own)
            for node in np.flatnonzero(spread[:, 0] <= 1e-11 * spread[:, -1]):
                label = self._panel.nodes[node]
                refuse_collinear(own[node], [f"{name}[{label}]" for name in names[local]])
        if not local.all():
            for group, left in enumerate(eliminated(products, local, self._group)[1]):
                suffix = "" if self._levels is None else f"[{self._levels[group]}]"
                refuse_collinear(left[:-1, :-1], [f"{name}{suffix}" for name in names[~local]])


@dataclass(frozen=True, eq=False, repr=False)
class GNARResults(GaussianResults):
    """What `GNAR.fit` returns. Read-only, and can be pickled."""

    _solution: LeastSquares
    _labels: list[str]
    _nodes: Ints
    _terms: Ints

    @property
    def _names(self) -> list[str]:
        return list(self._labels)

    @property
    def _coefficients(self) -> Floats:
        return self._solution.coefficients.T

    @cached_property
    def _fitted(self) -> Floats:
        return predictor(self.model._design, self._coefficients)

    def _variances(self) -> Floats:
        return self.scale * self._solution.variances(self._nodes, self._terms)

    def _covariance(self) -> Floats:
        dense_limit("The covariance of node-specific coefficients", len(self._params))
        return self.scale * self._solution.inverse(self._nodes, self._terms)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the table of estimates, which has `as_text`, `as_html` and `as_latex`."""
        return self._summary(f"GNAR({self.model.lags}), least squares", alpha, [])


def _groups(groups: Any, nodes: pd.Index) -> tuple[Ints, pd.Index | None]:
    if groups is None:
        return np.zeros(len(nodes), np.int64), None
    given = pd.Series(groups)
    order = join(nodes, as_labels(given.index, "groups"), "groups")
    codes, levels = pd.factorize(given if order is None else given.iloc[order], sort=True)
    if codes.min() < 0:
        raise InputError(f"Node {shown(nodes[codes.argmin()])} has no group. Give each node one.")
    return codes, levels
