"""The results of a PNAR fit."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import pandas as pd

from pypnar._checks import choice, some
from pypnar._compile import period_spans
from pypnar._report import Summary
from pypnar._types import Floats, Seed
from pypnar._warn import warn
from pypnar.errors import ConvergenceWarning, InferenceWarning, InputError, PNARWarning
from pypnar.estimation.covariance import Sandwich, sandwich
from pypnar.estimation.newton import Optimum
from pypnar.estimation.region import Region
from pypnar.models.base import PATHS, Results, checked_fit

if TYPE_CHECKING:
    from pypnar.models.forecast import Forecast
    from pypnar.process.process import Process

_Fit = TypeVar("_Fit", bound="CountResults")


@dataclass(frozen=True, eq=False, repr=False)
class CountResults(Results):
    """Estimates of a count model, with sandwich standard errors clustered by period."""

    _optimum: Optimum
    _region: Region
    _sandwich: Sandwich

    @classmethod
    def _at(cls, model: Any, optimum: Optimum, region: Region, *more: Any) -> Self:
        """Collect the results at the end of a search."""
        spread = sandwich(optimum.at.information, optimum.at.scores)
        return cls(model, optimum.params, optimum, region, spread, *more)

    def _covariance(self) -> Floats:
        return self._sandwich.covariance

    @cached_property
    def _fitted(self) -> Floats:
        return np.asarray(self.model._means(self._params))

    @cached_property
    def dispersion(self) -> float | None:
        """The negative binomial φ that best fits the residuals; None without overdispersion."""
        from pypnar.estimation.dispersion import dispersion

        phi = dispersion(self._observed, self._fitted)
        return None if phi == np.inf else phi

    @property
    def resid_pearson(self) -> pd.DataFrame:
        """(y − λ) / √λ."""
        return self._frame(pearson(self._observed, self._fitted))

    @property
    def persistence(self) -> float:
        """The sum of the absolute network, momentum and feedback coefficients."""
        return float(self.model._terms.persistence(self._params))

    @property
    def converged(self) -> bool:
        """Whether the estimates meet the KKT conditions."""
        return self._optimum.converged

    @property
    def active_constraints(self) -> tuple[str, ...]:
        """The coefficients held at zero, then `"persistence"` if the cap binds."""
        held = [self._names[place] for place in np.flatnonzero(self._region.at_zero(self._params))]
        return (*held, *["persistence"] * self._region.on_cap(self._params))

    def process(self, *, copula: Any = None, dispersion: float | None = None) -> "Process":
        """Return the fitted model as a `Process`: Poisson and independent unless told otherwise."""
        from pypnar.process.process import Process

        model = self.model
        return Process._of(model._terms, self._params, model._panel.periods, copula, dispersion)

    def _shape(self, dispersion: float | str | None) -> float | None:
        """φ, from the `dispersion` argument of a forecast or an analysis."""
        if isinstance(dispersion, str):
            choice("A dispersion that is not a number or None", dispersion, ["estimate"])
            return self.dispersion
        return dispersion

    def _noise(self, dispersion: float | str | None, copula: Any) -> Any:
        process = self.process(copula=copula, dispersion=self._shape(dispersion))
        return process._bounded_noise(0)

    def forecast(
        self,
        steps: int = 1,
        *,
        exog: Any = None,
        exposure: Any = None,
        dispersion: float | str | None = "estimate",
        paths: int = PATHS,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Return the means of the next `steps` periods. The arguments are `get_forecast`'s.

        They are exact under the identity link. Under the log link they are simulated after the
        first period.
        """
        noise = self._noise(dispersion if self.model.link == "log" else None, None)
        return self._forecaster(noise).means(steps, exog, exposure, paths, rng)

    def get_forecast(
        self,
        steps: int = 1,
        *,
        exog: Any = None,
        exposure: Any = None,
        dispersion: float | str | None = "estimate",
        copula: Any = None,
        paths: int = PATHS,
        rng: Seed = None,
    ) -> "Forecast":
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
        noise = self._noise(dispersion, copula)
        return self._forecaster(noise).forecast(steps, exog, exposure, paths, rng)

    def _doubts(self) -> list[tuple[str, type[PNARWarning]]]:
        """What is given as a warning, and repeated in the summary."""
        doubts: list[tuple[str, type[PNARWarning]]] = []
        terms, size = self.model._terms, len(self._params)
        if not self.converged:
            text = (
                "The fit did not converge: it is not at a KKT point (the conditions are off by "
                f"{self._optimum.violation:.2g}). Try another start, or fewer terms."
            )
            doubts.append((text, ConvergenceWarning))
        periods = int(self._optimum.at.scores.any(axis=1).sum())
        if periods < max(10, 2 * size):
            text = (
                f"Too few periods ({periods}) for the sandwich covariance of {size} parameters: "
                "the standard errors are unreliable, however many nodes there are."
            )
            doubts.append((text, InferenceWarning))
        if (unknown := np.isnan(self._variances())).any():
            text = (
                f"The positive counts say nothing about {some(np.array(terms.names)[unknown])}, so "
                "there is no standard error. Drop the term, or merge sparse categories."
            )
            doubts.append((text, InferenceWarning))
        if levels := sorted(terms.regressors.indicators.intersection(self.active_constraints)):
            text = (
                f"{some(levels)} is held at zero: under the identity link no level can lie below "
                "the first. Put the level with the lowest counts first, or use link='log'."
            )
            doubts.append((text, InferenceWarning))
        return doubts

    def _summary(self, method: str, facts: dict[str, Any], alpha: float) -> Summary:
        table, notes = self._table(alpha), [text for text, _ in self._doubts()]
        at_zero, on_cap = self._region.at_zero(self._params), self._region.on_cap(self._params)
        if at_zero.any() or on_cap:
            table[""] = np.where(
                at_zero, "at zero", np.where(self._region.persistent & on_cap, "capped", "")
            )
        if at_zero.any():
            notes.append(
                "A coefficient at zero is on the boundary, where the usual p-values and intervals "
                "do not hold."
            )
        if on_cap:
            notes.append(
                f"The stationarity cap binds (persistence {self._region.cap:g}), so the usual "
                "p-values and intervals do not hold. max_persistence=None lifts it."
            )
        elif self.persistence >= 1:
            notes.append("Persistence is not below 1, so stationarity is not guaranteed.")
        kind = "Linear" if self.model.link == "identity" else "Log-linear"
        facts = {**self._sample(), **facts, "Persistence": self.persistence}
        more = " with feedback" * self.model._terms.has_feedback
        title = f"{kind} PNAR({self.model.lags}){more}, {method}, sandwich standard errors"
        return Summary(title, {**facts, "Converged": self.converged}, table, notes)


