"""A fit's `forecast` and `get_forecast`: check arguments, simulate, and warn of poor coverage."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pypnar._support.checks import as_generator, check_integer, check_memory, quote_few
from pypnar._support.types import Floats, Seed, Values
from pypnar._support.warning import warn
from pypnar.data.inputs import Exog, Exposure, Networks
from pypnar.data.panel import Panel
from pypnar.data.regressors import Regressors
from pypnar.errors import DataWarning, ForecastWarning, InputError
from pypnar.forecasts.empirical_copula import FEWEST_POOLED, LONGEST_PAST, EmpiricalCopula
from pypnar.forecasts.forecast import Forecast
from pypnar.forecasts.forecaster import EMPIRICAL, Dependence, describe_dependence
from pypnar.forecasts.interval_basis import IntervalBasis
from pypnar.forecasts.past_coverage import PastCoverage, past_coverage
from pypnar.models.forecasting.dependence import forecast_noise, residual_copula
from pypnar.models.forecasting.future_inputs import future_exposure
from pypnar.models.forecasting.parameter_draws import parameter_draws
from pypnar.models.forecasting.paths import HISTORY, FittedRecursion
from pypnar.models.records.fitted import Dispersion, Fitted
from pypnar.models.streaming.last_periods import ends_with_missing, on_last_periods

_PARAMETER_DRAWS = 200  # the paths are divided among this many parameter vectors


@dataclass(frozen=True, eq=False)
class ForecastRequest:
    """The arguments of `get_forecast`."""

    steps: int
    exog: Exog | None
    exposure: Exposure | None
    network: Networks | None
    dispersion: Dispersion
    copula: Dependence
    paths: int
    rng: Seed


def mean_forecast(fitted: Fitted, request: ForecastRequest) -> pd.DataFrame:
    """Forecast the means alone, keeping no path."""
    paths = check_integer("paths", request.paths)
    is_simulated = check_integer("steps", request.steps) > 1 or ends_with_missing(fitted)
    needs_residuals = fitted.terms.link.is_log and is_simulated and request.copula == EMPIRICAL
    exposure = future_exposure(fitted.terms, request.exposure)
    fitted = on_last_periods(fitted, LONGEST_PAST if needs_residuals else 0)
    # Under the identity link the means are exact, and need neither dispersion nor copula.
    is_exact = not fitted.terms.link.is_log
    noise = forecast_noise(fitted, None if is_exact else request.dispersion, request.copula)
    recursion = FittedRecursion(fitted, noise, steps=request.steps, network=request.network)
    future = recursion.future_regressors(request.steps, request.exog, exposure)
    origin = recursion.origin_at_end(future)
    empirical = None
    if recursion.exact_steps(origin) < len(origin.periods):
        empirical = residual_copula(fitted, request.copula, origin.row)
    mean = recursion.mean(origin, empirical, paths, as_generator(request.rng))
    panel = fitted.model.panel
    mean[:, panel.never_observed] = np.nan
    warn_of_unobserved_nodes(panel)
    return pd.DataFrame(mean, future.clock.periods, panel.nodes.view())


def full_forecast(
    fitted: Fitted, request: ForecastRequest, parameter_uncertainty: bool
) -> Forecast:
    """Return the forecast with simulated paths, warning if the total's intervals are unreliable."""
    steps = check_integer("steps", request.steps)
    paths = check_paths_fit(request.paths, steps, len(fitted.model.panel.nodes))
    exposure = future_exposure(fitted.terms, request.exposure)
    fitted = on_last_periods(fitted, LONGEST_PAST if request.copula == EMPIRICAL else HISTORY)
    model = fitted.model
    noise = forecast_noise(fitted, request.dispersion, request.copula)
    recursion = FittedRecursion(fitted, noise, steps=steps, network=request.network)
    future = recursion.future_regressors(steps, request.exog, exposure)
    origin = recursion.origin_at_end(future)
    empirical = residual_copula(fitted, request.copula, origin.row)
    rng, messages = as_generator(request.rng), short_history_warnings(empirical)
    if parameter_uncertainty:
        mean, values = _simulate_with_parameter_draws(
            fitted, recursion, future, empirical, paths, rng
        )
        forecast = recursion.labelled_forecast(origin, mean, values)
        messages += _undrawn_parameter_warnings(fitted)
    else:
        forecast = recursion.forecast(origin, empirical, paths, rng)

    left_out = warn_of_unobserved_nodes(model.panel)
    coverage = past_coverage(model.observed, fitted.means, model.first, noise, empirical)
    messages += _poor_coverage_warnings(coverage, fitted, request.copula)
    for text in messages:
        warn(text, ForecastWarning)
    dependence = describe_dependence(request.copula)
    basis = IntervalBasis(dependence, coverage, tuple(messages), parameter_uncertainty, left_out)
    return replace(forecast, _basis=basis)


