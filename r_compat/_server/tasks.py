"""The tasks that the R package can request. A task's name is part of the protocol.

A task receives the fits that R sent as positional arguments, and R's other arguments by name.
"""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import pypnar
from pypnar._support.checks import as_generator, check_integer, check_number
from pypnar._support.types import Seed
from pypnar.analysis.fitted_totals import fitted_totals
from pypnar.data.inputs import Counts
from pypnar.data.time.periods import is_ordered, next_periods
from pypnar.errors import InputError
from pypnar.models.direct.model import DirectPNARResults
from pypnar.models.ensemble.model import datasets_of, ensemble_of_fits
from pypnar.models.gnar import GNARResults
from pypnar.models.pnar_results import PNARResults
from pypnar.models.records.gaussian import GaussianFit
from pypnar.models.results import fitted_of
from pypnar.models.saving.loading import AnyFit
from pypnar.readers.files.r_slots import Surveillance
from r_compat._server.arguments import (
    NamedList,
    build_networks,
    model_data,
    node_groups,
    parse_option,
    parse_options,
)
from r_compat._server.fits import NewFit, fit_for_r
from r_compat._server.replies import as_data_frame, as_matrix, facts_of, over_time
from r_compat._server.tables import read_counts, read_exog

_Fit = PNARResults | GNARResults


def pnar(
    counts: Counts | Surveillance,
    network: NamedList | None,
    regressors: NamedList,
    model: NamedList,
    fit: NamedList,
) -> NewFit:
    settings = parse_options(model)
    data = model_data(counts, network, regressors, settings["vary"])
    built = pypnar.PNAR(data.counts, data.network, **data.regressors, **settings)
    return fit_for_r(built.fit(**parse_options(fit)))


def auto_pnar(
    counts: Counts | Surveillance,
    network: NamedList | None,
    regressors: NamedList,
    model: NamedList,
    fit: NamedList,
) -> NewFit:
    data = model_data(counts, network, regressors)
    built = pypnar.auto_model(data.counts, data.network, **data.regressors, **parse_options(model))
    return fit_for_r(built.fit(**parse_options(fit)))


def gnar(
    counts: Counts | Surveillance,
    network: NamedList | None,
    regressors: NamedList,
    model: NamedList,
    fit: NamedList,
) -> NewFit:
    data = model_data(counts, network, {**regressors, "groups": node_groups(regressors["groups"])})
    built = pypnar.GNAR(data.counts, data.network, **data.regressors, **parse_options(model))
    return fit_for_r(built.fit(**parse_options(fit)))


def direct_pnar(
    counts: Counts | Surveillance,
    network: NamedList | None,
    regressors: NamedList,
    model: NamedList,
) -> NewFit:
    data = model_data(counts, network, regressors)
    built = pypnar.DirectPNAR(data.counts, data.network, **data.regressors, **parse_options(model))
    return fit_for_r(built.fit())


def auto_ensemble(
    counts: Counts | Surveillance,
    network: NamedList | None,
    regressors: NamedList,
    model: NamedList,
) -> NewFit:
    data, settings = model_data(counts, network, regressors), parse_options(model)
    built = pypnar.auto_ensemble(data.counts, data.network, **data.regressors, **settings)
    return fit_for_r(built.fit())


def ensemble(*fits: AnyFit, names: Iterable[str], weights: NamedList | None) -> NewFit:
    members = dict(zip(map(str, names), fits, strict=True))
    given = None if weights is None else parse_options(weights)
    return fit_for_r(ensemble_of_fits(members, given, {}))


def vcov(fit: _Fit) -> object:
    return as_matrix(fit.cov_params())


def confint(fit: _Fit, settings: NamedList) -> object:
    return as_matrix(fit.conf_int(**parse_options(settings)))


def log_likelihood(fit: _Fit) -> object:
    return {"value": fit.llf, "df": fitted_of(fit).degrees, "periods": len(_periods(fit))}


def gnar_criterion(fit: GNARResults, penalty: object) -> object:
    """Return the information criterion with this penalty per parameter, or for None the BIC."""
    record = fitted_of(fit)
    assert isinstance(record, GaussianFit)
    return (
        fit.bic
        if penalty is None
        else record.criterion(check_number("k", parse_option(penalty, "k")))
    )


def by_period(fit: _Fit, name: object) -> object:
    """Return the fit's periods × nodes attribute `name`: the fitted values, or residuals."""
    return over_time(getattr(fit, str(parse_option(name, "name"))), fit.model.hold_back)


def totals(fit: _Fit, node: object) -> object:
    """Return the observed and fitted series, and the fitted parts, for one node or the total."""
    observed, mean, parts = fitted_totals(fitted_of(fit), parse_option(node, "node"))
    periods = _periods(fit)[fit.model.hold_back :].rename("period")
    return as_data_frame(pd.DataFrame({"observed": observed, "fitted": mean, **parts}, periods))


