"""Average a backtest's scores into the tables of `Backtest`."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pypnar._support.types import Floats, Ints
from pypnar.analysis.comparison.origins import OriginScores
from pypnar.forecasts.scores import covered, pit_histogram

NAIVE = "naive"
_LEVELS = (0.5, 0.8, 0.95)


class ScoreTables(NamedTuple):
    """The tables of a backtest, which are documented as the attributes of `Backtest`."""

    table: pd.DataFrame
    by_horizon: pd.DataFrame
    by_node: pd.DataFrame
    by_period: pd.DataFrame
    by_level: pd.DataFrame
    predicted: pd.DataFrame
    pit: pd.DataFrame


def score_tables(
    results: dict[str, OriginScores],
    observed: Floats,
    counts: pd.DataFrame,
    used: Ints,
    level: float,
) -> ScoreTables:
    """Return the tables for all models, with coverage at the nominal `level`.

    `observed` is origins × horizons × nodes. The origins are the last periods of `counts`, of
    which those at the positions `used` have forecasts.
    """
    by_model = {
        name: _model_tables(scored, observed, counts, used, level)
        for name, scored in results.items()
    }
    with_intervals = {name: each for name, each in by_model.items() if name != NAIVE}

    def stacked(field: str, models: dict[str, ScoreTables] = by_model) -> pd.DataFrame:
        return pd.concat({k: getattr(each, field) for k, each in models.items()}, names=["model"])

    return ScoreTables(
        table=_with_rmse(stacked("table").droplevel(1)),
        by_horizon=_with_rmse(stacked("by_horizon")),
        by_node=_with_rmse(stacked("by_node")),
        by_period=_with_rmse(stacked("by_period")),
        by_level=stacked("by_level", with_intervals),
        predicted=stacked("predicted"),
        pit=pd.DataFrame({name: each.pit["density"] for name, each in with_intervals.items()}),
    )


def _model_tables(
    scored: OriginScores, observed: Floats, counts: pd.DataFrame, used: Ints, level: float
) -> ScoreTables:
    """Return one model's tables, in which the `rmse` column still holds the mean squared error."""
    count, horizon, nodes = observed.shape
    present = ~np.isnan(observed)
    has_total = present.any(axis=2)
    mean, log_score, rps, below, through, wis = scored.nodes[:, present]
    _, _, crps, total_below, total_through, _ = scored.totals[:, has_total]
    error = observed[present] - mean
    cells = pd.DataFrame(
        {
            "rmse": error**2,
            "mae": abs(error),
            "log_score": log_score,
            "rps": rps,
            "coverage": covered(below, through, level),
            "wis": wis,
        }
    )
    totals = pd.DataFrame(
        {"total_crps": crps, "total_coverage": covered(total_below, total_through, level)}
    )
    origins, steps, places = np.nonzero(present)
    total_origins, total_steps = np.nonzero(has_total)

    def by_horizon(of_cells: pd.DataFrame, of_totals: pd.DataFrame) -> list[pd.DataFrame]:
        means = of_cells.groupby(steps + 1).mean(), of_totals.groupby(total_steps + 1).mean()
        return [each.rename_axis("horizon") for each in means]

    by_level = by_horizon(
        pd.DataFrame({each: covered(below, through, each) for each in _LEVELS}),
        pd.DataFrame({each: covered(total_below, total_through, each) for each in _LEVELS}),
    )
    # Both groupings have the same order: by horizon, and then by period.
    order = np.lexsort((total_origins, total_steps))
    forecast_periods = counts.index[-count:][(total_origins + total_steps)[order]]
    by_period = pd.concat(
        [
            cells.groupby([steps, origins]).mean().reset_index(drop=True),
            totals.iloc[order].reset_index(drop=True),
        ],
        axis=1,
    ).set_index([pd.Index(total_steps[order] + 1), forecast_periods.to_flat_index()])
    # If some horizon has no log score, a mean over the rest would not compare with other models'.
    overall = cells.assign(log_score=np.nan) if cells.log_score.hasnans else cells
    by_node = overall.groupby(places).mean().reindex(range(nodes)).set_axis(counts.columns)
    predicted = np.where(np.isnan(counts.to_numpy(float)).all(axis=0), np.nan, scored.nodes[0])
    means = {}
    for h in range(horizon):
        within = used[used + h < count]
        means[h + 1] = _labelled_like(counts.iloc[within + h - count], predicted[within, h])
    return ScoreTables(
        table=pd.concat([overall.mean(), totals.mean()]).to_frame().T,
        by_horizon=pd.concat(by_horizon(cells, totals), axis=1),
        by_node=by_node.rename_axis("node"),
        by_period=by_period.rename_axis(["horizon", "period"]),
        by_level=pd.concat(by_level, axis=1, keys=["nodes", "total"], names=["of", "level"]),
        predicted=pd.concat(means, names=["horizon", "period"]),
        pit=pit_histogram(below[steps == 0], through[steps == 0], 10).to_frame(),
    )


def _labelled_like(table: pd.DataFrame, values: Floats) -> pd.DataFrame:
    """Return `values` as a DataFrame with the labels and the `attrs` of `table`."""
    frame = pd.DataFrame(values, table.index, table.columns)
    frame.attrs = table.attrs
    return frame


def _with_rmse(table: pd.DataFrame) -> pd.DataFrame:
    """Replace the mean squared error in the `rmse` column by its square root."""
    return table.assign(rmse=table.rmse**0.5)
