"""The log levels on which the direct model regresses: a node's, its neighbours' and all nodes'."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from pypnar._support.types import Floats
from pypnar.models.direct.seasons import phase_factors

_SMALLEST_SIZE = 0.05
_SMALLEST_FACTOR = 0.1  # below it, as on a day without reports, a count says little of the level


@dataclass(frozen=True, eq=False)
class Levels:
    """Tables of time × nodes. A level is the log of counts over their mean, the `size`."""

    counts: Floats  # divided by the multiplier, and with gaps filled
    age: Floats  # the periods since a node's last usable count; NaN before its first
    multiplier: Floats  # of the exposure and the short cycle; it runs on into the future
    size: Floats  # by node
    own: Floats
    neighbours: Floats
    overall: Floats  # one column


def log_levels(
    counts: Floats, exposure: Floats, adjacency: sparse.csr_array, short_cycle: int | None
) -> Levels:
    """Return the levels of `counts`. `exposure` covers their periods and any that are forecast."""
    periods = len(counts)
    relative = exposure / np.nanmean(exposure[:periods], axis=0)
    totals = _with_gaps_filled(counts / relative[:periods]).sum(axis=1)
    factors = phase_factors(totals, short_cycle, len(exposure))[:, None]
    multiplier = relative * factors
    usable = np.where(factors[:periods] < _SMALLEST_FACTOR, np.nan, counts / multiplier[:periods])

    filled, is_seen, rows = (
        _with_gaps_filled(usable),
        ~np.isnan(usable),
        np.arange(periods)[:, None],
    )
    last_seen = np.maximum.accumulate(np.where(is_seen, rows, -1))
    size = np.maximum(filled.mean(axis=0), _SMALLEST_SIZE)
    weights = np.sqrt(size) * is_seen.any(axis=0)
    overall = _pooled_level(filled, size, sparse.csr_array(weights[None]))
    neighbours = _pooled_level(filled, size, sparse.csr_array(adjacency * weights))
    return Levels(
        filled,
        np.where(last_seen < 0, np.nan, rows - last_seen),
        multiplier,
        size,
        np.log((filled + 0.5) / size),
        np.where(np.isnan(neighbours), overall, neighbours),  # an island takes all nodes'
        overall,
    )


def _with_gaps_filled(counts: Floats) -> Floats:
    """Carry each count over a gap, and back to the start, as the other nodes' sum moves."""
    is_seen = ~np.isnan(counts)
    if is_seen.all():
        return counts
    in_both = is_seen[1:] & is_seen[:-1]
    later, earlier = (each.sum(axis=1, where=in_both) + 1 for each in (counts[1:], counts[:-1]))
    index = np.cumprod([1, *(later / earlier)])[:, None]
    carried = pd.DataFrame(counts / index).ffill().bfill().fillna(0).to_numpy() * index
    return np.where(is_seen, counts, carried)


def _pooled_level(counts: Floats, size: Floats, weights: sparse.csr_array) -> Floats:
    """Return the log of the weighted mean of `counts` / `size`, for each row of `weights`.

    Half a case is added to each pool, and not to each node, so that sparse counts keep their
    signal. The result is time × pools, with NaN for an empty pool.
    """
    sums = weights.sum(axis=1)
    sums[sums == 0] = np.nan
    members = np.maximum((weights > 0).sum(axis=1), 1)
    half_a_case = 0.5 * (weights @ (1 / size)) / members
    return np.asarray(np.log(((weights @ (counts / size).T).T + half_a_case) / sums))
