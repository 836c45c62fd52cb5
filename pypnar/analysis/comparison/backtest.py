"""Evaluate forecasts out of sample, from a rolling origin."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pypnar._support.checks import (
    as_generator,
    check_choice,
    check_integer,
    check_memory,
    check_number,
    quote_few,
)
from pypnar._support.printing import Printable, Summary, format_cell, format_p
from pypnar._support.replication import replicate
from pypnar._support.types import Floats, Seed
from pypnar._support.warning import warn
from pypnar.analysis.comparison.origins import naive_scores, score_origin, stack_origins
from pypnar.analysis.comparison.paired import FEWEST_PERIODS, PairedTest, diebold_mariano
from pypnar.analysis.comparison.schedule import schedule_origins
from pypnar.analysis.comparison.tables import NAIVE, score_tables
from pypnar.data.time.ts_times import quote_period
from pypnar.data.versions import Versions
from pypnar.errors import ConvergenceWarning, ForecastWarning, InputError
from pypnar.forecasts.forecaster import Dependence, Forecaster, describe_dependence
from pypnar.models.ensemble.model import check_members_forecast, comparable_models
from pypnar.models.forecasting.rolling import RollingOptions, rolling_fit, with_values
from pypnar.models.records.fitted import Dispersion

_PROPER_SCORES = ("rps", "wis", "log_score", "total_crps", "mae", "rmse")


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Printable):
    """Scores of forecasts. Lower is better, but coverage should be near its level.

    The nodes' scores are `rmse`, `mae`, `log_score`, `rps` (the ranked probability score),
    `coverage` and `wis` (the weighted interval score). Those of the total over nodes are
    `total_crps` (the continuous ranked probability score) and `total_coverage`.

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
        Each model's histogram of the probability integral transform, one step ahead.
    by_period : DataFrame
        The scores by model, horizon and the period forecast.
    by_level : DataFrame
        By model and horizon, the coverage of 50%, 80% and 95% intervals, under `["nodes"]` and
        `["total"]`. This and `by_period` are None in a pickle that holds neither.
    """

    table: pd.DataFrame
    scores: pd.Series | pd.DataFrame
    by_horizon: pd.DataFrame
    by_node: pd.DataFrame
    predicted: pd.DataFrame
    pit: pd.DataFrame
    _facts: dict[str, object]
    by_period: pd.DataFrame | None = None
    by_level: pd.DataFrame | None = None
    _of_counts: tuple[str, ...] = ()  # the models whose log score is of a probability

    def paired_test(
        self, first: str, second: str, *, score: str = "rps", horizon: int = 1
    ) -> PairedTest:
        """Test whether two models forecast equally well.

        Each period gives one difference in the mean score over nodes, so nodes may depend on each
        other in any way. The standard error allows for dependence between periods.

        Parameters
        ----------
        first, second : str
            Names in `table`, which may be "naive".
        score : {"rps", "wis", "log_score", "total_crps", "mae", "rmse"}
            For "rmse", the squared errors are compared.
        horizon : int
            The number of periods ahead.

        Returns
        -------
        PairedTest
            The mean `difference`, first minus second, with its `se` and `pvalue`.

        References
        ----------
        Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. Journal of Business
        and Economic Statistics 13(3).

        Lazarus, E., Lewis, D. J., Stock, J. H. and Watson, M. W. (2018). HAR inference:
        recommendations for practice. Journal of Business and Economic Statistics 36(4).
        """
        if self.by_period is None:
            raise InputError("This pickle holds no scores by period. Run the backtest again.")
        for name in (first, second):
            if name not in self.table.index:
                raise InputError(
                    f"There is no model {name!r}, only {quote_few(self.table.index, 20)}."
                )
        check_choice("score", score, _PROPER_SCORES)
        if (first, check_integer("horizon", horizon)) not in self.by_horizon.index:
            raise InputError(f"This backtest has no scores {horizon} periods ahead.")
        kinds = {name in self._of_counts for name in (first, second)}
        if score == "log_score" and (NAIVE in (first, second) or len(kinds) > 1):
            raise InputError(
                "Log scores compare two count models, or two Gaussian ones. Use score='rps'."
            )
        differences = self._differences(first, second, score, horizon)
        if score == "log_score" and self.by_horizon[score].loc[[first, second], horizon].hasnans:
            raise InputError("A forecast by paths alone has no log score. Use score='rps'.")
        if len(differences) < FEWEST_PERIODS:
            raise InputError(
                f"A paired test needs {FEWEST_PERIODS} scored periods, and there are "
                f"{len(differences)}. Use an earlier start."
            )
        facts: dict[str, object] = {
            "Models": f"{first} less {second}",
            "Score": "squared error" if score == "rmse" else score,
            "Horizon": horizon,
        }
        return diebold_mariano(differences, horizon, facts)

    def _differences(self, first: str, second: str, score: str, horizon: int) -> Floats:
        """Return the first model's score minus the second's in each period, at one horizon."""
        assert self.by_period is not None
        values = self.by_period[score].xs(horizon, level="horizon") ** (2 if score == "rmse" else 1)
        return np.asarray(values[first].to_numpy() - values[second].to_numpy())

    def summary(self) -> Summary:
        """Return the printed form.

        Returns
        -------
        Summary
            The scores, with notes on coverage and on each model's gap to the best.
        """
        several = len(self.by_horizon) > len(self.table)
        table = self.by_horizon if several else self.table
        return Summary(
            "Backtest", self._facts, table, [*self._coverage_notes(), *self._ranking_notes()]
        )

    def _coverage_notes(self) -> Iterator[str]:
        """Yield a note on the coverage of each model's intervals, one step ahead."""
        if self.by_level is None:
            return
        for (name, horizon), row in zip(self.by_level.index, self.by_level.to_numpy(), strict=True):
            if horizon == 1:
                nodes, total = (", ".join(map("{:.0%}".format, half)) for half in np.split(row, 2))
                yield (
                    f"{name}: one step ahead, 50%, 80% and 95% intervals covered {nodes} of the "
                    f"nodes' values, and {total} of the totals."
                )

    def _ranking_notes(self) -> Iterator[str]:
        """Yield a note on each model's paired test against the model with the lowest RPS."""
        if self.by_period is None:
            return
        first_step = self.by_horizon["rps"][self.by_horizon.index.get_level_values("horizon") == 1]
        best, *others = first_step.sort_values().index.get_level_values("model")
        for name in others:
            if len(self._differences(name, best, "rps", 1)) >= FEWEST_PERIODS:
                test = self.paired_test(name, best)
                yield (
                    f"{name} less {best}: the RPS one step ahead differs by "
                    f"{format_cell(test.difference)}, with a p-value of {format_p(test.pvalue)}."
                )


