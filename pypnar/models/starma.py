"""STARMA(1,1), the paper's baseline for forecasts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pypnar._report import Summary
from pypnar._types import Floats
from pypnar._warn import warn
from pypnar.data.panel import aligned_panel
from pypnar.data.regressors import Regressors
from pypnar.errors import ConvergenceWarning, InputError
from pypnar.estimation.covariance import sandwich
from pypnar.estimation.feedback import FeedbackObjective
from pypnar.estimation.least_squares import node_products
from pypnar.estimation.newton import Optimum, best_of
from pypnar.estimation.region import Region
from pypnar.estimation.solver import SLSQP
from pypnar.models.base import Model, history_length, refuse_collinear
from pypnar.models.gaussian import GaussianResults
from pypnar.models.starts import feedback_starts
from pypnar.process.design import build_design
from pypnar.process.terms import build_terms

# With m the conditional mean, ε = Y − m turns the model into one with feedback:
# m_t = δ + (Φ + Θ) Y_{t−1} − Θ m_{t−1}. This matrix maps those coefficients to (δ, φ, θ).
_ARMA = np.diag([1.0, 1, 1, -1, -1]) + np.diag([0.0, 1, 1], 2)
_NOT_CONVERGED = "The fit did not converge. A moving-average part may be redundant: try GNAR."


class STARMA(Model):
    """The space-time ARMA(1,1) model of Pfeifer and Deutsch, by conditional least squares.

        Y_t = δ + (φ₁W + φ₀I) Y_{t−1} + (θ₁W + θ₀I) ε_{t−1} + ε_t

    The parameters are `intercept`, `network.L1` (φ₁), `momentum.L1` (φ₀), `ma.network` (θ₁) and
    `ma.momentum` (θ₀). The first error is taken as zero.

    Parameters
    ----------
    series : DataFrame or array
        Time × nodes. NaN marks a missing value.
    network : Network, or anything that Network accepts

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> pypnar.STARMA(flu.counts, flu.network).fit().converged
    True
    """

    def __init__(self, series: Any, network: Any) -> None:
        panel, networks = aligned_panel(series, network, counts=False)
        if len(networks) > 1:
            raise InputError("STARMA takes one network, not several edge types.")
        single = dict(zip(["network"], networks.values(), strict=True))
        terms = build_terms(single, Regressors(), link="identity", lags=1, stages=1, feedback=True)
        self._set_up(panel, terms, build_design(panel, terms, history_length(panel, 1, None)))

    @property
    def _initial(self) -> Floats:
        return np.nan_to_num(self._panel.values[0], nan=self._level)

    def _objective(self) -> FeedbackObjective:
        variance = float(np.nanvar(self._panel.values))
        return FeedbackObjective(self._design, self._terms, self._level, self._initial, variance)

    def fit(self) -> "STARMAResults":
        """Minimise the sum of squared errors, from several starts."""
        products = node_products(self._design).sum(axis=0)
        refuse_collinear(products[:-1, :-1], self._terms.names[:3])
        plain: Any = np.linalg.solve(products[:-1, :-1], products[:-1, -1])
        region, starts = (
            Region(False, self._terms.persistent, np.inf),
            feedback_starts(self._terms, plain, True),
        )
        optimum = best_of(self._objective(), region, starts, SLSQP())
        if not optimum.converged:
            warn(_NOT_CONVERGED, ConvergenceWarning)
        return STARMAResults(self, _ARMA @ optimum.params, optimum)


@dataclass(frozen=True, eq=False, repr=False)
class STARMAResults(GaussianResults):
    """What `STARMA.fit` returns. Standard errors are the sandwich, clustered by period."""

    _optimum: Optimum

    @property
    def _names(self) -> list[str]:
        return [name.replace("feedback.", "ma.") for name in self.model._terms.names]

    @property
    def _coefficients(self) -> Floats:
        return self._optimum.params

    @cached_property
    def _fitted(self) -> Floats:
        return np.asarray(self.model._objective().predictor(self._coefficients))

    def _covariance(self) -> Floats:
        at = self._optimum.at
        return _ARMA @ sandwich(at.information, at.scores).covariance @ _ARMA.T

    @property
    def converged(self) -> bool:
        """Whether the gradient vanishes at the estimates."""
        return self._optimum.converged

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the table of estimates, which has `as_text`, `as_html` and `as_latex`."""
        title = "STARMA(1,1), conditional least squares, sandwich standard errors"
        return self._summary(title, alpha, [_NOT_CONVERGED] * (not self.converged))
