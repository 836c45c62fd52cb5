"""The PNAR model."""

import pandas as pd

from pypnar.data.inputs import Counts, Covariates, Exog, Exposure, Networks
from pypnar.data.panel import aligned_panel
from pypnar.data.regressors import as_regressors
from pypnar.errors import InputError
from pypnar.estimation.solver import Solver
from pypnar.models.base import Model
from pypnar.models.pnar_results import PNARResults
from pypnar.models.qmle import as_cap, qmle
from pypnar.models.records.specification import history_length, specify
from pypnar.models.starts import Start
from pypnar.process.links import as_link
from pypnar.process.terms import Stages, build_terms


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
        counts: Counts,
        network: Networks,
        *,
        lags: int = 1,
        link: str = "identity",
        stages: Stages = 1,
        covariates: Covariates | None = None,
        exog: Exog | None = None,
        exposure: Exposure | None = None,
        feedback: bool = False,
        hold_back: int | None = None,
    ) -> None:
        function = as_link(link)
        panel, networks = aligned_panel(counts, network)
        first = history_length(panel, lags, hold_back)
        regressors = as_regressors(
            covariates,
            exog,
            exposure,
            panel.periods,
            panel.nodes,
            non_negative=function.needs_non_negative,
            first=first,
        )
        terms = build_terms(
            networks,
            regressors,
            link=function,
            lags=int(lags),
            stages=stages,
            feedback=bool(feedback),
        )
        self._record = specify("PNAR", panel, terms, first).checked()

    @property
    def counts(self) -> pd.DataFrame:
        """The counts as they were understood."""
        return self._record.panel.frame(self._record.panel.values)

    @property
    def link(self) -> str:
        """`"identity"` or `"log"`."""
        return self._record.terms.link.name

    def fit(
        self,
        *,
        max_persistence: float | None = 1.0,
        start: Start | None = None,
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
        cap = as_cap(max_persistence)
        if solver is not None and not isinstance(solver, Solver):
            raise InputError(
                f"solver must have a method project(target, normals, slack), as r_compat.Nloptr() "
                f"has; got {solver!r}."
            )
        return PNARResults(self, qmle(self._record, cap, start, solver))
