"""The results of a PNAR fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pypnar._support.printing import Summary
from pypnar._support.types import Floats, Seed
from pypnar.data.inputs import Exog, Exposure, Networks
from pypnar.errors import InputError
from pypnar.estimation.extended.estimates import ExtendedEstimates
from pypnar.forecasts.forecast import Forecast
from pypnar.forecasts.forecaster import Dependence
from pypnar.models.count_summary import count_summary
from pypnar.models.forecasting.assembly import ForecastRequest, full_forecast, mean_forecast
from pypnar.models.records.counts import CountFit, PlainFit
from pypnar.models.records.extended import ExtendedFit
from pypnar.models.records.fitted import Dispersion
from pypnar.models.results import PATHS, Results, fitted_of
from pypnar.process.copulas import Copula
from pypnar.process.families import dispersion_of
from pypnar.process.process import Process, as_process
from pypnar.process.simulator import BURN

if TYPE_CHECKING:
    from pypnar.models.pnar import PNAR


@dataclass(frozen=True, eq=False, repr=False)
class CountResults(Results):
    """Estimates of a count model, with sandwich standard errors clustered by period."""

    model: "PNAR"
    _record: CountFit

    @property
    def dispersion(self) -> float | None:
        """The negative binomial φ; None without overdispersion.

        For a Poisson model, it is the maximum likelihood estimate of φ given the fitted means.
        """
        return dispersion_of(self._record.law)

    @property
    def persistence(self) -> float:
        """The sum of the absolute network, momentum and feedback coefficients."""
        return self._record.persistence

    @property
    def converged(self) -> bool:
        """Whether the estimates meet the Karush-Kuhn-Tucker conditions for an optimum."""
        return self._record.converged

    @property
    def active_constraints(self) -> tuple[str, ...]:
        """The parameters held at a bound, then `"persistence"` if the cap binds."""
        return self._record.active_constraints

    @property
    def largest_eigenvalues(self) -> pd.Series:
        """ρ(Σ_h |G_h|) in each fitted period. Above 1, the counts grow by themselves."""
        fitted = self._record
        periods = fitted.model.panel.periods[fitted.model.first :].view()
        return pd.Series(fitted.largest_eigenvalues, periods, name="eigenvalue", copy=True)

    @property
    def cycle_growth(self) -> float:
        """The factor by which an outbreak would grow over the last whole season, in the long run.

        Without a season it is over all the fitted periods or, if those are alike, over one.
        """
        return self._record.growth.factor

    def process(self, *, copula: Copula | None = None, dispersion: Dispersion = None) -> Process:
        """Return the fitted model as a `Process`. The arguments are those of `simulate`.

        Returns
        -------
        Process
            With the estimates as its parameters, and the fit's network and regressors.
        """
        return as_process(self._record.simulator(dispersion, copula))

    def simulate(
        self,
        steps: int,
        *,
        burn: int = BURN,
        dispersion: Dispersion = None,
        copula: Copula | None = None,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Simulate a new series from the fitted model. To go on from the data, use `get_forecast`.

        Parameters
        ----------
        steps : int
            The number of periods. With exog, or an exposure that varies, they are the fitted ones.
        burn : int
            Periods drawn first and dropped.
        dispersion : "estimate", float or None
            By default the model's own family. "estimate" uses `self.dispersion`.
        copula : a copula from `pypnar.copulas`, optional
            By default nodes are independent given the past.
        rng : int or Generator, optional
            The source of randomness.

        Returns
        -------
        DataFrame
            Counts, time × nodes.

        Examples
        --------
        >>> import pypnar
        >>> flu = pypnar.datasets.load_flu()
        >>> pypnar.PNAR(flu.counts, flu.network).fit().simulate(52, rng=1).shape
        (52, 140)
        """
        process = self.process(copula=copula, dispersion=dispersion)
        return process.simulate(steps, burn=burn, rng=rng)

    def forecast(
        self,
        steps: int = 1,
        *,
        exog: Exog | None = None,
        exposure: Exposure | None = None,
        dispersion: Dispersion = "estimate",
        paths: int = PATHS,
        rng: Seed = None,
        network: Networks | None = None,
        copula: Dependence = "empirical",
    ) -> pd.DataFrame:
        """Return the means of the next `steps` periods. The arguments are `get_forecast`'s.

        They are exact under the identity link. Under the log link they are simulated after the
        first period.

        Returns
        -------
        DataFrame
            The means, periods × nodes, labelled by the periods after the data.
        """
        request = ForecastRequest(steps, exog, exposure, network, dispersion, copula, paths, rng)
        return mean_forecast(self._record, request)

    def get_forecast(
        self,
        steps: int = 1,
        *,
        exog: Exog | None = None,
        exposure: Exposure | None = None,
        dispersion: Dispersion = "estimate",
        copula: Dependence = "empirical",
        paths: int = PATHS,
        rng: Seed = None,
        network: Networks | None = None,
        parameter_uncertainty: bool = False,
    ) -> Forecast:
        """Return means, count quantiles and simulated paths for the next `steps` periods.

        Parameters
        ----------
        steps : int
            The horizon.
        exog : mapping or DataFrame, optional
            Future values of every `exog` series, by name. A series that enters only as
            `lag(x, k)` needs just its first `steps` − k, and so none if `steps` ≤ k.
        exposure : optional
            The future exposure. Needed if it varied in time.
        dispersion : "estimate", float or None
            φ of the negative binomial margins: by default `self.dispersion`. None is the model's
            own family, and inf is Poisson. A number replaces φ alone, and leaves a fit's variance
            power and node effects as they are.
        copula : "empirical", None, or a copula from `pypnar.copulas`
            How nodes move together within a period, which sets the width of a total's intervals.
            By default, as the fit's own residuals did in similar periods. None is independence.
            No node's own law for the first period depends on it.
        paths : int
            The number of simulated futures.
        rng : int or Generator, optional
            The source of randomness.
        network : optional
            The future of a network that changes: one network, or `networks.changing` for the
            periods ahead. Without it the last is held, with a warning.
        parameter_uncertainty : bool
            Draw the parameters too, from their estimated covariance and within their constraints.
            This matters for short series.

        Returns
        -------
        Forecast
            With a `ForecastWarning` if this model's intervals for the total often missed in the
            past, or if there are too few periods for the empirical copula.

        Examples
        --------
        >>> from pypnar import PNAR, Process, networks
        >>> network = networks.lattice(3, 4)
        >>> params = {"intercept": 1, "network.L1": 0.3, "momentum.L1": 0.2}
        >>> fit = PNAR(Process(network, params).simulate(200, rng=1), network).fit()
        >>> fit.get_forecast(4, rng=2).total().conf_int(alpha=0.1).shape
        (4, 2)
        """
        request = ForecastRequest(steps, exog, exposure, network, dispersion, copula, paths, rng)
        return full_forecast(self._record, request, parameter_uncertainty)

    def _summary(self, method: str, facts: Mapping[str, object], alpha: float) -> Summary:
        return count_summary(
            self._record, method, {**self._sample_facts(), **facts}, self._coefficient_table(alpha)
        )


