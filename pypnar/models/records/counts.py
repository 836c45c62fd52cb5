"""The record of a count model's fit, by quasi-likelihood or by GEE."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pypnar._checks import choice, some
from pypnar._compile import period_spans
from pypnar._types import Floats, Ints
from pypnar._warn import warn
from pypnar.errors import ConvergenceWarning, InferenceWarning, PNARWarning
from pypnar.estimation.covariance import Sandwich, sandwich
from pypnar.estimation.newton import Optimum
from pypnar.estimation.region import Region
from pypnar.models.records.fitted import Dispersion, Fitted
from pypnar.process.copulas import Copula
from pypnar.process.families import Family, count_family
from pypnar.process.families.negative_binomial import best_count_family
from pypnar.process.simulator import Simulator


@dataclass(frozen=True, eq=False)
class WorkingCorrelation:
    """How GEE weighs the nodes."""

    structure: str
    tau: float
    rule: str | None  # by which τ was estimated; None if it was given
    order: Ints


@dataclass(frozen=True, eq=False)
class CountFit(Fitted):
    """Where the search ended, under a cap on persistence. The covariance is the sandwich."""

    optimum: Optimum
    cap: float

    @property
    def estimate(self) -> Floats:
        return self.optimum.params

    @property
    def family(self) -> Family:
        return self.model.family

    @property
    def converged(self) -> bool:
        return self.optimum.converged

    @cached_property
    def region(self) -> Region:
        """The allowed parameters."""
        return self.model.layout.region(self.cap)

    @cached_property
    def _sandwich(self) -> Sandwich:
        return sandwich(self.optimum.at.information, self.optimum.at.scores)

    def covariance(self) -> Floats:
        return self._sandwich.covariance

    def _estimate_law(self) -> Family:
        return best_count_family(self.model.observed, self.means)

    @cached_property
    def quasi_llf(self) -> float:
        """The log-likelihood of the model's data, without the family's constant."""
        if self.training is None:
            return self.optimum.at.value
        observed = self.model.observed
        used = ~np.isnan(observed)
        link = self.model.terms.link
        return self.family.derivatives(observed[used], link.predictor(self.means[used]), link).value

    @cached_property
    def llf(self) -> float:
        """The log-likelihood under independence."""
        design, constant = self.model.design, 0.0
        periods, nodes = design.counts.shape
        for start, stop in period_spans(design.first, periods, nodes):  # to spare memory
            counts = np.asarray(design.counts[start:stop], float)
            used = design.used[start:stop] if design.used.size else slice(None)
            constant += self.family.constant(counts[used])
        return self.quasi_llf + constant

    def criteria(self, llf: float) -> dict[str, float]:
        """AIC, BIC and QIC, from `llf` or, as R's PNAR reports them, from `quasi_llf`."""
        size, periods = len(self.estimate), len(self.model.panel.periods)
        penalties = {
            "aic": 2 * size,
            "bic": size * np.log(periods),
            "qic": 2 * self._sandwich.effective_params,
        }
        return {name: float(penalty - 2 * llf) for name, penalty in penalties.items()}

    @property
    def active_constraints(self) -> tuple[str, ...]:
        """The parameters held at a bound, then "persistence" if the cap binds."""
        active = [self.names[place] for place in np.flatnonzero(self.region.held(self.estimate))]
        if self.region.on_cap(self.estimate):
            active.append("persistence")
        return tuple(active)

    def simulator(self, dispersion: Dispersion = None, copula: Copula | None = None) -> Simulator:
        if isinstance(dispersion, str):
            choice("A dispersion that is not a number or None", dispersion, ["estimate"])
            family = self.law
        else:
            family = count_family(dispersion)
        model = self.model
        return Simulator(
            model.terms, self.coefficients, family, model.panel.periods, copula
        ).checked()

    def doubts(self) -> list[tuple[str, type[PNARWarning]]]:
        """What is given as a warning, and repeated in the summary."""
        doubts: list[tuple[str, type[PNARWarning]]] = []
        if not self.converged:
            text = (
                "The fit did not converge: it is not at a KKT point (the conditions are off by "
                f"{self.optimum.violation:.2g}). Try another start, or fewer terms."
            )
            doubts.append((text, ConvergenceWarning))
        size = len(self.estimate)
        periods = int(self.optimum.at.scores.any(axis=1).sum())
        if periods < max(10, 2 * size):
            text = (
                f"Too few periods ({periods}) for the sandwich covariance of {size} parameters: "
                "the standard errors are unreliable, however many nodes there are."
            )
            doubts.append((text, InferenceWarning))
        if (unknown := np.isnan(self.variances())).any():
            text = (
                f"The positive counts say nothing about {some(np.array(self.names)[unknown])}, so "
                "there is no standard error. Drop the term, or merge sparse categories."
            )
            doubts.append((text, InferenceWarning))
        indicators = self.model.terms.regressors.indicators
        if indicators and (levels := sorted(indicators.intersection(self.active_constraints))):
            text = (
                f"{some(levels)} is held at zero: under the identity link no level can lie below "
                "the first. Put the level with the lowest counts first, or use link='log'."
            )
            doubts.append((text, InferenceWarning))
        return doubts

    def reported(self) -> Self:
        """Give the warnings that a new fit calls for, and return it."""
        for text, category in self.doubts():
            warn(text, category)
        return self


@dataclass(frozen=True, eq=False)
class GEEFit(CountFit):
    """The root of the estimating equations. It has no likelihood."""

    working: WorkingCorrelation
