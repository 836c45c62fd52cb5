"""The results of a PNAR fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pypnar._report import Summary
from pypnar._types import Seed
from pypnar.data.inputs import Exog, Exposure
from pypnar.errors import InputError
from pypnar.models.forecast import Forecast
from pypnar.models.forecasting import Forecaster
from pypnar.models.records.counts import CountFit
from pypnar.models.records.fitted import Dispersion
from pypnar.models.results import PATHS, Results, record_of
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
        """The negative binomial φ that best fits the residuals; None without overdispersion."""
        return dispersion_of(self._record.law)

    @property
    def persistence(self) -> float:
        """The sum of the absolute network, momentum and feedback coefficients."""
        return self._record.model.terms.persistence(self._record.coefficients)

    @property
    def converged(self) -> bool:
        """Whether the estimates meet the KKT conditions."""
        return self._record.converged

    @property
    def active_constraints(self) -> tuple[str, ...]:
        """The coefficients held at zero, then `"persistence"` if the cap binds."""
        return self._record.active_constraints

    def process(self, *, copula: Copula | None = None, dispersion: Dispersion = None) -> Process:
        """Return the fitted model as a `Process`: Poisson and independent unless told otherwise."""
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
            By default the margins are Poisson, as in the model. "estimate" uses `self.dispersion`.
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

    def _forecaster(self, dispersion: Dispersion, copula: Copula | None) -> Forecaster:
        return Forecaster(self._record, self._record.simulator(dispersion, copula).noise())

    def forecast(
        self,
        steps: int = 1,
        *,
        exog: Exog | None = None,
        exposure: Exposure | None = None,
        dispersion: Dispersion = "estimate",
        paths: int = PATHS,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Return the means of the next `steps` periods. The arguments are `get_forecast`'s.

        They are exact under the identity link. Under the log link they are simulated after the
        first period.
        """
        if not self._record.model.terms.link.is_log:
            dispersion = None  # exact means do not depend on it, so spare its estimate
        return self._forecaster(dispersion, None).means(steps, exog, exposure, paths, rng)

    def get_forecast(
        self,
        steps: int = 1,
        *,
        exog: Exog | None = None,
        exposure: Exposure | None = None,
        dispersion: Dispersion = "estimate",
        copula: Copula | None = None,
        paths: int = PATHS,
        rng: Seed = None,
    ) -> Forecast:
        """Return means, count quantiles and simulated paths for the next `steps` periods.

        Parameters
        ----------
        steps : int
            The horizon.
        exog : mapping or DataFrame, optional
            Future values of every `exog` series, by name.
        exposure : optional
            The future exposure. Needed if it varied in time.
        dispersion : "estimate", float or None
            φ of the negative binomial margins: by default `self.dispersion`. None is Poisson.
        copula : a copula from `pypnar.copulas`, optional
            Dependence between nodes, which widens the intervals of totals.
        paths : int
            The number of simulated futures.
        rng : int or Generator, optional
            The source of randomness.
        """
        return self._forecaster(dispersion, copula).forecast(steps, exog, exposure, paths, rng)

    def _summary(self, method: str, facts: Mapping[str, object], alpha: float) -> Summary:
        fitted = self._record
        table = self._table(alpha)
        notes = [text for text, _ in fitted.doubts()]
        at_zero = fitted.region.held(fitted.estimate)
        on_cap = fitted.region.on_cap(fitted.estimate)
        if at_zero.any() or on_cap:
            capped = fitted.region.persistent & on_cap
            table[""] = np.select([at_zero, capped], ["at zero", "capped"], "")
        if at_zero.any():
            notes.append(
                "A coefficient at zero is on the boundary, where the usual p-values and intervals "
                "do not hold."
            )
        if on_cap:
            notes.append(
                f"The stationarity cap binds (persistence {fitted.cap:g}), so the usual "
                "p-values and intervals do not hold. max_persistence=None lifts it."
            )
        elif self.persistence >= 1:
            notes.append("Persistence is not below 1, so stationarity is not guaranteed.")
        terms = fitted.model.terms
        title = f"{terms.link.title} PNAR({terms.lags})"
        if terms.has_feedback:
            title += " with feedback"
        last = {"Persistence": self.persistence, "Converged": self.converged}
        facts = {**self._sample(), **facts, **last}
        return Summary(f"{title}, {method}, sandwich standard errors", facts, table, notes)


@dataclass(frozen=True, eq=False, repr=False)
class PNARResults(CountResults):
    """What `PNAR.fit` returns. Read-only. It can be saved or pickled."""

    @property
    def quasi_llf(self) -> float:
        """Σ y log λ − λ: the log-likelihood without log y!, as R's PNAR reports it."""
        return self._record.quasi_llf

    @property
    def llf(self) -> float:
        """The Poisson log-likelihood under independence, with −Σ log y!."""
        return self._record.llf

    @property
    def aic(self) -> float:
        """−2 `llf` + 2m."""
        return self._record.criteria(self.llf)["aic"]

    @property
    def bic(self) -> float:
        """−2 `llf` + m log T, with T the full number of periods."""
        return self._record.criteria(self.llf)["bic"]

    @property
    def qic(self) -> float:
        """−2 `llf` + 2 tr(H⁻¹B), which allows for dependence between nodes."""
        return self._record.criteria(self.llf)["qic"]

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the table of estimates, which has `as_text`, `as_html` and `as_latex`."""
        facts = {"Log-likelihood": f"{self.llf:.2f}"}
        if self._record.training is None:  # their penalties are for estimating on these data
            facts["AIC, BIC, QIC"] = f"{self.aic:.2f}, {self.bic:.2f}, {self.qic:.2f}"
        return self._summary("QMLE", facts, alpha)


def count_record(fit: Results, analysis: str) -> CountFit:
    """The record behind a count model's fit. Any other is refused by name."""
    fitted = record_of(fit)
    if not isinstance(fitted, CountFit):
        raise InputError(f"{analysis} is for count models (PNAR), not {fitted.model.kind}.")
    return fitted
