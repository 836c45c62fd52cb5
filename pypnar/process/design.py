"""The regressors of every cell, held as views: the design matrix is never built."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pypnar._compile import kernel
from pypnar._types import Bools, Floats, Ints
from pypnar.data.panel import Panel
from pypnar.process.averages import log1p_count, neighbour_averages
from pypnar.process.terms import Terms

OWN, OWN_LOG, PANEL, NODE, TIME = range(5)


class Design(NamedTuple):
    """Arrays from which a kernel can read any cell's regressors.

    Each row of `columns` is (where the values are, which of them, lag), for one term; feedback
    terms have none. A row past the first `size` is an offset, whose coefficient is 1.
    """

    counts: NDArray[np.floating[Any]]  # (T, N)
    panels: Floats  # (any, T, N): neighbour averages, then regressors that vary both ways
    by_node: Floats  # (any, N)
    by_time: Floats  # (any, T)
    columns: Ints
    size: int
    used: Bools  # (T, N), or empty when every cell from `first` on is used
    first: int


def build_design(panel: Panel, terms: Terms, first: int) -> Design:
    """Compute the neighbour averages, and note where each term's values are."""
    periods, nodes = panel.stored.shape
    log = terms.link == "log"
    stores: dict[int, list[Floats]] = {PANEL: [], NODE: [], TIME: []}

    def store(values: Floats) -> tuple[int, int, int]:
        kind = TIME if values.shape[1] == 1 else NODE if len(values) == 1 else PANEL
        stores[kind].append(values)
        return kind, len(stores[kind]) - 1 + (len(terms.weights) if kind == PANEL else 0), 0

    columns = []
    for term in terms.items:
        if term.kind == "past" and term.weights is None:
            columns.append((OWN_LOG if log else OWN, 0, term.lag))
        elif term.kind == "past" and term.weights is not None:
            columns.append((PANEL, term.weights, term.lag))
        elif term.kind != "feedback":
            columns.append(store(terms.given(term)))
    size = len(columns)
    if (offset := terms.offset) is not None:
        columns.append(store(offset))

    panels = np.empty((len(terms.weights) + len(stores[PANEL]), periods, nodes))
    for out, weights in zip(panels, terms.weights, strict=False):
        neighbour_averages(panel.stored, weights, out, log=log, missing=panel.missing > 0)
    by_node, by_time = np.empty((len(stores[NODE]), nodes)), np.empty((len(stores[TIME]), periods))
    targets = {
        PANEL: panels[len(terms.weights) :],
        NODE: by_node[:, None],
        TIME: by_time[..., None],
    }
    for kind, target in targets.items():
        for out, values in zip(target, stores[kind], strict=True):
            out[...] = values
    used = _used(panel, terms.lags, first)
    return Design(panel.stored, panels, by_node, by_time, np.array(columns), size, used, first)


def _used(panel: Panel, lags: int, first: int) -> Bools:
    """A cell counts only if it and its own lags are present."""
    if not panel.missing:
        return np.empty((0, 0), bool)
    present = ~np.isnan(panel.stored)
    used = present.copy()
    for lag in range(1, lags + 1):
        used[lag:] &= present[:-lag]
    used[:first] = False
    return used


def used_cells(design: Design) -> Bools:
    """Which cells of the periods from `first` on enter the fit."""
    if design.used.size:
        return design.used[design.first :]
    return np.broadcast_to(True, design.counts[design.first :].shape)


def column(design: Design, place: int, start: int, stop: int) -> Floats:
    """One regressor for some periods, as a (periods, N) view where possible."""
    kind, index, lag = design.columns[place]
    rows = slice(start - lag, stop - lag)
    if kind in (OWN, OWN_LOG):
        own = design.counts[rows].astype(np.float64, copy=False)
        return np.log1p(own) if kind == OWN_LOG else own
    if kind == PANEL:
        return design.panels[index, rows]
    values = design.by_node[index] if kind == NODE else design.by_time[index, rows, None]
    return np.broadcast_to(values, (stop - start, design.counts.shape[1]))


def predictor(design: Design, params: Floats, places: Sequence[int] | None = None) -> Floats:
    """x'θ for the periods from `first` on, or the part of it that some columns give."""
    periods, nodes = design.counts.shape
    total = np.zeros((periods - design.first, nodes))
    for place in range(len(design.columns)) if places is None else places:
        coefficient = params[place] if place < design.size else 1.0
        total += coefficient * column(design, place, design.first, periods)
    return total


@kernel
def period_regressor(design: Design, place: int, period: int, level: float, out: Floats) -> None:
    """Write one regressor of one period, with `level` for a missing count."""
    kind, index, lag = design.columns[place, 0], design.columns[place, 1], design.columns[place, 2]
    if kind in (OWN, OWN_LOG):
        fill = np.log1p(level) if kind == OWN_LOG else level
        for i in range(len(out)):
            past = design.counts[period - lag, i]
            out[i] = fill if past != past else log1p_count(past) if kind == OWN_LOG else past
    elif kind == PANEL:
        for i in range(len(out)):
            out[i] = design.panels[index, period - lag, i]
    else:
        for i in range(len(out)):
            out[i] = design.by_node[index, i] if kind == NODE else design.by_time[index, period]
