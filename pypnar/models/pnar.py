"""The PNAR model."""

from collections.abc import Iterable, Mapping

import pandas as pd

from pypnar._support.types import File
from pypnar.data.inputs import Counts, Covariates, Exog, Exposure, Networks
from pypnar.errors import InputError
from pypnar.estimation.solver import Solver
from pypnar.estimation.uncertainty import as_cov_type
from pypnar.models.base import Model
from pypnar.models.fitting.dispatch import as_cap, estimate
from pypnar.models.fitting.starting_values import Start
from pypnar.models.options import as_extension
from pypnar.models.pnar_results import PNARResults, count_fit_of
from pypnar.models.records.specification import history_for_exog, history_length, specify
from pypnar.models.results import Results
from pypnar.models.streaming.construction import specify_streamed, unstreamable_option
from pypnar.models.tables import counts_table
from pypnar.process.families.negative_binomial_estimated import VariancePower
from pypnar.process.formulas import Formula, as_formulas, variables_of
from pypnar.process.links import as_link
from pypnar.process.term_building import Stages, build_terms
from pypnar.readers.panels.lazy_counts import can_stream, is_lazy, load_if_lazy
from pypnar.readers.panels.lazy_regressors import lazy_regressors
from pypnar.readers.panels.model_input import aligned_lazy_panel, aligned_panel
from pypnar.readers.panels.regressors import as_regressors


