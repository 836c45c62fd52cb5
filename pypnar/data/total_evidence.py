"""Weigh the evidence that one series of counts is the total of some others.

A node with cases of its own differs from any sum of other nodes by counting noise, even if their
means are equal. A total does not. The evidence is minus the log of the chance that such a node
would agree with the sum as often.
"""

import numpy as np
from scipy.special import betaln, i0e

from pypnar._support.types import Bools, Floats

CERTAIN, LIKELY = float(np.log(1e8)), float(np.log(1e5))
_MIN_PERIODS = 8
_MIN_SHARE = 0.75  # of the periods, in which a total must agree with its parts
_CLOSE, _CHANCE_OF_CLOSE = 0.3, 0.236  # in standard deviations, and P(|Z| < 0.3)


def evidence_of_total(total: Floats, parts: Floats, are_all_others: bool) -> float:
    """Return the evidence that `total` is the sum of the columns of `parts`, or nearly."""
    summed = parts.sum(axis=1)
    if not 0.8 * summed.sum() < total.sum() < 1.25 * summed.sum():
        return 0.0
    is_plain = (
        are_all_others and np.array_equal(total, summed) and np.count_nonzero(total) >= _MIN_PERIODS
    )
    # Running totals repeat their values, which is no new evidence.
    moves = (np.diff(total, prepend=0) != 0) | (np.diff(summed, prepend=0) != 0)
    largest = parts[:, parts.sum(axis=0).argmax()]
    # Nor is a period in which one part has all the cases: two nodes may simply be alike.
    rows = moves & (np.maximum(total, summed) > largest)
    exact = _surprise(total[rows] == summed[rows], i0e(total + summed)[rows])  # Skellam's P(0)
    series = np.array([total, summed, largest])[:, moves]
    if np.count_nonzero(np.diff(series) < 0) < 0.05 * series.size:  # running totals
        series = np.diff(series).clip(0)
    series = series[:, series[0] + series[1] >= 20]
    max_excess = (0.05 if parts.shape[1] < 10 else 0.1) if are_all_others else 0
    return max(exact, _evidence_of_near_total(series, max_excess), CERTAIN * is_plain)


def _evidence_of_near_total(series: Floats, max_excess: float) -> float:
    """Return the evidence that a total shares the noise of the sum of its parts.

    `series` holds the total, that sum and the largest part. The total must follow the sum more
    closely than Poisson noise allows, and than it follows the largest part, which shows how closely
    dependent nodes move together. Cases of no known region may vary by more than that, so a total
    is also likely if it exceeds the sum throughout, by a share of at most `max_excess`.
    """
    total, summed, largest = series
    if len(total) < _MIN_PERIODS or not series.any(axis=1).all():
        return 0.0
    # Differences remove trends: the ratio of a total to its known parts may drift.
    departures = np.abs(np.diff(_residuals(total, summed))) / np.sqrt(2)
    noise = np.median(np.abs(np.diff(_residuals(total, largest), 4))) / np.sqrt(70) / 0.675
    evidence = _surprise(departures < _CLOSE * min(1, noise), _CHANCE_OF_CLOSE)
    in_range = (summed <= total) & (total < (1 + max_excess) * summed)
    return max(evidence, LIKELY * bool(len(total) >= 20 and in_range.mean() >= 0.95))


def _residuals(series: Floats, other: Floats) -> Floats:
    """Return the Pearson residuals of Poisson counts that are proportional to `other`."""
    ratio = series.sum() / other.sum()
    return np.asarray((series - ratio * other) / np.sqrt(series + ratio**2 * other + 0.5))


def _surprise(agrees: Bools, chances: Floats | float) -> float:
    """Return minus the log of the chance of so many agreements, or 0 if they are too few."""
    count = int(agrees.sum())
    if count < max(3, _MIN_SHARE * len(agrees)):
        return 0.0
    return float(-(np.log(chances) * agrees).sum()) - log_choose(len(agrees), count)


def log_choose(n: int, k: int) -> float:
    """Return the log of the binomial coefficient."""
    return float(-np.log(n + 1) - betaln(n - k + 1, k + 1))
