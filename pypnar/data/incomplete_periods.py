"""Detect last periods that look incomplete: too few cases in all, or too many nodes with none.

Each period's total is predicted from the totals before it. The last one's error is then compared
with the earlier errors, so the panel's own history sets how large a fall is surprising.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import bdtrc, stdtrit

from pypnar._support.remedies import remedy
from pypnar._support.types import Floats
from pypnar.data.imputation import with_expected_counts
from pypnar.data.time.ts_times import quote_period

_HISTORY = 400  # periods; enough for a year of days
_MAX_CELLS = 2_000_000  # a larger panel is checked on a subset of its nodes
_MAX_INCOMPLETE = 3
_MIN_ERRORS = 6  # the earlier errors of prediction that are needed
_LEVEL = 2e-4  # of each test; real errors have heavier tails, and false alarms must stay under 1%
_MIN_SHORTFALL = 0.1  # below the one day in seven that a week may lack
_CYCLES = (7, 12, 24, 52)  # of days, months, hours and weeks
_YEAR_AGO = np.array([12, 51, 52, 53, 364, 365, 366])  # in months, weeks and days
_MARGIN = 1.25  # how much deeper than before a holiday's dip may be
_RECENT = 4  # periods
_ESTABLISHED = 10  # a node with this many cases in each recent period hardly ever has none next


class Shortfall(NamedTuple):
    """The evidence that the last `periods` are incomplete, taken from the first of them."""

    periods: int
    expected: float  # its expected total
    silent: int  # the number of nodes that fell to zero, if that is the evidence


def incomplete_message(
    values: NDArray[np.number], periods: pd.Index, dropped: int | None
) -> str | None:
    """Return a warning message if the last periods of time × nodes `values` look incomplete.

    `dropped` is the number of later periods that the user has already left out, or None for a
    streamed panel, to which the readers' options do not apply.
    """
    if (found := find_shortfall(values)) is None:
        return None
    count = found.periods
    first = quote_period(periods, len(periods) - count)
    total = np.nansum(values[-count], dtype=float)
    subject = (
        f"The last period, {first}, looks incomplete: its total"
        if count == 1
        else f"The last {count} periods look incomplete: the total of {first}"
    )
    silent = f", and {found.silent} nodes fell to 0" if found.silent else ""
    them, they_are = ("it", "it is") if count == 1 else ("them", "they are")
    if dropped is None:
        advice = f"Unless {they_are} complete, leave {them} out of the counts"
    else:
        advice = f"To leave {them} out, give {remedy('drop_last', dropped + count)}"
        advice += "" if dropped else f"; if {they_are} complete, {remedy('drop_last', 0)}"
    return (
        f"{subject} is {total:,.0f}, where about {found.expected:,.0f} was expected{silent}. "
        f"Forecasts would start too low. {advice}."
    )


def find_shortfall(values: NDArray[np.number]) -> Shortfall | None:
    """Return the longest run of last periods that look incomplete, or None."""
    window = values[-_HISTORY:]
    step = -(-window.size // _MAX_CELLS)
    if len(window) < _MIN_ERRORS + 2 or not step:
        return None
    window = np.maximum(window[:, ::step], 0)  # a correction may be negative
    totals = window.sum(axis=1, dtype=float)
    if np.isnan(totals).any():
        totals = _comparable_totals(window.astype(float))
    if np.isnan(totals[-1]):
        return None
    expected, factors = _best_prediction(totals)
    for count in range(_MAX_INCOMPLETE, 0, -1):
        first = len(totals) - count
        silent = _silent_nodes(window, first)
        if silent or _falls_short(totals, expected, factors, first):
            # The totals may cover only some nodes. Scale them to all that have a count.
            seen = ~np.isnan(values[-count])
            before = np.nansum(values[-count - _RECENT : -count, seen], dtype=float)
            scale = (before + 1) / (np.nansum(totals[first - _RECENT : first]) + 1)
            usual = expected[first] if np.isfinite(expected[first]) else totals[first - 1]
            return Shortfall(count, scale * usual, step * silent)
    return None


def _comparable_totals(window: Floats) -> Floats:
    """Return each period's total over the same nodes, so that a missing count is no shortfall.

    The nodes are those observed in all recent periods or, if there are none, in the last. A period
    in which none of them is observed has NaN.
    """
    seen = ~np.isnan(window)
    recent = seen[-_RECENT - _MAX_INCOMPLETE :]
    nodes = recent[recent.any(axis=1)].all(axis=0)
    nodes = nodes if nodes.any() else seen[-1]
    totals = with_expected_counts(window[:, nodes]).sum(axis=1)
    return np.where(seen[:, nodes].any(axis=1), totals, np.nan)


def _best_prediction(totals: Floats) -> tuple[Floats, Floats]:
    """Predict each total from earlier ones, by the simple rule that has done best so far.

    A rule takes the level of the last period or of the recent ones, with or without seasonal
    factors. Return the predictions and the factors.
    """
    cycles = [cycle for cycle in _CYCLES if len(totals) > 1.5 * cycle + _RECENT + 2 * _MIN_ERRORS]
    rules = []
    for factors in (np.ones(len(totals)), *(_seasonal_factors(totals, cycle) for cycle in cycles)):
        weights = np.where(np.isnan(totals), 1e-9, factors)
        for span in (np.array([0, 1]), np.array([0] + [1] * _RECENT)):
            cases, weight = (np.convolve(x, span) for x in (np.nan_to_num(totals), weights))
            weight[weight < 1e-6] = np.nan
            rules.append((factors * (cases / weight)[: len(totals)], factors))
    errors = np.abs(np.sqrt([each for each, _ in rules]) - np.sqrt(totals))[:, :-_MAX_INCOMPLETE]
    losses = errors[:, ~np.isnan(errors).any(axis=0)].sum(axis=1)
    losses[np.isnan([each[-1] for each, _ in rules])] = np.inf
    return rules[int(losses.argmin())]


def _seasonal_factors(totals: Floats, cycle: int) -> Floats:
    """Return each period's factor: its ratio to a centred moving average in the last 3 cycles."""
    average = np.convolve(totals, np.ones(cycle) / cycle, "same")
    average[: cycle // 2] = np.nan
    ratios = np.concatenate([np.full(3 * cycle, np.nan), (totals + 0.5) / (average + 0.5)])
    earlier = np.array([ratios[k * cycle :][: len(totals)] for k in range(3)])
    known = np.count_nonzero(~np.isnan(earlier), axis=0)
    return np.nansum(earlier, axis=0) / np.where(known, known, np.nan)


def _falls_short(totals: Floats, expected: Floats, factors: Floats, first: int) -> bool:
    """Return whether the totals from period `first` on are all too low for chance or a holiday."""
    adjusted = (totals / factors)[:first][(factors > 0.5)[:first] & ~np.isnan(totals[:first])]
    if len(adjusted) < 2:
        return False
    # A fall is expected to go on, but a rise may end.
    trend = min(1, (adjusted[-1] + 1) / (adjusted[-2] + 1))
    level = min(expected[first] / factors[first], adjusted[-1])
    ahead = level * factors[first:] * trend ** np.arange(1, len(totals) - first + 1)
    if not (totals[first:] < (1 - _MIN_SHORTFALL) * ahead).all():
        return False
    past = np.flatnonzero((totals + expected)[:first] > 0)
    if len(past) < _MIN_ERRORS:
        return False
    observed, predicted = totals[past], expected[past]
    high = predicted >= np.median(predicted)
    # The coefficient of variation of large totals.
    variation = np.median(np.abs(np.log((observed + 1) / (predicted + 1)))[high]) / 0.675 + 1e-3
    errors = _anscombe(observed, variation) - _anscombe(predicted, variation)
    # The errors at comparable levels set the spread, unless the recent ones are larger.
    nearest = np.argsort(np.abs(np.log((predicted + 1) / (expected[first] + 1))), kind="stable")
    alike = np.sort(np.abs(errors[nearest[: max(30, len(past) // 3)]]))
    spread = max(
        np.sqrt(np.mean(alike.clip(max=alike[-1 - len(alike) // 15]) ** 2)),  # winsorised
        np.sqrt(np.mean(errors[-_RECENT:] ** 2)) / 1.5,  # after a spike, the return to normal
        0.8 * abs(errors[-_RECENT:].mean()),  # what has risen fast may fall fast
        1 / np.sqrt(1 + variation**2 * expected[first]),  # Poisson noise
    )
    # A dip that came twice before, or a year ago, is taken for a holiday.
    precedent = errors[np.isin(first - past, _YEAR_AGO)].min(initial=np.sort(errors)[1])
    limit = min(stdtrit(len(alike), _LEVEL) * spread, _MARGIN * precedent)
    return bool((_anscombe(totals[first:], variation) - _anscombe(ahead, variation) < limit).all())


def _anscombe(counts: Floats, variation: float) -> Floats:
    """Transform counts whose variance is μ + (`variation` μ)² to a variance of about 1."""
    return 2 / variation * np.arcsinh(variation * np.sqrt(counts + 3 / 8))


def _silent_nodes(window: NDArray[np.number], first: int) -> int:
    """Count the established nodes with only zeros from period `first` on.

    Return 0 unless they are a tenth of the established nodes, and far more than ever before.
    """
    established = (window[first - _RECENT : first] >= _ESTABLISHED).all(axis=0)
    established &= ~np.isnan(window[first:]).any(axis=0)
    silent = int(np.count_nonzero(established & ~window[first:].any(axis=0)))
    if silent < max(2, _MIN_SHORTFALL * np.count_nonzero(established)):
        return 0
    large = window[: first - 1] >= _ESTABLISHED
    fell = (large & (window[1:first] == 0)).sum(axis=1)
    chance = bdtrc(silent - 1, established.sum(), (fell.sum() + 1) / (large.sum() + 2))
    return silent if chance < _LEVEL and silent > 2 * fell.max() else 0
