"""The Poisson quasi-likelihood, its per-period scores and its information, in one pass."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pypnar._compile import in_threads, kernel, period_spans
from pypnar._types import Floats, Ints
from pypnar.estimation.vector_math import exp_into, log_into
from pypnar.process.averages import log1p_count
from pypnar.process.design import NODE, OWN, OWN_LOG, PANEL, Design

_signed: Any = np.int64  # numba keeps int(x) unsigned, and mixing the two gives floats
_BLOCK = 1024  # cells whose regressors are gathered together, so that they stay in cache
_IDENTITY, _SLOPES, _LOG, _SUMS, _GRAM = range(5)  # _SLOPES: the identity link's scores alone


@dataclass(frozen=True)
class Evaluation:
    """The objective at one point."""

    value: float  # ℓ without log y!; -inf where the point is impossible
    scores: Floats  # (periods, m): s_t, summed over nodes
    information: Floats  # (m, m): H

    @property
    def gradient(self) -> Floats:
        """The sum of the scores."""
        return np.asarray(np.einsum("ta->a", self.scores))


Objective: TypeAlias = Callable[[Floats], Evaluation]


class Likelihood:
    """ℓ(θ) = Σ y log λ − λ, for a design without feedback.

    Under the identity link Σλ is linear in θ, so each pass visits the positive counts alone.
    """

    def __init__(self, design: Design, link: str) -> None:
        self._design = design
        self._family = _IDENTITY if link == "identity" else _LOG
        sums = _sweep(design, _SUMS, np.zeros(design.size))
        self._period_sums = sums.scores
        self.column_sums: Floats = sums.scores.sum(axis=0)
        self.total_count = sums.value

    def __call__(self, params: Floats) -> Evaluation:
        result = _sweep(self._design, self._family, params)
        if self._family == _LOG:
            return result
        value = result.value - float(self.column_sums @ params)
        return Evaluation(value, result.scores - self._period_sums, result.information)

    def em_step(self, params: Floats) -> Floats:
        """One EM step, for the identity link: a cheap way to get near the optimum."""
        shares = _sweep(self._design, _SLOPES, params).gradient
        return params * np.maximum(shares / np.maximum(self.column_sums, 1e-300), 0.01)


def cross_products(design: Design) -> Floats:
    """X'X over the cells in use."""
    return _sweep(design, _GRAM, np.zeros(design.size)).information


def _sweep(design: Design, family: int, params: Floats) -> Evaluation:
    periods, nodes = design.counts.shape
    coefficients = np.ones(len(design.columns))
    coefficients[: design.size] = params
    scores = np.zeros((periods, design.size))
    parts = in_threads(
        lambda start, stop: _accumulate(design, family, coefficients, start, stop, scores),
        period_spans(design.first, periods, nodes),
    )
    value, information = (reduce(add, each) for each in zip(*parts, strict=True))
    return Evaluation(value if value < np.inf else -np.inf, scores[design.first :], information)


@kernel
def _accumulate(
    design: Design, family: int, params: Floats, start: int, stop: int, scores: Floats
) -> tuple[float, Floats]:
    """Add up periods `start` to `stop`, a block of cells at a time.

    The families differ only in a cell's value, residual and weight.
    """
    size, nodes = design.size, design.counts.shape[1]
    cells = np.zeros(_BLOCK + 1, np.uint64)
    runs = np.zeros((_BLOCK + 1, 2), np.uint64)
    x = np.empty((len(params), _BLOCK + 8))  # padded, so that rows do not share cache sets
    y, eta, residual, weight = np.zeros(_BLOCK), np.zeros(_BLOCK), np.ones(_BLOCK), np.ones(_BLOCK)
    value, information = 0.0, np.zeros((size, size))
    place, end = start * nodes, stop * nodes
    while place < end:
        place, n, n_runs = _select(design, place, end, family <= _SLOPES, cells, runs)
        _gather(design, cells, n, runs, n_runs, y, x)
        if family <= _LOG:
            for k in range(n):
                eta[k] = 0.0
            for a in range(len(params)):
                coefficient = params[a]
                for k in range(n):
                    eta[k] += coefficient * x[a, k]
        part = 0.0
        if family == _IDENTITY:
            log_into(eta, n, weight)
            for k in range(n):
                part += y[k] * weight[k]
                inverse = 1 / eta[k]
                residual[k] = y[k] * inverse
                weight[k] = residual[k] * inverse
        elif family == _SLOPES:
            for k in range(n):
                residual[k] = y[k] / eta[k]
        elif family == _LOG:
            exp_into(eta, n, weight)
            for k in range(n):
                part += y[k] * eta[k] - weight[k]
                residual[k] = y[k] - weight[k]
        else:
            for k in range(n):
                part += y[k]
        value += part
        for a in range(size):
            for run in range(n_runs):
                part = 0.0
                for k in range(runs[run, 1], runs[run + 1, 1]):
                    part += residual[k] * x[a, k]
                scores[runs[run, 0], a] += part
        if family not in (_SUMS, _SLOPES):
            _add_products(x, weight, n, eta, information)
    return value, information


