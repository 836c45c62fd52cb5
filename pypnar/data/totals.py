"""Find the nodes of a panel that are totals or subtotals of other nodes, from the counts alone.

Least squares and runs of adjacent nodes propose the parts of a node. A proposal is accepted if the
node follows their sum more closely than counts of its own could, whatever its mean.
"""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from pypnar._support.types import Bools, Floats, Ints
from pypnar.data.imputation import with_expected_counts
from pypnar.data.total_evidence import CERTAIN, LIKELY, evidence_of_total, log_choose

_FEW_NODES = 64  # up to here, subtotals are always sought
MAX_SEARCHED = 10_000  # nodes; beyond this, the parts must be all other nodes
_MAX_REGRESSORS = 500  # beyond this, the parts must be all smaller nodes, or adjacent ones
_FEW_CELLS = 10_000  # up to here, all periods are checked
_MAX_CELLS = 2_000_000  # a larger panel is checked on a subset of its periods
_SPARE_PERIODS = 8  # that a regression needs beyond its nodes
_MIN_CASES = 10  # a node with fewer is not worth a search
_LARGEST = 3  # nodes that are always tried; a total need not be the largest column


class Total(NamedTuple):
    """A node that is the sum of others, or nearly. Nodes are given by their positions."""

    node: int
    parts: Ints
    is_certain: bool


