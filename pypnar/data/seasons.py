"""Seasonal regressors."""

from typing import Any

import numpy as np
import pandas as pd

from pypnar._checks import number, whole_number
from pypnar.data.panel import Panel, as_panel
from pypnar.data.periods import following
from pypnar.data.regressors import per_node
from pypnar.networks._labels import is_labelled


def seasonal_terms(
    counts: Any, period: float, *, peaks: int = 4, scale: Any = None, ahead: int = 0
) -> dict[str, Any]:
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
        Go on for so many periods after the data. With dated counts, the same terms then serve
        the fit and its forecast.

    Examples
    --------
    >>> import pypnar
    >>> flu = pypnar.datasets.load_flu()
    >>> seasons = pypnar.seasonal_terms(flu.counts, 52, ahead=4)
    >>> fit = pypnar.PNAR(flu.counts, flu.network, exog=seasons).fit()
    >>> fit.forecast(4, exog=seasons).shape
    (4, 140)
    """
    panel, peaks = as_panel(counts, counts=False), whole_number("peaks", peaks, 2)
    periods = panel.periods
    if whole_number("ahead", ahead, 0):
        longer = periods.append(following(periods, ahead))
        periods = longer if is_labelled(periods) else pd.RangeIndex(len(longer))
    phase = (
        np.arange(len(periods))[:, None] / number("period", period, 1) - np.arange(peaks) / peaks
    )
    bumps = np.exp((peaks / np.pi) ** 2 * (np.cos(2 * np.pi * phase) - 1))  # sd: half their spacing
    return {f"season{k + 1}": _scaled(bumps[:, k], scale, periods, panel) for k in range(peaks)}


def _scaled(series: Any, scale: Any, periods: pd.Index, panel: Panel) -> Any:
    if scale is None:
        return pd.Series(series, periods)
    return pd.DataFrame(
        series[:, None] * per_node(scale, "scale", panel.nodes), periods, panel.nodes
    )