class PNAR(Model):
    """Poisson network autoregression (Armillotta and Fokianos, 2024).

    With X_t = W Y_t the neighbours' average, the identity link gives the conditional mean

        λ_it = β₀ + Σ_h β₁ₕ X_{i,t−h} + Σ_h β₂ₕ Y_{i,t−h} + δ'z_it,

    and the log link gives log λ_it in the same way, with log(1 + Y) in place of Y.

    Parameters
    ----------
    counts : DataFrame, array, or the path of a Zarr store
        Time × nodes. NaN marks a missing count. A Dask array, an xarray array over one, or a Zarr
        store is streamed: it is read block by block. With feedback, node effects, an estimated
        decay or a changing network it is loaded whole, with a warning.
    network : Network, anything that Network accepts, or a mapping of names to those
        With a mapping, each edge type gets its own coefficients. `networks.decay` and
        `networks.changing` can stand for any of them.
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
        By default it also covers the first periods for which a formula's `lag` has no value.
    family : {"poisson", "negative_binomial"}
        The negative binomial, of variance λ + λ^P / φ, is fitted by maximum likelihood. φ is
        reported as `dispersion`.
    variance_power : float or "estimate"
        P, from 1 to 3.
    vary : mapping, optional
        A formula for any of "intercept", "network" and "momentum", such as
        `"season(2) + trend + log(population)"`. That part is multiplied by exp(z′γ). A covariate
        or exog that a formula names has no term of its own, and may be negative. `lag(rain, 2)`
        is an exog two periods earlier, so a forecast needs no future values for two periods.
    vary_prior : float, optional
        The standard deviation of a normal prior on each γ, which keeps it finite.
    node_effects : list, optional
        Any of those three parts and "dispersion". Each is multiplied by exp(b_i), with b_i normal
        and its variance estimated.

    References
    ----------
    Armillotta, M. and Fokianos, K. (2024). Count network autoregression. Journal of Time Series
    Analysis 45(4). Section 2.

    Paul, M. and Held, L. (2011). Predictive assessment of a non-linear random effects model for
    multivariate time series of infectious disease counts. Statistics in Medicine 30(10). For the
    node effects.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> pypnar.PNAR(flu.counts, flu.network).fit().params.round(4).to_dict()
    {'intercept': 0.0246, 'network.L1': 0.2895, 'momentum.L1': 0.6308}
    """

    def __init__(
        self,
        counts: Counts | File,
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
        family: str = "poisson",
        variance_power: VariancePower = 2,
        vary: Mapping[str, str] | None = None,
        vary_prior: float | None = None,
        node_effects: Iterable[str] | None = None,
    ) -> None:
        function = as_link(link)
        formulas = as_formulas(vary)
        extension = as_extension(family, variance_power, node_effects, vary_prior, bool(formulas))
        edge_types = network.values() if isinstance(network, Mapping) else [network]
        option = unstreamable_option(edge_types, extension, feedback=bool(feedback))
        if option and is_lazy(counts):
            counts = load_if_lazy(counts, "the counts", f"A model with {option}")
        is_streamed = can_stream(counts)
        panel, networks = (aligned_lazy_panel if is_streamed else aligned_panel)(counts, network)
        first = history_length(panel, lags, hold_back)
        regressors = (lazy_regressors if is_streamed else as_regressors)(
            covariates,
            exog,
            exposure,
            panel.periods,
            panel.nodes,
            non_negative=function.needs_non_negative,
            first=first,
            given=panel.given,
            in_formulas=variables_of(formulas.values()),
            counts=panel.held,
        )
        first = history_for_exog(panel, regressors, first, is_chosen=hold_back is not None)
        learn = Formula.with_levels_of if is_streamed else Formula.learned_from
        formulas = {part: learn(each, regressors) for part, each in formulas.items()}
        terms = build_terms(
            networks,
            regressors,
            link=function,
            lags=int(lags),
            stages=stages,
            feedback=bool(feedback),
            formulas=formulas,
        )
        if is_streamed:
            self._record = specify_streamed(panel, terms, first, extension).checked()
        else:
            self._record = specify("PNAR", panel, terms, first, extension=extension).checked()

    @property
    def counts(self) -> pd.DataFrame:
        """The validated counts, time × nodes. Streamed counts are a lazy xarray array."""
        return counts_table(self._record)

    @property
    def link(self) -> str:
        """`"identity"` or `"log"`."""
        return self._record.terms.link.name

    def fit(
        self,
        *,
        max_persistence: float | None = 1.0,
        start: Start | PNARResults | None = None,
        solver: Solver | None = None,
        progress: bool | None = None,
        cov_type: str = "sandwich",
    ) -> PNARResults:
        """Maximise the Poisson quasi-likelihood, or the likelihood of the chosen family.

        Parameters
        ----------
        max_persistence : float or None
            Cap on the sum of the absolute network, momentum and feedback coefficients. Below 1
            the process is stationary. None lifts the cap. There is none where the network or
            momentum part varies, or where weights are not normalised.
        start : sequence, mapping by name, or an earlier fit, optional
            Where the search begins. A point outside the constraints is first moved inside them.
            With feedback ℓ is not concave, so this is tried beside several default starts.
        solver : object with a `project` method, optional
            By default NLopt's sequential least-squares quadratic programming (SLSQP).
            `r_compat.Nloptr()` is the same from R.
        progress : bool, optional
            Count the steps of a fit beyond the paper's model, or the blocks of each pass over a
            streamed panel. By default that shows after two seconds, in a terminal or a notebook.
        cov_type : {"sandwich", "jackknife", "model"}
            The sandwich is R's, and needs about 50 periods. The jackknife leaves out one period at
            a time, and has t intervals: prefer it for shorter series. Both allow for any
            dependence between nodes. "model" inverts the information, and so holds only if nodes
            are independent and the family's variance is right.

        Returns
        -------
        PNARResults
            The estimates and their covariance. A fit that did not converge is returned too, with a
            `ConvergenceWarning`.

        References
        ----------
        Armillotta, M. and Fokianos, K. (2024). Count network autoregression. Journal of Time Series
        Analysis 45(4). Section 3, and 3.3 for the sandwich.
        """
        cap = as_cap(max_persistence)
        if solver is not None and not isinstance(solver, Solver):
            raise InputError(
                f"solver must have a method project(target, normals, slack), as r_compat.Nloptr() "
                f"has; got {solver!r}."
            )
        origin = count_fit_of(start, "start") if isinstance(start, Results) else start
        fitted = estimate(self._record, cap, origin, solver, progress, as_cov_type(cov_type))
        return PNARResults(self, fitted)
