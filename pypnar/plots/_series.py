"""Fitted values over time."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pypnar._checks import shown
from pypnar._types import Floats
from pypnar.errors import InputError
from pypnar.models.results import Results, record_of
from pypnar.networks._labels import locate
from pypnar.plots._style import (
    GREEN,
    GREY,
    ORANGE,
    SKY,
    axes,
    quantity,
    time_axis,
)


def fitted(fit: Results, node: Hashable = None, *, ax: Axes | None = None) -> Axes:
    """Draw the observations over the fitted mean, split into baseline, network and own past.

    By default it shows the total over the nodes that were fitted in each period.
    """
    record = record_of(fit)
    panel, first = record.model.panel, record.model.first
    observed = record.model.observed
    chosen = ~np.isnan(observed)
    if node is not None:
        place = locate(pd.Index([node], tupleize_cols=False), panel.nodes)[0]
        if place < 0:
            raise InputError(f"There is no node {shown(node)}.")
        chosen &= np.arange(len(panel.nodes)) == place

    def total(values: Floats) -> Floats:
        return np.where(chosen.any(axis=1), np.where(chosen, values, 0).sum(axis=1), np.nan)

    ax = axes(ax)
    x = time_axis(ax, panel.periods[first:], first)
    low = np.zeros(len(x))
    colours = (GREY, ORANGE, SKY, GREEN)
    for (name, part), colour in zip(record.components().items(), colours, strict=False):
        high = low + total(part)
        ax.fill_between(x, low, high, color=colour, label=name, linewidth=0)
        low = high
    ax.plot(x, total(observed), ".", color="black", markersize=3, label="observed")
    ax.set(ylabel=quantity(node), title="Observed and fitted")
    ax.legend(frameon=False, ncols=3, fontsize="small", loc="upper left")
    ax.set_ymargin(0.2)
    ax.set_ylim(bottom=min(0, ax.dataLim.y0))
    return ax