def find_totals(
    values: NDArray[np.number], *, by_label: Ints | None = None, suspects: Ints | None = None
) -> list[Total]:
    """Return the totals among the columns of time × nodes `values`, largest first.

    `by_label` sorts the nodes by their labels, and asks for a thorough search: without it, a large
    panel is searched only if one node has a tenth of all cases. `suspects` are always tried.
    """
    nodes = values.shape[1]
    if nodes < 3:
        return []
    if nodes > _FEW_NODES and by_label is None:
        rows = _evenly_spaced(values, 8 if nodes > MAX_SEARCHED else 32)
        if not _has_dominant_node(np.nansum(rows, axis=0, dtype=float)):
            return []
    if values.size <= _MAX_CELLS:
        values = values[(values > 0).any(axis=1)]
    periods = max(32, min(nodes + 200, _MAX_CELLS // nodes), _FEW_CELLS // nodes)
    sample = _evenly_spaced(values, periods).astype(float)
    if len(sample) < 3:
        return []
    sample[sample < 0] = np.nan  # corrections
    missing = np.isnan(sample)
    # A total may count a missing cell or not.
    fills = [np.nan_to_num(sample), with_expected_counts(sample)] if missing.any() else [sample]
    searches = [_Search(counts, missing).run(by_label, suspects) for counts in fills]
    return max(searches, key=lambda found: (sum(each.is_certain for each in found), len(found)))


def _evenly_spaced(values: NDArray[np.number], count: int) -> NDArray[np.number]:
    """Return at most `count` rows, from the first to the last."""
    if len(values) <= count:
        return values
    return values[np.linspace(0, len(values) - 1, count).astype(int)]


def _has_dominant_node(sizes: Floats) -> bool:
    """Return whether a node is large enough to be the grand total, even above many levels."""
    return bool(sizes.max() >= 0.1 * sizes.sum())


class _Search:
    """The search for totals in counts whose `missing` cells are filled."""

    def __init__(self, counts: Floats, missing: Bools) -> None:
        self.counts, self.missing = counts, missing
        self.sizes = counts.sum(axis=0)
        self.found: dict[int, Total] = {}
        self.is_leaf = self.sizes > 0  # has cases, and is not known to be a total
        # Least squares takes the complete periods if there are enough, scaled to equal variances.
        complete = ~missing[:, missing.mean(axis=0) < 0.5].any(axis=1)
        enough = complete.sum() > min(len(self.sizes) + _SPARE_PERIODS, len(counts) / 2)
        self.rows = np.flatnonzero(complete | ~enough)
        self.scales = np.sqrt(counts.sum(axis=1)[self.rows, None] + 1)

    def run(self, by_label: Ints | None, suspects: Ints | None) -> list[Total]:
        """Return the totals, largest first. The arguments are those of `find_totals`."""
        nodes = np.arange(len(self.sizes))
        if by_label is not None:
            for order in (by_label, nodes):
                while self._accept_runs(order):
                    pass
        if len(nodes) <= MAX_SEARCHED:
            explained, untested = self._screen()
            self._try_while_fruitful(explained)
            if suspects is not None:
                self._try_while_fruitful(suspects)
            if by_label is not None and (self.found or _has_dominant_node(self.sizes)):
                # A total that is wrong in a few periods fails the screen.
                candidates = np.union1d(untested, self._largest())
                while self._try_while_fruitful(candidates):
                    pass
        for node in self._largest():
            self._try(node, by_least_squares=False)
        return sorted(self.found.values(), key=lambda total: -self.sizes[total.node])

    def _largest(self) -> Ints:
        """Return the few largest nodes that are not known to be totals, in increasing size."""
        return np.argpartition(self.sizes * self.is_leaf, range(-_LARGEST, 0))[-_LARGEST:]

    def _accept_runs(self, order: Ints) -> bool:
        """Accept each node that is the sum of the nodes just after or before it in `order`.

        It compares one weighted sum of each node's counts, so it serves any number of nodes. Return
        whether a total was found.
        """
        # Any irregular weights will do, as each match is then verified.
        weights = np.random.default_rng(0).integers(1, 1000, len(self.counts))
        keys, before = weights @ self.counts, len(self.found)
        for direction in (1, -1):
            leaves = order[self.is_leaf[order]][::direction]
            sums = keys[leaves].cumsum()
            wanted = sums + keys[leaves]
            ends = np.searchsorted(sums[:-1], wanted)
            is_sum = (sums[ends] == wanted) & (ends > np.arange(len(leaves)) + 1)
            for start in np.flatnonzero(is_sum & (self.sizes[leaves] >= _MIN_CASES)):
                parts = leaves[start + 1 : ends[start] + 1]
                self._accept(leaves[start], [(parts, log_choose(len(order), 1))])
        return len(self.found) > before

    def _screen(self) -> tuple[Ints, Ints]:
        """Return the nodes that smaller ones explain beyond Poisson noise, and those not tested.

        One Cholesky factor holds the residual sums of squares of all these regressions.
        """
        ascending = np.argsort(self.sizes, kind="stable")
        ascending = ascending[(self.counts[self.rows].any(axis=0) & self.is_leaf)[ascending]]
        tested, rest = np.split(
            ascending, [np.clip(len(self.rows) - _SPARE_PERIODS, 0, _MAX_REGRESSORS)]
        )
        scaled = self._scaled(tested)
        gram = scaled.T @ scaled
        squares = np.linalg.cholesky(gram + 1e-10 * np.diag(gram.diagonal())).diagonal() ** 2
        poisson = (scaled / self.scales).sum(axis=0) * (1 - np.arange(len(tested)) / len(scaled))
        return tested[(squares < 0.25 * poisson) & (self.sizes[tested] >= _MIN_CASES)], rest

    def _scaled(self, nodes: Ints) -> Floats:
        """Return these nodes' counts as least squares takes them."""
        return self.counts[np.ix_(self.rows, nodes)] / self.scales

    def _try_while_fruitful(self, nodes: Ints) -> bool:
        """Try `nodes`, largest first, until several in a row fail. Return whether any held."""
        nodes, before, failures = nodes[self.is_leaf[nodes]], len(self.found), 0
        for node in nodes[np.argsort(-self.sizes[nodes])]:
            self._try(node, by_least_squares=True)
            failures = 0 if node in self.found else failures + 1
            if failures >= _LARGEST * (3 if self.found else 1):
                break
        return len(self.found) > before

    def _try(self, node: int, *, by_least_squares: bool) -> None:
        """Propose all smaller nodes as the parts of `node`, and those that least squares picks."""
        smaller = np.flatnonzero(self.is_leaf & (self.sizes < self.sizes[node]))
        available = self.sizes[smaller].sum()
        if not self.is_leaf[node] or available < self.sizes[node] / 2:
            return
        if available < 2 * self.sizes[node]:
            self._accept(node, [(smaller, 0.0)])
        needs_choice = available != self.sizes[node] if node in self.found else by_least_squares
        if needs_choice and len(smaller) <= _MAX_REGRESSORS:
            proposals = [smaller, *self._least_squares_parts(node, smaller)]
            self._accept(node, [(x, log_choose(len(smaller), len(x))) for x in proposals])

    def _least_squares_parts(self, node: int, smaller: Ints) -> list[Ints]:
        """Guess the parts of `node` twice: as the few that add up to it, and as all but a few."""
        total, usable = self.counts[:, [node]], ~self.missing[:, node]
        smaller = smaller[(self.counts[:, smaller] <= total)[usable].mean(axis=0) > 0.75]
        design = self._scaled(smaller)[usable[self.rows]]
        target = self._scaled(np.array([node]))[usable[self.rows], 0]
        if not design.size:
            return []
        excess = design.sum(axis=1) - target
        return [smaller[_summands(design, target)], smaller[~_summands(design, excess)]]

    def _accept(self, node: int, proposals: list[tuple[Ints, float]]) -> None:
        """Record `node` as the total of the best of the proposed parts, if they are good enough.

        Each proposal comes with the log of the number of sets that it was chosen from.
        """
        needed, total = LIKELY, self.counts[:, node]
        others = np.count_nonzero(self.is_leaf) - self.is_leaf[node]
        for parts, log_choices in proposals:
            if len(parts) < 2:
                continue
            counts, missing = self.counts[:, parts], self.missing[:, parts]
            filled = counts.sum(axis=1, where=missing)
            usable = ~self.missing[:, node] & (4 * filled <= total)
            # Where a part or a node without cases is missing, an excess may be its cases.
            has_gap = missing.any(axis=1) | self.missing[:, self.sizes == 0].any(axis=1)
            is_excused = has_gap & (filled == 0) & (total > counts.sum(axis=1))
            are_all_others = len(parts) == others
            evidence = max(
                evidence_of_total(total[rows], counts[rows], are_all_others)
                for rows in ((usable, usable & ~is_excused) if is_excused.any() else (usable,))
            )
            evidence -= 0 if are_all_others else log_choices
            if evidence >= needed:
                self.found[node] = Total(int(node), parts, bool(evidence >= CERTAIN))
                needed = evidence + LIKELY  # a later proposal must be clearly better
                self.is_leaf[node] = False


def _summands(design: Floats, target: Floats) -> Bools:
    """Return which columns add up to `target`, by non-negative least squares.

    It is solved again without the worst periods, in which a total may be wrong.
    """
    for _ in range(2):
        try:
            weights = scipy.optimize.nnls(design, target)[0]
        except (RuntimeError, np.linalg.LinAlgError):  # no convergence, or equal columns
            return np.zeros(design.shape[1], bool)
        errors = np.abs(design @ weights - target)
        kept = np.argsort(errors)[: max(len(errors) * 9 // 10, design.shape[1] + _SPARE_PERIODS)]
        design, target = design[kept], target[kept]
    return np.asarray(weights > 0.5)