@dataclass(frozen=True, eq=False, repr=False)
class PNARResults(CountResults):
    """What `PNAR.fit` returns. Read-only. It can be saved or pickled."""

    @property
    def quasi_llf(self) -> float:
        """Σ y log λ − λ: the log-likelihood without log y!, as R's PNAR reports it."""
        return self._record.quasi_llf

    @property
    def llf(self) -> float:
        """The log-likelihood under independence, with −Σ log y! and without any penalty."""
        return self._record.llf

    @property
    def aic(self) -> float:
        """Akaike's criterion, −2 `llf` + 2m. Shrunken node effects add less than one each to m."""
        return self._record.criteria(self.llf)["aic"]

    @property
    def bic(self) -> float:
        """The Bayesian criterion, −2 `llf` + m log T, with T the full number of periods."""
        return self._record.criteria(self.llf)["bic"]

    @property
    def qic(self) -> float:
        """The quasi information criterion of Pan (2001), −2 `llf` + 2 tr(H⁻¹B).

        H is the information and B the covariance of the score, so it allows for dependent nodes.
        """
        return self._record.criteria(self.llf)["qic"]

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return confidence intervals of level 1 − `alpha`.

        The intervals of a decay, the dispersion and the variance power are clipped to their ranges.

        Returns
        -------
        DataFrame
            `lower` and `upper`, with one row per parameter.
        """
        bounds, region = super().conf_int(alpha), self._record.region
        for place in range(len(self._record.model.terms.items), len(bounds)):
            bounds.iloc[place] = bounds.iloc[place].clip(region.lower[place], region.upper[place])
        return bounds

    def _by_node(self, pick: Callable[[ExtendedEstimates], Floats]) -> pd.DataFrame:
        fitted = self._record
        values = pick(fitted.estimates) if isinstance(fitted, ExtendedFit) else None
        parts = pd.Index(fitted.model.extension.node_effects, name="part")
        return pd.DataFrame(values, fitted.model.panel.nodes.view(), parts, copy=True)

    @property
    def node_effects(self) -> pd.DataFrame:
        """The node effects b, as nodes × parts. Each part of a node is multiplied by exp(b)."""
        return self._by_node(lambda estimates: estimates.effects)

    @property
    def node_effects_bse(self) -> pd.DataFrame:
        """The standard errors of `node_effects`, from the model's own information."""
        return self._by_node(lambda estimates: estimates.effect_errors)

    @property
    def node_effects_sd(self) -> pd.Series:
        """σ, the standard deviation of each part's node effects. It may be 0."""
        fitted = self._record
        variances = fitted.estimates.variances if isinstance(fitted, ExtendedFit) else np.empty(0)
        parts = pd.Index(fitted.model.extension.node_effects, name="part")
        return pd.Series(np.sqrt(variances), parts, name="sd")

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the table of estimates, with intervals of level 1 − `alpha`.

        Returns
        -------
        Summary
            The estimates, their tests, the criteria and any warnings about the fit. It has
            `as_text`, `as_html` and `as_latex`.
        """
        facts = {"Log-likelihood": f"{self.llf:.2f}"}
        if self._record.training is None:  # the criteria hold only for the training data
            facts["AIC, BIC, QIC"] = f"{self.aic:.2f}, {self.bic:.2f}, {self.qic:.2f}"
        family = self._record.model.extension.family
        return self._summary("QMLE" if family is None else f"{family.name} MLE", facts, alpha)


def count_fit_of(fit: Results, analysis: str) -> CountFit:
    """Return the internal fit of a count model, or raise an error that names `analysis`."""
    fitted = fitted_of(fit)
    if not isinstance(fitted, CountFit):
        raise InputError(f"{analysis} is for count models (PNAR), not {fitted.model.kind}.")
    return fitted


def plain_fit_of(fit: Results, analysis: str) -> PlainFit:
    """Return the internal fit of the paper's model, or raise, naming the extended options."""
    fitted = count_fit_of(fit, analysis)
    if not isinstance(fitted, PlainFit):
        raise InputError(
            f"{analysis} does not support {', or '.join(fitted.model.extended_options)}."
        )
    return fitted