@dataclass(frozen=True, eq=False, repr=False)
class PNARResults(CountResults):
    """What `PNAR.fit` returns. Read-only, and can be pickled."""

    @property
    def quasi_llf(self) -> float:
        """Σ y log λ − λ: the log-likelihood without log y!, as R's PNAR reports it."""
        return self._optimum.at.value

    @cached_property
    def llf(self) -> float:
        """The Poisson log-likelihood under independence, with −Σ log y!."""
        design, constant = self.model._design, 0.0
        for start, stop in period_spans(
            design.first, len(design.counts), design.counts.shape[1]
        ):  # to spare memory
            part = design.counts[start:stop]
            part = part[design.used[start:stop]] if design.used.size else part
            values, repeats = np.unique(part[part > 1], return_counts=True)
            constant += float(repeats @ [math.lgamma(value + 1) for value in values.tolist()])
        return self.quasi_llf - constant

    def _penalties(self) -> Floats:
        """What AIC, BIC and QIC add to −2ℓ."""
        size, periods = len(self._params), len(self.model._panel.periods)
        return np.array([2 * size, size * np.log(periods), 2 * self._sandwich.effective_params])

    def _quasi_criteria(self) -> Floats:
        """AIC, BIC and QIC without log y!, as R's PNAR reports them."""
        return self._penalties() - 2 * self.quasi_llf

    @property
    def aic(self) -> float:
        """−2 `llf` + 2m."""
        return float(self._penalties()[0] - 2 * self.llf)

    @property
    def bic(self) -> float:
        """−2 `llf` + m log T, with T the full number of periods."""
        return float(self._penalties()[1] - 2 * self.llf)

    @property
    def qic(self) -> float:
        """−2 `llf` + 2 tr(H⁻¹B), which allows for dependence between nodes."""
        return float(self._penalties()[2] - 2 * self.llf)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the table of estimates, which has `as_text`, `as_html` and `as_latex`."""
        criteria = f"{self.aic:.2f}, {self.bic:.2f}, {self.qic:.2f}"
        facts = {"Log-likelihood": f"{self.llf:.2f}", "AIC, BIC, QIC": criteria}
        return self._summary("QMLE", facts, alpha)


def count_fit(fit: Any, analysis: str) -> Any:
    """Refuse, by name, anything but the results of a count model."""
    if not isinstance(checked_fit(fit), CountResults):
        raise InputError(f"{analysis} is for count models (PNAR), not {type(fit.model).__name__}.")
    return fit


def reported(fit: _Fit) -> _Fit:
    """Give the warnings that a new fit calls for, and return it."""
    for text, category in fit._doubts():
        warn(text, category)
    return fit


def pearson(counts: Floats, intensity: Floats) -> Floats:
    """(y − λ) / √λ, which is 0 where both are."""
    return (counts - intensity) / np.sqrt(np.maximum(intensity, 1e-300))