@kernel
def _add_products(x: Floats, weight: Floats, n: int, weighted: Floats, out: Floats) -> None:
    """Add X′ diag(weight) X. Four columns at a time share each load of the weighted one."""
    for a in range(len(out)):
        for k in range(n):
            weighted[k] = weight[k] * x[a, k]
        for b in range(0, a - 2, 4):
            one = two = three = four = 0.0
            for k in range(n):
                one += weighted[k] * x[b, k]
                two += weighted[k] * x[b + 1, k]
                three += weighted[k] * x[b + 2, k]
                four += weighted[k] * x[b + 3, k]
            out[a, b] += one
            out[a, b + 1] += two
            out[a, b + 2] += three
            out[a, b + 3] += four
        for b in range((a + 1) // 4 * 4, a + 1):
            one = 0.0
            for k in range(n):
                one += weighted[k] * x[b, k]
            out[a, b] += one
        for b in range(a):
            out[b, a] = out[a, b]


@kernel
def _select(
    design: Design, place: int, end: int, positive: bool, cells: Ints, runs: Ints
) -> tuple[int, int, int]:
    """Fill a block with the flat positions of the next cells in use.

    Each row of `runs` is a period and where its cells begin in the block. Return the next flat
    position, and the numbers of cells and of runs.
    """
    counts, used, nodes = design.counts.ravel(), design.used.ravel(), design.counts.shape[1]
    n, n_runs = np.uint64(0), 0
    while place < end and n < _BLOCK * 7 // 8 and n_runs < _BLOCK:
        period = place // nodes
        stop = min((period + 1) * nodes, place + _BLOCK - _signed(n))
        runs[n_runs, 0], runs[n_runs, 1] = period, n
        if used.size:
            for cell in range(np.uint64(place), np.uint64(stop)):
                cells[n] = cell
                n += np.uint64(used[cell] & ((counts[cell] > 0) | (not positive)))
        elif positive:
            for cell in range(np.uint64(place), np.uint64(stop)):
                cells[n] = cell
                n += np.uint64(counts[cell] > 0)
        else:
            for k in range(stop - place):
                cells[n + np.uint64(k)] = place + k
            n += np.uint64(stop - place)
        place, n_runs = stop, n_runs + 1
    runs[n_runs, 1] = n
    return place, _signed(n), n_runs


@kernel
def _gather(
    design: Design, cells: Ints, n: int, runs: Ints, n_runs: int, y: Floats, x: Floats
) -> None:
    """Copy the counts and the regressors of a block's cells into `y` and `x`."""
    counts, by_node, nodes = design.counts.ravel(), design.by_node, design.counts.shape[1]
    _pick(counts, cells, n, 0, y)
    for a in range(len(x)):
        kind, index, lag = design.columns[a, 0], design.columns[a, 1], design.columns[a, 2]
        if kind in (OWN, OWN_LOG):
            _pick(counts, cells, n, lag * nodes, x[a])
            for k in range(n if kind == OWN_LOG else 0):
                x[a, k] = log1p_count(x[a, k])
        elif kind == PANEL:
            _pick(design.panels[index].ravel(), cells, n, lag * nodes, x[a])
        elif kind == NODE:
            for run in range(n_runs):
                origin = runs[run, 0] * np.uint64(nodes)
                for k in range(runs[run, 1], runs[run + 1, 1]):
                    x[a, k] = by_node[index, cells[k] - origin]
        else:
            for run in range(n_runs):
                shared = design.by_time[index, runs[run, 0]]
                for k in range(runs[run, 1], runs[run + 1, 1]):
                    x[a, k] = shared


@kernel
def _pick(source: NDArray[Any], cells: Ints, n: int, back: int, out: Floats) -> None:
    if n and cells[n - 1] - cells[0] == n - 1:  # consecutive cells: a plain copy
        first = cells[0] - np.uint64(back)
        for k in range(n):
            out[k] = source[first + np.uint64(k)]
    else:
        for k in range(n):
            out[k] = source[cells[k] - np.uint64(back)]