def backtest(
    model: Forecaster | Mapping[str, Forecaster],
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
    copula: Dependence = "empirical",
    end: Hashable | None = None,
    versions: Versions | None = None,
    nowcast: bool = False,
) -> Backtest:
    """Fit on the periods before `start`, and score forecasts from each origin after it.

    Parameters
    ----------
    model : PNAR, DirectPNAR, Ensemble, GNAR or STARMA, or a mapping of names to those
        Not yet fitted, and built on all the data. Future `exog` and exposure count as known.
    start : int or period
        The first period forecast: a date or label, or a row number from 0 (negative: from the
        end). Where periods are labelled by whole numbers, a number from 0 is a label.
    horizon : int
        Forecast 1 to `horizon` periods ahead. The total's scores come from simulated `paths`, as do
        all scores beyond the first period. In the first, a missing lag is replaced by its mean.
    refit : bool
        Estimate again at each origin. By default the parameters are held fixed.
    alpha : float
        `coverage` and `total_coverage` are those of intervals of level 1 − `alpha`.
    dispersion, max_persistence
        As for `get_forecast` and `PNAR.fit`.
    rng, n_jobs, progress
        As for `monte_carlo`. With a horizon of 1, results repeat even without an `rng`.
    copula
        As for `get_forecast`. The empirical copula uses the residuals up to each origin.
    end : int or period, optional
        The first period that the last origin forecasts. By default it is the data's last.
    versions : Versions, optional
        From `read_versions`. Each origin then sees only the first release that ends just before
        it, and one without such a release is skipped. The models' own data are the outcomes.
    nowcast : bool
        Correct each origin's release for late reports, as `Versions.nowcast` does.

    Returns
    -------
    Backtest
        The scores overall and by horizon, node and period, beside those of a naive forecast.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> test = pypnar.backtest(pypnar.PNAR(flu.counts, flu.network), start=312)
    >>> round(float(test.scores["log_score"]), 2)
    0.62

    References
    ----------
    Bracher, J., Ray, E. L., Gneiting, T. and Reich, N. G. (2021). Evaluating epidemic forecasts in
    an interval format. PLOS Computational Biology 17(2).

    Czado, C., Gneiting, T. and Held, L. (2009). Predictive model assessment for count data.
    Biometrics 65(4).
    """
    given = model if isinstance(model, Mapping) else {type(model).__name__: model}
    if NAIVE in given:
        raise InputError(f"The name {NAIVE!r} is taken by the naive forecast. Choose another.")
    models, counts = comparable_models(given, "backtest", same_labels=False)
    schedule = schedule_origins(counts, start, end, versions, nowcast=nowcast)
    first, origins = schedule.first, len(schedule.rows)
    horizon = check_integer("horizon", horizon)
    level = 1 - check_number("alpha", alpha, 0, 1)
    if horizon > (count := len(counts) - first):
        raise InputError(f"horizon={horizon} is beyond the {count} period(s) from start on.")
    options = RollingOptions(check_integer("paths", paths), copula, dispersion, max_persistence)
    arrays = 9 * count + (6 if horizon > 1 else 3) * options.paths  # each of horizon × nodes
    advice = "Use fewer paths, a shorter horizon or a later start."
    check_memory("This backtest", 8 * arrays * horizon * counts.shape[1], advice)
    outcomes = schedule.outcomes(horizon)
    if np.isnan(outcomes).all():
        raise InputError("Every value from start on is missing, so there is nothing to score.")

    if rng is None and horizon == 1:  # only the total is then simulated, so make runs repeatable
        rng = 0
    seed = int(as_generator(rng).integers(2**63))  # one for all, so that models share their draws
    results = {}
    for name, each in models.items():
        check_members_forecast(each, horizon, copula)
        # With refit too: this fit gives its warnings once, and every refit starts from it, so that
        # none depends on which others a worker has run.
        known = each if versions is None else with_values(each, schedule.known_values(first))
        task = partial(score_origin, rolling_fit(known, first, options), refit, schedule, outcomes)
        scored = replicate(task, len(outcomes), rng=seed, n_jobs=n_jobs, progress=progress)
        results[name] = stack_origins(scored)
        if refit and (failed := results[name].failed_fits):
            warn(f"{failed} of {origins} refits of {name!r} did not converge.", ConvergenceWarning)
        if left_out := results[name].left_out:
            warn(
                f"At {len(left_out)} of {origins} origins of {name!r}: {left_out[0]}",
                ForecastWarning,
            )
    results[NAIVE] = naive_scores(schedule, outcomes)
    tested = counts.iloc[: first + len(outcomes)]
    tables = score_tables(results, outcomes, tested, np.array(schedule.rows) - first, level)
    facts: dict[str, object] = {
        "First period": quote_period(counts.index, first),
        "Origins": origins,
        "Parameters": "refitted" if refit else "fixed",
        "Between nodes": describe_dependence(copula),
        "Interval level": f"{level:.0%}",
    }
    if versions is not None:
        facts["Data"] = f"each origin's own release{', with a nowcast' if nowcast else ''}"
    return Backtest(
        **tables._asdict(),
        scores=tables.table.copy() if isinstance(model, Mapping) else tables.table.iloc[0],
        _facts=facts,
        _of_counts=tuple(name for name, each in results.items() if each.of_counts),
    )
