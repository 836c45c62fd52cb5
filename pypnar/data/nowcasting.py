"""Correct the last periods of a release for late reports, by the chain-ladder method.

A period's age is the number of later periods in its release. Each pair of consecutive releases
shows how much the counts of each age grew. A one-time restatement touches only one such pair, so
the most extreme pair on either side is winsorised.

References
----------
Mack, T. (1993). Distribution-free calculation of the standard error of chain ladder reserve
estimates. ASTIN Bulletin 23(2).
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from pypnar._support.types import Floats, Ints

PAIRS = 12  # of releases, from which the revisions are learned
FEWEST_PAIRS = 3
_AGES, _AGES_OF_DAYS = 4, 14  # the periods that are corrected
_SHRINKAGE = 4  # the weight of "no departure from all nodes", in releases of an average node


def completion_factors(releases: Sequence[pd.DataFrame], *, is_daily: bool) -> Floats:
    """Return the factor by which each count is expected to grow, as ages × the last one's nodes.

    It is that of the sum over nodes, which small counts inform too, times the node's own departure.
    `releases` are in order, and each ends with a later period than the one before.
    """
    nodes, ages = releases[-1].columns, _AGES_OF_DAYS if is_daily else _AGES
    old, new = np.full((2, len(releases) - 1, ages, len(nodes)), np.nan)
    gaps = np.empty(len(old), int)
    for k, (earlier, later) in enumerate(pairwise(releases)):
        before = earlier.iloc[: -ages - 1 : -1].reindex(columns=nodes)
        after = later.reindex(index=before.index, columns=nodes)
        old[k, : len(before)], new[k, : len(before)] = before, after
        gaps[k] = (later.index > earlier.index[-1]).sum()
    is_known = (old >= 0) & (new >= 0)
    old, new = np.where(is_known, old, 0), np.where(is_known, new, 0)

    old_sums, new_sums = old.sum(axis=2, keepdims=True), new.sum(axis=2, keepdims=True)
    common = (new_sums + 0.5) / (old_sums + 0.5)
    own = (new + 0.5) / (common * old + 0.5)
    of_all = _remaining_growth(np.log(common), np.sqrt(old_sums), gaps, 0)
    return np.exp(of_all + _remaining_growth(np.log(own), np.sqrt(old), gaps, _SHRINKAGE))


def _remaining_growth(growth: Floats, weights: Floats, gaps: Ints, shrinkage: float) -> Floats:
    """Chain the log growth of pairs × ages × series into that from each age to the last.

    `gaps` holds the number of periods by which each pair's counts aged.
    """
    ages = growth.shape[1]
    remaining = np.zeros((ages + gaps.max(), growth.shape[2]))
    for age in reversed(range(ages)):
        to_the_end = growth[:, age] + remaining[age + gaps]
        remaining[age] = _winsorised_mean(to_the_end, weights[:, age], shrinkage)
    return remaining[:ages]


def _winsorised_mean(values: Floats, weights: Floats, shrinkage: float) -> Floats:
    """Return each column's weighted mean, shrunk towards 0. It is 0 with too few weights."""
    counts = np.count_nonzero(weights, axis=0)
    weights = weights * (counts >= FEWEST_PAIRS)
    if not weights.any():
        return np.zeros(values.shape[1])
    ordered = np.sort(np.where(weights > 0, values, np.nan), axis=0)  # with NaN last
    highest = ordered[np.maximum(counts - 2, 0), np.arange(values.shape[1])]
    sums = np.nansum(weights * values.clip(ordered[1], highest), axis=0)
    return np.asarray(sums / (weights.sum(axis=0) + shrinkage * weights[weights > 0].mean()))


def rounded_keeping_sum(values: Floats) -> Floats:
    """Round up the values with the largest fractions, so that their sum stays as near as it can.

    Plain rounding would undo the correction of every small count. Equal fractions round alike.
    """
    whole = np.floor(values)
    fractions = np.nan_to_num(values - whole)
    thresholds, counts = np.unique(np.append(fractions, 0), return_counts=True)
    rounded_up = counts.sum() - counts.cumsum()  # above each threshold
    return np.asarray(
        whole + (fractions > thresholds[np.abs(rounded_up - fractions.sum()).argmin()])
    )
