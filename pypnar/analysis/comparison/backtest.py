"""Judge forecasts out of sample, from a rolling origin."""

import numbers
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pypnar._checks import generator, memory_limit, number, shown, whole_number
from pypnar._replicate import replicate
from pypnar._report import Printable, Summary
from pypnar._types import Floats, Seed
from pypnar._warn import warn
from pypnar.analysis.comparison.scoring import FIELDS, exact_scores, pit_histogram, sampled_scores
from pypnar.data.panel import Panel
from pypnar.errors import ConvergenceWarning, InputError
from pypnar.models.base import model_like, specification_of
from pypnar.models.estimating import as_cap, estimate
from pypnar.models.forecasting import Forecaster
from pypnar.models.gnar import GNAR
from pypnar.models.pnar import PNAR
from pypnar.models.recipe import as_known_after
from pypnar.models.records.fitted import Dispersion, Fitted
from pypnar.models.results import record_of
from pypnar.models.starma import STARMA
from pypnar.networks._labels import is_labelled

Model: TypeAlias = PNAR | GNAR | STARMA

NAIVE = "naive"


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Printable):
    """Scores of `rmse`, `mae`, `log_score`, `rps` and `coverage`. Lower is better but for the last.

    Attributes
    ----------
    table : DataFrame
        One row per model, and one for the naive forecast, which repeats the last value seen.
    scores : Series or DataFrame
        For one model, its row of `table`. For a mapping of models, the table.
    by_horizon, by_node : DataFrame
        The same scores, by model and horizon or node.
    predicted : DataFrame
        The forecast means, by model, horizon and the period forecast.
    pit : DataFrame
        Each model's PIT histogram, one step ahead.
    """

    table: pd.DataFrame
    scores: pd.Series | pd.DataFrame
    by_horizon: pd.DataFrame
    by_node: pd.DataFrame
    predicted: pd.DataFrame
    pit: pd.DataFrame
    _facts: dict[str, object]

    def summary(self) -> Summary:
        """Return the printed form."""
        several = len(self.by_horizon) > len(self.table)
        return Summary("Backtest", self._facts, self.by_horizon if several else self.table)


