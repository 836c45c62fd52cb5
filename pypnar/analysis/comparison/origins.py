"""Score the forecast from each origin of a backtest."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pypnar._support.checks import quote_few
from pypnar._support.types import Floats, Values
from pypnar._support.warning import collect_warnings
from pypnar.analysis.comparison.schedule import OriginSchedule
from pypnar.errors import InputError
from pypnar.forecasts.forecast import is_of_counts, missing_means_of, predictive_laws
from pypnar.forecasts.laws import SampledLaw
from pypnar.forecasts.scores import FIELDS, law_scores, point_scores
from pypnar.models.ensemble.members import MemberFailureWarning
from pypnar.models.forecasting.rolling import RollingFit


class OriginScores(NamedTuple):
    """The scores (`FIELDS`) of forecasts for each node, and for the total of the observed nodes."""

    nodes: Floats  # fields × origins × horizons × nodes; a single origin has no origins axis
    totals: Floats  # fields × origins × horizons, likewise
    failed_fits: int = 0
    of_counts: bool = False  # whether the log score is of a probability, and not of a density
    left_out: tuple[str, ...] = ()  # for each origin at which an ensemble lost a member: why


def score_origin(
    fit: RollingFit,
    refit: bool,
    schedule: OriginSchedule,
    outcomes: Floats,
    k: int,
    rng: np.random.Generator,
) -> OriginScores:
    """Forecast from the `k`-th row of the test period, and score that forecast.

    `outcomes` is origins × horizons × nodes. Scores are NaN for horizons beyond the data, and for a
    row that is no origin.
    """
    row, (origins, horizon, nodes) = schedule.first + k, outcomes.shape
    by_node = np.full((len(FIELDS), horizon, nodes), np.nan)
    totals = np.full(by_node.shape[:2], np.nan)
    if row not in schedule.rows:
        return OriginScores(by_node, totals, of_counts=True)
    y = outcomes[k, : origins - k]
    with collect_warnings() as doubts:
        if schedule.releases is not None:
            fit = fit.revised(schedule.known_values(row))
        if refit:
            fit = fit.refit(row)
        forecast = fit.forecast(row, len(y), rng)
    lacking = np.flatnonzero((missing_means_of(forecast) & ~np.isnan(y)).any(axis=0))
    if lacking.size:
        names = forecast.predicted_mean.columns[lacking]
        raise InputError(  # omitting those values would bias the mean scores
            f"The model has no forecast for {quote_few(names)}, where there are values to score. "
            "Use a later start, or leave those nodes out."
        )
    for step, law in enumerate(predictive_laws(forecast)):
        by_node[:, step] = law_scores(law, y[step])
    sums = _sum_observed_nodes(forecast.paths, y)
    totals[:, : len(y)] = law_scores(SampledLaw(sums, sums.mean(axis=0)), _sum_observed_nodes(y, y))
    left_out = tuple(str(each) for each in doubts if isinstance(each, MemberFailureWarning))[:1]
    return OriginScores(by_node, totals, int(not fit.converged), is_of_counts(forecast), left_out)


def stack_origins(by_origin: list[OriginScores]) -> OriginScores:
    """Combine the scores of single origins."""
    nodes, totals, failures, of_counts, left_out = zip(*by_origin, strict=True)
    arrays = np.stack(nodes, axis=1), np.stack(totals, axis=1)
    return OriginScores(*arrays, sum(failures), all(of_counts), sum(left_out, ()))


def naive_scores(schedule: OriginSchedule, outcomes: Floats) -> OriginScores:
    """Score the forecast that repeats the last value seen, from every origin."""

    def carried(values: Floats) -> Floats:
        return pd.DataFrame(values).ffill().fillna(np.nanmean(values[: schedule.first])).to_numpy()

    last = np.full(outcomes[:, 0].shape, np.nan)
    final = carried(schedule.values) if schedule.releases is None else None
    for row in schedule.rows:
        known = carried(schedule.known_values(row)) if final is None else final
        last[row - schedule.first] = known[row - 1]
    forecast = np.broadcast_to(last[:, None], outcomes.shape)
    totals = point_scores(
        _sum_observed_nodes(forecast, outcomes), _sum_observed_nodes(outcomes, outcomes)
    )
    return OriginScores(point_scores(forecast, outcomes), totals)


def _sum_observed_nodes(values: Values, outcomes: Floats) -> Floats:
    """Sum the last axis of `values` over the nodes whose outcome was observed."""
    missing = np.isnan(outcomes)
    # A masked sum is several times slower.
    sums = values.sum(axis=-1, where=~missing) if missing.any() else values.sum(axis=-1)
    return np.asarray(sums, float)
