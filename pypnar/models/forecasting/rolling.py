"""Forecasts from a rolling origin: one fit to the first periods, applied to more and more data."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol, cast

import numpy as np
import pandas as pd

from pypnar._support.types import Floats
from pypnar.errors import InputError
from pypnar.forecasts.empirical_copula import EmpiricalCopula
from pypnar.forecasts.forecast import Forecast
from pypnar.forecasts.forecaster import Dependence, FittedForecaster, Forecaster
from pypnar.forecasts.quantile_average import quantile_average
from pypnar.models.automatic_choices import chosen_from_first_periods
from pypnar.models.base import model_like, specification_of
from pypnar.models.direct.forecasting import direct_forecast
from pypnar.models.direct.model import DirectPNAR, as_direct, direct_fit_of, direct_specification_of
from pypnar.models.direct.records import DirectFit
from pypnar.models.ensemble.members import call_members
from pypnar.models.ensemble.model import Ensemble, checked_forecast
from pypnar.models.fitting.dispatch import as_cap, estimate
from pypnar.models.forecasting.dependence import forecast_noise, residual_copula
from pypnar.models.forecasting.paths import FittedRecursion
from pypnar.models.gnar import GNAR
from pypnar.models.pnar import PNAR
from pypnar.models.records.fitted import Dispersion, Fitted
from pypnar.models.records.specification import Specification
from pypnar.models.results import fitted_of
from pypnar.models.starma import STARMA


class RollingOptions(NamedTuple):
    """The arguments of `backtest` that concern fitting and forecasting."""

    paths: int
    copula: Dependence
    dispersion: Dispersion  # for PNAR alone, as is the next
    max_persistence: float | None


class RollingFit(Protocol):
    """A fit to a panel's first periods, which can forecast from any later row of that panel."""

    @property
    def converged(self) -> bool:
        """Whether the estimates are an optimum."""
        ...

    def forecast(self, row: int, steps: int, rng: np.random.Generator) -> Forecast:
        """Forecast `steps` periods from `row` on, given the rows before it."""
        ...

    def refit(self, periods: int) -> "RollingFit":
        """Estimate again on the first `periods` rows."""
        ...

    def revised(self, values: Floats) -> "RollingFit":
        """Return the same estimates on other values of the panel, as another release has them."""
        ...


def rolling_fit(model: Forecaster, periods: int, options: RollingOptions) -> RollingFit:
    """Fit any forecaster to the first `periods` rows of its data."""
    if isinstance(model, PNAR | GNAR | STARMA):
        return _fit_recursion(model, periods, options, None)
    if isinstance(model, DirectPNAR):
        return _DirectFit(model, direct_fit_of(model.head(periods).fit()), options)
    if isinstance(model, Ensemble):
        fit = partial(rolling_fit, periods=periods, options=options)
        fits, _ = call_members(model.members, lambda _, each: fit(each), may_fail=True)
        return _EnsembleFit(model, fits, options)
    return _AppliedFit(model, model.observations(), model.head(periods).fit(), options)


def with_values(model: Forecaster, values: Floats) -> Forecaster:
    """Return one of pypnar's models on other values of its periods and nodes."""
    if isinstance(model, PNAR | GNAR | STARMA):
        return model_like(model, specification_of(model).with_values(values))
    if isinstance(model, DirectPNAR):
        direct = direct_specification_of(model)
        return as_direct(replace(direct, data=direct.data.with_values(values)))
    if isinstance(model, Ensemble):
        members = {name: with_values(each, values) for name, each in model.members.items()}
        return Ensemble(members, weights=model.weights)
    raise _cannot_be_revised(model)


def _cannot_be_revised(model: Forecaster) -> InputError:
    return InputError(
        f"versions needs pypnar's own models, as a {type(model).__name__} cannot be fitted to "
        "another release of its data."
    )


@dataclass(frozen=True, eq=False)
class _AppliedFit:
    """The `RollingFit` of any forecaster: `apply` and `get_forecast` at each origin."""

    model: Forecaster
    counts: pd.DataFrame
    fit: FittedForecaster
    options: RollingOptions

    @property
    def converged(self) -> bool:
        return bool(getattr(self.fit, "converged", True))

    def forecast(self, row: int, steps: int, rng: np.random.Generator) -> Forecast:
        applied, options = self.fit.apply(self.counts.iloc[:row]), self.options
        forecast = applied.get_forecast(steps, paths=options.paths, rng=rng, copula=options.copula)
        mean = forecast.predicted_mean
        if len(mean) != steps or not mean.columns.equals(self.counts.columns):
            raise InputError(
                f"The model's forecast must have the {steps} period(s) that were asked for, and "
                "the nodes of its data in their order."
            )
        return forecast

    def refit(self, periods: int) -> RollingFit:
        return replace(self, fit=self.model.head(periods).fit())

    def revised(self, values: Floats) -> RollingFit:
        raise _cannot_be_revised(self.model)


