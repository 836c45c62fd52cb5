"""A direct model's forecast: exact margins, joined across nodes and horizons by its residuals.

A path takes the ranks of one past origin's residuals, for all nodes and horizons at once.
"""

from dataclasses import replace

import numpy as np

from pypnar._support.types import Floats
from pypnar.data.regressors import Regressors
from pypnar.errors import InputError
from pypnar.forecasts.empirical_copula import LONGEST_PAST, EmpiricalCopula
from pypnar.forecasts.forecast import Forecast
from pypnar.forecasts.forecaster import EMPIRICAL, Dependence, describe_dependence
from pypnar.forecasts.interval_basis import IntervalBasis
from pypnar.forecasts.past_coverage import NO_PAST_COVERAGE
from pypnar.models.direct.records import DirectFit, Margins
from pypnar.models.forecasting.assembly import short_history_warnings
from pypnar.models.forecasting.paths import recent_history
from pypnar.process.families.negative_binomial import NegativeBinomial, negative_binomial_cdf
from pypnar.process.noise import Noise
from pypnar.process.waiting_times import independent

_TINY = 1e-12


def check_horizon(steps: int, fitted: int) -> None:
    """Raise if a forecast reaches further than the `fitted` number of regressions."""
    if steps > fitted:
        raise InputError(
            f"This model has a regression for each of {fitted} period(s) ahead, and none for "
            f"{steps}. Build it with at least {steps} steps."
        )


def direct_forecast(
    fit: DirectFit, future: Regressors, copula: Dependence, paths: int, rng: np.random.Generator
) -> Forecast:
    """Return the forecast for the periods of `future`, which follow the fit's data."""
    if copula is not None and copula != EMPIRICAL:
        raise InputError("DirectPNAR takes copula='empirical' or None, and no other.")
    panel, margins = fit.model.data.panel, fit.margins(future)
    mean = margins.mean[-1]
    known_mean, log_sizes = np.nan_to_num(mean), np.nan_to_num(np.log(margins.size[-1]))
    laws = [NegativeBinomial(1.0, effects=tuple(row)) for row in log_sizes.tolist()]

    empirical = None if copula is None else _residual_copula(panel.values, margins)
    if empirical is None:
        uniforms = rng.uniform(_TINY, 1 - _TINY, (paths, *mean.shape))
    else:
        batches = empirical.uniforms(known_mean.reshape(1, -1), paths, rng)
        uniforms = np.concatenate(list(batches)).reshape(paths, *mean.shape)
    values = np.empty(uniforms.shape, np.int64)
    for step, law in enumerate(laws):
        means = np.broadcast_to(known_mean[step], values[:, step].shape)
        levels = np.ascontiguousarray(uniforms[:, step])
        values[:, step] = Noise(law, independent(means.shape[1])).draw(means, rng, levels)

    history = recent_history(panel, len(panel.periods))
    doubts = tuple(short_history_warnings(empirical))
    basis = IntervalBasis(describe_dependence(copula), NO_PAST_COVERAGE, doubts)
    forecast = Forecast(mean, values, future.clock.periods, history, laws[0], basis)
    return replace(forecast, _span=panel.span, _later_laws=tuple(laws[1:]))


def _residual_copula(counts: Floats, margins: Margins) -> EmpiricalCopula:
    """Return the copula of past origins, in which each horizon of each node is one variable."""
    periods, steps, nodes = margins.mean.shape
    origins = np.arange(max(0, periods - steps - LONGEST_PAST), max(0, periods - steps))
    y = counts[origins[:, None] + 1 + np.arange(steps)].reshape(-1, steps * nodes)
    mean, size = (each[origins].reshape(y.shape) for each in margins)
    is_used = ~np.isnan(y + mean).all(axis=1)
    origins, y, mean, size = origins[is_used], y[is_used], mean[is_used], size[is_used]

    below, through = (negative_binomial_cdf(each, mean, size) for each in (y - 1, y))
    # Far out in a tail the cdf rounds to 0 or 1. The Pearson residual then breaks the ties.
    ties = _TINY * (y - mean) / np.sqrt(mean + mean**2 / size)
    totals = np.log(np.nansum(mean, axis=1))
    in_total = np.ones(steps * nodes, bool)
    return EmpiricalCopula(origins, totals, below + ties, through - below, True, in_total)