def means(fit: AnyFit, future: NamedList, network: NamedList | None, settings: NamedList) -> object:
    """Return the forecast means, periods × nodes."""
    arguments = _forecast_arguments(future, network, settings)
    if isinstance(fit, GNARResults | DirectPNARResults):  # their means need no simulation
        del arguments["copula"], arguments["paths"], arguments["rng"]
    table = fit.forecast(**arguments)
    return over_time(table.set_axis(_future_periods(fit, len(table))), len(_periods(fit)))


def intervals(
    fit: AnyFit,
    future: NamedList,
    network: NamedList | None,
    settings: NamedList,
    groups: "pd.Series | NDArray[Any] | None",
    table: NamedList,
) -> object:
    """Return the forecast's summary table, by node, by group or for the total."""
    forecast = fit.get_forecast(**_forecast_arguments(future, network, settings))
    if groups is not None:
        forecast = forecast.by_group(node_groups(groups))
    wanted = parse_options(table)
    if wanted.pop("total"):
        forecast = forecast.total()
    frame = forecast.summary_frame(**wanted)
    mean = forecast.predicted_mean
    levels = [_future_periods(fit, len(mean)), mean.columns]
    names = ["period", "node" if groups is None else "group"]
    return as_data_frame(frame.set_axis(pd.MultiIndex.from_product(levels, names=names)))


def _forecast_arguments(
    future: NamedList, network: NamedList | None, settings: NamedList
) -> dict[str, Any]:
    arguments = dict(future) | parse_options(settings)
    return arguments if network is None else arguments | {"network": build_networks(network)}


def simulate(fit: _Fit, nsim: object, steps: object, rng: object, settings: NamedList) -> object:
    observed = _periods(fit)
    length = (
        len(observed) if steps is None else check_integer("steps", parse_option(steps, "steps"))
    )
    periods = observed[:length]
    if length > len(observed):
        later = _future_periods(fit, length - len(observed))
        periods = observed.append(later) if is_ordered(observed) else pd.RangeIndex(1, length + 1)
    stream = as_generator(cast(Seed, parse_option(rng, "seed")))
    return [
        over_time(fit.simulate(length, rng=stream, **parse_options(settings)).set_axis(periods), 0)
        for _ in range(check_integer("nsim", parse_option(nsim, "nsim")))
    ]


def linearity_test(fit: PNARResults, settings: NamedList) -> object:
    arguments = parse_options(settings)
    arguments["gamma_range"] = tuple(arguments["gamma_range"])
    test = pypnar.linearity_test(fit, **arguments)
    fields = ("alternative", "method", "statistic", "pvalue", "df", "gamma")
    return {name: getattr(test, name) for name in fields}


def backtest(*fits: AnyFit, names: Iterable[str], start: object, settings: NamedList) -> object:
    models = {str(name): fit.model for name, fit in zip(names, fits, strict=True)}
    first = _first_forecast(parse_option(start, "start"), _periods(fits[0]))
    test = pypnar.backtest(models, start=first, **parse_options(settings))
    assert test.by_period is not None
    summary = test.summary()
    return {
        "table": as_data_frame(test.table),
        "by_horizon": as_data_frame(test.by_horizon),
        "by_node": as_data_frame(test.by_node),
        "by_period": as_data_frame(test.by_period),
        "facts": facts_of(summary),
        "notes": list(summary.notes),
    }


def _first_forecast(start: object, periods: pd.Index) -> Hashable:
    """Convert a row number `start` from R's count to Python's. Pass anything else through."""
    if isinstance(start, list):
        raise InputError("start must be one period. Only a ts or an sts takes c(year, period).")
    if not isinstance(start, int) or start < 0 or periods.dtype.kind in "iu":
        return start
    if not 2 <= start <= len(periods):
        raise InputError(
            f"start must be a period, or its row number from 2 to {len(periods)}; got {start}."
        )
    return start - 1


def _periods(fit: AnyFit) -> pd.Index:
    return next(datasets_of(fit.model)).panel.periods


def _future_periods(fit: AnyFit, steps: int) -> pd.Index:
    """Return `steps` periods after the data, as R's row numbers if the labels cannot continue."""
    observed = _periods(fit)
    return (
        next_periods(observed, steps)
        if is_ordered(observed)
        else pd.Index(len(observed) + 1 + np.arange(steps))
    )


TASKS: dict[str, Callable[..., object]] = {
    task.__name__: task
    for task in (
        *(read_counts, read_exog, pnar, auto_pnar, gnar, direct_pnar, auto_ensemble, ensemble),
        *(vcov, confint, log_likelihood, gnar_criterion, by_period, totals),
        *(means, intervals, simulate, linearity_test, backtest),
    )
}
