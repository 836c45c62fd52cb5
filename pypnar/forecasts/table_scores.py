"""`score`: anyone's table of quantiles against the outcomes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pypnar._support.checks import check_choice, quote_few
from pypnar._support.frames import Tabular
from pypnar._support.types import File, Floats, Labels
from pypnar._support.warning import warn
from pypnar.data.versions import Versions
from pypnar.errors import DataWarning, InputError
from pypnar.forecasts.outcomes import find_outcomes
from pypnar.forecasts.quantile_tables import MODEL, read_quantile_table
from pypnar.forecasts.scores import interval_score_parts, weighted_interval_score
from pypnar.readers.panels.options import as_list

_COVERAGES = (50, 90, 95)  # percent


def score(
    quantiles: File | Tabular,
    observed: File | Tabular | Versions,
    *,
    baseline: str | None = None,
    scale: str = "natural",
    by: str | Sequence[str] | None = "model_id",
    target: str | None = None,
    exclude: Labels | str | None = None,
    **options: Any,  # noqa: ANN401  those of `read_counts`
) -> pd.DataFrame:
    """Score forecasts that are given as quantiles, by the weighted interval score (WIS).

    Crossing or missing quantiles, repeated rows and locations without outcomes are errors.

    Parameters
    ----------
    quantiles : frame, file or folder
        In the hubverse's format, as from `quantile_frame`: `location`, `target_end_date`,
        `output_type_id` (the level), `value`, and any other columns that name a task. `model_id`
        tells models apart; in a folder, each file's own folder does. Rows of other output types
        are ignored.
    observed : frame, file or Versions
        The outcomes, in any layout that `read_counts` detects. Of several releases, the latest
        counts. Forecasts of periods without an outcome are left out, with a warning.
    baseline : str, optional
        The `model_id` with which the others are compared.
    scale : {"natural", "log"}
        "log" scores log(1 + value), so that small locations count as much as large ones.
    by : str or list of str, optional
        The columns by which scores are averaged. None leaves each forecast on its own. Models are
        always kept apart.
    target : str, optional
        The target to score, if `quantiles` has several.
    exclude : list, optional
        Locations to leave out, such as a total.
    **options
        Those of `read_counts`, such as `where`, for `observed`.

    Returns
    -------
    DataFrame
        The mean `wis`, which is the sum of `overprediction`, `underprediction` and `dispersion`;
        the `coverage_50`, `coverage_90` and `coverage_95` of those intervals that the levels have;
        and `n`, the number of forecasts. With a baseline, `relative_wis` is the mean score over the
        baseline's, on the `n_shared` tasks that both have. Lower is better.

    References
    ----------
    Bracher, J., Ray, E. L., Gneiting, T. and Reich, N. G. (2021). Evaluating epidemic forecasts in
    an interval format. PLOS Computational Biology 17(2).

    Bosse, N. I., Abbott, S., Cori, A., van Leeuwen, E., Bracher, J. and Funk, S. (2023). Scoring
    epidemiological forecasts on transformed scales. PLOS Computational Biology 19(8).

    Examples
    --------
    >>> import pandas as pd, pypnar
    >>> quantiles = pd.DataFrame({
    ...     "location": "a", "target_end_date": "2024-01-13",
    ...     "output_type_id": [0.25, 0.5, 0.75], "value": [2, 4, 8],
    ... })
    >>> observed = pd.DataFrame({"a": [5, 7]}, pd.to_datetime(["2024-01-06", "2024-01-13"]))
    >>> pypnar.score(quantiles, observed)["wis"].tolist()
    [2.0]
    """
    check_choice("scale", scale, ("natural", "log"))
    table = read_quantile_table(quantiles, target, exclude)
    forecasts = table.forecasts
    groups = list(forecasts) if by is None else as_list(by)
    if not groups or any(name not in forecasts for name in groups):
        raise InputError(
            f"by must name some of the columns {quote_few(forecasts, 12)}; got {by!r}."
        )
    models = forecasts[MODEL].unique().tolist()
    if baseline is not None and baseline not in models:
        raise InputError(f"There is no model {baseline!r}; there are {quote_few(models, 12)}.")
    if MODEL not in groups and len(models) > 1:  # a mean over models would be nobody's score
        groups = [MODEL, *groups]

    y = find_outcomes(forecasts, observed, options)
    is_known = ~np.isnan(y)
    if not is_known.all():
        first = table.describe(int(is_known.argmin()))
        if not is_known.any():
            raise InputError(f"None of the forecasts has an outcome. The first is {first}.")
        warn(
            f"Left out {(~is_known).sum()} forecast(s) without an outcome, first {first}.",
            DataWarning,
        )
    forecasts = forecasts[is_known].reset_index(drop=True)
    scores = _scores_by_forecast(table.values[:, is_known], table.levels, y[is_known], scale)

    if baseline is not None:
        theirs = _of_baseline(forecasts, scores, baseline)
        scores = scores.assign(shared=scores["wis"].where(~np.isnan(theirs)), baseline=theirs)
    grouped = scores.groupby([forecasts[name] for name in groups], dropna=False, observed=True)
    result = grouped.mean().assign(n=grouped.size())
    if baseline is None:
        return result
    ratio = result.pop("shared") / result.pop("baseline")
    return result.assign(relative_wis=ratio, n_shared=grouped["shared"].count())


def _scores_by_forecast(values: Floats, levels: Floats, y: Floats, scale: str) -> pd.DataFrame:
    """Return each forecast's score, its parts, and whether its intervals covered."""
    covered = {}
    for percent in _COVERAGES:
        for k in np.flatnonzero(np.isclose(levels, (100 - percent) / 200)):
            covered[f"coverage_{percent}"] = (values[k] <= y) & (y <= values[-1 - k])
    if scale == "log":
        if (lowest := min(values.min(), y.min())) < 0:
            raise InputError(
                f"The log scale needs quantiles and outcomes from 0; one is {lowest:g}."
            )
        values, y = np.log1p(values), np.log1p(y)
    wis = weighted_interval_score(values, levels, y)
    return pd.DataFrame({"wis": wis, **interval_score_parts(values, levels, y), **covered})


def _of_baseline(forecasts: pd.DataFrame, scores: pd.DataFrame, baseline: str) -> Floats:
    """Return the baseline's WIS on each forecast's task, or NaN if it has none."""
    names = [name for name in forecasts if name != MODEL]
    task = forecasts.groupby(names, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    is_baseline = (forecasts[MODEL] == baseline).to_numpy()
    by_task = np.full(task.max() + 1, np.nan)
    by_task[task[is_baseline]] = scores["wis"][is_baseline]
    theirs = by_task[task]
    if apart := sorted({*forecasts[MODEL]} - {*forecasts[MODEL][~np.isnan(theirs)]}):
        warn(
            f"{quote_few(apart)} and the baseline have no task in common, so there is no relative "
            f"score. A task is told by the columns {quote_few(names, 12)}.",
            DataWarning,
        )
    return np.asarray(theirs)
