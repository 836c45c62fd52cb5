"""The PNAR model: check the input, and maximise the quasi-likelihood."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pypnar._checks import choice, number
from pypnar._types import Floats
from pypnar.data.panel import Panel, aligned_panel
from pypnar.data.regressors import as_regressors
from pypnar.errors import InputError
from pypnar.estimation.covariance import dependent_columns
from pypnar.estimation.feedback import FeedbackObjective
from pypnar.estimation.likelihood import Likelihood, Objective, cross_products
from pypnar.estimation.newton import best_of, maximise
from pypnar.estimation.region import Region
from pypnar.estimation.solver import SLSQP, Solver
from pypnar.models.base import Model, history_length, refuse_collinear
from pypnar.models.pnar_results import PNARResults, reported
from pypnar.models.starts import feedback_starts, given_start, plain_start
from pypnar.process.design import Design, build_design, predictor
from pypnar.process.terms import LINKS, Terms, build_terms


class PNAR(Model):
    """Poisson network autoregression (Armillotta and Fokianos, 2024).

    With X_t = W Y_t the neighbours' average, the identity link gives the conditional mean

        λ_it = β₀ + Σ_h β₁ₕ X_{i,t−h} + Σ_h β₂ₕ Y_{i,t−h} + δ'z_it,

    and the log link gives log λ_it in the same way, with log(1 + Y) in place of Y.

    Parameters
    ----------
    counts : DataFrame or array
        Time × nodes. NaN marks a missing count.
    network : Network, anything that Network accepts, or a mapping of names to those
        With a mapping, each edge type gets its own coefficients.
    lags : int
        The order p.
    link : {"identity", "log"}
        The identity link keeps every coefficient and covariate non-negative.
    stages : int, sequence of int, or mapping of those by edge type
        Neighbour stages: one number, or one per lag. 0 leaves the network out at that lag.
    covariates : DataFrame, Series or array, optional
        Constant in time, one row per node. A text or categorical column gives one 0/1 term for
        each level but the first.
    exog : mapping or DataFrame, optional
        Changing in time: each name maps to a series (T) or a table (T × N). Row t enters the
        mean of period t.
    exposure : Series, DataFrame or array, optional
        Positive; one value per node, or T × N. It multiplies the intercept under the identity
        link, and is a log offset under the log link.
    feedback : bool
        Add (α₁W + α₂I) λ_{t−1}, or the same in log λ, as `feedback.network` and
        `feedback.momentum`. The recursion starts from the sample mean.
    hold_back : int, optional
        Periods used only as history; at least `lags`. Give fits the same value to compare them.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> pypnar.PNAR(flu.counts, flu.network).fit().params.round(4).to_dict()
    {'intercept': 0.0246, 'network.L1': 0.2895, 'momentum.L1': 0.6308}
    """

    def __init__(
        self,
        counts: Any,
        network: Any,
        *,
        lags: int = 1,
        link: str = "identity",
        stages: Any = 1,
        covariates: Any = None,
        exog: Any = None,
        exposure: Any = None,
        feedback: bool = False,
        hold_back: int | None = None,
    ) -> None:
        linear = choice("link", link, LINKS) == "identity"
        panel, networks = aligned_panel(counts, network)
        first = history_length(panel, lags, hold_back)
        regressors = as_regressors(
            covariates, exog, exposure, panel.periods, panel.nodes, non_negative=linear, first=first
        )
        terms = build_terms(
            networks, regressors, link=link, lags=int(lags), stages=stages, feedback=bool(feedback)
        )
        self._set_up(panel, terms, build_design(panel, terms, first))

    def _set_up(self, panel: Panel, terms: Terms, design: Design) -> None:
        super()._set_up(panel, terms, design)
        self._direct = Likelihood(design, self.link)
        if self._direct.total_count == 0:
            raise InputError("Every count that the fit would use is zero: there is nothing to fit.")
        self._likelihood: Objective = self._direct
        if terms.has_feedback:
            self._likelihood = FeedbackObjective(design, terms, self._level, self._initial)

    def _with_fewer_lags(self, lags: int) -> Self:
        """This model without its later lags, on the very same cells."""
        terms, design = self._terms, self._design
        later = [j for j, term in enumerate(terms.direct) if term.lag > lags]
        design = design._replace(
            columns=np.delete(design.columns, later, axis=0), size=design.size - len(later)
        )
        return self._built(self._panel, terms.with_fewer_lags(lags), design)

    @property
    def counts(self) -> pd.DataFrame:
        """The counts as they were understood."""
        return self._panel.frame(self._panel.values)

    @property
    def link(self) -> str:
        """`"identity"` or `"log"`."""
        return self._terms.link

    def fit(
        self,
        *,
        max_persistence: float | None = 1.0,
        start: Any = None,
        solver: Solver | None = None,
    ) -> PNARResults:
        """Maximise the Poisson quasi-likelihood.

        Parameters
        ----------
        max_persistence : float or None
            Cap on the sum of the absolute network, momentum and feedback coefficients. Below 1
            the process is stationary. None lifts the cap.
        start : sequence or mapping by name, optional
            Where the search begins. A point outside the constraints is first moved inside them.
            With feedback ℓ is not concave, so this joins several starts of our own.
        solver : object with a `project` method, optional
            NLopt's SLSQP by default. `r_compat.Nloptr()` is the same from R.
        """
        cap = np.inf if max_persistence is None else number("max_persistence", max_persistence, 0)
        if solver is not None and not isinstance(solver, Solver):
            raise InputError(
                f"solver must have a method project(target, normals, slack), as r_compat.Nloptr() "
                f"has; got {solver!r}."
            )
        solver, names = solver or SLSQP(), self._terms.names
        region = Region(self.link == "identity", self._terms.persistent, cap)
        direct = replace(
            region, persistent=np.array([t.kind == "past" for t in self._terms.direct])
        )
        params = direct.pulled_inside(plain_start(self._terms, self._direct, self._nobs, cap))
        at = self._direct(params)
        if dependent_columns(at.information).any():  # H is cheaper than X'X, and singular if it is
            refuse_collinear(cross_products(self._design), [t.name for t in self._terms.direct])
        if self._terms.has_feedback:
            plain = maximise(self._direct, direct, params, at, solver)
            starts = list(feedback_starts(self._terms, plain.params, self.link == "log"))
            starts += [] if start is None else [given_start(start, starts[0], names)]
            optimum = best_of(self._likelihood, region, starts, solver)
            return reported(PNARResults._at(self, optimum, region))
        if start is not None:
            params = region.pulled_inside(given_start(start, params, names))
            at = self._direct(params)
            if not (at.value > -np.inf and np.isfinite(at.information).all()):
                raise InputError(
                    "At `start` some positive count has a mean of zero, or a mean overflows. "
                    "Choose a moderate start (under the identity link, a positive intercept)."
                )
        return reported(
            PNARResults._at(self, maximise(self._direct, region, params, at, solver), region)
        )

    def _means(self, params: Floats) -> Floats:
        """λ for the fitted periods."""
        if isinstance(self._likelihood, FeedbackObjective):
            linear = self._likelihood.predictor(params)
        else:
            linear = predictor(self._design, params)
        return np.exp(linear, out=linear) if self.link == "log" else linear