def check_paths_fit(paths: int, steps: int, nodes: int, copies: int = 1) -> int:
    """Check the argument `paths`, and that so many `copies` of the paths fit in memory."""
    paths = check_integer("paths", paths)
    check_memory(
        f"{paths:,} paths of {steps:,} periods × {nodes:,} nodes",
        8 * copies * paths * steps * nodes,
        "Use fewer paths= or steps, or forecast(), which keeps no path.",
    )
    return paths


def warn_of_unobserved_nodes(panel: Panel) -> str | None:
    """Warn of the nodes that get no forecast, and return that text."""
    if not (absent := panel.never_observed).any():
        return None
    text = (
        f"{absent.sum()} node(s) were never observed, so they have no forecast and are in no "
        f"total: {quote_few(panel.nodes[absent])}."
    )
    warn(text, DataWarning)
    return text


def _simulate_with_parameter_draws(
    fitted: Fitted,
    recursion: FittedRecursion,
    future: Regressors,
    empirical: EmpiricalCopula | None,
    paths: int,
    rng: np.random.Generator,
) -> tuple[Floats, Values]:
    """Simulate under drawn parameters. Return the means over all draws, and the paths."""
    noise, count = recursion.noise, min(paths, _PARAMETER_DRAWS)
    values = noise.empty((paths, len(future.clock.periods), len(recursion.panel.nodes)))
    mean = np.zeros(values.shape[1:])
    # The family's parameters are drawn where they were estimated, and the user gave no others.
    draws_family = fitted.model.extension.family is not None and noise.family == fitted.family
    for k, other in enumerate(parameter_draws(fitted, count, rng)):
        own_paths = values[k::count]  # interleaved, so that consecutive paths mix many draws
        if draws_family:
            noise = replace(noise, family=other.family)
        try:
            drawn = recursion.with_parameters_of(other, noise)
            origin = drawn.origin_at_end(future)
            mean += len(own_paths) * drawn.mean(origin, empirical, len(own_paths), rng, own_paths)
        except InputError as error:
            raise InputError(
                "The estimates are so uncertain that the forecast explodes under some draws of "
                "the parameters. Simplify the model, forecast fewer steps, or leave out "
                "parameter_uncertainty."
            ) from error
    return mean / paths, values


def _undrawn_parameter_warnings(fitted: Fitted) -> list[str]:
    """Return a warning that names the parameters without a standard error, if there are any."""
    if not fitted.lacks_standard_error.any():
        return []
    names = quote_few(np.array(fitted.names)[fitted.lacks_standard_error])
    return [f"Without a standard error, {names} cannot be drawn, and is taken as known."]


def short_history_warnings(empirical: EmpiricalCopula | None) -> list[str]:
    """Return a warning if the empirical copula rests on too few periods."""
    if empirical is None or len(empirical.periods) >= FEWEST_POOLED:
        return []
    return [
        f"Too few periods ({len(empirical.periods)}) to learn how the nodes move together, which "
        f"takes {FEWEST_POOLED}: the intervals of a total are too narrow. Each node's interval "
        "for the next period is not affected."
    ]


def _poor_coverage_warnings(past: PastCoverage, fitted: Fitted, copula: Dependence) -> list[str]:
    """Return a warning, with remedies, if past intervals for the total covered too rarely."""
    if (level := past.failed_level) is None:
        return []
    remedies = []
    if copula != EMPIRICAL and len(fitted.model.panel.nodes) > 1:
        remedies.append("the default copula='empirical'")
    if fitted.model.automatic is None:
        remedies.append("auto_model" if fitted.law.is_count else "auto_model, for counts")
    advice = "Even auto_model misses something here: look at diagnose(fit)."
    if remedies:
        advice = f"Try {', or '.join(remedies)}."
    return [
        f"This model's {level:.0%} interval for the next period's total covered only "
        f"{past.by_level[level]:.0%} of the last {past.periods} periods, so do not trust its "
        f"intervals for totals. {advice}"
    ]
