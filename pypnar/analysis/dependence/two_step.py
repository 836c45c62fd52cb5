"""The paper's two-step GEE."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pypnar._checks import choice, number
from pypnar._report import Summary
from pypnar._types import Ints
from pypnar._warn import warn
from pypnar.analysis.dependence.seriation import unit_columns
from pypnar.errors import InferenceWarning, InputError
from pypnar.estimation.equations import Equations, solve
from pypnar.estimation.solver import SLSQP
from pypnar.models.pnar_results import CountResults, count_fit, pearson, reported
from pypnar.networks._labels import node_order
from pypnar.process.copulas import STRUCTURES

RULES = ("adjacent", "mean", "max")
_BLOCK = 1024


@dataclass(frozen=True, eq=False, repr=False)
class GEEResults(CountResults):
    """What `gee` returns: results as for `PNAR` but without a likelihood, and with `tau`."""

    tau: float
    structure: str
    _rule: str | float
    _order: Ints

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the table of estimates, which has `as_text`, `as_html` and `as_latex`."""
        rule = self._rule if isinstance(self._rule, str) else "fixed"
        facts = {"Working correlation": f"{self.structure}, tau = {self.tau:.4f} ({rule})"}
        return self._summary("two-step GEE", facts, alpha)


def gee(
    fit: Any, *, structure: str = "ar1", tau: str | float = "adjacent", order: Any = None
) -> GEEResults:
    """Estimate again, weighting by a working correlation between nodes.

    This is more efficient than the QMLE where nodes are strongly dependent, and stays consistent
    if the working correlation is wrong. It keeps the fit's constraints.

    Parameters
    ----------
    fit
        The results of `PNAR`, without feedback.
    structure : {"ar1", "equicorrelation"}
        τ^|i−j| along the order, or τ between any two nodes.
    tau : {"adjacent", "mean", "max"} or float
        The Pearson residuals' correlation at distance 1; the mean or the largest of the pairwise
        residual correlations (the paper's τ̂₁ and τ̂₂); or a number.
    order : sequence, optional
        The nodes along the chain, as positions or labels.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> pypnar.gee(pypnar.PNAR(flu.counts, flu.network).fit(), tau=0.1).converged
    True
    """
    model = count_fit(fit, "gee").model
    if model._terms.has_feedback:
        raise InputError("gee does not support a model with feedback.")
    chain, positions = (
        choice("structure", structure, STRUCTURES) == "ar1",
        node_order(order, model._panel.nodes),
    )
    lowest = -1 if chain else -1 / max(len(positions) - 1, 1)
    if isinstance(tau, str):
        estimate = _estimated(fit, choice("tau", tau, RULES), positions)
        value = float(np.clip(estimate, 0.99 * lowest, 0.99))
        if value != estimate:
            warn(
                f"tau = {estimate:.3f} is too near its bound; using {value:.3f}.", InferenceWarning
            )
    else:
        value = number("tau", tau, lowest, 1)
    equations = Equations(model._design, model.link == "log", chain, value, positions)
    optimum = solve(equations, fit._region, fit._params, SLSQP())
    return reported(GEEResults._at(model, optimum, fit._region, value, structure, tau, positions))


def _estimated(fit: Any, rule: str, order: Ints) -> float:
    if len(order) < 2:
        raise InputError("tau cannot be estimated from a single node.")
    if rule == "adjacent":
        z = pearson(fit._observed, fit._fitted)[:, order]
        products = z[:, 1:] * z[:, :-1]
        return float(np.nansum(products) / max(np.isfinite(products).sum(), 1) / np.nanmean(z * z))
    unit = unit_columns(np.nan_to_num(fit._observed - fit._fitted))
    if rule == "mean":
        return float(
            ((unit.sum(axis=1) ** 2).sum() - (unit**2).sum()) / (len(order) * (len(order) - 1))
        )
    largest = -1.0
    for i in range(0, len(order), _BLOCK):
        for j in range(i, len(order), _BLOCK):
            block = unit[:, i : i + _BLOCK].T @ unit[:, j : j + _BLOCK]
            if i == j:
                np.fill_diagonal(block, -1)
            largest = max(largest, float(block.max()))
    return largest
