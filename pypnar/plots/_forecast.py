"""The fan of a forecast."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pypnar._types import Floats
from pypnar.models.forecast import Forecast, history_of
from pypnar.plots._style import BLUE, SKY, axes, expect, quantity, time_axis


def forecast(
    result: Forecast, node: Hashable = None, *, history: int = 52, ax: Axes | None = None
) -> Axes:
    """Draw the last observations, and a fan of 50%, 80% and 95% prediction intervals.

    By default it shows the total over nodes. `history` is the number of past periods, up to 156.
    """
    expect(result, Forecast, "get_forecast")
    part = result.total(None if node is None else [node])
    past = history_of(part)["total"].iloc[-max(history, 1) :]
    ax = axes(ax)
    x = time_axis(ax, past.index.append(part.predicted_mean.index))

    def joined(frame: pd.DataFrame | pd.Series) -> Floats:
        return np.append(past.iloc[-1], frame)

    ahead = x[len(past) - 1 :]
    for level, colour in ((0.95, "#CDE6F5"), (0.8, "#93CBEC"), (0.5, SKY)):
        bounds = part.conf_int(1 - level)
        lower, upper = joined(bounds["lower"]), joined(bounds["upper"])
        ax.fill_between(ahead, lower, upper, color=colour, linewidth=0, label=f"{level:.0%}")
    ax.plot(ahead, joined(part.predicted_mean), color=BLUE, label="mean")
    ax.plot(
        x[: len(past)], past, ".-", color="black", linewidth=0.8, markersize=3, label="observed"
    )
    ax.set(ylabel=quantity(node), title="Forecast")
    ax.legend(frameon=False, fontsize="small")
    return ax