@dataclass(frozen=True, eq=False)
class _DirectFit:
    """The `RollingFit` of a direct model, which knows the future regressors."""

    model: DirectPNAR
    fitted: DirectFit
    options: RollingOptions

    @property
    def converged(self) -> bool:
        return self.fitted.converged

    def forecast(self, row: int, steps: int, rng: np.random.Generator) -> Forecast:
        whole = direct_specification_of(self.model)
        applied = replace(self.fitted, model=whole.head(row))
        future = whole.data.terms.regressors.during(slice(row, row + steps))
        return direct_forecast(applied, future, self.options.copula, self.options.paths, rng)

    def refit(self, periods: int) -> RollingFit:
        return rolling_fit(self.model, periods, self.options)

    def revised(self, values: Floats) -> RollingFit:
        return replace(self, model=cast(DirectPNAR, with_values(self.model, values)))


@dataclass(frozen=True, eq=False)
class _EnsembleFit:
    """The `RollingFit` of an ensemble: those of the members that could be fitted."""

    model: Ensemble
    fits: dict[str, RollingFit]
    options: RollingOptions

    @property
    def converged(self) -> bool:
        return all(each.converged for each in self.fits.values())

    def forecast(self, row: int, steps: int, rng: np.random.Generator) -> Forecast:
        def forecast_of(_: str, fit: RollingFit) -> Forecast:
            return checked_forecast(fit.forecast(row, steps, rng), self.options.paths)

        forecasts, _ = call_members(self.fits, forecast_of, may_fail=True)
        weights = self.model.weights[list(forecasts)].to_numpy()
        return quantile_average(list(forecasts.values()), weights, rng)

    def refit(self, periods: int) -> RollingFit:
        def refitted(name: str, member: Forecaster) -> RollingFit:
            fit = self.fits.get(name)
            return rolling_fit(member, periods, self.options) if fit is None else fit.refit(periods)

        return replace(self, fits=call_members(self.model.members, refitted, may_fail=True)[0])

    def revised(self, values: Floats) -> RollingFit:
        fits = {name: each.revised(values) for name, each in self.fits.items()}
        return replace(self, model=cast(Ensemble, with_values(self.model, values)), fits=fits)


@dataclass(frozen=True, eq=False)
class _RecursionFit:
    """The `RollingFit` of an autoregression, which is applied to the whole panel once.

    Its forecasts come from the same `FittedRecursion.forecast` as `get_forecast`'s. It computes
    the residuals once for all origins, and knows the future regressors and networks.
    After a missing observation, its law for the first period is the plug-in one, which needs no
    simulation.
    """

    model: PNAR | GNAR | STARMA
    fitted: Fitted
    whole: Specification  # the fitted model's terms, on the whole panel
    recursion: FittedRecursion
    empirical: EmpiricalCopula | None  # of which each origin uses the periods before it
    options: RollingOptions

    @property
    def converged(self) -> bool:
        return self.fitted.converged

    def forecast(self, row: int, steps: int, rng: np.random.Generator) -> Forecast:
        origin = replace(self.recursion.origin_in_sample(row, steps), plug_in=True)
        paths = self.options.paths
        return self.recursion.forecast(origin, self.empirical, paths, rng, with_density=steps > 1)

    def refit(self, periods: int) -> RollingFit:
        start = self.fitted if self.fitted.model.extended_options else None  # only these gain by it
        return _fit_recursion(self.model, periods, self.options, start)

    def revised(self, values: Floats) -> RollingFit:
        model = cast(PNAR | GNAR | STARMA, with_values(self.model, values))
        return _on_whole_panel(model, self.fitted, self.whole.with_values(values), self.options)


def _fit_recursion(
    model: PNAR | GNAR | STARMA, periods: int, options: RollingOptions, start: Fitted | None
) -> _RecursionFit:
    """Fit the first `periods` rows, from `start` if it is given."""
    whole = chosen_from_first_periods(specification_of(model), periods)
    head, cap = model_like(model, whole.head(periods)), options.max_persistence
    if start is not None:
        fitted: Fitted = estimate(specification_of(head), as_cap(cap), start)
    else:
        fitted = fitted_of(head.fit(max_persistence=cap) if isinstance(head, PNAR) else head.fit())
    return _on_whole_panel(model, fitted, whole, options)


def _on_whole_panel(
    model: PNAR | GNAR | STARMA, fitted: Fitted, whole: Specification, options: RollingOptions
) -> _RecursionFit:
    """Set up the recursion of a fit to the first periods on the `whole` panel."""
    noise = forecast_noise(fitted, options.dispersion, options.copula)
    periods = len(fitted.model.panel.periods)
    empirical = residual_copula(fitted.applied_to(whole), options.copula, periods)
    recursion = FittedRecursion(fitted, noise, whole)
    return _RecursionFit(model, fitted, whole, recursion, empirical, options)