def backtest(
    model: Model | Mapping[str, Model],
    *,
    start: Hashable,
    horizon: int = 1,
    refit: bool = False,
    alpha: float = 0.05,
    dispersion: Dispersion = "estimate",
    max_persistence: float | None = 1.0,
    paths: int = 500,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Backtest:
    """Fit on the periods before `start`, and score forecasts from each origin after it.

    Parameters
    ----------
    model : PNAR, GNAR or STARMA, or a mapping of names to those
        Not yet fitted, and built on all the data. Future `exog` and exposure count as known.
    start : int or period
        The first period forecast: a date or label, or a row number from 0 (negative: from the
        end). Where periods are labelled by whole numbers, a number from 0 is a label.
    horizon : int
        Forecast 1 to so many periods ahead. Beyond the first, scores come from simulated `paths`.
    refit : bool
        Estimate again at each origin. By default the parameters are held fixed.
    alpha : float
        Coverage is that of intervals of level 1 − `alpha`.
    dispersion, max_persistence
        As for `get_forecast` and `PNAR.fit`.
    rng, n_jobs, progress
        As for `monte_carlo`.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> test = pypnar.backtest(pypnar.PNAR(flu.counts, flu.network), start=312)
    >>> round(float(test.scores["log_score"]), 2)
    0.62
    """
    models, panel = _checked(model)
    first = _position(start, panel.periods)
    horizon = whole_number("horizon", horizon)
    tail = number("alpha", alpha, 0, 1) / 2
    origins = len(panel.periods) - first
    if horizon > origins:
        raise InputError(f"horizon={horizon} is beyond the {origins} period(s) from start on.")
    paths = whole_number("paths", paths)
    arrays = 8 * origins + (6 * paths if horizon > 1 else 0)  # each of horizon × nodes
    advice = "Use fewer paths, a shorter horizon or a later start."
    memory_limit("This backtest", 8 * arrays * horizon * len(panel.nodes), advice)
    padded = np.vstack([panel.values[first:], np.full((horizon, len(panel.nodes)), np.nan)])
    observed = np.array([padded[k : k + horizon] for k in range(origins)])
    if np.isnan(observed).all():
        raise InputError("Every value from start on is missing, so there is nothing to score.")

    seed = int(generator(rng).integers(2**63))  # one for all, so that models share their draws
    results = {}
    for name, each in models.items():
        train = partial(_trained, each, dispersion, max_persistence)
        fixed = train(None, first)  # also with refit, so that its warnings are given once
        # Every refit starts from that one fit, so none depends on which others a worker has run.
        refitted = partial(train, fixed.fitted if fixed.fitted.model.extras else None)
        task = partial(_from_origin, refitted if refit else fixed, first, horizon, paths)
        scored = replicate(task, origins, rng=seed, n_jobs=n_jobs, progress=progress)
        if refit and (failed := sum(not converged for _, converged in scored)):
            warn(f"{failed} of {origins} refits of {name!r} did not converge.", ConvergenceWarning)
        results[name] = np.stack([fields for fields, _ in scored], axis=1)
    results[NAIVE] = _naive(panel, first, observed)
    facts: dict[str, object] = {
        "First period": shown(panel.periods[first]),
        "Origins": origins,
        "Parameters": "refitted" if refit else "fixed",
        "Interval level": f"{1 - alpha:.0%}",
    }
    return _collected(results, observed, panel, tail, facts, isinstance(model, Mapping))


def _checked(given: Model | Mapping[str, Model]) -> tuple[dict[str, Model], Panel]:
    models = dict(given) if isinstance(given, Mapping) else {type(given).__name__: given}
    if not models or not all(isinstance(model, Model) for model in models.values()):
        raise InputError(
            "backtest takes a model that is not yet fitted, as in PNAR(counts, network) or "
            "fit.model, or a mapping of names to such models."
        )
    if NAIVE in models:
        raise InputError(f"The name {NAIVE!r} is taken by the naive forecast. Choose another.")
    panel, *others = (specification_of(model).panel for model in models.values())
    if not all(np.array_equal(panel.stored, other.stored, equal_nan=True) for other in others):
        raise InputError("Models can be compared only on the same data, in the same order.")
    return models, panel


def _position(start: Hashable, periods: pd.Index) -> int:
    numbered = is_labelled(periods) and periods.dtype.kind in "iu"
    if isinstance(start, numbers.Integral) and int(start) < 0:
        place = len(periods) + int(start)
    elif isinstance(start, numbers.Integral) and not numbered:
        place = int(start)
    elif isinstance(periods, pd.DatetimeIndex | pd.PeriodIndex):
        try:
            place = periods.slice_locs(start)[0]
        except (KeyError, TypeError, ValueError):
            place = -1
    else:
        place = periods.get_indexer(pd.Index([start]))[0]
    if not 0 < place < len(periods):
        raise InputError(
            f"start must be a period after {shown(periods[0])} and up to {shown(periods[-1])}, or "
            f"its row number; got {start!r}."
        )
    return int(place)


class _Trained(NamedTuple):
    """A fit to the first periods alone, set on the whole panel."""

    forecaster: Forecaster
    fitted: Fitted


def _trained(
    model: Model, dispersion: Dispersion, cap: float | None, start: Fitted | None, periods: int
) -> _Trained:
    whole = as_known_after(specification_of(model), periods)
    head = model_like(model, whole.head(periods))
    if start is not None:
        fitted: Fitted = estimate(specification_of(head), as_cap(cap), start)
    else:
        fitted = record_of(head.fit(max_persistence=cap) if isinstance(head, PNAR) else head.fit())
    noise = fitted.simulator(dispersion, None).noise()
    return _Trained(Forecaster(fitted, noise, whole), fitted)


def _from_origin(
    trained: _Trained | Callable[[int], _Trained],
    first: int,
    horizon: int,
    paths: int,
    k: int,
    rng: np.random.Generator,
) -> tuple[Floats, bool]:
    """The `FIELDS` by horizon and node, for the forecast that starts at period `first + k`."""
    origin = first + k
    forecaster, fitted = trained if isinstance(trained, _Trained) else trained(origin)
    y = forecaster.panel.values[origin : origin + horizon]
    outlook = forecaster.within(origin, len(y))
    law = forecaster.noise.family
    fields = np.full((len(FIELDS), horizon, y.shape[1]), np.nan)
    if len(y) > 1:
        fields[:, : len(y)] = sampled_scores(law, y, forecaster.paths(outlook, paths, rng))
    mean = forecaster.expected(outlook)
    exact = forecaster.exact_steps(outlook)
    fields[0, :exact] = mean[:exact]
    fields[:, 0] = exact_scores(law, y[0], mean[0])
    return fields, fitted.converged


def _naive(panel: Panel, first: int, observed: Floats) -> Floats:
    last = pd.DataFrame(panel.values).ffill().fillna(np.nanmean(panel.values[:first])).to_numpy()
    fields = np.full((len(FIELDS), *observed.shape), np.nan)
    fields[0] = last[first - 1 : -1, None]
    fields[2] = np.abs(observed - fields[0])  # the ranked probability score of a point forecast
    return fields


def _collected(
    results: dict[str, Floats],
    observed: Floats,
    panel: Panel,
    tail: float,
    facts: dict[str, object],
    several: bool,
) -> Backtest:
    origins, horizon, nodes = observed.shape
    present = ~np.isnan(observed)
    _, steps, places = np.nonzero(present)
    overall, by_horizon, by_node, predicted, pit = {}, {}, {}, {}, {}
    for name, fields in results.items():
        mean, log_score, rps, below, through = fields[:, present]
        error = observed[present] - mean
        covered = np.where(np.isnan(below), np.nan, (through >= tail) & (below < 1 - tail))
        columns = {"rmse": error**2, "mae": abs(error), "log_score": log_score, "rps": rps}
        cells = pd.DataFrame(columns | {"coverage": covered})
        overall[name] = cells.mean().to_frame().T
        by_horizon[name] = cells.groupby(steps + 1).mean()
        by_node[name] = cells.groupby(places).mean().reindex(range(nodes)).set_axis(panel.nodes)
        for h in range(horizon):
            predicted[name, h + 1] = panel.frame(fields[0, : origins - h, h], -origins + h)
        if name != NAIVE:
            pit[name] = pit_histogram(below[steps == 0], through[steps == 0], 10)
    table = _stacked(overall, "all").droplevel("all")
    return Backtest(
        table=table,
        scores=table.copy() if several else table.iloc[0],
        by_horizon=_stacked(by_horizon, "horizon"),
        by_node=_stacked(by_node, "node"),
        predicted=pd.concat(predicted, names=["model", "horizon", "period"]),
        pit=pd.DataFrame(pit),
        _facts=facts,
    )


def _stacked(means: dict[str, pd.DataFrame], level: str) -> pd.DataFrame:
    """One table of all the models' mean scores, with the root taken of the squared error."""
    table = pd.concat(means, names=["model", level])
    return table.assign(rmse=table.rmse**0.5)
