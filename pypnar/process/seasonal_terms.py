"""Non-negative seasonal regressors, for use under the identity link."""

from typing import overload

import numpy as np
import pandas as pd

from pypnar._support.checks import check_integer, check_number
from pypnar.data.inputs import Counts, PerNode
from pypnar.data.regressor_alignment import align_per_node
from pypnar.data.time.periods import next_periods
from pypnar.networks.labels import is_labelled
from pypnar.readers.panels.model_input import panel_without_network


@overload
def seasonal_terms(
    counts: Counts, period: float, *, peaks: int = 4, scale: None = None, ahead: int = 0
) -> dict[str, pd.Series]: ...
@overload
def seasonal_terms(
    counts: Counts, period: float, *, peaks: int = 4, scale: PerNode, ahead: int = 0
) -> dict[str, pd.DataFrame]: ...
def seasonal_terms(
    counts: Counts, period: float, *, peaks: int = 4, scale: PerNode | None = None, ahead: int = 0
) -> dict[str, pd.Series] | dict[str, pd.DataFrame]:
    """Return smooth seasonal bumps, for `exog`.

    Sines and cosines go negative, which the identity link forbids. These do not: `season1` peaks
    in the first period, and the others follow evenly through the cycle.

    Parameters
    ----------
    counts : DataFrame or array
        Only its periods and nodes are used.
    period : float
        The length of a cycle, such as 52.
    peaks : int
        The number of bumps. More give a sharper season.
    scale : Series or array, optional
        One value per node, such as its population, that multiplies each bump.
    ahead : int
        The number of periods by which to extend the terms beyond the data. With dated counts, the
        same terms then serve the fit and its forecast.

    Returns
    -------
    dict
        `season1`, `season2` and so on. Each is a Series by period or, with `scale`, a DataFrame of
        periods × nodes.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> seasons = pypnar.seasonal_terms(flu.counts, 52, ahead=4)
    >>> fit = pypnar.PNAR(flu.counts, flu.network, exog=seasons).fit()
    >>> fit.forecast(4, exog=seasons).shape
    (4, 140)
    """
    panel = panel_without_network(counts)
    peaks = check_integer("peaks", peaks, 2)
    periods = panel.periods
    if check_integer("ahead", ahead, 0):
        longer = periods.append(next_periods(periods, ahead))
        periods = longer if is_labelled(periods) else pd.RangeIndex(len(longer))
    cycles = np.arange(len(periods)) / check_number("period", period, 1)
    phase = cycles[:, None] - np.arange(peaks) / peaks
    bumps = np.exp((peaks / np.pi) ** 2 * (np.cos(2 * np.pi * phase) - 1))  # sd: half their spacing
    seasons = {f"season{k + 1}": bumps[:, k] for k in range(peaks)}
    if scale is None:
        return {name: pd.Series(bump, periods) for name, bump in seasons.items()}
    sizes = align_per_node(scale, "scale", panel.nodes)
    return {
        name: pd.DataFrame(bump[:, None] * sizes, periods, panel.nodes)
        for name, bump in seasons.items()
    }
