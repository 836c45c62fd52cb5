"""The fan chart of a forecast."""

import textwrap
from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pypnar._support.types import Floats
from pypnar.errors import InputError
from pypnar.forecasts.forecast import (
    Forecast,
    basis_of,
    history_of,
    incomplete_sums_of,
)
from pypnar.forecasts.interval_basis import IntervalBasis
from pypnar.plots.style import (
    BLUE,
    RED,
    SKY,
    check_result_type,
    escape_label,
    get_axes,
    series_label,
    set_time_axis,
)

_LETTERS_PER_INCH = 16
# Colours are keyed by alpha, since 1 − 0.95 exceeds 0.05 in floating point, which would move the
# lower bound to the next simulated path.
_BANDS = {0.05: "#CDE6F5", 0.1: "#B0D9F1", 0.2: "#93CBEC", 0.5: SKY}


def forecast(
    result: Forecast, node: Hashable = None, *, history: int = 52, ax: Axes | None = None
) -> Axes:
    """Draw the last observations, and a fan of 50%, 80% and 95% prediction intervals.

    By default it shows the total over nodes. `history` is the number of past periods, up to 156.
    The total's subtitle gives the past coverage of its one-step 95% interval. If the forecast
    warned about the coverage of the 90% interval, that interval is drawn too. A past total with
    missing nodes is the sum of the observed nodes, and is circled.

    Returns
    -------
    Axes
        With the observations, the forecast's mean, and a band for each interval.
    """
    check_result_type(result, Forecast, "get_forecast")
    total = result.total(None if node is None else [node])
    if total.predicted_mean["total"].hasnans:
        raise InputError("There is no forecast to draw for a node that was never observed.")
    recent = slice(-max(history, 1), None)
    past, is_partial = history_of(total)["total"].iloc[recent], incomplete_sums_of(total)[recent, 0]
    ax = get_axes(ax)
    x = set_time_axis(ax, past.index.append(total.predicted_mean.index))

    def from_last_observation(frame: pd.DataFrame | pd.Series) -> Floats:
        """Prepend the last observation to `frame`, or `frame`'s first value if that is partial."""
        is_complete = not (np.isnan(past.iloc[-1]) or is_partial[-1])
        return np.append(past.iloc[-1] if is_complete else frame.iloc[0], frame)

    basis, past_x, future_x = basis_of(result), x[: len(past)], x[len(past) - 1 :]
    for alpha, colour in _BANDS.items():
        if alpha != 0.1 or (basis is not None and basis.past_coverage.failed_level == 0.9):
            bounds = total.conf_int(alpha)
            lower, upper = (
                from_last_observation(bounds["lower"]),
                from_last_observation(bounds["upper"]),
            )
            label = f"{1 - alpha:.0%}"
            ax.fill_between(future_x, lower, upper, color=colour, linewidth=0, label=label)
    ax.plot(future_x, from_last_observation(total.predicted_mean), color=BLUE, label="mean")
    ax.plot(past_x, past, ".-", color="black", linewidth=0.8, markersize=3, label="observed")
    if is_partial.any():
        circled = past_x[is_partial], past[is_partial]
        ax.plot(
            *circled, "o", color=RED, fillstyle="none", markersize=5, label="some nodes missing"
        )
    ax.set(ylabel=series_label(node))
    _set_titles(ax, basis, is_total=node is None)
    ax.legend(frameon=False, fontsize="small")
    return ax


def _subtitle_sentences(basis: IntervalBasis | None, *, is_total: bool) -> list[str]:
    """Return the forecast's warnings or else the total's past coverage, and any nodes left out."""
    if basis is None:
        return []
    remarks = list(basis.warnings)
    if is_total and basis.past_coverage.periods and not remarks:
        past = basis.past_coverage
        remarks.append(
            f"The one-step 95% interval covered {past.by_level[0.95]:.0%} of the last "
            f"{past.periods} periods."
        )
    return [*remarks, basis.left_out] if is_total and basis.left_out else remarks


def _set_titles(ax: Axes, basis: IntervalBasis | None, *, is_total: bool) -> None:
    """Set the title and the subtitle, which is red if the forecast came with warnings."""
    width = int(ax.bbox.width / ax.figure.dpi * _LETTERS_PER_INCH)
    remarks = _subtitle_sentences(basis, is_total=is_total)
    lines = [line for remark in remarks for line in textwrap.wrap(remark, max(width, 20))]
    ax.set_title("Forecast", pad=6 + 11 * len(lines))
    ax.annotate(
        escape_label("\n".join(lines)),
        (0.5, 1),
        (0, 3),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="center",
        va="bottom",
        fontsize="small",
        color=RED if basis is not None and basis.warnings else "black",
    )
